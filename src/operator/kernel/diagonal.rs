//! The diagonal of a scalar form, as Jacobi's method needs it.
//!
//! It takes the form's coefficients along each patch's axes, and treats the cells as boxes. It leaves
//! out the projection, which removes little from a single basis function.

use super::patch_kernel::PatchKernel;
use crate::{
    element::{PatchGrid, QUANTITY_SLOTS, gauss, lagrange, lobatto},
    operator::{
        form::{Form, LonePoint, NODAL_MEASURES, Unknowns},
        geometry::{BatchGeometry, CELL_VOLUMES, INVERSE_WIDTHS},
        restriction::Batches,
    },
    simd::{Kernel, Lanes, Real, aligned_zeros, compiled},
};

/// A node of a cell: its node of the patch, and the integrals over the reference cell of the
/// squares of its basis function and of that one's derivatives.
type Squares = (usize, [f64; 4]);

fn squares(element: PatchGrid) -> Vec<Squares> {
    let (nodes, rule) = (lobatto(element.degree + 1), gauss(element.degree + 1));
    let along = |node: usize, derives: bool| -> f64 {
        let factors = rule.points.iter().map(|&at| lagrange(&nodes, node, at));
        factors
            .zip(&rule.weights)
            .map(|((value, slope), weight)| weight * if derives { slope } else { value }.powi(2))
            .sum()
    };
    let of_node = |node: usize| {
        let position = element.node_position(node);
        (
            node,
            [0, 1, 2, 3].map(|part| {
                (0..element.dimension).map(|axis| along(position[axis], part == axis + 1)).product()
            }),
        )
    };
    element.cell_nodes(0).map(of_node).collect()
}

struct Diagonal<'a, T, F> {
    kernel: &'a PatchKernel<T>,
    batches: &'a Batches<T>,
    form: F,
    squares: Vec<Squares>,
    sums: &'a mut [T],
}

impl<T: Real, F: Form> Diagonal<'_, T, F> {
    #[inline(always)]
    fn on_batch<L: Lanes<Real = T>, const D: usize>(&self, geometry: &BatchGeometry<L>, entries: &mut [L]) {
        let (patch, none) = (geometry.patch::<D>(&[L::zero(); NODAL_MEASURES]), [L::zero(); QUANTITY_SLOTS]);
        let (mut point, mut flux, mut factors) =
            (LonePoint::<L, D>::zero(), LonePoint::zero(), [L::zero(); 4]);
        let means = self.form.observe::<L, D>(&F::Unknowns::read([F::TRIAL, 0], &point), &mut none.clone());
        let weights = self.form.weights(&patch, means);
        point.value = L::of(1.0);
        for axis in 0..D {
            point.gradient = patch.axes[axis];
            let terms = self.form.flux(&weights, &F::Unknowns::read([F::TRIAL, 0], &point), &none);
            F::Unknowns::write(F::TEST, &terms, &mut flux);
            factors[0] = flux.value;
            for i in 0..D {
                factors[axis + 1] = flux.gradient[i].mul_add(patch.axes[axis][i], factors[axis + 1]);
            }
        }
        entries.fill(L::zero());
        for cell in 0..1 << D {
            let (mut own, origin) = (factors, self.kernel.element.grid().cell_origin(cell));
            for axis in 0..D {
                let inverse_width = geometry.record[INVERSE_WIDTHS + 2 * axis + (cell >> axis & 1)];
                own[axis + 1] = own[axis + 1] * inverse_width * inverse_width;
            }
            for &(node, squares) in &self.squares {
                for part in 0..=D {
                    let integral = L::of(squares[part]) * geometry.record[CELL_VOLUMES + cell];
                    entries[origin + node] = own[part].mul_add(integral, entries[origin + node]);
                }
            }
        }
    }
}

impl<T: Real, F: Form> Kernel<T> for Diagonal<'_, T, F> {
    type Output = ();

    fn run<L: Lanes<Real = T>>(self) {
        let element = self.kernel.element.grid();
        let mut entries = aligned_zeros::<T>(element.node_count() * L::WIDTH);
        for batch in 0..self.batches.count() {
            let (geometry, lanes) =
                (self.kernel.geometry.batch(batch), bytemuck::cast_slice_mut(&mut entries));
            if element.dimension == 2 {
                compiled!(self.on_batch::<L, 2>(&geometry, lanes));
            } else {
                compiled!(self.on_batch::<L, 3>(&geometry, lanes));
            }
            self.batches.nodes.scatter_add(batch, &entries, self.sums);
        }
    }
}

impl<T: Real> PatchKernel<T> {
    /// Adds the diagonal of a scalar form with no convection to the local values of `sums`.
    pub fn add_diagonal(&self, form: impl Form, batches: &Batches<T>, sums: &mut [T]) {
        let squares = squares(self.element.grid());
        self.instructions.dispatch(Diagonal { kernel: self, batches, form, squares, sums });
    }
}
