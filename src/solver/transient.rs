//! Advances a flow in time, one step a call.

use super::{
    Discrete, Scheme, Simulation, StepReport, Stepping, Stopping, TimeLevel, Tuning,
    assembled::{Assembled, Likeness},
    scheme::{LEVELS, LOOSEST, Step},
    step_control::StepControl,
    step_preconditioner::StepPreconditioner,
    step_system::StepSystem,
};
use crate::{
    Error, Result,
    mesh::describe_point,
    petsc::{Iteration, SolveReport, Stepper, Tolerances},
    text::brief,
    timing::{self, Activity},
};

use serde::{Deserialize, Serialize};

/// How a step finds velocity and pressure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Coupling {
    /// Split, unless the tolerance asks for more than the usual accuracy.
    #[default]
    Automatic,
    /// One after the other, by pressure correction.
    Split,
    /// Together, by iterating on both.
    Coupled,
}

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

/// Each Krylov iteration before a restart keeps two vectors.
const RESTART: usize = 20;

/// Relative to the terms of the equations, a residual this small is round-off.
const ROUND_OFF: f64 = 1e-13;

pub struct Transient {
    settings: TimeSettings,
    control: StepControl,
    stepper: Stepper,
    newton: bool,
    /// Whether one of PETSc's integrators has replaced the case's scheme.
    pub foreign: bool,
    preconditioner: StepPreconditioner,
    assembled: Option<Assembled>,
    explicit_part: Vec<f64>,
}

impl Transient {
    /// Collective.
    pub fn new(simulation: &mut Simulation, settings: TimeSettings) -> Result<Self> {
        let (discrete, foreign) = (&simulation.discrete, Stepper::is_replaced()?);
        let newton = discrete.is_nonlinear() && (settings.nonlinear || foreign);
        // Split, Crank-Nicolson is unstable once the flow passes several nodes in a step.
        let must_couple = newton
            || !discrete.problem.is_tuned(discrete.space.velocity.element)
            || settings.scheme == Scheme::CrankNicolson
            || Stepper::has_solver_options()?
            || settings.coupling == Coupling::Automatic && settings.stopping.tolerance < LOOSEST;
        let coupling = if must_couple { Coupling::Coupled } else { settings.coupling };
        let stepper = Self::stepper(discrete, &settings, newton, coupling != Coupling::Coupled)?;
        let control = StepControl::new(settings.stepping, settings.end, discrete);
        simulation.is_finished = control.is_finished(&simulation.state);
        Ok(Self {
            assembled: stepper
                .needs_matrix()?
                .then(|| Assembled::new(discrete, Likeness::Exact))
                .transpose()?,
            preconditioner: StepPreconditioner::new(discrete, coupling, settings.stopping)?,
            explicit_part: Vec::new(),
            settings,
            control,
            stepper,
            newton,
            foreign,
        })
    }

    fn stepper(
        discrete: &Discrete,
        settings: &TimeSettings,
        newton: bool,
        is_split: bool,
    ) -> Result<Stepper> {
        let iteration = match () {
            () if is_split => Iteration::Sweeps,
            // Newton's method ends on a residual, which gives the force that holds a mean velocity.
            () if newton || discrete.bulk.is_some() => Iteration::Newton,
            () => Iteration::Krylov,
        };
        Stepper::new(discrete.space.length(), iteration, settings.stopping.krylov(RESTART))
    }

    /// Collective. If the step fails, the state stays as it was.
    pub fn advance(&mut self, simulation: &mut Simulation) -> Result<()> {
        let _timer = timing::start(Activity::Krylov);
        let plan = self.control.plan(&simulation.state, simulation.report.diagnostics.passing_rate);
        let scheme = if self.foreign { Scheme::ImplicitEuler } else { self.settings.scheme };
        let step = Step::new(scheme, &simulation.state, plan.size, plan.end);
        if step.end <= simulation.state.time() {
            return Err(failure(simulation, &step, "the flow blew up: the step has shrunk to nothing"));
        }
        let tuning = self.set_data(simulation, &step)?;
        let solve = match self
            .solve(simulation, step)
            .and_then(|solve| solve.outcome().map(|()| solve).map_err(Error::Solver))
        {
            Err(Error::Solver(what)) => return Err(failure(simulation, &step, &what)),
            outcome => outcome?,
        };
        self.stepper.state().read(|solution| simulation.scratch.copy_from_slice(solution))?;
        simulation.discrete.center_pressure(&mut simulation.scratch);
        let _timer = timing::start(Activity::Diagnostics);
        simulation.discrete.set_coefficient_time(step.end)?;
        let diagnostics = simulation.discrete.diagnose(&simulation.scratch);
        if !(diagnostics.kinetic_energy
            + diagnostics.viscous_dissipation
            + diagnostics.stabilization_dissipation)
            .is_finite()
        {
            return Err(failure(simulation, &step, "the flow blew up: its energy is no longer finite"));
        }
        let state = &mut simulation.state;
        let spare =
            if state.levels.len() >= LEVELS { state.levels.pop().map(|level| level.values) } else { None };
        let values = std::mem::replace(
            &mut simulation.scratch,
            spare.unwrap_or_else(|| vec![0.0; simulation.discrete.space.length()]),
        );
        state.levels.insert(0, TimeLevel { time: step.end, pressure_time: step.balance_time(), values });
        state.driving_force = simulation.discrete.driving_force;
        (state.step, state.cadence, state.tuning) = (state.step + 1, plan.cadence, tuning);
        state.reference_speed = simulation.discrete.equations.reference_speed;
        let SolveReport { krylov_iterations, newton_iterations, .. } = solve;
        simulation.report = StepReport {
            diagnostics,
            step_size: step.size,
            krylov_iterations,
            newton_iterations,
            block_iterations: self.preconditioner.take_iterations(),
            steady: None,
            descent: None,
        };
        simulation.is_finished = self.control.is_finished(&simulation.state);
        Ok(())
    }

    /// Moves the problem's data to the step's times, and returns what the preconditioner is tuned for.
    fn set_data(&mut self, simulation: &mut Simulation, step: &Step) -> Result<Tuning> {
        let (_timer, discrete) = (timing::start(Activity::Data), &mut simulation.discrete);
        discrete.set_boundary_time(step.end)?;
        discrete.set_coefficient_time(step.balance_time())?;
        discrete.set_force_time(step.balance_time())?;
        // The reference speed stays put unless the flow outgrows it.
        let prescribed = discrete.world().max(discrete.boundary.peak());
        let grown = simulation
            .state
            .reference_speed
            .max(prescribed)
            .max(simulation.report.diagnostics.max_speed / 2.0);
        discrete.equations.reference_speed = discrete.problem.reference_speed.unwrap_or(grown);
        let wanted = Tuning {
            mass: step.rate_factor / step.size + step.implicitness * discrete.equations.mass,
            viscosity: step.implicitness * discrete.equations.viscosity,
            reference_speed: discrete.equations.reference_speed,
        };
        let tuning = if simulation.state.tuning.serves(wanted) { simulation.state.tuning } else { wanted };
        discrete.bulk.iter_mut().for_each(|bulk| bulk.rate = wanted.mass);
        let _timer = timing::start(Activity::Setup);
        self.preconditioner.tune(discrete, tuning)?;
        if self.preconditioner.is_split() != (self.stepper.iteration == Iteration::Sweeps) {
            self.stepper =
                Self::stepper(discrete, &self.settings, self.newton, self.preconditioner.is_split())?;
        }
        Ok(tuning)
    }

    fn solve(&mut self, simulation: &mut Simulation, step: Step) -> Result<SolveReport> {
        let old = &simulation.state.levels[0].values;
        self.stepper.state().write(|state| state.copy_from_slice(old))?;
        let floor = (ROUND_OFF
            * simulation.discrete.world().sum(self.preconditioner.row_scale().square_size(old)).sqrt())
        .max(f64::MIN_POSITIVE);
        self.preconditioner.set_floor(floor);
        let mut system = StepSystem {
            jacobian: simulation.discrete.equations,
            discrete: &mut simulation.discrete,
            preconditioner: &mut self.preconditioner,
            assembled: self.assembled.as_mut(),
            state: &simulation.state,
            step,
            newton: self.newton,
            foreign: self.foreign,
            explicit_part: &mut self.explicit_part,
        };
        system.prepare()?;
        let newton = step.tolerance(self.settings.stopping.tolerance);
        // Newton's method needs no more from one linear solve than it gains in one iteration.
        let krylov = if self.newton { (newton / 2.0).max(1e-4) } else { newton };
        let tolerances = Tolerances { krylov, newton, floor };
        self.stepper.set_sweeps(step.sweeps)?;
        self.stepper.step(&mut system, simulation.state.step, simulation.state.time(), step.size, tolerances)
    }
}

/// Collective.
fn failure(simulation: &Simulation, step: &Step, what: &str) -> Error {
    let (speed, place) = simulation.discrete.fastest(&simulation.state.levels[0].values);
    Error::Solver(format!(
        "in step {}, from t = {}, {what}. The flow was fastest at {}, with speed {}, and the CFL number was {}. \
             Try a smaller time.step or time.cfl, and check the force, the boundary velocities and the mesh near that point.",
        simulation.state.step + 1,
        brief(simulation.state.time()),
        describe_point(place, simulation.discrete.space.dimension()),
        brief(speed),
        brief(step.size * simulation.report.diagnostics.passing_rate)
    ))
}
