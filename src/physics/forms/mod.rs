//! Sets of terms as forms for the operator: products, Jacobians, adjoints and budgets.

mod adjoint;
mod budget;
mod elliptic;
mod fluctuation;
mod linear;
mod rheology;
mod tangent;
mod vortices;

pub use adjoint::{Adjoint, ForceWeight};
pub use budget::Budget;
pub use elliptic::{Elliptic, Helmholtz, Poisson};
pub use fluctuation::Fluctuation;
pub use linear::Linear;
pub use rheology::{ScalarSamples, SquareShearRate, ViscosityChange, strain_on_face};
pub use tangent::Tangent;
pub use vortices::Vortices;
