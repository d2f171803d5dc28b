//! Groups patches into batches of one vector's width.

use crate::{
    simd::IndexTable,
    space::{FlowSpace, Space},
};
use std::ops::Range;

pub struct Batches {
    pub width: usize,
    /// The level's patches in the order of the lanes. The last batch may be short.
    patches: Vec<u32>,
    /// The batches that touch ghosts. They stand in the middle, with work on both sides.
    pub border: Range<usize>,
    /// `[batch][node of the patch][lane]`. Idle lanes point to the spare node.
    pub nodes: IndexTable,
}

impl Batches {
    pub fn owned(space: &FlowSpace, width: usize) -> Self {
        let space = &*space.velocity;
        let has_ghosts = |&patch: &u32| {
            space.patch_nodes(patch as usize).iter().any(|&node| node as usize >= space.owned())
        };
        let (border, mut patches): (Vec<u32>, Vec<u32>) = (0..space.level.owned as u32).partition(has_ghosts);
        let start = patches.len() / (2 * width);
        let end = (start * width + border.len()).div_ceil(width);
        patches.splice(start * width..start * width, border);
        Self::new(space, patches, width, start..end, space.halo.local)
    }

    /// With the ghost patches, over the wide halo.
    pub fn all(space: &FlowSpace, width: usize) -> Self {
        let (space, count) = (&*space.velocity, space.velocity.level.patches.len());
        Self::new(space, (0..count as u32).collect(), width, 0..count.div_ceil(width), space.wide_halo.local)
    }

    fn new(space: &Space, patches: Vec<u32>, width: usize, border: Range<usize>, spare: usize) -> Self {
        let count = space.element.node_count();
        let mut nodes = vec![spare as u32; patches.len().next_multiple_of(width) * count];
        for (slot, &patch) in patches.iter().enumerate() {
            for (index, &node) in space.patch_nodes(patch as usize).iter().enumerate() {
                nodes[(slot / width * count + index) * width + slot % width] = node;
            }
        }
        Self { width, patches, border, nodes: IndexTable::new(nodes, count * width) }
    }

    pub fn count(&self) -> usize {
        self.patches.len().div_ceil(self.width)
    }

    /// The patch in each busy lane.
    pub fn patches(&self, batch: usize) -> &[u32] {
        &self.patches[batch * self.width..self.patches.len().min((batch + 1) * self.width)]
    }
}
