//! The time schemes, each written as a backward Euler step with terms from earlier levels.
//!
//! PETSc's own BDF keeps its history to itself and so cannot restart exactly, and its
//! Crank-Nicolson would average the pressure and the continuity equation, which makes both ring.

use crate::solver::{
    problem::LOOSEST,
    state::{LEVELS, State},
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    ImplicitEuler,
    CrankNicolson,
    #[default]
    Bdf2,
}

/// After a step this many times shorter, earlier levels would mostly extrapolate solver error.
const LARGEST_GROWTH: f64 = 10.0;

/// Crank-Nicolson damps none of what a solve leaves.
const LOOSEST_UNDAMPED: f64 = 0.01;

/// Each level that a guess lacks puts it one order of the step further off, and so adds this to the power of a tolerance.
const POWER_PER_LEVEL: f64 = 0.75;
/// No guess tightens a tolerance beyond this, which single precision still reaches.
const TIGHTEST: f64 = 1e-4;

/// One step, from level n to n + 1.
///
/// dv/dt = `rate_factor` (v_(n+1) - v_n) / size - `history_factor` (v_n - v_(n-1))
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub size: f64,
    pub end: f64,
    pub rate_factor: f64,
    pub history_factor: f64,
    /// The new level's share in the terms from velocity to velocity. The old level has the rest.
    pub implicitness: f64,
    /// How many levels give the convecting velocity of a linearly implicit step.
    pub convecting_levels: usize,
    /// How many give the first guess of the velocity and of the pressure.
    pub guess_levels: [usize; 2],
}

impl Step {
    /// With no usable history, each scheme takes an Euler step, whose single error is of second order.
    pub fn new(scheme: Scheme, state: &State, size: f64, end: f64) -> Self {
        let gaps = state.levels.windows(2).map(|pair| pair[0].time - pair[1].time);
        let usable = 1 + gaps.take(LEVELS - 1).take_while(|gap| size <= LARGEST_GROWTH * gap).count();
        let euler = Self {
            size,
            end,
            rate_factor: 1.0,
            history_factor: 0.0,
            implicitness: 1.0,
            convecting_levels: 1,
            guess_levels: [usable, usable.min(2)],
        };
        match scheme {
            Scheme::CrankNicolson if usable > 1 => Self { implicitness: 0.5, convecting_levels: 2, ..euler },
            Scheme::Bdf2 if usable > 1 => {
                let ratio = size / (state.levels[0].time - state.levels[1].time);
                let (rate_factor, history_factor) =
                    ((1.0 + 2.0 * ratio) / (1.0 + ratio), ratio * ratio / (1.0 + ratio) / size);
                Self { rate_factor, history_factor, convecting_levels: 2, ..euler }
            }
            _ => euler,
        }
    }

    /// A first guess from fewer levels is further off, so its residual must be cut by more.
    pub fn tolerance(&self, usual: f64) -> f64 {
        let loosest = if self.implicitness < 1.0 { LOOSEST_UNDAMPED } else { LOOSEST };
        self.tightened(usual.min(loosest))
    }

    /// A `share` of the distance from a full guess to the solution, as one of the distance from this step's.
    pub fn tightened(&self, share: f64) -> f64 {
        share.powf(1.0 + POWER_PER_LEVEL * (LEVELS - self.guess_levels[0]) as f64).max(share.min(TIGHTEST))
    }

    /// The time at which the momentum equation holds, and to which the pressure belongs.
    pub fn balance_time(&self) -> f64 {
        self.end - (1.0 - self.implicitness) * self.size
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::tests::state::history;

    #[test]
    fn bdf2_differentiates_a_parabola_exactly_for_any_ratio_of_steps() {
        let state = history(&[1.0, 0.8, 0.5], |t| t * t);
        for size in [0.01, 0.2, 1.5] {
            let step = Step::new(Scheme::Bdf2, &state, size, 1.0 + size);
            let rate =
                step.rate_factor * (step.end.powi(2) - 1.0) / size - step.history_factor * (1.0 - 0.64);
            assert!((rate - 2.0 * step.end).abs() < 1e-12, "{size}");
        }
    }

    #[test]
    fn a_step_after_a_far_shorter_one_is_euler_s_and_is_solved_more_closely() {
        let [usual, long] = [0.01, 0.5]
            .map(|size| Step::new(Scheme::Bdf2, &history(&[1.0, 0.99, 0.98], |t| t), size, 1.0 + size));
        assert_eq!((long.rate_factor, long.history_factor, long.guess_levels), (1.0, 0.0, [1, 1]));
        assert!(long.tolerance(0.05) < 0.1 * usual.tolerance(0.05));
    }
}
