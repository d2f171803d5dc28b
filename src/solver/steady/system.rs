//! The steady equations on one level, as PETSc's Newton method sees them.

use crate::{
    Result,
    petsc::{LinearSystem, Matrix, NonlinearSystem},
    solver::{precondition::Levels, system::Assembled},
    timing::{self, Activity},
};

pub struct SteadySystem<'a> {
    pub levels: Levels<'a>,
    /// For a preconditioner of the user's choice.
    pub assembled: Option<&'a mut Assembled>,
}

impl SteadySystem<'_> {
    /// Collective.
    pub fn residual_norm(&mut self, state: &[f64]) -> f64 {
        let mut residual = vec![0.0; state.len()];
        self.residual(state, &mut residual);
        self.levels.discrete.world().norm(&residual)
    }
}

impl NonlinearSystem for SteadySystem<'_> {
    fn residual(&mut self, state: &[f64], residual: &mut [f64]) {
        let (_timer, discrete) = (timing::start(Activity::Operator), &mut *self.levels.discrete);
        discrete.steady_terms(state, residual);
        discrete.finish_residual(&self.levels.level.scale, state, residual);
    }

    fn linearize(&mut self, state: &[f64]) -> Result<()> {
        let (_timer, levels) = (timing::start(Activity::Preconditioner), &mut self.levels);
        levels.discrete.convect_with(state);
        levels.level.jacobian = levels.discrete.jacobian();
        match &mut self.assembled {
            Some(assembled) => assembled.fill(levels.discrete, levels.level.jacobian, &levels.level.scale),
            None if levels.level.is_ready && !levels.discrete.is_nonlinear() => Ok(()),
            None => levels.linearize(levels.level.jacobian),
        }
    }

    fn matrix(&self) -> Option<&Matrix> {
        self.assembled.as_ref().map(|assembled| &assembled.matrix)
    }
}

impl LinearSystem for SteadySystem<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        let _timer = timing::start(Activity::Operator);
        self.levels.multiply(input, output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let _timer = timing::start(Activity::Preconditioner);
        self.levels.precondition(residual, correction)
    }
}
