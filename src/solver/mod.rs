//! Solves the discrete equations: time stepping, steady solves, and their preconditioners.

/// Evaluates `$body` with `$terms` bound to the set of terms of a [`Problem`].
macro_rules! with_terms {
    ($problem:expr, $terms:ident => $body:expr) => {
        match ($problem.form, $problem.subgrid.model) {
            (crate::solver::LpsForm::Streamline, crate::physics::SubgridModel::Lps) => {
                const $terms: u32 = crate::physics::terms::STREAMLINE_FORM;
                $body
            }

            (crate::solver::LpsForm::Streamline, _) => {
                const $terms: u32 = crate::physics::terms::MODELLED_FORM;
                $body
            }

            (crate::solver::LpsForm::Gradient, _) => {
                const $terms: u32 = crate::physics::terms::GRADIENT_FORM;
                $body
            }
        }
    };
}

mod boundary;
mod bulk;
mod closed_domain;
mod coarsest;
mod diffusion;
mod discrete;
mod forcing;
mod momentum;
mod multigrid;
mod packing;
mod pressure;
mod pressure_correction;
mod problem;
mod rows;
mod scheme;
mod simulation;
mod state;
mod steady;
mod stencil;
mod step_control;
mod step_system;
mod transient;

pub use discrete::{Diagnostics, Discrete};
pub use problem::{Condition, ConvectionForm, LpsForm, Model, Problem};
pub use scheme::Scheme;
pub use simulation::{Convergence, Method, Origin, Simulation, Solver, StepReport, Stopping};
pub use state::{Cadence, State, TimeLevel, Tuning};
pub use step_control::Stepping;
pub use transient::{Coupling, TimeSettings};
