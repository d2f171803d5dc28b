//! The choice of the method that advances a flow.

use super::{
    control::Optimizer,
    problem::Stopping,
    simulation::{Origin, Simulation},
    steady::Steady,
    system::DiscreteProblem,
    transient::{TimeSettings, Transient},
};
use crate::Result;

#[derive(Clone, Copy, Debug)]
pub enum Method {
    Steady(Stopping),
    Transient(TimeSettings),
}

pub enum Solver {
    Steady(Box<Steady>),
    Transient(Box<Transient>),
    Control(Box<Optimizer>),
}

impl Solver {
    /// Collective.
    pub fn start(discrete: DiscreteProblem, method: Method, origin: Origin) -> Result<(Self, Simulation)> {
        let has_guess = matches!(origin, Origin::Flow(..));
        let mut simulation = Simulation::new(discrete, origin)?;
        let solver = match (method, simulation.discrete.fixed.problem.control.clone()) {
            (Method::Steady(stopping), Some(control)) => {
                Self::Control(Optimizer::new(control, &mut simulation, stopping, has_guess)?.into())
            }
            (Method::Steady(stopping), None) => {
                simulation.state.control = None;
                Self::Steady(Steady::new(&mut simulation, stopping, has_guess)?.into())
            }
            (Method::Transient(settings), _) => {
                Self::Transient(Transient::new(&mut simulation, settings)?.into())
            }
        };
        Ok((solver, simulation))
    }

    /// Collective. Takes one step. If that fails, the state stays as it was.
    pub fn advance(&mut self, simulation: &mut Simulation) -> Result<()> {
        match self {
            Self::Steady(steady) => steady.advance(simulation),
            Self::Transient(transient) => transient.advance(simulation),
            Self::Control(optimizer) => optimizer.advance(simulation),
        }
    }

    /// Whether one of PETSc's integrators has replaced the case's scheme.
    pub fn has_petsc_scheme(&self) -> bool {
        matches!(self, Self::Transient(transient) if transient.has_petsc_scheme())
    }
}
