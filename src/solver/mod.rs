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
#[cfg(test)]
mod tests;
mod transient;
mod transport;

pub use adjoint::Enriched;
#[cfg(test)]
pub use control::Reduced;
pub use control::check_control;
pub use method::{Method, Solver};
pub use problem::{
    Approach, Condition, Control, ConvectionForm, Coupling, Hydrostatic, Inlet, InletTurbulence, Model,
    Preconditioner, Problem, Scalar, ScalarCondition, Stopping,
};
pub use simulation::{Convergence, Optimum, Origin, Simulation, StepReport};
pub use state::{ControlState, Fallback, State, StepRecord, TimeLevel, Tuning, UniformSteps};
pub use system::DiscreteProblem;
pub use transient::{SLACK, Scheme, Stepping, TimeSettings};
