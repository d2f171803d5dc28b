//! The diagonal of a scalar form, as Jacobi's method needs it.
//!
//! It leaves out the projection, which removes little from a single basis function.

use super::{dense::PAIRS, patch_kernel::PatchKernel};
use crate::{
    element::{Basis, QUANTITY_SLOTS},
    operator::{
        form::{Form, LonePoint, NODAL_MEASURES, Unknowns},
        geometry::{BatchGeometry, CELL_VOLUMES, INVERSE_WIDTHS},
        restriction::Batches,
    },
    simd::{Kernel, Lanes, Real, aligned_zeros, compiled},
};

/// Of a basis function at a point: its square, and the product of each pair of its reference derivatives. Mixed ones count twice.
type Products<T> = [T; 7];

/// `[node of a cell][point]`. If the cells `are_boxes`, one point has the integrals over the reference cell.
fn products<T: Real>(kernel: &PatchKernel<T>, are_boxes: bool) -> Vec<Vec<Products<T>>> {
    let (basis, rule) = (Basis::new(kernel.element), kernel.element.quadrature());
    let mut table = vec![vec![[0.0; 7]; if are_boxes { 1 } else { rule.points.len() }]; basis.nodes.len()];
    for (point, (&place, &weight)) in rule.points.iter().zip(&rule.weights).enumerate() {
        let (point, weight) = if are_boxes { (0, weight) } else { (point, 1.0) };
        for (row, (value, gradient)) in table.iter_mut().zip(basis.at(place)) {
            row[point][0] += weight * value * value;
            for (pair, [a, b]) in PAIRS.into_iter().enumerate() {
                row[point][pair + 1] += weight * gradient[a] * gradient[b] * if a == b { 1.0 } else { 2.0 };
            }
        }
    }
    table.into_iter().map(|row| row.into_iter().map(|products| products.map(T::of)).collect()).collect()
}

struct Diagonal<'a, T, F> {
    kernel: &'a PatchKernel<T>,
    batches: &'a Batches<T>,
    form: F,
    /// Those of a patch's first cell.
    nodes: Vec<usize>,
    products: Vec<Vec<Products<T>>>,
    sums: &'a mut [T],
}

impl<T: Real, F: Form> Diagonal<'_, T, F> {
    /// The form's factor for each of the [`Products`], at a point with this `inverse` Jacobian and `measure`.
    #[inline(always)]
    fn factors<L: Lanes<Real = T>, const D: usize>(
        &self,
        weights: &F::Weights<L, D>,
        inverse: [[L; D]; D],
        measure: L,
    ) -> Products<L> {
        let (mut point, mut flux, mut factors) =
            (LonePoint::<L, D>::zero(), LonePoint::zero(), [L::zero(); 7]);
        point.value = measure;
        for pair in 0..3 * D - 3 {
            let [a, b] = PAIRS[pair];
            point.gradient = inverse[a];
            let terms = self.form.flux(
                weights,
                &F::Unknowns::read([F::TRIAL, 0], &point),
                &[L::zero(); QUANTITY_SLOTS],
            );
            F::Unknowns::write(F::TEST, &terms, &mut flux);
            factors[0] = flux.value;
            for i in 0..D {
                factors[pair + 1] = flux.gradient[i].mul_add(inverse[b][i] * measure, factors[pair + 1]);
            }
        }
        factors
    }

    #[inline(always)]
    fn on_batch<L: Lanes<Real = T>, const D: usize>(
        &self,
        geometry: &BatchGeometry<L>,
        factors: &mut [Products<L>],
        entries: &mut [L],
    ) {
        let (patch, point) = (geometry.patch::<D>(&[L::zero(); NODAL_MEASURES]), LonePoint::<L, D>::zero());
        let means = self
            .form
            .observe::<L, D>(&F::Unknowns::read([F::TRIAL, 0], &point), &mut [L::zero(); QUANTITY_SLOTS]);
        let (weights, mut metrics) =
            (self.form.weights(&patch, means), geometry.metrics.chunks_exact(D * D + 1));
        entries.fill(L::zero());
        for cell in 0..self.kernel.sizes.cells {
            let (mut inverse, mut measure) = ([[L::zero(); D]; D], geometry.record[CELL_VOLUMES + cell]);
            for axis in 0..D {
                inverse[axis][axis] = geometry.record[INVERSE_WIDTHS + 2 * axis + (cell >> axis & 1)];
            }
            for factors in &mut *factors {
                if let Some(stored) = metrics.next() {
                    inverse.as_flattened_mut().copy_from_slice(&stored[..D * D]);
                    measure = stored[D * D];
                }
                *factors = self.factors(&weights, inverse, measure);
            }
            for (&node, row) in self.nodes.iter().zip(&self.products) {
                let mut sums = [L::zero(); 7];
                for (products, factors) in row.iter().zip(&*factors) {
                    for part in 0..3 * D - 2 {
                        sums[part] = L::splat(products[part]).mul_add(factors[part], sums[part]);
                    }
                }
                let entry = &mut entries[self.kernel.cell_origins[cell] + node];
                for sum in sums {
                    *entry = *entry + sum;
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
        let mut factors = vec![[L::zeroed(); 7]; self.products[0].len()];
        let (all, mut room) = (&self.kernel.geometry, self.kernel.geometry.room());
        for batch in 0..self.batches.count() {
            let lanes = bytemuck::cast_slice_mut(&mut entries);
            if element.dimension == 2 {
                let geometry = all.batch::<L, 2>(batch, true, &mut room);
                compiled!(self.on_batch::<L, 2>(&geometry, &mut factors, lanes));
            } else {
                let geometry = all.batch::<L, 3>(batch, true, &mut room);
                compiled!(self.on_batch::<L, 3>(&geometry, &mut factors, lanes));
            }
            self.batches.nodes.scatter_add(batch, &entries, self.sums);
        }
    }
}

impl<T: Real> PatchKernel<T> {
    /// Adds the diagonal of a scalar form with no convection to the local values of `sums`.
    pub fn add_diagonal(&self, form: impl Form, batches: &Batches<T>, sums: &mut [T]) {
        let (nodes, products) =
            (self.element.grid().cell_nodes(0).collect(), products(self, !self.geometry.has_metrics()));
        self.instructions.dispatch(Diagonal { kernel: self, batches, form, nodes, products, sums });
    }
}
