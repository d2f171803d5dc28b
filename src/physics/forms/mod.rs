//! Sets of terms as forms for the operator: products, Jacobians, adjoints and budgets.

mod adjoint;
mod budget;
mod fluctuation;
mod linear;
mod scalar;
mod tangent;
mod vortices;

pub use adjoint::{Adjoint, ForceWeight};
pub use budget::Budget;
pub use fluctuation::Fluctuation;
pub use linear::Linear;
pub use scalar::{Elliptic, Helmholtz, Poisson};
pub use tangent::Tangent;
pub use vortices::Vortices;
