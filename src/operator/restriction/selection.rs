//! Work on a part of the mesh, at a cost in proportion to that part.

use crate::{
    operator::matrix_free::Operator,
    parallel::Ghosted,
    simd::{Real, WIDEST, aligned_zeros},
};
use std::ops::Range;

/// Some of an operator's batches.
pub struct Selection {
    pub batches: Vec<bool>,
    /// Runs of owned nodes. They take in every node of a selected patch, on any rank.
    pub spans: Vec<Range<usize>>,
}

impl<T: Real> Operator<T> {
    /// For each batch, whether it holds a `wanted` patch.
    pub fn batches_with(&self, wanted: impl Fn(usize) -> bool) -> Vec<bool> {
        (0..self.batches.count()).map(|batch| self.batches.patches(batch).any(&wanted)).collect()
    }

    /// Collective.
    pub fn select(&self, mut batches: Vec<bool>) -> Selection {
        // These terms reach beyond a patch.
        if self.jumps.is_some() || self.global.is_some() {
            batches.fill(true);
        }
        let (counts, mut spans) = (self.patches_at_nodes(|batch| batches[batch]), Vec::<Range<usize>>::new());
        for (start, counts) in (0..).step_by(WIDEST).zip(counts.owned(0).chunks(WIDEST)) {
            match spans.last_mut() {
                _ if counts.iter().all(|&count| count == T::default()) => {}
                Some(last) if last.end == start => last.end += counts.len(),
                _ => spans.push(start..start + counts.len()),
            }
        }
        Selection { batches, spans }
    }

    /// Collective. For each node of the spans, whether all its patches are selected.
    pub fn inner_nodes(&self, selection: &Selection) -> Vec<bool> {
        let outside = self.patches_at_nodes(|batch| !selection.batches[batch]);
        selection
            .spans
            .iter()
            .flat_map(|span| &outside.owned(0)[span.clone()])
            .map(|&count| count == T::default())
            .collect()
    }

    fn patches_at_nodes(&self, wanted: impl Fn(usize) -> bool) -> Ghosted<T> {
        let space = &self.space.velocity;
        let (mut counts, mut ones) =
            (Ghosted::new(&space.halo, 1), aligned_zeros(space.node_count() * self.batches.width));
        ones.fill(T::of(1.0));
        for batch in (0..self.batches.count()).filter(|&batch| wanted(batch)) {
            self.batches.nodes.scatter_add(batch, &ones, counts.local_mut(0));
        }
        counts.accumulate_unsigned();
        counts
    }
}

impl Selection {
    pub fn is_of(&self, batches: &[bool]) -> bool {
        self.batches == batches
    }
}
