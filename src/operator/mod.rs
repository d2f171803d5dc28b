//! The loop over patches. It applies, measures, probes or assembles any form, a batch of patches at
//! a time, with one patch in each vector lane.

mod assemble;
mod batches;
mod diagonal;
mod faces;
mod geometry;
mod kernel;
mod load;
mod pointwise;
mod probe;
#[cfg(test)]
mod reference;
mod selection;
mod stages;
#[cfg(test)]
mod tests;
mod workspace;

pub use assemble::{Assembler, Masks};
pub use load::{add_load, node_volumes};
pub use selection::Selection;

use crate::{
    element::{CellBasis, MassInverse, gauss},
    parallel::Ghosted,
    physics::{FaceKind, Form, Measure, Pointwise, parts::*},
    simd::{InstructionSet, Real},
    space::{Fields, FlowSpace},
};
use batches::Batches;
use faces::FaceTerms;
use geometry::Geometry;
use std::cell::RefCell;
use workspace::{BASE, Given, PRESSURE, SOURCE, VISCOSITY, Workspace};

/// The fields that a form takes besides its argument. Their ghosts must be up to date.
#[derive(Clone, Copy, Default)]
pub struct Known<'a, T> {
    /// The convecting velocity, or the one that Newton's method linearises about. With none, it is the argument.
    pub base: Option<&'a Ghosted<T>>,
    /// On the velocity's nodes.
    pub viscosity: Option<&'a Ghosted<T>>,
    /// A field f on the velocity's nodes, for which (f, w) is added.
    pub source: Option<&'a Ghosted<T>>,
}

pub struct Operator<T> {
    pub space: FlowSpace,
    instructions: InstructionSet,
    batches: Batches<T>,
    geometry: Geometry<T>,
    faces: Option<FaceTerms>,

    basis: CellBasis<T>,
    mass_inverse: MassInverse<T>,
    /// The quadrature weights of the reference cell.
    weights: Vec<T>,
    workspace: RefCell<Workspace<T>>,
}

/// The members of `fields` that have any of the `parts`, with their first field in the workspace.
fn selected<T>(fields: &mut Fields<T>, parts: u8) -> impl Iterator<Item = (usize, &mut Ghosted<T>)> {
    let members = [(ANY_VELOCITY, 0, &mut fields.velocity), (ANY_PRESSURE, PRESSURE, &mut fields.pressure)];
    members.into_iter().filter(move |(own, ..)| parts & own != 0).map(|(_, first, field)| (first, field))
}

impl<T: Real> Operator<T> {
    /// On the owned patches.
    pub fn new(space: &FlowSpace, instructions: InstructionSet) -> Self {
        Self::on_patches(space, instructions, space.velocity.level.owned)
    }

    /// With terms on the faces of each tag that has a kind.
    pub fn with_faces(self, kinds: &[Option<FaceKind>]) -> Self {
        Self { faces: FaceTerms::new(&self.space.velocity, &self.batches, kinds), ..self }
    }

    fn on_patches(space: &FlowSpace, instructions: InstructionSet, patches: usize) -> Self {
        let (element, batches) =
            (space.velocity.element, Batches::new(&space.velocity, patches, instructions));
        let rule = gauss(element.degree + 1).weights;
        let weights = (0..element.dimension).fold(vec![1.0], |inner, _| {
            rule.iter().flat_map(|outer| inner.iter().map(move |inner| inner * outer)).collect()
        });
        Self {
            space: space.clone(),
            instructions,
            geometry: Geometry::new(&space.velocity, &batches),
            faces: None,

            basis: CellBasis::new(element.degree),
            mass_inverse: MassInverse::new(element.degree),
            weights: weights.into_iter().map(T::of).collect(),
            workspace: RefCell::new(Workspace::new(element, batches.width)),
            batches,
        }
    }

    /// Collective. Sets the owned values of those members of `output` that the form tests.
    /// Of `input` it needs the owned values, and it updates the ghosts.
    pub fn apply<F: Form>(&self, form: F, known: Known<T>, input: &mut Fields<T>, output: &mut Fields<T>) {
        self.apply_within(None, form, known, input, output);
    }

    /// Collective. [`Self::apply`], with only the selected patches contributing. It reads and sets only their spans.
    pub fn apply_within<F: Form>(
        &self,
        within: Option<&Selection>,
        form: F,
        known: Known<T>,
        input: &mut Fields<T>,
        output: &mut Fields<T>,
    ) {
        self.sweep(within, [F::TRIAL, F::TEST], input, output, |batch, workspace| {
            self.gather_known::<F>(batch, known, workspace);
            kernel::integrate(self, form, batch, workspace);
        });
    }

    /// Collective. Applies [`MassInverse`] to each component of the velocity.
    pub fn apply_mass_inverse(
        &self,
        within: Option<&Selection>,
        input: &mut Fields<T>,
        output: &mut Fields<T>,
    ) {
        self.sweep(within, [VELOCITY; 2], input, output, |batch, workspace| {
            kernel::mass_inverse(self, batch, workspace)
        });
    }

    /// Gathers, works on and scatters each batch. Those without ghosts hide the exchanges.
    fn sweep(
        &self,
        within: Option<&Selection>,
        [trial, test]: [u8; 2],
        input: &mut Fields<T>,
        output: &mut Fields<T>,
        work: impl Fn(usize, &mut Workspace<T>),
    ) {
        let workspace = &mut *self.workspace.borrow_mut();
        let run = |batches: &[usize], workspace: &mut _, input: &mut _, output: &mut _| {
            for &batch in
                batches.iter().filter(|&&batch| within.is_none_or(|selection| selection.batches[batch]))
            {
                selected(input, trial).for_each(|(first, field)| self.gather(batch, field, first, workspace));
                work(batch, workspace);
                selected(output, test)
                    .for_each(|(first, field)| self.scatter(batch, workspace, first, field));
            }
        };
        let [before, border, after] = &self.batches.stages;
        selected(input, trial).for_each(|(_, field)| field.start_update());
        selected(output, test).for_each(|(_, field)| match within {
            Some(selection) => field.clear_spans(&selection.spans),
            None => field.clear(),
        });
        run(before, workspace, input, output);
        selected(input, trial).for_each(|(_, field)| field.finish_update());
        run(border, workspace, input, output);
        selected(output, test).for_each(|(_, field)| field.start_accumulate());
        run(after, workspace, input, output);
        selected(output, test).for_each(|(_, field)| field.finish_accumulate());
    }

    /// Collective. The integrals and the maxima over the domain, of a `flow` whose ghosts are up to date.
    /// `on_patch` is told each patch's own maxima.
    pub fn measure<M: Measure<SUMS, PEAKS>, const SUMS: usize, const PEAKS: usize>(
        &self,
        measure: M,
        known: Known<T>,
        flow: &Fields<T>,
        mut on_patch: impl FnMut(usize, [f64; PEAKS]),
    ) -> ([f64; SUMS], [f64; PEAKS]) {
        let workspace = &mut *self.workspace.borrow_mut();
        let mut totals = ([0.0; SUMS], [0.0; PEAKS]);
        for batch in 0..self.batches.count() {
            self.gather(batch, &flow.velocity, 0, workspace);
            self.gather(batch, &flow.pressure, PRESSURE, workspace);
            self.gather_known::<M>(batch, known, workspace);
            kernel::measure(self, measure, batch, workspace, |lane, sums, peaks| {
                totals.0.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
                totals.1.iter_mut().zip(peaks).for_each(|(highest, peak)| *highest = peak.max(*highest));
                on_patch(self.batches.patches(batch).start + lane, peaks);
            });
        }
        self.space.world().sum_each(&mut totals.0);
        self.space.world().max_each(&mut totals.1);
        totals
    }

    /// The largest ratio of the longest side of a patch's cells to the shortest, on this rank.
    pub fn aspect_ratio(&self) -> f64 {
        self.geometry.aspect_ratio
    }

    fn gather_known<P: Pointwise>(&self, batch: usize, known: Known<T>, workspace: &mut Workspace<T>) {
        let base = known.base.filter(|_| P::BASE != 0);
        workspace.given = Given {
            base: if base.is_some() { BASE } else { 0 },
            viscosity: known.viscosity.is_some(),
            source: known.source.is_some(),
        };
        for (field, first) in [(base, BASE), (known.viscosity, VISCOSITY), (known.source, SOURCE)] {
            field.into_iter().for_each(|field| self.gather(batch, field, first, workspace));
        }
    }

    fn gather(&self, batch: usize, field: &Ghosted<T>, first: usize, workspace: &mut Workspace<T>) {
        for component in 0..field.components() {
            self.batches.nodes.gather(batch, field.local(component), workspace.input_mut(first + component));
            self.batches.nodes.prefetch(batch + 1, field.local(component));
        }
    }

    fn scatter(&self, batch: usize, workspace: &Workspace<T>, first: usize, field: &mut Ghosted<T>) {
        for component in 0..field.components() {
            self.batches.nodes.scatter_add(
                batch,
                workspace.output(first + component),
                field.local_mut(component),
            );
            self.batches.nodes.prefetch(batch + 1, field.local(component));
        }
    }
}
