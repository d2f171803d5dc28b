//! Moves a discrete problem's data to a time.

use super::discrete::Discrete;
use crate::{
    Error, Result,
    formula::Formula,
    mesh::describe_point,
    solver::{
        problem::{Model, evaluate},
        state::State,
    },
    text::brief,
};

/// Of the flow's speed. A smaller jump of the boundary's values is rounding, and a step may leave such a lack of the mean.
const JUMP: f64 = 1e-6;
const LACK: f64 = 1e-2;

impl Discrete {
    /// Collective, as are the two setters below.
    pub fn set_boundary_time(&mut self, time: f64) -> Result<()> {
        let changed = self.space.world().agree(self.boundary.set_time(time))?;
        if changed { self.check_flux(time) } else { Ok(()) }
    }

    /// Collective. Whether the newest level of a `state` has the boundary's values, and any mean velocity that is held.
    pub fn fits(&mut self, state: &State) -> Result<bool> {
        self.set_boundary_time(state.time())?;
        let flow = &state.levels[0].values;
        let (mut jump, speed) = (flow.clone(), self.peak_speed(flow));
        self.boundary.impose(&mut jump);
        jump.iter_mut().zip(flow).for_each(|(jump, value)| *jump -= value);
        let lacks_mean =
            self.bulk.as_ref().is_some_and(|bulk| bulk.shortfall(self, flow).abs() > LACK * speed);
        Ok(self.fastest(&jump).0 <= JUMP * speed && !lacks_mean)
    }

    pub fn check_flux(&self, time: f64) -> Result<()> {
        self.closed.check_flux(&self.space.velocity, &self.boundary, &self.problem.conditions, time)
    }

    pub fn set_force_time(&mut self, time: f64) -> Result<()> {
        self.space.world().agree(self.forcing.set_time(
            &self.space.velocity,
            &self.node_volumes,
            &self.problem,
            self.operator.boundary_points(),
            time,
        ))
    }

    /// Evaluates the viscosity, and the convection of an Oseen problem.
    pub fn set_coefficient_time(&mut self, time: f64) -> Result<()> {
        let (world, dimension, before) =
            (self.world(), self.space.dimension(), self.coefficient_time.replace(time));
        let is_stale =
            |formula: &Formula| before.is_none_or(|before| before != time && formula.depends_on_time());
        if let Model::Oseen { convection, .. } = &self.problem.model
            && convection.iter().any(is_stale)
        {
            let values = self.interpolate(convection, time)?;
            self.base.read(&values);
            self.base.update();
        }
        let formula = &self.problem.viscosity;
        if is_stale(formula) {
            let mut uniform = [0.0];
            let (points, values) = match &mut self.viscosity {
                Some(field) => (&self.positions[..], field.owned_mut(0)),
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
            values.iter_mut().for_each(|value| *value += self.added_viscosity);
            self.equations.viscosity = match &mut self.viscosity {
                Some(field) => {
                    field.update();
                    world.dot(field.owned(0), &self.node_volumes) / self.volume
                }
                None => uniform[0],
            };
        }
        Ok(())
    }

    /// Collective. Makes the viscosity exceed the problem's by `added`.
    pub fn add_viscosity(&mut self, added: f64) -> Result<()> {
        if std::mem::replace(&mut self.added_viscosity, added) == added {
            return Ok(());
        }
        let time = self.coefficient_time.take();
        self.set_coefficient_time(time.unwrap_or(0.0))
    }

    /// Collective. Takes the coefficients of the same problem on another space.
    pub fn follow(&mut self, other: &Self) -> Result<()> {
        self.equations.reference_speed = other.equations.reference_speed;
        self.add_viscosity(other.added_viscosity)
    }
}
