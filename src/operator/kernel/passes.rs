//! The passes over one batch: from nodal values in the workspace, through the quadrature points, and back.

use super::{
    batch::{Access, Batch, Job, dispatch},
    patch_kernel::PatchKernel,
    pointwise::{PlanePoints, has_one_loop},
    sum_factorization::Stages,
};
use crate::{
    element::QUANTITY_SLOTS,
    operator::{
        form::{FirstPass, Form, LonePoint, MEANS, Measure, Settings, Unknowns},
        geometry::INVERSE_VOLUME,
        known::Tabulated,
        workspace::{BASE, Buffers, COEFFICIENT, Workspace},
    },
    simd::{Lanes, Real, compiled},
};

/// Compiles `$work` for general patches, and for rectilinear ones unless the `$form` has one loop, and runs the one that fits.
macro_rules! by_geometry {
    ($form:ty, $is_general:expr, $general:ident => $work:expr) => {
        if const { has_one_loop::<$form, L>() } || $is_general {
            const $general: bool = true;
            compiled!($work)
        } else {
            const $general: bool = false;
            compiled!($work)
        }
    };
}

impl<L: Lanes, const D: usize> Batch<'_, L, D> {
    fn reads<P: FirstPass>(&self, form: P) -> Access {
        let base = if self.buffers.given.base == BASE { form.base_parts() } else { 0 };
        Access::new(P::Unknowns::SHAPES, D, [P::TRIAL, base], P::quantity_count(D) > 0)
    }

    /// Projects the form's quantities, and returns its means.
    #[inline(never)]
    fn first_pass<P: FirstPass>(&mut self, form: P) -> [L; MEANS] {
        let (sizes, given, count, access) =
            (self.sizes(), self.buffers.given, P::quantity_count(D), self.reads(form));
        let (length, is_general, mut integrals) =
            (count * sizes.modes, self.is_general(), [L::zeroed(); MEANS]);
        if count == 0 {
            return compiled!(self.nodal_means(form));
        }
        let projects = !given.projections && form.settings().projects();
        if !given.projections {
            Stages::<L, D>::clear(&mut self.buffers.moments[..length]);
        }
        for cell in 0..sizes.cells {
            self.evaluate(access, cell);
            for plane in 0..sizes.planes {
                let points = self.plane(access, [cell, plane], true);
                by_geometry!(P, is_general, GENERAL => points.observe::<P, D, GENERAL>(form, &mut integrals));
                if projects {
                    self.project([cell, plane], count, false);
                }
            }
        }
        if projects {
            let (moments, spare) = self.buffers.moments.split_at_mut(length);
            self.stages.solve_gram(moments, spare, P::lower_degree_slots(D));
        }
        self.divide_by_volume(&mut integrals);
        integrals
    }

    /// What the first pass leaves of one `cell`, if nothing is projected. The means are the last ones.
    fn first_pass_of<P: FirstPass>(&mut self, form: P, cell: usize) {
        if P::quantity_count(D) > 0 {
            self.evaluate(self.reads(form), cell);
        }
    }

    fn divide_by_volume(&self, integrals: &mut [L]) {
        compiled!(for integral in integrals {
            *integral = *integral * self.stages.geometry.record[INVERSE_VOLUME];
        });
    }

    /// A form's means, roughly: over the patch's nodes, of the known fields' values alone.
    #[inline(always)]
    fn nodal_means<P: FirstPass>(&self, form: P) -> [L; MEANS] {
        let (inputs, nodes, given) = (self.buffers.inputs, self.sizes().nodes, self.buffers.given);
        let (mut sums, share) = ([L::zero(); MEANS], L::of(1.0 / nodes as f64));
        for node in 0..if P::BASE == 0 { 0 } else { nodes } {
            let coefficient = if given.coefficient { Some(inputs[COEFFICIENT * nodes + node]) } else { None };
            let mut point = LonePoint::<L, D> { coefficient, ..LonePoint::zero() };
            for i in 0..D {
                point.base[i] = inputs[(given.base + i) * nodes + node];
            }
            let observed = form
                .observe::<L, D>(&P::Unknowns::read([0, P::BASE], &point), &mut [L::zero(); QUANTITY_SLOTS]);
            for mean in 0..MEANS {
                sums[mean] = observed[mean].mul_add(share, sums[mean]);
            }
        }
        sums
    }

    fn sensing_pass<F: Form>(&mut self, form: F, access: Access, weights: &mut F::Weights<L, D>) {
        let (sizes, is_general, mut integral) = (self.sizes(), self.is_general(), [L::zeroed()]);
        for (cell, plane) in
            (0..sizes.cells).flat_map(|cell| (0..sizes.planes).map(move |plane| (cell, plane)))
        {
            let points = self.second_pass::<F>(access, cell, plane);
            by_geometry!(F, is_general, GENERAL => points.sense::<F, D, GENERAL>(form, weights, &mut integral[0]));
        }
        self.divide_by_volume(&mut integral);
        compiled!(F::keep_sensitivity(weights, integral[0]));
    }

    /// A plane's points, with the projections in place. A cell's planes must come in order.
    #[inline(always)]
    fn second_pass<P: FirstPass>(&mut self, access: Access, cell: usize, plane: usize) -> PlanePoints<'_, L> {
        if P::quantity_count(D) > 0 {
            self.project([cell, plane], P::quantity_count(D), true);
        } else if plane == 0 {
            self.evaluate(access, cell);
        }
        self.plane(access, [cell, plane], P::quantity_count(D) == 0)
    }
}

struct Integrate<'a, T, F>(F, &'a Tabulated<'a, T>);

impl<'a, T: Real, F: Form> Job<'a, T> for Integrate<'a, T, F> {
    fn tabulated(&self) -> Option<&'a Tabulated<'a, T>> {
        Some(self.1)
    }

    #[inline(never)]
    fn run<L: Lanes<Real = T>, const D: usize>(self, mut batch: Batch<L, D>) {
        let (form, is_general, sizes, shapes) =
            (self.0, batch.is_general(), batch.sizes(), F::Unknowns::SHAPES);
        let cells = match batch.buffers.given.cell {
            Some(cell) => {
                batch.first_pass_of(form, cell);
                cell..cell + 1
            }
            None => {
                let means = batch.first_pass(form);
                batch.buffers.means.copy_from_slice(&means);
                0..sizes.cells
            }
        };
        let (means, access) = (std::array::from_fn(|mean| batch.buffers.means[mean]), batch.reads(form));
        let mut weights =
            compiled!(form.weights::<L, D>(&batch.stages.geometry.patch(batch.buffers.measures), means));
        if const { F::HAS_SENSITIVITY } {
            batch.sensing_pass(form, access, &mut weights);
        }
        let tested = Access::new(shapes, D, [F::TEST, 0], F::quantity_count(D) > 0);
        let has_source = batch.buffers.given.source && form.settings().is_whole() && !F::IS_TANGENT;
        batch.clear_outputs(tested.values);
        for cell in cells {
            for plane in 0..sizes.planes {
                let points = batch.second_pass::<F>(access, cell, plane);
                by_geometry!(F, is_general, GENERAL => points.flux::<F, D, GENERAL>(form, &weights));
                batch.integrate_plane(tested, cell, plane);
            }
            if has_source {
                batch.add_source(tested, cell, shapes[0].components(D));
            }
            batch.integrate(tested, cell);
        }
    }
}

/// A measure, its tables, the number of busy lanes, and what is told each one's results.
struct Reduce<'a, T, M, R, const SUMS: usize, const PEAKS: usize>(M, &'a Tabulated<'a, T>, usize, R);

impl<'a, T: Real, M, R, const SUMS: usize, const PEAKS: usize> Job<'a, T> for Reduce<'a, T, M, R, SUMS, PEAKS>
where
    M: Measure<SUMS, PEAKS>,
    R: FnMut(usize, [f64; SUMS], [f64; PEAKS]),
{
    fn tabulated(&self) -> Option<&'a Tabulated<'a, T>> {
        Some(self.1)
    }

    #[inline(never)]
    fn run<L: Lanes<Real = T>, const D: usize>(self, mut batch: Batch<L, D>) {
        let (Self(measure, _, busy, mut report), is_general, sizes) =
            (self, batch.is_general(), batch.sizes());
        let (means, access) = (batch.first_pass(measure.first_pass()), batch.reads(measure.first_pass()));
        let weights =
            compiled!(measure.weights::<L, D>(&batch.stages.geometry.patch(batch.buffers.measures), means));
        let mut totals = ([L::zeroed(); SUMS], [L::zeroed(); PEAKS]);
        for cell in 0..sizes.cells {
            for plane in 0..sizes.planes {
                let points = batch.second_pass::<M::First>(access, cell, plane);
                by_geometry!(M::First, is_general, GENERAL => {
                    points.measure::<M, D, GENERAL, SUMS, PEAKS>(measure, &weights, &mut totals)
                });
            }
        }
        for lane in 0..busy {
            let pick = |lanes: L| lanes.reals()[lane].wide();
            report(lane, totals.0.map(pick), totals.1.map(pick));
        }
    }
}

/// A measure, the tables that it reads, and the batch's part of those that it writes.
struct Tabulate<'a, T, M, const COUNT: usize>(M, &'a Tabulated<'a, T>, [&'a mut [T]; COUNT]);

impl<'a, T: Real, M: Measure<COUNT, 0>, const COUNT: usize> Job<'a, T> for Tabulate<'a, T, M, COUNT> {
    fn tabulated(&self) -> Option<&'a Tabulated<'a, T>> {
        Some(self.1)
    }

    #[inline(never)]
    fn run<L: Lanes<Real = T>, const D: usize>(self, mut batch: Batch<L, D>) {
        let (Self(measure, _, tables), is_general, sizes) = (self, batch.is_general(), batch.sizes());
        let (means, access) = (batch.first_pass(measure.first_pass()), batch.reads(measure.first_pass()));
        let weights =
            compiled!(measure.weights::<L, D>(&batch.stages.geometry.patch(batch.buffers.measures), means));
        let mut tables =
            tables.map(|table| if table.is_empty() { &mut [][..] } else { bytemuck::cast_slice_mut(table) });
        for cell in 0..sizes.cells {
            for plane in 0..sizes.planes {
                let points = batch.second_pass::<M::First>(access, cell, plane);
                by_geometry!(M::First, is_general, GENERAL => {
                    points.tabulate::<M, D, GENERAL, COUNT>(measure, &weights, &mut tables)
                });
            }
        }
    }
}

/// Of so many components.
struct InvertMass(usize);

impl<T: Real> Job<'_, T> for InvertMass {
    const NEEDS_METRICS: bool = false;

    #[inline(never)]
    fn run<L: Lanes<Real = T>, const D: usize>(self, mut batch: Batch<L, D>) {
        batch.clear_outputs((1 << self.0) - 1);
        let Buffers { inputs, outputs, prefetcher, .. } = batch.buffers;
        batch.stages.mass_inverse(self.0, inputs, outputs, prefetcher);
    }
}

impl<T: Real> PatchKernel<T> {
    /// Sets the workspace's outputs to the form's flux in the cells, tested with each of the patch's basis functions.
    pub fn integrate(
        &self,
        form: impl Form,
        tabulated: &Tabulated<T>,
        batch: usize,
        workspace: &mut Workspace<T>,
    ) {
        dispatch(self, batch, workspace, Integrate(form, tabulated));
    }

    /// Tells `report` the lane, the integrals and the maxima of each of the batch's `busy` lanes.
    pub fn reduce<M: Measure<SUMS, PEAKS>, const SUMS: usize, const PEAKS: usize>(
        &self,
        measure: M,
        tabulated: &Tabulated<T>,
        [batch, busy]: [usize; 2],
        workspace: &mut Workspace<T>,
        report: &mut dyn FnMut(usize, [f64; SUMS], [f64; PEAKS]),
    ) {
        dispatch(self, batch, workspace, Reduce(measure, tabulated, busy, report));
    }

    /// Sets a batch's `tables` to the measure's densities. It skips those that are empty.
    pub fn tabulate<'a, const COUNT: usize>(
        &self,
        measure: impl Measure<COUNT, 0>,
        tabulated: &'a Tabulated<T>,
        batch: usize,
        workspace: &mut Workspace<T>,
        tables: [&'a mut [T]; COUNT],
    ) {
        dispatch(self, batch, workspace, Tabulate(measure, tabulated, tables));
    }

    /// Applies [`crate::element::MassInverse`] to the first `components` of the inputs.
    pub fn invert_mass(&self, components: usize, batch: usize, workspace: &mut Workspace<T>) {
        dispatch(self, batch, workspace, InvertMass(components));
    }
}
