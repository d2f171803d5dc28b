//! Steady flows, by Newton's method. Each level starts from the solution of the one below it.

use super::{
    active::{ActiveScalars, Coupled, joined, places},
    continuation::{Continuation, Goal, Progress},
    guess::{CoarseSolve, Guess},
    scalars::Passive,
    system::SteadySystem,
};
use crate::{
    Error, Result,
    petsc::{KrylovSettings, Newton},
    solver::{
        precondition::Hierarchy,
        problem::{Preconditioner, Stopping},
        simulation::{Simulation, StepReport},
        state::TimeLevel,
        system::{Approximation, Assembled, DiscreteProblem},
        transport::ScalarSystem,
    },
    text::brief,
    timing::{self, Activity},
};

/// Each Krylov iteration before a restart keeps two vectors.
const RESTART: usize = 40;
/// A linear solve with this many iterations shows that the cycle does not suit the flow.
const STALLED: usize = 400;

pub struct Steady {
    goal: Goal,
    krylov: KrylovSettings,
    pub hierarchy: Hierarchy,
    newton: Newton,
    assembled: Option<Assembled>,
    continuation: Continuation,
    needs_guess: bool,
    active: Option<Box<ActiveScalars>>,
    stopping: Stopping,
}

impl Steady {
    /// Collective. If the state `has_guess`, the coarser levels need not find one.
    pub fn new(simulation: &mut Simulation, stopping: Stopping, has_guess: bool) -> Result<Self> {
        let Simulation { discrete, state, transport, .. } = simulation;
        // Each of Newton's steps sets a tolerance of its own.
        let krylov =
            KrylovSettings { tolerance: 0.1, max_iterations: stopping.max_iterations, restart: RESTART };
        let guess = joined(discrete, &state.levels[0].values, &state.levels[0].scalars);
        let (newton, has_active) = (Newton::new(guess.len(), c"", krylov)?, !places(discrete).is_empty());
        let mut hierarchy = match has_active {
            true if newton.needs_matrix()? => Hierarchy::factorised(discrete)?,
            true => Hierarchy::with_scalars(discrete)?,
            false => Hierarchy::new(discrete)?,
        };
        let mut active = ActiveScalars::new(transport.as_deref(), discrete, hierarchy.is_direct())?;
        let goal = Goal::new(discrete, stopping.tolerance);
        // A checkpoint has the viscosity of its stage; the case's own may have changed since.
        let added = if !discrete.fixed.problem.is_linear() {
            (state.tuning.viscosity - goal.viscosity).max(0.0)
        } else {
            0.0
        };
        let mut system = SteadySystem::new(hierarchy.levels(discrete), Coupled::of(transport, &mut active));
        let continuation = Continuation::new(&mut system, goal, guess, added)?;
        let assembled = (newton.needs_matrix()? && !has_active)
            .then(|| Assembled::new(discrete, Approximation::Exact))
            .transpose()?;
        simulation.report.steady = Some(continuation.convergence());
        simulation.is_finished = continuation.is_solved() && state.step > 0;
        if let Some(system) = transport {
            let mut passive =
                Passive { system, discrete, stiffness: &hierarchy.level.stiffness[0], stopping };
            passive.check()?;
            // A resumed case may have changed its scalars alone.
            let TimeLevel { values, scalars, .. } = &mut state.levels[0];
            simulation.is_finished = simulation.is_finished && passive.solve(values, scalars)? == 0;
        }
        Ok(Self {
            goal,
            krylov,
            hierarchy,
            newton,
            assembled,
            continuation,
            active,
            stopping,
            needs_guess: !has_guess && simulation.state.step == 0,
        })
    }

    /// Collective. Takes one of Newton's steps on the finest level, and before the first solves the others.
    pub fn advance(&mut self, simulation: &mut Simulation) -> Result<()> {
        let (_timer, Simulation { discrete, transport, state, .. }) =
            (timing::start(Activity::Krylov), &mut *simulation);
        let coarse = CoarseSolve {
            goal: Goal { tolerance: None, ..self.goal },
            krylov: KrylovSettings { max_iterations: RESTART, ..self.krylov },
        };
        let start = (std::mem::take(&mut self.needs_guess) && !discrete.fixed.problem.is_linear())
            .then(|| coarse.guess(&mut self.hierarchy, discrete))
            .transpose()?;
        let levels = self.hierarchy.levels(discrete);
        let mut system = SteadySystem {
            assembled: self.assembled.as_mut(),
            ..SteadySystem::new(levels, Coupled::of(transport, &mut self.active))
        };
        if let Some(Guess { flow, added }) = start {
            self.continuation = Continuation::new(&mut system, self.goal, flow, added)?;
        }
        let (mut progress, krylov_iterations) = self.continuation.advance(&mut system, &mut self.newton)?;
        if krylov_iterations >= STALLED
            && !matches!(progress, Progress::Solved)
            && self.factorise(discrete, transport)?
        {
            progress = Progress::Continuing;
        }
        if let Progress::Stuck(reason) = &progress {
            return Err(self.failure(discrete, reason));
        }
        let (continuation, mut scalars, mut scalar_iterations) =
            (&self.continuation, state.levels[0].scalars.clone(), 0);
        let flow = &continuation.iterate[..discrete.fixed.space.length()];
        for (index, place) in places(discrete) {
            scalars[discrete.scalar_range(index)].copy_from_slice(&continuation.iterate[place]);
        }
        if let Some(system) = transport.as_mut().filter(|_| matches!(progress, Progress::Solved)) {
            let stiffness = &self.hierarchy.level.stiffness[0];
            scalar_iterations =
                Passive { system, discrete, stiffness, stopping: self.stopping }.solve(flow, &mut scalars)?;
        }
        if let Some(system) =
            transport.as_mut().filter(|_| self.active.is_some() || matches!(progress, Progress::Solved))
        {
            system.tabulated_step = Some(state.step + 1);
        }
        state.levels[0].scalars = scalars;
        state.levels[0].values.copy_from_slice(flow);
        state.driving_force = discrete.driving_force;
        (state.step, state.levels[0].pressure_time) = (state.step + 1, 0.0);
        (state.reference_speed, state.tuning.viscosity) =
            (discrete.data.equations.reference_speed, self.goal.viscosity + continuation.added);
        let (diagnostics, steady) = (discrete.diagnose(flow).0, Some(continuation.convergence()));
        simulation.report = StepReport {
            diagnostics,
            krylov_iterations,
            newton_iterations: 1,
            steady,
            scalar_iterations,
            ..Default::default()
        };
        simulation.is_finished = matches!(progress, Progress::Solved);
        Ok(())
    }

    /// Collective. Replaces the cycle, unless the user has chosen it or the problem is too large. Returns whether it did.
    fn factorise(
        &mut self,
        discrete: &mut DiscreteProblem,
        transport: &mut Option<Box<ScalarSystem>>,
    ) -> Result<bool> {
        if discrete.fixed.problem.preconditioner != Preconditioner::Automatic
            || self.hierarchy.is_direct()
            || !Hierarchy::can_factorise(&discrete.fixed.space)
        {
            return Ok(false);
        }
        self.hierarchy = Hierarchy::factorised(discrete)?;
        self.active = ActiveScalars::new(transport.as_deref(), discrete, true)?;
        let mut system =
            SteadySystem::new(self.hierarchy.levels(discrete), Coupled::of(transport, &mut self.active));
        self.continuation.begin_stage(&mut system).map(|()| true)
    }

    /// Collective. Solves to the end, from the state's flow, after the problem's load has changed. Returns the
    /// Krylov iterations and Newton's.
    pub fn solve(&mut self, simulation: &mut Simulation) -> Result<[usize; 2]> {
        let mut system = SteadySystem::new(self.hierarchy.levels(&mut simulation.discrete), None);
        self.continuation =
            Continuation::new(&mut system, self.goal, simulation.state.levels[0].values.clone(), 0.0)?;
        let (step, mut iterations) = (simulation.state.step, [0; 2]);
        loop {
            let outcome = self.advance(simulation);
            simulation.state.step = step;
            iterations = [iterations[0] + simulation.report.krylov_iterations, iterations[1] + 1];
            if outcome.map(|()| std::mem::take(&mut simulation.is_finished))? {
                return Ok(iterations);
            }
        }
    }

    fn failure(&self, discrete: &DiscreteProblem, reason: &str) -> Error {
        let reached = match self.continuation.solved_at {
            Some(added) if discrete.data.law.is_some() || self.active.is_some() => format!(
                "Steady flows were found for as long as {} or more was added to the viscosity{}",
                brief(added),
                if self.active.is_some() { " and to the diffusivity" } else { "" }
            ),
            Some(added) => format!(
                "Steady flows were found down to a viscosity of {}, but not at {}",
                brief(self.goal.viscosity + added),
                brief(self.goal.viscosity)
            ),
            None => format!(
                "Its residual got no lower than {:.1e} of that at rest",
                self.continuation.convergence().residual
            ),
        };
        Error::Solver(format!(
            "no steady state was found: Newton's method did not converge ({reason}). {reached}. The flow may be unsteady: \
             add a [time] table to follow it. If it should be steady, refine the mesh, and check that walls can balance the force."
        ))
    }
}
