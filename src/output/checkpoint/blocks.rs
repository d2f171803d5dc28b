//! Moves rows between the ranks that own their patches and the ranks that hold their part of the
//! file. Each rank then reads or writes one contiguous block, however METIS cut the mesh.

use crate::{mesh::Level, parallel::World};
use bytemuck::Pod;
use mpi::traits::Equivalence;
use std::ops::Range;

/// The rows that a rank reads or writes, of `total`.
pub fn block_of(rank: usize, ranks: usize, total: usize) -> Range<usize> {
    let start = |rank: usize| (total as u128 * rank as u128 / ranks as u128) as usize;
    start(rank)..start(rank + 1)
}

pub struct Blocks {
    world: World,
    pub rows: Range<usize>,
    /// How many owned patches lie in each rank's block.
    owned_counts: Vec<usize>,
    /// How many rows of this block each rank owns, and which, in the order of the ranks.
    held_counts: Vec<usize>,
    held: Vec<usize>,
}

impl Blocks {
    /// Collective.
    pub fn new(level: &Level) -> Self {
        let (world, total) = (level.mesh.world, level.mesh.domain.patch_count() as usize);
        let indices: Vec<usize> =
            level.owned_patches().iter().map(|&patch| level.tree.ordinal(patch) as usize).collect();
        let before = |row: usize| indices.partition_point(|&index| index < row);
        let blocks = (0..world.size).map(|rank| block_of(rank, world.size, total));
        let owned_counts: Vec<usize> = blocks.map(|block| before(block.end) - before(block.start)).collect();
        let ((held, held_counts), rows) =
            (world.exchange(&indices, &owned_counts), block_of(world.rank, world.size, total));
        Self {
            world,
            owned_counts,
            held_counts,
            held: held.into_iter().map(|row| row - rows.start).collect(),
            rows,
        }
    }

    fn exchange<T: Pod + Equivalence>(&self, values: &[T], counts: &[usize], row_length: usize) -> Vec<T> {
        self.world.exchange(values, &counts.iter().map(|count| count * row_length).collect::<Vec<_>>()).0
    }

    /// Collective. From the rows of the owned patches to those of the block.
    pub fn collect<T: Pod + Equivalence>(&self, owned: Vec<T>, row_length: usize) -> Vec<T> {
        if self.world.size == 1 {
            return owned;
        }
        let arrived = self.exchange(&owned, &self.owned_counts, row_length);
        let mut block = owned;
        block.resize(arrived.len(), T::zeroed());
        for (&row, values) in self.held.iter().zip(arrived.chunks_exact(row_length)) {
            block[row * row_length..][..row_length].copy_from_slice(values);
        }
        block
    }

    /// Collective. The reverse of [`Self::collect`].
    pub fn distribute<T: Pod + Equivalence>(&self, block: Vec<T>, row_length: usize) -> Vec<T> {
        let outgoing: Vec<T> =
            self.held.iter().flat_map(|row| &block[row * row_length..][..row_length]).copied().collect();
        drop(block);
        self.exchange(&outgoing, &self.held_counts, row_length)
    }
}
