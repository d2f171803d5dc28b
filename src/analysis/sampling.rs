//! The flow at fixed points.

use crate::{
    mesh::Point,
    parallel::{Ghosted, World},
    space::{Fields, FlowSpace, Location, NO_GAP, Space},
};

/// A curved wall is only approximated, and a point on the true one must still count.
const CURVED_GAP: f64 = 0.005;

/// Some local nodes, each with its weight.
type Weights = Vec<(usize, f64)>;

/// On a face between cells, a discontinuous field has the value of either one.
pub struct Sampler {
    world: World,
    pub points: Vec<Point>,
    /// Whether each point lies in the mesh.
    pub inside: Vec<bool>,
    /// The points that this rank answers for, with their weights in the velocity's space and the pressure's.
    own: Vec<(usize, [Weights; 2])>,
}

/// A point's number, and its place in an owned (patch, cell).
pub(super) type Located = (usize, Location<(usize, usize)>);

/// Collective. Whether each point lies in the mesh, and those that this rank answers for.
pub(super) fn locate(nodes: &Space, points: &[Point]) -> (Vec<bool>, Vec<Located>) {
    let world = nodes.world();
    let found = nodes.locate(points);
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
    let own = found
        .into_iter()
        .enumerate()
        .filter(|&(point, _)| inside[point] && holders[point] == world.rank as f64);
    let own = own.filter_map(|(point, location)| Some((point, location?))).collect();
    (inside, own)
}

impl Sampler {
    /// Collective.
    pub fn new(space: &FlowSpace, points: Vec<Point>) -> Self {
        let (inside, own) = locate(&space.velocity, &points);
        let own = own.into_iter().map(|(point, location)| {
            let weights = space.pair().map(|space| -> Weights {
                let values = space.basis.cell.at(location.reference).into_iter().map(|(value, _)| value);
                space.cell_nodes(location.cell.0, location.cell.1).zip(values).collect()
            });
            (point, weights)
        });
        Self { world: space.world(), own: own.collect(), points, inside }
    }

    /// Collective. `[point][the velocity's components, then the pressure]`; zero at points outside the mesh.
    pub fn sample_flow(&self, flow: &Fields<f64>) -> Vec<f64> {
        let velocity = flow.velocity.locals().map(|values| (0, values));
        self.sample(velocity.chain([(1, flow.pressure.local(0))]))
    }

    /// Collective. As [`Self::sample_flow`], for any `fields` on the velocity's nodes.
    pub fn sample_nodal(&self, fields: &Ghosted<f64>) -> Vec<f64> {
        self.sample(fields.locals().map(|values| (0, values)))
    }

    /// Collective. The same for named `scalars`.
    pub fn sample_scalars(&self, scalars: &[(&str, &Ghosted<f64>)]) -> Vec<f64> {
        self.sample(scalars.iter().map(|(_, field)| (0, field.local(0))))
    }

    /// Collective. The vector whose product with a flow is the sum of one `field` of [`Self::sample_flow`] over the points.
    pub fn weights(&self, space: &FlowSpace, field: usize) -> Vec<f64> {
        let (mut fields, mut vector) = (space.fields::<f64>(), vec![0.0; space.length()]);
        let of_pressure = field == space.components;
        let values =
            if of_pressure { fields.pressure.local_mut(0) } else { fields.velocity.local_mut(field) };
        for &(node, weight) in self.own.iter().flat_map(|(_, weights)| &weights[usize::from(of_pressure)]) {
            values[node] += weight;
        }
        fields.velocity.accumulate();
        fields.pressure.accumulate();
        fields.write(&mut vector);
        vector
    }

    /// Each field comes with its space's place in [`FlowSpace::pair`].
    fn sample<'a>(&self, fields: impl Iterator<Item = (usize, &'a [f64])> + Clone) -> Vec<f64> {
        let count = fields.clone().count();
        let mut values = vec![0.0; self.points.len() * count];
        for (point, weights) in &self.own {
            for (value, (space, field)) in values[point * count..].iter_mut().zip(fields.clone()) {
                *value = weights[space].iter().map(|&(node, weight)| weight * field[node]).sum();
            }
        }
        if !values.is_empty() {
            self.world.sum_each(&mut values);
        }
        values
    }
}
