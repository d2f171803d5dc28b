//! Solves the linear equations of a step until what is left is acceptable: by sweeps of pressure correction, then by
//! a Krylov iteration on both fields, then by that with stronger preconditioners.

use super::acceptance::{Criterion, StepResidual};
use crate::{
    Error, Result,
    petsc::{Krylov, KrylovSettings, LinearSystem},
    solver::{
        precondition::{Economy, StepPreconditioner},
        problem::{Coupling, Stopping},
        state::Fallback,
        system::DiscreteProblem,
    },
    timing::{self, Activity},
};
use std::ffi::CStr;

/// Each Krylov iteration before a restart keeps two vectors.
pub const RESTART: usize = 20;
/// Beyond so many sweeps, a Krylov iteration around them gains more.
const MAX_SWEEPS: usize = 4;
/// The iteration's progress is judged this often. It must have cut the residual by the first factor to do without a
/// stronger preconditioner, and by the second to go on at all.
const ROUND: usize = 3 * RESTART;
const PROGRESS: [f64; 2] = [0.2, 0.9];
/// Relative to the terms of the equations, a residual this small is round-off.
pub const ROUND_OFF: f64 = 1e-13;
/// Within this factor of round-off's estimate, a solve that stalls has reached it.
const NEAR_ROUND_OFF: f64 = 1e3;
/// A Krylov solve aims at this share of the acceptable residual, since its norm and the error do not fall quite alike.
const AIM: f64 = 0.3;
/// The most that the first Krylov solve after sweeps is asked to gain, before the error is measured again.
const LARGEST_GAIN: f64 = 1e3;
/// The range of the factor by which a further solve cuts the residual. It starts without its Krylov space, so it must gain enough.
const FURTHER_CUT: [f64; 2] = [1e-4, 0.2];
/// Any solve cuts the residual by this, so that it takes at least one iteration.
const LEAST_CUT: f64 = 0.5;

pub struct StepSolver {
    pub preconditioner: StepPreconditioner,
    /// Whether the user has ruled out the coupled iteration.
    must_split: bool,
    max_iterations: usize,
    /// Of PETSc's options.
    prefix: &'static CStr,
    /// Made when a step first needs it.
    krylov: Option<Krylov>,
    /// The scaled residual that the last solve left, and its measure.
    pub remaining: Vec<f64>,
    pub unsolved: StepResidual,
    /// That of the residual which it began with.
    pub first_norm: f64,
    /// Whether sweeps alone led to it.
    is_swept: bool,
    /// As in [`crate::solver::StepRecord`].
    pub sweep_rate: f64,
    /// Sweeps and Krylov iterations, since they were last taken.
    iterations: usize,
    /// What the last solve's correction stands for of the force that holds a mean velocity.
    pub driving_force: f64,
}

impl StepSolver {
    /// Collective.
    pub fn new(discrete: &DiscreteProblem, coupling: Coupling, stopping: Stopping) -> Result<Self> {
        Ok(Self {
            preconditioner: StepPreconditioner::new(discrete, coupling, stopping.tolerance)?,
            must_split: coupling == Coupling::Split,
            max_iterations: stopping.max_iterations,
            prefix: c"",
            krylov: None,
            remaining: vec![0.0; discrete.fixed.space.length()],
            unsolved: StepResidual::default(),
            first_norm: 0.0,
            is_swept: false,
            sweep_rate: 0.0,
            iterations: 0,
            driving_force: 0.0,
        })
    }

    /// Collective. The norm of a scaled residual that is round-off at this `flow`.
    pub fn round_off(&self, discrete: &DiscreteProblem, flow: &[f64]) -> f64 {
        let size = discrete.world().sum(self.preconditioner.row_scale().square_size(flow)).sqrt();
        (ROUND_OFF * size).max(f64::MIN_POSITIVE.sqrt())
    }

    /// Sets [`crate::solver::State::impulse`] for the last solve, of a step of this `size`.
    pub fn write_impulse(&mut self, size: f64, impulse: &mut Vec<f64>) {
        match self.preconditioner.splitting().filter(|_| self.is_swept) {
            Some(splitting) => splitting.write_impulse(&self.remaining, size, impulse),
            None => impulse.clear(),
        }
    }

    /// Takes another `prefix` and limit, and returns the old ones. It gives back the Krylov vectors.
    pub fn switch(&mut self, (prefix, max_iterations): (&'static CStr, usize)) -> (&'static CStr, usize) {
        self.krylov = None;
        (
            std::mem::replace(&mut self.prefix, prefix),
            std::mem::replace(&mut self.max_iterations, max_iterations),
        )
    }

    /// Sweeps and Krylov iterations, and then those of [`StepPreconditioner::take_iterations`].
    pub fn take_iterations(&mut self) -> (usize, [usize; 2]) {
        (std::mem::take(&mut self.iterations), self.preconditioner.take_iterations())
    }

    /// Collective. Judges [`Self::remaining`], which this `change` has left.
    pub fn measure(
        &mut self,
        discrete: &mut DiscreteProblem,
        change: &[f64],
        criterion: &Criterion,
    ) -> Result<StepResidual> {
        self.measure_after(false, discrete, change, criterion)
    }

    fn measure_after(
        &mut self,
        sweeps: bool,
        discrete: &mut DiscreteProblem,
        change: &[f64],
        criterion: &Criterion,
    ) -> Result<StepResidual> {
        let _timer = timing::start(Activity::Diagnostics);
        self.is_swept = sweeps;
        self.unsolved = StepResidual::measure(
            discrete,
            &mut self.preconditioner,
            &self.remaining,
            change,
            criterion,
            sweeps,
        )?;
        Ok(self.unsolved)
    }

    /// Collective. Finds the `correction` whose product with the preconditioner's Jacobian is the `residual`.
    pub fn solve(
        &mut self,
        discrete: &mut DiscreteProblem,
        criterion: &Criterion,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<()> {
        let (norm, first) = (discrete.world().norm(residual), self.iterations);
        self.first_norm = norm;
        if !norm.is_finite() {
            return Err(Error::Solver("the flow blew up: its residual is no longer finite".into()));
        }
        let is_split = self.preconditioner.splitting().is_some();
        if is_split && norm > criterion.floor {
            self.sweep(discrete, criterion, residual, norm, correction)?;
            if self.unsolved.is_acceptable() || self.must_split && self.unsolved.norm.is_finite() {
                return Ok(());
            }
            if self.must_split {
                return Err(Error::Solver("the flow blew up in a split step; remove solver.coupling".into()));
            }
            if self.unsolved.norm < norm {
                self.find_remaining(discrete, residual, correction);
                return self.iterate(
                    discrete,
                    criterion,
                    residual,
                    AIM * self.unsolved.norm / self.unsolved.excess.min(LARGEST_GAIN),
                    first,
                    correction,
                );
            }
        }
        correction.fill(0.0);
        self.remaining.copy_from_slice(residual);
        self.driving_force = 0.0;
        if norm <= criterion.floor {
            return self.measure(discrete, correction, criterion).map(drop);
        }
        self.iterate(discrete, criterion, residual, criterion.reduction * norm, first, correction)
    }

    /// Sweeps for as long as that promises to be enough.
    fn sweep(
        &mut self,
        discrete: &mut DiscreteProblem,
        criterion: &Criterion,
        residual: &[f64],
        mut norm: f64,
        correction: &mut [f64],
    ) -> Result<()> {
        let (mut change, first_norm) = (Vec::new(), norm);
        let mut economy = Economy { is_rough: true, follows_convection: criterion.is_damped };
        for done in 1..=MAX_SWEEPS {
            let splitting = self.preconditioner.splitting().expect("the step is split");
            let was_rough = economy.is_rough && splitting.is_in_closed_box();
            economy.is_rough = done == 1 || done == 2 && !self.unsolved.is_divergent;
            // Such a sweep turns the divergence that the rough ones have left into momentum, and so shows no rate. BDF3 needs the caution.
            let is_first_exact = was_rough && !economy.is_rough && criterion.is_damped;
            if done == 1 {
                splitting.sweep(&discrete.fixed, (residual, norm), economy, correction)?;
            } else {
                change.resize(residual.len(), 0.0);
                splitting.sweep(
                    &discrete.fixed,
                    (&self.remaining, self.unsolved.norm),
                    economy,
                    &mut change,
                )?;
                correction.iter_mut().zip(&change).for_each(|(total, change)| *total += change);
                norm = self.unsolved.norm;
            }
            self.driving_force = splitting.find_remaining(
                &discrete.fixed,
                (residual, first_norm),
                correction,
                &mut self.remaining,
            );
            self.iterations += 1;
            let (last, plain) = (self.unsolved, self.measure_after(true, discrete, correction, criterion)?);
            if done > 1 && !is_first_exact {
                self.sweep_rate = plain.rate_since(&last);
            }
            self.unsolved = plain.after_sweeps(done, self.sweep_rate);
            let (unsolved, rate) = (self.unsolved, plain.norm / norm);
            let is_promising =
                is_first_exact || unsolved.excess * rate.powi((MAX_SWEEPS - done) as i32) < 1.0;
            if unsolved.is_acceptable() || !(is_promising || self.must_split && rate < 1.0) {
                break;
            }
        }
        Ok(())
    }

    fn find_remaining(&mut self, discrete: &mut DiscreteProblem, residual: &[f64], correction: &[f64]) {
        let (_timer, preconditioner) = (timing::start(Activity::Operator), &self.preconditioner);
        self.driving_force = discrete.multiply(
            preconditioner.jacobian,
            preconditioner.row_scale(),
            correction,
            &mut self.remaining,
        );
        self.remaining.iter_mut().zip(residual).for_each(|(rest, whole)| *rest = whole - *rest);
    }

    /// Goes on from the `correction` so far, first to a residual of `wanted`. The solve began at iteration `first`.
    fn iterate(
        &mut self,
        discrete: &mut DiscreteProblem,
        criterion: &Criterion,
        residual: &[f64],
        mut wanted: f64,
        first: usize,
        correction: &mut [f64],
    ) -> Result<()> {
        let (mut norm, mut criterion) = (discrete.world().norm(&self.remaining), criterion.for_iteration());
        loop {
            let budget = self.max_iterations.saturating_sub(self.iterations - first);
            if budget == 0 {
                return Err(self.failure(
                    discrete,
                    first,
                    if self.prefix.is_empty() { "at solver.max_iterations" } else { "the limit" },
                ));
            }
            let has_converged =
                self.round(discrete, norm, wanted.max(criterion.floor / 2.0), budget.min(ROUND), correction)?;
            self.find_remaining(discrete, residual, correction);
            criterion.floor = criterion.floor.max(self.round_off(discrete, correction));
            let (plain, taken) = (self.measure(discrete, correction, &criterion)?, self.iterations - first);
            let unsolved = plain.after_krylov(taken);
            let rate = unsolved.norm / std::mem::replace(&mut norm, unsolved.norm);
            let has_stalled = rate >= PROGRESS[1] || rate.is_nan();
            if unsolved.is_acceptable() && (has_converged || norm <= wanted)
                || plain.is_acceptable() && (has_stalled || taken >= self.max_iterations)
                || has_stalled && norm <= NEAR_ROUND_OFF * criterion.floor
            {
                self.unsolved.excess = plain.excess.min(1.0);
                return Ok(());
            }
            if has_converged {
                // What is left by now is slow to go, and each new solve must find it again.
                wanted = norm * (AIM / unsolved.excess).clamp(FURTHER_CUT[0], FURTHER_CUT[1]);
            }
            match self.preconditioner.next_fallback(discrete) {
                Some(fallback) if has_stalled || !has_converged && rate > PROGRESS[0] => {
                    self.preconditioner.set_fallback(discrete, fallback)?;
                    self.preconditioner.linearize(discrete, self.preconditioner.jacobian)?;
                }
                None if has_stalled => return Err(self.failure(discrete, first, "it stalled")),
                _ => {}
            }
        }
    }

    /// One Krylov solve for the remaining residual, which has this `norm`. Returns whether it reached the `wanted` one.
    fn round(
        &mut self,
        discrete: &mut DiscreteProblem,
        norm: f64,
        wanted: f64,
        iterations: usize,
        correction: &mut [f64],
    ) -> Result<bool> {
        let krylov = match &mut self.krylov {
            Some(krylov) => krylov,
            empty => {
                let settings = KrylovSettings { tolerance: 0.0, max_iterations: ROUND, restart: RESTART };
                empty.insert(Krylov::new(correction.len(), self.prefix, settings)?)
            }
        };
        krylov.set_limits(wanted.min(LEAST_CUT * norm), iterations)?;
        krylov.rhs().write(|rhs| rhs.copy_from_slice(&self.remaining))?;
        let world = discrete.world();
        krylov.solve(&mut CoupledSystem { discrete, preconditioner: &mut self.preconditioner })?.read(
            |change| {
                // A preconditioner that broke down must not spoil what the next one starts from.
                if world.norm(change).is_finite() {
                    correction.iter_mut().zip(change).for_each(|(total, change)| *total += change);
                }
            },
        )?;
        let report = krylov.report()?;
        self.iterations += report.krylov_iterations.max(1);
        Ok(report.failure.is_none())
    }

    fn failure(&self, discrete: &DiscreteProblem, first: usize, why: &str) -> Error {
        let equation =
            if self.unsolved.errors[0] >= self.unsolved.errors[1] { "momentum" } else { "continuity" };
        let means = match self.preconditioner.fallback {
            Fallback::None => "",
            Fallback::Multigrid => ", even with a preconditioner for both fields together",
            Fallback::Direct => ", even with a factorisation",
        };
        let mut magnitudes = self.remaining.clone();
        let (velocity, pressure) = magnitudes.split_at_mut(discrete.fixed.space.velocity_length());
        if discrete.fixed.space.is_equal_order() {
            velocity.iter_mut().zip(&*pressure).for_each(|(row, other)| *row = row.hypot(*other));
        }
        Error::Solver(format!(
            "the solve did not converge in {} iterations ({why}){means}. Most is left of {equation}, near {}",
            self.iterations - first,
            crate::mesh::describe_point(
                discrete.fixed.fastest(&magnitudes).1,
                discrete.fixed.space.dimension()
            )
        ))
    }
}

/// The preconditioner's Jacobian, with scaled rows.
pub struct CoupledSystem<'a> {
    pub discrete: &'a mut DiscreteProblem,
    pub preconditioner: &'a mut StepPreconditioner,
}

impl LinearSystem for CoupledSystem<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        let _timer = timing::start(Activity::Operator);
        self.discrete.multiply(self.preconditioner.jacobian, self.preconditioner.row_scale(), input, output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.preconditioner.apply(self.discrete, residual, correction)
    }
}
