//! The discrete equations: their residual, their Jacobian, the scaling of their rows, and their matrix.

mod assembled;
mod coupling;
mod discrete;
mod linearization;
mod products;
mod row_scale;
mod rows;
mod time_data;

pub use assembled::{Approximation, Assembled, SHIFT};
pub use discrete::DiscreteProblem;
pub use linearization::{Jacobian, Linearization};
pub use products::Uses;
pub use row_scale::RowScale;
pub use rows::Rows;
