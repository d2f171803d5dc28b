//! Optimal control: the force q that minimises |v - target|^2 / 2 + regularization |q|^2 / 2 for a steady flow v.
//!
//! The control lives at the quadrature points. There its mass matrix is diagonal, so bounds and regions are exact
//! and the iterations do not depend on the mesh.

mod optimizer;
mod reduced;
mod sampled;

pub use optimizer::Optimizer;
#[cfg(test)]
pub use reduced::Reduced;
pub use sampled::check_control;
