//! The stages of the kernel that do not depend on the form, by sum factorisation.
//!
//! Each is compiled once for a degree and shared by all forms, so that the build grows with the
//! sum of degrees and forms, not with their product.

use super::patch_kernel::{PatchKernel, is_one_plane};
use crate::{
    element::{POINT_SLOTS, Projection, QUANTITY_SLOTS, Scales, projection_modes, with_grid, with_size},
    operator::{
        geometry::{BatchGeometry, CELL_VOLUMES, INVERSE_VOLUME, INVERSE_WIDTHS},
        workspace::slot_of,
    },
    simd::{Lanes, Prefetcher, compiled},
};

/// The set bits.
#[inline(always)]
pub fn members(mut set: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        member
    })
}

/// The layers of `N` x `N` points that make up a `plane`, each with its first point there.
#[inline(always)]
fn layers_of<const D: usize, const N: usize>(plane: usize) -> impl Iterator<Item = (usize, usize)> {
    let (first, count) = if is_one_plane(D, N) { (0, N.pow(D as u32 - 2)) } else { (plane, 1) };
    (0..count).map(move |layer| (first + layer, layer * N * N))
}

/// A cell's slots, and the sets of fields whose values and whose gradients they hold.
pub struct CellSlots<'a, L> {
    pub cell: usize,
    pub values: u32,
    pub gradients: u32,
    pub points: &'a mut [L],
    pub slopes: &'a mut [L],
}

pub struct Stages<'a, L: Lanes, const D: usize> {
    pub kernel: &'a PatchKernel<L::Real>,
    pub geometry: BatchGeometry<'a, L>,
}

impl<L: Lanes, const D: usize> Stages<'_, L, D> {
    fn degree(&self) -> usize {
        self.kernel.element.degree
    }

    /// A box's are its inverse widths and its volume. Any other cell leaves its metrics to the loop over the points.
    #[inline(always)]
    fn scales(&self, cell: usize) -> Scales<L> {
        let (record, mut scales) =
            (self.geometry.record, Scales { slopes: [L::of(1.0); 3], volume: L::of(1.0) });
        if self.geometry.metrics.is_empty() {
            scales.volume = record[CELL_VOLUMES + (cell & 7)];
            for axis in 0..3 {
                scales.slopes[axis] = record[INVERSE_WIDTHS + 2 * axis + (cell >> axis & 1)];
            }
        }
        scales
    }

    /// Takes the `inputs` to the points. A cell that is one plane gets its slopes too.
    #[inline(never)]
    pub fn evaluate(&self, inputs: &[L], slots: CellSlots<L>, prefetcher: &mut Prefetcher) {
        with_grid!(self.kernel.grid, N, W => compiled!({
            let (CellSlots { cell, values, gradients, points, slopes }, basis) = (slots, &self.kernel.basis);
            let (scales, inputs) = (self.scales(cell), &inputs[self.kernel.cell_origins[cell]..]);
            for field in members(values) {
                let (nodal, points) = (&inputs[field * self.kernel.sizes.nodes..], &mut points[slot_of(field)..]);
                prefetcher.advance();
                if gradients >> field & 1 == 0 {
                    basis.evaluate::<L, D, N, W, false>(&scales, nodal, points);
                    continue;
                }
                basis.evaluate::<L, D, N, W, true>(&scales, nodal, points);
                if const { is_one_plane(D, N) } {
                    self.derive::<N>(&scales, points, &mut slopes[slot_of(field)..]);
                }
            }
        }));
    }

    /// The transpose of [`Self::evaluate`], added to the `outputs`.
    #[inline(never)]
    pub fn integrate(&self, slots: CellSlots<L>, outputs: &mut [L], prefetcher: &mut Prefetcher) {
        with_grid!(self.kernel.grid, N, W => compiled!({
            let (CellSlots { cell, values, gradients, points, slopes }, basis) = (slots, &self.kernel.basis);
            let (scales, outputs) = (self.scales(cell), &mut outputs[self.kernel.cell_origins[cell]..]);
            for field in members(values) {
                let (nodal, points) = (&mut outputs[field * self.kernel.sizes.nodes..], &mut points[slot_of(field)..]);
                prefetcher.advance();
                if gradients >> field & 1 == 0 {
                    basis.integrate::<L, D, N, W, false>(&scales, points, nodal);
                    continue;
                }
                if const { is_one_plane(D, N) } {
                    for (_, first) in layers_of::<D, N>(0) {
                        let start = first * POINT_SLOTS;
                        basis.integrate_plane::<L, N>(&scales, &slopes[start + slot_of(field)..], &mut points[start..]);
                    }
                }
                basis.integrate::<L, D, N, W, true>(&scales, points, nodal);
            }
        }));
    }

    /// One field's slopes on a plane.
    #[inline(always)]
    fn derive<const N: usize>(&self, scales: &Scales<L>, points: &[L], slopes: &mut [L]) {
        for (_, first) in layers_of::<D, N>(0) {
            let start = first * POINT_SLOTS;
            self.kernel.basis.derive_plane::<L, N>(scales, &points[start..], &mut slopes[start..]);
        }
    }

    /// On the plane that the points start with.
    #[inline(never)]
    pub fn derive_plane(&self, slots: CellSlots<L>, prefetcher: &mut Prefetcher) {
        with_size!(self.degree() + 1, N => compiled!({
            let CellSlots { cell, gradients, points, slopes, .. } = slots;
            let scales = self.scales(cell);
            for field in members(gradients) {
                prefetcher.advance();
                self.derive::<N>(&scales, &points[slot_of(field)..], &mut slopes[slot_of(field)..]);
            }
        }));
    }

    /// Its transpose, unless [`Self::integrate`] takes that.
    #[inline(never)]
    pub fn integrate_plane(&self, slots: CellSlots<L>) {
        with_size!(self.degree() + 1, N => if const { !is_one_plane(D, N) } {
            compiled!({
                let (CellSlots { cell, gradients, points, slopes, .. }, basis) = (slots, self.kernel.basis);
                let scales = self.scales(cell);
                for field in members(gradients) {
                    basis.integrate_plane::<L, N>(&scales, &slopes[slot_of(field)..], &mut points[slot_of(field)..]);
                }
            })
        });
    }

    /// `moments` is `[quantity][mode]`, for as many quantities as there are.
    #[inline(never)]
    pub fn add_moments(&self, [cell, plane]: [usize; 2], quantities: &[L], moments: &mut [L]) {
        with_grid!(self.kernel.grid, Q, W => compiled!({
            let projection = Projection::<L, D, Q, W>::on_cell(self.geometry.tables, cell);
            for (slot, moments) in moments.chunks_exact_mut(projection_modes(Q, W).pow(D as u32)).enumerate() {
                for (layer, first) in layers_of::<D, Q>(plane) {
                    projection.add_moments(layer, &quantities[first * QUANTITY_SLOTS + slot..], moments);
                }
            }
        }));
    }

    /// Turns moments into the projection's coefficients. `spare` holds one quantity's. Those in the set `lower_degree`
    /// may have fewer modes.
    #[inline(never)]
    pub fn solve_gram(&self, moments: &mut [L], spare: &mut [L], lower_degree: u32) {
        let (modes, inverses) = (&self.kernel.modes, self.geometry.gram_inverse);
        let count = modes.count();
        compiled!(for (slot, moments) in moments.chunks_exact_mut(count.max(1)).enumerate() {
            let is_lower = lower_degree >> slot & 1 == 1;
            if inverses.is_empty() {
                let scale = if self.kernel.tables.is_some() {
                    L::of(1.0)
                } else {
                    self.geometry.record[INVERSE_VOLUME]
                };
                for (moment, &is_kept) in moments.iter_mut().zip(&modes.is_kept[usize::from(is_lower)]) {
                    *moment = if modes.is_complete || is_kept { *moment * scale } else { L::zero() };
                }
            } else {
                spare[..count].copy_from_slice(moments);
                let inverse = if is_lower { &inverses[inverses.len() - count * count..] } else { inverses };
                for (coefficient, row) in moments.iter_mut().zip(inverse.chunks_exact(count)) {
                    let mut sum = L::zero();
                    for (entry, moment) in row.iter().zip(&spare[..count]) {
                        sum = entry.mul_add(*moment, sum);
                    }
                    *coefficient = sum;
                }
            }
        });
    }

    #[inline(never)]
    pub fn expand(&self, [cell, plane]: [usize; 2], coefficients: &[L], quantities: &mut [L]) {
        with_grid!(self.kernel.grid, Q, W => compiled!({
            let projection = Projection::<L, D, Q, W>::on_cell(self.geometry.tables, cell);
            for (slot, coefficients) in coefficients.chunks_exact(projection_modes(Q, W).pow(D as u32)).enumerate() {
                for (layer, first) in layers_of::<D, Q>(plane) {
                    projection.expand(layer, coefficients, &mut quantities[first * QUANTITY_SLOTS + slot..]);
                }
            }
        }));
    }

    /// Of so many `components`.
    pub fn mass_inverse(
        &self,
        components: usize,
        inputs: &[L],
        outputs: &mut [L],
        prefetcher: &mut Prefetcher,
    ) {
        let kernel = self.kernel;
        with_grid!(self.kernel.grid, N, W => compiled!(for component in 0..components {
            for cell in 0..W.pow(D as u32) {
                let start = component * kernel.sizes.nodes + kernel.cell_origins[cell];
                let volume = self.geometry.record[CELL_VOLUMES + cell];
                prefetcher.advance();
                kernel.mass_inverse.apply::<L, D, N, W>(volume, &inputs[start..], &mut outputs[start..]);
            }
        }));
    }

    /// Adds the field in the slot `spare` of the points to the factor of a test function's value.
    pub fn add_source(&self, cell: usize, points: &mut [L], [slot, spare]: [usize; 2]) {
        let (shares, metrics) = (&self.kernel.measure_shares, self.geometry.metrics);
        compiled!(
            for (index, (point, &share)) in points.chunks_exact_mut(POINT_SLOTS).zip(shares).enumerate() {
                point[slot] = if metrics.is_empty() {
                    point[slot] + point[spare]
                } else {
                    let measure = metrics[(cell * shares.len() + index + 1) * (D * D + 1) - 1];
                    point[spare].mul_add(measure * L::splat(share), point[slot])
                };
            }
        );
    }

    pub fn clear(values: &mut [L]) {
        compiled!(values.fill(L::zero()));
    }
}
