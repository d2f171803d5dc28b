//! All that a time step depends on. A checkpoint holds exactly this, which makes a restart exact.

use crate::{
    simd::update,
    space::{Fields, Vector},
};
use std::ops::Range;

/// No scheme keeps more time levels.
pub const MAX_LEVELS: usize = 4;

/// The factor by which a coefficient may drift before the preconditioner is tuned again.
const DRIFT: f64 = 1.15;

/// The flow at one time.
#[derive(Clone, Debug)]
pub struct TimeLevel {
    pub time: f64,
    /// Half a step earlier under Crank-Nicolson. NaN for an initial field that has no pressure yet.
    pub pressure_time: f64,
    /// With the reduced pressure.
    pub values: Vec<f64>,
    /// One after the other, each on the velocity's nodes. An entry's number counts on from the flow's.
    pub scalars: Vec<f64>,
}

impl TimeLevel {
    /// The flow, or else the scalars, from the entry `start` on.
    pub fn entries_from(&self, start: usize) -> &[f64] {
        start
            .checked_sub(self.values.len())
            .map_or_else(|| &self.values[start..], |start| &self.scalars[start..])
    }
}

/// A run of equal steps. Times are counted from its start, so that rounding does not add up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct UniformSteps {
    pub first_step: u64,
    pub start_time: f64,
    pub step_size: f64,
}

/// The coefficients that the preconditioner was built for. It is kept while the true ones stay near.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tuning {
    pub mass: f64,
    pub viscosity: f64,
    pub reference_speed: f64,
}

/// The preconditioners that replace a time step's usual one when that stalls, from the cheapest to the surest.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub enum Fallback {
    #[default]
    None,
    /// Multigrid on both fields, for each step's own equations.
    Multigrid,
    Direct,
}

impl Fallback {
    pub const ALL: [Self; 3] = [Self::None, Self::Multigrid, Self::Direct];
}

/// What the steps so far have found out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StepRecord {
    /// The preconditioner that the last one needed.
    pub fallback: Fallback,
    /// The size that its estimate of the error asks of the next; zero if there is none.
    pub next_size: f64,
    /// The factor by which a second or later sweep cut the error, when one was last taken. A first sweep cannot tell.
    pub sweep_rate: f64,
    /// Of [`super::StepReport::residuals`], in any of them.
    pub largest_residual: f64,
    /// Whether the last one changed the flow by far more than single precision's rounding. Its budget was then taken in that
    /// precision, and so is the next step's residual.
    pub is_single: bool,
}

#[derive(Clone, Debug)]
pub struct State {
    pub step: u64,
    /// The newest first.
    pub levels: Vec<TimeLevel>,
    pub uniform_steps: UniformSteps,
    /// The speed in the pressure's weight.
    pub reference_speed: f64,
    pub tuning: Tuning,
    /// The uniform force that held the mean velocity.
    pub driving_force: f64,
    pub record: StepRecord,
    /// The momentum that a split step left unbalanced on the velocity's nodes; or nothing. The next step makes up for it, or the
    /// inexact inverse of the mass matrix would add up to an error of first order.
    pub impulse: Vec<f64>,
    /// How often an adaptive run has refined its mesh.
    pub cycle: u64,
    pub control: Option<ControlState>,
}

impl Tuning {
    pub fn serves(self, wanted: Self) -> bool {
        let near = |have: f64, want: f64| have <= DRIFT * want && want <= DRIFT * have;
        near(self.mass, wanted.mass)
            && near(self.viscosity, wanted.viscosity)
            && near(self.reference_speed, wanted.reference_speed)
    }
}

impl State {
    pub fn time(&self) -> f64 {
        self.levels[0].time
    }

    /// Writes the polynomial through the newest `count` levels, or as many as there are, at `time`.
    /// `clock` gives a level's time; one whose clock is NaN counts only if it stands alone.
    pub fn extrapolate(
        &self,
        count: usize,
        clock: fn(&TimeLevel) -> f64,
        time: f64,
        start: usize,
        target: &mut [f64],
    ) {
        let timed = self.levels.iter().take(count).take_while(|level| !clock(level).is_nan());
        let levels = &self.levels[..timed.count().max(1)];
        let weight = |index: usize| {
            let others = levels.iter().enumerate().filter(|&(other, _)| other != index);
            others.map(|(_, other)| (time - clock(other)) / (clock(&levels[index]) - clock(other))).product()
        };
        self.combine(
            std::array::from_fn(|index| if index < levels.len() { weight(index) } else { 0.0 }),
            start,
            target,
        );
    }

    /// Writes the sum of the levels with these `weights`, from the entry `start` on.
    pub fn combine(&self, weights: [f64; MAX_LEVELS], start: usize, target: &mut [f64]) {
        // A level without weight is not worth reading.
        let [a, b, c, d] = std::array::from_fn(|index| {
            self.levels[if weights[index] == 0.0 { 0 } else { index }].entries_from(start)
        });
        let [first, second, third, fourth] = weights;
        match (third, fourth) {
            (0.0, 0.0) => update(target, (a, b), move |_, (a, b)| first * a + second * b),
            _ => update(target, (a, b, c, d), move |_, (a, b, c, d)| {
                first * a + second * b + third * c + fourth * d
            }),
        }
    }

    /// The time derivative of the polynomial through the newest `count` levels, or as many as there are, at the newest, from the entry `start` on.
    pub fn write_rate(&self, count: usize, start: usize, rate: &mut [f64]) {
        let (newest, older, mut weights) =
            (&self.levels[0], &self.levels[1..count.min(self.levels.len())], [0.0; MAX_LEVELS]);
        for (weight, level) in weights[1..].iter_mut().zip(older) {
            let others = older.iter().filter(|other| other.time != level.time);
            *weight =
                others.map(|other| (newest.time - other.time) / (level.time - other.time)).product::<f64>()
                    / (level.time - newest.time);
        }
        weights[0] = -weights[1..].iter().sum::<f64>();
        self.combine(weights, start, rate);
    }

    /// Velocity and reduced pressure, both at the newest level's time, on some `spans` of the owned nodes of each.
    pub fn write_flow(&self, [spans, of_pressure]: [&[Range<usize>]; 2], flow: &mut Fields<f64>) {
        let (owned, components) = (flow.velocity.owned_count(), flow.velocity.components());
        let count = if self.levels[0].pressure_time < self.time() { 2 } else { 1 };
        for span in spans {
            for component in 0..components {
                let values = &self.levels[0].values[component * owned..][span.clone()];
                flow.velocity.owned_mut(component)[span.clone()].copy_from_slice(values);
            }
        }
        for span in of_pressure {
            let pressure = &mut flow.pressure.owned_mut(0)[span.clone()];
            self.extrapolate(
                count,
                |level| level.pressure_time,
                self.time(),
                components * owned + span.start,
                pressure,
            );
        }
    }
}

/// What a checkpoint keeps of an optimisation.
#[derive(Clone, Debug)]
pub struct ControlState {
    /// `[owned patch][cell][quadrature point]`
    pub values: Vec<Vector>,
    /// The projected gradient's norm at the start.
    pub first_gradient: f64,
}
