//! The equation of a time step for a field that is convected and diffuses: the momentum block, or a scalar.

mod helmholtz;
mod packing;
mod solver;

pub use helmholtz::{stiffness, viscous_share};
pub use solver::{ConvectionDiffusion, Prefixes, Terms};
