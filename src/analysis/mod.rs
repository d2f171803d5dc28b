//! Numbers drawn from a flow: values at points, forces, errors, statistics and spectra; and random flows.

mod errors;
mod estimate;
mod forces;
mod fourier;
mod profile;
mod random;
mod sampling;
mod shares;
pub mod statistics;
mod work;

pub use errors::{Errors, Exact};
pub use estimate::{Estimate, Goal};
pub use forces::{Fluxes, Forces};
pub use fourier::{Fourier, Shells};
pub use profile::{Profile, WallUnits};
pub use random::{Perturbation, RandomField};
pub use sampling::Sampler;
pub use statistics::{Statistics, field_names};
pub use work::Work;
