//! The scratch memory of one batch.

use crate::{
    element::{POINT_SLOTS, PatchElement, QUANTITY_SLOTS},
    simd::{Aligned, Lanes, Real, aligned_zeros},
};

// The scalar fields of a batch. The argument's velocity components come first.
pub const PRESSURE: usize = 3;
/// The first component of the base flow's velocity.
pub const BASE: usize = 4;
pub const VISCOSITY: usize = 7;
/// Its components pass through one slot, the last of a point.
pub const SOURCE: usize = 8;
const INPUTS: usize = 11;
const OUTPUTS: usize = 4;

/// A field's two slots, at a point of a cell or of a plane, start here.
pub const fn slot_of(field: usize) -> usize {
    2 * field
}

/// Which known fields the inputs hold.
#[derive(Clone, Copy, Default)]
pub struct Given {
    /// The base flow's first field: [`BASE`], or 0 if it is the argument.
    pub base: usize,
    pub viscosity: bool,
    pub source: bool,
}

pub struct Workspace<T> {
    /// The numbers in one field: nodes of a patch, times lanes.
    field_length: usize,
    inputs: Aligned<T>,
    outputs: Aligned<T>,
    points: Aligned<T>,
    slopes: Aligned<T>,
    quantities: Aligned<T>,
    moments: Aligned<T>,
    pub given: Given,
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
    pub given: Given,
}

impl<T: Real> Workspace<T> {
    pub fn new(element: PatchElement, width: usize) -> Self {
        let (power, plane) = (element.dimension as u32, (element.degree + 1).pow(2) * width);
        let (field_length, points) = (element.node_count() * width, (element.degree + 1).pow(power) * width);
        Self {
            field_length,
            inputs: aligned_zeros(INPUTS * field_length),
            outputs: aligned_zeros(OUTPUTS * field_length),
            points: aligned_zeros(element.cell_count() * points * POINT_SLOTS),
            slopes: aligned_zeros(plane * POINT_SLOTS),
            quantities: aligned_zeros(plane * QUANTITY_SLOTS),
            moments: aligned_zeros((QUANTITY_SLOTS + 1) * element.degree.pow(power) * width),
            given: Given::default(),
        }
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
    pub fn buffers<L: Lanes<Real = T>>(&mut self) -> Buffers<'_, L> {
        Buffers {
            inputs: bytemuck::cast_slice(&self.inputs),
            outputs: bytemuck::cast_slice_mut(&mut self.outputs),
            points: bytemuck::cast_slice_mut(&mut self.points),
            slopes: bytemuck::cast_slice_mut(&mut self.slopes),
            quantities: bytemuck::cast_slice_mut(&mut self.quantities),
            moments: bytemuck::cast_slice_mut(&mut self.moments),
            given: self.given,
        }
    }
}
