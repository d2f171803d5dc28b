//! The work on one batch: from nodal values in the workspace, through the quadrature points, and back.

use super::{
    batch::{Access, Batch, Job, dispatch},
    pointwise::{PlanePoints, nodal_means, patch_of},
    sum_factorization::Stages,
};
use crate::{
    operator::{
        geometry::INVERSE_VOLUME,
        matrix_free::Operator,
        workspace::{BASE, Workspace},
    },
    physics::{Form, MEANS, Measure, Part, Pointwise, parts::*},
    simd::{Lanes, Real, compiled},
};

impl<L: Lanes, const D: usize> Batch<'_, L, D> {
    fn reads<P: Pointwise>(&self, form: P) -> Access {
        let base = if self.buffers.given.base == BASE { form.base_parts() } else { 0 };
        Access::new(D, [P::TRIAL, base], P::quantity_count(D) > 0)
    }

    /// Projects the form's quantities, and returns its weights.
    fn first_pass<P: Pointwise>(&mut self, form: P) -> P::Weights<L, D> {
        let (sizes, given, count, access) =
            (self.sizes(), self.buffers.given, P::quantity_count(D), self.reads(form));
        let (length, general, measures) = (count * sizes.modes, self.is_general(), self.buffers.measures);
        let mut integrals = [L::zeroed(); MEANS];
        if count == 0 {
            let inputs = self.buffers.inputs;
            return compiled!({
                let means = if P::BASE == 0 {
                    [L::zero(); MEANS]
                } else {
                    nodal_means::<P, L, D>(form, inputs, sizes.nodes, given)
                };
                form.weights(&patch_of(&self.stages.geometry, measures), means)
            });
        }
        let projects = !given.projections && !form.equations().is_some_and(|equations| equations.is_rough);
        if !given.projections {
            Stages::<L, D>::clear(&mut self.buffers.moments[..length]);
        }
        for cell in 0..sizes.cells {
            self.evaluate(access, cell);
            for plane in 0..sizes.planes {
                let points = self.plane(access, cell, plane);
                // A form with a Laplacian never runs on the tuned path, and is not compiled for it.
                if const { P::TRIAL & LAPLACIAN != 0 } || general {
                    compiled!(points.observe::<P, D, true>(form, &mut integrals));
                } else {
                    compiled!(points.observe::<P, D, false>(form, &mut integrals));
                }
                if projects {
                    self.project([cell, plane], count, false);
                }
            }
        }
        if projects {
            let (moments, spare) = self.buffers.moments.split_at_mut(length);
            self.stages.solve_gram(moments, spare, P::divergence_slots(D));
        }
        let geometry = &self.stages.geometry;
        compiled!({
            for mean in &mut integrals {
                *mean = *mean * geometry.record[INVERSE_VOLUME];
            }
            form.weights(&patch_of(geometry, measures), integrals)
        })
    }

    fn sensing_pass<F: Form>(&mut self, form: F, access: Access, weights: &mut F::Weights<L, D>) {
        let (sizes, general, mut integral) = (self.sizes(), self.is_general(), L::zeroed());
        for (cell, plane) in
            (0..sizes.cells).flat_map(|cell| (0..sizes.planes).map(move |plane| (cell, plane)))
        {
            let points = self.second_pass::<F>(access, cell, plane);
            if general {
                compiled!(points.sense::<F, D, true>(form, weights, &mut integral));
            } else {
                compiled!(points.sense::<F, D, false>(form, weights, &mut integral));
            }
        }
        compiled!(F::keep_sensitivity(weights, integral * self.stages.geometry.record[INVERSE_VOLUME]));
    }

    /// A plane's points, with the projections in place. A cell's planes must come in order.
    #[inline(always)]
    fn second_pass<P: Pointwise>(&mut self, access: Access, cell: usize, plane: usize) -> PlanePoints<'_, L> {
        if P::quantity_count(D) > 0 {
            self.project([cell, plane], P::quantity_count(D), true);
        } else if plane == 0 {
            self.evaluate(access, cell);
        }
        self.plane(access, cell, plane)
    }
}

struct Integrate<F>(F);

impl<T: Real, F: Form> Job<T> for Integrate<F> {
    fn run<L: Lanes<Real = T>, const D: usize>(self, mut batch: Batch<L, D>) {
        let (form, general, sizes) = (self.0, batch.is_general(), batch.sizes());
        let (mut weights, access) = (batch.first_pass(form), batch.reads(form));
        if const { F::HAS_SENSITIVITY } {
            batch.sensing_pass(form, access, &mut weights);
        }
        let tested = Access::new(D, [F::TEST, 0], F::quantity_count(D) > 0);
        let is_whole = form.equations().is_none_or(|equations| equations.part == Part::Whole);
        batch.clear_outputs(tested.values);
        for cell in 0..sizes.cells {
            for plane in 0..sizes.planes {
                let points = batch.second_pass::<F>(access, cell, plane);
                if const { F::TRIAL & LAPLACIAN != 0 } || general {
                    compiled!(points.flux::<F, D, true>(form, &weights));
                } else {
                    compiled!(points.flux::<F, D, false>(form, &weights));
                }
                batch.integrate_plane(tested, cell, plane);
            }
            if batch.buffers.given.source && is_whole && !F::IS_TANGENT {
                batch.add_source(tested, cell);
            }
            batch.integrate(tested, cell);
        }
    }
}

/// Sets the workspace's outputs to the form, tested with each of the patch's basis functions.
pub fn integrate<T: Real, F: Form>(
    operator: &Operator<T>,
    form: F,
    batch: usize,
    workspace: &mut Workspace<T>,
) {
    operator.measure_speeds(form.equations(), F::IS_TANGENT, batch, workspace);
    dispatch(operator, batch, workspace, Integrate(form));
    if let Some(filter) = operator.filter.as_ref().filter(|_| F::TRIAL & LAPLACIAN != 0) {
        let is_rough = form.equations().is_some_and(|equations| equations.is_rough);
        filter.add(operator.batches.patches(batch), is_rough, workspace, &|workspace| {
            dispatch(operator, batch, workspace, Integrate(form.with_part(Part::Interpolated)))
        });
    }
    let is_whole = form.equations().is_none_or(|equations| equations.part == Part::Whole);
    if let Some(faces) = operator.faces.as_ref().filter(|_| F::HAS_FACE_TERMS && is_whole) {
        faces.integrate(form, batch, workspace);
    }
}

/// Tells `report` the lane, the integrals and the maxima of each of the batch's patches.
pub fn reduce<T: Real, M: Measure<SUMS, PEAKS>, const SUMS: usize, const PEAKS: usize>(
    operator: &Operator<T>,
    measure: M,
    batch: usize,
    workspace: &mut Workspace<T>,
    report: &mut dyn FnMut(usize, [f64; SUMS], [f64; PEAKS]),
) {
    struct Reduce<M, R, const SUMS: usize, const PEAKS: usize>(M, usize, R);
    impl<T: Real, M, R, const SUMS: usize, const PEAKS: usize> Job<T> for Reduce<M, R, SUMS, PEAKS>
    where
        M: Measure<SUMS, PEAKS>,
        R: FnMut(usize, [f64; SUMS], [f64; PEAKS]),
    {
        fn run<L: Lanes<Real = T>, const D: usize>(self, mut batch: Batch<L, D>) {
            let (Self(measure, busy, mut report), general) = (self, batch.is_general());
            let (weights, access, sizes) = (batch.first_pass(measure), batch.reads(measure), batch.sizes());
            let mut totals = ([L::zeroed(); SUMS], [L::zeroed(); PEAKS]);
            for cell in 0..sizes.cells {
                for plane in 0..sizes.planes {
                    let points = batch.second_pass::<M>(access, cell, plane);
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
    operator.measure_speeds(measure.equations(), false, batch, workspace);
    dispatch(operator, batch, workspace, Reduce(measure, operator.batches.patches(batch).len(), report));
}

pub fn mass_inverse<T: Real>(operator: &Operator<T>, batch: usize, workspace: &mut Workspace<T>) {
    struct Invert;
    impl<T: Real> Job<T> for Invert {
        fn run<L: Lanes<Real = T>, const D: usize>(self, mut batch: Batch<L, D>) {
            batch.clear_outputs((1 << D) - 1);
            for field in 0..D {
                for cell in 0..1 << D {
                    let start = field * batch.sizes().nodes + batch.origin(cell);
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
