//! A consistent start: a divergence-free velocity, and the pressure that belongs to it.
//!
//! Each is a solve with the equations of a step that has no terms but mass, pressure and continuity.

use super::{acceptance::Criterion, step_solver::StepSolver};
use crate::{
    Result,
    physics::{Equations, Linear, terms},
    solver::{
        state::Tuning,
        system::{DiscreteProblem, Jacobian},
    },
};
use std::ffi::CStr;

/// A method that tests the residual adds its weight times the mass term to continuity. This keeps that part small.
const MASS_WITH_RESIDUAL: f64 = 0.01;
/// A start has no guess, so it is not held to the limit of a step.
const MAX_ITERATIONS: usize = 1000;
/// A coupled solve for a pressure cuts its residual at least by this, since a wall's shear may make up most of that.
const PRESSURE_REDUCTION: f64 = 1e-3;
/// Of the acceleration that a pressure leaves, and of the loads where it leaves none.
const PRESSURE_ERROR: [f64; 2] = [0.02, 1e-7];

pub struct Start<'a> {
    solver: &'a mut StepSolver,
    pub discrete: &'a mut DiscreteProblem,
    /// Of a coupled solve.
    reduction: f64,
    /// What the solver goes back to.
    of_steps: (&'static CStr, usize),
}

impl<'a> Start<'a> {
    /// Collective. The solver must be tuned again before the next step.
    pub fn new(
        solver: &'a mut StepSolver,
        discrete: &'a mut DiscreteProblem,
        reduction: f64,
    ) -> Result<Self> {
        // Only the ratio of the two counts. At a CFL number of 1 the stabilization holds what it must, and little else.
        let share =
            if discrete.fixed.problem.stabilization.has_residual() { MASS_WITH_RESIDUAL } else { 1.0 };
        let (mass, reference_speed) = (share / discrete.fixed.spacing, 1.0);
        let equations = Equations {
            mass,
            reaction: 0.0,
            implicitness: 0.0,
            viscosity: 0.0,
            reference_speed,
            ..discrete.data.equations
        };
        discrete.data.response_rate = Some(mass);
        solver.sweep_rate = 0.0;
        solver.preconditioner.set_fallback(discrete, Default::default())?;
        solver.preconditioner.tune(discrete, Tuning { mass, viscosity: 0.0, reference_speed })?;
        solver.preconditioner.linearize(
            discrete,
            Jacobian { equations, newton: false, is_at_rest: true, is_transposed: false },
        )?;
        Ok(Self { of_steps: solver.switch((c"start_", MAX_ITERATIONS)), solver, discrete, reduction })
    }

    fn mass(&self) -> f64 {
        self.solver.preconditioner.jacobian.equations.mass
    }

    /// Collective. What must be taken from the velocity of a `flow` for it to meet continuity, and any held mean. The
    /// boundary's values have just made this `jump`. The `criterion` is that of the step that follows.
    pub fn divergent_part(
        &mut self,
        flow: &[f64],
        jump: &[(usize, f64)],
        criterion: Criterion,
    ) -> Result<Vec<f64>> {
        let momentum = self.momentum_of(jump);
        let (discrete, mut rows) = (&mut *self.discrete, vec![0.0; flow.len()]);
        let velocities = discrete.fixed.space.velocity_length();
        if discrete.fixed.problem.stabilization.has_residual() {
            discrete
                .apply(Linear::<{ terms::CONTINUITY }>(discrete.data.equations), flow)
                .pressure
                .write(&mut rows[velocities..]);
        } else {
            discrete.steady_terms(flow, &mut rows);
            rows[..velocities].fill(0.0);
        }
        rows[..momentum.len()].copy_from_slice(&momentum);
        discrete.rows(self.solver.preconditioner.row_scale()).finish(flow, false, &mut rows);
        let mut velocity = flow.to_vec();
        velocity[velocities..].fill(0.0);
        let floor = self.solver.round_off(discrete, &velocity);
        let mut part = self.solve(rows, Criterion { reduction: self.reduction, floor, ..criterion })?;
        part.truncate(velocities);
        Ok(part)
    }

    /// Collective. The momentum rows of the normal part of a `jump` on the boundary; empty if it has none. The flow must
    /// lie nearest to the field from before the jump, or a plug flow that starts at once would ripple behind the inlet.
    /// The tangential part would only put such ripples under a moving wall.
    fn momentum_of(&mut self, jump: &[(usize, f64)]) -> Vec<f64> {
        let discrete = &mut *self.discrete;
        if !discrete.world().any(!jump.is_empty()) {
            return Vec::new();
        }
        let (mut areas, owned) = (discrete.fixed.uniform_push(), discrete.fixed.space.velocity.owned());
        let entries = |node: usize| (node..discrete.fixed.space.velocity_length()).step_by(owned);
        let mut normal_part = vec![0.0; discrete.fixed.space.length()];
        for &(entry, change) in jump {
            let square: f64 = entries(entry % owned).map(|other| areas[other].powi(2)).sum();
            for other in entries(entry % owned).filter(|_| square > 0.0) {
                normal_part[other] += change * areas[entry] * areas[other] / square;
            }
        }
        discrete.apply_jacobian(self.solver.preconditioner.jacobian, &normal_part);
        discrete.output.velocity.write(&mut areas);
        areas
    }

    /// Collective. Corrects the pressure of a `flow` whose prescribed values change at these `rates`, which are a vector.
    /// An error of this `acceleration` does not matter. Returns the force that holds a mean velocity.
    pub fn settle_pressure(
        &mut self,
        flow: &mut [f64],
        mut rates: Vec<f64>,
        acceleration: f64,
    ) -> Result<f64> {
        let (mass, discrete, jacobian) =
            (self.mass(), &mut *self.discrete, self.solver.preconditioner.jacobian);
        let ([mut forces, mut rows], velocities) =
            ([(); 2].map(|()| vec![0.0; flow.len()]), discrete.fixed.space.velocity_length());
        discrete.steady_terms(flow, &mut forces);
        discrete.data.loads.subtract_from(&mut forces);
        rates.iter_mut().for_each(|rate| *rate /= mass);
        discrete.apply_jacobian(jacobian, &rates);
        discrete.output.write(&mut rows);
        rows.iter_mut().zip(&forces[..velocities]).for_each(|(row, force)| *row += force);
        drop(forces);
        let force = discrete.rows(self.solver.preconditioner.row_scale()).finish(&rates, true, &mut rows);
        drop(rates);
        let correction = self.solve_for_pressure(rows, acceleration / mass)?;
        flow[velocities..]
            .iter_mut()
            .zip(&correction[velocities..])
            .for_each(|(value, excess)| *value -= excess);
        self.discrete.fixed.center_pressure(flow);
        Ok(force - self.solver.driving_force)
    }

    /// Collective. The pressure that a `load` on the velocity's nodes causes in a fluid at rest. The load is a vector.
    pub fn pressure_of(&mut self, mut load: Vec<f64>) -> Result<Vec<f64>> {
        self.discrete.rows(self.solver.preconditioner.row_scale()).finish(
            &vec![0.0; load.len()],
            true,
            &mut load,
        );
        Ok(self.solve_for_pressure(load, 0.0)?.split_off(self.discrete.fixed.space.velocity_length()))
    }

    fn solve_for_pressure(&mut self, mut rows: Vec<f64>, error: f64) -> Result<Vec<f64>> {
        self.discrete.fixed.constraints.replace(&mut rows, |_| 0.0);
        let floor = PRESSURE_ERROR[1].min(self.reduction) * self.discrete.world().norm(&rows);
        let share = PRESSURE_ERROR[0];
        self.solve(rows, Criterion::plain(self.reduction.min(PRESSURE_REDUCTION), error, share, floor))
    }

    fn solve(&mut self, mut rows: Vec<f64>, criterion: Criterion) -> Result<Vec<f64>> {
        self.discrete.fixed.constraints.replace(&mut rows, |_| 0.0);
        let mut solution = vec![0.0; rows.len()];
        self.solver.solve(self.discrete, &criterion, &rows, &mut solution)?;
        Ok(solution)
    }
}

impl Drop for Start<'_> {
    fn drop(&mut self) {
        self.solver.switch(self.of_steps);
        self.solver.take_iterations();
    }
}

/// Collective. Whether a `flow` has the boundary's values at this `time`, and any mean velocity that is held.
pub fn is_consistent(discrete: &mut DiscreteProblem, time: f64, flow: &[f64]) -> Result<bool> {
    /// Of the flow's speed. A smaller jump of the boundary's values is rounding, and a step may leave such a lack of the mean.
    const JUMP: f64 = 1e-6;
    const LACK: f64 = 1e-2;
    discrete.set_boundary_time(time)?;
    let (mut jump, speed) = (flow.to_vec(), discrete.fixed.peak_speed(flow));
    discrete.data.boundary.impose(&mut jump);
    jump.iter_mut().zip(flow).for_each(|(jump, value)| *jump -= value);
    let lacks_mean =
        discrete.fixed.bulk.as_ref().is_some_and(|bulk| bulk.shortfall(flow).abs() > LACK * speed);
    Ok(discrete.fixed.fastest(&jump).0 <= JUMP * speed && !lacks_mean)
}
