//! A [`Tensor`] of sparse tables, applied with one patch in each lane.

use super::{Table, Tensor};
use crate::simd::{Aligned, InstructionSet, Kernel, Lanes, Real, compiled};

/// A matrix along one axis: the (column, entry) pairs of each row.
struct Sparse<T> {
    columns: usize,
    rows: Vec<Vec<(usize, T)>>,
}

impl<T: Real> Sparse<T> {
    fn new(table: &Table) -> Self {
        let row = |row| {
            let columns = (0..table.columns).filter(|&column| table.get(row, column).abs() > 1e-14);
            columns.map(|column| (column, T::of(table.get(row, column)))).collect()
        };
        Self { columns: table.columns, rows: (0..table.rows).map(row).collect() }
    }
}

/// Applies a matrix along every axis of the first buffer, and leaves the result there.
struct Product<'a, T>(&'a Sparse<T>, usize, &'a mut [Aligned<T>; 2]);

impl<T: Real> Kernel<T> for Product<'_, T> {
    type Output = ();

    fn run<L: Lanes<Real = T>>(self) {
        let Self(Sparse { columns, rows }, dimension, buffers) = self;
        for axis in 0..dimension as u32 {
            let (inner, outer) = (rows.len().pow(axis), columns.pow(dimension as u32 - 1 - axis));
            let [input, output] = buffers.each_mut().map(|buffer| bytemuck::cast_slice_mut::<T, L>(buffer));
            compiled!(for block in 0..outer {
                for (row, entries) in rows.iter().enumerate() {
                    for at in 0..inner {
                        let mut sum = L::zero();
                        for &(column, entry) in entries {
                            sum =
                                L::splat(entry).mul_add(input[(block * columns + column) * inner + at], sum);
                        }
                        output[(block * rows.len() + row) * inner + at] = sum;
                    }
                }
            });
            buffers.swap(0, 1);
        }
    }
}

pub struct LaneTensor<T> {
    table: Sparse<T>,
    axes: usize,
    instructions: InstructionSet,
}

impl<T: Real> LaneTensor<T> {
    /// The tensor has the same table along every axis.
    pub fn new(tensor: &Tensor, instructions: InstructionSet) -> Self {
        Self { table: Sparse::new(&tensor.tables()[0]), axes: tensor.tables().len(), instructions }
    }

    /// Replaces the first buffer by its product. Both have room for the longer of the two.
    pub fn apply(&self, buffers: &mut [Aligned<T>; 2]) {
        self.instructions.dispatch(Product(&self.table, self.axes, buffers));
    }
}
