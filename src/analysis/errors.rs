//! Norms of the error against an exact solution.

use crate::{
    element::{Interpolator, gauss},
    formula::Formula,
    mesh::Point,
    space::{CellMapping, Fields, FlowSpace, Space},
};
use nalgebra::Vector3;
use serde::Serialize;

#[derive(Clone, Debug, Default)]
pub struct Exact {
    pub velocity: Option<Vec<Formula>>,
    pub pressure: Option<Formula>,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Errors {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity_l2: Option<f64>,
    /// The seminorm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity_h1: Option<f64>,
    /// After the difference of the means is taken out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pressure_l2: Option<f64>,
}

impl Errors {
    /// Those that were measured, under their names in the summary.
    pub fn named(self) -> impl Iterator<Item = (&'static str, f64)> {
        let norms = [
            ("velocity_l2", self.velocity_l2),
            ("velocity_h1", self.velocity_h1),
            ("pressure_l2", self.pressure_l2),
        ];
        norms.into_iter().filter_map(|(name, norm)| Some((name, norm?)))
    }
}

impl Exact {
    /// Collective. Nothing, if no exact solution was given.
    pub fn errors(&self, space: &FlowSpace, flow: &Fields<f64>, time: f64) -> Option<Errors> {
        let mut errors = Errors::default();
        if let Some(formulas) = &self.velocity {
            let mut squares = [0.0; 2];
            for (component, formula) in formulas.iter().enumerate() {
                for_errors(
                    &space.velocity,
                    flow.velocity.local(component),
                    formula,
                    time,
                    true,
                    |measure, error, gradient| {
                        squares = [
                            squares[0] + measure * error * error,
                            squares[1] + measure * gradient.norm_squared(),
                        ];
                    },
                );
            }
            space.world().sum_each(&mut squares);
            (errors.velocity_l2, errors.velocity_h1) = (Some(squares[0].sqrt()), Some(squares[1].sqrt()));
        }
        if let Some(formula) = &self.pressure {
            let integral = |density: &dyn Fn(f64) -> f64| {
                let mut totals = [0.0; 2];
                for_errors(
                    &space.pressure,
                    flow.pressure.local(0),
                    formula,
                    time,
                    false,
                    |measure, error, _| {
                        totals = [totals[0] + measure, totals[1] + measure * density(error)];
                    },
                );
                space.world().sum_each(&mut totals);
                totals
            };
            let [volume, offset] = integral(&|error| error);
            errors.pressure_l2 = Some(integral(&|error| (error - offset / volume).powi(2))[1].sqrt());
        }
        (self.velocity.is_some() || self.pressure.is_some()).then_some(errors)
    }
}

/// Calls `visit(measure, error, its gradient)` at each quadrature point. The rule has one point more
/// than the solver's, at whose points the error is unusually small.
fn for_errors(
    space: &Space,
    field: &[f64],
    exact: &Formula,
    time: f64,
    with_gradient: bool,
    mut visit: impl FnMut(f64, f64, Vector3<f64>),
) {
    let (degree, dimension) = (space.element.degree, space.dimension());
    let mut mapping = CellMapping::gauss(space.mesh(), degree, degree + 2);
    let basis = Interpolator::new(degree, &vec![&gauss(degree + 2).points[..]; dimension]);
    let count = mapping.points.len();
    let (mut nodal, mut discrete, mut given) = (Vec::new(), Vec::new(), vec![0.0; count]);
    let (mut slopes, mut moved) = (vec![Vector3::zeros(); count], Vec::<Point>::new());
    for (patch, cell) in space.owned_cells() {
        mapping.move_to(space.mesh(), space.cell(patch, cell));
        nodal.clear();
        nodal.extend(space.cell_nodes(patch, cell).map(|node| field[node]));
        for axis in (0..dimension).filter(|_| with_gradient) {
            basis.slopes[axis].apply(&nodal, &mut discrete);
            slopes.iter_mut().zip(&discrete).for_each(|(slope, value)| slope[axis] = *value);
            // Central differences of fourth order, which stay inside the cell.
            const STEP: f64 = 0.01;
            for (offset, weight) in [(-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0)] {
                moved.clear();
                let points = mapping.points.iter().zip(&mapping.jacobians);
                moved.extend(points.map(|(&point, jacobian)| {
                    Point::from(Vector3::from(point) + jacobian.column(axis) * offset * STEP)
                }));
                exact.evaluate(&moved, time, &mut given);
                slopes
                    .iter_mut()
                    .zip(&given)
                    .for_each(|(slope, value)| slope[axis] -= weight * value / (12.0 * STEP));
            }
        }
        basis.values.apply(&nodal, &mut discrete);
        exact.evaluate(&mapping.points, time, &mut given);
        for point in 0..count {
            visit(
                mapping.measure(point),
                discrete[point] - given[point],
                mapping.inverse_jacobian(point).transpose() * slopes[point],
            );
        }
    }
}
