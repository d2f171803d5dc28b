//! What the kernel needs to know about each patch's shape, stored lane by lane.
//!
//! A rectilinear patch with sum factorisation has one short record. Any other also has its metrics, and what its projection needs.

use super::{
    builder::GeometryBuilder,
    metrics::{Metrics, Points},
    modes::Modes,
    record::{BatchGeometry, SIZE, SPACING},
};
use crate::{
    operator::restriction::Batches,
    simd::{Aligned, Lanes, Real, aligned_zeros},
    space::Space,
};

pub struct Geometry<T> {
    /// `[batch][the parts of a BatchGeometry, but for the metrics][lane]`
    data: Aligned<T>,
    /// Where each of the parts ends.
    ends: [usize; 4],
    metrics: Vec<Metrics<T>>,
    /// The length of a batch's, once they are expanded.
    metrics_length: usize,
    points: Points<T>,
    pub aspect_ratio: f64,
    pub largest_spacing: f64,
    /// Of each patch.
    pub sizes: Vec<T>,
}

/// The metrics of the straight cells that were last asked for.
pub struct Expanded<T> {
    batch: Option<usize>,
    metrics: Aligned<T>,
}

/// Sets one of the lanes of a `block`.
fn fill_lane<'a, T: Real>(block: &mut [T], [lane, width]: [usize; 2], values: impl Iterator<Item = &'a f64>) {
    block[lane..].iter_mut().step_by(width).zip(values).for_each(|(slot, &value)| *slot = T::of(value));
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
        let (mut data, mut ends, mut sizes) = (aligned_zeros(0), [0; 4], Vec::new());
        let (mut largest_spacing, mut metrics, mut stored) = (0.0, Vec::new(), aligned_zeros(0));
        let (width, cells) = (batches.width, space.element.cell_count());
        for batch in 0..batches.count() {
            let (patches, mut straight, mut is_straight) = (batches.patches(batch), aligned_zeros(0), true);
            for lane in 0..width {
                // Idle lanes repeat a patch, so that nothing divides by zero.
                let parts = builder.build((patches.start + lane).min(patches.end - 1));
                if data.is_empty() {
                    ends = std::array::from_fn(|last| parts[..=last].iter().map(|part| part.len()).sum());
                    data = aligned_zeros(batches.count() * ends[3] * width);
                }
                largest_spacing = parts[0][SPACING..][..3].iter().copied().fold(largest_spacing, f64::max);
                sizes.push(T::of(parts[0][SIZE]));
                fill_lane(&mut data[batch * ends[3] * width..], [lane, width], parts.into_iter().flatten());
                is_straight &= builder.straight.len() == cells;
                let terms = builder.straight.as_flattened().as_flattened();
                for (block, values) in [(&mut stored, &builder.metrics[..]), (&mut straight, terms)] {
                    if lane == 0 && block.len() != values.len() * width {
                        *block = aligned_zeros(values.len() * width);
                    }
                    if !block.is_empty() {
                        fill_lane(block, [lane, width], values.iter());
                    }
                }
            }
            metrics.push(if is_straight {
                Metrics::Straight(straight)
            } else {
                Metrics::Stored(stored.clone())
            });
        }
        Self {
            data,
            ends,
            metrics,
            metrics_length: stored.len(),
            points: Points::new(space.element),
            aspect_ratio: builder.aspect_ratio,
            largest_spacing,
            sizes,
        }
    }

    /// Whether each quadrature point has its own.
    pub fn has_metrics(&self) -> bool {
        self.metrics_length > 0
    }

    /// Room for [`Self::batch`].
    pub fn room(&self) -> Expanded<T> {
        Expanded { batch: None, metrics: aligned_zeros(self.metrics_length) }
    }

    /// Unless it `needs_metrics`, those of straight cells may be another batch's.
    #[inline(always)]
    pub fn batch<'a, L: Lanes<Real = T>, const D: usize>(
        &'a self,
        batch: usize,
        needs_metrics: bool,
        room: &'a mut Expanded<T>,
    ) -> BatchGeometry<'a, L> {
        let [record, tables, gram, end] = self.ends;
        let block: &[L] = bytemuck::cast_slice(&self.data[batch * end * L::WIDTH..][..end * L::WIDTH]);
        let metrics = match &self.metrics[batch] {
            Metrics::Stored(metrics) => metrics,
            Metrics::Straight(cells) => {
                if needs_metrics && room.batch.replace(batch) != Some(batch) {
                    let target = bytemuck::cast_slice_mut(&mut room.metrics);
                    self.points.expand::<L, D>(bytemuck::cast_slice(cells), target);
                }
                &room.metrics
            }
        };
        BatchGeometry {
            record: block.first_chunk().expect("a block starts with its record"),
            tables: &block[record..tables],
            gram_inverse: &block[tables..gram],
            metrics: bytemuck::cast_slice(metrics),
            curvatures: &block[gram..],
        }
    }
}
