//! A flow on its way to a solution, and the choice of the method that advances it.

use super::{
    ConvectionForm, Diagnostics, Discrete, Optimum, State, TimeLevel, TimeSettings, control::Optimizer,
    discrete::Uses, steady::Steady, transient::Transient,
};
use crate::{
    Result,
    operator::{MassSolver, Selection},
    parallel::Ghosted,
    petsc::KrylovSettings,
    physics::{Equations, Linear, Vortices},
    space::{Fields, FlowSpace, Transfer},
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

impl Stopping {
    pub(super) fn krylov(self, restart: usize) -> KrylovSettings {
        KrylovSettings { tolerance: self.tolerance, max_iterations: self.max_iterations, restart }
    }
}

/// The newest level, and the step that led to it. A steady solve's steps are Newton's on the finest mesh.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepReport {
    pub diagnostics: Diagnostics,
    pub step_size: f64,
    pub krylov_iterations: usize,
    pub newton_iterations: usize,
    /// Of a split step: those of the momentum block, and of the pressure.
    pub block_iterations: [usize; 2],
    pub steady: Option<Convergence>,
    /// Of an optimisation: the cost, and the projected gradient's norm.
    pub descent: Option<[f64; 2]>,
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

/// Fields on some patches. The velocities have their ghosts.
pub struct Reactions<'a> {
    pub forces: &'a Ghosted<f64>,
    pub velocity: &'a Ghosted<f64>,
    pub convecting: &'a Ghosted<f64>,
}

pub struct Simulation {
    pub discrete: Discrete,
    pub state: State,
    pub report: StepReport,
    pub is_finished: bool,
    pub optimum: Option<Optimum>,
    pub(super) scratch: Vec<f64>,
    /// To the velocity's nodes, if the pressure has others.
    lift: Option<(Transfer<f64>, Fields<f64>)>,
}

impl Simulation {
    /// Collective.
    pub fn new(mut discrete: Discrete, origin: Origin) -> Result<Self> {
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
                    driving_force: 0.0,
                    cycle: 0,
                    control: None,
                }
            }
        };
        discrete.set_coefficient_time(state.time())?;
        discrete.equations.reference_speed = state.reference_speed;
        let report =
            StepReport { diagnostics: discrete.diagnose(&state.levels[0].values), ..Default::default() };
        Ok(Self {
            scratch: vec![0.0; discrete.space.length()],
            discrete,
            state,
            report,
            is_finished: false,
            optimum: None,
            lift: None,
        })
    }

    /// Collective. Velocity and pressure at the state's time, with current ghosts.
    pub fn flow(&mut self) -> (&FlowSpace, &Fields<f64>) {
        let Discrete { space, input, .. } = &mut self.discrete;
        let all = space.pair().map(|space| 0..space.owned());
        self.state.write_flow(all.each_ref().map(std::slice::from_ref), input);
        input.velocity.update();
        input.pressure.update();
        (space, input)
    }

    /// Collective. [`Self::flow`], and an optimisation's results.
    pub fn flow_and_optimum(&mut self) -> (&FlowSpace, &Fields<f64>, Option<&Optimum>) {
        self.flow();
        (&self.discrete.space, &self.discrete.input, self.optimum.as_ref())
    }

    /// Collective. [`Self::flow`], with the pressure on the velocity's nodes.
    pub fn nodal_flow(&mut self) -> (&FlowSpace, &Fields<f64>) {
        self.flow();
        let Discrete { space, input, instructions, .. } = &mut self.discrete;
        if space.is_equal_order() {
            return (space, input);
        }
        let (transfer, flow) = self.lift.get_or_insert_with(|| {
            let nodal = FlowSpace { pressure: space.velocity.clone(), ..space.clone() };
            (Transfer::new(&space.velocity, &space.pressure, *instructions), nodal.fields())
        });
        flow.velocity.copy_from(&input.velocity);
        flow.pressure.clear();
        transfer.add_interpolant(&mut input.pressure, &mut flow.pressure);
        flow.pressure.update();
        (space, flow)
    }

    /// Collective. The vorticity in the velocity's place, and the Q-criterion in the pressure's. They are averaged
    /// around each node, or projected if the element has no lumped mass.
    pub fn vortices(&mut self) -> Result<Fields<f64>> {
        let discrete = &mut self.discrete;
        discrete.apply(Vortices, &self.state.levels[0].values).write(&mut self.scratch);
        let (space, mut vortices) = (&discrete.space, discrete.space.fields());
        if space.velocity.element.is_tensor() {
            let volumes = discrete
                .node_volumes
                .iter()
                .cycle()
                .take(space.velocity_length())
                .chain(&*discrete.pressure_volumes);
            self.scratch.iter_mut().zip(volumes).for_each(|(value, volume)| *value /= volume);
            vortices.set(&self.scratch);
        } else {
            vortices.read(&self.scratch);
            MassSolver::new(&space.velocity, &|_, _| 1.0)?.solve(&mut vortices.velocity)?;
            MassSolver::new(&space.pressure, &|_, _| 1.0)?.solve(&mut vortices.pressure)?;
        }
        Ok(vortices)
    }

    /// Collective. The power of the force, of the tractions and of the force that holds the mean velocity.
    pub fn power_of_forces(&mut self) -> Result<f64> {
        let Self { discrete, state, .. } = self;
        discrete.set_force_time(state.time())?;
        let driving = state.driving_force
            * discrete.problem.bulk_velocity.map_or(0.0, |held| held.norm())
            * discrete.volume;
        let Some(load) = discrete.forcing.load() else { return Ok(driving) };
        let loads = (0..load.components()).flat_map(|axis| load.owned(axis));
        Ok(driving
            + discrete
                .world()
                .sum(loads.zip(&state.levels[0].values).map(|(load, value)| load * value).sum::<f64>()))
    }

    /// Collective. The residual of the momentum equation at the owned nodes `within` some patches: the
    /// force with which the boundary holds each. It depends on the state alone, so a restart keeps it.
    ///
    /// The skew-symmetric `form` counts half of the momentum that a prescribed velocity carries in.
    pub fn reactions(&mut self, within: &Selection, form: ConvectionForm) -> Result<Reactions<'_>> {
        let Self { discrete, state, .. } = self;
        discrete.set_coefficient_time(state.time())?;
        discrete.set_force_time(state.time())?;
        let (owned, axes) = (discrete.space.velocity.owned(), 0..discrete.space.components);
        let runs = axes.flat_map(|axis| within.spans.iter().map(move |span| (axis, span.clone())));
        let all = 0..discrete.space.pressure.owned();
        let of_pressure =
            if discrete.space.is_equal_order() { &within.spans } else { std::slice::from_ref(&all) };
        state.write_flow([&within.spans, of_pressure], &mut discrete.input);
        for (axis, span) in runs.clone() {
            state.write_rate(axis * owned + span.start, &mut discrete.rate.owned_mut(axis)[span]);
        }

        let (equations, uses) = (
            Equations { skewness: form.skewness(), ..discrete.equations },
            Uses { rate: true, own_velocity: true, data: true },
        );
        with_terms!(discrete.problem, TERMS => discrete.apply_to_input(Some(within), Linear::<TERMS>(equations), uses));
        let driving =
            discrete.bulk.as_ref().map_or(Default::default(), |bulk| bulk.direction() * state.driving_force);
        for (axis, span) in runs {
            let (reactions, load) = (
                discrete.output.velocity.owned_mut(axis),
                discrete.forcing.load().map(|load| load.owned(axis)),
            );
            span.for_each(|node| {
                reactions[node] -=
                    driving[axis] * discrete.node_volumes[node] + load.map_or(0.0, |load| load[node])
            });
        }
        let convecting = if discrete.is_nonlinear() { &discrete.input.velocity } else { &discrete.base };
        Ok(Reactions { forces: &discrete.output.velocity, velocity: &discrete.input.velocity, convecting })
    }
}

pub enum Solver {
    Steady(Box<Steady>),
    Transient(Box<Transient>),
    Control(Box<Optimizer>),
}

impl Solver {
    /// Collective.
    pub fn start(discrete: Discrete, method: Method, origin: Origin) -> Result<(Self, Simulation)> {
        let has_guess = matches!(origin, Origin::Flow(_));
        let mut simulation = Simulation::new(discrete, origin)?;
        let solver = match (method, simulation.discrete.problem.control.clone()) {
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
    pub fn has_foreign_integrator(&self) -> bool {
        matches!(self, Self::Transient(transient) if transient.foreign)
    }
}
