//! Steady flows, by Newton's method with continuation in the viscosity.

mod continuation;
mod newton;
mod system;

pub use newton::Steady;
