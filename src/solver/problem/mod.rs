//! What is to be solved: the flow, its boundary conditions and loads, and their values on a mesh.

mod boundary_values;
mod bulk_velocity;
mod closed_regions;
mod condition;
mod control;
mod data;
mod definition;
mod discretization;
mod hydrostatic;
mod inlet;
mod law;
mod loads;
mod scalar;
mod scalar_data;
mod solver_settings;

pub use boundary_values::{BoundaryValues, openness};
pub use condition::{Condition, Inlet, InletTurbulence};
pub use control::{Approach, Control};
pub use data::Data;
pub use definition::{ConvectionForm, Model, Problem, evaluate};
pub use discretization::Discretization;
pub use hydrostatic::Hydrostatic;
pub use law::{AtPoints, LawSetting, sample_scalar};
pub use scalar::{Scalar, ScalarCondition};
pub use scalar_data::{ScalarData, settle_references};
pub use solver_settings::{Coupling, LOOSEST, Preconditioner, Stopping};
