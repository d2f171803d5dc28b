//! The weak form, term by term, at one quadrature point.
//!
//! With velocity v, pressure p, test functions w and q, and convecting velocity b:
//!
//! ```text
//! sigma (v, w) + theta [ (2 Omega x v, w) + nu (grad v, grad w) + c(b; v, w) + S_v(b; v, w) ] - (p, div w)
//!     + (div v, q) + S_p(p, q)
//! ```
//!
//! Each term is written once, in [`galerkin`], [`stabilization`], [`jumps`], [`subgrid`] or [`boundary`]. A set of [`terms`]
//! picks those of a whole system or of one block, and [`Linear`], [`Tangent`] and [`Budget`] turn that set into
//! a product, an exact Jacobian, or dissipation rates.

mod boundary;
mod coefficients;
mod equations;
mod flow;
mod forms;
mod galerkin;
mod jet;
mod jumps;
mod method;
mod scalar;
mod settings;
mod stabilization;
mod subgrid;
mod term_set;
pub mod terms;
#[cfg(test)]
mod tests;
mod transport;
mod weights;

pub use boundary::{FaceKind, transposed_traction};
pub use equations::{Equations, Part};
pub use flow::Flow;
pub use forms::{
    Adjoint, Budget, Elliptic, Fluctuation, ForceWeight, Helmholtz, Linear, Poisson, ScalarSamples,
    SquareShearRate, Tangent, ViscosityChange, Vortices, strain_on_face,
};
pub use method::{Constants, Stabilization, ViscousTerm, WeightRule};
pub use subgrid::{Subgrid, SubgridModel};
pub use term_set::TermSet;
pub(crate) use term_set::with_terms;
pub use terms::{GRADIENT_FORM, STREAMLINE_FORM, VARIANT_FORM};
pub use transport::{
    ConvectingVelocity, DIVERGENCE, EDDY_VISCOSITY, Roughness, ScalarEquation, Transport, TransportChange,
    UPWIND_SHARE, VELOCITY_CHANGE, WeightedMass,
};
pub use weights::{crossing_time, pressure_weight};
