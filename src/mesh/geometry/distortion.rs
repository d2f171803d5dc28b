//! Random moves of a box's vertices, which depend neither on the partition nor on the refinement.

use crate::{mesh::Point, reference::Reference};
use nalgebra::Vector3;

/// Scaled by the spacing, an edge along an axis changes by at most twice the share. Up to a share of
/// 0.25, the Jacobian so stays within sqrt(3) / 2 of the identity, and no cell folds.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Distortion {
    pub share: f64,
    /// Of the grid whose vertices move.
    pub depth: u8,
}

/// The undistorted vertices of a box.
pub struct Grid<F> {
    pub reference: Reference,
    /// The coarse cells along each axis.
    pub roots: [u64; 3],
    /// The coordinate along an axis of the vertex with an index, at a depth.
    pub vertex: F,
}

impl Distortion {
    /// Moves the `corners` of one cell, which have these `indices` in the grid of its `depth`.
    pub fn apply(
        self,
        grid: &Grid<impl Fn(usize, u64, u8) -> f64>,
        indices: &[[u64; 3]],
        depth: u8,
        corners: &mut [Point],
    ) {
        if self.share == 0.0 {
            return;
        }
        let add = |corner: &mut Point, shift: Point| (0..3).for_each(|axis| corner[axis] += shift[axis]);
        if depth <= self.depth {
            for (corner, index) in corners.iter_mut().zip(indices) {
                add(corner, self.shift(grid, index.map(|along| along << (self.depth - depth))));
            }
            return;
        }
        // A cell's first corner is its lowest.
        let (reference, cube) = (grid.reference, indices[0].map(|along| along >> (depth - self.depth)));
        let mut shifts = [[0.0; 3]; 8];
        for corner in 0..1 << reference.dimension {
            shifts[corner] =
                self.shift(grid, std::array::from_fn(|axis| cube[axis] + (corner as u64 >> axis & 1)));
        }
        let [low, high]: [Point; 2] =
            [0, 1].map(|far| std::array::from_fn(|axis| (grid.vertex)(axis, cube[axis] + far, self.depth)));
        for corner in corners {
            let mut at = [0.0; 3];
            for axis in 0..reference.dimension {
                at[axis] = (corner[axis] - low[axis]) / (high[axis] - low[axis]);
            }
            add(
                corner,
                if reference.is_simplex() {
                    linear_on_simplices(&shifts, at)
                } else {
                    reference.interpolate(&shifts, at)
                },
            );
        }
    }

    fn shift(self, grid: &Grid<impl Fn(usize, u64, u8) -> f64>, index: [u64; 3]) -> Point {
        let (dimension, mut shift) = (grid.reference.dimension, [0.0; 3]);
        if (0..dimension).all(|axis| (1..grid.roots[axis] << self.depth).contains(&index[axis])) {
            let random = in_unit_ball(index, dimension);
            for axis in 0..dimension {
                let [before, own, after] =
                    [0, 1, 2].map(|step| (grid.vertex)(axis, index[axis] + step - 1, self.depth));
                shift[axis] = self.share * random[axis] * (own - before).min(after - own);
            }
        }
        shift
    }
}

/// Evenly distributed, and the same on every machine.
fn in_unit_ball(index: [u64; 3], dimension: usize) -> Vector3<f64> {
    let in_cube = |attempt: u64| {
        let bits = xxhash_rust::xxh3::xxh3_128_with_seed(index.map(u64::to_le_bytes).as_flattened(), attempt);
        Vector3::from_fn(|axis, _| {
            if axis < dimension { f64::from((bits >> (32 * axis)) as i32) / f64::from(i32::MAX) } else { 0.0 }
        })
    };
    (0..).map(in_cube).find(|vector| vector.norm_squared() <= 1.0).expect("the attempts have no end")
}

/// Interpolates `values` at a cube's corners on the Kuhn simplex that holds a point: the one that takes the axes by falling coordinate.
fn linear_on_simplices(values: &[Point; 8], at: Point) -> Point {
    let mut axes = [0, 1, 2];
    axes.sort_by(|&a, &b| at[b].total_cmp(&at[a]));
    let (mut sum, mut corner, mut last) = (Vector3::zeros(), 0, 1.0);
    for axis in axes {
        sum += Vector3::from(values[corner]) * (last - at[axis]);
        (corner, last) = (corner | 1 << axis, at[axis]);
    }
    (sum + Vector3::from(values[corner]) * last).into()
}
