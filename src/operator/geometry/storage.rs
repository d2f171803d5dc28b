//! What the kernel needs to know about each patch's shape, stored lane by lane.
//!
//! A rectilinear patch with sum factorisation has one short record. Any other also has the inverse Jacobian and the
//! measure at each quadrature point, and what its projection needs.

use super::{
    builder::GeometryBuilder,
    modes::Modes,
    record::{BatchGeometry, SIZE, SPACING},
};
use crate::{
    operator::restriction::Batches,
    simd::{Aligned, Lanes, Real, aligned_zeros},
    space::Space,
};

pub struct Geometry<T> {
    /// `[batch][the parts of a BatchGeometry][lane]`
    data: Aligned<T>,
    /// Where each of the parts ends.
    ends: [usize; 5],
    pub aspect_ratio: f64,
    pub largest_spacing: f64,
    /// Of each patch.
    pub sizes: Vec<T>,
}

impl<T: Real> Geometry<T> {
    /// Lengths are multiples of the `unit`.
    pub fn new(
        space: &Space,
        batches: &Batches<T>,
        modes: &Modes,
        is_sum_factorized: bool,
        has_laplacian: bool,
        unit: f64,
    ) -> Self {
        let mut builder = GeometryBuilder::new(space, modes, is_sum_factorized, has_laplacian, unit);
        let (mut data, mut ends, mut sizes) = (aligned_zeros(0), [0; 5], Vec::new());
        let mut largest_spacing = 0.0;
        for batch in 0..batches.count() {
            let patches = batches.patches(batch);
            for lane in 0..batches.width {
                // Idle lanes repeat a patch, so that nothing divides by zero.
                let parts = builder.build((patches.start + lane).min(patches.end - 1));
                if data.is_empty() {
                    ends = std::array::from_fn(|last| parts[..=last].iter().map(|part| part.len()).sum());
                    data = aligned_zeros(batches.count() * ends[4] * batches.width);
                }
                largest_spacing = parts[0][SPACING..][..3].iter().copied().fold(largest_spacing, f64::max);
                sizes.push(T::of(parts[0][SIZE]));
                let slots = data[batch * ends[4] * batches.width + lane..].iter_mut().step_by(batches.width);
                slots.zip(parts.into_iter().flatten()).for_each(|(slot, &value)| *slot = T::of(value));
            }
        }
        Self { data, ends, aspect_ratio: builder.aspect_ratio, largest_spacing, sizes }
    }

    /// Whether it stores each quadrature point's.
    pub fn has_metrics(&self) -> bool {
        self.ends[3] > self.ends[2]
    }

    #[inline(always)]
    pub fn batch<L: Lanes<Real = T>>(&self, batch: usize) -> BatchGeometry<'_, L> {
        let [record, tables, gram, metrics, end] = self.ends;
        let block: &[L] = bytemuck::cast_slice(&self.data[batch * end * L::WIDTH..][..end * L::WIDTH]);
        BatchGeometry {
            record: block.first_chunk().expect("a block starts with its record"),
            tables: &block[record..tables],
            gram_inverse: &block[tables..gram],
            metrics: &block[gram..metrics],
            curvatures: &block[metrics..],
        }
    }
}
