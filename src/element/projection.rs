//! The L2 projection over a whole patch, whose remainder is the fluctuation. It is onto Q_(r-1) if the patch is two cells
//! wide, and onto Q_(r-2) if it is one cell.
//!
//! The basis is a product of Legendre polynomials. Along each axis the cells take shares of
//! [0, 1] in proportion to their widths, so on a graded box these are true polynomials in x, y, z.

use super::{cell_basis::layers, polynomials::orthonormal};
use crate::simd::Lanes;

/// The room for projected quantities at a point. Odd, as the slots of point data are.
pub const QUANTITY_SLOTS: usize = 25;

/// The modes along an axis of a patch that is so many `cells` wide, with so many `points` in each. One cell of degree 1 has
/// room for a mode that it does not keep.
pub const fn projection_modes(points: usize, cells: usize) -> usize {
    if cells == 2 || points == 2 { points - 1 } else { points - 2 }
}

/// The basis at the `points` of the `cells` along an axis, `[cell][mode][point]`. If there are two, the first takes the fraction `split`.
pub fn projection_table(cells: usize, split: f64, points: &[f64]) -> impl Iterator<Item = f64> {
    let split = if cells == 1 { 1.0 } else { split };
    [(0.0, split), (split, 1.0 - split)].into_iter().take(cells).flat_map(move |(start, width)| {
        (0..projection_modes(points.len(), cells))
            .flat_map(move |mode| points.iter().map(move |at| orthonormal(mode, start + width * at)))
    })
}

/// The projection's basis on one cell with `Q^D` points, in a patch `W` cells wide. Quantities are `[point of a plane][QUANTITY_SLOTS]`,
/// from the quantity's own slot on; coefficients are [`projection_modes`] to the power `D`.
pub struct Projection<'a, L, const D: usize, const Q: usize, const W: usize> {
    /// `[axis][mode][point]`
    tables: [&'a [L]; D],
}

impl<'a, L: Lanes, const D: usize, const Q: usize, const W: usize> Projection<'a, L, D, Q, W> {
    const MODES: usize = projection_modes(Q, W);
    const SPAN: usize = (Q * Q - 1) * QUANTITY_SLOTS + 1;

    /// `tables` holds a [`projection_table`] for each axis.
    #[inline(always)]
    pub fn on_cell(tables: &'a [L], cell: usize) -> Self {
        let size = Self::MODES * Q;
        let mut own = [&tables[..size]; D];
        for axis in 0..D {
            own[axis] = &tables[(W * axis + (cell >> axis & 1)) * size..][..size];
        }
        Self { tables: own }
    }

    /// `addend + value * basis`, where the first mode is the constant 1.
    #[inline(always)]
    fn weigh(&self, axis: usize, mode: usize, point: usize, value: L, addend: L) -> L {
        if mode == 0 { addend + value } else { self.tables[axis][mode * Q + point].mul_add(value, addend) }
    }

    /// Adds plane `k`'s integrals of a quantity, already times the measure, against each mode.
    #[inline(always)]
    pub fn add_moments(&self, k: usize, quantity: &[L], moments: &mut [L]) {
        let modes = Self::MODES;
        let (quantity, moments) = (&quantity[..Self::SPAN], &mut moments[..modes.pow(D as u32)]);

        let mut plane = [[L::zero(); Q]; Q];
        for j in 0..Q {
            for a in 0..modes {
                let mut sum = L::zero();
                for i in 0..Q {
                    sum = self.weigh(0, a, i, quantity[(j * Q + i) * QUANTITY_SLOTS], sum);
                }
                for b in 0..modes {
                    plane[b][a] = self.weigh(1, b, j, sum, plane[b][a]);
                }
            }
        }
        for c in 0..layers(D, modes) {
            for b in 0..modes {
                for a in 0..modes {
                    let mode = (c * modes + b) * modes + a;
                    moments[mode] = self.weigh(D - 1, c, k, plane[b][a], moments[mode]);
                }
            }
        }
    }

    /// Writes the polynomial with these `coefficients` at the points of plane `k`.
    #[inline(always)]
    pub fn expand(&self, k: usize, coefficients: &[L], quantity: &mut [L]) {
        let modes = Self::MODES;
        let (quantity, coefficients) = (&mut quantity[..Self::SPAN], &coefficients[..modes.pow(D as u32)]);

        let mut plane = [[L::zero(); Q]; Q];
        for c in 0..layers(D, modes) {
            for b in 0..modes {
                for a in 0..modes {
                    plane[b][a] =
                        self.weigh(D - 1, c, k, coefficients[(c * modes + b) * modes + a], plane[b][a]);
                }
            }
        }
        for j in 0..Q {
            let mut line = [L::zero(); Q];
            for a in 0..modes {
                let mut sum = L::zero();
                for b in 0..modes {
                    sum = self.weigh(1, b, j, plane[b][a], sum);
                }
                for i in 0..Q {
                    line[i] = self.weigh(0, a, i, sum, line[i]);
                }
            }
            for i in 0..Q {
                quantity[(j * Q + i) * QUANTITY_SLOTS] = line[i];
            }
        }
    }
}
