//! Finite volumes on the nodes of the elements, as cheap stand-ins for their matrices.

mod matrix;
mod stencil;

pub use matrix::{Coefficients, LowOrderMatrix};
pub use stencil::Stencil;
