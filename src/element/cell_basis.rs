//! Sum factorisation on one cell of a two-level patch, with one patch in each lane.
//!
//! Nodal data is a patch's `(2N - 1)^D` nodes, from the cell's lowest corner on. Point data is
//! `[point][POINT_SLOTS]`, from the field's own slot on: the value, then `D` reference derivatives.

use super::{
    Table,
    even_odd::{EvenOdd, add, load, store},
    gauss, lobatto,
};
use crate::simd::{Lanes, Real};

/// Odd, so that the points spread over all sets of the cache.
pub const POINT_SLOTS: usize = 33;

/// Between the nodes of a cell and its Gauss points.
pub struct CellBasis<T> {
    to_points: EvenOdd<T, false>,
    to_nodes: EvenOdd<T, false>,
    /// Acts on values at the Gauss points, which determine the polynomial as well as the nodes do.
    derivative: EvenOdd<T, true>,
    derivative_transposed: EvenOdd<T, true>,
}

/// The number of z layers of a grid with `size` points a side.
#[inline(always)]
pub(super) const fn layers(dimension: usize, size: usize) -> usize {
    if dimension == 3 { size } else { 1 }
}

/// The strides of a patch's nodes, and the length that one cell spans.
#[inline(always)]
const fn nodal_layout(dimension: usize, nodes: usize) -> (usize, usize, usize) {
    let row = 2 * nodes - 1;
    (row, row * row, (nodes - 1) * (1 + row) + (layers(dimension, nodes) - 1) * row * row + 1)
}

/// The strides of point data, and the length that one field spans.
#[inline(always)]
const fn point_layout(dimension: usize, points: usize) -> ([usize; 3], usize) {
    let strides = [POINT_SLOTS, points * POINT_SLOTS, points * points * POINT_SLOTS];
    (strides, (points.pow(dimension as u32) - 1) * POINT_SLOTS + 1)
}

impl<T: Real> CellBasis<T> {
    pub fn new(degree: usize, points: usize) -> Self {
        let points = gauss(points).points;
        let (values, slopes) =
            (Table::values(&lobatto(degree + 1), &points), Table::slopes(&points, &points));
        Self {
            to_points: EvenOdd::new(&values),
            to_nodes: EvenOdd::new(&values.transposed()),
            derivative: EvenOdd::new(&slopes),
            derivative_transposed: EvenOdd::new(&slopes.transposed()),
        }
    }

    /// From `N^D` nodes to `Q^D` points.
    #[inline(always)]
    pub fn evaluate<
        L: Lanes<Real = T>,
        const D: usize,
        const N: usize,
        const Q: usize,
        const GRADIENT: bool,
    >(
        &self,
        nodal: &[L],
        points: &mut [L],
    ) {
        let ((row, layer, span), ([x, y, z], length)) = (nodal_layout(D, N), point_layout(D, Q));
        let (nodal, points) = (&nodal[..span], &mut points[..length + if GRADIENT { D } else { 0 }]);
        let Self { to_points, derivative, .. } = *self;
        for k in 0..layers(D, N) {
            let mut rows = [[L::zero(); Q]; N];
            for j in 0..N {
                rows[j] = to_points.apply::<L, N, Q>(load(nodal, k * layer + j * row, 1));
            }
            for i in 0..Q {
                store(points, k * z + i * x, y, to_points.apply::<L, N, Q>(load(rows.as_flattened(), i, Q)));
            }
        }
        if D == 3 {
            for start in 0..Q * Q {
                let line = to_points.apply::<L, N, Q>(load(points, start * x, z));
                store(points, start * x, z, line);
                if GRADIENT {
                    store(points, start * x + 3, z, derivative.apply::<L, Q, Q>(line));
                }
            }
        }
        if GRADIENT {
            for k in 0..layers(D, Q) {
                for line in 0..Q {
                    let (along_x, along_y) = (k * z + line * y, k * z + line * x);
                    store(points, along_x + 1, x, derivative.apply::<L, Q, Q>(load(points, along_x, x)));
                    store(points, along_y + 2, y, derivative.apply::<L, Q, Q>(load(points, along_y, y)));
                }
            }
        }
    }

    /// The transpose of [`Self::evaluate`], added to `nodal`. It overwrites `points`.
    #[inline(always)]
    pub fn integrate<
        L: Lanes<Real = T>,
        const D: usize,
        const N: usize,
        const Q: usize,
        const GRADIENT: bool,
    >(
        &self,
        points: &mut [L],
        nodal: &mut [L],
    ) {
        let ((row, layer, span), ([x, y, z], length)) = (nodal_layout(D, N), point_layout(D, Q));
        let (nodal, points) = (&mut nodal[..span], &mut points[..length + if GRADIENT { D } else { 0 }]);
        let Self { to_nodes, derivative_transposed, .. } = *self;
        if GRADIENT {
            for k in 0..layers(D, Q) {
                for line in 0..Q {
                    let (along_x, along_y) = (k * z + line * y, k * z + line * x);
                    let from_x = derivative_transposed.apply::<L, Q, Q>(load(points, along_x + 1, x));
                    let from_y = derivative_transposed.apply::<L, Q, Q>(load(points, along_y + 2, y));
                    add(points, along_x, x, from_x);
                    add(points, along_y, y, from_y);
                }
            }
        }
        if D == 3 {
            for start in 0..Q * Q {
                let mut line = load::<L, Q>(points, start * x, z);
                if GRADIENT {
                    add(
                        &mut line,
                        0,
                        1,
                        derivative_transposed.apply::<L, Q, Q>(load(points, start * x + 3, z)),
                    );
                }
                store(points, start * x, z, to_nodes.apply::<L, Q, N>(line));
            }
        }
        for k in 0..layers(D, N) {
            let mut rows = [[L::zero(); N]; Q];
            for j in 0..Q {
                rows[j] = to_nodes.apply::<L, Q, N>(load(points, k * z + j * y, x));
            }
            for i in 0..N {
                add(nodal, k * layer + i, row, to_nodes.apply::<L, Q, N>(load(rows.as_flattened(), i, N)));
            }
        }
    }
}

/// m M^-1 m on the reference cell, where M is the mass matrix and m its row sums.
///
/// Summed over the cells and divided by the assembled m on both sides, it inverts the assembled
/// mass matrix up to a condition number of 1.23 per dimension for Q2. The diagonal leaves 2.5.
pub struct MassInverse<T>(EvenOdd<T, false>);

impl<T: Real> MassInverse<T> {
    pub fn new(degree: usize) -> Self {
        // With V the interpolation from the Gauss points to the nodes, M^-1 = V W^-1 V^T.
        let (nodes, rule, size) = (lobatto(degree + 1), gauss(degree + 1), degree + 1);
        let (to_points, to_nodes) =
            (Table::values(&nodes, &rule.points), Table::values(&rule.points, &nodes));
        let lumped =
            |node| (0..size).map(|point| rule.weights[point] * to_points.get(point, node)).sum::<f64>();
        Self(EvenOdd::new(&Table::from_fn(size, size, |a, b| {
            let inverse: f64 =
                (0..size).map(|q| to_nodes.get(a, q) * to_nodes.get(b, q) / rule.weights[q]).sum();
            lumped(a) * inverse * lumped(b)
        })))
    }

    /// Adds the product on a cell of the given `volume` to `output`.
    #[inline(always)]
    pub fn apply<L: Lanes<Real = T>, const D: usize, const N: usize>(
        &self,
        volume: L,
        input: &[L],
        output: &mut [L],
    ) {
        let ((row, layer, span), matrix) = (nodal_layout(D, N), self.0);
        let (input, output) = (&input[..span], &mut output[..span]);
        let mut cell = [[[L::zero(); N]; N]; N];
        let cell = cell.as_flattened_mut().as_flattened_mut();
        for k in 0..layers(D, N) {
            for j in 0..N {
                store(cell, (k * N + j) * N, 1, matrix.apply::<L, N, N>(load(input, k * layer + j * row, 1)));
            }
        }
        if D == 3 {
            for start in 0..N * N {
                store(cell, start, N * N, matrix.apply::<L, N, N>(load(cell, start, N * N)));
            }
        }
        for k in 0..layers(D, N) {
            for i in 0..N {
                let line = matrix.apply::<L, N, N>(load(cell, k * N * N + i, N));
                for j in 0..N {
                    let node = k * layer + j * row + i;
                    output[node] = volume.mul_add(line[j], output[node]);
                }
            }
        }
    }
}
