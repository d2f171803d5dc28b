//! Numbers drawn from a flow: values at points, forces, errors, statistics and spectra; and random flows.

mod averages;
mod boundary;
mod errors;
mod estimate;
mod fourier;
mod random;
mod sampling;

pub use averages::{
    Axis, Friction, Homogeneous, PARALLEL, Profile, ProfileLayout, SignalStatistics, Station, TimeSeries,
    WallUnits, point_spacing,
    statistics::{self, Statistics, SurfaceMean, field_names},
};
pub use boundary::{
    Fluxes, Forces, ReferenceValues, ScalarBudget, ScalarFluxes, Surface, Tractions, WallStress, Work,
};
pub use errors::{Errors, Exact};
pub use estimate::{Estimate, Goal};
pub use fourier::{Fourier, Shells};
pub use random::{Perturbation, RandomField};
pub use sampling::Sampler;
