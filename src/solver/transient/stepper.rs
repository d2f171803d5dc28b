//! Advances a flow in time, one step a call.

use super::{
    acceptance::Criterion,
    pressure_lifting::PressureLifting,
    scheme::{Scheme, Step},
    settings::TimeSettings,
    start::{Start, is_consistent},
    step_control::{PlannedStep, StepControl, Verdict},
    step_solver::{RESTART, StepSolver},
    step_system::StepSystem,
};
use crate::{
    Error, Result,
    mesh::describe_point,
    petsc::{ImplicitSystem, Stepper, Tolerances},
    simd::sum_over,
    solver::{
        diagnostics::Diagnostics,
        problem::{Coupling, LOOSEST},
        simulation::{Simulation, StepReport},
        state::{Fallback, LEVELS, StepRecord, TimeLevel, Tuning},
        system::{Approximation, Assembled},
    },
    text::brief,
    timing::{self, Activity},
};

/// A step this much shorter than the last would turn the divergence that was left into a spike of pressure.
const SUDDEN_CUT: f64 = 0.4;
/// Of the force that a step may leave unbalanced: what the first pressure may leave. A flow that starts from its steady state
/// should stay there, even if it is sensitive.
const EXACT_START: f64 = 0.1;
/// A free step that cannot be solved is tried again this much shorter, so many times.
const RETREAT: f64 = 0.25;
const MAX_RETREATS: usize = 4;
/// Newton's method goes on so many times from a result that is not acceptable.
const MAX_REPEATS: usize = 4;
/// A stronger preconditioner is kept until the step's number is a multiple of this.
const PATIENCE: u64 = 100;

pub struct Transient {
    settings: TimeSettings,
    control: StepControl,
    stepper: Stepper,
    newton: bool,
    /// Whether one of PETSc's integrators has replaced the case's scheme.
    pub has_petsc_scheme: bool,
    /// Whether PETSc's options choose the solver, in place of `solver`.
    has_options: bool,
    solver: StepSolver,
    lifting: PressureLifting,
    assembled: Option<Assembled>,
    explicit_part: Vec<f64>,
    /// Whether the state is known to fit the boundary's values.
    is_consistent: bool,
}

/// A step whose flow is in the simulation's scratch.
struct Solved {
    step: Step,
    tuning: Tuning,
    report: StepReport,
    /// For the next step's linearisation.
    cfl_rates: Vec<f64>,
}

impl Transient {
    /// Collective.
    pub fn new(simulation: &mut Simulation, settings: TimeSettings) -> Result<Self> {
        let (discrete, has_petsc_scheme, has_options) =
            (&simulation.discrete, Stepper::is_replaced()?, Stepper::has_solver_options()?);
        let newton = discrete.is_nonlinear() && (settings.nonlinear || has_petsc_scheme);
        let must_couple =
            settings.must_couple(&discrete.fixed.problem) || has_options || !discrete.fixed.is_tuned;
        let coupling = if must_couple { Coupling::Coupled } else { settings.coupling };
        let mut stepper =
            Stepper::new(discrete.fixed.space.length(), !newton, settings.stopping.krylov(RESTART))?;
        if !has_options {
            stepper.delegate()?;
        }
        let control = StepControl::new(settings.stepping, settings.end, discrete);
        simulation.is_finished = control.is_finished(&simulation.state);
        let mut transient = Self {
            assembled: stepper
                .needs_matrix()?
                .then(|| Assembled::new(discrete, Approximation::Exact))
                .transpose()?,
            solver: StepSolver::new(discrete, coupling, settings.stopping)?,
            lifting: PressureLifting::default(),
            explicit_part: Vec::new(),
            is_consistent: false,
            settings,
            control,
            stepper,
            newton,
            has_petsc_scheme,
            has_options,
        };
        let groups = PressureLifting::groups(discrete);
        if coupling != Coupling::Coupled && !groups.is_empty() {
            let mut start = Start::new(&mut transient.solver, &mut simulation.discrete, LOOSEST)?;
            transient.lifting = PressureLifting::new(&mut start, &groups).map_err(at_start)?;
        }
        // A run with no steps shows its initial field as it was given.
        if simulation.state.levels[0].pressure_time.is_nan() && !simulation.is_finished {
            transient.start(simulation).map_err(at_start)?;
        }
        Ok(transient)
    }

    /// Collective. Makes the newest level the only one, with a divergence-free velocity and the pressure that belongs to it.
    fn start(&mut self, simulation: &mut Simulation) -> Result<()> {
        let Simulation { discrete, state, report, boundary_jump, .. } = simulation;
        let time = state.time();
        state.levels.truncate(1);
        state.impulse.clear();
        let size = self.control.usual_size(discrete, state, report.diagnostics.cfl_rate);
        let rates = discrete.data.boundary.rates(discrete.fixed.space.length(), time, size);
        discrete.set_boundary_time(time)?;
        discrete.set_force_time(time)?;
        let flow = &mut state.levels[0].values;
        let mut jump = std::mem::take(boundary_jump);
        jump.extend(discrete.data.boundary.impose_with_jump(flow));
        discrete.fixed.center_pressure(flow);
        let speed = discrete.fixed.peak_speed(flow);
        let criterion =
            Criterion::of_flow(discrete, self.solver.preconditioner.friction, speed, f64::INFINITY, flow);
        let acceleration = Criterion::rate(discrete, self.solver.preconditioner.friction, speed)
            * criterion.errors[0]
            * EXACT_START;
        let mut start =
            Start::new(&mut self.solver, discrete, self.settings.stopping.tolerance.min(LOOSEST))?;
        let part = start.divergent_part(flow, &jump, criterion)?;
        flow.iter_mut().zip(part).for_each(|(value, part)| *value -= part);
        state.driving_force = start.settle_pressure(flow, rates, acceleration)?;
        drop(start);
        (report.diagnostics, discrete.linearization.cfl_rates) = discrete.diagnose(flow);
        (state.levels[0].pressure_time, self.is_consistent) = (time, true);
        Ok(())
    }

    /// Collective. Takes the divergence that the last step left out of all levels, as far as a step of this `size` needs.
    fn remove_divergence(&mut self, simulation: &mut Simulation, size: f64) -> Result<()> {
        let Simulation { discrete, state, report, .. } = simulation;
        discrete.set_coefficient_time(state.time())?;
        discrete.data.equations.reference_speed = state.reference_speed;
        let flow = &state.levels[0].values;
        let criterion = Criterion::of_flow(
            discrete,
            self.solver.preconditioner.friction,
            report.diagnostics.max_speed,
            size,
            flow,
        );
        let part = Start::new(&mut self.solver, discrete, self.settings.stopping.tolerance.min(LOOSEST))?
            .divergent_part(flow, &[], criterion)?;
        state.impulse.clear();
        for level in &mut state.levels {
            level.values.iter_mut().zip(&part).for_each(|(value, part)| *value -= part);
        }
        Ok(())
    }

    /// Collective. If the step fails, the state stays at its time.
    pub fn advance(&mut self, simulation: &mut Simulation) -> Result<()> {
        let _timer = timing::start(Activity::Krylov);
        // A resumed case may have other boundary values, to which the flow would jump in one step.
        if !std::mem::replace(&mut self.is_consistent, true)
            && !is_consistent(
                &mut simulation.discrete,
                simulation.state.time(),
                &simulation.state.levels[0].values,
            )?
        {
            self.start(simulation).map_err(at_start)?;
        }
        let (state, cfl_rate) = (&simulation.state, simulation.report.diagnostics.cfl_rate);
        let (mut size, mut retreats) = (self.control.usual_size(&simulation.discrete, state, cfl_rate), 0);
        loop {
            let plan = self.control.plan(&simulation.state, size);
            let scheme = if self.has_petsc_scheme { Scheme::ImplicitEuler } else { self.settings.scheme };
            let step = Step::new(scheme, &simulation.state, plan.size, plan.end);
            if step.end <= simulation.state.time() {
                return Err(self.failure(
                    simulation,
                    &step,
                    "the flow blew up: the step has shrunk to nothing",
                ));
            }
            let tuning = self.set_data(simulation, &step)?;
            size = match self.try_step(simulation, step, tuning) {
                Ok(solved) => {
                    let (discrete, flow) = (&simulation.discrete, &simulation.scratch);
                    match self.control.judge(
                        discrete,
                        &simulation.state,
                        (scheme, &step),
                        flow,
                        &solved.report.diagnostics,
                    ) {
                        Verdict::Accepted(next_size) => {
                            self.accept(simulation, plan, solved, next_size);
                            return Ok(());
                        }
                        Verdict::TooLong(shorter) => shorter,
                    }
                }
                Err(Error::Solver(_)) if self.control.is_free() && retreats < MAX_RETREATS => {
                    retreats += 1;
                    RETREAT * step.size
                }
                Err(Error::Solver(what)) => return Err(self.failure(simulation, &step, &what)),
                Err(error) => return Err(error),
            };
        }
    }

    fn accept(&mut self, simulation: &mut Simulation, plan: PlannedStep, solved: Solved, next_size: f64) {
        let (Solved { step, tuning, report, cfl_rates }, state) = (solved, &mut simulation.state);
        simulation.discrete.linearization.cfl_rates = cfl_rates;
        let spare =
            if state.levels.len() >= LEVELS { state.levels.pop().map(|level| level.values) } else { None };
        let values = std::mem::replace(
            &mut simulation.scratch,
            spare.unwrap_or_else(|| vec![0.0; simulation.discrete.fixed.space.length()]),
        );
        state.levels.insert(0, TimeLevel { time: step.end, pressure_time: step.balance_time(), values });
        self.solver.write_impulse(step.size, &mut state.impulse);
        state.driving_force = simulation.discrete.driving_force;
        (state.step, state.uniform_steps, state.tuning) = (state.step + 1, plan.uniform_steps, tuning);
        state.reference_speed = simulation.discrete.data.equations.reference_speed;
        state.record = StepRecord {
            fallback: if state.step % PATIENCE == 0 {
                Fallback::None
            } else {
                self.solver.preconditioner.fallback
            },
            next_size,
            largest_residual: report.residuals.into_iter().fold(state.record.largest_residual, f64::max),
        };
        let (iterations, block_iterations) = self.solver.take_iterations();
        simulation.report = StepReport {
            krylov_iterations: report.krylov_iterations + iterations,
            block_iterations,
            ..report
        };
        simulation.is_finished = self.control.is_finished(&simulation.state);
    }

    /// Moves the problem's data to the step's times, and returns what the preconditioner is to be tuned for.
    fn set_data(&mut self, simulation: &mut Simulation, step: &Step) -> Result<Tuning> {
        let is_sudden = |last: &TimeLevel| step.size < SUDDEN_CUT * (simulation.state.time() - last.time);
        // A method that tests the residual takes up divergence by its own term.
        if simulation.state.levels.get(1).is_some_and(is_sudden)
            && !simulation.discrete.fixed.problem.stabilization.has_residual()
        {
            self.remove_divergence(simulation, step.size).map_err(at_start)?;
        }
        let (_timer, discrete) = (timing::start(Activity::Data), &mut simulation.discrete);
        discrete.set_boundary_time(step.end)?;
        discrete.set_coefficient_time(step.balance_time())?;
        discrete.set_force_time(step.balance_time())?;
        // The reference speed stays put unless the flow outgrows it.
        let prescribed = discrete.world().max(discrete.data.boundary.peak());
        let grown = simulation
            .state
            .reference_speed
            .max(prescribed)
            .max(simulation.report.diagnostics.max_speed / 2.0);
        discrete.data.equations.reference_speed = discrete.data.given_speed.unwrap_or(grown);
        let wanted = Tuning {
            mass: step.rate_factor / step.size + step.implicitness * discrete.data.equations.mass,
            viscosity: step.implicitness * discrete.data.equations.viscosity,
            reference_speed: discrete.data.equations.reference_speed,
        };
        let rate = wanted.mass + wanted.viscosity * self.solver.preconditioner.friction;
        discrete.data.response_rate = Some(rate);
        Ok(if simulation.state.tuning.serves(wanted) { simulation.state.tuning } else { wanted })
    }

    fn try_step(&mut self, simulation: &mut Simulation, step: Step, tuning: Tuning) -> Result<Solved> {
        let (timer, preconditioner) = (timing::start(Activity::Setup), &mut self.solver.preconditioner);
        // A resumed case may have ruled a stronger one out.
        let may_escalate = !self.has_options && preconditioner.may_escalate(&simulation.discrete);
        preconditioner.set_fallback(
            &simulation.discrete,
            if may_escalate { simulation.state.record.fallback } else { Fallback::None },
        )?;
        preconditioner.tune(&simulation.discrete, tuning)?;
        drop(timer);
        let mut report = self.solve(simulation, step)?;
        let (_timer, Simulation { discrete, state, scratch: flow, .. }) =
            (timing::start(Activity::Diagnostics), simulation);
        discrete.fixed.center_pressure(flow);
        discrete.set_coefficient_time(step.end)?;
        let cfl_rates;
        (report.diagnostics, cfl_rates) = discrete.diagnose(flow);
        let Diagnostics { kinetic_energy, viscous_dissipation, stabilization_dissipation, max_speed, .. } =
            report.diagnostics;
        if !(kinetic_energy + viscous_dissipation + stabilization_dissipation).is_finite() {
            return Err(Error::Solver("the flow blew up: its energy is no longer finite".into()));
        }
        let (unsolved, speed) = (self.solver.unsolved, max_speed.max(Criterion::least_speed(discrete)));
        report.residuals = unsolved.errors.map(|error| if speed > 0.0 { error / speed } else { 0.0 });
        report.is_unsolved = !unsolved.is_acceptable();
        let power = self.solver.preconditioner.row_scale().tested(&self.solver.remaining, flow)
            - sum_over([&state.impulse, flow], |[impulse, value]| impulse * value) / step.size;
        report.splitting_dissipation = -discrete.world().sum(power) / discrete.fixed.volume;
        Ok(Solved { step, tuning, report, cfl_rates })
    }

    /// Leaves the step's flow in the simulation's scratch.
    fn solve(&mut self, simulation: &mut Simulation, step: Step) -> Result<StepReport> {
        let Simulation { discrete, state, scratch: flow, report: last, .. } = simulation;
        let (old, mut report) =
            (&state.levels[0].values, StepReport { step_size: step.size, ..Default::default() });
        let speed = last.diagnostics.max_speed.max(discrete.world().max(discrete.data.boundary.peak()));
        let diffusion = discrete.data.equations.viscosity / discrete.fixed.spacing;
        let nodes = step.size * last.diagnostics.cfl_rate.max(speed.max(diffusion) / discrete.fixed.spacing);
        let criterion = Criterion {
            reduction: step.tolerance(self.settings.stopping.tolerance),
            floor: self.solver.round_off(discrete, old),
            ..Criterion::of_flow(discrete, self.solver.preconditioner.friction, speed, step.size, old)
                .for_step(state.step, nodes, |share| step.tightened(share))
        };
        // Newton's method needs no more from one linear solve than it gains in one iteration.
        let krylov = if self.newton { (criterion.reduction / 2.0).max(1e-4) } else { criterion.reduction };
        let tolerances = Tolerances { krylov, newton: criterion.reduction, floor: criterion.floor };
        let of_solver = if self.newton {
            Criterion::plain(krylov, f64::INFINITY, 0.0, criterion.floor / 2.0)
        } else {
            criterion
        };
        let criterion = if self.has_options { criterion } else { criterion.for_iteration() };
        let (mut guess, mut iterate) = ((self.newton || self.has_options).then(Vec::new), None::<Vec<f64>>);
        for repeat in 0.. {
            self.stepper.state().write(|state| state.copy_from_slice(old))?;
            let mut system = StepSystem {
                discrete,
                solver: &mut self.solver,
                criterion: (!self.has_options).then_some(of_solver),
                failure: None,
                lifting: &self.lifting,
                guess,
                iterate: iterate.as_deref(),
                assembled: self.assembled.as_mut(),
                state,
                step,
                newton: self.newton,
                has_petsc_scheme: self.has_petsc_scheme,
                explicit_part: &mut self.explicit_part,
            };
            system.prepare()?;
            let solve = self.stepper.step(&mut system, state.step, state.time(), step.size, tolerances)?;
            system.failure.take().map_or(solve.outcome().map_err(Error::Solver), Err)?;
            report.newton_iterations += solve.newton_iterations;
            report.krylov_iterations += if self.has_options { solve.krylov_iterations } else { 0 };
            self.stepper.state().read(|solution| flow.copy_from_slice(solution))?;
            let Some(first) = system.guess.clone() else {
                discrete.driving_force -= self.solver.driving_force;
                break;
            };
            // Newton's method ends on a residual. A linear solve of PETSc's has none to show.
            if !self.newton && !self.has_petsc_scheme {
                let rate: Vec<f64> = flow.iter().zip(old).map(|(new, old)| (new - old) / step.size).collect();
                system.residual(step.end, flow, &rate, &mut vec![0.0; flow.len()])?;
            }
            self.solver.preconditioner.jacobian.equations = system.jacobian(1.0 / step.size).equations;
            let change: Vec<f64> = flow.iter().zip(&first).map(|(value, guess)| value - guess).collect();
            if self.solver.measure(discrete, &change, &criterion)?.is_acceptable() || self.has_options {
                break;
            }
            if repeat == MAX_REPEATS {
                return Err(Error::Solver("Newton's method did not converge".into()));
            }
            (guess, iterate) = (Some(first), Some(flow.clone()));
        }
        Ok(report)
    }

    /// Collective.
    fn failure(&self, simulation: &Simulation, step: &Step, what: &str) -> Error {
        let (speed, place) = simulation.discrete.fixed.fastest(&simulation.state.levels[0].values);
        let cfl = step.size * simulation.report.diagnostics.cfl_rate;
        let advice = match () {
            () if what.contains("max_iterations") => "Raise that limit, or check the mesh there",
            () if self.has_options => "Check PETSc's options, or run without them",
            () if !self.control.is_free() && cfl > 1.0 => {
                "Try a smaller time.step, and check the force, the boundary conditions and the mesh there"
            }
            () => {
                "A shorter step is unlikely to help: check the force, the boundary conditions and the mesh there"
            }
        };
        Error::Solver(format!(
            "in step {}, from t = {}, {what}. The flow was fastest at {}, with speed {}, and the CFL number was {}. {advice}.",
            simulation.state.step + 1,
            brief(simulation.state.time()),
            describe_point(place, simulation.discrete.fixed.space.dimension()),
            brief(speed),
            brief(cfl)
        ))
    }
}

fn at_start(error: Error) -> Error {
    match error {
        Error::Solver(what) => Error::Solver(format!(
            "while the velocity was made divergence-free and its pressure was found, {what}. Check the mesh there."
        )),
        other => other,
    }
}
