//! The work on one batch: from nodal values in the workspace, through the quadrature points, and back.

use super::{
    Operator,
    geometry::INVERSE_VOLUME,
    pointwise::{CellPoints, patch_of},
    stages::Stages,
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

/// Calls `visit(field, with gradient)` for each scalar field that has some of the `parts`.
#[inline(always)]
fn for_fields<const D: usize>(parts: u8, first: usize, mut visit: impl FnMut(usize, bool)) {
    if parts & ANY_VELOCITY != 0 {
        (first..first + D).for_each(|field| visit(field, parts & VELOCITY_GRADIENT != 0));
    }
    if parts & ANY_PRESSURE != 0 {
        visit(PRESSURE, parts & PRESSURE_GRADIENT != 0);
    }
}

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

    /// Where a cell's point data starts. With one pass, all cells use the same, which stays in the cache.
    fn points_start<P: Pointwise>(&self, cell: usize) -> usize {
        if P::quantity_count(D) == 0 { 0 } else { cell * self.stages.operator.weights.len() * POINT_SLOTS }
    }

    fn cell_points<P: Pointwise>(&mut self, cell: usize) -> CellPoints<'_, L> {
        let start = self.points_start::<P>(cell);
        CellPoints {
            geometry: &self.stages.geometry,
            cell,
            reference_weights: &self.stages.operator.weights,
            points: &mut self.buffers.points[start..],
            quantities: self.buffers.quantities,
            given: self.buffers.given,
        }
    }

    fn evaluate<P: Pointwise>(&mut self, form: P, cell: usize) {
        let ((length, origin), start) = (self.nodal_layout(cell), self.points_start::<P>(cell));
        let Buffers { inputs, points, given, .. } = &mut self.buffers;
        let mut evaluate = |field: usize, gradient| {
            self.stages.evaluate(
                gradient,
                &inputs[field * length + origin..],
                &mut points[start + slot_of(field)..],
            );
        };
        for_fields::<D>(P::TRIAL, 0, &mut evaluate);
        if given.base == BASE {
            for_fields::<D>(form.base_parts(), BASE, &mut evaluate);
        }
        if given.viscosity {
            evaluate(VISCOSITY, false);
        }
    }

    /// Projects the form's quantities, and returns its weights.
    fn first_pass<P: Pointwise>(&mut self, form: P) -> P::Weights<L, D> {
        let (length, general) = (P::quantity_count(D) * self.stages.modes(), self.is_general());
        let mut integrals = [L::zeroed(); MEANS];
        if P::quantity_count(D) > 0 {
            Stages::<L, D>::clear(&mut self.buffers.moments[..length]);
            for cell in 0..Self::CELLS {
                self.evaluate(form, cell);
                let points = self.cell_points::<P>(cell);
                if general {
                    compiled!(points.observe::<P, D, true>(form, &mut integrals));
                } else {
                    compiled!(points.observe::<P, D, false>(form, &mut integrals));
                }
                self.stages.add_moments(cell, self.buffers.quantities, &mut self.buffers.moments[..length]);
            }
            let (moments, spare) = self.buffers.moments.split_at_mut(length);
            self.stages.solve_gram(moments, spare);
        }
        let geometry = &self.stages.geometry;
        compiled!({
            for mean in &mut integrals {
                *mean = *mean * geometry.record[INVERSE_VOLUME];
            }
            form.weights(&patch_of(geometry), integrals)
        })
    }

    /// A cell's points, with the projections in place.
    fn second_pass<P: Pointwise>(&mut self, form: P, cell: usize) -> CellPoints<'_, L> {
        if P::quantity_count(D) == 0 {
            self.evaluate(form, cell);
        } else {
            let length = P::quantity_count(D) * self.stages.modes();
            self.stages.expand(cell, &self.buffers.moments[..length], self.buffers.quantities);
        }
        self.cell_points::<P>(cell)
    }

    fn clear_outputs(&mut self, parts: u8) {
        let (length, _) = self.nodal_layout(0);
        for_fields::<D>(parts, 0, |field, _| {
            Stages::<L, D>::clear(&mut self.buffers.outputs[field * length..][..length])
        });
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
                let points = batch.second_pass(form, cell);
                if general {
                    compiled!(points.flux::<F, D, true>(form, weights));
                } else {
                    compiled!(points.flux::<F, D, false>(form, weights));
                }
                let ((length, origin), start) = (batch.nodal_layout(cell), batch.points_start::<F>(cell));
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
                for_fields::<D>(F::TEST, 0, |field, gradient| {
                    batch.stages.integrate(
                        gradient,
                        &mut points[start + slot_of(field)..],
                        &mut outputs[field * length + origin..],
                    );
                });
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
                let points = batch.second_pass(measure, cell);
                totals = if general {
                    compiled!(points.measure::<M, D, true, SUMS, PEAKS>(measure, weights, totals))
                } else {
                    compiled!(points.measure::<M, D, false, SUMS, PEAKS>(measure, weights, totals))
                };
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
