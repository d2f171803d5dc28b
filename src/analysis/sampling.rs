//! The flow at fixed points.

use crate::{
    mesh::Point,
    space::{FlowSpace, NO_GAP, PointBasis, Space},
};

/// A curved wall is only approximated, and a point on the true one must still count.
const CURVED_GAP: f64 = 0.005;

pub struct Sampler {
    space: FlowSpace,
    pub points: Vec<Point>,
    /// Whether each point lies in the mesh.
    pub inside: Vec<bool>,
    /// The points that this rank answers for, with the weight of each local node.
    own: Vec<(usize, Vec<(usize, f64)>)>,
}

impl Sampler {
    /// Collective.
    pub fn new(space: &FlowSpace, points: Vec<Point>) -> Self {
        let (world, nodes): (_, &Space) = (space.world(), &space.velocity);
        let found = nodes.locate(&points);
        let fits: Vec<f64> =
            found.iter().map(|found| found.map_or(f64::NEG_INFINITY, |location| -location.gap)).collect();
        let mut best = fits.clone();
        world.max_each(&mut best);
        // Of the ranks that hold a point equally well, the last answers for it.
        let mut holders: Vec<f64> = fits
            .iter()
            .zip(&best)
            .map(|(fit, best)| if fit == best { world.rank as f64 } else { -1.0 })
            .collect();
        world.max_each(&mut holders);
        let margin = if nodes.mesh().domain.shape.is_curved() { CURVED_GAP } else { 10.0 * NO_GAP };
        let inside: Vec<bool> = best.iter().map(|&fit| fit >= -margin).collect();
        let basis = PointBasis::new(nodes.element.degree, nodes.dimension());
        let own = found.into_iter().enumerate().filter_map(|(point, location)| {
            let location = location.filter(|_| inside[point] && holders[point] == world.rank as f64)?;
            let weights = basis.at(location.reference).map(|(value, _)| value);
            Some((point, nodes.cell_nodes(location.cell.0, location.cell.1).zip(weights).collect()))
        });
        Self { space: space.clone(), own: own.collect(), points, inside }
    }

    /// Collective. `[point][field]`, for some fields on the local nodes; zero at points outside the mesh.
    pub fn sample<'a>(&self, fields: impl Iterator<Item = &'a [f64]> + Clone) -> Vec<f64> {
        let count = fields.clone().count();
        let mut values = vec![0.0; self.points.len() * count];
        for (point, weights) in &self.own {
            for (value, field) in values[point * count..].iter_mut().zip(fields.clone()) {
                *value = weights.iter().map(|&(node, weight)| weight * field[node]).sum();
            }
        }
        if !values.is_empty() {
            self.space.world().sum_each(&mut values);
        }
        values
    }
}
