//! Solves the adjoint of the steady equations, with the forward solver's kind of preconditioner.
//!
//! The adjoint pressure has the opposite sign to that of the plain transpose, so that the adjoint is a flow
//! which is convected backwards.

use crate::{
    Error, Result,
    petsc::{Krylov, KrylovSettings, LinearSystem, Matrix, Vector},
    solver::{
        precondition::{Hierarchy, Levels},
        problem::Stopping,
        system::{Approximation, Assembled, DiscreteProblem, Jacobian, RowScale},
    },
    timing::{self, Activity},
};

/// Steady equations stall under the short restart of a time step.
const RESTART: usize = 40;

pub struct AdjointSolver {
    pub hierarchy: Hierarchy,
    krylov: Krylov,
    tolerance: f64,
    /// Whether the adjoint equations have a stabilization of their own, in place of the transposed one.
    is_restabilized: bool,
    /// The transposed matrix, if no form gives its product; with two vectors for that.
    transposed: Option<(Assembled, [Vector; 2])>,
    is_linearized: bool,
}

impl AdjointSolver {
    /// Collective.
    pub fn new(discrete: &DiscreteProblem, stopping: Stopping, is_restabilized: bool) -> Result<Self> {
        let length = discrete.fixed.space.length();
        let assemble = || {
            Ok((
                Assembled::new(discrete, Approximation::Exact)?,
                [Vector::new(length)?, Vector::new(length)?],
            ))
        };
        Ok(Self {
            hierarchy: Hierarchy::new(discrete)?,
            krylov: Krylov::new(
                length,
                c"adjoint_",
                KrylovSettings { tolerance: 0.0, ..stopping.krylov(RESTART) },
            )?,
            tolerance: stopping.tolerance,
            is_restabilized,
            transposed: (!is_restabilized && !discrete.fixed.problem.has_adjoint_form())
                .then(assemble)
                .transpose()?,
            is_linearized: false,
        })
    }

    /// Collective. About a `flow`.
    pub fn linearize(&mut self, discrete: &mut DiscreteProblem, flow: &[f64]) -> Result<()> {
        if std::mem::replace(&mut self.is_linearized, true) && !discrete.is_nonlinear() {
            return Ok(());
        }
        let _timer = timing::start(Activity::Preconditioner);
        discrete.convect_with(flow);
        let equations = discrete.data.equations.adjoint();
        let exact = Jacobian { equations, is_transposed: !self.is_restabilized, ..discrete.jacobian() };
        self.hierarchy.level.rescale(discrete, exact);
        if let Some((assembled, _)) = &mut self.transposed {
            assembled.fill_with_shift(discrete, exact, &self.hierarchy.level.scale, 0.0)?;
        }
        let newton = exact.newton && (self.transposed.is_none() || self.hierarchy.is_direct());
        self.hierarchy.levels(discrete).linearize(Jacobian { newton, ..exact })
    }

    /// Collective. Corrects the free unknowns of `adjoint`, until its product is the `load`. Returns the iterations.
    pub fn solve(
        &mut self,
        discrete: &mut DiscreteProblem,
        mut load: Vec<f64>,
        adjoint: &mut [f64],
    ) -> Result<usize> {
        let (_timer, world) = (timing::start(Activity::Krylov), discrete.world());
        self.scale().apply(&mut load);
        discrete.fixed.constraints.replace(&mut load, |_| 0.0);
        let transposed = self.transposed.as_mut().map(|(assembled, vectors)| (&assembled.matrix, vectors));
        let mut system = AdjointSystem { levels: self.hierarchy.levels(discrete), transposed };
        let sizes = self.krylov.rhs().write(|rest| {
            system.multiply(adjoint, rest);
            rest.iter_mut().zip(&load).for_each(|(rest, load)| *rest = load - *rest);
            system.levels.discrete.fixed.constraints.replace(rest, |_| 0.0);
            // A floating pressure is held to a mean of zero, so its constant part has no say in the load.
            let (continuity, scale) = (
                &mut rest[system.levels.discrete.fixed.space.velocity_length()..],
                &system.levels.level.scale.pressure,
            );
            continuity.iter_mut().zip(scale).for_each(|(row, scale)| *row /= scale);
            system.levels.discrete.fixed.closed.absorb_net_flux(continuity);
            continuity.iter_mut().zip(scale).for_each(|(row, scale)| *row *= scale);
            world.norm(&load).max(world.norm(rest))
        })?;
        self.krylov.set_floor((self.tolerance * sizes).max(f64::MIN_POSITIVE))?;
        self.krylov
            .solve(&mut system)?
            .read(|change| adjoint.iter_mut().zip(change).for_each(|(value, change)| *value += change))?;
        discrete.fixed.center_pressure(adjoint);
        let report = self.krylov.report()?;
        report.outcome().map_err(|what| Error::Solver(format!("for the adjoint flow, {what}. Loosen solver.tolerance, or set solver.preconditioner = \"direct\".")))?;
        Ok(report.krylov_iterations)
    }

    fn scale(&self) -> &RowScale {
        &self.hierarchy.level.scale
    }
}

struct AdjointSystem<'a> {
    levels: Levels<'a>,
    transposed: Option<(&'a Matrix, &'a mut [Vector; 2])>,
}

impl LinearSystem for AdjointSystem<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        let _timer = timing::start(Activity::Operator);
        let Some((matrix, [argument, product])) = &mut self.transposed else {
            return self.levels.multiply(input, output);
        };
        let multiplied = argument
            .write(|entries| entries.copy_from_slice(input))
            .and_then(|()| matrix.multiply(argument, product));
        // A product returns no error, and the other ranks may not have failed.
        if let Err(error) = multiplied.and_then(|()| product.read(|entries| output.copy_from_slice(entries)))
        {
            crate::parallel::abort(&error);
        }
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let _timer = timing::start(Activity::Preconditioner);
        self.levels.precondition(residual, correction)
    }
}
