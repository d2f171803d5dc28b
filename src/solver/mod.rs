//! Solves the discrete equations: time stepping, steady solves, and their preconditioners.

/// Evaluates `$body` with `$terms` bound to the set of terms of a [`Problem`]. The variants' set may be replaced.
macro_rules! with_terms {
    ($problem:expr, $terms:ident => $body:expr) => {
        with_terms!($problem, $terms, crate::physics::terms::VARIANT_FORM => $body)
    };
    ($problem:expr, $terms:ident, $variant:expr => $body:expr) => {
        match ($problem.stabilization, $problem.subgrid.model) {
            (crate::physics::Stabilization::Gradient, _) => {
                const $terms: u32 = crate::physics::terms::GRADIENT_FORM;
                $body
            }
            (kind, _) if kind.is_variant() => {
                const $terms: u32 = $variant;
                $body
            }
            (_, crate::physics::SubgridModel::Lps) if !$problem.has_stress() => {
                const $terms: u32 = crate::physics::terms::STREAMLINE_FORM;
                $body
            }
            _ => {
                const $terms: u32 = crate::physics::terms::MODELLED_FORM;
                $body
            }
        }
    };
}

mod acceptance;
mod adjoint;
mod assembled;
mod boundary;
mod bulk;
mod closed_regions;
mod coarsest;
mod coefficients;
mod condition;
mod control;
mod coupled;
mod derived;
mod diagnosis;
mod diffusion;
mod discrete;
mod enriched;
mod forcing;
mod hydrostatic;
mod lifts;
mod method;
mod momentum;
mod multigrid;
mod openings;
mod packing;
mod pressure;
mod pressure_correction;
mod problem;
mod projection;
mod rows;
mod scheme;
mod signals;
mod simulation;
mod start;
mod state;
mod steady;
mod stencil;
mod step_control;
mod step_preconditioner;
mod step_solver;
mod step_system;
mod transient;

pub use adjoint::has_adjoint_form;
pub use condition::Condition;
#[cfg(test)]
pub use control::Reduced;
pub use control::{Approach, Control, ControlState, Optimum};
pub use diagnosis::Diagnostics;
pub use discrete::Discrete;
pub use enriched::Enriched;
pub use hydrostatic::Hydrostatic;
pub use method::{Method, Solver, Stopping};
pub use problem::{ConvectionForm, Model, Preconditioner, Problem};
pub use scheme::Scheme;
pub use simulation::{Convergence, Origin, Simulation, StepReport};
pub use state::{Cadence, State, StepRecord, TimeLevel, Tuning};
pub use step_control::{SLACK, Stepping};
pub use step_preconditioner::Strength;
pub use transient::{Coupling, TimeSettings};
