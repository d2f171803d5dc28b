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

pub use adjoint::{Enriched, has_adjoint_form};
#[cfg(test)]
pub use control::Reduced;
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
