//! Gathers and scatters through an index table that was checked once, when it was made.

use super::Real;

pub struct IndexTable {
    /// `[row][entry]`
    indices: Vec<u32>,
    row_length: usize,
    /// For each row, one index in each run of eight numbers that it touches.
    footprints: Vec<Vec<u32>>,
    /// Every index is below this.
    bound: usize,
}

impl IndexTable {
    pub fn new(indices: Vec<u32>, row_length: usize) -> Self {
        let bound = indices.iter().max().map_or(0, |&largest| largest as usize + 1);
        let footprint = |row: &[u32]| {
            let mut lines: Vec<u32> = row.iter().map(|index| index & !7).collect();
            lines.sort_unstable();
            lines.dedup();
            lines.shrink_to_fit();
            lines
        };
        Self { footprints: indices.chunks(row_length).map(footprint).collect(), indices, row_length, bound }
    }

    fn row(&self, row: usize, array_length: usize) -> &[u32] {
        assert!(self.bound <= array_length, "the table points past the array");
        &self.indices[row * self.row_length..][..self.row_length]
    }

    /// Starts to load what a row touches into the cache. A gather on its own has few loads in flight.
    pub fn prefetch<T>(&self, row: usize, array: &[T]) {
        for &index in self.footprints.get(row).into_iter().flatten() {
            let _address = array.as_ptr().wrapping_add(index as usize);
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a prefetch never faults, and every x86-64 processor has it.
            unsafe {
                std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
            }
        }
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
