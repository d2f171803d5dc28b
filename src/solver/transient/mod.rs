//! Time steps: the scheme, the size of a step, its equations, and the check that it is solved.

mod acceptance;
mod advance;
mod buoyancy;
mod consistency;
mod integrator;
mod pressure_lifting;
mod scalar_step;
mod scheme;
mod settings;
mod start;
mod step_control;
mod step_solver;
mod step_system;
mod unsteady_data;

pub use advance::Transient;
pub use scheme::Scheme;
pub use settings::TimeSettings;
pub use step_control::{SLACK, Stepping};
