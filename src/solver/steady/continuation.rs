//! Newton's method on one level, led to the problem's viscosity from a higher one. The same amount is added to the
//! diffusivity of scalars that act on the flow, so a buoyant flow is led up to its Rayleigh number.
//!
//! A *stage* is Newton's iteration at one viscosity. The ratio from one stage to the next grows
//! while they converge quickly, and shrinks when one fails.

use super::system::SteadySystem;
use crate::{
    Result,
    petsc::Newton,
    solver::{simulation::Convergence, system::DiscreteProblem},
};

/// A stage that needs more has started too far from its solution.
const MAX_ITERATIONS_IN_A_STAGE: usize = 15;
/// Newton's method has stalled if three iterations together do not cut the residual by this.
const LEAST_PROGRESS: f64 = 0.6;
/// Both for a viscosity of the shear rate, whose iteration is slow until each point is near its own rate.
const OF_SHEAR_LAW: (usize, f64) = (30, 0.85);
/// A stage that only leads to another cuts its residual by this. Of the residual at rest, it counts no more of its first than
/// the second share, and needs no less than the third.
const PASSING_TOLERANCE: f64 = 0.02;
const PASSING_START: f64 = 0.01;
const PASSING_FLOOR: f64 = 1e-10;
/// Of the residual at rest. Below it, another viscosity would not help.
const ROUND_OFF: f64 = 1e-12;
/// How often the viscosity is raised in search of a first solution.
const MAX_RETREATS: usize = 10;
/// The range of a linear solve's tolerance: Newton's step keeps its direction, and no digits are found that it would lose.
const FORCING: [f64; 2] = [1e-5, 0.03];
/// Linear equations need only one solve.
const LINEAR_FORCING: f64 = 1e-10;
/// The ratio of viscosities from stage to stage: at first, and at most. It grows after a stage of so few iterations.
const FIRST_RATIO: f64 = 3.0;
const LARGEST_RATIO: f64 = 10.0;
const QUICK_STAGE: usize = 3;
/// The ratio at which a level gives up: the finest, and a coarser one, which hands over to a finer one.
const LEAST_RATIO: [f64; 2] = [1.03, 1.3];
/// A last stage that is smaller than this share of the others is not worth its iterations.
const SLIVER: f64 = 0.1;

/// How far a level is taken.
#[derive(Clone, Copy)]
pub struct Goal {
    /// On the finest level.
    pub tolerance: Option<f64>,
    /// The problem's own mean viscosity, or the diffusivity of a scalar that acts on the flow if that is less.
    pub viscosity: f64,
}

impl Goal {
    pub fn new(discrete: &DiscreteProblem, tolerance: f64) -> Self {
        let diffusivities = discrete
            .fixed
            .problem
            .active_scalars()
            .map(|index| discrete.data.scalars[index].mean_diffusivity);
        Self {
            tolerance: Some(tolerance),
            viscosity: diffusivities.fold(discrete.least_viscosity(), f64::min),
        }
    }
}

pub struct Continuation {
    goal: Goal,
    pub iterate: Vec<f64>,
    /// The last solution, or else the first guess.
    pub anchor: Vec<f64>,
    /// What was added to the viscosity of the last solution, if there is one.
    pub solved_at: Option<f64>,
    pub added: f64,
    ratio: f64,
    retreats: usize,
    /// The residual's norm for the fluid at rest, and after each of the stage's iterations.
    rest_norm: f64,
    norms: Vec<f64>,
}

pub enum Progress {
    Continuing,
    Solved,
    /// With the reason.
    Stuck(String),
}

impl Continuation {
    /// Collective. Starts from `guess`, with viscosity `added`.
    pub fn new(system: &mut SteadySystem, goal: Goal, mut guess: Vec<f64>, added: f64) -> Result<Self> {
        system.impose(&mut guess);
        let mut new = Self {
            goal,
            anchor: guess.clone(),
            iterate: guess,
            solved_at: None,
            added,
            ratio: FIRST_RATIO,
            retreats: 0,
            rest_norm: 0.0,
            norms: Vec::new(),
        };
        new.begin_stage(system)?;
        Ok(new)
    }

    /// Collective. From the iterate, at the present viscosity.
    pub fn begin_stage(&mut self, system: &mut SteadySystem) -> Result<()> {
        let discrete = &mut *system.levels.discrete;
        discrete.add_viscosity(self.added)?;
        discrete.data.equations.reference_speed = reference_speed(discrete, &self.iterate);
        system.begin_stage(&self.iterate)?;
        let rest = system.rest();
        // The iterate comes last, because a residual leaves the force that holds a mean velocity.
        let rest_norm = system.residual_norm(&rest);
        self.norms = vec![system.residual_norm(&self.iterate)];
        self.rest_norm = match rest_norm {
            norm if norm > 0.0 => norm,
            _ => self.rest_norm.max(self.norms[0]),
        };
        Ok(())
    }

    fn norm(&self) -> f64 {
        self.norms[self.norms.len() - 1]
    }

    pub fn convergence(&self) -> Convergence {
        Convergence {
            residual: if self.norm() == 0.0 { 0.0 } else { self.norm() / self.rest_norm },
            added_viscosity: self.added,
        }
    }

    /// The norm at which this stage ends.
    fn wanted_norm(&self) -> f64 {
        match self.goal.tolerance {
            Some(tolerance) if self.added == 0.0 => tolerance * self.rest_norm,
            _ => (PASSING_TOLERANCE * self.norms[0].min(PASSING_START * self.rest_norm))
                .max(PASSING_FLOOR * self.rest_norm),
        }
    }

    pub fn is_solved(&self) -> bool {
        self.added == 0.0 && self.norm() <= self.wanted_norm()
    }

    /// The factor for the next linear solve: as close as Newton's step deserves, and no closer than
    /// the stage needs (after Eisenstat and Walker, 1996).
    fn forcing(&self, is_nonlinear: bool) -> f64 {
        let deserved = match self.norms[..] {
            _ if !is_nonlinear => LINEAR_FORCING,
            [.., before, now] => (now / before).powi(2).clamp(FORCING[0], FORCING[1]),
            _ => FORCING[1],
        };
        deserved.max(0.5 * self.wanted_norm() / self.norm()).min(0.5)
    }

    /// Collective. Takes one of Newton's steps. Returns its Krylov iterations too.
    pub fn advance(&mut self, system: &mut SteadySystem, newton: &mut Newton) -> Result<(Progress, usize)> {
        let is_nonlinear = !system.levels.discrete.fixed.problem.is_linear();
        let (has_shear_law, mut krylov_iterations) =
            (system.levels.discrete.fixed.problem.has_shear_law(), 0);
        if self.norm() > self.wanted_norm() || self.norm().is_nan() {
            newton.state().write(|state| state.copy_from_slice(&self.iterate))?;
            let iteration = newton.iterate(system, self.forcing(is_nonlinear))?;
            krylov_iterations = iteration.krylov_iterations;
            if let Err(reason) = iteration.outcome.and_then(|norm| self.accept(norm, has_shear_law)) {
                let reason = system.fault.take().map_or(reason, |fault| fault.to_string());
                return Ok((self.retreat(system, reason)?, krylov_iterations));
            }
            newton.state().read(|state| self.iterate.copy_from_slice(state))?;
            system.levels.discrete.fixed.center_pressure(&mut self.iterate[..system.flow_length()]);
            if system.refresh(&self.iterate)? {
                self.norms.pop();
                self.norms.push(system.residual_norm(&self.iterate));
            }
        }
        let progress =
            if self.norm() <= self.wanted_norm() { self.press_on(system)? } else { Progress::Continuing };
        Ok((progress, krylov_iterations))
    }

    fn accept(&mut self, norm: f64, has_shear_law: bool) -> std::result::Result<(), String> {
        let (most, least_progress) =
            if has_shear_law { OF_SHEAR_LAW } else { (MAX_ITERATIONS_IN_A_STAGE, LEAST_PROGRESS) };
        let has_stalled = self.norms.len() > most
            || matches!(self.norms[..], [.., earlier, _, _] if norm > least_progress * earlier);
        if has_stalled && norm > self.wanted_norm() {
            return Err("the residual stopped falling".into());
        }
        self.norms.push(norm);
        Ok(())
    }

    /// After a stage has converged.
    fn press_on(&mut self, system: &mut SteadySystem) -> Result<Progress> {
        if self.added == 0.0 {
            // The stabilization's reference speed may follow the solution; then the two must agree.
            let discrete = &*system.levels.discrete;
            if self.goal.tolerance.is_some()
                && reference_speed(discrete, &self.iterate) != discrete.data.equations.reference_speed
            {
                self.anchor.copy_from_slice(&self.iterate);
                self.begin_stage(system)?;
            }
            return Ok(if self.is_solved() { Progress::Solved } else { Progress::Continuing });
        }
        if self.solved_at.is_some() && self.norms.len() <= 1 + QUICK_STAGE {
            self.ratio = (self.ratio * self.ratio.sqrt()).min(LARGEST_RATIO);
        }
        self.anchor.copy_from_slice(&self.iterate);
        self.solved_at = Some(self.added);
        self.lower_from(self.added);
        self.begin_stage(system).map(|()| Progress::Continuing)
    }

    fn lower_from(&mut self, added: f64) {
        let viscosity = self.goal.viscosity;
        self.added = (viscosity + added) / self.ratio - viscosity;
        if self.added < SLIVER * (self.ratio - 1.0).min(1.0) * viscosity {
            self.added = 0.0;
        }
    }

    /// After a stage has failed.
    fn retreat(&mut self, system: &mut SteadySystem, reason: String) -> Result<Progress> {
        let (viscosity, discrete) = (self.goal.viscosity, &*system.levels.discrete);
        let least_ratio = LEAST_RATIO[usize::from(self.goal.tolerance.is_none())];
        if discrete.fixed.problem.is_linear() || self.norm() < ROUND_OFF * self.rest_norm {
            return Ok(Progress::Stuck(reason));
        }
        match self.solved_at {
            Some(solved) => {
                self.ratio = self.ratio.min((viscosity + solved) / (viscosity + self.added)).sqrt();
                if self.ratio < least_ratio {
                    return Ok(Progress::Stuck(reason));
                }
                self.lower_from(solved);
            }
            None if self.retreats < MAX_RETREATS => {
                self.retreats += 1;
                self.added = (viscosity + self.added) * FIRST_RATIO - viscosity;
            }
            None => return Ok(Progress::Stuck(reason)),
        }
        self.iterate.copy_from_slice(&self.anchor);
        self.begin_stage(system).map(|()| Progress::Continuing)
    }
}

/// Collective. As a run in time would find it once it has settled on `flow`.
fn reference_speed(discrete: &DiscreteProblem, flow: &[f64]) -> f64 {
    let (prescribed, own) =
        (discrete.world().max(discrete.data.boundary.peak()), discrete.natural_speed(flow));
    if discrete.is_nonlinear() && discrete.data.given_speed.is_none() {
        prescribed.max(own / 2.0)
    } else {
        discrete.natural_speed(&vec![0.0; flow.len()])
    }
}
