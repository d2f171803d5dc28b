//! The papers' weak form in dense linear algebra, as an oracle that shares nothing with the kernel.

use crate::{
    element::{Interpolator, gauss},
    physics::equations::Equations,
    space::{CellMapping, Fields, Space},
};
use nalgebra::{DMatrix, DVector, Vector3};

type Column = DVector<f64>;

/// A scalar field at all quadrature points of a patch.
struct Sampled {
    value: Column,
    gradient: Vec<Column>,
}

struct DensePatch {
    measures: Column,
    /// The fluctuation operator.
    kappa: DMatrix<f64>,
    /// The patch's mean edge along each of its axes, and the node spacing there.
    axes: Vec<(Vector3<f64>, f64)>,
    /// `[base, trial or test][scalar field]`
    fields: Vec<Vec<Sampled>>,
}

impl DensePatch {
    fn new(space: &Space, patch: usize, fields: &[Fields<f64>; 3]) -> Self {
        let (dimension, degree, cells) =
            (space.dimension(), space.element.degree, space.element.cell_count());
        let (grid, mut mapping) = (gauss(degree + 1).points, CellMapping::gauss(space));
        let (basis, per_cell) =
            (Interpolator::new(&space.basis.cell, &space.element.quadrature()), mapping.points.len());
        let zero = Column::zeros(cells * per_cell);
        let empty = |_| Sampled { value: zero.clone(), gradient: vec![zero.clone(); dimension] };
        let mut sampled: Vec<Vec<_>> = fields.iter().map(|_| (0..=dimension).map(empty).collect()).collect();
        let (mut measures, mut coordinates, mut edges) = (zero.clone(), Vec::new(), [Vector3::zeros(); 3]);
        for cell in 0..cells {
            mapping.move_to(space, patch, cell);
            for point in 0..per_cell {
                measures[cell * per_cell + point] = mapping.measure(point);
                (0..dimension).for_each(|axis| {
                    edges[axis] += mapping.jacobians[point].column(axis) * mapping.weights[point]
                });
                let in_patch = |axis: usize| {
                    (cell >> axis & 1) as f64 + grid[point / grid.len().pow(axis as u32) % grid.len()]
                };
                coordinates.push(if space.mesh().domain.shape.is_rectilinear() {
                    mapping.points[point]
                } else {
                    [0, 1, 2].map(in_patch)
                });
            }
            for (target, source) in sampled.iter_mut().flatten().zip(
                fields.iter().flat_map(|fields| fields.velocity.locals().chain(fields.pressure.locals())),
            ) {
                let (nodal, mut values): (Vec<f64>, _) =
                    (space.cell_nodes(patch, cell).map(|node| source[node]).collect(), Vec::new());
                basis.values.apply(&nodal, &mut values);
                target.value.rows_mut(cell * per_cell, per_cell).copy_from_slice(&values);
                for axis in 0..dimension {
                    basis.slopes[axis].apply(&nodal, &mut values);
                    for (point, direction) in (0..per_cell)
                        .flat_map(|point| (0..dimension).map(move |direction| (point, direction)))
                    {
                        target.gradient[direction][cell * per_cell + point] +=
                            values[point] * mapping.inverse_jacobian(point)[(axis, direction)];
                    }
                }
            }
        }
        let monomials = DMatrix::<f64>::from_fn(zero.len(), degree.pow(dimension as u32), |point, mode| {
            let factor = |axis: usize| {
                (2.0 * (coordinates[point][axis] - coordinates[0][axis])
                    / (coordinates[zero.len() - 1][axis] - coordinates[0][axis])
                    - 1.0)
                    .powi((mode / degree.pow(axis as u32) % degree) as i32)
            };
            (0..dimension).map(factor).product()
        });
        let moments: DMatrix<f64> = monomials.transpose() * DMatrix::from_diagonal(&measures);
        let projection = &monomials * (&moments * &monomials).lu().solve(&moments).unwrap();
        Self {
            measures,
            kappa: DMatrix::identity(zero.len(), zero.len()) - projection,
            axes: edges[..dimension]
                .iter()
                .map(|edge| (edge.normalize(), edge.norm() / (cells * degree) as f64))
                .collect(),
            fields: sampled,
        }
    }

    fn inner(&self, a: &Column, b: &Column) -> f64 {
        a.component_mul(b).dot(&self.measures)
    }

    fn fluctuations(&self, a: &Column, b: &Column) -> f64 {
        self.inner(&(&self.kappa * a), &(&self.kappa * b))
    }

    fn weak_form(&self, equations: &Equations) -> [f64; 2] {
        let ([b, u, w], dimension) = ([0, 1, 2].map(|which| &self.fields[which]), self.axes.len());
        let Equations { mass, implicitness: theta, viscosity: nu, constants, reference_speed, .. } =
            *equations;
        let sum = |term: &dyn Fn(usize) -> f64| (0..dimension).map(term).sum::<f64>();
        let column_sum = |term: &dyn Fn(usize) -> Column| (0..dimension).map(term).sum::<Column>();
        let streamline = |field: &Sampled| column_sum(&|j| b[j].value.component_mul(&field.gradient[j]));
        let [div_u, div_w] = [u, w].map(|flow| column_sum(&|i| flow[i].gradient[i].clone()));
        let (p, q) = (&u[dimension], &w[dimension]);

        let h = self.axes.iter().map(|axis| axis.1).product::<f64>().powf(1.0 / dimension as f64);
        let speed = (sum(&|i| self.inner(&b[i].value, &b[i].value)) / self.measures.sum()).sqrt();
        let tau = theta * h * h / (6.0 * nu + h * speed);
        let pressure_lps = sum(&|axis| {
            let (direction, h) = self.axes[axis];
            let along = |field: &Sampled| column_sum(&|j| &field.gradient[j] * direction[j]);
            constants.pressure * h * h / (6.0 * nu + h * reference_speed)
                * self.fluctuations(&along(p), &along(q))
        });
        let common = mass * sum(&|i| self.inner(&u[i].value, &w[i].value))
            + theta * nu * sum(&|i| sum(&|j| self.inner(&u[i].gradient[j], &w[i].gradient[j])))
            + theta / 2.0
                * sum(&|i| {
                    self.inner(&streamline(&u[i]), &w[i].value) - self.inner(&u[i].value, &streamline(&w[i]))
                })
            - self.inner(&p.value, &div_w)
            + self.inner(&div_u, &q.value)
            + pressure_lps;
        let streamline_lps = constants.streamline
            * sum(&|i| self.fluctuations(&streamline(&u[i]), &streamline(&w[i])))
            + constants.divergence * speed * speed * self.fluctuations(&div_u, &div_w);
        let gradient_lps = constants.gradient
            * speed
            * speed
            * sum(&|i| sum(&|j| self.fluctuations(&u[i].gradient[j], &w[i].gradient[j])));
        [common + tau * streamline_lps, common + tau * gradient_lps]
    }
}

/// The streamline form and the gradient form, for `[base, trial, test]`.
pub fn weak_form(space: &Space, equations: &Equations, fields: &[Fields<f64>; 3]) -> [f64; 2] {
    let mut totals = [0.0; 2];
    for patch in 0..space.level.owned {
        let values = DensePatch::new(space, patch, fields).weak_form(equations);
        totals = [totals[0] + values[0], totals[1] + values[1]];
    }
    space.world().sum_each(&mut totals);
    totals
}
