//! Numbers drawn from a flow: values at points, forces, and errors against an exact solution.

mod errors;
mod forces;
mod sampling;

pub use errors::{Errors, Exact};
pub use forces::{Fluxes, Forces};
pub use sampling::Sampler;
