//! The time schemes, each written as a backward Euler step with terms from earlier levels.
//!
//! PETSc's own BDF keeps its history to itself and so cannot restart exactly, and its
//! Crank-Nicolson would average the pressure and the continuity equation, which makes both ring.

use crate::{
    parallel::Ghosted,
    simd::{Real, update},
    solver::{problem::LOOSEST, state::State},
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    ImplicitEuler,
    CrankNicolson,
    #[default]
    Bdf2,
    Bdf3,
}

impl Scheme {
    pub fn order(self) -> usize {
        match self {
            Self::ImplicitEuler => 1,
            Self::CrankNicolson | Self::Bdf2 => 2,
            Self::Bdf3 => 3,
        }
    }

    /// How many time levels are kept. With one more than the order, the first guess is off by no more than the scheme's own error,
    /// so a loose solve keeps that order.
    pub fn levels(self) -> usize {
        self.order().max(2) + 1
    }

    /// BDF3 amplifies a wave that turns by about a radian in a step. Up to this CFL number the stabilization damps such waves faster.
    pub fn largest_stable_cfl(self) -> f64 {
        if self == Self::Bdf3 { 1.5 } else { f64::INFINITY }
    }

    /// [`Step::rate_factor`], once all steps are equal.
    pub fn rate_factor(self) -> f64 {
        if self == Self::CrankNicolson { 1.0 } else { (1..=self.order()).map(|term| 1.0 / term as f64).sum() }
    }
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
/// dv/dt = `rate_factor` (v_(n+1) - v_n) / size - the sum over k of `history_factors[k]` (v_(n-k) - v_(n-k-1))
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub scheme: Scheme,
    pub size: f64,
    pub end: f64,
    pub rate_factor: f64,
    pub history_factors: [f64; 2],
    /// The new level's share in the terms from velocity to velocity. The old level has the rest.
    pub implicitness: f64,
    /// How many levels give the convecting velocity of a linearly implicit step.
    pub convecting_levels: usize,
    /// How many give the first guess of the velocity and of the pressure.
    pub guess_levels: [usize; 2],
}

impl Step {
    /// With too little usable history, a scheme takes a step of lower order.
    pub fn new(scheme: Scheme, state: &State, size: f64, end: f64) -> Self {
        let gap = |index: usize| state.levels[index].time - state.levels[index + 1].time;
        let gaps = (0..state.levels.len().min(scheme.levels()) - 1).map(gap);
        let usable = 1 + gaps.take_while(|gap| size <= LARGEST_GROWTH * gap).count();
        let order = scheme.order().min(usable);
        let euler = Self {
            scheme,
            size,
            end,
            rate_factor: 1.0,
            history_factors: [0.0; 2],
            implicitness: 1.0,
            convecting_levels: order,
            guess_levels: [usable, usable.min(scheme.levels() - 1)],
        };
        if order == 1 {
            return euler;
        }
        if scheme == Scheme::CrankNicolson {
            return Self { implicitness: 0.5, ..euler };
        }
        // Newton's form of the polynomial through the levels. With the slopes s0, s1 and s2 of the newest intervals, its
        // derivative is s0 + first (s0 - s1) - second (s1 - s2).
        let mut first = size / (size + gap(0));
        let mut history_factors = [first / gap(0), 0.0];
        if order == 3 {
            let share = size / (size + gap(0) + gap(1));
            let second = share * (size + gap(0)) / (gap(0) + gap(1));
            first += share;
            history_factors = [(first + second) / gap(0), -second / gap(1)];
        }
        Self { rate_factor: 1.0 + first, history_factors, ..euler }
    }

    /// Whether it is Euler's, whose single error is of second order, in a scheme of higher order than that.
    pub fn needs_extrapolation(&self) -> bool {
        self.guess_levels[0] == 1 && self.scheme.order() > 2
    }

    /// A first guess from fewer levels is further off, so its residual must be cut by more.
    pub fn tolerance(&self, usual: f64) -> f64 {
        let loosest = if self.implicitness < 1.0 { LOOSEST_UNDAMPED } else { LOOSEST };
        self.tightened(usual.min(loosest))
    }

    /// A `share` of the distance from a full guess to the solution, as one of the distance from this step's.
    pub fn tightened(&self, share: f64) -> f64 {
        share
            .powf(1.0 + POWER_PER_LEVEL * (self.scheme.levels() - self.guess_levels[0]) as f64)
            .max(share.min(TIGHTEST))
    }

    /// Sets the time derivative of the state's entries from the `first` on, times a `factor`, from the new level's `values`. If they `are_rates`, one of PETSc's
    /// integrators has found it.
    pub fn write_rate<T: Real>(
        self,
        (state, first): (&State, usize),
        factor: f64,
        (values, are_rates): (&[f64], bool),
        rates: &mut Ghosted<T>,
    ) {
        let ([recent, earlier], own) =
            (self.history_factors.map(|part| factor * part), factor * self.rate_factor);
        let (own, lag) = if are_rates { (own, 0.0) } else { (own / self.size, 1.0) };
        // A level without weight is not worth reading, and may not exist.
        let indices = [0, usize::from(recent != 0.0), if earlier == 0.0 { 0 } else { 2 }];
        for axis in 0..rates.components() {
            let start = axis * rates.owned_count();
            let [old, older, oldest] = indices.map(|index| state.levels[index].entries_from(first + start));
            update(
                rates.owned_mut(axis),
                (&values[start..], old, older, oldest),
                move |_, (value, old, older, oldest)| {
                    T::of(own * (value - lag * old) - (recent * (old - older) + earlier * (older - oldest)))
                },
            );
        }
    }

    /// Sets the `target` to the values at [`Self::balance_time`], from the new level's and the old one's.
    pub fn write_balanced(&self, [new, old]: [&[f64]; 2], target: &mut [f64]) {
        let share = self.implicitness;
        if share == 1.0 {
            target.copy_from_slice(new)
        } else {
            update(target, (new, old), move |_, (new, old)| share * new + (1.0 - share) * old)
        }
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
    fn bdf_differentiates_a_polynomial_of_its_order_exactly_for_any_ratio_of_steps() {
        for (scheme, degree) in [(Scheme::ImplicitEuler, 1), (Scheme::Bdf2, 2), (Scheme::Bdf3, 3)] {
            let (times, power) = ([1.0, 0.8, 0.5, 0.1], |t: f64| t.powi(degree));
            for size in [0.01, 0.2, 1.5] {
                let step = Step::new(scheme, &history(&times, power), size, 1.0 + size);
                let earlier =
                    [0, 1].map(|k| step.history_factors[k] * (power(times[k]) - power(times[k + 1])));
                let rate = step.rate_factor * (power(step.end) - 1.0) / size - earlier[0] - earlier[1];
                let exact = f64::from(degree) * step.end.powi(degree - 1);
                assert!((rate - exact).abs() < 1e-12, "{scheme:?}, {size}");
            }
            let uniform = Step::new(scheme, &history(&[3.0, 2.0, 1.0], power), 1.0, 4.0);
            assert!((uniform.rate_factor - scheme.rate_factor()).abs() < 1e-15);
        }
    }

    #[test]
    fn a_step_after_a_far_shorter_one_is_euler_s_and_is_solved_more_closely() {
        let [usual, long] = [0.01, 0.5]
            .map(|size| Step::new(Scheme::Bdf2, &history(&[1.0, 0.99, 0.98], |t| t), size, 1.0 + size));
        assert_eq!((long.rate_factor, long.history_factors, long.guess_levels), (1.0, [0.0; 2], [1, 1]));
        assert!(long.tolerance(0.05) < 0.1 * usual.tolerance(0.05));
    }
}
