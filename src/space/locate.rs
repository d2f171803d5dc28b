//! Finds the cell that holds a point, and the point's place in it.

use super::{Matrix3, Space, Vector};
use crate::{
    element::{MAX_DEGREE, lagrange, lobatto},
    mesh::Point,
};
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
    pub fn at(&self, reference: Point) -> impl Iterator<Item = (f64, Vector)> + use<> {
        let (side, mut factors) = (self.nodes.len(), [[(1.0, 0.0); MAX_DEGREE + 1]; 3]);
        for (axis, node) in (0..self.dimension).flat_map(|axis| (0..side).map(move |node| (axis, node))) {
            factors[axis][node] = lagrange(&self.nodes, node, reference[axis]);
        }
        (0..side.pow(self.dimension as u32)).map(move |node| {
            let [x, y, z] =
                [factors[0][node % side], factors[1][node / side % side], factors[2][node / (side * side)]];
            (x.0 * y.0 * z.0, Vector::new(x.1 * y.0 * z.0, x.0 * y.1 * z.0, x.0 * y.0 * z.1))
        })
    }

    /// By how much a cell with these `nodes` misses `target` at a reference point, and its Jacobian there.
    fn miss(&self, nodes: &[Point], target: Point, reference: Vector) -> (Vector, Matrix3) {
        let (mut miss, mut jacobian) = (Vector::zeros(), Matrix3::zeros());
        jacobian[(2, 2)] = f64::from(self.dimension == 2);
        for (&node, (value, gradient)) in nodes.iter().zip(self.at(reference.into())) {
            let offset = Vector::from(node) - Vector::from(target);
            (miss, jacobian) = (miss + offset * value, jacobian + offset * gradient.transpose());
        }
        (miss, jacobian)
    }

    /// Newton's method for the reference point that comes nearest to `target`, and how near that is.
    fn invert(&self, nodes: &[Point], target: Point) -> (Point, f64) {
        let mut reference = Vector::from_fn(|axis, _| if axis < self.dimension { 0.5 } else { 0.0 });
        for _ in 0..20 {
            let (miss, jacobian) = self.miss(nodes, target, reference);
            let Some(inverse) = jacobian.try_inverse() else { break };
            let before = reference;
            reference = (reference - inverse * miss).map(|along| along.clamp(-0.5, 1.5));
            if (reference - before).amax() < 1e-9 {
                break;
            }
        }
        reference = reference.map(|along| along.clamp(0.0, 1.0));
        (reference.into(), self.miss(nodes, target, reference).0.norm())
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Location<C> {
    pub cell: C,
    pub reference: Point,
    /// How far the point lies outside the cell, as a share of the cell's diagonal.
    pub gap: f64,
}

/// A gap this small is round-off.
pub const NO_GAP: f64 = 1e-9;

/// The box around some points, widened by a `share` of its diagonal.
pub fn bounding_box(points: &[Point], share: f64) -> AABB<Point> {
    let tight = AABB::from_points(points);
    let (low, high) = (Vector::from(tight.lower()), Vector::from(tight.upper()));
    let margin = Vector::repeat(share * (high - low).norm());
    AABB::from_corners((low - margin).into(), (high + margin).into())
}

/// For each point, the nearest of the cells that it has been shown.
pub struct Locator<C> {
    tree: RTree<GeomWithData<Point, usize>>,
    basis: PointBasis,
    pub found: Vec<Option<Location<C>>>,
}

impl<C: Copy> Locator<C> {
    /// The cells are mapped by polynomials of that `degree`.
    pub fn new(points: &[Point], degree: usize, dimension: usize) -> Self {
        let tree = RTree::bulk_load(
            points.iter().enumerate().map(|(index, &point)| GeomWithData::new(point, index)).collect(),
        );
        Self { tree, basis: PointBasis::new(degree, dimension), found: vec![None; points.len()] }
    }

    /// Tries a cell with these `nodes` for the points within a gap of `reach`.
    pub fn offer(&mut self, cell: C, nodes: &[Point], reach: f64) {
        let tight = AABB::from_points(nodes);
        let diagonal = (Vector::from(tight.upper()) - Vector::from(tight.lower())).norm();
        for candidate in self.tree.locate_in_envelope(bounding_box(nodes, reach)) {
            let best = &mut self.found[candidate.data];
            if best.is_none_or(|best| best.gap > NO_GAP) {
                let (reference, distance) = self.basis.invert(nodes, *candidate.geom());
                if distance <= diagonal * best.map_or(reach, |best| best.gap) {
                    *best = Some(Location { cell, reference, gap: distance / diagonal });
                }
            }
        }
    }
}

impl Space {
    /// For each point, the owned (patch, cell) that comes nearest to holding it, if any is near.
    pub fn locate(&self, points: &[Point]) -> Vec<Option<Location<(usize, usize)>>> {
        let (shape, dimension) = (&self.mesh().domain.shape, self.dimension());
        let degree = shape.mapping_degree(self.element.degree);
        let (mut locator, grid, mut nodes) =
            (Locator::new(points, degree, dimension), lobatto(degree + 1), Vec::new());
        for (patch, cell) in self.owned_cells().filter(|_| !points.is_empty()) {
            shape.cell_points(self.cell(patch, cell), dimension, &grid, &mut nodes);
            // A curved side may bulge past its nodes.
            locator.offer((patch, cell), &nodes, 0.1);
        }
        locator.found
    }
}
