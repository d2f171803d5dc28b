//! A scalar's equations as PETSc sees them: each row scaled, and those of prescribed nodes replaced.

use super::system::ScalarSystem;
use crate::{physics::ScalarEquation, simd::update, solver::system::DiscreteProblem};

pub struct ScalarRows {
    pub index: usize,
    pub equation: ScalarEquation,
    /// A factor for each row, and an estimate of the diagonal that it gives.
    pub scale: Vec<f64>,
    pub diagonal: Vec<f64>,
    /// For each region in which only differences are determined: the mean to keep, and the rate of a uniform source that does.
    pub held_means: Vec<Option<[f64; 2]>>,
}

impl ScalarRows {
    /// Collective. Finishes the `rows` of the terms at these `values`, or for this change of them.
    pub fn finish(
        &self,
        (system, discrete): (&ScalarSystem, &DiscreteProblem),
        values: &[f64],
        is_change: bool,
        rows: &mut [f64],
    ) {
        if self.held_means.iter().any(Option::is_some) {
            let volumes = &*discrete.fixed.node_volumes;
            let integrals = system.regions.sums([values, volumes], |[value, volume]| value * volume);
            for (region, nodes) in system.regions.runs() {
                let Some([mean, rate]) = self.held_means[region] else { continue };
                let excess =
                    integrals[region] / system.region_volumes[region] - if is_change { 0.0 } else { mean };
                nodes.for_each(|node| rows[node] += rate * excess * volumes[node]);
            }
        }
        update(rows, (&self.scale[..],), |row, (factor,)| row * factor);
        for (node, given) in discrete.data.scalars[self.index].values() {
            rows[node] = values[node] - if is_change { 0.0 } else { given };
        }
    }

    /// Collective. The product of the equation's terms with a `change`.
    pub fn multiply(
        &self,
        system: &mut ScalarSystem,
        discrete: &DiscreteProblem,
        change: &[f64],
        rows: &mut [f64],
    ) {
        system.input.read(change);
        system.apply(discrete, self.index, self.equation, false);
        system.output.write(rows);
        self.finish((system, discrete), change, true, rows);
    }
}
