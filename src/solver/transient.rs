//! Advances a flow in time, one step a call.

use super::{
    Diagnostics, Discrete, Scheme, State, Stepping, TimeLevel, Tuning,
    pressure_correction::PressureCorrection,
    scheme::{LEVELS, Step},
    step_control::StepControl,
    step_system::StepSystem,
};
use crate::{
    Error, Result,
    error::brief,
    mesh::describe_point,
    operator::Assembler,
    petsc::{KrylovSettings, Matrix, SolveReport, Stepper, Tolerances},
    space::{Fields, FlowSpace},
    timing::{self, Activity},
};

#[derive(Clone, Copy, Debug)]
pub struct TimeSettings {
    pub scheme: Scheme,
    pub stepping: Stepping,
    pub end: f64,
    /// Newton's method in each step, in place of an extrapolated convecting velocity.
    pub nonlinear: bool,
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// The newest level, and the step that led to it.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepReport {
    pub diagnostics: Diagnostics,
    pub step_size: f64,
    pub krylov_iterations: usize,
    pub newton_iterations: usize,
}

/// Each Krylov iteration before a restart keeps two vectors.
const RESTART: usize = 20;

/// Relative to the terms of the equations, a residual this small is round-off.
const ROUND_OFF: f64 = 1e-13;

pub struct Transient {
    pub discrete: Discrete,
    pub state: State,
    pub report: StepReport,
    settings: TimeSettings,
    control: StepControl,
    stepper: Stepper,
    newton: bool,
    foreign: bool,
    preconditioner: PressureCorrection,
    assembled: Option<(Assembler, Matrix)>,
    explicit_part: Vec<f64>,
    scratch: Vec<f64>,
}

impl Transient {
    /// Collective. Continues from `resumed`, or starts from the problem's initial field.
    pub fn new(mut discrete: Discrete, settings: TimeSettings, resumed: Option<State>) -> Result<Self> {
        let state = match resumed {
            Some(state) => state,
            None => initial_state(&discrete)?,
        };
        let foreign = Stepper::is_replaced()?;
        let newton = discrete.is_nonlinear() && (settings.nonlinear || foreign);
        let krylov = KrylovSettings {
            tolerance: settings.tolerance,
            max_iterations: settings.max_iterations,
            restart: RESTART,
        };
        let stepper = Stepper::new(discrete.space.length(), !newton, krylov)?;
        let assembled = if stepper.needs_matrix()? {
            let assembler = Assembler::new(&discrete.space, discrete.instructions)?;
            let matrix = assembler.matrix()?;
            Some((assembler, matrix))
        } else {
            None
        };
        discrete.set_coefficient_time(state.time())?;
        discrete.equations.reference_speed = state.reference_speed;
        Ok(Self {
            report: StepReport {
                diagnostics: discrete.diagnose(&state.levels[0].values),
                ..Default::default()
            },
            control: StepControl::new(settings.stepping, settings.end, &discrete),
            preconditioner: PressureCorrection::new(&discrete),
            scratch: vec![0.0; discrete.space.length()],
            explicit_part: Vec::new(),
            discrete,
            state,
            settings,
            stepper,
            newton,
            foreign,
            assembled,
        })
    }

    pub fn is_finished(&self) -> bool {
        self.control.is_finished(&self.state)
    }

    /// Whether one of PETSc's integrators has replaced the case's scheme.
    pub fn has_foreign_integrator(&self) -> bool {
        self.foreign
    }

    /// Collective. Velocity and pressure at the state's time, with current ghosts.
    pub fn flow(&mut self) -> (&FlowSpace, &Fields<f64>) {
        self.state.write_flow(self.discrete.space.velocity_length(), &mut self.scratch);
        self.discrete.fields_of(&self.scratch)
    }

    /// Collective. If the step fails, the state stays as it was.
    pub fn advance(&mut self) -> Result<()> {
        let _timer = timing::start(Activity::Krylov);
        let plan = self.control.plan(&self.state, self.report.diagnostics.passing_rate);
        let scheme = if self.foreign { Scheme::ImplicitEuler } else { self.settings.scheme };
        let step = Step::new(scheme, &self.state, plan.size, plan.end);
        if step.end <= self.state.time() {
            return Err(self.failure(&step, "the flow blew up: the step has shrunk to nothing"));
        }
        let tuning = self.set_data(&step)?;
        let solve = self.solve(step)?;
        if let Some(reason) = solve.failure {
            let what = match reason.contains("NAN") {
                true => "the flow blew up".to_owned(),
                false => format!("the solve did not converge in {} iterations", solve.krylov_iterations),
            };
            return Err(self.failure(&step, &format!("{what} ({reason})")));
        }
        self.stepper.state().read(|solution| self.scratch.copy_from_slice(solution))?;
        self.discrete.center_pressure(&mut self.scratch);
        let _timer = timing::start(Activity::Diagnostics);
        self.discrete.set_coefficient_time(step.end)?;
        let diagnostics = self.discrete.diagnose(&self.scratch);
        if !(diagnostics.kinetic_energy
            + diagnostics.viscous_dissipation
            + diagnostics.stabilization_dissipation)
            .is_finite()
        {
            return Err(self.failure(&step, "the flow blew up: its energy is no longer finite"));
        }
        let state = &mut self.state;
        let spare =
            if state.levels.len() >= LEVELS { state.levels.pop().map(|level| level.values) } else { None };
        let values = std::mem::replace(
            &mut self.scratch,
            spare.unwrap_or_else(|| vec![0.0; self.discrete.space.length()]),
        );
        state.levels.insert(0, TimeLevel { time: step.end, pressure_time: step.balance_time(), values });
        (state.step, state.cadence, state.tuning) = (state.step + 1, plan.cadence, tuning);
        state.reference_speed = self.discrete.equations.reference_speed;
        let SolveReport { krylov_iterations, newton_iterations, .. } = solve;
        self.report = StepReport { diagnostics, step_size: step.size, krylov_iterations, newton_iterations };
        Ok(())
    }

    /// Moves the problem's data to the step's times, and returns what the preconditioner is tuned for.
    fn set_data(&mut self, step: &Step) -> Result<Tuning> {
        let (_timer, discrete) = (timing::start(Activity::Data), &mut self.discrete);
        discrete.set_boundary_time(step.end)?;
        discrete.set_coefficient_time(step.balance_time())?;
        discrete.set_force_time(step.balance_time())?;
        // The reference speed stays put unless the flow outgrows it.
        let prescribed = discrete
            .world()
            .max(discrete.boundary.values().fold(0.0, |peak, (_, value)| value.abs().max(peak)));
        let grown = self.state.reference_speed.max(prescribed).max(self.report.diagnostics.max_speed / 2.0);
        discrete.equations.reference_speed = discrete.problem.reference_speed.unwrap_or(grown);
        let wanted = Tuning {
            mass: step.rate_factor / step.size + step.implicitness * discrete.equations.mass,
            viscosity: step.implicitness * discrete.equations.viscosity,
            reference_speed: discrete.equations.reference_speed,
        };
        let tuning = if self.state.tuning.serves(wanted) { self.state.tuning } else { wanted };
        let _timer = timing::start(Activity::Preconditioner);
        self.preconditioner.tune(discrete, tuning).map(|()| tuning)
    }

    fn solve(&mut self, step: Step) -> Result<SolveReport> {
        let old = &self.state.levels[0].values;
        self.stepper.state().write(|state| state.copy_from_slice(old))?;
        let terms = old
            .iter()
            .zip(self.preconditioner.row_scale.factors(old.len()))
            .map(|(value, scale)| (value / scale).powi(2));
        let floor = ROUND_OFF * self.discrete.world().sum(terms.sum::<f64>()).sqrt();
        let mut system = StepSystem {
            jacobian: self.discrete.equations,
            discrete: &mut self.discrete,
            preconditioner: &mut self.preconditioner,
            assembled: self.assembled.as_mut(),
            state: &self.state,
            step,
            newton: self.newton,
            foreign: self.foreign,
            explicit_part: &mut self.explicit_part,
            scratch: &mut self.scratch,
        };
        system.prepare()?;
        let newton = step.tolerance(self.settings.tolerance);
        // Newton's method needs no more from one linear solve than it gains in one iteration.
        let krylov = if self.newton { (newton / 2.0).max(1e-4) } else { newton };
        let tolerances = Tolerances { krylov, newton, floor: floor.max(f64::MIN_POSITIVE) };
        self.stepper.step(&mut system, self.state.step, self.state.time(), step.size, tolerances)
    }

    /// Collective.
    fn failure(&self, step: &Step, what: &str) -> Error {
        let (speed, place) = self.discrete.fastest(&self.state.levels[0].values);
        Error::Solver(format!(
            "in step {}, from t = {}, {what}. The flow was fastest at {}, with speed {}, and the CFL number was {}. \
             Try a smaller time.step or time.cfl, and check the force, the boundary velocities and the mesh near that point.",
            self.state.step + 1,
            brief(self.state.time()),
            describe_point(place, self.discrete.space.dimension()),
            brief(speed),
            brief(step.size * self.report.diagnostics.passing_rate)
        ))
    }
}

fn initial_state(discrete: &Discrete) -> Result<State> {
    let values = discrete.initial_flow()?;
    let reference_speed = discrete.natural_speed(&values);
    let levels = vec![TimeLevel { time: 0.0, pressure_time: f64::NAN, values }];
    Ok(State { step: 0, levels, cadence: Default::default(), reference_speed, tuning: Default::default() })
}
