//! Gathers and scatters through an index table that was checked once, when it was made.

use super::Real;

pub struct IndexTable {
    /// `[row][entry]`
    indices: Vec<u32>,
    row_length: usize,
    /// Every index is below this.
    bound: usize,
}

impl IndexTable {
    pub fn new(indices: Vec<u32>, row_length: usize) -> Self {
        let bound = indices.iter().max().map_or(0, |&largest| largest as usize + 1);
        Self { indices, row_length, bound }
    }

    fn row(&self, row: usize, array_length: usize) -> &[u32] {
        assert!(self.bound <= array_length, "the table points past the array");
        &self.indices[row * self.row_length..][..self.row_length]
    }

    pub fn gather<T: Real>(&self, row: usize, array: &[T], packed: &mut [T]) {
        for (target, &index) in packed.iter_mut().zip(self.row(row, array.len())) {
            // SAFETY: `row` compared the bound of all indices with the array's length.
            *target = unsafe { *array.get_unchecked(index as usize) };
        }
    }

    /// One entry at a time, because indices may repeat.
    pub fn scatter_add<T: Real>(&self, row: usize, packed: &[T], array: &mut [T]) {
        for (&value, &index) in packed.iter().zip(self.row(row, array.len())) {
            // SAFETY: `row` compared the bound of all indices with the array's length.
            unsafe { *array.get_unchecked_mut(index as usize) += value };
        }
    }
}
