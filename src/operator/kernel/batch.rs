//! The steps of the kernel on one batch. Each goes to sum factorisation or to dense tables.

use super::{
    dense::Field,
    patch_kernel::PatchKernel,
    pointwise::PlanePoints,
    sum_factorization::{CellSlots, Stages, members},
};
use crate::{
    element::{POINT_SLOTS, QUANTITY_SLOTS},
    operator::{
        form::{Shape, TABLE_SLOTS, first_component, parts},
        known::Tabulated,
        workspace::*,
    },
    simd::{Kernel, Lanes, Real},
};

/// Work on a batch, for any lanes and dimension. Mark it `#[inline(never)]`, or each caller optimises it again.
pub trait Job<'a, T: Real> {
    const NEEDS_METRICS: bool = true;

    fn tabulated(&self) -> Option<&'a Tabulated<'a, T>> {
        None
    }

    fn run<L: Lanes<Real = T>, const D: usize>(self, batch: Batch<L, D>);
}

pub fn dispatch<'a, T: Real>(
    kernel: &PatchKernel<T>,
    batch: usize,
    workspace: &mut Workspace<T>,
    job: impl Job<'a, T>,
) {
    struct Launch<'a, T, J>(&'a PatchKernel<T>, usize, &'a mut Workspace<T>, J);
    impl<'a, T: Real, J: Job<'a, T>> Kernel<T> for Launch<'_, T, J> {
        type Output = ();
        fn run<L: Lanes<Real = T>>(self) {
            let Self(kernel, batch, workspace, job) = self;
            let (buffers, room) = workspace.buffers();
            let (mut tabulated, length) = ([&[][..]; TABLE_SLOTS], kernel.sizes.all_points() * L::WIDTH);
            for (own, table) in
                tabulated.iter_mut().zip(job.tabulated().map_or(&[][..], |given| &given.in_cells))
            {
                if !table.is_empty() {
                    *own = bytemuck::cast_slice(&table[batch * length..][..length]);
                }
            }
            if kernel.element.dimension == 2 {
                let geometry = kernel.geometry.batch::<L, 2>(batch, J::NEEDS_METRICS, room);
                job.run::<L, 2>(Batch { stages: Stages { kernel, geometry }, buffers, tabulated });
            } else {
                let geometry = kernel.geometry.batch::<L, 3>(batch, J::NEEDS_METRICS, room);
                job.run::<L, 3>(Batch { stages: Stages { kernel, geometry }, buffers, tabulated });
            }
        }
    }
    kernel.instructions.dispatch(Launch(kernel, batch, workspace, job));
}

pub struct Batch<'a, L: Lanes, const D: usize> {
    pub stages: Stages<'a, L, D>,
    pub buffers: Buffers<'a, L>,
    /// `[slot][point of the patch]`
    tabulated: [&'a [L]; TABLE_SLOTS],
}

/// What a form reads or tests, as sets of the workspace's fields.
#[derive(Clone, Copy)]
pub struct Access {
    pub values: u32,
    gradients: u32,
    laplacians: u32,
    /// Whether the cells' points are visited twice. If not, all use the same memory, which stays in the cache.
    is_kept: bool,
}

impl Access {
    /// Of the parts of an `argument` with these `shapes`, and those of the `base` field.
    #[inline(always)]
    pub fn new(shapes: &[Shape], dimension: usize, [argument, base]: [u8; 2], is_kept: bool) -> Self {
        let fields = |wanted: u8| {
            let components = |shape: Shape, parts: u8| {
                if parts & wanted != 0 { (1 << shape.components(dimension)) - 1 } else { 0 }
            };
            shapes.iter().enumerate().fold(components(Shape::Vector, base) << BASE, |set, (field, &shape)| {
                set | components(shape, parts::in_field(argument, field)) << first_component(shapes, field)
            })
        };
        Self {
            values: fields(u8::MAX),
            gradients: fields(parts::GRADIENT),
            laplacians: fields(parts::LAPLACIAN),
            is_kept,
        }
    }
}

impl<L: Lanes, const D: usize> Batch<'_, L, D> {
    #[inline(always)]
    pub fn sizes(&self) -> Sizes {
        self.stages.kernel.sizes
    }

    pub fn is_general(&self) -> bool {
        !self.stages.geometry.metrics.is_empty()
    }

    /// A plane's first point in the points' memory, and in that of slopes and quantities.
    #[inline(always)]
    fn starts(&self, access: Access, cell: usize, plane: usize) -> (usize, usize) {
        let sizes = self.sizes();
        let first = (if access.is_kept { cell * sizes.planes } else { 0 } + plane) * sizes.points;
        (first, if sizes.keeps_slopes { first } else { 0 })
    }

    /// Takes a nodal field to a `slot` of a cell's points, with the derivatives that `access` has for it.
    #[inline(always)]
    fn evaluate_field(&mut self, access: Access, cell: usize, field: usize, slot: usize) {
        let ((first, own), nodes) = (self.starts(access, cell, 0), self.sizes().nodes);
        let Buffers { inputs, points, slopes, quantities, prefetcher, .. } = &mut self.buffers;
        let (nodal, points, has_gradient) = (
            &inputs[field * nodes..],
            &mut points[first * POINT_SLOTS + slot..],
            access.gradients >> field & 1 == 1,
        );
        let Some(tables) = &self.stages.kernel.tables else {
            let slots = CellSlots {
                cell,
                values: 1,
                gradients: has_gradient.into(),
                points,
                slopes: &mut slopes[slot..],
            };
            return self.stages.evaluate(nodal, slots, prefetcher);
        };
        prefetcher.advance();
        let spare = || if field < BASE { ARGUMENT_LAPLACIAN + field } else { BASE_LAPLACIAN + field - BASE };
        let field = Field {
            cell,
            points,
            slopes: has_gradient.then(|| &mut slopes[own * POINT_SLOTS + slot..]),
            laplacians: (access.laplacians >> field & 1 == 1 && tables.has_laplacian())
                .then(|| &mut quantities[own * QUANTITY_SLOTS + spare()..]),
        };
        tables.evaluate::<L, D>(&self.stages.geometry, nodal, field);
    }

    #[inline(never)]
    pub fn evaluate(&mut self, mut access: Access, cell: usize) {
        let (given, nodes) = (self.buffers.given, self.sizes().nodes);
        access.gradients |= u32::from(access.laplacians != 0) << COEFFICIENT;
        let values = access.values | u32::from(given.coefficient) << COEFFICIENT;
        if self.stages.kernel.tables.is_none() {
            let start = self.starts(access, cell, 0).0 * POINT_SLOTS;
            let Buffers { inputs, points, slopes, prefetcher, .. } = &mut self.buffers;
            let slots =
                CellSlots { cell, values, gradients: access.gradients, points: &mut points[start..], slopes };
            return self.stages.evaluate(inputs, slots, prefetcher);
        }
        for field in members(values) {
            self.evaluate_field(access, cell, field, slot_of(field));
        }
        if let Some(tables) = self.stages.kernel.tables.as_ref().filter(|_| access.laplacians != 0) {
            let (own, Buffers { inputs, load, quantities, .. }) =
                (self.starts(access, cell, 0).1, &mut self.buffers);
            let parts = [
                given.source.then(|| &inputs[SOURCE * nodes..][..D * nodes]),
                given.potential.then(|| &inputs[POTENTIAL * nodes..]),
                given.load.then_some(*load),
            ];
            tables.strong_source::<L, D>(
                &self.stages.geometry,
                cell,
                parts,
                &mut quantities[own * QUANTITY_SLOTS + STRONG_SOURCE..],
            );
        }
    }

    /// The points of one plane of an evaluated cell, with all derivatives in place. It `is_fresh` if no other cell has been evaluated since.
    #[inline(always)]
    pub fn plane(&mut self, access: Access, [cell, plane]: [usize; 2], is_fresh: bool) -> PlanePoints<'_, L> {
        let (sizes, (first, own)) = (self.sizes(), self.starts(access, cell, plane));
        let Buffers { points, slopes, quantities, given, prefetcher, .. } = &mut self.buffers;
        if !(sizes.keeps_slopes || is_fresh && sizes.planes == 1) {
            let Access { values, gradients, .. } = access;
            let slots =
                CellSlots { cell, values, gradients, points: &mut points[first * POINT_SLOTS..], slopes };
            self.stages.derive_plane(slots, prefetcher);
        }
        PlanePoints {
            geometry: &self.stages.geometry,
            cell,
            first: (cell * sizes.planes + plane) * sizes.points,
            reference_weights: &self.stages.kernel.weights[plane * sizes.points..][..sizes.points],
            measure_shares: &self.stages.kernel.measure_shares[plane * sizes.points..][..sizes.points],
            points: &mut points[first * POINT_SLOTS..],
            slopes: &mut slopes[own * POINT_SLOTS..],
            quantities: &mut quantities[own * QUANTITY_SLOTS..],
            given: *given,
            tabulated: &self.tabulated,
        }
    }

    /// Adds `count` quantities of a plane to the moments, or if it `expands` sets them to their projections.
    #[inline(always)]
    pub fn project(&mut self, [cell, plane]: [usize; 2], count: usize, expands: bool) {
        let sizes = self.sizes();
        let Buffers { quantities, moments, .. } = &mut self.buffers;
        let moments = &mut moments[..count * sizes.modes];
        match &self.stages.kernel.tables {
            Some(tables) => tables.project(
                &self.stages.geometry,
                [cell, count],
                expands,
                &mut quantities[cell * sizes.points * QUANTITY_SLOTS..],
                moments,
            ),
            None if expands => self.stages.expand([cell, plane], moments, quantities),
            None => self.stages.add_moments([cell, plane], quantities, moments),
        }
    }

    /// Call it once a plane holds the factors of the test functions.
    #[inline(always)]
    pub fn integrate_plane(&mut self, tested: Access, cell: usize, plane: usize) {
        if self.sizes().planes > 1 {
            let (Access { values, gradients, .. }, start) =
                (tested, self.starts(tested, cell, plane).0 * POINT_SLOTS);
            let Buffers { points, slopes, .. } = &mut self.buffers;
            self.stages.integrate_plane(CellSlots {
                cell,
                values,
                gradients,
                points: &mut points[start..],
                slopes,
            });
        }
    }

    /// Adds (source, w) to a cell's factors, for so many `components`.
    #[inline(never)]
    pub fn add_source(&mut self, tested: Access, cell: usize, components: usize) {
        for axis in 0..components {
            self.evaluate_field(tested, cell, SOURCE + axis, slot_of(SOURCE));
            let start = self.starts(tested, cell, 0).0 * POINT_SLOTS;
            self.stages.add_source(cell, &mut self.buffers.points[start..], [slot_of(axis), slot_of(SOURCE)]);
        }
    }

    /// Adds a cell's integrals to the outputs.
    #[inline(never)]
    pub fn integrate(&mut self, tested: Access, cell: usize) {
        let ((first, own), nodes) = (self.starts(tested, cell, 0), self.sizes().nodes);
        let Buffers { outputs, points, slopes, quantities, prefetcher, .. } = &mut self.buffers;
        let (points, Access { values, gradients, .. }) = (&mut points[first * POINT_SLOTS..], tested);
        let Some(tables) = &self.stages.kernel.tables else {
            return self.stages.integrate(
                CellSlots { cell, values, gradients, points, slopes },
                outputs,
                prefetcher,
            );
        };
        for field in members(values) {
            let (nodal, points) = (&mut outputs[field * nodes..], &mut points[slot_of(field)..]);
            let has_gradient = gradients >> field & 1 == 1;
            let field = Field {
                cell,
                points,
                slopes: has_gradient.then(|| &mut slopes[own * POINT_SLOTS + slot_of(field)..]),
                laplacians: (tested.laplacians >> field & 1 == 1 && tables.has_laplacian())
                    .then(|| &mut quantities[own * QUANTITY_SLOTS + ARGUMENT_LAPLACIAN + field..]),
            };
            tables.integrate::<L, D>(&self.stages.geometry, field, nodal);
        }
    }

    #[inline(never)]
    pub fn clear_outputs(&mut self, fields: u32) {
        let nodes = self.sizes().nodes;
        members(fields)
            .for_each(|field| Stages::<L, D>::clear(&mut self.buffers.outputs[field * nodes..][..nodes]));
    }
}
