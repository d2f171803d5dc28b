//! A form as a matrix-free operator: its products and its integrals.

use super::{
    faces::{BoundaryTerms, Held, InteriorForm, InteriorTerms},
    form::{FaceLabel, Features, FieldsOf, FirstPass, Form, Measure, Settings, parts},
    global_projection::GlobalProjection,
    kernel::{Filter, NodalMeasures, PatchKernel},
    known::{Known, Tabulated},
    restriction::{Restriction, Selection},
    workspace::Workspace,
};
use crate::{
    mesh::Point,
    parallel::Ghosted,
    simd::{InstructionSet, Real},
    space::{FieldSet, MixedSpace},
};
use std::cell::RefCell;

pub struct Operator<T> {
    pub space: MixedSpace,
    pub(super) restriction: Restriction<T>,
    pub(super) kernel: PatchKernel<T>,
    features: Features,
    /// The unit of length.
    pub(super) unit: f64,
    pub(super) boundary: Option<BoundaryTerms>,
    pub(super) interior: Option<InteriorTerms<T>>,
    filter: Option<Filter<T>>,
    global: Option<GlobalProjection<T>>,
    nodal: RefCell<NodalMeasures>,
    pub(super) workspace: RefCell<Workspace<T>>,
}

impl<T: Real> Operator<T> {
    /// On the owned patches. For terms on faces, call [`Self::with_faces`] next.
    pub fn new(space: MixedSpace, instructions: InstructionSet, features: Features) -> Self {
        let patches = space.first().level.owned;
        Self::on_patches(space, instructions, features, patches, 1.0)
    }

    /// With the default features, and lengths in multiples of a `unit`. That keeps the volume of a micrometre's cell within
    /// the range of single precision.
    pub fn in_units(space: MixedSpace, instructions: InstructionSet, unit: f64) -> Self {
        let patches = space.first().level.owned;
        Self::on_patches(space, instructions, Features::default(), patches, unit)
    }

    /// With terms on the boundary's faces of each tag that has a label, and any that the features ask for between cells.
    pub fn with_faces(self, labels: &[Option<FaceLabel>], held: Held) -> Self {
        Self {
            boundary: BoundaryTerms::new(self.space.first(), &self.restriction.batches, labels, self.unit),
            interior: self.features.interior_faces.map(|which| InteriorTerms::new(&self.space, which, held)),
            ..self
        }
    }

    pub(super) fn on_patches(
        space: MixedSpace,
        instructions: InstructionSet,
        features: Features,
        patches: usize,
        unit: f64,
    ) -> Self {
        let restriction = Restriction::new(&space, patches, instructions);
        let kernel = PatchKernel::new(&space, &restriction.batches, instructions, features, unit);
        Self {
            boundary: None,
            interior: None,
            filter: features.filter.map(|interpolant| Filter::new(space.first(), interpolant, patches)),
            global: features.projects_globally.then(Default::default),
            nodal: Default::default(),
            workspace: RefCell::new(Workspace::new(
                kernel.sizes,
                restriction.batches.width,
                kernel.geometry.room(),
            )),
            space,
            restriction,
            kernel,
            features,
            unit,
        }
    }

    /// Where the terms between cells read a prescribed value, with each point's tag.
    pub fn boundary_points(&self) -> &[(u32, Point)] {
        self.interior.as_ref().map_or(&[], |interior| &interior.boundary)
    }

    /// The largest ratio of the longest side of a patch's cells to the shortest, on this rank.
    pub fn aspect_ratio(&self) -> f64 {
        self.kernel.geometry.aspect_ratio
    }

    /// The largest distance between nodes along an axis of any patch, on this rank.
    pub fn largest_spacing(&self) -> f64 {
        self.kernel.geometry.largest_spacing * self.unit
    }

    /// For each batch, whether it holds a `wanted` patch.
    pub fn batches_with(&self, wanted: impl Fn(usize) -> bool) -> Vec<bool> {
        self.restriction.batches.holding(wanted)
    }

    /// Collective.
    pub fn select(&self, mut batches: Vec<bool>) -> Selection {
        // These terms reach beyond a patch.
        if self.interior.is_some() || self.global.is_some() {
            batches.fill(true);
        }
        Selection::new(self.space.first(), &self.restriction.batches, batches)
    }

    /// Collective. For each node of the selection's spans, whether all its patches are selected.
    pub fn inner_nodes(&self, selection: &Selection) -> Vec<bool> {
        selection.inner_nodes(self.space.first(), &self.restriction.batches)
    }

    /// Collective. Sets the owned values of those fields of `output` that the form tests. Of `input` it needs the owned
    /// values, and it updates the ghosts.
    pub fn apply<F: Form>(
        &self,
        form: F,
        known: Known<T>,
        input: &mut FieldsOf<F, T>,
        output: &mut FieldsOf<F, T>,
    ) {
        self.apply_within(None, form, known, input, output);
    }

    /// Collective. [`Self::apply`], with only the selected patches contributing. It reads and sets only their spans.
    pub fn apply_within<F: Form>(
        &self,
        within: Option<&Selection>,
        form: F,
        known: Known<T>,
        input: &mut FieldsOf<F, T>,
        output: &mut FieldsOf<F, T>,
    ) {
        let integrate =
            |batch: usize, workspace: &mut _| self.integrate(form, &known.tabulated, batch, workspace);
        if self.global.is_some() {
            each_field(input, F::TRIAL, |_, field| field.update());
        }
        let global = self.project_globally(form, known, input, &integrate);
        self.sweep(within, [F::TRIAL, F::TEST], known.read_by::<F>(), input, output, |batch, workspace| {
            self.gather_known::<F>(batch, known, workspace);
            global.inspect(|global| global.gather(&self.restriction.batches, batch, workspace));
            integrate(batch, workspace);
        });
        if const { F::HAS_OPTIONAL_TERMS }
            && let Some(interior) = &self.interior
        {
            interior.add(interior_form(&form, known), known.base.unwrap_or(input.field(0)), input, output);
        }
    }

    /// Collective. Applies [`crate::element::MassInverse`] to each component of the first field.
    pub fn apply_mass_inverse(
        &self,
        within: Option<&Selection>,
        input: &mut Ghosted<T>,
        output: &mut Ghosted<T>,
    ) {
        let components = input.components();
        self.sweep(within, [parts::VALUE; 2], Known::default(), input, output, |batch, workspace| {
            self.kernel.invert_mass(components, batch, workspace)
        });
    }

    /// Collective. With sum factorisation, the diagonal of a form of one scalar, on the first field's owned nodes.
    pub fn diagonal(&self, form: impl Form) -> Vec<T> {
        let mut diagonal = Ghosted::new(&self.space.first().halo, 1);
        self.kernel.add_diagonal(form, &self.restriction.batches, diagonal.local_mut(0));
        diagonal.accumulate();
        diagonal.owned(0).to_vec()
    }

    /// Collective. The integrals and the maxima over the domain, for `fields` whose ghosts are up to date. `on_patch` is
    /// told each patch's own.
    pub fn measure<M: Measure<SUMS, PEAKS>, const SUMS: usize, const PEAKS: usize>(
        &self,
        measure: M,
        known: Known<T>,
        fields: &FieldsOf<M::First, T>,
        mut on_patch: impl FnMut(usize, [f64; SUMS], [f64; PEAKS]),
    ) -> ([f64; SUMS], [f64; PEAKS]) {
        let (first_pass, batches) = (measure.first_pass(), &self.restriction.batches);
        let global = self.project_globally(first_pass, known, fields, &|batch, workspace| {
            self.kernel.reduce(measure, &known.tabulated, [batch, 0], workspace, &mut |_, _, _| ())
        });
        let (workspace, mut totals) = (&mut *self.workspace.borrow_mut(), ([0.0; SUMS], [0.0; PEAKS]));
        self.aim_prefetcher(&[(fields, u8::MAX)], known, workspace);
        for batch in 0..batches.count() {
            self.gather_all::<M::First>(batch, known, fields, workspace);
            workspace.prefetcher.set_lines(&self.restriction.lines.upcoming[batch]);
            global.inspect(|global| global.gather(batches, batch, workspace));
            self.take_nodal_measures(first_pass, batch, workspace);
            self.kernel.reduce(
                measure,
                &known.tabulated,
                [batch, batches.patches(batch).len()],
                workspace,
                &mut |lane, sums, peaks| {
                    totals.0.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
                    totals.1.iter_mut().zip(peaks).for_each(|(highest, peak)| *highest = peak.max(*highest));
                    on_patch(batches.patches(batch).start + lane, sums, peaks);
                },
            );
        }
        self.space.world().sum_each(&mut totals.0);
        self.space.world().max_each(&mut totals.1);
        totals
    }

    /// Gathers, works on and scatters each batch. Those without ghosts hide the exchanges.
    pub(super) fn sweep<S: FieldSet<T>>(
        &self,
        within: Option<&Selection>,
        [trial, test]: [u8; 2],
        known: Known<T>,
        input: &mut S,
        output: &mut S,
        work: impl Fn(usize, &mut Workspace<T>),
    ) {
        let (restriction, workspace) = (&self.restriction, &mut *self.workspace.borrow_mut());
        each_field(input, trial, |_, field| field.start_update());
        each_field(output, test, |index, field| match within {
            _ if restriction.has_own_nodes(index) => field.clear(),
            Some(selection) => field.clear_spans(&selection.spans),
            None => restriction.lines.clear_shared(field),
        });
        self.aim_prefetcher(&[(input, trial), (output, test)], known, workspace);
        for (stage, batches) in restriction.batches.stages.iter().enumerate() {
            for &batch in
                batches.iter().filter(|&&batch| within.is_none_or(|selection| selection.batches[batch]))
            {
                each_field(input, trial, |index, field| restriction.gather(batch, index, field, workspace));
                workspace.prefetcher.set_lines(&restriction.lines.upcoming[batch]);
                work(batch, workspace);
                each_field(output, test, |index, field| {
                    if within.is_none() && !restriction.has_own_nodes(index) {
                        restriction.lines.clear_first(batch, field);
                    }
                    restriction.scatter(batch, index, workspace, field)
                });
            }
            match stage {
                0 => each_field(input, trial, |_, field| field.finish_update()),
                1 => each_field(output, test, |_, field| field.start_accumulate()),
                _ => each_field(output, test, |_, field| field.finish_accumulate()),
            }
        }
    }

    /// At the `known` fields, and at those of each set that have any of its parts.
    pub(super) fn aim_prefetcher<S: FieldSet<T>>(
        &self,
        sets: &[(&S, u8)],
        known: Known<T>,
        workspace: &mut Workspace<T>,
    ) {
        let fields = sets.iter().flat_map(|&(fields, set)| {
            let is_moved = move |&index: &usize| {
                parts::in_field(set, index) != 0 && !self.restriction.has_own_nodes(index)
            };
            (0..S::COUNT).filter(is_moved).map(|index| fields.field(index))
        });
        let fields = fields.chain([known.base, known.coefficient, known.source].into_iter().flatten());
        workspace.prefetcher.set_arrays(fields.flat_map(Ghosted::locals));
    }

    pub(super) fn gather_known<P: FirstPass>(
        &self,
        batch: usize,
        known: Known<T>,
        workspace: &mut Workspace<T>,
    ) {
        self.restriction.gather_known(batch, known.read_by::<P>(), workspace);
    }

    pub(super) fn gather_all<P: FirstPass>(
        &self,
        batch: usize,
        known: Known<T>,
        fields: &FieldsOf<P, T>,
        workspace: &mut Workspace<T>,
    ) {
        for index in 0..<FieldsOf<P, T>>::COUNT {
            self.restriction.gather(batch, index, fields.field(index), workspace);
        }
        self.gather_known::<P>(batch, known, workspace);
    }

    pub(super) fn take_nodal_measures<P: FirstPass>(
        &self,
        form: P,
        batch: usize,
        workspace: &mut Workspace<T>,
    ) {
        if form.settings().takes_nodal_measures() {
            let patches = (&**self.space.first(), self.restriction.batches.patches(batch));
            self.nodal.borrow_mut().fill(form.settings(), P::IS_TANGENT, patches, workspace);
        }
    }

    /// Sets the workspace's outputs to all of the form's terms that stay within a patch.
    pub(super) fn integrate<F: Form>(
        &self,
        form: F,
        tabulated: &Tabulated<T>,
        batch: usize,
        workspace: &mut Workspace<T>,
    ) {
        self.take_nodal_measures(form, batch, workspace);
        self.kernel.integrate(form, tabulated, batch, workspace);
        if const { F::HAS_OPTIONAL_TERMS }
            && let Some(filter) = &self.filter
        {
            let components = if form.settings().projects() { &self.restriction.components[..] } else { &[] };
            filter.add(self.restriction.batches.patches(batch), components, workspace, &|workspace| {
                self.kernel.integrate(form.filtered(), tabulated, batch, workspace)
            });
        }
        if const { F::HAS_BOUNDARY_TERMS }
            && let Some(boundary) = self.boundary.as_ref().filter(|_| form.settings().is_whole())
        {
            boundary.integrate(form, tabulated.on_faces, batch, workspace);
        }
    }

    /// Collective. Projects globally if the features say so. `work` runs the form's kernel.
    fn project_globally<P: FirstPass>(
        &self,
        form: P,
        known: Known<T>,
        fields: &FieldsOf<P, T>,
        work: &dyn Fn(usize, &mut Workspace<T>),
    ) -> Option<&GlobalProjection<T>> {
        let (count, settings) = (P::quantity_count(self.space.first().dimension()), form.settings());
        let global = self.global.as_ref().filter(|_| count > 0 && settings.projects())?;
        let weights =
            self.kernel.geometry.sizes.iter().map(|size| settings.projection_weight(size.wide())).collect();
        let (patches, workspace) =
            ((self.space.first(), &self.restriction.batches), &mut *self.workspace.borrow_mut());
        global.project(patches, weights, count, workspace, &mut |batch, workspace| {
            self.gather_all::<P>(batch, known, fields, workspace);
            work(batch, workspace);
        });
        Some(global)
    }
}

pub(super) fn interior_form<'a, F: Form, T>(
    form: &'a F,
    known: Known<'a, T>,
) -> InteriorForm<'a, impl Settings> {
    InteriorForm {
        settings: form.settings(),
        is_tangent: F::IS_TANGENT,
        given: known.data.map(|data| &data.boundary[..]),
    }
}

/// Visits the `fields` that have any part in a `set`, with their numbers.
fn each_field<T, S: FieldSet<T>>(fields: &mut S, set: u8, mut visit: impl FnMut(usize, &mut Ghosted<T>)) {
    for index in (0..S::COUNT).filter(|&index| parts::in_field(set, index) != 0) {
        visit(index, fields.field_mut(index));
    }
}
