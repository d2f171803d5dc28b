//! Sets of terms as forms for the operator: products, Jacobians, adjoints and budgets.

mod adjoint;
mod budget;
mod elliptic;
mod fluctuation;
mod linear;
mod tangent;
mod vortices;

pub use adjoint::{Adjoint, ForceWeight};
pub use budget::Budget;
pub use elliptic::{Elliptic, Helmholtz, Poisson};
pub use fluctuation::Fluctuation;
pub use linear::Linear;
pub use tangent::Tangent;
pub use vortices::Vortices;
