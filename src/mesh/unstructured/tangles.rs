//! Finds cells that are flat, or that fold over themselves.

use crate::mesh::{Point, boundary::describe_point, geometry::Mapped, topology::Cell};
use nalgebra::{Matrix3, Vector3};

impl Mapped {
    pub(super) fn describe(&self, root: usize) -> String {
        let center = self.point(root, self.reference.center());
        format!("element {} at {}", self.labels[root], describe_point(center, self.reference.dimension))
    }

    /// Reference points, and for each Jacobian the two of them whose difference gives each column.
    /// A straight root is probed at its corners, a curved one by close pairs in between too.
    fn probes(&self) -> (Vec<Point>, Vec<[[usize; 2]; 3]>) {
        let reference = self.reference;
        if reference.is_simplex() {
            let (mut at, count) = (reference.corners(), reference.corner_count());
            if self.is_curved() {
                // Small copies of the cell, clear of its edges: it is flat on one between two faces in the same surface.
                let (center, corners) = (Vector3::from(reference.center()), std::mem::take(&mut at));
                for site in reference.even_points(3) {
                    let origin = Vector3::from(site) * 0.95 + center * 0.04;
                    at.extend(
                        corners.iter().map(|&corner| Point::from(origin + Vector3::from(corner) * 0.01)),
                    );
                }
            }
            let pairs = (0..at.len())
                .step_by(count)
                .map(|origin| std::array::from_fn(|axis| [origin, origin + axis + 1]));
            return (at, pairs.collect());
        }
        let grid: &[f64] =
            if self.is_curved() { &[0.0, 0.01, 0.33, 0.34, 0.66, 0.67, 0.99, 1.0] } else { &[0.0, 1.0] };
        let sites = reference.lattice(grid.len() as u32 - 1);
        let pair = |index: usize, axis: usize| {
            let stride = grid.len().pow(axis as u32);
            let near = index - index / stride % 2 * stride;
            [near, near + stride]
        };
        (
            sites.iter().map(|site| site.map(|along| grid[along as usize])).collect(),
            (0..sites.len()).map(|index| std::array::from_fn(|axis| pair(index, axis))).collect(),
        )
    }

    /// Of the straight simplex with a root's corners.
    fn corner_determinant(&self, root: usize) -> f64 {
        let corners = self.corners(root).map(|vertex| Vector3::from(self.points[vertex as usize]));
        let edge = |axis: usize| {
            if axis < self.reference.dimension { corners[axis + 1] - corners[0] } else { Vector3::z() }
        };
        Matrix3::from_columns(&[0, 1, 2].map(edge)).determinant()
    }

    /// The Jacobian must keep its sign on each root. It may vanish on the sides, where no quadrature point lies.
    pub(in crate::mesh) fn check_untangled(
        &self,
        roots: impl IntoIterator<Item = usize>,
    ) -> Result<(), String> {
        let ((at, probes), dimension, mut points) = (self.probes(), self.reference.dimension, Vec::new());
        for root in roots {
            self.cell_points(Cell::at(root as u64, 0, dimension), &at, &mut points);
            let (mut least, mut greatest, mut total, mut scale) =
                (f64::INFINITY, f64::NEG_INFINITY, 0.0, 0.0_f64);
            for pairs in &probes {
                let mut jacobian = Matrix3::identity();
                for (axis, &[near, far]) in pairs[..dimension].iter().enumerate() {
                    jacobian.set_column(axis, &(Vector3::from(points[far]) - Vector3::from(points[near])));
                }
                let volume = jacobian.determinant();
                (least, greatest, total) = (least.min(volume), greatest.max(volume), total + volume);
                scale = scale.max(jacobian.column_iter().map(|edge| edge.norm()).product());
            }
            // Curving can turn a sliver over as a whole, so a simplex must keep the sign that its corners give.
            let orientation = if self.reference.is_simplex() { self.corner_determinant(root) } else { total };
            let (mean, worst) =
                ((total / probes.len() as f64).abs(), if orientation > 0.0 { least } else { -greatest });
            if !(mean > 1e-9 * scale && worst > -1e-6 * mean) {
                return Err(format!(
                    "{} is tangled: it is flat or folds over itself. Smooth or refine the mesh there.",
                    self.describe(root)
                ));
            }
        }
        Ok(())
    }
}
