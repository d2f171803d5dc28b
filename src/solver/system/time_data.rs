//! Moves a discrete problem's data to a time.

use super::discrete::DiscreteProblem;
use crate::{Result, formula::Formula, solver::problem::Model};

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
        let before = self.data.coefficient_time.replace(time);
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
        if is_stale(formula) && self.data.law.is_some() {
            self.evaluate_law()?;
        } else if is_stale(formula) {
            let (added, field) = (self.data.added_viscosity, self.data.viscosity.as_mut());
            self.data.equations.viscosity = self.fixed.set_coefficient(formula, time, added, field)?;
        }
        Ok(())
    }

    /// Collective. Makes the viscosity exceed the problem's by `added`.
    pub fn add_viscosity(&mut self, added: f64) -> Result<()> {
        if std::mem::replace(&mut self.data.added_viscosity, added) == added {
            return Ok(());
        }
        let time = self.data.coefficient_time.take();
        self.set_scalar_times([time.unwrap_or(0.0); 2])?;
        self.set_coefficient_time(time.unwrap_or(0.0))
    }

    /// Collective. Takes the coefficients of the same problem on another space.
    pub fn follow(&mut self, other: &Self) -> Result<()> {
        self.data.equations.reference_speed = other.data.equations.reference_speed;
        self.add_viscosity(other.data.added_viscosity)
    }
}
