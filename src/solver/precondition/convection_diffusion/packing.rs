//! Between a field and a shorter one that holds some runs of its nodes.

use crate::{
    parallel::{Ghosted, Halo},
    simd::InstructionSet,
    solver::problem::Discretization,
};
use std::{ops::Range, rc::Rc};

pub struct Packing {
    /// Of a packed field: the nodes of the spans, and then zeros.
    pub length: usize,
    instructions: InstructionSet,
    spans: Vec<Range<usize>>,
    /// 1 for each node that takes part, and 0 for the others.
    mask: Vec<f32>,
}

/// Lengths are whole shares of the longest, so that a solver outlasts small changes of the spans.
const SHARES: usize = 16;

impl Packing {
    /// Of the nodes in the `spans`, those that are `inner` take part.
    pub fn new(fixed: &Discretization, spans: Vec<Range<usize>>, inner: Vec<bool>) -> Self {
        let owned = fixed.space.velocity.owned();
        Self {
            length: inner.len().next_multiple_of(owned.div_ceil(SHARES).max(1)).min(owned),
            instructions: fixed.instructions,
            spans,
            mask: inner.into_iter().map(f32::from).collect(),
        }
    }

    pub fn zeros(&self, components: usize) -> Ghosted<f32> {
        Ghosted::new(
            &Rc::new(Halo { owned: self.length, local: self.length, ..Default::default() }),
            components,
        )
    }

    /// The packed `weights` of the owned nodes.
    pub fn weights(&self, weights: &[f32]) -> Vec<f32> {
        let own = self.spans.iter().flat_map(|span| &weights[span.clone()]).copied();
        own.chain(std::iter::repeat(0.0)).take(self.length).collect()
    }

    /// Merges the masked values of the `source` into the `target`, of which one is packed.
    fn merge<const PACKS: bool>(
        &self,
        source: &Ghosted<f32>,
        target: &mut Ghosted<f32>,
        merge: impl Fn(&mut f32, f32),
    ) {
        self.instructions.widen(
            #[inline(always)]
            || {
                for component in 0..source.components() {
                    let (source, target, mut start) =
                        (source.owned(component), target.owned_mut(component), 0);
                    for span in &self.spans {
                        let ((from, to), length) =
                            (if PACKS { (span.start, start) } else { (start, span.start) }, span.len());
                        let (values, mask) = (&source[from..][..length], &self.mask[start..][..length]);
                        for (index, entry) in target[to..][..length].iter_mut().enumerate() {
                            merge(entry, values[index] * mask[index]);
                        }
                        start += length;
                    }
                    if PACKS {
                        target[start..].fill(0.0);
                    }
                }
            },
        );
    }

    pub fn pack(&self, field: &Ghosted<f32>, packed: &mut Ghosted<f32>) {
        self.merge::<true>(field, packed, |entry, value| *entry = value);
    }

    pub fn subtract_packed(&self, field: &Ghosted<f32>, packed: &mut Ghosted<f32>) {
        self.merge::<true>(field, packed, |entry, value| *entry -= value);
    }

    pub fn unpack(&self, packed: &Ghosted<f32>, field: &mut Ghosted<f32>) {
        self.merge::<false>(packed, field, |value, entry| *value = entry);
    }

    pub fn add_unpacked(&self, packed: &Ghosted<f32>, field: &mut Ghosted<f32>) {
        self.merge::<false>(packed, field, |value, entry| *value += entry);
    }
}
