//! Interpolation from a coarser level, on which each fine patch is one cell, and its transpose.

use super::Space;
use crate::{
    element::{MAX_DEGREE, Table, lobatto, with_size},
    parallel::Ghosted,
    simd::Real,
};
use std::rc::Rc;

const MAX_SIDE: usize = 2 * MAX_DEGREE + 1;

pub struct Transfer<T> {
    fine: Rc<Space>,
    /// `[owned fine patch][node of the coarse cell]`
    coarse_nodes: Vec<u32>,
    /// `[coarse node][fine node]` along an edge.
    weights: [[T; MAX_SIDE]; MAX_DEGREE + 1],
}

impl<T: Real> Transfer<T> {
    /// `coarse` has the same degree: on the coarser level, or on this one with undivided patches.
    pub fn new(fine: &Rc<Space>, coarse: &Space) -> Self {
        let mut coarse_nodes = Vec::new();
        for &patch in fine.level.owned_patches() {
            let holder = coarse
                .level
                .find_owned(patch.ancestor(coarse.level.depth))
                .expect("a patch stays with its parent");
            let cell = if coarse.element.cells == 1 { 0 } else { patch.child_number() };
            coarse_nodes.extend(coarse.cell_nodes(holder, cell).map(|node| node as u32));
        }
        let (table, mut weights) = (Self::table(fine), [[T::default(); MAX_SIDE]; MAX_DEGREE + 1]);
        for column in 0..table.columns {
            (0..table.rows).for_each(|row| weights[column][row] = T::of(table.get(row, column)));
        }
        Self { fine: Rc::clone(fine), coarse_nodes, weights }
    }

    /// From the nodes along a coarse cell's edge to those along the fine patch's.
    pub fn table(fine: &Space) -> Table {
        Table::values(&lobatto(fine.element.degree + 1), &fine.element.edge_nodes())
    }

    /// Collective. Adds the interpolant of `coarse` to the owned values of `fine`.
    pub fn add_interpolant(&self, coarse: &mut Ghosted<T>, fine: &mut Ghosted<T>) {
        coarse.update();
        for component in 0..coarse.components() {
            let (coarse, fine) = (coarse.local(component), fine.owned_mut(component));
            with_size!(self.fine.element.degree + 1, N => self.interpolate::<N, { 2 * N - 1 }>(coarse, fine));
        }
    }

    /// Collective. Sets `coarse` to the transpose's product with the owned values of `fine`.
    pub fn restrict(&self, fine: &Ghosted<T>, coarse: &mut Ghosted<T>) {
        coarse.clear();
        for component in 0..coarse.components() {
            let (coarse, fine) = (coarse.local_mut(component), fine.owned(component));
            with_size!(self.fine.element.degree + 1, N => self.gather::<N, { 2 * N - 1 }>(fine, coarse));
        }
        coarse.accumulate();
    }

    /// `N` nodes along a coarse cell's edge, `M` along a fine patch's. A plane is a single layer.
    fn interpolate<const N: usize, const M: usize>(&self, coarse: &[T], fine: &mut [T]) {
        let (zero, flat, weights) = (T::default(), self.fine.dimension() == 2, &self.weights);
        for (patch, nodes) in self.coarse_nodes.chunks_exact(N * N * if flat { 1 } else { N }).enumerate() {
            let mut values = [[[zero; M]; M]; M];
            for (k, layer) in nodes.chunks_exact(N * N).enumerate() {
                let mut plane = [[zero; M]; M];
                for j in 0..N {
                    let mut line = [zero; M];
                    (0..N)
                        .for_each(|i| add_scaled(&mut line, coarse[layer[j * N + i] as usize], &weights[i]));
                    (0..M).for_each(|b| add_scaled(&mut plane[b], weights[j][b], &line));
                }
                for c in 0..if flat { 1 } else { M } {
                    add_scaled(values[c].as_flattened_mut(), weights[k][c], plane.as_flattened());
                }
            }
            let values = values.as_flattened().as_flattened();
            self.fine.home_nodes(patch).for_each(|(index, node)| fine[node] += values[index]);
        }
    }

    fn gather<const N: usize, const M: usize>(&self, fine: &[T], coarse: &mut [T]) {
        let (zero, flat, weights) = (T::default(), self.fine.dimension() == 2, &self.weights);
        for (patch, nodes) in self.coarse_nodes.chunks_exact(N * N * if flat { 1 } else { N }).enumerate() {
            let mut values = [[[zero; M]; M]; M];
            let slots = values.as_flattened_mut().as_flattened_mut();
            self.fine.home_nodes(patch).for_each(|(index, node)| slots[index] = fine[node]);
            for (k, layer) in nodes.chunks_exact(N * N).enumerate() {
                let mut plane = [[zero; M]; M];
                for c in 0..if flat { 1 } else { M } {
                    add_scaled(plane.as_flattened_mut(), weights[k][c], values[c].as_flattened());
                }
                for j in 0..N {
                    let mut line = [zero; M];
                    (0..M).for_each(|b| add_scaled(&mut line, weights[j][b], &plane[b]));
                    for i in 0..N {
                        coarse[layer[j * N + i] as usize] +=
                            (0..M).fold(zero, |sum, a| sum + weights[i][a] * line[a]);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn add_scaled<T: Real>(target: &mut [T], factor: T, source: &[T]) {
    target.iter_mut().zip(source).for_each(|(target, &source)| *target += factor * source);
}
