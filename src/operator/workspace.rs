//! The scratch memory of one batch.

use super::{
    form::{MEANS, NODAL_MEASURES},
    geometry::Expanded,
};
use crate::{
    element::{POINT_SLOTS, QUANTITY_SLOTS},
    simd::{Aligned, Lanes, Prefetcher, Real, aligned_zeros},
};

// The scalar fields of a batch. The argument's components come first, and those of `Known` follow.
pub const BASE: usize = 4;
pub const COEFFICIENT: usize = 7;
/// Its components pass through one slot, the last of a point.
pub const SOURCE: usize = 8;
pub const POTENTIAL: usize = 11;
const INPUTS: usize = 12;
const OUTPUTS: usize = BASE;

// A form with a Laplacian has few quantities, and keeps these vectors in the spare slots.
pub const ARGUMENT_LAPLACIAN: usize = 16;
pub const BASE_LAPLACIAN: usize = 19;
pub const STRONG_SOURCE: usize = 22;

/// How much of each thing a patch has.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub nodes: usize,
    pub cells: usize,
    /// In a cell.
    pub planes: usize,
    /// In a plane.
    pub points: usize,
    /// Of the projection.
    pub modes: usize,
    /// Whether each cell has slopes and quantities of its own.
    pub keeps_slopes: bool,
}

impl Sizes {
    pub fn all_points(&self) -> usize {
        self.cells * self.planes * self.points
    }
}

/// A field's two slots, at a point of a cell or of a plane, start here.
#[inline(always)]
pub const fn slot_of(field: usize) -> usize {
    2 * field
}

/// Which known fields the inputs hold.
#[derive(Clone, Copy, Default)]
pub struct Given {
    /// The base field's first component: [`BASE`], or 0 if it is the argument.
    pub base: usize,
    pub coefficient: bool,
    pub source: bool,
    pub potential: bool,
    pub load: bool,
    /// Whether the moments hold the projections already.
    pub projections: bool,
    /// If only this cell is to be integrated. Nothing is then projected, and the means are those of the last whole patch.
    pub cell: Option<usize>,
}

pub struct Workspace<T> {
    /// The numbers in one field: nodes of a patch, times lanes.
    field_length: usize,
    pub inputs: Aligned<T>,
    pub outputs: Aligned<T>,
    points: Aligned<T>,
    slopes: Aligned<T>,
    quantities: Aligned<T>,
    pub moments: Aligned<T>,
    means: Aligned<T>,
    /// `[cell][point][axis][lane]`, if the operator has tables.
    pub load: Aligned<T>,
    /// `[measure][lane]`, for [`super::form::Patch::measures`].
    pub measures: Aligned<T>,
    /// For a field with nodes of its own.
    pub spare: [Aligned<T>; 2],
    pub given: Given,
    pub prefetcher: Prefetcher,
    metrics: Expanded<T>,
}

/// The workspace as lanes.
pub struct Buffers<'a, L> {
    /// `[field][node]`
    pub inputs: &'a [L],
    pub outputs: &'a mut [L],
    /// `[cell][point][slot]`
    pub points: &'a mut [L],
    /// `[point of one plane][slot]`, as are the quantities.
    pub slopes: &'a mut [L],
    pub quantities: &'a mut [L],
    /// `[quantity][mode]`, and room for one more quantity.
    pub moments: &'a mut [L],
    pub means: &'a mut [L],
    pub load: &'a [L],
    pub measures: &'a [L],
    pub prefetcher: &'a mut Prefetcher,
    pub given: Given,
}

impl<T: Real> Workspace<T> {
    pub fn new(sizes: Sizes, width: usize, metrics: Expanded<T>) -> Self {
        let (field_length, points) = (sizes.nodes * width, sizes.all_points() * width);
        let plane = if sizes.keeps_slopes { points } else { sizes.points * width };
        Self {
            field_length,
            inputs: aligned_zeros(INPUTS * field_length),
            outputs: aligned_zeros(OUTPUTS * field_length),
            points: aligned_zeros(points * POINT_SLOTS),
            slopes: aligned_zeros(plane * POINT_SLOTS),
            quantities: aligned_zeros(plane * QUANTITY_SLOTS),
            moments: aligned_zeros((QUANTITY_SLOTS + 1) * sizes.modes.max(1) * width),
            means: aligned_zeros(MEANS * width),
            load: aligned_zeros(3 * plane),
            measures: aligned_zeros(NODAL_MEASURES * width),
            spare: [(); 2].map(|()| aligned_zeros(field_length)),
            given: Given::default(),
            prefetcher: Prefetcher::default(),
            metrics,
        }
    }

    /// The number of lanes.
    pub fn width(&self) -> usize {
        self.measures.len() / NODAL_MEASURES
    }

    /// `[node][lane]`
    pub fn input(&self, field: usize) -> &[T] {
        &self.inputs[field * self.field_length..][..self.field_length]
    }

    pub fn input_mut(&mut self, field: usize) -> &mut [T] {
        &mut self.inputs[field * self.field_length..][..self.field_length]
    }

    pub fn output(&self, field: usize) -> &[T] {
        &self.outputs[field * self.field_length..][..self.field_length]
    }

    pub fn output_mut(&mut self, field: usize) -> &mut [T] {
        &mut self.outputs[field * self.field_length..][..self.field_length]
    }

    #[inline(always)]
    pub fn buffers<L: Lanes<Real = T>>(&mut self) -> (Buffers<'_, L>, &mut Expanded<T>) {
        let buffers = Buffers {
            inputs: bytemuck::cast_slice(&self.inputs),
            outputs: bytemuck::cast_slice_mut(&mut self.outputs),
            points: bytemuck::cast_slice_mut(&mut self.points),
            slopes: bytemuck::cast_slice_mut(&mut self.slopes),
            quantities: bytemuck::cast_slice_mut(&mut self.quantities),
            moments: bytemuck::cast_slice_mut(&mut self.moments),
            means: bytemuck::cast_slice_mut(&mut self.means),
            load: bytemuck::cast_slice(&self.load),
            measures: bytemuck::cast_slice(&self.measures),
            given: self.given,
            prefetcher: &mut self.prefetcher,
        };
        (buffers, &mut self.metrics)
    }
}
