//! The discrete equations: their residual, their Jacobian, the scaling of their rows, and their matrix.

mod assembled;
mod coefficients;
mod discrete;
mod rows;

pub use assembled::{Assembled, Likeness};
pub use discrete::{Discrete, Uses};
pub use rows::{Jacobian, RowScale};
