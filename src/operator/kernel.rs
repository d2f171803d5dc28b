//! The work on one batch: from nodal values in the workspace, through the quadrature points, and back.

use super::{
    Operator,
    geometry::INVERSE_VOLUME,
    pointwise::{PlanePoints, nodal_means, patch_of},
    stages::{Stages, members},
    workspace::{BASE, Buffers, PRESSURE, SOURCE, VISCOSITY, Workspace, slot_of},
};
use crate::{
    element::POINT_SLOTS,
    physics::{Form, MEANS, Measure, Pointwise, parts::*},
    simd::{Kernel, Lanes, Real, compiled},
};

/// Work on a batch, for any lanes and dimension.
trait Job<T: Real> {
    fn run<L: Lanes<Real = T>, const D: usize>(self, batch: Batch<L, D>);
}

fn dispatch<T: Real>(operator: &Operator<T>, batch: usize, workspace: &mut Workspace<T>, job: impl Job<T>) {
    struct Launch<'a, T, J>(&'a Operator<T>, usize, &'a mut Workspace<T>, J);
    impl<T: Real, J: Job<T>> Kernel<T> for Launch<'_, T, J> {
        type Output = ();
        fn run<L: Lanes<Real = T>>(self) {
            let Self(operator, batch, workspace, job) = self;
            let (geometry, buffers) = (operator.geometry.batch(batch), workspace.buffers());
            if operator.space.dimension() == 2 {
                job.run::<L, 2>(Batch { stages: Stages { operator, geometry }, buffers });
            } else {
                job.run::<L, 3>(Batch { stages: Stages { operator, geometry }, buffers });
            }
        }
    }
    operator.instructions.dispatch(Launch(operator, batch, workspace, job));
}

struct Batch<'a, L: Lanes, const D: usize> {
    stages: Stages<'a, L, D>,
    buffers: Buffers<'a, L>,
}

/// The set of scalar fields that have some of the `parts`, with the velocity's from `first` on.
const fn fields(dimension: usize, parts: u8, first: usize) -> u32 {
    let of_velocity = if parts & ANY_VELOCITY != 0 { ((1 << dimension) - 1) << first } else { 0 };
    of_velocity | ((parts & ANY_PRESSURE != 0) as u32) << PRESSURE
}

const GRADIENTS: u8 = VELOCITY_GRADIENT | PRESSURE_GRADIENT;

impl<L: Lanes, const D: usize> Batch<'_, L, D> {
    const CELLS: usize = 1 << D;

    fn is_general(&self) -> bool {
        !self.stages.geometry.metrics.is_empty()
    }

    /// The length of a nodal field, and where a cell starts in it.
    fn nodal_layout(&self, cell: usize) -> (usize, usize) {
        let element = self.stages.operator.space.velocity.element;
        (element.node_count(), element.cell_origin(cell))
    }

    /// Where a plane's point data starts. With one pass, all cells use the same, which stays in the cache.
    fn points_start<P: Pointwise>(&self, cell: usize, plane: usize) -> usize {
        let (planes, count) = self.stages.planes();
        (if P::quantity_count(D) == 0 { 0 } else { cell * planes } + plane) * count * POINT_SLOTS
    }

    /// The fields that a form reads, with only those `parts`.
    fn read<P: Pointwise>(&self, form: P, parts: u8) -> u32 {
        let base =
            if self.buffers.given.base == BASE { fields(D, form.base_parts() & parts, BASE) } else { 0 };
        fields(D, P::TRIAL & parts, 0) | base
    }

    fn evaluate<P: Pointwise>(&mut self, form: P, cell: usize) {
        let ((length, origin), start) = (self.nodal_layout(cell), self.points_start::<P>(cell, 0));
        let gradients = self.read(form, GRADIENTS);
        for field in members(self.read(form, u8::MAX) | u32::from(self.buffers.given.viscosity) << VISCOSITY)
        {
            let (nodal, points) = (
                &self.buffers.inputs[field * length + origin..],
                &mut self.buffers.points[start + slot_of(field)..],
            );
            self.stages.evaluate(gradients >> field & 1 == 1, nodal, points);
        }
    }

    /// The points of one plane of an evaluated cell, with all derivatives in place.
    fn plane<P: Pointwise>(&mut self, form: P, cell: usize, plane: usize) -> PlanePoints<'_, L> {
        let ((planes, count), start, gradients) =
            (self.stages.planes(), self.points_start::<P>(cell, plane), self.read(form, GRADIENTS));
        let Buffers { points, slopes, quantities, given, .. } = &mut self.buffers;
        self.stages.derive_plane(gradients, &points[start..], slopes);
        PlanePoints {
            geometry: &self.stages.geometry,
            cell,
            first: (cell * planes + plane) * count,
            reference_weights: &self.stages.operator.weights[plane * count..][..count],
            points: &mut points[start..],
            slopes,
            quantities,
            given: *given,
        }
    }

    /// Projects the form's quantities, and returns its weights.
    fn first_pass<P: Pointwise>(&mut self, form: P) -> P::Weights<L, D> {
        let (length, general) = (P::quantity_count(D) * self.stages.modes(), self.is_general());
        let mut integrals = [L::zeroed(); MEANS];
        if P::quantity_count(D) == 0 {
            let (inputs, nodes, given) = (self.buffers.inputs, self.nodal_layout(0).0, self.buffers.given);
            return compiled!({
                let means = if P::BASE == 0 {
                    [L::zero(); MEANS]
                } else {
                    nodal_means::<P, L, D>(form, inputs, nodes, given)
                };
                form.weights(&patch_of(&self.stages.geometry), means)
            });
        }
        Stages::<L, D>::clear(&mut self.buffers.moments[..length]);
        for cell in 0..Self::CELLS {
            self.evaluate(form, cell);
            for plane in 0..self.stages.planes().0 {
                let points = self.plane(form, cell, plane);
                if general {
                    compiled!(points.observe::<P, D, true>(form, &mut integrals));
                } else {
                    compiled!(points.observe::<P, D, false>(form, &mut integrals));
                }
                self.stages.add_moments(
                    [cell, plane],
                    self.buffers.quantities,
                    &mut self.buffers.moments[..length],
                );
            }
        }
        let (moments, spare) = self.buffers.moments.split_at_mut(length);
        self.stages.solve_gram(moments, spare);
        let geometry = &self.stages.geometry;
        compiled!({
            for mean in &mut integrals {
                *mean = *mean * geometry.record[INVERSE_VOLUME];
            }
            form.weights(&patch_of(geometry), integrals)
        })
    }

    /// A plane's points, with the projections in place. A cell's planes must come in order.
    fn second_pass<P: Pointwise>(&mut self, form: P, cell: usize, plane: usize) -> PlanePoints<'_, L> {
        if P::quantity_count(D) > 0 {
            let length = P::quantity_count(D) * self.stages.modes();
            self.stages.expand([cell, plane], &self.buffers.moments[..length], self.buffers.quantities);
        } else if plane == 0 {
            self.evaluate(form, cell);
        }
        self.plane(form, cell, plane)
    }

    fn clear_outputs(&mut self, parts: u8) {
        let (length, _) = self.nodal_layout(0);
        members(fields(D, parts, 0))
            .for_each(|field| Stages::<L, D>::clear(&mut self.buffers.outputs[field * length..][..length]));
    }
}

/// Sets the workspace's outputs to the form, tested with each of the patch's basis functions.
pub fn integrate<T: Real, F: Form>(
    operator: &Operator<T>,
    form: F,
    batch: usize,
    workspace: &mut Workspace<T>,
) {
    struct Integrate<F>(F);
    impl<T: Real, F: Form> Job<T> for Integrate<F> {
        fn run<L: Lanes<Real = T>, const D: usize>(self, mut batch: Batch<L, D>) {
            let (form, general) = (self.0, batch.is_general());
            let weights = batch.first_pass(form);
            batch.clear_outputs(F::TEST);
            for cell in 0..Batch::<L, D>::CELLS {
                let gradients = fields(D, F::TEST & GRADIENTS, 0);
                for plane in 0..batch.stages.planes().0 {
                    let points = batch.second_pass(form, cell, plane);
                    if general {
                        compiled!(points.flux::<F, D, true>(form, &weights));
                    } else {
                        compiled!(points.flux::<F, D, false>(form, &weights));
                    }
                    let start = batch.points_start::<F>(cell, plane);
                    batch.stages.integrate_plane(
                        gradients,
                        batch.buffers.slopes,
                        &mut batch.buffers.points[start..],
                    );
                }
                let ((length, origin), start) = (batch.nodal_layout(cell), batch.points_start::<F>(cell, 0));
                let Buffers { inputs, outputs, points, given, .. } = &mut batch.buffers;
                for axis in (0..D).filter(|_| given.source) {
                    let source = &inputs[(SOURCE + axis) * length + origin..];
                    batch.stages.add_source(
                        cell,
                        source,
                        &mut points[start..],
                        [slot_of(axis), slot_of(SOURCE)],
                    );
                }
                for field in members(fields(D, F::TEST, 0)) {
                    batch.stages.integrate(
                        gradients >> field & 1 == 1,
                        &mut points[start + slot_of(field)..],
                        &mut outputs[field * length + origin..],
                    );
                }
            }
        }
    }
    dispatch(operator, batch, workspace, Integrate(form));
    if let Some(faces) = operator.faces.as_ref().filter(|_| F::HAS_FACE_TERMS) {
        faces.integrate(form, batch, workspace);
    }
}

/// Tells `report` the lane, the integrals and the maxima of each of the batch's patches.
pub fn measure<T: Real, M: Measure<SUMS, PEAKS>, const SUMS: usize, const PEAKS: usize>(
    operator: &Operator<T>,
    measure: M,
    batch: usize,
    workspace: &mut Workspace<T>,
    report: impl FnMut(usize, [f64; SUMS], [f64; PEAKS]),
) {
    struct Reduce<M, R, const SUMS: usize, const PEAKS: usize>(M, usize, R);
    impl<T: Real, M, R, const SUMS: usize, const PEAKS: usize> Job<T> for Reduce<M, R, SUMS, PEAKS>
    where
        M: Measure<SUMS, PEAKS>,
        R: FnMut(usize, [f64; SUMS], [f64; PEAKS]),
    {
        fn run<L: Lanes<Real = T>, const D: usize>(self, mut batch: Batch<L, D>) {
            let (Self(measure, busy, mut report), general) = (self, batch.is_general());
            let weights = batch.first_pass(measure);
            let mut totals = ([L::zeroed(); SUMS], [L::zeroed(); PEAKS]);
            for cell in 0..Batch::<L, D>::CELLS {
                for plane in 0..batch.stages.planes().0 {
                    let points = batch.second_pass(measure, cell, plane);
                    if general {
                        compiled!(points.measure::<M, D, true, SUMS, PEAKS>(measure, &weights, &mut totals));
                    } else {
                        compiled!(points.measure::<M, D, false, SUMS, PEAKS>(measure, &weights, &mut totals));
                    }
                }
            }
            for lane in 0..busy {
                let pick = |lanes: L| lanes.reals()[lane].wide();
                report(lane, totals.0.map(pick), totals.1.map(pick));
            }
        }
    }
    dispatch(operator, batch, workspace, Reduce(measure, operator.batches.patches(batch).len(), report));
}

pub fn mass_inverse<T: Real>(operator: &Operator<T>, batch: usize, workspace: &mut Workspace<T>) {
    struct Invert;
    impl<T: Real> Job<T> for Invert {
        fn run<L: Lanes<Real = T>, const D: usize>(self, mut batch: Batch<L, D>) {
            batch.clear_outputs(VELOCITY);
            for field in 0..D {
                for cell in 0..Batch::<L, D>::CELLS {
                    let (length, origin) = batch.nodal_layout(cell);
                    let start = field * length + origin;
                    batch.stages.mass_inverse(
                        cell,
                        &batch.buffers.inputs[start..],
                        &mut batch.buffers.outputs[start..],
                    );
                }
            }
        }
    }
    dispatch(operator, batch, workspace, Invert);
}
