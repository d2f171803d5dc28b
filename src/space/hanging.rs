//! Where a patch lies on a larger one, its functions and its shape follow that one's.
//!
//! The patch is a cell of its parent, and the parent is as large as the neighbour. So on the side that they
//! share, the neighbour's polynomials are those of the patch taken as one cell.

use super::{boundary::Vector, nodes::Space};
use crate::{
    element::{PatchGrid, lagrange, lobatto},
    mesh::{Point, blend},
};

/// A weight below this is a zero with round-off.
const NEGLIGIBLE: f64 = 1e-12;

/// The polynomials of one cell of a divided patch of tensor-product cells.
pub struct CellPolynomials {
    /// Of one cell.
    grid: PatchGrid,
    line: Vec<f64>,
}

impl CellPolynomials {
    pub fn new(dimension: usize, degree: usize) -> Self {
        Self { grid: PatchGrid { dimension, degree, cells: 1 }, line: lobatto(degree + 1) }
    }

    /// Where a site of the lattice of a patch, whose cells meet at `middle`, lies in the reference patch.
    pub fn point_of(&self, site: [u32; 3], middle: Point) -> Point {
        std::array::from_fn(|axis| match (site[axis] as usize).checked_sub(self.grid.degree) {
            Some(own) => blend(middle[axis], 1.0, self.line[own]),
            None => middle[axis] * self.line[site[axis] as usize],
        })
    }

    /// The functions that are not zero at a point, as (node, value).
    pub fn at(&self, point: Point) -> Vec<(usize, f64)> {
        let mut terms = vec![(0, 1.0)];
        for axis in (0..self.grid.dimension).rev() {
            let factors = (0..self.line.len()).map(|node| (node, lagrange(&self.line, node, point[axis]).0));
            terms = (factors.filter(|(_, factor)| factor.abs() > NEGLIGIBLE))
                .flat_map(|(node, factor)| {
                    terms.iter().map(move |&(outer, value)| (outer * self.line.len() + node, value * factor))
                })
                .collect();
        }
        terms
    }

    /// Where a node of a `cell` stands in its patch's lattice.
    pub fn site_of(&self, cell: usize, node: usize) -> [u32; 3] {
        let position = self.grid.node_position(node);
        std::array::from_fn(|axis| (position[axis] + (cell >> axis & 1) * self.grid.degree) as u32)
    }

    fn nodes(&self) -> Vec<Point> {
        (0..self.grid.node_count())
            .map(|node| self.grid.node_position(node).map(|along| self.line[along]))
            .collect()
    }
}

impl Space {
    /// Moves the images of a cell's reference points `at`, so that its map leaves no gap to a larger neighbour's.
    pub(super) fn close_gaps(&self, patch: usize, cell: usize, at: &[Point], points: &mut [Point]) {
        let (shape, sides) = (&self.mesh().domain.shape, self.level.hanging_sides(patch));
        if sides.is_empty() || !shape.bends_children() {
            return;
        }
        let (address, degree) = (self.level.patches[patch], self.geometry_element().degree);
        let polynomials = CellPolynomials::new(self.dimension(), degree);
        let (nodes, [mut of_patch, mut of_cell]) = (polynomials.nodes(), [Vec::new(), Vec::new()]);
        shape.cell_points(address, &nodes, &mut of_patch);
        shape.cell_points(address.child(cell), &nodes, &mut of_cell);
        let gap = |node: usize| {
            let site = polynomials.site_of(cell, node);
            if !sides.hold(site, 2 * degree as u32) {
                return Vector::zeros();
            }
            (polynomials.at(polynomials.point_of(site, [0.5; 3])).into_iter())
                .map(|(master, weight)| {
                    (Vector::from(of_patch[master]) - Vector::from(of_cell[node])) * weight
                })
                .sum()
        };
        let gaps: Vec<Vector> = (0..nodes.len()).map(gap).collect();
        for (point, &at) in points.iter_mut().zip(at) {
            let shift: Vector = polynomials.at(at).into_iter().map(|(node, value)| gaps[node] * value).sum();
            *point = (Vector::from(*point) + shift).into();
        }
    }
}
