//! Sum factorisation on one cell of a patch that is `W` cells wide, with one patch in each lane.
//!
//! Nodal data is a patch's `(W (N - 1) + 1)^D` nodes, from the cell's lowest corner on. There are `N^D` Gauss
//! points. A field has two slots at each, for its value and its derivative along z. Those along x and y
//! are made layer by layer, so that a large cell's data fit the first cache.
//!
//! The tables hold the quadrature weights, and take a factor along each axis. So on a box the loop over the points has
//! nothing to scale.

use super::{
    Rule, Table,
    even_odd::{EvenOdd, KEEPS_MIDDLE, KEEPS_MIDDLE_TRANSPOSED, MIRRORED, SKEW, add, load, store},
    gauss, lobatto,
};
use crate::simd::{Lanes, Real};

/// For each point of a cell, and of a plane. Odd, so that the points spread over all sets of the cache.
pub const POINT_SLOTS: usize = 17;

/// Between the nodes of a cell and its Gauss points. Each slice starts at the field's own slot.
#[derive(Clone, Copy)]
pub struct CellBasis<T> {
    to_points: EvenOdd<T, KEEPS_MIDDLE>,
    /// V^T W, for the values V and the weights W, each divided by the middle point's.
    to_nodes: EvenOdd<T, KEEPS_MIDDLE_TRANSPOSED>,
    middle_weight: T,
    /// Acts on values at the Gauss points, which determine the polynomial as well as the nodes do.
    derivative: EvenOdd<T, SKEW>,
    /// W^-1 D^T W
    derivative_transposed: EvenOdd<T, SKEW>,
}

/// The factors of a cell's derivative along each axis, and of its integrals.
pub struct Scales<L> {
    pub slopes: [L; 3],
    pub volume: L,
}

/// The number of z layers of a grid with `size` points a side.
#[inline(always)]
pub(super) const fn layers(dimension: usize, size: usize) -> usize {
    if dimension == 3 { size } else { 1 }
}

/// The strides of a patch's nodes, and the length that one cell spans.
#[inline(always)]
const fn nodal_layout(dimension: usize, nodes: usize, cells: usize) -> (usize, usize, usize) {
    let row = cells * (nodes - 1) + 1;
    (row, row * row, (nodes - 1) * (1 + row) + (layers(dimension, nodes) - 1) * row * row + 1)
}

/// The strides of point data, and the length that a field's first slots span.
#[inline(always)]
const fn point_layout(dimension: usize, points: usize) -> ([usize; 3], usize) {
    let strides = [POINT_SLOTS, points * POINT_SLOTS, points * points * POINT_SLOTS];
    (strides, (points.pow(dimension as u32) - 1) * POINT_SLOTS + 1)
}

impl<T: Real> CellBasis<T> {
    pub fn new(degree: usize) -> Self {
        let (Rule { points, weights }, size) = (gauss(degree + 1), degree + 1);
        let middle = weights[size / 2];
        let (values, slopes) =
            (Table::values(&lobatto(degree + 1), &points), Table::slopes(&points, &points));
        Self {
            to_points: EvenOdd::new(&values),
            to_nodes: EvenOdd::new(&Table::from_fn(size, size, |node, at| {
                values.get(at, node) * weights[at] / middle
            })),
            middle_weight: T::of(middle),
            derivative: EvenOdd::new(&slopes),
            derivative_transposed: EvenOdd::new(&Table::from_fn(size, size, |to, from| {
                slopes.get(from, to) * weights[from] / weights[to]
            })),
        }
    }

    /// From the nodes to the points.
    #[inline(always)]
    pub fn evaluate<
        L: Lanes<Real = T>,
        const D: usize,
        const N: usize,
        const W: usize,
        const GRADIENT: bool,
    >(
        &self,
        scales: &Scales<L>,
        nodal: &[L],
        points: &mut [L],
    ) {
        let ((row, layer, span), ([x, y, z], length)) = (nodal_layout(D, N, W), point_layout(D, N));
        let (nodal, points) = (&nodal[..span], &mut points[..length + usize::from(GRADIENT)]);
        let Self { to_points, derivative, .. } = *self;
        for k in 0..layers(D, N) {
            let mut rows = [[L::zero(); N]; N];
            for j in 0..N {
                rows[j] = to_points.apply(load(nodal, k * layer + j * row, 1));
            }
            for i in 0..N {
                store(points, k * z + i * x, y, to_points.apply::<L, N>(load(rows.as_flattened(), i, N)));
            }
        }
        for start in 0..if D == 3 { N * N } else { 0 } {
            let line = to_points.apply::<L, N>(load(points, start * x, z));
            store(points, start * x, z, line);
            if GRADIENT {
                store(points, start * x + 1, z, derivative.apply_times(scales.slopes[2], line));
            }
        }
    }

    /// From the values on a plane of `points` to the derivatives along x and y there.
    #[inline(always)]
    pub fn derive_plane<L: Lanes<Real = T>, const N: usize>(
        &self,
        scales: &Scales<L>,
        points: &[L],
        slopes: &mut [L],
    ) {
        let (([x, y, _], length), derivative) = (point_layout(2, N), self.derivative);
        let (points, slopes) = (&points[..length], &mut slopes[..=length]);
        let mut rows = [[L::zero(); N]; N];
        for j in 0..N {
            rows[j] = load(points, j * y, x);
            store(slopes, j * y, x, derivative.apply_times(scales.slopes[0], rows[j]));
        }
        for i in 0..N {
            store(
                slopes,
                i * x + 1,
                y,
                derivative.apply_times::<L, N>(scales.slopes[1], load(rows.as_flattened(), i, N)),
            );
        }
    }

    /// The adjoint of [`Self::derive_plane`] under the quadrature weights, added to `points`.
    #[inline(always)]
    pub fn integrate_plane<L: Lanes<Real = T>, const N: usize>(
        &self,
        scales: &Scales<L>,
        slopes: &[L],
        points: &mut [L],
    ) {
        let (([x, y, _], length), transposed) = (point_layout(2, N), self.derivative_transposed);
        let (slopes, points) = (&slopes[..=length], &mut points[..length]);
        let mut rows = [[L::zero(); N]; N];
        for j in 0..N {
            rows[j] = transposed.apply_times(scales.slopes[0], load(slopes, j * y, x));
        }
        for i in 0..N {
            let mut line = transposed.apply_times::<L, N>(scales.slopes[1], load(slopes, i * x + 1, y));
            add::<L, N>(&mut line, 0, 1, load(rows.as_flattened(), i, N));
            add(points, i * x, y, line);
        }
    }

    /// The transpose of [`Self::evaluate`], times the quadrature weights and the volume, added to `nodal`. It overwrites `points`.
    #[inline(always)]
    pub fn integrate<
        L: Lanes<Real = T>,
        const D: usize,
        const N: usize,
        const W: usize,
        const GRADIENT: bool,
    >(
        &self,
        scales: &Scales<L>,
        points: &mut [L],
        nodal: &mut [L],
    ) {
        let ((row, layer, span), ([x, y, z], length)) = (nodal_layout(D, N, W), point_layout(D, N));
        let (nodal, points) = (&mut nodal[..span], &mut points[..length + usize::from(GRADIENT)]);
        let Self { to_nodes, derivative_transposed, middle_weight, .. } = *self;
        let mut volume = scales.volume;
        for _ in 0..D {
            volume = volume * L::splat(middle_weight);
        }
        for start in 0..if D == 3 { N * N } else { 0 } {
            let mut line = load::<L, N>(points, start * x, z);
            if GRADIENT {
                add(
                    &mut line,
                    0,
                    1,
                    derivative_transposed
                        .apply_times::<L, N>(scales.slopes[2], load(points, start * x + 1, z)),
                );
            }
            store(points, start * x, z, to_nodes.apply(line));
        }
        for k in 0..layers(D, N) {
            let mut rows = [[L::zero(); N]; N];
            for j in 0..N {
                rows[j] = to_nodes.apply(load(points, k * z + j * y, x));
            }
            for i in 0..N {
                let line = to_nodes.apply::<L, N>(load(rows.as_flattened(), i, N));
                for j in 0..N {
                    let node = k * layer + j * row + i;
                    nodal[node] = volume.mul_add(line[j], nodal[node]);
                }
            }
        }
    }
}

/// The rest is the lumped matrix, which errs the other way.
const CONSISTENT_SHARE: f64 = 0.75;

/// Mostly m M^-1 m along each axis of the reference cell, where M is the mass matrix and m its row sums.
///
/// Summed over the cells and divided by the assembled m on both sides, it nearly inverts the assembled
/// mass matrix: for Q2 in 3D the eigenvalues lie from about 0.7 to 1.4, and that of a constant is 1.
pub struct MassInverse<T>(EvenOdd<T, MIRRORED>);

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

            lumped(a)
                * (CONSISTENT_SHARE * inverse * lumped(b) + (1.0 - CONSISTENT_SHARE) * f64::from(a == b))
        })))
    }

    /// Adds the product on a cell of the given `volume` to `output`.
    #[inline(always)]
    pub fn apply<L: Lanes<Real = T>, const D: usize, const N: usize, const W: usize>(
        &self,
        volume: L,
        input: &[L],
        output: &mut [L],
    ) {
        let ((row, layer, span), matrix) = (nodal_layout(D, N, W), self.0);
        let (input, output) = (&input[..span], &mut output[..span]);
        let mut cell = [[[L::zero(); N]; N]; N];
        let cell = cell.as_flattened_mut().as_flattened_mut();
        for k in 0..layers(D, N) {
            for j in 0..N {
                store(cell, (k * N + j) * N, 1, matrix.apply::<L, N>(load(input, k * layer + j * row, 1)));
            }
        }
        if D == 3 {
            for start in 0..N * N {
                store(cell, start, N * N, matrix.apply::<L, N>(load(cell, start, N * N)));
            }
        }
        for k in 0..layers(D, N) {
            for i in 0..N {
                let line = matrix.apply::<L, N>(load(cell, k * N * N + i, N));
                for j in 0..N {
                    let node = k * layer + j * row + i;
                    output[node] = volume.mul_add(line[j], output[node]);
                }
            }
        }
    }
}
