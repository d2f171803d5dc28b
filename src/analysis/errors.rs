//! Norms of the error against an exact solution.

use crate::{
    element::{Interpolator, Quadrature},
    formula::Formula,
    mesh::Point,
    parallel::Ghosted,
    reference::Reference,
    solver::Simulation,
    space::{CellMapping, Space},
};
use nalgebra::Vector3;
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default)]
pub struct Exact {
    pub velocity: Option<Vec<Formula>>,
    pub pressure: Option<Formula>,
    /// By name.
    pub scalars: BTreeMap<String, Formula>,
    pub control: Option<Vec<Formula>>,
    /// Its velocity.
    pub adjoint: Option<Vec<Formula>>,
    /// Gauss points along an axis. The default is one more than the solver's, at whose points the error is
    /// unusually small.
    pub points: Option<usize>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Errors {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity_l2: Option<f64>,
    /// The seminorm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity_h1: Option<f64>,
    /// After the difference of the means is taken out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pressure_l2: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub control_l2: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adjoint_l2: Option<f64>,
    /// Of the scalars, under names such as `T_l2`.
    #[serde(flatten)]
    pub scalars: BTreeMap<String, f64>,
}

impl Errors {
    /// Those that were measured, under their names in the summary.
    pub fn named(&self) -> impl Iterator<Item = (&str, f64)> {
        let norms = [
            ("velocity_l2", self.velocity_l2),
            ("velocity_h1", self.velocity_h1),
            ("pressure_l2", self.pressure_l2),
            ("control_l2", self.control_l2),
            ("adjoint_l2", self.adjoint_l2),
        ];
        norms
            .into_iter()
            .filter_map(|(name, norm)| Some((name, norm?)))
            .chain(self.scalars.iter().map(|(name, &norm)| (&**name, norm)))
    }
}

impl Exact {
    /// Collective. Nothing, if no exact solution was given.
    pub fn errors(&self, simulation: &mut Simulation) -> Option<Errors> {
        let (space, time) = (simulation.discrete.fixed.space.clone(), simulation.state.time());
        let (mut errors, element) = (Errors::default(), space.velocity.element);
        let rule = Quadrature::gauss(element.reference(), self.points.unwrap_or(element.gauss_count() + 1));
        // In L2, and the seminorm of H1 if that is wanted.
        let norms = |formulas: &Option<Vec<Formula>>, field: &Ghosted<f64>, with_gradient: bool| {
            let mut squares = [0.0; 2];
            for (component, formula) in formulas.as_ref()?.iter().enumerate() {
                for_errors(
                    &space.velocity,
                    &rule,
                    field.local(component),
                    formula,
                    time,
                    with_gradient,
                    |measure, error, gradient| {
                        squares = [
                            squares[0] + measure * error * error,
                            squares[1] + measure * gradient.norm_squared(),
                        ];
                    },
                );
            }
            space.world().sum_each(&mut squares);
            Some((squares[0].sqrt(), squares[1].sqrt()))
        };
        if let Some(optimum) = &simulation.optimum {
            errors.control_l2 = norms(&self.control, &optimum.control, false).map(|(norm, _)| norm);
            errors.adjoint_l2 = norms(&self.adjoint, &optimum.adjoint.velocity, false).map(|(norm, _)| norm);
        }
        for (name, field) in simulation.scalars() {
            let found = norms(&self.scalars.get(name).map(|formula| vec![formula.clone()]), field, true);
            errors.scalars.extend(found.into_iter().flat_map(|(norm, seminorm)| {
                [(format!("{name}_l2"), norm), (format!("{name}_h1"), seminorm)]
            }));
        }
        let flow = simulation.flow().1;
        (errors.velocity_l2, errors.velocity_h1) = norms(&self.velocity, &flow.velocity, true).unzip();
        if let Some(formula) = &self.pressure {
            let integral = |density: &dyn Fn(f64) -> f64| {
                let mut totals = [0.0; 2];
                for_errors(
                    &space.pressure,
                    &rule,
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
        (errors.named().count() > 0).then_some(errors)
    }
}

/// The step of a difference along a reference `axis`. Two of them either way stay inside the cell.
fn step(reference: Reference, at: Point, axis: usize) -> f64 {
    let ahead = 1.0 - if reference.is_simplex() { at.iter().sum::<f64>() } else { at[axis] };
    (0.45 * at[axis].min(ahead)).min(0.01)
}

/// Calls `visit(measure, error, its gradient)` at each quadrature point.
fn for_errors(
    space: &Space,
    rule: &Quadrature,
    field: &[f64],
    exact: &Formula,
    time: f64,
    with_gradient: bool,
    mut visit: impl FnMut(f64, f64, Vector3<f64>),
) {
    let (mut mapping, basis) = (CellMapping::new(space, rule), Interpolator::new(&space.basis.cell, rule));
    let steps_along = |axis: usize| -> Vec<f64> {
        rule.points.iter().map(|&at| step(space.element.reference(), at, axis)).collect()
    };
    let steps: Vec<_> = (0..space.dimension()).filter(|_| with_gradient).map(steps_along).collect();
    let count = mapping.points.len();
    let (mut nodal, mut discrete, mut given) = (Vec::new(), Vec::new(), vec![0.0; count]);
    let (mut slopes, mut moved) = (vec![Vector3::zeros(); count], Vec::<Point>::new());
    for (patch, cell) in space.owned_cells() {
        mapping.move_to(space, patch, cell);
        nodal.clear();
        nodal.extend(space.cell_nodes(patch, cell).map(|node| field[node]));
        for (axis, steps) in steps.iter().enumerate() {
            basis.slopes[axis].apply(&nodal, &mut discrete);
            slopes.iter_mut().zip(&discrete).for_each(|(slope, value)| slope[axis] = *value);
            // Central differences of fourth order.
            for (offset, weight) in [(-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0)] {
                moved.clear();
                let points = mapping.points.iter().zip(&mapping.jacobians).zip(steps);
                moved.extend(points.map(|((&point, jacobian), &step)| {
                    Point::from(Vector3::from(point) + jacobian.column(axis) * offset * step)
                }));
                exact.evaluate(&moved, time, &mut given);
                for ((slope, value), step) in slopes.iter_mut().zip(&given).zip(steps) {
                    slope[axis] -= weight * value / (12.0 * step);
                }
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
