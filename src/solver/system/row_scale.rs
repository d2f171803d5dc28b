//! The factors that make all rows of the equations comparable.

use crate::{
    parallel::World,
    simd::{sum_over, update},
};

/// A factor for the equations of each node. With it every residual is the root of a power, times the `gain`,
/// so that one norm weighs momentum and continuity alike, in any units.
#[derive(Clone, Default)]
pub struct RowScale {
    pub velocity: Vec<f64>,
    pub pressure: Vec<f64>,
    /// It brings the diagonal near 1, which is that of the constrained rows.
    pub gain: f64,
}

impl RowScale {
    /// Collective. From the inverse roots of the diagonal's estimates.
    pub fn new(world: World, mut velocity: Vec<f64>, mut pressure: Vec<f64>) -> Self {
        let mut totals = [velocity.iter().sum(), velocity.len() as f64];
        world.sum_each(&mut totals);
        let gain = (totals[0] / totals[1]).log2().round().exp2();
        velocity.iter_mut().chain(&mut pressure).for_each(|factor| *factor *= gain);
        Self { velocity, pressure, gain }
    }

    /// The estimate of the diagonal in a scaled row with this `factor`.
    pub fn diagonal(&self, factor: f64) -> f64 {
        self.gain * self.gain / factor
    }

    /// One for each entry of a vector of the given length.
    pub fn factors(&self, length: usize) -> impl Iterator<Item = &f64> {
        self.velocity.iter().cycle().take(length - self.pressure.len()).chain(&self.pressure)
    }

    /// The square norm of the diagonal's product with a `flow`, on this rank, to within a small factor.
    pub fn square_size(&self, flow: &[f64]) -> f64 {
        const SAMPLED: usize = 61;
        let (velocity, pressure) = flow.split_at(flow.len() - self.pressure.len());
        let fields = velocity
            .chunks(self.velocity.len().max(1))
            .map(|values| (values, &self.velocity))
            .chain([(pressure, &self.pressure)]);
        let terms = fields
            .flat_map(|(values, scale)| values.iter().step_by(SAMPLED).zip(scale.iter().step_by(SAMPLED)));
        SAMPLED as f64 * terms.map(|(value, scale)| (value * self.diagonal(*scale)).powi(2)).sum::<f64>()
    }

    /// The equations of a scaled `residual`, less a `factor` times the momentum's `known` part, tested with a `flow`, on this rank.
    pub fn tested(&self, residual: &[f64], (factor, known): (f64, &[f64]), flow: &[f64]) -> f64 {
        let (velocities, nodes) = (flow.len() - self.pressure.len(), self.velocity.len().max(1));
        let fields = (0..velocities)
            .step_by(nodes)
            .map(|start| (start, &self.velocity))
            .chain([(velocities, &self.pressure)]);
        fields
            .map(|(start, scales)| {
                let (rows, values) = (&residual[start..], &flow[start..]);
                match known.get(start..).filter(|known| !known.is_empty()) {
                    Some(known) => sum_over([rows, values, scales, known], |[row, value, scale, part]| {
                        (row / scale - factor * part) * value
                    }),
                    None => sum_over([rows, values, scales], |[row, value, scale]| row / scale * value),
                }
            })
            .sum()
    }

    /// The `rows` of a scaled `residual`, without their factors.
    pub fn remove(&self, residual: &[f64], rows: &mut [f64]) {
        let (momentum, continuity) = rows.split_at_mut(residual.len() - self.pressure.len());
        let (nodes, last) = (self.velocity.len().max(1), &residual[momentum.len()..]);
        let components =
            momentum.chunks_mut(nodes).zip(residual.chunks(nodes)).map(|pair| (pair, &self.velocity));
        for ((rows, scaled), factors) in components.chain([((continuity, last), &self.pressure)]) {
            update(rows, (scaled, &factors[..]), |_, (row, factor)| row / factor);
        }
    }

    pub fn apply(&self, residual: &mut [f64]) {
        let (momentum, continuity) = residual.split_at_mut(residual.len() - self.pressure.len());
        let components = momentum.chunks_mut(self.velocity.len().max(1)).map(|rows| (rows, &self.velocity));
        for (rows, factors) in components.chain([(continuity, &self.pressure)]) {
            update(rows, (&factors[..],), |row, (factor,)| row * factor);
        }
    }
}
