//! The preconditioners of time steps, steady solves and adjoints.

mod coupled_multigrid;
mod low_order;
mod pressure_correction;
mod scalar_multigrid;
mod step;

pub use coupled_multigrid::{FlowTransfer, Hierarchy, Levels};
pub use pressure_correction::{Economy, is_worth_splitting};
pub use step::{StepPreconditioner, takes_pressure_correction};
