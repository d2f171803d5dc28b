//! A symmetric form of one scalar as a dense matrix on each patch, with one patch in each lane.
//!
//! A simplex has few nodes and many quadrature points, so there a stored matrix is several times as fast as the kernel.

use crate::{
    operator::{
        form::{Form, parts},
        known::Known,
        matrix_free::Operator,
    },
    parallel::Ghosted,
    simd::{Aligned, Kernel, Lanes, Real, aligned_zeros, compiled},
};

/// Of the diagonal. It keeps the matrix of a patch with no neighbour from being singular.
const SHIFT: f64 = 1e-4;
/// A node with this share of the diagonal is as good as fixed.
const LEAST_SHARE: f64 = 1e-12;

pub struct PatchMatrices<T> {
    /// The nodes of a patch, and the entries of a batch.
    nodes: usize,
    stride: usize,
    /// `[batch][row][column][lane]`
    entries: Aligned<T>,
}

/// A sum over the patches that nearly inverts the assembled matrix. With K a patch's own matrix and W its share of each
/// entry of the assembled diagonal:
#[derive(Clone, Copy, PartialEq)]
pub enum PatchInverse {
    /// W K^-1 W. It suits a mass matrix, for which it is exact on constants and never too small.
    NeumannNeumann,
    /// W^(1/2) K^-1 W^(1/2), with the assembled diagonal in place of K's own. It suits a smoother.
    Schwarz,
}

impl<T: Real> PatchMatrices<T> {
    fn of_batch(&self, batch: usize) -> &[T] {
        &self.entries[batch * self.stride..][..self.stride]
    }
}

impl<T: Real> Operator<T> {
    pub fn patch_matrices<F: Form>(&self, form: F) -> PatchMatrices<T> {
        let (nodes, batches) = (self.space.first().node_count(), &self.restriction.batches);
        let (stride, workspace) = (nodes * nodes * batches.width, &mut *self.workspace.borrow_mut());
        let mut entries = aligned_zeros(batches.count() * stride);
        for (batch, matrix) in entries.chunks_exact_mut(stride).enumerate() {
            self.start_probing::<F>(batch, Known::default(), workspace);
            for (node, row) in matrix.chunks_exact_mut(stride / nodes).enumerate() {
                self.probe((form, &Default::default()), batch, 0, &[(node, 1.0)], workspace);
                row.copy_from_slice(workspace.output(0));
            }
        }
        PatchMatrices { nodes, stride, entries }
    }

    /// Collective. That of the assembled matrix, on the owned nodes.
    pub fn diagonal_of(&self, matrices: &PatchMatrices<T>) -> Vec<T> {
        let (batches, mut sums) = (&self.restriction.batches, Ghosted::new(&self.space.first().halo, 1));
        let mut own = aligned_zeros(matrices.nodes * batches.width);
        for batch in 0..batches.count() {
            let diagonal = matrices.of_batch(batch).chunks_exact(batches.width).step_by(matrices.nodes + 1);
            own.chunks_exact_mut(batches.width)
                .zip(diagonal)
                .for_each(|(own, entry)| own.copy_from_slice(entry));
            batches.nodes.scatter_add(batch, &own, sums.local_mut(0));
        }
        sums.accumulate();
        sums.owned(0).to_vec()
    }

    /// Collective. The `inverse_diagonal` is the assembled matrix's, with zeros on the nodes that are fixed.
    pub fn invert(
        &self,
        matrices: &PatchMatrices<T>,
        inverse_diagonal: &[T],
        kind: PatchInverse,
    ) -> PatchMatrices<T> {
        let (batches, mut field) = (&self.restriction.batches, Ghosted::new(&self.space.first().halo, 1));
        field.owned_mut(0).copy_from_slice(inverse_diagonal);
        field.update();
        let (mut entries, mut factors) =
            (matrices.entries.clone(), aligned_zeros(matrices.nodes * batches.width));
        for (batch, matrix) in entries.chunks_exact_mut(matrices.stride).enumerate() {
            batches.nodes.gather(batch, field.local(0), &mut factors);
            self.kernel.instructions.dispatch(Inversion(kind, matrix, &mut factors));
        }
        PatchMatrices { entries, ..*matrices }
    }

    /// Collective. As [`Self::apply`], on each component of a field.
    pub fn multiply(&self, matrices: &PatchMatrices<T>, input: &mut Ghosted<T>, output: &mut Ghosted<T>) {
        let (components, instructions) = (input.components(), self.kernel.instructions);
        self.sweep(None, [parts::VALUE; 2], Known::default(), input, output, |batch, workspace| {
            let length = components * workspace.input(0).len();
            let (inputs, outputs) = (&workspace.inputs[..length], &mut workspace.outputs[..length]);
            instructions.dispatch(Product(matrices.nodes, matrices.of_batch(batch), inputs, outputs));
        });
    }
}

/// The nodes of a patch, a batch's matrix, and the input and the output of each component.
struct Product<'a, T>(usize, &'a [T], &'a [T], &'a mut [T]);

impl<T: Real> Kernel<T> for Product<'_, T> {
    type Output = ();

    fn run<L: Lanes<Real = T>>(self) {
        let Self(nodes, matrix, inputs, outputs) = self;
        let (matrix, inputs): (&[L], &[L]) = (bytemuck::cast_slice(matrix), bytemuck::cast_slice(inputs));
        let outputs: &mut [L] = bytemuck::cast_slice_mut(outputs);
        compiled!(for (input, output) in inputs.chunks_exact(nodes).zip(outputs.chunks_exact_mut(nodes)) {
            for (row, output) in matrix.chunks_exact(nodes).zip(output) {
                let mut sum = L::zero();
                for (entry, value) in row.iter().zip(input) {
                    sum = entry.mul_add(*value, sum);
                }
                *output = sum;
            }
        });
    }
}

/// Replaces a batch's matrix by its term of the inverse. It uses up the inverse diagonal at the batch's nodes.
struct Inversion<'a, T>(PatchInverse, &'a mut [T], &'a mut [T]);

impl<T: Real> Kernel<T> for Inversion<'_, T> {
    type Output = ();

    fn run<L: Lanes<Real = T>>(self) {
        let Self(kind, matrix, factors) = self;
        let (matrix, factors): (&mut [L], &mut [L]) =
            (bytemuck::cast_slice_mut(matrix), bytemuck::cast_slice_mut(factors));
        let nodes = factors.len();
        compiled!({
            for node in 0..nodes {
                // Scaled to a unit diagonal, the matrix stays within single precision on any cell.
                let own = matrix[node * (nodes + 1)];
                let (scale, share) = (L::of(1.0) / own.sqrt(), own * factors[node]);
                for other in 0..nodes {
                    matrix[node * nodes + other] = matrix[node * nodes + other] * scale;
                    matrix[other * nodes + node] = matrix[other * nodes + node] * scale;
                }
                factors[node] = if kind == PatchInverse::Schwarz {
                    matrix[node * (nodes + 1)] = L::of(1.0 + SHIFT) / share.max(L::of(LEAST_SHARE));
                    scale * share.sqrt()
                } else {
                    scale * share
                };
            }
            gauss_jordan(matrix, nodes);
            for row in 0..nodes {
                for column in 0..nodes {
                    matrix[row * nodes + column] =
                        matrix[row * nodes + column] * factors[row] * factors[column];
                }
            }
        });
    }
}

/// Inverts a positive definite `matrix` in place. It needs no pivoting, so all lanes take the same steps.
#[inline(always)]
fn gauss_jordan<L: Lanes>(matrix: &mut [L], size: usize) {
    for pivot in 0..size {
        let inverse = L::of(1.0) / std::mem::replace(&mut matrix[pivot * (size + 1)], L::of(1.0));
        for entry in &mut matrix[pivot * size..][..size] {
            *entry = *entry * inverse;
        }
        for row in 0..size {
            if row != pivot {
                let factor = -std::mem::replace(&mut matrix[row * size + pivot], L::zero());
                for column in 0..size {
                    matrix[row * size + column] =
                        factor.mul_add(matrix[pivot * size + column], matrix[row * size + column]);
                }
            }
        }
    }
}
