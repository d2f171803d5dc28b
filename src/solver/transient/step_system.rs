//! The equations of one time step, as PETSc's integrator sees them.

use super::{
    acceptance::Criterion,
    pressure_lifting::PressureLifting,
    scheme::Step,
    step_solver::{CoupledSystem, StepSolver},
};
use crate::{
    Error, Result,
    petsc::{ImplicitSystem, LinearSystem, Matrix},
    physics::Equations,
    simd::Real,
    solver::{
        state::{State, TimeLevel},
        system::{Assembled, DiscreteProblem, Jacobian, Uses},
    },
    space::Fields,
    timing::{self, Activity},
};

pub struct StepSystem<'a> {
    pub discrete: &'a mut DiscreteProblem,
    pub solver: &'a mut StepSolver,
    /// Of the solver, if PETSc leaves the linear solves to it. Otherwise it only preconditions them.
    pub criterion: Option<Criterion>,
    /// Why the solver failed. An error inside PETSc's call would leave its vectors locked for the next try.
    pub failure: Option<Error>,
    pub lifting: &'a PressureLifting,
    /// If the step is judged by its last residual, not by the solver: the first guess, once there is one.
    pub guess: Option<Vec<f64>>,
    /// An earlier try's result, to go on from.
    pub iterate: Option<&'a [f64]>,
    /// For a preconditioner of the user's choice.
    pub assembled: Option<&'a mut Assembled>,
    pub state: &'a State,
    pub step: Step,
    /// Whether the velocity convects itself, and sets a viscosity that depends on it. If not, an extrapolation convects it.
    pub newton: bool,
    /// Whether the user chose one of PETSc's integrators, whose stages fall where it likes.
    pub has_petsc_scheme: bool,
    /// The old level's share of the momentum equation; empty if it has none.
    pub explicit_part: &'a mut Vec<f64>,
    /// Whether the residual's terms are taken in single precision. The step is then linearised before it begins.
    pub is_single: bool,
    /// The share of the pressure's last change that a split step's guess repeats.
    pub pressure_trend: f64,
}

impl StepSystem<'_> {
    /// Collective. Sets the data that stay fixed during the step.
    pub fn prepare(&mut self) -> Result<()> {
        let (discrete, step, old) = (&mut *self.discrete, self.step, &self.state.levels[0].values);
        let velocities = discrete.fixed.space.velocity_length();
        if self.newton {
            discrete.convect_with(old);
        } else if discrete.is_nonlinear() {
            for axis in 0..discrete.fixed.space.components {
                let (start, base) = (
                    axis * discrete.linearization.base.owned_count(),
                    discrete.linearization.base.owned_mut(axis),
                );
                self.state.extrapolate(
                    step.convecting_levels,
                    |level| level.time,
                    step.balance_time(),
                    start,
                    base,
                );
            }
            discrete.linearization.base.update();
        }
        self.explicit_part.clear();
        if step.implicitness < 1.0 {
            let share = 1.0 - step.implicitness;
            let equations = Equations {
                mass: share * discrete.data.equations.mass,
                implicitness: share,
                ..discrete.data.equations
            };
            self.explicit_part.resize(velocities, 0.0);
            discrete.input.velocity.read(old);
            discrete.input.pressure.clear();
            let product = discrete.apply_terms(None, equations, Uses::default());
            product.velocity.write(self.explicit_part);
        }
        if self.is_single {
            let jacobian = self.jacobian(1.0 / step.size);
            self.solver.preconditioner.linearize(self.discrete, jacobian)?;
        }
        Ok(())
    }

    /// The new level's share of the terms, without the time derivative.
    fn implicit(&self) -> Equations {
        let (equations, implicitness) = (self.discrete.data.equations, self.step.implicitness);
        Equations { mass: implicitness * equations.mass, implicitness, ..equations }
    }

    fn follow_stage(&mut self, time: f64) -> Result<()> {
        if self.has_petsc_scheme {
            self.discrete.set_boundary_time(time)?;
            self.discrete.set_coefficient_time(time)?;
            self.discrete.set_force_time(time)?;
        }
        Ok(())
    }

    /// For the factor `shift` of the new level in backward Euler's rate.
    pub fn jacobian(&self, shift: f64) -> Jacobian {
        let implicit = self.implicit();
        let equations = Equations { mass: implicit.mass + self.step.rate_factor * shift, ..implicit };
        Jacobian {
            equations,
            newton: self.newton && self.discrete.is_nonlinear(),
            ..self.discrete.jacobian()
        }
    }

    fn extrapolate(&mut self, guess: &mut [f64]) {
        let (step, (velocity, pressure)) =
            (self.step, guess.split_at_mut(self.discrete.fixed.space.velocity_length()));
        self.state.extrapolate(step.guess_levels[0], |level| level.time, step.end, 0, velocity);
        let (levels, end) = (&self.state.levels, step.balance_time());
        if self.solver.preconditioner.splitting().is_none() {
            let clock = |level: &TimeLevel| level.pressure_time;
            return self.state.extrapolate(step.guess_levels[1], clock, end, velocity.len(), pressure);
        }
        let last = levels[0].pressure_time;
        let before = if self.pressure_trend > 0.0 { levels[1].pressure_time } else { f64::NEG_INFINITY };
        let repeated = self.pressure_trend * (end - last) / (last - before);
        self.state.combine([1.0 + repeated, -repeated, 0.0, 0.0], velocity.len(), pressure);
        self.lifting.add_change(self.discrete, 1.0, [last, end], pressure);
        if repeated != 0.0 {
            self.lifting.add_change(self.discrete, -repeated, [before, last], pressure);
        }
    }

    /// Writes the weak form's `terms`, times a `factor`, with the impulse that the last step left.
    fn write_terms<T: Real>(step: Step, state: &State, factor: f64, terms: &Fields<T>, residual: &mut [f64]) {
        let (momentum, continuity) = residual.split_at_mut(residual.len() - terms.pressure.owned_count());
        terms.velocity.write_plus([factor, 1.0 / step.size], &state.impulse, momentum);
        terms.pressure.write_plus([factor, 0.0], &[], continuity);
    }
}

/// Holds a solver's `error` back until PETSc has returned.
fn keep_first(failure: &mut Option<Error>, error: Error) {
    failure.get_or_insert(error);
}

impl ImplicitSystem for StepSystem<'_> {
    fn first_guess(&mut self, time: f64, guess: &mut [f64]) -> Result<()> {
        self.follow_stage(time)?;
        match self.iterate {
            Some(iterate) => guess.copy_from_slice(iterate),
            None if self.has_petsc_scheme => {}
            None => self.extrapolate(guess),
        }
        self.discrete.data.boundary.impose(guess);
        self.guess.iter_mut().filter(|kept| kept.is_empty()).for_each(|kept| kept.extend(&*guess));
        Ok(())
    }

    fn residual(&mut self, time: f64, unknowns: &[f64], rate: &[f64], residual: &mut [f64]) -> Result<()> {
        let _timer = timing::start(Activity::Operator);
        self.follow_stage(time)?;
        let (equations, step, state) = (self.implicit(), self.step, self.state);
        let (discrete, newest) =
            (&mut *self.discrete, if self.has_petsc_scheme { (rate, true) } else { (unknowns, false) });
        if let Some(single) = self.solver.preconditioner.single().filter(|_| self.is_single) {
            let (fixed, unit) = (&discrete.fixed, discrete.fixed.spacing);
            step.write_rate((state, 0), unit, newest, &mut single.spare);
            discrete.data.subtract_buoyancy(fixed, unit, &mut single.spare);
            single.input.read(unknowns);
            single.apply_terms(fixed, equations.in_units(unit), false, true);
            Self::write_terms(step, state, fixed.space.velocity.area_of(unit), &single.product, residual);
        } else {
            if self.newton {
                discrete.tabulate_law(unknowns).unwrap_or_else(|error| keep_first(&mut self.failure, error));
            }
            step.write_rate((state, 0), 1.0, newest, &mut discrete.linearization.rate);
            discrete.input.read(unknowns);
            let uses = Uses { rate: true, own_velocity: self.newton, data: true };
            Self::write_terms(step, state, 1.0, discrete.apply_terms(None, equations, uses), residual);
        }
        residual.iter_mut().zip(&*self.explicit_part).for_each(|(residual, part)| *residual += part);
        discrete.finish_residual(self.solver.preconditioner.row_scale(), unknowns, residual);
        if self.guess.is_some() {
            self.solver.remaining.copy_from_slice(residual);
        }
        Ok(())
    }

    fn linearize(&mut self, unknowns: &[f64], shift: f64) -> Result<()> {
        if self.is_single {
            return Ok(());
        }
        if self.newton {
            self.discrete.convect_with(unknowns);
            self.discrete
                .linearize_law(unknowns)
                .unwrap_or_else(|error| keep_first(&mut self.failure, error));
        }
        let jacobian = self.jacobian(shift);
        if let Some(assembled) = &mut self.assembled {
            assembled.fill(self.discrete, jacobian, self.solver.preconditioner.row_scale())?;
        }
        self.solver.preconditioner.linearize(self.discrete, jacobian)
    }

    fn matrix(&self) -> Option<&Matrix> {
        self.assembled.as_ref().map(|assembled| &assembled.matrix)
    }
}

impl LinearSystem for StepSystem<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        CoupledSystem { discrete: self.discrete, preconditioner: &mut self.solver.preconditioner }
            .multiply(input, output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let Some(criterion) = &self.criterion else {
            return self.solver.preconditioner.apply(self.discrete, residual, correction);
        };
        match self.solver.solve(self.discrete, criterion, residual, correction) {
            Err(failure @ Error::Solver(_)) => {
                self.failure = Some(failure);
                correction.fill(0.0);
                Ok(())
            }
            outcome => outcome,
        }
    }
}
