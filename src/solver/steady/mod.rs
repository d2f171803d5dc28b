//! Steady flows, by Newton's method with continuation in the viscosity.

mod continuation;
mod guess;
mod newton;
mod system;

pub use newton::Steady;
