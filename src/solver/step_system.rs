//! The equations of one time step, as PETSc's integrator sees them.

use super::{Discrete, State, pressure_correction::PressureCorrection, scheme::Step};
use crate::{
    Result,
    operator::{Assembler, Masks},
    petsc::{ImplicitSystem, Index, LinearSystem, Matrix},
    physics::{Equations, Form, Linear, Tangent, terms},
    timing::{self, Activity},
};

pub struct StepSystem<'a> {
    pub discrete: &'a mut Discrete,
    pub preconditioner: &'a mut PressureCorrection,
    /// For a preconditioner of the user's choice.
    pub assembled: Option<&'a mut (Assembler, Matrix)>,
    pub state: &'a State,
    pub step: Step,
    /// Whether the velocity convects itself. If not, an extrapolation does.
    pub newton: bool,
    /// Whether the user chose one of PETSc's integrators, whose stages fall where it likes.
    pub foreign: bool,
    /// The old level's share of the momentum equation; empty if it has none.
    pub explicit_part: &'a mut Vec<f64>,
    pub scratch: &'a mut [f64],
    /// Of the last linearisation.
    pub jacobian: Equations,
}

impl StepSystem<'_> {
    /// Collective. Sets the data that stay fixed during the step.
    pub fn prepare(&mut self) -> Result<()> {
        let (discrete, step, old) = (&mut *self.discrete, self.step, &self.state.levels[0].values);
        let velocities = discrete.space.velocity_length();
        if self.newton {
            discrete.convect_with(old);
        } else {
            self.state.extrapolate(
                step.convecting_levels,
                |level| level.time,
                step.balance_time(),
                0,
                &mut self.scratch[..velocities],
            );
            discrete.convect_with(self.scratch);
        }
        self.explicit_part.clear();
        if step.implicitness < 1.0 {
            let share = 1.0 - step.implicitness;
            let equations = Equations {
                mass: share * discrete.equations.mass,
                implicitness: share,
                ..discrete.equations
            };
            self.explicit_part.resize(velocities, 0.0);
            let product = with_terms!(discrete.problem.form, TERMS => discrete.apply(Linear::<{ TERMS & terms::MOMENTUM }>(equations), old));
            product.velocity.write(self.explicit_part);
        }
        Ok(())
    }

    /// The new level's share of the terms, without the time derivative.
    fn implicit(&self) -> Equations {
        let (equations, implicitness) = (self.discrete.equations, self.step.implicitness);
        Equations { mass: implicitness * equations.mass, implicitness, ..equations }
    }

    fn follow_stage(&mut self, time: f64) -> Result<()> {
        if self.foreign {
            self.discrete.set_boundary_time(time)?;
            self.discrete.set_coefficient_time(time)?;
            self.discrete.set_force_time(time)?;
        }
        Ok(())
    }

    fn assemble(&mut self, form: impl Form) -> Result<()> {
        let Some((assembler, matrix)) = self.assembled.as_deref_mut() else { return Ok(()) };
        let (space, scale) = (&self.discrete.space, &self.preconditioner.row_scale);
        let fixed: Vec<_> = self.discrete.boundary.constraints.entries(space.velocity.owned()).collect();
        let row_scale: Vec<f64> = scale.factors(space.length()).copied().collect();
        matrix.clear()?;
        assembler.assemble(
            form,
            self.discrete.known(),
            Masks { fixed: &fixed, row_scale: Some(&row_scale) },
            matrix,
        )?;
        if self.discrete.pressure_floats() && assembler.first_row() == 0 && space.length() > 0 {
            let row = [space.velocity_length() as Index];
            matrix.add(&row, &row, &[1.0 / scale.pressure[0]])?;
        }
        matrix.finish()
    }
}

impl ImplicitSystem for StepSystem<'_> {
    fn first_guess(&mut self, time: f64, guess: &mut [f64]) -> Result<()> {
        self.follow_stage(time)?;
        if !self.foreign {
            let (step, (velocity, pressure)) =
                (self.step, guess.split_at_mut(self.discrete.space.velocity_length()));
            self.state.extrapolate(step.guess_levels[0], |level| level.time, step.end, 0, velocity);
            self.state.extrapolate(
                step.guess_levels[1],
                |level| level.pressure_time,
                step.balance_time(),
                velocity.len(),
                pressure,
            );
        }
        self.discrete.boundary.impose(guess);
        Ok(())
    }

    fn residual(
        &mut self,
        time: f64,
        unknowns: &[f64],
        euler_rate: &[f64],
        residual: &mut [f64],
    ) -> Result<()> {
        let _timer = timing::start(Activity::Operator);
        self.follow_stage(time)?;
        let (equations, step, levels) = (self.implicit(), self.step, &self.state.levels);
        let (discrete, rate) = (&mut *self.discrete, &mut *self.scratch);
        let velocities = discrete.space.velocity_length();
        if self.newton {
            discrete.convect_with(unknowns);
        }
        with_terms!(discrete.problem.form, TERMS => discrete.apply(Linear::<TERMS>(equations), unknowns))
            .write(residual);
        let changes = levels[0]
            .values
            .iter()
            .zip(&levels[usize::from(levels.len() > 1)].values)
            .map(|(old, older)| old - older);
        for (rate, (euler, change)) in rate[..velocities].iter_mut().zip(euler_rate.iter().zip(changes)) {
            *rate = step.rate_factor * euler - step.history_factor * change;
        }
        discrete
            .apply(Linear::<{ terms::MASS }>(Equations { mass: 1.0, ..equations }), rate)
            .velocity
            .write(rate);
        for part in [&rate[..velocities], self.explicit_part] {
            residual.iter_mut().zip(part).for_each(|(residual, part)| *residual += part);
        }
        discrete.forcing.subtract_from(residual);
        discrete.absorb_net_flux(residual);
        self.preconditioner.row_scale.apply(residual);
        discrete.boundary.values().for_each(|(entry, value)| residual[entry] = unknowns[entry] - value);
        Ok(())
    }

    fn linearize(&mut self, unknowns: &[f64], shift: f64) -> Result<()> {
        let implicit = self.implicit();
        self.jacobian = Equations { mass: implicit.mass + self.step.rate_factor * shift, ..implicit };
        if self.newton {
            self.discrete.convect_with(unknowns);
            with_terms!(self.discrete.problem.form, TERMS => self.assemble(Tangent::<TERMS>(self.jacobian)))?;
        } else {
            with_terms!(self.discrete.problem.form, TERMS => self.assemble(Linear::<TERMS>(self.jacobian)))?;
        }
        self.preconditioner.linearize(self.discrete, self.jacobian)
    }

    fn matrix(&self) -> Option<&Matrix> {
        self.assembled.as_ref().map(|assembled| &assembled.1)
    }
}

impl LinearSystem for StepSystem<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        let _timer = timing::start(Activity::Operator);
        let (discrete, scale) = (&mut *self.discrete, &self.preconditioner.row_scale);
        let (velocities, owned) = (discrete.space.velocity_length(), discrete.space.velocity.owned());
        let product = with_terms!(discrete.problem.form, TERMS => if self.newton {
            discrete.apply(Tangent::<TERMS>(self.jacobian), input)
        } else {
            discrete.apply(Linear::<TERMS>(self.jacobian), input)
        });
        product.velocity.write_scaled(&scale.velocity, output);
        product.pressure.write_scaled(&scale.pressure, &mut output[velocities..]);
        discrete.boundary.constraints.entries(owned).for_each(|entry| output[entry] = input[entry]);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let _timer = timing::start(Activity::Preconditioner);
        self.preconditioner.apply(self.discrete, residual, correction)
    }
}
