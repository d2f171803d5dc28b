//! Solves the discrete equations: time stepping, steady solves, and their preconditioners.

mod adjoint;
mod control;
mod diagnostics;
mod method;
mod precondition;
mod problem;
mod simulation;
mod state;
mod steady;
mod system;
mod transient;

pub use adjoint::Enriched;
#[cfg(test)]
pub use control::Reduced;
pub use control::check_control;
pub use method::{Method, Solver, Stopping};
pub use precondition::Strength;
pub use problem::{
    Approach, Condition, Control, ControlState, ConvectionForm, Hydrostatic, Model, Optimum, Preconditioner,
    Problem,
};
pub use simulation::{Convergence, Origin, Simulation, StepReport};
pub use state::{Cadence, State, StepRecord, TimeLevel, Tuning};
pub use system::Discrete;
pub use transient::{Coupling, SLACK, Scheme, Stepping, TimeSettings};
