//! The steady equations on one level, as PETSc's Newton method sees them.

use super::active::{Coupled, places};
use crate::{
    Error, Result,
    petsc::{LinearSystem, Matrix, NonlinearSystem},
    solver::{precondition::Levels, system::Assembled},
    timing::{self, Activity},
};

/// Its vectors hold the flow, and then the scalars that act on it.
pub struct SteadySystem<'a> {
    pub levels: Levels<'a>,
    /// For a preconditioner of the user's choice.
    pub assembled: Option<&'a mut Assembled>,
    pub scalars: Option<Coupled<'a>>,
    /// Why a viscosity law last had no value.
    pub fault: Option<Error>,
}

impl<'a> SteadySystem<'a> {
    pub fn new(levels: Levels<'a>, scalars: Option<Coupled<'a>>) -> Self {
        Self { levels, assembled: None, scalars, fault: None }
    }

    /// Of the flow's part of a vector.
    pub fn flow_length(&self) -> usize {
        self.levels.discrete.fixed.space.length()
    }

    /// Gives a `state` the boundary's values.
    pub fn impose(&self, state: &mut [f64]) {
        let discrete = &*self.levels.discrete;
        discrete.data.boundary.impose(state);
        places(discrete)
            .into_iter()
            .for_each(|(index, place)| discrete.data.scalars[index].impose(&mut state[place]));
    }

    /// A fluid at rest, with its scalars at their reference values, and with the boundary's values.
    pub fn rest(&self) -> Vec<f64> {
        let mut rest = vec![0.0; self.flow_length()];
        for (index, place) in places(self.levels.discrete) {
            rest.resize(place.end, self.levels.discrete.fixed.problem.scalars[index].reference);
        }
        self.impose(&mut rest);
        rest
    }

    /// Shows the flow's equations the scalars of a `state`, and returns its flow.
    fn load<'s>(&mut self, state: &'s [f64]) -> &'s [f64] {
        let discrete = &mut *self.levels.discrete;
        places(discrete)
            .into_iter()
            .for_each(|(index, place)| discrete.data.scalars[index].field.read(&state[place]));
        &state[..self.flow_length()]
    }

    /// Collective. Scales the rows for the present coefficients, and for this `state`.
    pub fn begin_stage(&mut self, state: &[f64]) -> Result<()> {
        self.follow_law(state)?;
        let levels = &mut self.levels;
        levels.level.rescale(levels.discrete, levels.discrete.jacobian());
        self.scalars.iter_mut().try_for_each(|scalars| {
            scalars.begin_stage(levels).map(|()| scalars.refresh(levels.discrete, state))
        })
    }

    /// Collective. Makes what Newton's step holds fixed that of a `state`: a law's nodal viscosity, and the scalars' upwinding.
    /// Returns whether there is any.
    pub fn refresh(&mut self, state: &[f64]) -> Result<bool> {
        self.follow_law(state)?;
        self.scalars.iter_mut().for_each(|scalars| scalars.refresh(self.levels.discrete, state));
        Ok(self.scalars.is_some() || self.levels.discrete.data.law.is_some())
    }

    fn follow_law(&mut self, state: &[f64]) -> Result<()> {
        let flow = self.load(state);
        self.levels
            .discrete
            .follow_law(flow)
            .map_err(|error| Error::Solver(format!("no steady state was found: {error}.")))
    }

    /// Collective.
    pub fn residual_norm(&mut self, state: &[f64]) -> f64 {
        let mut residual = vec![0.0; state.len()];
        self.residual(state, &mut residual);
        self.levels.discrete.world().norm(&residual)
    }
}

impl NonlinearSystem for SteadySystem<'_> {
    fn residual(&mut self, state: &[f64], residual: &mut [f64]) {
        let (_timer, flow) = (timing::start(Activity::Operator), self.load(state));
        let discrete = &mut *self.levels.discrete;
        if let Err(fault) = discrete.tabulate_law(flow) {
            // The line search then shortens its step.
            self.fault = Some(fault);
            return residual.fill(f64::NAN);
        }
        discrete.steady_terms(flow, &mut residual[..flow.len()]);
        discrete.finish_residual(&self.levels.level.scale, flow, &mut residual[..flow.len()]);
        self.scalars.iter_mut().for_each(|scalars| scalars.residual(discrete, state, residual));
    }

    fn linearize(&mut self, state: &[f64]) -> Result<()> {
        let (_timer, flow) = (timing::start(Activity::Preconditioner), self.load(state));
        let levels = &mut self.levels;
        levels.discrete.convect_with(flow);
        levels.discrete.linearize_law(flow)?;
        levels.level.jacobian = levels.discrete.jacobian();
        match (&mut self.scalars, &mut self.assembled) {
            (Some(scalars), _) => scalars.linearize(levels, state),
            (None, Some(assembled)) => {
                assembled.fill(levels.discrete, levels.level.jacobian, &levels.level.scale)
            }
            _ if levels.level.is_ready && levels.discrete.fixed.problem.is_linear() => Ok(()),
            _ => levels.linearize(levels.level.jacobian),
        }
    }

    fn matrix(&self) -> Option<&Matrix> {
        match &self.scalars {
            Some(scalars) => scalars.active.matrix(),
            None => self.assembled.as_ref().map(|assembled| &assembled.matrix),
        }
    }
}

impl LinearSystem for SteadySystem<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        let (_timer, length, levels) =
            (timing::start(Activity::Operator), self.flow_length(), &mut self.levels);
        levels.multiply(&input[..length], &mut output[..length]);
        self.scalars
            .iter_mut()
            .for_each(|scalars| scalars.multiply(levels.discrete, &levels.level.scale, input, output));
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let _timer = timing::start(Activity::Preconditioner);
        match &mut self.scalars {
            Some(scalars) => scalars.precondition(&mut self.levels, residual, correction),
            None => self.levels.precondition(residual, correction),
        }
    }
}
