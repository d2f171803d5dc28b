//! The residual-free bubble of a simplex: -nu laplace phi + b . grad phi = 1, with phi = 0 on its rim.
//!
//! It is solved with linear elements on a subgrid. The subgrid's cells have bubbles too, which enter by a formula:
//! they stabilise it, and add their own mean.

use crate::space::{Matrix3, Vector};
use nalgebra::{DMatrix, DVector};
use std::sync::OnceLock;

/// Along an edge, in 2D and in 3D.
const INTERVALS: [usize; 2] = [12, 10];
/// The mean in a regular simplex with no convection is near its volume^(2/d) / nu over this.
const DIFFUSIVE: [f64; 2] = [35.0, 38.0];

/// The subgrid of the reference simplex.
pub struct BubbleGrid {
    dimension: usize,
    /// Each cell's inner corners: the unknown, and its function's reference gradient.
    cells: Vec<Vec<(usize, Vector)>>,
    unknowns: usize,
}

impl BubbleGrid {
    pub fn of(dimension: usize) -> &'static Self {
        static GRIDS: [OnceLock<BubbleGrid>; 2] = [const { OnceLock::new() }; 2];
        GRIDS[dimension - 2].get_or_init(|| Self::new(dimension))
    }

    /// In the sums x + y + z, y + z and z, the cells are those of Kuhn's triangulation.
    fn new(dimension: usize) -> Self {
        let (count, mut inner, mut cells) = (INTERVALS[dimension - 2] as i32, Vec::new(), Vec::new());
        let orders = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        let sum_gradient = |axis: usize| {
            Vector::from_fn(|other, _| f64::from(axis <= other && other < dimension)) * f64::from(count)
        };
        for cube in 0..count.pow(dimension as u32) {
            for order in &orders[..dimension * (dimension - 1)] {
                let corner = |steps: usize| -> [i32; 3] {
                    std::array::from_fn(|axis| {
                        cube / count.pow(axis as u32) % count + i32::from(order[..steps].contains(&axis))
                    })
                };
                let margin = |[x, y, z]: [i32; 3]| {
                    [count - x, x - y, y - z, z][..=dimension].iter().copied().min().unwrap_or(0)
                };
                if (0..=dimension).any(|steps| margin(corner(steps)) < 0) {
                    continue;
                }
                let mut unknown = |site: [i32; 3]| {
                    inner.iter().position(|known| *known == site).unwrap_or_else(|| {
                        inner.push(site);
                        inner.len() - 1
                    })
                };
                let slope = |step: usize| {
                    if (1..=dimension).contains(&step) {
                        sum_gradient(order[step - 1])
                    } else {
                        Vector::zeros()
                    }
                };
                let corners = (0..=dimension).filter(|&steps| margin(corner(steps)) > 0);
                cells.push(
                    corners.map(|steps| (unknown(corner(steps)), slope(steps) - slope(steps + 1))).collect(),
                );
            }
        }
        Self { dimension, cells, unknowns: inner.len() }
    }

    /// For the simplex with these `edges` from a corner. The gradient is by the velocity.
    pub fn mean(&self, edges: Matrix3, velocity: Vector, viscosity: f64) -> (f64, Vector) {
        let (inverse, corners, count) = (
            edges.try_inverse().unwrap_or_default(),
            self.dimension as f64 + 1.0,
            INTERVALS[self.dimension - 2] as f64,
        );
        let size = (edges.determinant().abs() / (self.dimension * (self.dimension - 1)) as f64)
            .powf(1.0 / self.dimension as f64)
            / count;
        // The inverse of a subgrid cell's mean: the flow crosses its longest chord in 2 / sum |b . grad lambda|.
        let rate = |velocity: Vector| {
            let along = inverse * velocity;
            (corners * count * (along.abs().sum() + along.sum().abs()) / 2.0)
                .hypot(DIFFUSIVE[self.dimension - 2] * viscosity / (size * size))
        };
        if rate(velocity) == 0.0 {
            return Default::default();
        }
        let (metric, share) = (inverse * inverse.transpose() * viscosity, 1.0 / self.cells.len() as f64);
        // Visits the entries of the matrix, and returns the load.
        let assemble = |velocity: Vector, visit: &mut dyn FnMut(usize, usize, f64)| {
            let (along, time, mut load) =
                (inverse * velocity, 1.0 / rate(velocity), DVector::zeros(self.unknowns));
            for cell in &self.cells {
                for (row, test) in cell {
                    let (upwind, diffused) = (1.0 / corners + time * along.dot(test), metric * test);
                    load[*row] += upwind;
                    cell.iter().for_each(|(column, trial)| {
                        visit(*row, *column, diffused.dot(trial) + upwind * along.dot(trial))
                    });
                }
            }
            load
        };
        let (mut matrix, mut weights) =
            (DMatrix::zeros(self.unknowns, self.unknowns), DVector::zeros(self.unknowns));
        let load = assemble(velocity, &mut |row, column, entry| matrix[(row, column)] += entry);
        self.cells.iter().flatten().for_each(|(row, _)| weights[*row] += share / corners);
        let factors = matrix.lu();
        let solve = |load: &DVector<f64>| factors.solve(load).unwrap_or_else(|| load * f64::NAN);
        let bubble = solve(&load);
        // To first order in the change of the velocity.
        let mean_at = |velocity: Vector| {
            let mut product = DVector::zeros(self.unknowns);
            let load = assemble(velocity, &mut |row, column, entry| product[row] += entry * bubble[column]);
            weights.dot(&(&bubble + solve(&(load - product)))) + 1.0 / rate(velocity)
        };
        let (mean, step) = (weights.dot(&bubble) + 1.0 / rate(velocity), 1e-8 * rate(velocity) * size);
        (
            mean,
            Vector::from_fn(|axis, _| {
                if axis < self.dimension {
                    (mean_at(velocity + Vector::ith(axis, step)) - mean) / step
                } else {
                    0.0
                }
            }),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_has_its_limits_in_diffusion_and_in_convection() {
        // The torsion of an equilateral bar of side 1.
        let regular = Matrix3::new(1.0, 0.5, 0.0, 0.0, 0.75_f64.sqrt(), 0.0, 0.0, 0.0, 1.0);
        let mut ratios = vec![BubbleGrid::new(2).mean(regular, Vector::zeros(), 0.5).0 * 0.5 * 80.0];
        // The longest chord along the flow, over (d + 1) |b|.
        for (dimension, velocity, crossing) in
            [(2, [2.0, 0.0, 0.0], 0.5), (2, [1.0, 2.0, 0.0], 1.0 / 3.0), (3, [1.0, -1.0, 3.0], 0.25)]
        {
            ratios.push(
                BubbleGrid::new(dimension).mean(Matrix3::identity(), velocity.into(), 1e-9).0
                    * (dimension + 1) as f64
                    / crossing,
            );
        }
        println!("{ratios:.3?}");
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.15), "{ratios:?}");
    }
}
