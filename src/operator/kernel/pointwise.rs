//! The loops over a plane of quadrature points, between reference derivatives and the physics.

use crate::{
    element::{POINT_SLOTS, QUANTITY_SLOTS},
    operator::{
        geometry::{AXES, BatchGeometry, CELL_VOLUMES, DIAMETER, INVERSE_WIDTHS, SIZE, SPACING},
        workspace::{BASE, BASE_LAPLACIAN, Given, LAPLACIAN, PRESSURE, STRONG_SOURCE, VISCOSITY, slot_of},
    },
    physics::{Form, Jet, MEANS, Measure, Patch, Point, Pointwise, parts},
    simd::Lanes,
};

/// The fields at one point.
struct Slots<'a, L> {
    /// Their values, and their derivatives along z.
    values: &'a mut [L; POINT_SLOTS],
    /// Those along x and y.
    slopes: &'a mut [L; POINT_SLOTS],
}

impl<L> Slots<'_, L> {
    #[inline(always)]
    fn slope(&mut self, slot: usize, axis: usize) -> &mut L {
        if axis == 2 { &mut self.values[slot + 1] } else { &mut self.slopes[slot + axis] }
    }
}

/// The mapping at one point. If it is not `GENERAL`, only the diagonal counts.
#[derive(Clone, Copy)]
struct Metric<L, const D: usize, const GENERAL: bool> {
    /// `[reference axis][direction]`
    inverse: [[L; D]; D],
    measure: L,
}

impl<L: Lanes, const D: usize, const GENERAL: bool> Metric<L, D, GENERAL> {
    /// The gradient of the field whose value is in `slot`.
    #[inline(always)]
    fn gradient(&self, slots: &mut Slots<L>, slot: usize) -> [L; D] {
        let mut gradient = [L::zero(); D];
        for direction in 0..D {
            for axis in 0..D {
                if GENERAL || axis == direction {
                    gradient[direction] =
                        slots.slope(slot, axis).mul_add(self.inverse[axis][direction], gradient[direction]);
                }
            }
        }
        gradient
    }

    /// The transpose of [`Self::gradient`], times the measure.
    #[inline(always)]
    fn pull_back(&self, flux: &[L; D], slots: &mut Slots<L>, slot: usize) {
        for axis in 0..D {
            let mut sum = L::zero();
            for direction in 0..D {
                if GENERAL || axis == direction {
                    sum = flux[direction].mul_add(self.inverse[axis][direction] * self.measure, sum);
                }
            }
            *slots.slope(slot, axis) = sum;
        }
    }

    #[inline(always)]
    fn jet(&self, slots: &mut Slots<L>, first_field: usize, wanted: u8) -> Jet<L, D> {
        let mut jet = Jet::zero();
        for i in 0..D {
            if wanted & parts::VELOCITY != 0 {
                jet.velocity[i] = slots.values[slot_of(first_field + i)];
            }
            if wanted & parts::VELOCITY_GRADIENT != 0 {
                jet.velocity_gradient[i] = self.gradient(slots, slot_of(first_field + i));
            }
        }
        if wanted & parts::PRESSURE != 0 {
            jet.pressure = slots.values[slot_of(PRESSURE)];
        }
        if wanted & parts::PRESSURE_GRADIENT != 0 {
            jet.pressure_gradient = self.gradient(slots, slot_of(PRESSURE));
        }
        jet
    }
}

/// One plane of one cell of a batch.
pub struct PlanePoints<'a, L: Lanes> {
    pub geometry: &'a BatchGeometry<'a, L>,
    pub cell: usize,
    /// The number of its first point, among the patch's.
    pub first: usize,
    pub reference_weights: &'a [L::Real],
    pub points: &'a mut [L],
    pub slopes: &'a mut [L],
    pub quantities: &'a mut [L],
    pub given: Given,
}

impl<L: Lanes> PlanePoints<'_, L> {
    #[inline(always)]
    fn each<P: Pointwise, const D: usize, const GENERAL: bool>(
        self,
        mut visit: impl FnMut(&Metric<L, D, GENERAL>, &Point<L, D>, &mut Slots<L>, &mut [L; QUANTITY_SLOTS]),
    ) {
        let (record, count) = (self.geometry.record, self.reference_weights.len());
        let mut metric = Metric { inverse: [[L::zero(); D]; D], measure: L::zero() };
        for axis in 0..D {
            metric.inverse[axis][axis] = record[INVERSE_WIDTHS + 2 * axis + (self.cell >> axis & 1)];
        }
        let volume = record[CELL_VOLUMES + self.cell];
        let (points, quantities) =
            (&mut self.points.as_chunks_mut().0[..count], &mut self.quantities.as_chunks_mut().0[..count]);
        let slopes = &mut self.slopes.as_chunks_mut().0[..count];
        for index in 0..count {
            if GENERAL {
                let stored = &self.geometry.metrics[(self.first + index) * (D * D + 1)..][..D * D + 1];
                for axis in 0..D {
                    for direction in 0..D {
                        metric.inverse[axis][direction] = stored[axis * D + direction];
                    }
                }
                metric.measure = stored[D * D];
            } else {
                metric.measure = volume * L::splat(self.reference_weights[index]);
            }
            let slots = &mut Slots { values: &mut points[index], slopes: &mut slopes[index] };
            let mut point = Point {
                trial: metric.jet(slots, 0, P::TRIAL),
                base: metric.jet(slots, self.given.base.min(BASE), P::BASE),
                viscosity: if self.given.viscosity { Some(slots.values[slot_of(VISCOSITY)]) } else { None },
                ..Point::still(None)
            };
            if P::TRIAL & parts::LAPLACIAN != 0 {
                let spare = &quantities[index];
                for i in 0..D {
                    (point.trial.laplacian[i], point.base.laplacian[i]) =
                        (spare[LAPLACIAN + i], spare[BASE_LAPLACIAN + i]);
                    point.strong.source[i] = spare[STRONG_SOURCE + i];
                }
                if self.given.viscosity {
                    point.strong.viscosity_gradient = metric.gradient(slots, slot_of(VISCOSITY));
                }
            }
            visit(&metric, &point, slots, &mut quantities[index]);
        }
    }

    /// The first pass: leaves the quantities times the measure, and adds to the `integrals`.
    #[inline(always)]
    pub fn observe<P: Pointwise, const D: usize, const GENERAL: bool>(
        self,
        form: P,
        integrals: &mut [L; MEANS],
    ) {
        let mut sums = *integrals;
        self.each::<P, D, GENERAL>(
            #[inline(always)]
            |metric, point, _, quantities| {
                let mut observed = [L::zero(); QUANTITY_SLOTS];
                let averaged = form.observe(point, &mut observed);
                for slot in 0..P::quantity_count(D) {
                    quantities[slot] = observed[slot] * metric.measure;
                }
                for mean in 0..MEANS {
                    sums[mean] = averaged[mean].mul_add(metric.measure, sums[mean]);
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
            |metric, point, _, projected| {
                *integral = form.sensitivity(weights, point, projected).mul_add(metric.measure, *integral);
            },
        );
    }

    /// Replaces the argument's slots by the factors of the test function's value and reference derivatives.
    #[inline(always)]
    pub fn flux<F: Form, const D: usize, const GENERAL: bool>(self, form: F, weights: &F::Weights<L, D>) {
        self.each::<F, D, GENERAL>(
            #[inline(always)]
            |metric, point, slots, projected| {
                let flux = form.flux(weights, point, projected);
                for i in 0..D {
                    if F::TEST & parts::ANY_VELOCITY != 0 {
                        slots.values[slot_of(i)] = flux.velocity[i] * metric.measure;
                    }
                    if F::TEST & parts::LAPLACIAN != 0 {
                        projected[LAPLACIAN + i] = flux.laplacian[i] * metric.measure;
                    }
                    if F::TEST & parts::VELOCITY_GRADIENT != 0 {
                        metric.pull_back(&flux.velocity_gradient[i], slots, slot_of(i));
                    }
                }
                if F::TEST & parts::ANY_PRESSURE != 0 {
                    slots.values[slot_of(PRESSURE)] = flux.pressure * metric.measure;
                }
                if F::TEST & parts::PRESSURE_GRADIENT != 0 {
                    metric.pull_back(&flux.pressure_gradient, slots, slot_of(PRESSURE));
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
        self.each::<M, D, GENERAL>(
            #[inline(always)]
            |metric, point, _, projected| {
                let (densities, values) = measure.measure(weights, point, projected);
                for sum in 0..SUMS {
                    sums[sum] = densities[sum].mul_add(metric.measure, sums[sum]);
                }
                for peak in 0..PEAKS {
                    peaks[peak] = peaks[peak].max(values[peak]);
                }
            },
        );
        *totals = (sums, peaks);
    }
}

#[inline(always)]
pub fn patch_of<L: Lanes, const D: usize>(geometry: &BatchGeometry<L>, measures: &[L]) -> Patch<L, D> {
    let record = geometry.record;
    let mut patch = Patch {
        spacing: [L::zero(); D],
        size: record[SIZE],
        axes: [[L::zero(); D]; D],
        diameter: record[DIAMETER],
        square_speed: [measures[0], measures[1]],
        bubble: [measures[2], measures[3]],
    };
    for axis in 0..D {
        patch.spacing[axis] = record[SPACING + axis];
        for direction in 0..D {
            patch.axes[axis][direction] = record[AXES + 3 * axis + direction];
        }
    }
    patch
}

/// A form's means, roughly: over a patch's nodes, with no gradients.
#[inline(always)]
pub fn nodal_means<P: Pointwise, L: Lanes, const D: usize>(
    form: P,
    inputs: &[L],
    nodes: usize,
    given: Given,
) -> [L; MEANS] {
    let (mut sums, share) = ([L::zero(); MEANS], L::of(1.0 / nodes as f64));
    for node in 0..nodes {
        let viscosity = if given.viscosity { Some(inputs[VISCOSITY * nodes + node]) } else { None };
        let mut point = Point::<L, D>::still(viscosity);
        for i in 0..D {
            point.base.velocity[i] = inputs[(given.base + i) * nodes + node];
        }
        let observed = form.observe(&point, &mut [L::zero(); QUANTITY_SLOTS]);
        for mean in 0..MEANS {
            sums[mean] = observed[mean].mul_add(share, sums[mean]);
        }
    }
    sums
}
