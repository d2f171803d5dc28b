//! A form as a matrix-free operator: its products and its integrals.

use super::{
    faces::{FaceForm, FaceTerms, Held, Jumps},
    geometry::{Geometry, Modes},
    global_projection::GlobalProjection,
    kernel::{Filter, Tables, integrate, mass_inverse, reduce},
    restriction::{Batches, Embedding, Selection},
    workspace::{PRESSURE, Sizes, Workspace},
};
use crate::{
    element::{CellBasis, Element, MassInverse, ProjectionSpace},
    mesh::Point,
    parallel::Ghosted,
    physics::{Bubbles, FaceKind, Form, Measure, Pointwise, Stabilization, parts::*},
    simd::{InstructionSet, Real},
    space::{Fields, FlowSpace, Vector},
};
use std::cell::{OnceCell, RefCell};

/// Whether sum factorisation serves. Dense tables take the rest.
pub fn is_tuned(element: Element, stabilization: Stabilization) -> bool {
    element.is_tensor()
        && element.is_divided
        && element.projection != Some(ProjectionSpace::UnmappedP)
        && matches!(stabilization, Stabilization::Streamline | Stabilization::Gradient)
}

/// The problem's data where the variants' terms read them.
#[derive(Clone, Default)]
pub struct PointData {
    /// `[owned patch][cell][quadrature point]`; empty if no term holds the force.
    pub force: Vec<Vector>,
    /// The velocity at each of [`Operator::boundary_points`].
    pub boundary: Vec<Vector>,
}

/// The fields that a form takes besides its argument. Their ghosts must be up to date.
#[derive(Clone, Copy, Default)]
pub struct Known<'a, T> {
    /// The convecting velocity, or the one that Newton's method linearises about. With none, it is the argument.
    pub base: Option<&'a Ghosted<T>>,
    /// On the velocity's nodes.
    pub viscosity: Option<&'a Ghosted<T>>,
    /// A field f on the velocity's nodes, for which (f, w) is added.
    pub source: Option<&'a Ghosted<T>>,
    /// For Newton's form of a term with a residual.
    pub base_pressure: Option<&'a Ghosted<T>>,
    /// With them a linear form becomes affine.
    pub data: Option<&'a PointData>,
}

pub struct Operator<T> {
    pub space: FlowSpace,
    pub instructions: InstructionSet,
    /// Of length.
    pub unit: f64,
    pub batches: Batches<T>,
    pub geometry: Geometry<T>,
    pub faces: Option<FaceTerms>,

    pub basis: CellBasis<T>,
    pub mass_inverse: MassInverse<T>,
    /// Off the tuned path.
    pub tables: Option<Tables<T>>,
    pub sizes: Sizes,
    pub cell_origins: Vec<usize>,
    pub modes: Modes,
    /// Unless the pair is of equal order.
    pub embedding: Option<Embedding<T>>,
    pub stabilization: Stabilization,
    pub filter: Option<Filter<T>>,
    pub jumps: Option<Jumps<T>>,
    pub global: Option<GlobalProjection<T>>,
    pub bubbles: OnceCell<Bubbles>,
    /// The quadrature weights of the reference cell.
    pub weights: Vec<T>,
    pub workspace: RefCell<Workspace<T>>,
}

/// The members of `fields` that have any of the `parts`, with their first field in the workspace.
fn selected<T>(fields: &mut Fields<T>, parts: u8) -> impl Iterator<Item = (usize, &mut Ghosted<T>)> {
    let members = [(ANY_VELOCITY, 0, &mut fields.velocity), (ANY_PRESSURE, PRESSURE, &mut fields.pressure)];
    members.into_iter().filter(move |(own, ..)| parts & own != 0).map(|(_, first, field)| (first, field))
}

impl<T: Real> Operator<T> {
    /// On the owned patches, for two-level or one-level LPS.
    pub fn new(space: &FlowSpace, instructions: InstructionSet) -> Self {
        Self::for_method(space, instructions, Stabilization::Streamline)
    }

    /// [`Self::new`] on the tuned path, with lengths in multiples of a `unit`. That keeps the volume of a
    /// micrometre's cell within the range of single precision.
    pub fn in_units(space: &FlowSpace, instructions: InstructionSet, unit: f64) -> Self {
        Self::on_patches(space, instructions, Stabilization::Streamline, space.velocity.level.owned, unit)
    }

    /// On the owned patches. Call [`Self::with_faces`] next.
    pub fn for_method(space: &FlowSpace, instructions: InstructionSet, stabilization: Stabilization) -> Self {
        Self::on_patches(space, instructions, stabilization, space.velocity.level.owned, 1.0)
    }

    /// With terms on the faces of each tag that has a kind, and the method's own between cells.
    pub fn with_faces(self, kinds: &[Option<FaceKind>], held: Held) -> Self {
        Self {
            faces: FaceTerms::new(&self.space.velocity, &self.batches, kinds, self.unit),
            jumps: self.stabilization.has_jumps().then(|| Jumps::new(&self.space, self.stabilization, held)),
            ..self
        }
    }

    pub fn on_patches(
        space: &FlowSpace,
        instructions: InstructionSet,
        stabilization: Stabilization,
        patches: usize,
        unit: f64,
    ) -> Self {
        let (nodes, element, batches) =
            (&*space.velocity, space.velocity.element, Batches::new(&space.velocity, patches, instructions));
        let (is_tuned, weights) = (is_tuned(element, stabilization), element.quadrature().weights);
        let has_laplacian = matches!(stabilization, Stabilization::Supg | Stabilization::LeastSquares);
        let modes = Modes::new(space, stabilization, is_tuned);
        let planes = if is_tuned && element.dimension == 3 { element.degree + 1 } else { 1 };
        let sizes = Sizes {
            nodes: nodes.node_count(),
            cells: element.cell_count(),
            planes,
            points: weights.len() / planes,
            modes: modes.count(),
            keeps_slopes: !is_tuned,
        };
        Self {
            space: space.clone(),
            instructions,
            geometry: Geometry::new(nodes, &batches, &modes, is_tuned, has_laplacian, unit),
            unit,
            faces: None,
            basis: CellBasis::new(element.degree),
            mass_inverse: MassInverse::new(element.degree),
            tables: (!is_tuned).then(|| Tables::new(&nodes.basis, has_laplacian)),
            sizes,
            cell_origins: nodes.basis.cell_nodes.iter().map(|nodes| nodes[0]).collect(),
            modes,
            embedding: (!space.is_equal_order()).then(|| Embedding::new(space, patches, instructions)),
            stabilization,
            filter: stabilization.interpolates().then(|| Filter::new(nodes, stabilization, patches)),
            jumps: None,
            global: (stabilization == Stabilization::GlobalProjection).then(Default::default),
            bubbles: OnceCell::new(),
            weights: weights.into_iter().map(T::of).collect(),
            workspace: RefCell::new(Workspace::new(sizes, batches.width)),
            batches,
        }
    }

    /// Where the method's terms read the prescribed velocity, with each point's tag.
    pub fn boundary_points(&self) -> &[(u32, Point)] {
        self.jumps.as_ref().map_or(&[], |jumps| &jumps.boundary)
    }

    pub fn jump_terms<'a, F: Form>(
        &self,
        form: &'a F,
        known: Known<'a, T>,
    ) -> Option<(&Jumps<T>, FaceForm<'a>)> {
        let equations = form.equations().filter(|_| F::TRIAL & LAPLACIAN != 0)?;
        Some((
            self.jumps.as_ref()?,
            FaceForm {
                equations,
                is_tangent: F::IS_TANGENT,
                given: known.data.map(|data| &data.boundary[..]),
            },
        ))
    }

    /// Collective. Projects globally if the method does. `work` runs the form's kernel.
    fn project_globally<P: Pointwise>(
        &self,
        form: P,
        known: Known<T>,
        flow: &Fields<T>,
        work: &dyn Fn(usize, &mut Workspace<T>),
    ) -> Option<&GlobalProjection<T>> {
        let count = P::quantity_count(self.space.dimension());
        let (global, equations) = self
            .global
            .as_ref()
            .zip(form.equations().filter(|equations| count > 0 && !equations.is_rough))?;
        global.project(self, equations, count, &mut |batch, workspace| {
            self.gather(batch, &flow.velocity, 0, workspace);
            self.gather(batch, &flow.pressure, PRESSURE, workspace);
            self.gather_known::<P>(batch, known, workspace);
            work(batch, workspace);
        });
        Some(global)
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
        let integrate = |batch: usize, workspace: &mut _| integrate(self, form, batch, workspace);
        if self.global.is_some() {
            selected(input, F::TRIAL).for_each(|(_, field)| field.update());
        }
        let global = self.project_globally(form, known, input, &integrate);
        self.sweep(within, [F::TRIAL, F::TEST], input, output, |batch, workspace| {
            self.gather_known::<F>(batch, known, workspace);
            global.inspect(|global| global.gather(self, batch, workspace));
            integrate(batch, workspace);
        });
        if let Some((jumps, terms)) = self.jump_terms(&form, known) {
            jumps.add(terms, known.base.unwrap_or(&input.velocity), input, output);
        }
    }

    /// Collective. Applies [`MassInverse`] to each component of the velocity.
    pub fn apply_mass_inverse(
        &self,
        within: Option<&Selection>,
        input: &mut Fields<T>,
        output: &mut Fields<T>,
    ) {
        self.sweep(within, [VELOCITY; 2], input, output, |batch, workspace| {
            mass_inverse(self, batch, workspace)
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
        selected(output, test).for_each(|(first, field)| match within {
            Some(selection) if first == 0 || self.embedding.is_none() => field.clear_spans(&selection.spans),
            _ => field.clear(),
        });
        run(before, workspace, input, output);
        selected(input, trial).for_each(|(_, field)| field.finish_update());
        run(border, workspace, input, output);
        selected(output, test).for_each(|(_, field)| field.start_accumulate());
        run(after, workspace, input, output);
        selected(output, test).for_each(|(_, field)| field.finish_accumulate());
    }

    /// Collective. The integrals and the maxima over the domain, of a `flow` whose ghosts are up to date.
    /// `on_patch` is told each patch's own.
    pub fn measure<M: Measure<SUMS, PEAKS>, const SUMS: usize, const PEAKS: usize>(
        &self,
        measure: M,
        known: Known<T>,
        flow: &Fields<T>,
        mut on_patch: impl FnMut(usize, [f64; SUMS], [f64; PEAKS]),
    ) -> ([f64; SUMS], [f64; PEAKS]) {
        let global = self.project_globally(measure, known, flow, &|batch, workspace| {
            reduce(self, measure, batch, workspace, &mut |_, _, _| ())
        });
        let workspace = &mut *self.workspace.borrow_mut();
        let mut totals = ([0.0; SUMS], [0.0; PEAKS]);
        for batch in 0..self.batches.count() {
            self.gather(batch, &flow.velocity, 0, workspace);
            self.gather(batch, &flow.pressure, PRESSURE, workspace);
            self.gather_known::<M>(batch, known, workspace);
            global.inspect(|global| global.gather(self, batch, workspace));
            reduce(self, measure, batch, workspace, &mut |lane, sums, peaks| {
                totals.0.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
                totals.1.iter_mut().zip(peaks).for_each(|(highest, peak)| *highest = peak.max(*highest));
                on_patch(self.batches.patches(batch).start + lane, sums, peaks);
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
}
