//! Steady flows, by Newton's method with continuation in the viscosity.

mod active;
mod continuation;
mod guess;
mod newton;
mod scalars;
mod system;
#[cfg(test)]
mod tests;

pub use newton::Steady;
