//! Pressure correction, which solves for the velocity and the pressure one after the other, in single precision.

mod openings;

mod pressure;
mod projection;
mod simplex_mass;
mod single;
mod sweep;

pub use single::SingleSystem;
pub use sweep::{Economy, PressureCorrection, is_worth_splitting};
