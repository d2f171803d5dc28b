//! A flow on its way to a solution, and the choice of the method that advances it.

use super::{Diagnostics, Discrete, State, TimeLevel, TimeSettings, steady::Steady, transient::Transient};
use crate::{
    Result,
    operator::Selection,
    parallel::Ghosted,
    physics::{Equations, Linear, terms},
    space::{Fields, FlowSpace},
};

#[derive(Clone, Copy, Debug)]
pub enum Method {
    Steady(Stopping),
    Transient(TimeSettings),
}

#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    /// The factor by which a step, or a steady solve, cuts its residual.
    pub tolerance: f64,
    /// Of one Krylov solve.
    pub max_iterations: usize,
}

/// The newest level, and the step that led to it. A steady solve's steps are Newton's on the finest mesh.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepReport {
    pub diagnostics: Diagnostics,
    pub step_size: f64,
    pub krylov_iterations: usize,
    pub newton_iterations: usize,
    pub steady: Option<Convergence>,
}

#[derive(Clone, Copy, Debug)]
pub struct Convergence {
    /// Relative to that of the fluid at rest.
    pub residual: f64,
    /// What continuation still adds to the viscosity.
    pub added_viscosity: f64,
}

/// What a simulation starts from.
pub enum Origin {
    /// The problem's initial field.
    Problem,
    /// Another flow, as a vector.
    Flow(Vec<f64>),
    Resumed(State),
}

pub struct Simulation {
    pub discrete: Discrete,
    pub state: State,
    pub report: StepReport,
    pub is_finished: bool,
    pub(super) scratch: Vec<f64>,
}

impl Simulation {
    /// Collective.
    fn new(mut discrete: Discrete, origin: Origin) -> Result<Self> {
        let state = match origin {
            Origin::Resumed(state) => state,
            _ => {
                let mut values =
                    if let Origin::Flow(values) = origin { values } else { discrete.initial_flow()? };
                discrete.boundary.impose(&mut values);
                let reference_speed = discrete.natural_speed(&values);
                let levels = vec![TimeLevel { time: 0.0, pressure_time: f64::NAN, values }];
                State {
                    step: 0,
                    levels,
                    cadence: Default::default(),
                    reference_speed,
                    tuning: Default::default(),
                }
            }
        };
        discrete.set_coefficient_time(state.time())?;
        discrete.equations.reference_speed = state.reference_speed;
        let report =
            StepReport { diagnostics: discrete.diagnose(&state.levels[0].values), ..Default::default() };
        Ok(Self { scratch: vec![0.0; discrete.space.length()], discrete, state, report, is_finished: false })
    }

    /// Collective. Velocity and pressure at the state's time, with current ghosts.
    pub fn flow(&mut self) -> (&FlowSpace, &Fields<f64>) {
        self.state.write_flow(self.discrete.space.velocity_length(), &mut self.scratch);
        self.discrete.fields_of(&self.scratch)
    }

    /// Collective. The residual of the momentum equation at the nodes `within` some patches: the
    /// force with which the boundary holds each. It depends on the state alone, so a restart keeps it.
    pub fn reactions(&mut self, within: &Selection, reactions: &mut Ghosted<f64>) -> Result<()> {
        let Self { discrete, state, scratch, .. } = self;
        discrete.set_coefficient_time(state.time())?;
        discrete.set_force_time(state.time())?;
        // The skew form would count half of the momentum that a prescribed velocity carries in.
        let (equations, velocities) =
            (Equations { skewness: 0.0, ..discrete.equations }, discrete.space.velocity_length());
        state.write_flow(velocities, scratch);
        discrete.convect_with(scratch);
        let terms = with_terms!(discrete.problem.form, TERMS => discrete.apply_within(Some(within), Linear::<TERMS>(equations), scratch));
        reactions.copy_from(&terms.velocity);
        state.write_rate(&mut scratch[..velocities]);
        let mass = Linear::<{ terms::MASS }>(Equations { mass: 1.0, ..equations });
        discrete.apply_within(Some(within), mass, scratch).velocity.write(scratch);
        discrete.forcing.subtract_from(scratch);
        for (component, rest) in scratch[..velocities].chunks(reactions.owned_count().max(1)).enumerate() {
            reactions
                .owned_mut(component)
                .iter_mut()
                .zip(rest)
                .for_each(|(reaction, rest)| *reaction += rest);
        }
        reactions.update();
        Ok(())
    }
}

pub enum Solver {
    Steady(Box<Steady>),
    Transient(Box<Transient>),
}

impl Solver {
    /// Collective.
    pub fn start(discrete: Discrete, method: Method, origin: Origin) -> Result<(Self, Simulation)> {
        let has_guess = matches!(origin, Origin::Flow(_));
        let mut simulation = Simulation::new(discrete, origin)?;
        let solver = match method {
            Method::Steady(stopping) => {
                Self::Steady(Steady::new(&mut simulation, stopping, has_guess)?.into())
            }
            Method::Transient(settings) => Self::Transient(Transient::new(&mut simulation, settings)?.into()),
        };
        Ok((solver, simulation))
    }

    /// Collective. Takes one step. If that fails, the state stays as it was.
    pub fn advance(&mut self, simulation: &mut Simulation) -> Result<()> {
        match self {
            Self::Steady(steady) => steady.advance(simulation),
            Self::Transient(transient) => transient.advance(simulation),
        }
    }

    /// Whether one of PETSc's integrators has replaced the case's scheme.
    pub fn has_foreign_integrator(&self) -> bool {
        matches!(self, Self::Transient(transient) if transient.foreign)
    }
}
