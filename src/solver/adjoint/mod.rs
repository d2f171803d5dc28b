//! The adjoint of the steady equations, for optimal control and for error estimates.

mod enriched;
mod linear_solve;

pub use enriched::Enriched;
pub use linear_solve::AdjointSolver;
