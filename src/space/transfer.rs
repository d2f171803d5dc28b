//! Interpolation from the next coarser space, and its transpose, with one fine patch in each lane.

use super::Space;
use crate::{
    element::{PatchElement, Table},
    parallel::Ghosted,
    simd::{Aligned, IndexTable, InstructionSet, Kernel, Lanes, Real, aligned_zeros, compiled},
};

pub struct Transfer<T> {
    instructions: InstructionSet,
    dimension: usize,
    batches: usize,
    /// The nodes whose home each fine patch is.
    fine_nodes: IndexTable<T>,
    /// The coarse nodes that it covers.
    coarse_nodes: IndexTable<T>,
    to_fine: Sparse<T>,
    to_coarse: Sparse<T>,
    buffers: [Aligned<T>; 2],
}

/// A matrix along one axis: the (column, entry) pairs of each row.
struct Sparse<T> {
    columns: usize,
    rows: Vec<Vec<(usize, T)>>,
}

impl<T: Real> Sparse<T> {
    fn new(table: &Table) -> Self {
        let row = |row| {
            let columns = (0..table.columns).filter(|&column| table.get(row, column).abs() > 1e-14);
            columns.map(|column| (column, T::of(table.get(row, column)))).collect()
        };
        Self { columns: table.columns, rows: (0..table.rows).map(row).collect() }
    }
}

/// Applies a matrix along every axis of the first buffer, and leaves the result there.
struct Product<'a, T>(&'a Sparse<T>, usize, &'a mut [Aligned<T>; 2]);

impl<T: Real> Kernel<T> for Product<'_, T> {
    type Output = ();

    fn run<L: Lanes<Real = T>>(self) {
        let Self(Sparse { columns, rows }, dimension, buffers) = self;
        for axis in 0..dimension as u32 {
            let (inner, outer) = (rows.len().pow(axis), columns.pow(dimension as u32 - 1 - axis));
            let [input, output] = buffers.each_mut().map(|buffer| bytemuck::cast_slice_mut::<T, L>(buffer));
            compiled!(for block in 0..outer {
                for (row, entries) in rows.iter().enumerate() {
                    for at in 0..inner {
                        let mut sum = L::zero();
                        for &(column, entry) in entries {
                            sum =
                                L::splat(entry).mul_add(input[(block * columns + column) * inner + at], sum);
                        }
                        output[(block * rows.len() + row) * inner + at] = sum;
                    }
                }
            });
            buffers.swap(0, 1);
        }
    }
}

impl<T: Real> Transfer<T> {
    /// `coarse` is [`Space::coarser`], or has undivided patches.
    pub fn new(fine: &Space, coarse: &Space, instructions: InstructionSet) -> Self {
        let is_cell = coarse.level.depth < fine.level.depth;
        let covered =
            PatchElement { cells: if is_cell { 1 } else { coarse.element.cells }, ..coarse.element };
        let holders: Vec<usize> = (fine.level.owned_patches().iter())
            .map(|patch| {
                coarse
                    .level
                    .find_owned(patch.ancestor(coarse.level.depth))
                    .expect("a patch stays with its parent")
            })
            .collect();
        let (width, table) = (instructions.width::<T>(), covered.edge_table(&fine.element.edge_nodes()));
        let batches = holders.len().div_ceil(width);
        let patch =
            |batch: usize, lane: usize| Some(batch * width + lane).filter(|&patch| patch < holders.len());
        let coarse_node = |patch: usize, node: usize| match is_cell {
            true => coarse.cell_node(holders[patch], fine.level.patches[patch].child_number(), node) as u32,
            false => coarse.patch_nodes(holders[patch])[node],
        };
        Self {
            instructions,
            dimension: fine.dimension(),
            batches,
            fine_nodes: IndexTable::new(
                instructions,
                [batches, fine.element.node_count()],
                |batch, node, lane| fine.home_node(patch(batch, lane)?, node),
            ),
            coarse_nodes: IndexTable::new(
                instructions,
                [batches, covered.node_count()],
                |batch, node, lane| Some(coarse_node(patch(batch, lane)?, node)),
            ),
            to_fine: Sparse::new(&table),
            to_coarse: Sparse::new(&table.transposed()),
            buffers: [(); 2].map(|()| aligned_zeros(fine.element.node_count() * width)),
        }
    }

    /// Collective. Adds the interpolant of `coarse` to the owned values of `fine`.
    pub fn add_interpolant(&mut self, coarse: &mut Ghosted<T>, fine: &mut Ghosted<T>) {
        coarse.update();
        self.add(true, coarse, fine);
    }

    /// Collective. Sets `coarse` to the transpose's product with the owned values of `fine`.
    pub fn restrict(&mut self, fine: &Ghosted<T>, coarse: &mut Ghosted<T>) {
        coarse.clear();
        self.add(false, fine, coarse);
        coarse.accumulate();
    }

    fn add(&mut self, refines: bool, source: &Ghosted<T>, target: &mut Ghosted<T>) {
        let (from, matrix, to) = match refines {
            true => (&self.coarse_nodes, &self.to_fine, &self.fine_nodes),
            false => (&self.fine_nodes, &self.to_coarse, &self.coarse_nodes),
        };
        for component in 0..source.components() {
            for batch in 0..self.batches {
                from.gather(batch, source.local(component), &mut self.buffers[0]);
                self.instructions.dispatch(Product(matrix, self.dimension, &mut self.buffers));
                to.scatter_add(batch, &self.buffers[0], target.local_mut(component));
            }
        }
    }
}
