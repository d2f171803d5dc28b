//! Finds the cell that holds a point, and the point's place in it.

use super::{Matrix3, Space};
use crate::{
    element::{MAX_DEGREE, lagrange, lobatto},
    mesh::Point,
};
use nalgebra::Vector3;
use rstar::{AABB, RTree, primitives::GeomWithData};

/// The Lagrange basis of one cell, at any point.
pub struct PointBasis {
    nodes: Vec<f64>,
    dimension: usize,
}

impl PointBasis {
    pub fn new(degree: usize, dimension: usize) -> Self {
        Self { nodes: lobatto(degree + 1), dimension }
    }

    /// The value and reference gradient of each basis function.
    pub fn at(&self, reference: Point) -> impl Iterator<Item = (f64, Vector3<f64>)> + use<> {
        let (side, mut factors) = (self.nodes.len(), [[(1.0, 0.0); MAX_DEGREE + 1]; 3]);
        for (axis, node) in (0..self.dimension).flat_map(|axis| (0..side).map(move |node| (axis, node))) {
            factors[axis][node] = lagrange(&self.nodes, node, reference[axis]);
        }
        (0..side.pow(self.dimension as u32)).map(move |node| {
            let [x, y, z] =
                [factors[0][node % side], factors[1][node / side % side], factors[2][node / (side * side)]];
            (x.0 * y.0 * z.0, Vector3::new(x.1 * y.0 * z.0, x.0 * y.1 * z.0, x.0 * y.0 * z.1))
        })
    }

    /// Newton's method for the reference point that a cell with these `nodes` maps to `target`.
    pub fn invert(&self, nodes: &[Point], target: Point) -> Option<Point> {
        let mut reference = Vector3::from_fn(|axis, _| if axis < self.dimension { 0.5 } else { 0.0 });
        let mut last_step = f64::INFINITY;
        for _ in 0..20 {
            let (mut miss, mut jacobian) = (Vector3::zeros(), Matrix3::zeros());
            jacobian[(2, 2)] = f64::from(self.dimension == 2);
            for (&node, (value, gradient)) in nodes.iter().zip(self.at(reference.into())) {
                let offset = Vector3::from(node) - Vector3::from(target);
                (miss, jacobian) = (miss + offset * value, jacobian + offset * gradient.transpose());
            }
            let step = jacobian.try_inverse()? * miss;
            (reference, last_step) = ((reference - step).map(|along| along.clamp(-1.0, 2.0)), step.amax());
            if last_step < 1e-12 {
                break;
            }
        }
        (last_step < 1e-8).then_some(reference.into())
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub patch: usize,
    pub cell: usize,
    pub reference: Point,
    /// How far the point lies outside the cell, in cell widths.
    pub overshoot: f64,
}

/// How far outside the reference cell a point lies.
pub fn overshoot(reference: Point) -> f64 {
    reference.iter().fold(0.0, |worst, &along| (-along).max(along - 1.0).max(worst))
}

/// The box around a cell's nodes, widened for sides that bulge between them.
pub fn bounding_box(nodes: &[Point]) -> AABB<Point> {
    let tight = AABB::from_points(nodes);
    let (low, high) = (Vector3::from(tight.lower()), Vector3::from(tight.upper()));
    AABB::from_corners((low - (high - low) * 0.15).into(), (high + (high - low) * 0.15).into())
}

impl Space {
    /// For each point, the owned cell that comes nearest to holding it, if any is near.
    pub fn locate(&self, points: &[Point]) -> Vec<Option<Location>> {
        let (shape, dimension) = (&self.mesh().domain.shape, self.dimension());
        let tree = RTree::bulk_load(
            points.iter().enumerate().map(|(index, &point)| GeomWithData::new(point, index)).collect(),
        );
        let basis = PointBasis::new(shape.mapping_degree(self.element.degree), dimension);
        let (mut found, mut nodes) = (vec![None::<Location>; points.len()], Vec::new());
        for (patch, cell) in self.owned_cells().filter(|_| !points.is_empty()) {
            shape.cell_points(self.cell(patch, cell), dimension, &basis.nodes, &mut nodes);
            for candidate in tree.locate_in_envelope(bounding_box(&nodes)) {
                let best = &mut found[candidate.data];
                if let Some(reference) = basis.invert(&nodes, *candidate.geom())
                    && best.is_none_or(|best| overshoot(reference) < best.overshoot)
                {
                    *best = Some(Location { patch, cell, reference, overshoot: overshoot(reference) });
                }
            }
        }
        found
    }
}
