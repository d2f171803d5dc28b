//! The stages of the kernel that do not depend on the form, by sum factorisation.
//!
//! Each is compiled once for a degree and shared by all forms, so that the build grows with the
//! sum of degrees and forms, not with their product.

use super::patch_kernel::PatchKernel;
use crate::{
    element::{POINT_SLOTS, Projection, with_size},
    operator::{
        geometry::{BatchGeometry, CELL_VOLUMES, INVERSE_VOLUME},
        workspace::slot_of,
    },
    simd::{Lanes, compiled},
};

/// The set bits.
#[inline(always)]
pub fn members(mut set: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        member
    })
}

pub struct Stages<'a, L: Lanes, const D: usize> {
    pub kernel: &'a PatchKernel<L::Real>,
    pub geometry: BatchGeometry<'a, L>,
}

impl<L: Lanes, const D: usize> Stages<'_, L, D> {
    fn degree(&self) -> usize {
        self.kernel.element.degree
    }

    #[inline]
    pub fn evaluate(&self, gradient: bool, nodal: &[L], points: &mut [L]) {
        let basis = &self.kernel.basis;
        with_size!(self.degree() + 1, N => if gradient {
            compiled!(basis.evaluate::<L, D, N, true>(nodal, points))
        } else {
            compiled!(basis.evaluate::<L, D, N, false>(nodal, points))
        });
    }

    #[inline]
    pub fn integrate(&self, gradient: bool, points: &mut [L], nodal: &mut [L]) {
        let basis = &self.kernel.basis;
        with_size!(self.degree() + 1, N => if gradient {
            compiled!(basis.integrate::<L, D, N, true>(points, nodal))
        } else {
            compiled!(basis.integrate::<L, D, N, false>(points, nodal))
        });
    }

    /// For each field in the set `fields`, on the plane that `points` starts with.
    #[inline]
    pub fn derive_plane(&self, fields: u32, points: &[L], slopes: &mut [L]) {
        let basis = &self.kernel.basis;
        with_size!(self.degree() + 1, N => compiled!(for field in members(fields) {
            basis.derive_plane::<L, N>(&points[slot_of(field)..], &mut slopes[slot_of(field)..]);
        }));
    }

    #[inline]
    pub fn integrate_plane(&self, fields: u32, slopes: &[L], points: &mut [L]) {
        let basis = &self.kernel.basis;
        with_size!(self.degree() + 1, N => compiled!(for field in members(fields) {
            basis.integrate_plane::<L, N>(&slopes[slot_of(field)..], &mut points[slot_of(field)..]);
        }));
    }

    /// `moments` is `[quantity][mode]`, for as many quantities as there are.
    #[inline(never)]
    pub fn add_moments(&self, [cell, plane]: [usize; 2], quantities: &[L], moments: &mut [L]) {
        with_size!(self.degree() + 1, Q => compiled!({
            let projection = Projection::<L, D, Q>::on_cell(self.geometry.tables, cell);
            for (slot, moments) in moments.chunks_exact_mut((Q - 1).pow(D as u32)).enumerate() {
                projection.add_moments(plane, &quantities[slot..], moments);
            }
        }));
    }

    /// Turns moments into the projection's coefficients. `spare` holds one quantity's. Those in the set `lower_degree`
    /// may have fewer modes.
    #[inline(never)]
    pub fn solve_gram(&self, moments: &mut [L], spare: &mut [L], lower_degree: u32) {
        let (modes, inverses) = (&self.kernel.modes, self.geometry.gram_inverse);
        let count = modes.count();
        compiled!(for (slot, moments) in moments.chunks_exact_mut(count.max(1)).enumerate() {
            let is_lower = lower_degree >> slot & 1 == 1;
            if inverses.is_empty() {
                let scale = if self.kernel.tables.is_some() {
                    L::of(1.0)
                } else {
                    self.geometry.record[INVERSE_VOLUME]
                };
                for (moment, &is_kept) in moments.iter_mut().zip(&modes.is_kept[usize::from(is_lower)]) {
                    *moment = if modes.is_complete || is_kept { *moment * scale } else { L::zero() };
                }
            } else {
                spare[..count].copy_from_slice(moments);
                let inverse = if is_lower { &inverses[inverses.len() - count * count..] } else { inverses };
                for (coefficient, row) in moments.iter_mut().zip(inverse.chunks_exact(count)) {
                    let mut sum = L::zero();
                    for (entry, moment) in row.iter().zip(&spare[..count]) {
                        sum = entry.mul_add(*moment, sum);
                    }
                    *coefficient = sum;
                }
            }
        });
    }

    #[inline(never)]
    pub fn expand(&self, [cell, plane]: [usize; 2], coefficients: &[L], quantities: &mut [L]) {
        with_size!(self.degree() + 1, Q => compiled!({
            let projection = Projection::<L, D, Q>::on_cell(self.geometry.tables, cell);
            for (slot, coefficients) in coefficients.chunks_exact((Q - 1).pow(D as u32)).enumerate() {
                projection.expand(plane, coefficients, &mut quantities[slot..]);
            }
        }));
    }

    pub fn mass_inverse(&self, cell: usize, input: &[L], output: &mut [L]) {
        let volume = &self.geometry.record[CELL_VOLUMES + cell];
        with_size!(self.degree() + 1, N => compiled!(self.kernel.mass_inverse.apply::<L, D, N>(*volume, input, output)));
    }

    /// Adds the field in the slot `spare` of the points, times the measure, to the factor of a test function's value.
    pub fn add_source(&self, cell: usize, points: &mut [L], [slot, spare]: [usize; 2]) {
        let (weights, metrics) = (&self.kernel.weights, self.geometry.metrics);
        compiled!(for (index, (point, &weight)) in
            points.chunks_exact_mut(POINT_SLOTS).zip(weights).enumerate()
        {
            let measure = if metrics.is_empty() {
                self.geometry.record[CELL_VOLUMES + cell] * L::splat(weight)
            } else {
                metrics[(cell * weights.len() + index + 1) * (D * D + 1) - 1]
            };
            point[slot] = point[spare].mul_add(measure, point[slot]);
        });
    }

    pub fn clear(values: &mut [L]) {
        compiled!(values.fill(L::zero()));
    }
}
