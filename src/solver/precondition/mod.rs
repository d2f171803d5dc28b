//! The preconditioners of time steps, steady solves and adjoints.

mod convection_diffusion;
mod coupled_multigrid;
mod low_order;
mod pressure_correction;
mod scalar_multigrid;
mod step;

pub use convection_diffusion::{ConvectionDiffusion, Prefixes, Terms};
pub use coupled_multigrid::{FlowTransfer, Hierarchy, Levels};
pub use pressure_correction::{Economy, SingleSystem, is_worth_splitting};
pub use step::{StepPreconditioner, takes_pressure_correction};
