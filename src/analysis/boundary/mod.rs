//! What crosses the boundary or acts on it: fluxes, forces, wall stresses and work.

mod fluxes;
mod forces;
mod reference;
mod scalar_fluxes;
mod shares;
mod stress;
mod traction;
mod work;

pub use fluxes::Fluxes;
pub use forces::Forces;
pub use reference::ReferenceValues;
pub use scalar_fluxes::{ScalarBudget, ScalarFluxes};
pub use stress::WallStress;
pub use traction::{Surface, Tractions};
pub use work::Work;
