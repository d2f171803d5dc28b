//! Moves a discrete problem's data to a time.

use super::discrete::DiscreteProblem;
use crate::{
    Error, Result,
    formula::Formula,
    mesh::describe_point,
    solver::problem::{Model, evaluate},
    text::brief,
};

impl DiscreteProblem {
    /// Collective, as are the two setters below.
    pub fn set_boundary_time(&mut self, time: f64) -> Result<()> {
        if self.fixed.move_boundary(&mut self.data.boundary, time)? { self.check_flux(time) } else { Ok(()) }
    }

    pub fn check_flux(&self, time: f64) -> Result<()> {
        self.fixed.closed.check_flux(
            &self.fixed.space.velocity,
            &self.data.boundary,
            &self.fixed.problem.conditions,
            time,
        )
    }

    pub fn set_force_time(&mut self, time: f64) -> Result<()> {
        self.fixed.space.world().agree(self.data.loads.set_time(
            &self.fixed.space.velocity,
            &self.fixed.node_volumes,
            &self.fixed.problem,
            self.fixed.operator.boundary_points(),
            time,
        ))
    }

    /// Evaluates the viscosity, and the convection of an Oseen problem.
    pub fn set_coefficient_time(&mut self, time: f64) -> Result<()> {
        let (world, dimension, before) =
            (self.world(), self.fixed.space.dimension(), self.data.coefficient_time.replace(time));
        let is_stale =
            |formula: &Formula| before.is_none_or(|before| before != time && formula.depends_on_time());
        if let Model::Oseen { convection, .. } = &self.fixed.problem.model
            && convection.iter().any(is_stale)
        {
            let values = self.fixed.interpolate(convection, time)?;
            self.linearization.base.read(&values);
            self.linearization.base.update();
        }
        let formula = &self.fixed.problem.viscosity;
        if is_stale(formula) {
            let mut uniform = [0.0];
            let (points, values) = match &mut self.data.viscosity {
                Some(field) => (&self.fixed.positions[..], field.owned_mut(0)),
                None => (&[[0.0; 3]][..], &mut uniform[..]),
            };
            world.agree(evaluate(formula, points, dimension, time, values).and_then(|()| {
                let Some(node) = values.iter().position(|&value| value < 0.0) else { return Ok(()) };
                let place = describe_point(points[node], dimension);
                Err(Error::Input(format!(
                    "{} is negative at {place} and t = {}. Keep it at zero or above.",
                    formula.origin,
                    brief(time)
                )))
            }))?;
            values.iter_mut().for_each(|value| *value += self.data.added_viscosity);
            self.data.equations.viscosity = match &mut self.data.viscosity {
                Some(field) => {
                    field.update();
                    world.dot(field.owned(0), &self.fixed.node_volumes) / self.fixed.volume
                }
                None => uniform[0],
            };
        }
        Ok(())
    }

    /// Collective. Makes the viscosity exceed the problem's by `added`.
    pub fn add_viscosity(&mut self, added: f64) -> Result<()> {
        if std::mem::replace(&mut self.data.added_viscosity, added) == added {
            return Ok(());
        }
        let time = self.data.coefficient_time.take();
        self.set_coefficient_time(time.unwrap_or(0.0))
    }

    /// Collective. Takes the coefficients of the same problem on another space.
    pub fn follow(&mut self, other: &Self) -> Result<()> {
        self.data.equations.reference_speed = other.data.equations.reference_speed;
        self.add_viscosity(other.data.added_viscosity)
    }
}
