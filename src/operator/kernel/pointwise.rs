//! The loops over a plane of quadrature points, between reference derivatives and a form's terms.

use crate::{
    element::{POINT_SLOTS, QUANTITY_SLOTS},
    operator::{
        form::{Factors, FirstPass, Form, MEANS, Measure, PointOf, Samples, Strong, TABLE_SLOTS, Unknowns},
        geometry::{BatchGeometry, CELL_VOLUMES},
        workspace::*,
    },
    simd::Lanes,
};

/// The workspace's slots at one point, with the mapping there. If that is not `GENERAL`, sum factorisation applies it.
struct Slots<'a, L, const D: usize, const GENERAL: bool> {
    /// The fields' values, and their derivatives along z.
    values: &'a mut [L; POINT_SLOTS],
    /// Their derivatives along x and y.
    slopes: &'a mut [L; POINT_SLOTS],
    quantities: &'a mut [L; QUANTITY_SLOTS],
    /// The inverse Jacobian, `[reference axis][direction]`.
    inverse: [[L; D]; D],
    measure: L,
    /// The part of the measure that the test functions' factors take.
    share: L,
    given: Given,
    tabulated: &'a [&'a [L]; TABLE_SLOTS],
    /// Among the patch's points.
    number: usize,
}

impl<L: Lanes, const D: usize, const GENERAL: bool> Samples<L, D> for Slots<'_, L, D, GENERAL> {
    #[inline(always)]
    fn value(&self, component: usize) -> L {
        self.values[slot_of(component)]
    }

    #[inline(always)]
    fn gradient(&self, component: usize) -> [L; D] {
        let (slot, mut gradient) = (slot_of(component), [L::zero(); D]);
        for axis in 0..D {
            let slope = if axis == 2 { self.values[slot + 1] } else { self.slopes[slot + axis] };
            for direction in 0..if GENERAL { D } else { 0 } {
                gradient[direction] = slope.mul_add(self.inverse[axis][direction], gradient[direction]);
            }
            if !GENERAL {
                gradient[axis] = slope;
            }
        }
        gradient
    }

    // The bound on the base's place spares the checks of the indices.
    #[inline(always)]
    fn base_value(&self, axis: usize) -> L {
        self.value(self.given.base.min(BASE) + axis)
    }

    #[inline(always)]
    fn base_gradient(&self, axis: usize) -> [L; D] {
        self.gradient(self.given.base.min(BASE) + axis)
    }

    #[inline(always)]
    fn coefficient(&self) -> Option<L> {
        if self.given.coefficient { Some(self.value(COEFFICIENT)) } else { None }
    }

    #[inline(always)]
    fn tabulated(&self, slot: usize) -> Option<L> {
        self.tabulated[slot].get(self.number).copied()
    }

    #[inline(always)]
    fn strong(&self) -> Strong<L, D> {
        let mut strong = Strong::zero();
        for i in 0..D {
            strong.laplacian[i] = self.quantities[ARGUMENT_LAPLACIAN + i];
            strong.base_laplacian[i] = self.quantities[BASE_LAPLACIAN + i];
            strong.source[i] = self.quantities[STRONG_SOURCE + i];
        }
        if self.given.coefficient {
            strong.coefficient_gradient = self.gradient(COEFFICIENT);
        }
        strong
    }
}

/// Each is the transpose of its sample, times the measure.
impl<L: Lanes, const D: usize, const GENERAL: bool> Factors<L, D> for Slots<'_, L, D, GENERAL> {
    #[inline(always)]
    fn of_value(&mut self, component: usize, factor: L) {
        self.values[slot_of(component)] = if GENERAL { factor * self.share } else { factor };
    }

    #[inline(always)]
    fn of_gradient(&mut self, component: usize, factor: &[L; D]) {
        let slot = slot_of(component);
        for axis in 0..D {
            let mut sum = if GENERAL { L::zero() } else { factor[axis] };
            for direction in 0..if GENERAL { D } else { 0 } {
                sum = factor[direction].mul_add(self.inverse[axis][direction] * self.share, sum);
            }
            if axis == 2 { self.values[slot + 1] = sum } else { self.slopes[slot + axis] = sum }
        }
    }

    #[inline(always)]
    fn of_laplacian(&mut self, component: usize, factor: L) {
        self.quantities[ARGUMENT_LAPLACIAN + component] = factor * self.measure;
    }
}

/// Whether the general loop serves rectilinear patches too.
pub const fn has_one_loop<P: FirstPass, L: Lanes>() -> bool {
    P::IS_RARE || L::IS_FALLBACK
}

/// One plane of one cell of a batch.
pub struct PlanePoints<'a, L: Lanes> {
    pub geometry: &'a BatchGeometry<'a, L>,
    pub cell: usize,
    /// The number of its first point, among the patch's.
    pub first: usize,
    pub reference_weights: &'a [L::Real],
    pub measure_shares: &'a [L::Real],
    pub points: &'a mut [L],
    pub slopes: &'a mut [L],
    pub quantities: &'a mut [L],
    pub given: Given,
    pub tabulated: &'a [&'a [L]; TABLE_SLOTS],
}

impl<L: Lanes> PlanePoints<'_, L> {
    #[inline(always)]
    fn each<P: FirstPass, const D: usize, const GENERAL: bool>(
        self,
        mut visit: impl FnMut(&PointOf<P, L, D>, &mut Slots<L, D, GENERAL>),
    ) {
        let (record, count, mut inverse) =
            (self.geometry.record, self.reference_weights.len(), [[L::zero(); D]; D]);
        for axis in 0..D {
            inverse[axis][axis] = L::of(1.0);
        }
        let volume = record[CELL_VOLUMES + self.cell];
        let (points, quantities) =
            (&mut self.points.as_chunks_mut().0[..count], &mut self.quantities.as_chunks_mut().0[..count]);
        let slopes = &mut self.slopes.as_chunks_mut().0[..count];
        for index in 0..count {
            // Rectilinear patches store no metrics.
            let (measure, share) =
                if GENERAL && !(const { has_one_loop::<P, L>() } && self.geometry.metrics.is_empty()) {
                    let stored = &self.geometry.metrics[(self.first + index) * (D * D + 1)..][..D * D + 1];
                    for axis in 0..D {
                        for direction in 0..D {
                            inverse[axis][direction] = stored[axis * D + direction];
                        }
                    }
                    (stored[D * D], stored[D * D] * L::splat(self.measure_shares[..count][index]))
                } else {
                    (volume * L::splat(self.reference_weights[index]), L::of(1.0))
                };
            let slots = &mut Slots {
                values: &mut points[index],
                slopes: &mut slopes[index],
                quantities: &mut quantities[index],
                inverse,
                measure,
                share,
                given: self.given,
                tabulated: self.tabulated,
                number: self.first + index,
            };
            visit(&P::Unknowns::read([P::TRIAL, P::BASE], slots), slots);
        }
    }

    /// The first pass: leaves the quantities times the measure, and adds to the `integrals`.
    #[inline(always)]
    pub fn observe<P: FirstPass, const D: usize, const GENERAL: bool>(
        self,
        form: P,
        integrals: &mut [L; MEANS],
    ) {
        let mut sums = *integrals;
        self.each::<P, D, GENERAL>(
            #[inline(always)]
            |point, slots| {
                let mut observed = [L::zero(); QUANTITY_SLOTS];
                let averaged = form.observe::<L, D>(point, &mut observed);
                for slot in 0..P::quantity_count(D) {
                    slots.quantities[slot] = observed[slot] * slots.measure;
                }
                for mean in 0..MEANS {
                    sums[mean] = averaged[mean].mul_add(slots.measure, sums[mean]);
                }
            },
        );
        *integrals = sums;
    }

    /// Adds to the `integral` of the form's sensitivity.
    #[inline(always)]
    pub fn sense<F: Form, const D: usize, const GENERAL: bool>(
        self,
        form: F,
        weights: &F::Weights<L, D>,
        integral: &mut L,
    ) {
        self.each::<F, D, GENERAL>(
            #[inline(always)]
            |point, slots| {
                *integral =
                    form.sensitivity(weights, point, slots.quantities).mul_add(slots.measure, *integral)
            },
        );
    }

    /// Replaces the argument's slots by the factors of the test function's value and reference derivatives.
    #[inline(always)]
    pub fn flux<F: Form, const D: usize, const GENERAL: bool>(self, form: F, weights: &F::Weights<L, D>) {
        let weights = &if GENERAL { *weights } else { F::along_axes(*weights) };
        self.each::<F, D, GENERAL>(
            #[inline(always)]
            |point, slots| F::Unknowns::write(F::TEST, &form.flux(weights, point, slots.quantities), slots),
        );
    }

    /// Writes the measure's densities into `tables` of the patch's points.
    #[inline(always)]
    pub fn tabulate<M: Measure<COUNT, 0>, const D: usize, const GENERAL: bool, const COUNT: usize>(
        self,
        measure: M,
        weights: &M::Weights<L, D>,
        tables: &mut [&mut [L]; COUNT],
    ) {
        self.each::<M::First, D, GENERAL>(
            #[inline(always)]
            |point, slots| {
                let (densities, _) = measure.measure(weights, point, slots.quantities);
                for slot in 0..COUNT {
                    if let Some(entry) = tables[slot].get_mut(slots.number) {
                        *entry = densities[slot];
                    }
                }
            },
        );
    }

    #[inline(always)]
    pub fn measure<
        M: Measure<SUMS, PEAKS>,
        const D: usize,
        const GENERAL: bool,
        const SUMS: usize,
        const PEAKS: usize,
    >(
        self,
        measure: M,
        weights: &M::Weights<L, D>,
        totals: &mut ([L; SUMS], [L; PEAKS]),
    ) {
        let (mut sums, mut peaks) = *totals;
        self.each::<M::First, D, GENERAL>(
            #[inline(always)]
            |point, slots| {
                let (densities, values) = measure.measure(weights, point, slots.quantities);
                for sum in 0..SUMS {
                    sums[sum] = densities[sum].mul_add(slots.measure, sums[sum]);
                }
                for peak in 0..PEAKS {
                    peaks[peak] = peaks[peak].max(values[peak]);
                }
            },
        );
        *totals = (sums, peaks);
    }
}
