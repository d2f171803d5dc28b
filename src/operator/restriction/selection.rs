//! Work on a part of the mesh, at a cost in proportion to that part.

use super::batches::Batches;
use crate::{
    parallel::Ghosted,
    simd::{Real, WIDEST, aligned_zeros},
    space::Space,
};
use std::ops::Range;

/// Some of an operator's batches.
pub struct Selection {
    pub batches: Vec<bool>,
    /// Runs of owned nodes. They take in every node of a selected patch, on any rank.
    pub spans: Vec<Range<usize>>,
}

impl Selection {
    /// Collective. Of `all` batches of a `space`, those whose entry of `batches` is true.
    pub fn new<T: Real>(space: &Space, all: &Batches<T>, batches: Vec<bool>) -> Self {
        let (counts, mut spans) =
            (patches_at_nodes(space, all, |batch| batches[batch]), Vec::<Range<usize>>::new());
        for (start, counts) in (0..).step_by(WIDEST).zip(counts.owned(0).chunks(WIDEST)) {
            match spans.last_mut() {
                _ if counts.iter().all(|&count| count == T::default()) => {}
                Some(last) if last.end == start => last.end += counts.len(),
                _ => spans.push(start..start + counts.len()),
            }
        }
        Self { batches, spans }
    }

    /// Collective. For each node of the spans, whether all its patches are selected.
    pub fn inner_nodes<T: Real>(&self, space: &Space, all: &Batches<T>) -> Vec<bool> {
        let outside = patches_at_nodes(space, all, |batch| !self.batches[batch]);
        let counts = self.spans.iter().flat_map(|span| &outside.owned(0)[span.clone()]);
        counts.map(|&count| count == T::default()).collect()
    }

    pub fn is_of(&self, batches: &[bool]) -> bool {
        self.batches == batches
    }
}

/// Collective. How many patches of the `wanted` batches hold each node.
fn patches_at_nodes<T: Real>(space: &Space, all: &Batches<T>, wanted: impl Fn(usize) -> bool) -> Ghosted<T> {
    let (mut counts, mut ones) =
        (Ghosted::new(&space.halo, 1), aligned_zeros(space.node_count() * all.width));
    ones.fill(T::of(1.0));
    for batch in (0..all.count()).filter(|&batch| wanted(batch)) {
        all.nodes.scatter_add(batch, &ones, counts.local_mut(0));
    }
    counts.accumulate_unsigned();
    counts
}
