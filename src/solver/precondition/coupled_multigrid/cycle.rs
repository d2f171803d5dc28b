//! One V-cycle through the levels.

use super::{
    level::{Coarse, CoupledLevel, Inverse},
    smoother::Smoother,
};
use crate::{
    Result,
    petsc::LinearSystem,
    physics::Equations,
    simd::update,
    solver::{
        precondition::low_order::Coefficients,
        system::{DiscreteProblem, Jacobian, RowScale},
    },
};

/// In iterations. A factorisation costs several times as many.
const QUICK_SOLVE: usize = 10;
/// Of the mean viscosity. It keeps the logarithm of a law finite.
const LEAST_SHARE: f64 = 1e-8;

/// A level with all that lie below it.
pub struct Levels<'a> {
    pub discrete: &'a mut DiscreteProblem,
    pub level: &'a mut CoupledLevel,
    pub below: &'a mut [Coarse],
}

impl<'a> Levels<'a> {
    pub fn of(coarse: &'a mut [Coarse]) -> Option<Self> {
        coarse.split_first_mut().map(|(Coarse { discrete, level }, below)| Self { discrete, level, below })
    }

    /// Collective. Prepares the cycle for the level's convecting velocity.
    pub fn linearize(&mut self, jacobian: Jacobian) -> Result<()> {
        let (discrete, known) = (&*self.discrete, self.discrete.known(jacobian));
        let was_ready = std::mem::replace(&mut self.level.is_ready, true);
        let was_quick = std::mem::take(&mut self.level.applications) <= QUICK_SOLVE;
        self.level.jacobian = jacobian;
        let cycle = match &mut self.level.inverse {
            Inverse::Direct(..) if was_ready && was_quick && self.level.keeps_factorization => {
                return Ok(());
            }
            Inverse::Direct(assembled, _) => return assembled.fill(discrete, jacobian, &self.level.scale),
            Inverse::Cycle(cycle) => cycle,
        };
        if cycle
            .segregated
            .as_mut()
            .map_or(Ok(false), |segregated| segregated.linearize(discrete, jacobian))?
        {
            return Ok(());
        }
        let own = Coefficients {
            equations: jacobian.equations,
            convecting: known.base.expect("a Jacobian has a base flow"),
            viscosity: &|node| {
                known.coefficient.map_or(jacobian.equations.viscosity, |field| field.local(0)[node])
            },
            volumes: &discrete.fixed.node_volumes,
            constraints: &discrete.fixed.constraints,
            closed_regions: discrete.fixed.closed_regions(),
        };
        cycle.smoother.fill(discrete, jacobian, &self.level.scale, &own)?;
        cycle.average(own.convecting, &discrete.fixed.node_masses);
        if let Some(mut next) = Levels::of(self.below) {
            cycle.transfer.coarse.velocity.write(&mut cycle.vectors[0]);
            next.discrete.data.boundary.impose(&mut cycle.vectors[0]);
            next.discrete.convect_with(&cycle.vectors[0]);
            next.discrete.follow(discrete)?;
            if let Some(viscosity) = discrete.data.viscosity.as_ref().filter(|_| discrete.data.law.is_some())
            {
                let mut logarithm = viscosity.zeros_like();
                update(logarithm.owned_mut(0), (viscosity.owned(0),), |_, (value,)| {
                    value.max(LEAST_SHARE * jacobian.equations.viscosity).ln()
                });
                cycle.average(&logarithm, &discrete.fixed.node_masses);
                next.discrete.take_viscosity(cycle.transfer.coarse.velocity.owned(0));
            }
            // The mean flow does not solve the coarse equations, so their residual would be no guide.
            let coarse = Jacobian {
                equations: Equations { degree: next.discrete.data.equations.degree, ..jacobian.equations },
                newton: jacobian.newton && !discrete.fixed.problem.stabilization.has_residual(),
                ..jacobian
            };
            next.level.rescale(next.discrete, coarse);
            return next.linearize(coarse);
        }
        let Some(bottom) = &mut cycle.bottom else { return Ok(()) };
        bottom.low_order.fill(&Coefficients {
            convecting: &cycle.transfer.coarse.velocity,
            viscosity: &|_| jacobian.equations.viscosity,
            volumes: &bottom.volumes,
            constraints: &bottom.constraints,
            ..own
        })
    }
}

impl LinearSystem for Levels<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        self.discrete.multiply(self.level.jacobian, &self.level.scale, input, output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let (discrete, scale, jacobian) = (&mut *self.discrete, &self.level.scale, self.level.jacobian);
        let cycle = match &mut self.level.inverse {
            Inverse::Direct(_, solver) => {
                self.level.applications += 1;
                return solver
                    .solve(|rhs| rhs.copy_from_slice(residual))?
                    .read(|solution| correction.copy_from_slice(solution));
            }
            Inverse::Cycle(cycle) => cycle,
        };
        if let Some(outcome) =
            cycle.segregated.as_mut().and_then(|own| own.solve(discrete, scale, residual, correction))
        {
            return outcome;
        }
        cycle.transfer.fine.velocity.read_unscaled(1.0, &scale.velocity, residual);
        cycle.transfer.fine.pressure.read_unscaled(
            1.0,
            &scale.pressure,
            &residual[discrete.fixed.space.velocity_length()..],
        );
        cycle.transfer.restrict();
        let [mut coarse_residual, mut coarse_correction] = std::mem::take(&mut cycle.vectors);
        if let Some(mut next) = Levels::of(self.below) {
            next.discrete.fixed.constraints.project(&mut cycle.transfer.coarse.velocity);
            cycle.transfer.coarse.write(&mut coarse_residual);
            next.level.scale.apply(&mut coarse_residual);
            next.precondition(&coarse_residual, &mut coarse_correction)?;
        } else if let Some(bottom) = &mut cycle.bottom {
            bottom.constraints.project(&mut cycle.transfer.coarse.velocity);
            cycle.transfer.coarse.write(&mut coarse_residual);
            bottom.low_order.solve(&coarse_residual, &mut coarse_correction)?;
        }
        let interpolant = cycle.transfer.interpolate(&coarse_correction);
        discrete.fixed.constraints.project(&mut interpolant.velocity);
        interpolant.write(correction);
        cycle.vectors = [coarse_residual, coarse_correction];
        let mut smoothing = Smoothing { discrete, jacobian, scale, smoother: &mut cycle.smoother };
        cycle.krylov.rhs().write(|rest| {
            smoothing.multiply(correction, rest);
            rest.iter_mut().zip(residual).for_each(|(rest, residual)| *rest = residual - *rest);
        })?;
        cycle
            .krylov
            .solve(&mut smoothing)?
            .read(|change| correction.iter_mut().zip(change).for_each(|(value, change)| *value += change))
    }
}

struct Smoothing<'a> {
    discrete: &'a mut DiscreteProblem,
    jacobian: Jacobian,
    scale: &'a RowScale,
    smoother: &'a mut Smoother,
}

impl LinearSystem for Smoothing<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        self.discrete.multiply(self.jacobian, self.scale, input, output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.smoother.solve(self.discrete, self.scale, residual, correction)?;
        self.discrete.fixed.constraints.replace(correction, |entry| residual[entry]);
        Ok(())
    }
}
