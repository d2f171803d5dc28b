//! The check that a step's flow has felt the right buoyancy.
//!
//! The flow is solved with extrapolated scalars, which keeps the scheme's order. That is unstable once a gravity wave turns by about
//! a radian in a step. The check sees this, and the step is then repeated with better scalars, relaxed by Aitken's method
//! (Irons and Tuck, 1969).

use super::scheme::Step;
use crate::{
    Error, Result,
    simd::{sum_over, update},
    solver::simulation::Simulation,
};

/// The wrong buoyancy may move the fluid by this share of the distance from the step's guess to its solution, of which the time
/// scheme's own error is 2 / 11. BDF3 damps less, and takes the second.
const SHARES_OF_CHANGE: [f64; 2] = [0.3, 0.1];
/// Or by this share of the peak speed, for each node that the flow passes; or by what this share of the scalars' size does.
const NEGLIGIBLE: f64 = 1e-7;
const ROUND_OFF: f64 = 1e-13;
const MAX_REPEATS: usize = 30;

#[derive(Default)]
pub struct BuoyancyCheck {
    /// What the buoyant scalars that the flow saw have lacked, in this try and in the last.
    lacks: [Vec<f64>; 2],
    relaxation: f64,
    pub repeats: usize,
    distance: Vec<f64>,
}

impl BuoyancyCheck {
    /// Collective. Whether the flow and the scalars in the simulation's scratch agree. If not, the flow is shown better ones.
    pub fn holds(&mut self, simulation: &mut Simulation, step: &Step) -> Result<bool> {
        let Simulation { discrete, state, scratch: flow, scalar_scratch, report, .. } = simulation;
        let (fixed, owned) = (&discrete.fixed, discrete.fixed.positions.len());
        let buoyant = || fixed.problem.scalars.iter().enumerate().filter(|(_, scalar)| scalar.is_buoyant());
        self.lacks.swap(0, 1);
        self.lacks.iter_mut().for_each(|lacks| lacks.resize(buoyant().count() * owned, 0.0));
        // The squares of the lack and of the whole, and the two products of Aitken's method, all as accelerations.
        let (mut sums, [lacks, earlier]) = ([0.0; 4], &mut self.lacks);
        for (place, (index, scalar)) in buoyant().enumerate() {
            let (range, weight) =
                (discrete.scalar_range(index), scalar.buoyancy.norm_squared() / fixed.volume);
            let (lack, before) = (&mut lacks[place * owned..][..owned], &earlier[place * owned..][..owned]);
            let (seen, masses) = (discrete.data.scalars[index].field.owned(0), &*fixed.node_masses);
            step.write_balanced([&scalar_scratch[range.clone()], &state.levels[0].scalars[range]], lack);
            update(lack, (seen,), |value, (seen,)| value - seen);
            sums[0] += weight * sum_over([lack, masses], |[lack, mass]| mass * lack * lack);
            sums[1] += weight * sum_over([seen, masses], |[seen, mass]| mass * seen * seen);
            if self.repeats > 0 {
                sums[2] += weight
                    * sum_over([lack, before, masses], |[now, before, mass]| mass * before * (now - before));
                sums[3] += weight
                    * sum_over([lack, before, masses], |[now, before, mass]| mass * (now - before).powi(2));
            }
        }
        fixed.world().sum_each(&mut sums);
        let inertia = discrete.data.response_rate.unwrap_or(1.0 / step.size);
        let (error, diagnostics) = (sums[0].sqrt() / inertia, &report.diagnostics);
        let negligible = NEGLIGIBLE * diagnostics.max_speed * (step.size * diagnostics.cfl_rate).min(1.0);
        if error <= negligible + ROUND_OFF * sums[1].sqrt() / inertia {
            return Ok(true);
        }
        self.distance.resize(fixed.space.velocity_length(), 0.0);
        state.extrapolate(step.guess_levels[0], |level| level.time, step.end, 0, &mut self.distance);
        update(&mut self.distance, (&flow[..],), |guess, (value,)| guess - value);
        if error <= SHARES_OF_CHANGE[usize::from(step.scheme.order() > 2)] * fixed.rms_speed(&self.distance) {
            return Ok(true);
        } else if self.repeats == MAX_REPEATS {
            return Err(Error::Solver("the flow and its buoyancy did not settle, because the step is too long for the gravity waves".into()));
        }
        self.relaxation =
            if self.repeats > 0 && sums[3] > 0.0 { -self.relaxation * sums[2] / sums[3] } else { 1.0 };
        self.repeats += 1;
        for (place, (index, _)) in buoyant().enumerate() {
            let (seen, relaxation) = (discrete.data.scalars[index].field.owned_mut(0), self.relaxation);
            update(seen, (&lacks[place * owned..],), move |seen, (lack,)| seen + relaxation * lack);
        }
        Ok(false)
    }
}
