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

pub use adjoint::{Enriched};
pub use control::{check_control};
pub use method::{Method, Solver};
pub use problem::{Approach, Condition, Control, ConvectionForm, Coupling, Hydrostatic, Model, Preconditioner, Problem, Stopping};
pub use simulation::{Convergence, Optimum, Origin, Simulation, StepReport};
pub use state::{Cadence, ControlState, State, StepRecord, Strength, TimeLevel, Tuning};
pub use system::{Discrete};
pub use transient::{SLACK, Scheme, Stepping, TimeSettings};
#[cfg(test)]
pub use control::{Reduced};

