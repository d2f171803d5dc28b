//! Tables of a number at each quadrature point of an operator's patches.

use super::{
    form::{FieldsOf, Measure},
    known::Known,
    matrix_free::Operator,
    restriction::Selection,
};
use crate::{
    simd::{Aligned, Real, aligned_zeros},
    space::Faces,
};

/// `[batch][point of the patch][lane]`
pub type PointTable<T> = Aligned<T>;

impl<T: Real> Operator<T> {
    pub fn points_per_patch(&self) -> usize {
        self.kernel.sizes.all_points()
    }

    /// Of zeros.
    pub fn table(&self) -> PointTable<T> {
        let batches = &self.restriction.batches;
        aligned_zeros(batches.count() * batches.width * self.points_per_patch())
    }

    /// Where a table holds each point of a `patch`, by cell and then by point.
    pub fn entries_of(&self, patch: usize) -> impl Iterator<Item = usize> + use<T> {
        let (width, points) = (self.restriction.batches.width, self.points_per_patch());
        (0..points).map(move |point| (patch / width * points + point) * width + patch % width)
    }

    /// Sets a `table` to that of an operator with lanes at most as many, times a `factor`.
    pub fn convert_table(&self, (from, values): (&Operator<f64>, &[f64]), factor: f64, table: &mut [T]) {
        let (narrow, wide) = (from.restriction.batches.width, self.restriction.batches.width);
        let points = self.points_per_patch();
        for (batch, values) in values.chunks_exact(points * narrow).enumerate() {
            let (start, lane) = (batch * narrow / wide * points * wide, batch * narrow % wide);
            for (lanes, values) in table[start..].chunks_exact_mut(wide).zip(values.chunks_exact(narrow)) {
                lanes[lane..]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(entry, value)| *entry = T::of(factor * value));
            }
        }
    }

    /// Those that have terms, if any do.
    pub fn boundary_faces(&self) -> Option<&Faces> {
        self.boundary.as_ref().map(|boundary| &boundary.faces)
    }

    /// The geometric mean of the distances between a patch's nodes.
    pub fn spacing(&self, patch: usize) -> f64 {
        self.kernel.geometry.sizes[patch].wide() * self.unit
    }

    /// Sets those `tables` that are not empty to the densities of a `measure` of some `fields`, whose ghosts are up to date.
    pub fn tabulate<M: Measure<COUNT, 0>, const COUNT: usize>(
        &self,
        measure: M,
        known: Known<T>,
        fields: &FieldsOf<M::First, T>,
        tables: [&mut [T]; COUNT],
    ) {
        self.tabulate_within(None, measure, known, fields, tables);
    }

    /// The same on the selected patches alone.
    pub fn tabulate_within<M: Measure<COUNT, 0>, const COUNT: usize>(
        &self,
        within: Option<&Selection>,
        measure: M,
        known: Known<T>,
        fields: &FieldsOf<M::First, T>,
        mut tables: [&mut [T]; COUNT],
    ) {
        let (batches, workspace) = (&self.restriction.batches, &mut *self.workspace.borrow_mut());
        let length = batches.width * self.points_per_patch();
        self.aim_prefetcher(&[(fields, u8::MAX)], known, workspace);
        for batch in
            (0..batches.count()).filter(|&batch| within.is_none_or(|selection| selection.batches[batch]))
        {
            self.gather_all::<M::First>(batch, known, fields, workspace);
            workspace.prefetcher.set_lines(&self.restriction.lines.upcoming[batch]);
            self.take_nodal_measures(measure.first_pass(), batch, workspace);
            let parts =
                tables.each_mut().map(|table| table.chunks_exact_mut(length).nth(batch).unwrap_or_default());
            self.kernel.tabulate(measure, &known.tabulated, batch, workspace, parts);
        }
    }
}
