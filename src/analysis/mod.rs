//! Numbers drawn from a flow: values at points, and errors against an exact solution.

mod errors;
mod sampling;

pub use errors::{Errors, Exact};
pub use sampling::Sampler;
