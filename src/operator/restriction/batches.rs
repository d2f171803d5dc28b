//! Groups successive patches into batches of one vector's width.

use crate::{
    simd::{IndexTable, InstructionSet, Real},
    space::Space,
};
use std::ops::Range;

pub struct Batches<T> {
    pub width: usize,
    patches: usize,
    /// Half of the batches that touch no ghost, then those that do, then the other half.
    pub stages: [Vec<usize>; 3],
    /// `[batch][node of the patch]`
    pub nodes: IndexTable<T>,
}

impl<T: Real> Batches<T> {
    /// Of the level's first `patches`. Beyond the owned ones, fields must cover the wide halo.
    pub fn new(space: &Space, patches: usize, instructions: InstructionSet) -> Self {
        let width = instructions.width::<T>();
        let shape = [patches.div_ceil(width), space.node_count()];
        let nodes = IndexTable::new(instructions, shape, |batch, node, lane| {
            (batch * width + lane < patches).then(|| space.patch_nodes(batch * width + lane)[node])
        });
        let mut batches = Self { width, patches, stages: Default::default(), nodes };
        let (border, mut before): (Vec<_>, Vec<_>) = (0..shape[0]).partition(|&batch| {
            batches
                .patches(batch)
                .flat_map(|patch| space.patch_nodes(patch))
                .any(|&node| node as usize >= space.owned())
        });
        let after = before.split_off(before.len() / 2);
        batches.stages = [before, border, after];
        batches
    }

    pub fn count(&self) -> usize {
        self.patches.div_ceil(self.width)
    }

    pub fn patch_count(&self) -> usize {
        self.patches
    }

    /// For each batch, whether it holds a `wanted` patch.
    pub fn holding(&self, wanted: impl Fn(usize) -> bool) -> Vec<bool> {
        (0..self.count()).map(|batch| self.patches(batch).any(&wanted)).collect()
    }

    /// The patch in each busy lane.
    pub fn patches(&self, batch: usize) -> Range<usize> {
        batch * self.width..self.patches.min((batch + 1) * self.width)
    }
}
