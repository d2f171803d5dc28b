//! The cache lines of a field that each batch touches.

use super::batches::Batches;
use crate::{
    parallel::Ghosted,
    simd::{LINE, Real},
    space::Space,
};

/// A line that one of the last so many batches has touched is still in the cache.
const REMEMBERED: usize = 4;

pub struct Lines {
    /// For each batch: those that the next one needs and the cache may lack.
    pub upcoming: Vec<Vec<u32>>,
    /// For each batch: those that no earlier one touches. A sum is cleared there just before it begins, while they are in the cache.
    first: Vec<Vec<u32>>,
    /// From this entry on, an exchange needs a sum cleared from the start.
    shared: usize,
}

impl Lines {
    pub fn new<T: Real>(space: &Space, batches: &Batches<T>) -> Self {
        let entries = LINE / size_of::<T>();
        let own = if space.hanging().is_empty() { space.owned() / entries } else { 0 };
        let lists = vec![Vec::new(); batches.count()];
        let mut lines = Self { upcoming: lists.clone(), first: lists, shared: own * entries };
        // For each line, the last turn in which it was touched.
        let (mut turns, mut before) = (vec![0; space.wide_halo.local.div_ceil(entries)], None::<usize>);
        for (turn, &batch) in (REMEMBERED + 1..).zip(batches.stages.iter().flatten()) {
            for &node in batches.patches(batch).flat_map(|patch| space.patch_nodes(patch)) {
                let line = node as usize / entries;
                let last = std::mem::replace(&mut turns[line], turn);
                if let Some(before) = before.filter(|_| last + REMEMBERED < turn) {
                    lines.upcoming[before].push(line as u32);
                }
                if last == 0 && line < own {
                    lines.first[batch].push(line as u32);
                }
            }
            before = Some(batch);
        }
        lines.upcoming.iter_mut().chain(&mut lines.first).for_each(|list| {
            list.sort_unstable();
            list.shrink_to_fit();
        });
        lines
    }

    /// With [`Self::clear_first`] for each batch in turn, this clears all of the `sums`.
    pub fn clear_shared<T: Real>(&self, sums: &mut Ghosted<T>) {
        (0..sums.components())
            .for_each(|component| sums.local_mut(component)[self.shared..].fill(T::default()));
    }

    pub fn clear_first<T: Real>(&self, batch: usize, sums: &mut Ghosted<T>) {
        for component in 0..sums.components() {
            let lines: &mut [[u8; LINE]] = bytemuck::cast_slice_mut(sums.local_mut(component));
            self.first[batch].iter().for_each(|&line| lines[line as usize] = [0; LINE]);
        }
    }
}
