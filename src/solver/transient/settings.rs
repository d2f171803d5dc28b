//! How a run in time is to be stepped.

use super::{
    scheme::Scheme,
    step_control::{StepControl, Stepping},
};
use crate::solver::{
    precondition::{is_worth_splitting, takes_pressure_correction},
    problem::{Coupling, LOOSEST, Problem, Stopping},
    simulation::Simulation,
};

#[derive(Clone, Copy, Debug)]
pub struct TimeSettings {
    pub scheme: Scheme,
    pub stepping: Stepping,
    pub end: f64,
    /// Newton's method in each step, in place of an extrapolated convecting velocity.
    pub nonlinear: bool,
    pub coupling: Coupling,
    pub stopping: Stopping,
}

impl TimeSettings {
    /// A viscosity from the extrapolated shear rate is stable in steps of any length, for the flow indices from 0 to 4 / 3. Under
    /// BDF3 it is only from 1 / 2 to 8 / 7.
    pub fn takes_newton(&self, problem: &Problem) -> bool {
        self.nonlinear && problem.is_nonlinear()
            || problem.has_shear_law()
                && (self.nonlinear || self.scheme == Scheme::Bdf3 || problem.thickens())
    }

    /// Whatever the mesh and the step. Split, Crank-Nicolson is unstable once the flow passes several nodes in a step.
    pub fn must_couple(&self, problem: &Problem) -> bool {
        self.takes_newton(problem)
            || self.scheme == Scheme::CrankNicolson
            || self.coupling == Coupling::Coupled
            || self.coupling == Coupling::Automatic && self.stopping.tolerance < LOOSEST
    }

    /// Collective. Whether a splittable `simulation` that need not be coupled starts its steps with a sweep, once
    /// they have their full size.
    pub fn splits(&self, simulation: &Simulation) -> bool {
        let (discrete, rate) = (&simulation.discrete, simulation.report.diagnostics.cfl_rate);
        let size = StepControl::full_size(self.stepping, self.end, rate);
        let mass = self.scheme.rate_factor() / size + discrete.data.equations.mass;
        self.coupling == Coupling::Split
            || takes_pressure_correction(discrete, self.coupling)
                && is_worth_splitting(&discrete.fixed, mass, discrete.data.equations.viscosity)
    }
}
