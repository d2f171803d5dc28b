//! A scalar s that the flow carries, with its test function r and its diffusivity k:
//!
//! ```text
//! sigma (s, r) + theta [ (b . grad s, r) + ((k + nu_t / Pr_t + c H^2 |div v|) grad s, grad r) + S(b; s, r) + <h s, r> ]
//! ```
//!
//! The velocity b is [tabulated](ConvectingVelocity), since it is not in the element's space.

mod field;
mod forms;
mod mass;
mod roughness;
mod terms;
mod velocity;

pub use field::{DIVERGENCE, EDDY_VISCOSITY, UPWIND_SHARE, VELOCITY_CHANGE};
pub use forms::{Transport, TransportChange};
pub use mass::WeightedMass;
pub use roughness::Roughness;
pub use terms::ScalarEquation;
pub use velocity::ConvectingVelocity;
