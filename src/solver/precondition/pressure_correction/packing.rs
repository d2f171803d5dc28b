//! Between a field in single precision and a Krylov vector that holds some runs of its nodes.

use crate::{parallel::Ghosted, simd::InstructionSet, solver::problem::Discretization};
use std::ops::Range;

pub struct Packing {
    /// Of a vector: `[component][node of the spans]`, and then zeros.
    pub length: usize,
    instructions: InstructionSet,
    spans: Vec<Range<usize>>,
    /// 1 for each node that takes part, and 0 for the others.
    mask: Vec<f32>,
    /// For its rows, and back.
    scale: Vec<f32>,
    unscale: Vec<f32>,
}

/// Lengths are whole shares of the longest, so that a solver outlasts small changes of the spans.
const SHARES: usize = 16;

impl Packing {
    /// Of the nodes in the `spans`, those that are `inner` take part. `scale` has a factor for each owned node.
    pub fn new(fixed: &Discretization, spans: Vec<Range<usize>>, inner: Vec<bool>, scale: &[f64]) -> Self {
        let (space, instructions) = (&fixed.space, fixed.instructions);
        let share = space.velocity.owned().div_ceil(SHARES).max(1);
        let length = space.components * inner.len().next_multiple_of(share).min(space.velocity.owned());
        let mut packing = Self {
            length,
            instructions,
            spans,
            mask: inner.into_iter().map(f32::from).collect(),
            scale: Vec::new(),
            unscale: Vec::new(),
        };
        packing.rescale(scale);
        packing
    }

    pub fn whole(fixed: &Discretization, scale: &[f64]) -> Self {
        Self::new(fixed, std::iter::once(0..scale.len()).collect(), vec![true; scale.len()], scale)
    }

    pub fn rescale(&mut self, scale: &[f64]) {
        let factors = self.spans.iter().flat_map(|span| &scale[span.clone()]).zip(&self.mask);
        (self.scale, self.unscale) =
            factors.map(|(&scale, mask)| (mask * scale as f32, mask / scale as f32)).unzip();
    }

    /// The component, the nodes, the place in `factors` and the place in a vector of each run.
    fn runs(&self, components: usize) -> impl Iterator<Item = (usize, Range<usize>, usize, usize)> {
        (0..components).flat_map(move |component| {
            self.spans.iter().scan(0, move |end, span| {
                let start = std::mem::replace(end, *end + span.len());
                Some((component, span.clone(), start, component * self.mask.len() + start))
            })
        })
    }

    fn pack(&self, field: &Ghosted<f32>, factors: &[f32], vector: &mut [f64], merge: impl Fn(&mut f64, f64)) {
        self.instructions.widen(
            #[inline(always)]
            || {
                for (component, nodes, start, place) in self.runs(field.components()) {
                    let (values, factors) =
                        (&field.owned(component)[nodes.clone()], &factors[start..][..nodes.len()]);
                    for (index, entry) in vector[place..][..nodes.len()].iter_mut().enumerate() {
                        merge(entry, (values[index] * factors[index]).into());
                    }
                }
            },
        );
        vector[field.components() * self.mask.len()..].fill(0.0);
    }

    fn unpack(
        &self,
        vector: &[f64],
        factors: &[f32],
        field: &mut Ghosted<f32>,
        merge: impl Fn(&mut f32, f32),
    ) {
        self.instructions.widen(
            #[inline(always)]
            || {
                for (component, nodes, start, place) in self.runs(field.components()) {
                    let (entries, factors) =
                        (&vector[place..][..nodes.len()], &factors[start..][..nodes.len()]);
                    for (index, value) in field.owned_mut(component)[nodes].iter_mut().enumerate() {
                        merge(value, entries[index] as f32 * factors[index]);
                    }
                }
            },
        );
    }

    pub fn write_rows(&self, field: &Ghosted<f32>, vector: &mut [f64]) {
        self.pack(field, &self.scale, vector, |entry, value| *entry = value);
    }

    pub fn subtract_rows(&self, field: &Ghosted<f32>, vector: &mut [f64]) {
        self.pack(field, &self.scale, vector, |entry, value| *entry -= value);
    }

    pub fn write_values(&self, field: &Ghosted<f32>, vector: &mut [f64]) {
        self.pack(field, &self.mask, vector, |entry, value| *entry = value);
    }

    pub fn read_rows(&self, vector: &[f64], field: &mut Ghosted<f32>) {
        self.unpack(vector, &self.unscale, field, |value, entry| *value = entry);
    }

    pub fn read_values(&self, vector: &[f64], field: &mut Ghosted<f32>) {
        self.unpack(vector, &self.mask, field, |value, entry| *value = entry);
    }

    pub fn add_values(&self, vector: &[f64], field: &mut Ghosted<f32>) {
        self.unpack(vector, &self.mask, field, |value, entry| *value += entry);
    }
}
