//! Advances a flow in time, one step a call: it tries sizes until one is solved and accurate, and keeps that step.

use super::{
    consistency::{self, at_start},
    integrator::{Halved, Integrator, Solved},
    scheme::{Scheme, Step},
    settings::TimeSettings,
    start::is_consistent,
    step_control::{StepControl, Verdict},
};
use crate::{
    Error, Result,
    mesh::describe_point,
    solver::{
        problem::LOOSEST,
        simulation::{Simulation, StepReport},
        state::{Fallback, StepRecord, TimeLevel, UniformSteps},
    },
    text::brief,
    timing::{self, Activity},
};

/// A free step that cannot be solved is tried again this much shorter, so many times.
const RETREAT: f64 = 0.25;
const MAX_RETREATS: usize = 4;
/// A stronger preconditioner is kept until the step's number is a multiple of this. Before that it is a power of 2, since a
/// start's hard steps soon pass.
const PATIENCE: u64 = 100;
/// What each step keeps of the sweeps' rate of convergence, so that a hard moment does not slow the whole run.
const RATE_MEMORY: f64 = 0.95;

pub struct Transient {
    control: StepControl,
    integrator: Integrator,
    /// Whether the state is known to fit the boundary's values.
    is_consistent: bool,
}

impl Transient {
    /// Collective.
    pub fn new(simulation: &mut Simulation, settings: TimeSettings) -> Result<Self> {
        let control =
            StepControl::new(settings.scheme, settings.stepping, settings.end, &simulation.discrete);
        simulation.is_finished = control.is_finished(&simulation.state);
        let mut integrator = Integrator::new(simulation, settings)?;
        simulation.transport.iter_mut().for_each(|system| system.rate_levels = settings.scheme.order() + 1);
        // The next step depends on the last bit of the speeds.
        let Simulation { discrete, state, report, .. } = simulation;
        if state.record.is_single {
            (report.diagnostics, discrete.linearization.cfl_rates) =
                integrator.diagnose(discrete, true, &state.levels[0].values);
        }
        let mut transient = Self { control, integrator, is_consistent: false };
        // A run with no steps shows its initial field as it was given.
        if simulation.state.levels[0].pressure_time.is_nan() && !simulation.is_finished {
            transient.start(simulation)?;
        }
        Ok(transient)
    }

    pub fn has_petsc_scheme(&self) -> bool {
        self.integrator.has_petsc_scheme
    }

    /// Collective. Makes the newest level the only one, and consistent.
    fn start(&mut self, simulation: &mut Simulation) -> Result<()> {
        simulation.state.levels.truncate(1);
        let cfl_rate = simulation.report.diagnostics.cfl_rate;
        let size = self.control.usual_size(&simulation.discrete, &simulation.state, cfl_rate);
        let Integrator { solver, settings, .. } = &mut self.integrator;
        self.is_consistent = true;
        consistency::start(simulation, solver, settings.stopping.tolerance.min(LOOSEST), size)
            .map_err(at_start)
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
            self.start(simulation)?;
        }
        let (state, cfl_rate) = (&simulation.state, simulation.report.diagnostics.cfl_rate);
        let (mut size, mut retreats) = (self.control.usual_size(&simulation.discrete, state, cfl_rate), 0);
        loop {
            let plan = self.control.plan(&simulation.state, size);
            let scheme =
                if self.has_petsc_scheme() { Scheme::ImplicitEuler } else { self.integrator.settings.scheme };
            let step = Step::new(scheme, &simulation.state, plan.size, plan.end);
            if step.end <= simulation.state.time() {
                return Err(self.failure(
                    simulation,
                    &step,
                    "the flow blew up: the step has shrunk to nothing",
                ));
            }
            size = match self.try_step(simulation, step)? {
                Ok(solved) => {
                    let (discrete, flow) = (&simulation.discrete, &simulation.scratch);
                    match self.control.judge(
                        discrete,
                        &simulation.state,
                        &step,
                        [flow, &simulation.scalar_scratch],
                        &solved.report.diagnostics,
                    ) {
                        Verdict::Accepted(next_size) => {
                            self.accept(simulation, plan.uniform_steps, solved, next_size);
                            simulation.is_finished = self.control.is_finished(&simulation.state);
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

    /// Collective. A shorter step may cure the inner error, but not the outer.
    fn try_step(&mut self, simulation: &mut Simulation, step: Step) -> Result<Result<Solved>> {
        let halved = match step.needs_extrapolation().then(|| self.take_halves(simulation, step)).transpose()
        {
            Ok(halved) => halved,
            Err(error) => return Ok(Err(error)),
        };
        let tuning = self.integrator.set_data(simulation, &step)?;
        Ok(self.integrator.try_step(simulation, step, tuning, halved))
    }

    /// Collective. Where two of Euler's steps lead, in place of this `step`. The state stays as it is.
    fn take_halves(&mut self, simulation: &mut Simulation, step: Step) -> Result<Halved> {
        let state = simulation.state.clone();
        let (report, cfl_rates) = (simulation.report, simulation.discrete.linearization.cfl_rates.clone());
        let size = step.size / 2.0;
        let outcome = [step.end - size, step.end].into_iter().try_for_each(|end| {
            let half = Step { size, end, ..step };
            let tuning = self.integrator.set_data(simulation, &half)?;
            let solved = self.integrator.try_step(simulation, half, tuning, None)?;
            self.accept(simulation, state.uniform_steps, solved, 0.0);
            Ok(())
        });
        let mut reached = std::mem::replace(&mut simulation.state, state);
        (simulation.report, simulation.discrete.linearization.cfl_rates) = (report, cfl_rates);

        let TimeLevel { values: flow, scalars, .. } = reached.levels.swap_remove(0);
        outcome.map(|()| Halved { flow, scalars, driving_force: reached.driving_force })
    }

    fn accept(
        &mut self,
        simulation: &mut Simulation,
        uniform_steps: UniformSteps,
        solved: Solved,
        next_size: f64,
    ) {
        let (Solved { step, tuning, report, cfl_rates, is_single }, state) = (solved, &mut simulation.state);
        simulation.discrete.linearization.cfl_rates = cfl_rates;
        let kept = state.levels.len().min(step.scheme.levels() - 1);
        let spare = state.levels.drain(kept..).next().map(|level| [level.values, level.scalars]);
        let [mut values, mut scalars] = spare.unwrap_or_else(|| {
            [vec![0.0; simulation.scratch.len()], vec![0.0; simulation.scalar_scratch.len()]]
        });
        std::mem::swap(&mut values, &mut simulation.scratch);
        std::mem::swap(&mut scalars, &mut simulation.scalar_scratch);
        state
            .levels
            .insert(0, TimeLevel { time: step.end, pressure_time: step.balance_time(), values, scalars });
        self.integrator.solver.write_impulse(step.size, &mut state.impulse);
        state.driving_force = simulation.discrete.driving_force;
        (state.step, state.uniform_steps, state.tuning) = (state.step + 1, uniform_steps, tuning);
        state.reference_speed = simulation.discrete.data.equations.reference_speed;
        state.record = StepRecord {
            fallback: if state.step % PATIENCE == 0 || state.step < PATIENCE && state.step.is_power_of_two() {
                Fallback::None
            } else {
                self.integrator.solver.preconditioner.fallback
            },
            next_size,
            is_single,
            sweep_rate: RATE_MEMORY * self.integrator.solver.sweep_rate,
            largest_residual: report.residuals.into_iter().fold(state.record.largest_residual, f64::max),
        };
        let (iterations, block_iterations) = self.integrator.solver.take_iterations();
        simulation.report = StepReport {
            krylov_iterations: report.krylov_iterations + iterations,
            block_iterations,
            ..report
        };
    }

    /// Collective.
    fn failure(&self, simulation: &Simulation, step: &Step, what: &str) -> Error {
        let (speed, place) = simulation.discrete.fixed.fastest(&simulation.state.levels[0].values);
        let cfl = step.size * simulation.report.diagnostics.cfl_rate;
        let advice = match () {
            () if what.contains("max_iterations") => "Raise that limit, or check the mesh there",
            () if self.integrator.has_options => "Check PETSc's options, or run without them",
            () if what.contains("gravity waves") => "Try a smaller time.step",
            () if what.contains("min() or max()") => "Or try a smaller time.step",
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
