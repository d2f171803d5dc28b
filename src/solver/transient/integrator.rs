//! Finds the flow at the end of one step of a given size, through PETSc's time stepper.

use super::{
    acceptance::Criterion,
    buoyancy::BuoyancyCheck,
    consistency::{at_start, remove_divergence},
    pressure_lifting::PressureLifting,
    scalar_step::ScalarStepper,
    scheme::Step,
    settings::TimeSettings,
    start::Start,
    step_control::{CFL_OVERSHOOT, Stepping},
    step_solver::{RESTART, ROUND_OFF, StepSolver},
    step_system::StepSystem,
};
use crate::{
    Error, Result,
    petsc::{ImplicitSystem, LinearStepper, SolveReport, Stepper, Tolerances},
    solver::{
        diagnostics::Diagnostics,
        precondition::takes_pressure_correction,
        problem::{Coupling, LOOSEST},
        simulation::{Simulation, StepReport},
        state::{Fallback, TimeLevel, Tuning},
        system::{Approximation, Assembled, DiscreteProblem},
    },
    timing::{self, Activity},
};

/// A step this much shorter than the last would turn the divergence that was left into a spike of pressure.
const SUDDEN_CUT: f64 = 0.4;
/// Newton's method goes on so many times from a result that is not acceptable.
const MAX_REPEATS: usize = 4;
/// One of its iterations seldom gains more than this, however closely its linear equations are solved.
const TIGHTEST_FORCING: f64 = 1e-4;

/// Relative to the terms of the equations: a residual this large is about thirty times the rounding of single precision.
const SINGLE_PRECISION: f64 = 4e-6;
/// The rounding of the divergence disturbs the pressure by about 1e-7 U^2 over the CFL number, which must therefore exceed this.
const SHORTEST_SINGLE: f64 = 0.05;
/// The speeds whose cubes stay well within that precision's range.
const SINGLE_SPEEDS: std::ops::Range<f64> = 1e-8..1e8;
/// A split step's guess repeats this share of the pressure's last change at most, and 1 / (1 + CFL^2) of it. All of it would be
/// unstable. BDF3 damps too little for any.
const LARGEST_TREND: f64 = 0.7;
/// The factor of that CFL^2 off a box, where a sweep finds the pressure less well.
const SKEWED_CAUTION: f64 = 2.0;

/// The type of TS that takes the steps.
enum Driver {
    Linear(LinearStepper),
    /// For Newton's method, and for the user's options.
    General(Stepper),
}

pub struct Integrator {
    pub settings: TimeSettings,
    stepper: Driver,
    newton: bool,
    /// Whether one of PETSc's integrators has replaced the case's scheme.
    pub has_petsc_scheme: bool,
    /// Whether PETSc's options choose the solver, in place of `solver`.
    pub has_options: bool,
    pub solver: StepSolver,
    lifting: PressureLifting,
    assembled: Option<Assembled>,
    explicit_part: Vec<f64>,
    scalars: Option<Box<ScalarStepper>>,
    buoyancy: BuoyancyCheck,
}

/// A step whose flow is in the simulation's scratch.
pub struct Solved {
    pub step: Step,
    pub tuning: Tuning,
    pub report: StepReport,
    /// For the next step's linearisation.
    pub cfl_rates: Vec<f64>,
    /// As in [`crate::solver::StepRecord`].
    pub is_single: bool,
}

/// The result of two of Euler's steps. It has half the error of one over the same time, so twice this less that one is of
/// second order (Richardson's extrapolation).
pub struct Halved {
    pub flow: Vec<f64>,
    pub scalars: Vec<f64>,
    pub driving_force: f64,
}

impl Integrator {
    /// Collective.
    pub fn new(simulation: &mut Simulation, settings: TimeSettings) -> Result<Self> {
        let (scalars, discrete) =
            (ScalarStepper::new(simulation, settings.stopping), &mut simulation.discrete);
        let (has_petsc_scheme, has_options) = (Stepper::is_replaced()?, Stepper::has_solver_options()?);
        if has_petsc_scheme && scalars.is_some() {
            return Err(Error::Input("PETSc's own integrators (-ts_type) would advance the flow without its scalars. Remove that option, and choose time.scheme.".into()));
        }
        let newton = settings.takes_newton(&discrete.fixed.problem)
            || !discrete.fixed.problem.is_linear() && has_petsc_scheme;
        let must_couple = settings.must_couple(&discrete.fixed.problem)
            || has_options
            || !takes_pressure_correction(discrete, settings.coupling);
        let coupling = if must_couple { Coupling::Coupled } else { settings.coupling };
        let (length, mut assembled) = (discrete.fixed.space.length(), None);
        let stepper = if !newton && LinearStepper::is_enough()? {
            Driver::Linear(LinearStepper::new(length)?)
        } else {
            let mut stepper = Stepper::new(length, !newton, settings.stopping.krylov(RESTART))?;
            if !has_options {
                stepper.delegate()?;
            }
            if stepper.needs_matrix()? {
                assembled = Some(Assembled::new(discrete, Approximation::Exact)?);
            }
            Driver::General(stepper)
        };
        let mut solver = StepSolver::new(discrete, coupling, settings.stopping)?;
        let groups = PressureLifting::groups(discrete);
        let lifting = if coupling == Coupling::Coupled || groups.is_empty() {
            PressureLifting::default()
        } else {
            PressureLifting::new(&mut Start::new(&mut solver, discrete, LOOSEST)?, &groups)
                .map_err(at_start)?
        };
        let explicit_part = Vec::new();
        Ok(Self {
            settings,
            stepper,
            newton,
            has_petsc_scheme,
            has_options,
            solver,
            lifting,
            assembled,
            explicit_part,
            scalars,
            buoyancy: BuoyancyCheck::default(),
        })
    }

    /// Collective. Moves the problem's data to the step's times, and returns what the preconditioner is to be tuned for.
    pub fn set_data(&mut self, simulation: &mut Simulation, step: &Step) -> Result<Tuning> {
        let is_sudden = |last: &TimeLevel| step.size < SUDDEN_CUT * (simulation.state.time() - last.time);
        // A method that tests the residual takes up divergence by its own term.
        if simulation.state.levels.get(1).is_some_and(is_sudden)
            && !simulation.discrete.fixed.problem.stabilization.has_residual()
        {
            remove_divergence(
                simulation,
                &mut self.solver,
                self.settings.stopping.tolerance.min(LOOSEST),
                step.size,
            )
            .map_err(at_start)?;
        }
        let _timer = timing::start(Activity::Data);
        self.scalars.iter_mut().try_for_each(|scalars| scalars.predict(simulation, step))?;
        let discrete = &mut simulation.discrete;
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
        self.set_viscosity(simulation, step)?;
        let discrete = &mut simulation.discrete;
        let wanted = Tuning {
            mass: step.rate_factor / step.size + step.implicitness * discrete.data.equations.mass,
            viscosity: step.implicitness * discrete.data.equations.viscosity,
            reference_speed: discrete.data.equations.reference_speed,
        };
        let rate = wanted.mass + wanted.viscosity * self.solver.preconditioner.friction;
        discrete.data.response_rate = Some(rate);
        Ok(if simulation.state.tuning.serves(wanted) { simulation.state.tuning } else { wanted })
    }

    /// Collective. Gives a law the flow that a step starts from, for Newton's method, or else the extrapolated one.
    fn set_viscosity(&self, simulation: &mut Simulation, step: &Step) -> Result<()> {
        let Simulation { discrete, state, scratch, .. } = simulation;
        if self.newton || !discrete.fixed.problem.has_shear_law() {
            return discrete.follow_law(&state.levels[0].values);
        }
        let velocity = &mut scratch[..discrete.fixed.space.velocity_length()];
        state.extrapolate(step.convecting_levels, |level| level.time, step.balance_time(), 0, velocity);
        discrete.follow_law(velocity)
    }

    /// Collective. The state stays as it is.
    pub fn try_step(
        &mut self,
        simulation: &mut Simulation,
        step: Step,
        tuning: Tuning,
        halved: Option<Halved>,
    ) -> Result<Solved> {
        let (timer, preconditioner) = (timing::start(Activity::Setup), &mut self.solver.preconditioner);
        // A resumed case may have ruled a stronger one out.
        let may_escalate = !self.has_options && preconditioner.may_escalate(&simulation.discrete);
        preconditioner.set_fallback(
            &simulation.discrete,
            if may_escalate { simulation.state.record.fallback } else { Fallback::None },
        )?;
        preconditioner.tune(&simulation.discrete, tuning)?;
        drop(timer);
        self.solver.sweep_rate = simulation.state.record.sweep_rate;
        let (mut report, is_single) = self.solve_with_scalars(simulation, step, tuning, halved)?;
        let (_timer, Simulation { discrete, state, scratch: flow, scalar_scratch, .. }) =
            (timing::start(Activity::Diagnostics), simulation);
        discrete.fixed.center_pressure(flow);
        discrete.set_active_scalars(scalar_scratch);
        discrete.set_coefficient_time(step.end)?;
        discrete.follow_law(flow)?;
        let cfl_rates;
        (report.diagnostics, cfl_rates) = self.diagnose(discrete, is_single, flow);
        let Diagnostics { kinetic_energy, viscous_dissipation, stabilization_dissipation, max_speed, .. } =
            report.diagnostics;
        if !(kinetic_energy + viscous_dissipation + stabilization_dissipation).is_finite() {
            return Err(Error::Solver("the flow blew up: its energy is no longer finite".into()));
        }
        let (unsolved, speed) = (self.solver.unsolved, max_speed.max(Criterion::least_speed(discrete)));
        report.residuals = unsolved.errors.map(|error| if speed > 0.0 { error / speed } else { 0.0 });
        report.may_be_unstable =
            step.size * report.diagnostics.cfl_rate > CFL_OVERSHOOT * step.scheme.largest_stable_cfl();
        report.is_unsolved = !unsolved.is_acceptable();
        let power = self.solver.preconditioner.row_scale().tested(
            &self.solver.remaining,
            (1.0 / step.size, &state.impulse),
            flow,
        );
        report.splitting_dissipation = -discrete.world().sum(power) / discrete.fixed.volume;
        Ok(Solved { step, tuning, report, cfl_rates, is_single })
    }

    /// Collective. [`DiscreteProblem::diagnose`], in single precision if the step that led to the `flow` says so.
    pub fn diagnose(
        &mut self,
        discrete: &mut DiscreteProblem,
        is_single: bool,
        flow: &[f64],
    ) -> (Diagnostics, Vec<f64>) {
        match self.solver.preconditioner.single().filter(|_| is_single) {
            Some(single) => single.diagnose(discrete, flow),
            None => discrete.diagnose(flow),
        }
    }

    /// [`Self::solve`], and then the same for the scalars, until the two agree.
    fn solve_with_scalars(
        &mut self,
        simulation: &mut Simulation,
        step: Step,
        tuning: Tuning,
        halved: Option<Halved>,
    ) -> Result<(StepReport, bool)> {
        let (mut earlier, mass) = (
            StepReport::default(),
            tuning.mass - step.implicitness * simulation.discrete.data.equations.mass,
        );
        self.buoyancy.repeats = 0;
        let (report, is_single) = loop {
            let (mut report, is_single) = self.solve_with_fallbacks(simulation, step)?;
            report.newton_iterations += earlier.newton_iterations;
            report.krylov_iterations += earlier.krylov_iterations;
            let Some(scalars) = &mut self.scalars else { break (report, is_single) };
            let own = self.solver.preconditioner.single().filter(|_| is_single);
            report.scalar_iterations = earlier.scalar_iterations
                + scalars.solve(simulation, step, mass.max(0.5 / step.size), own)?;
            let _timer = timing::start(Activity::Scalars);
            if !simulation.discrete.fixed.problem.has_buoyancy() || self.buoyancy.holds(simulation, &step)? {
                break (report, is_single);
            }
            self.set_viscosity(simulation, &step)?;
            earlier = report;
        };
        if let Some(halved) = halved {
            let wholes = simulation.scratch.iter_mut().chain(&mut simulation.scalar_scratch);
            wholes
                .zip(halved.flow.iter().chain(&halved.scalars))
                .for_each(|(whole, halved)| *whole = 2.0 * halved - *whole);
            simulation.discrete.driving_force =
                2.0 * halved.driving_force - simulation.discrete.driving_force;
        }
        Ok((report, is_single))
    }

    /// [`Self::solve`]. On flat cells a linear solve can leave a large error behind a small residual, and so mislead
    /// Newton's method. A step that cannot be shortened then starts again with a stronger preconditioner.
    fn solve_with_fallbacks(
        &mut self,
        simulation: &mut Simulation,
        step: Step,
    ) -> Result<(StepReport, bool)> {
        let may_repeat =
            self.newton && !self.has_options && matches!(self.settings.stepping, Stepping::Fixed(_));
        loop {
            let outcome = self.solve(simulation, step);
            let has_failed = may_repeat && matches!(outcome, Err(Error::Solver(_)));
            let (preconditioner, discrete) = (&mut self.solver.preconditioner, &simulation.discrete);
            match has_failed.then(|| preconditioner.next_fallback(discrete)).flatten() {
                Some(fallback) => preconditioner.set_fallback(discrete, fallback)?,
                None => return outcome,
            }
        }
    }

    /// Leaves the step's flow in the simulation's scratch. It also returns [`Solved::is_single`].
    fn solve(&mut self, simulation: &mut Simulation, step: Step) -> Result<(StepReport, bool)> {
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
                .for_step(state.step, nodes, step.scheme.order(), |share| step.tightened(share))
        };
        // Newton's method needs no more from one linear solve than it gains in one iteration.
        let krylov =
            if self.newton { (criterion.reduction / 2.0).max(TIGHTEST_FORCING) } else { criterion.reduction };
        let tolerances = Tolerances { krylov, newton: criterion.reduction, floor: criterion.floor };
        let of_solver = if self.newton {
            Criterion::plain(krylov, f64::INFINITY, 0.0, criterion.floor / 2.0)
        } else {
            criterion
        };
        let criterion = if self.has_options { criterion } else { criterion.for_iteration() };
        let may_be_single = !self.newton
            && self.settings.stopping.tolerance >= LOOSEST
            && SINGLE_SPEEDS.contains(&speed)
            && nodes > SHORTEST_SINGLE
            && self.solver.preconditioner.splitting().is_some();
        let caution = if discrete.fixed.space.velocity.has_box_cells() { 1.0 } else { SKEWED_CAUTION };
        let pressure_trend = match step.guess_levels[0] > 2 && step.scheme.order() < 3 {
            true => {
                (1.0 / (1.0 + caution * (step.size * last.diagnostics.cfl_rate).powi(2))).min(LARGEST_TREND)
            }
            false => 0.0,
        };
        let (mut guess, mut iterate) = ((self.newton || self.has_options).then(Vec::new), None::<Vec<f64>>);
        for repeat in 0.. {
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
                is_single: may_be_single && state.record.is_single,
                pressure_trend,
            };
            system.prepare()?;
            let solve = match &mut self.stepper {
                Driver::Linear(stepper) => {
                    stepper.step(&mut system, state.step, [state.time(), step.size], flow)?;
                    SolveReport { krylov_iterations: 1, newton_iterations: 1, failure: None }
                }
                Driver::General(stepper) => {
                    stepper.state().write(|state| state.copy_from_slice(old))?;
                    let solve = stepper.step(&mut system, state.step, state.time(), step.size, tolerances)?;
                    stepper.state().read(|solution| flow.copy_from_slice(solution))?;
                    solve
                }
            };
            system.failure.take().map_or(solve.outcome().map_err(Error::Solver), Err)?;
            report.newton_iterations += solve.newton_iterations;
            report.krylov_iterations += if self.has_options { solve.krylov_iterations } else { 0 };
            let Some(first) = system.guess.clone() else {
                discrete.driving_force -= self.solver.driving_force;
                break;
            };
            // Newton's method ends on a residual. A linear solve of PETSc's has none to show.
            if !self.newton && !self.has_petsc_scheme {
                system.residual(step.end, flow, &[], &mut vec![0.0; flow.len()])?;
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
        let rounding = SINGLE_PRECISION / ROUND_OFF * criterion.floor;
        Ok((report, may_be_single && self.solver.first_norm > rounding))
    }
}
