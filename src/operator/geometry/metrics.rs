//! The inverse Jacobian and the measure at each quadrature point.
//!
//! A straight cell's follow from a few numbers, sooner than memory could deliver them. Only curved cells keep each point's.

use crate::{
    element::Element,
    simd::{Aligned, Lanes, Real, compiled},
};

/// A straight cell is the image of the sum over m of c_m times the reference coordinates whose bits m has. It keeps
/// c_1 to c_7, as `[m - 1][direction]`.
pub type Multilinear = [[f64; 3]; 7];

/// Of one batch, with the lane as the last index.
pub enum Metrics<T> {
    /// As [`super::BatchGeometry::metrics`].
    Stored(Aligned<T>),
    /// A [`Multilinear`] for each cell.
    Straight(Aligned<T>),
}

/// The quadrature rule of a cell.
pub struct Points<T> {
    /// The reference coordinates of each, and its weight.
    rule: Vec<[T; 4]>,
    is_simplex: bool,
}

impl<T: Real> Points<T> {
    pub fn new(element: Element) -> Self {
        let rule = element.quadrature();
        let points = rule.points.iter().zip(&rule.weights);
        Self {
            rule: points.map(|(&[x, y, z], &weight)| [x, y, z, weight].map(T::of)).collect(),
            is_simplex: element.reference().is_simplex(),
        }
    }

    /// Writes the `metrics` of some straight `cells`.
    #[inline(never)]
    pub fn expand<L: Lanes<Real = T>, const D: usize>(&self, cells: &[L], metrics: &mut [L]) {
        let cells = cells.as_chunks::<3>().0.as_chunks::<7>().0;
        compiled!(for (c, metrics) in
            cells.iter().zip(metrics.chunks_exact_mut(self.rule.len() * (D * D + 1)))
        {
            let points = self.rule.iter().zip(metrics.chunks_exact_mut(D * D + 1));
            if self.is_simplex {
                let inverse = invert::<L, D>([c[0], c[1], c[3]]);
                for (point, metric) in points {
                    write(&inverse, L::splat(point[3]), metric);
                }
                continue;
            }
            for (&[x, y, z, weight], metric) in points {
                let (x, y, z, mut columns) = (L::splat(x), L::splat(y), L::splat(z), [[L::zero(); 3]; 3]);
                for i in 0..D {
                    columns[0][i] = y.mul_add(c[2][i], c[0][i]);
                    columns[1][i] = x.mul_add(c[2][i], c[1][i]);
                    if D == 3 {
                        let across = x.mul_add(c[6][i], c[5][i]);
                        columns[0][i] = z.mul_add(y.mul_add(c[6][i], c[4][i]), columns[0][i]);
                        columns[1][i] = z.mul_add(across, columns[1][i]);
                        columns[2][i] = y.mul_add(across, x.mul_add(c[4][i], c[3][i]));
                    }
                }
                write(&invert::<L, D>(columns), L::splat(weight), metric);
            }
        });
    }
}

/// The rows of the inverse of a matrix with these `columns`, and the size of its determinant.
#[inline(always)]
fn invert<L: Lanes, const D: usize>(columns: [[L; 3]; 3]) -> ([[L; D]; D], L) {
    let (mut rows, mut determinant) = ([[L::zero(); D]; D], L::zero());
    for axis in 0..D {
        let (a, b) = (columns[(axis + 1) % D], columns[(axis + 2) % D]);
        for i in 0..D {
            let (j, k) = ((i + 1) % D, (i + 2) % D);
            rows[axis][i] = match D {
                3 => a[j].mul_add(b[k], -(a[k] * b[j])),
                _ if i == axis => a[j],
                _ => -a[j],
            };
        }
    }
    for i in 0..D {
        determinant = rows[0][i].mul_add(columns[0][i], determinant);
    }
    let factor = L::of(1.0) / determinant;
    for entry in rows.as_flattened_mut() {
        *entry = *entry * factor;
    }
    (rows, determinant.abs())
}

#[inline(always)]
fn write<L: Lanes, const D: usize>((rows, size): &([[L; D]; D], L), weight: L, metric: &mut [L]) {
    for axis in 0..D {
        for direction in 0..D {
            metric[axis * D + direction] = rows[axis][direction];
        }
    }
    metric[D * D] = *size * weight;
}
