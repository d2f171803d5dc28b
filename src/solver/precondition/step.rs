//! The preconditioner of a time step: pressure correction if the method can be split, and the steady solver's own off it. Stronger
//! ones stand by for a step on which that stalls.

use super::{
    coupled_multigrid::Hierarchy,
    pressure_correction::{PressureCorrection, SingleSystem},
    scalar_multigrid::FLAT,
};
use crate::{
    Result,
    petsc::LinearSystem,
    physics::Equations,
    solver::{
        problem::{Coupling, Preconditioner},
        state::{Fallback, Tuning},
        system::{DiscreteProblem, Jacobian, RowScale},
    },
    timing::{self, Activity},
};

/// Up to this many node spacings a step, the matrices of a fluid at rest serve, and need no refreshing.
const SLOW: f64 = 4.0;

pub struct StepPreconditioner {
    usual: Usual,
    coupling: Coupling,
    /// Unless the usual one is this very hierarchy.
    stronger: Option<Box<Hierarchy>>,
    pub fallback: Fallback,
    /// The rate at which the walls slow the mean flow, for a unit viscosity.
    pub friction: f64,
    pub jacobian: Jacobian,
}

enum Usual {
    Correction(Box<PressureCorrection>),
    Coupled(Box<Coupled>),
}

struct Coupled {
    hierarchy: Hierarchy,
    tuning: Option<Tuning>,
    /// Whether the hierarchy has the matrices of [`Self::at_rest`].
    is_at_rest: bool,
}

impl Coupled {
    fn at_rest(&self, discrete: &DiscreteProblem) -> Jacobian {
        let Tuning { mass, viscosity, reference_speed } =
            self.tuning.expect("the preconditioner is tuned first");
        Jacobian {
            equations: Equations { mass, viscosity, reference_speed, ..discrete.data.equations },
            newton: false,
            is_at_rest: true,
            is_transposed: false,
        }
    }

    /// Collective. A fluid at rest stands in for a slow one, unless the matrices must be `exact`.
    fn linearize(
        &mut self,
        discrete: &mut DiscreteProblem,
        jacobian: Jacobian,
        is_exact: bool,
    ) -> Result<()> {
        let (_timer, at_rest) = (timing::start(Activity::Preconditioner), self.at_rest(discrete));
        let is_slow = !is_exact
            && !discrete.world().any(
                discrete.linearization.cfl_rates.iter().any(|&rate| rate > SLOW * jacobian.equations.mass),
            );
        if !(std::mem::replace(&mut self.is_at_rest, is_slow) && is_slow) {
            self.hierarchy.levels(discrete).linearize(if is_slow { at_rest } else { jacobian })?;
        }
        self.hierarchy.level.jacobian = jacobian;
        Ok(())
    }
}

/// Collective. On flat simplices it converges so slowly that a factorisation is faster, for as long as one is small.
pub fn takes_pressure_correction(discrete: &DiscreteProblem, coupling: Coupling) -> bool {
    let fixed = &discrete.fixed;
    let is_flat = discrete.world().max(fixed.operator.aspect_ratio()) > FLAT;
    fixed.is_splittable
        && (coupling == Coupling::Split || !is_flat || !Hierarchy::prefers_factorization(discrete))
}

impl StepPreconditioner {
    /// Collective. The `tolerance` is that of a split step's inner solves.
    pub fn new(discrete: &DiscreteProblem, coupling: Coupling, tolerance: f64) -> Result<Self> {
        let usual = match takes_pressure_correction(discrete, coupling) {
            true => Usual::Correction(PressureCorrection::new(&discrete.fixed, coupling, tolerance).into()),
            false => Usual::Coupled(
                Coupled { hierarchy: Hierarchy::new(discrete)?, tuning: None, is_at_rest: false }.into(),
            ),
        };
        Ok(Self {
            usual,
            coupling,
            stronger: None,
            fallback: Fallback::None,
            friction: discrete.fixed.friction(),
            jacobian: discrete.jacobian(),
        })
    }

    /// Pressure correction, if its close sweeps are the first thing to try.
    pub fn splitting(&mut self) -> Option<&mut PressureCorrection> {
        match &mut self.usual {
            Usual::Correction(correction) if correction.is_split && self.fallback == Fallback::None => {
                Some(correction)
            }
            _ => None,
        }
    }

    /// The equations in single precision, if the method can be split.
    pub fn single(&mut self) -> Option<&mut SingleSystem> {
        if let Usual::Correction(correction) = &mut self.usual { Some(&mut correction.system) } else { None }
    }

    /// [`PressureCorrection::convective_weights`], if the method can be split.
    pub fn convective_weights(&self) -> Option<&[f64]> {
        if let Usual::Correction(correction) = &self.usual {
            Some(&correction.convective_weights)
        } else {
            None
        }
    }

    /// Whether a sweep is known to leave no smooth divergence.
    pub fn removes_smooth_defects(&self) -> bool {
        matches!(&self.usual, Usual::Correction(correction) if correction.is_in_closed_box())
    }

    pub fn row_scale(&self) -> &RowScale {
        match &self.usual {
            Usual::Correction(correction) => &correction.row_scale,
            Usual::Coupled(coupled) => &coupled.hierarchy.level.scale,
        }
    }

    /// Of a split step's momentum block and of its pressure, since they were last taken.
    pub fn take_iterations(&mut self) -> [usize; 2] {
        match &mut self.usual {
            Usual::Correction(correction) => std::mem::take(&mut correction.iterations),
            Usual::Coupled(_) => [0; 2],
        }
    }

    /// Collective. What it builds depends on `tuning` alone, so a resumed run builds the same.
    pub fn tune(&mut self, discrete: &DiscreteProblem, tuning: Tuning) -> Result<()> {
        match &mut self.usual {
            Usual::Correction(correction) => {
                correction.tune(&discrete.fixed, discrete.data.equations, tuning, self.friction)?
            }
            Usual::Coupled(coupled) if coupled.tuning == Some(tuning) => {}
            Usual::Coupled(coupled) => {
                (coupled.tuning, coupled.is_at_rest) = (Some(tuning), false);
                let at_rest = coupled.at_rest(discrete);
                coupled.hierarchy.level.rescale(discrete, at_rest);
            }
        }
        Ok(())
    }

    pub fn may_escalate(&self, discrete: &DiscreteProblem) -> bool {
        discrete.fixed.problem.preconditioner == Preconditioner::Automatic && self.coupling != Coupling::Split
    }

    /// Collective. The next stronger one, unless the user has chosen this, or the problem is too large for it.
    pub fn next_fallback(&self, discrete: &DiscreteProblem) -> Option<Fallback> {
        let is_direct = match (&self.stronger, &self.usual) {
            (Some(hierarchy), _) => hierarchy.is_direct(),
            (None, Usual::Coupled(coupled)) => coupled.hierarchy.is_direct(),
            (None, Usual::Correction(_)) => false,
        };
        match self.fallback {
            _ if !self.may_escalate(discrete) => None,
            Fallback::None => Some(Fallback::Multigrid),
            Fallback::Multigrid if !is_direct && Hierarchy::can_factorise(&discrete.fixed.space) => {
                Some(Fallback::Direct)
            }
            _ => None,
        }
    }

    /// Collective. It must then be linearised again.
    pub fn set_fallback(&mut self, discrete: &DiscreteProblem, fallback: Fallback) -> Result<()> {
        if std::mem::replace(&mut self.fallback, fallback) == fallback {
            return Ok(());
        }
        self.stronger = None;
        self.stronger = match (fallback, &self.usual) {
            (Fallback::Multigrid, Usual::Correction(_)) => Some(Hierarchy::new(discrete)?.into()),
            (Fallback::Direct, _) => Some(Hierarchy::factorised(discrete)?.into()),
            _ => None,
        };
        Ok(())
    }

    /// Collective. Takes a step's coefficients and convecting velocity.
    pub fn linearize(&mut self, discrete: &mut DiscreteProblem, jacobian: Jacobian) -> Result<()> {
        self.jacobian = jacobian;
        if let Some(mut hierarchy) = self.stronger.take() {
            let _timer = timing::start(Activity::Preconditioner);
            hierarchy.level.scale.clone_from(self.row_scale());
            return self.stronger.insert(hierarchy).levels(discrete).linearize(jacobian);
        }
        match &mut self.usual {
            Usual::Correction(correction) => {
                correction.linearize(&discrete.fixed, &discrete.data, &discrete.linearization, jacobian)
            }
            Usual::Coupled(coupled) => {
                coupled.linearize(discrete, jacobian, jacobian.is_at_rest || self.fallback != Fallback::None)
            }
        }
    }

    /// Collective. The `residual` has a norm near 1.
    pub fn apply(
        &mut self,
        discrete: &mut DiscreteProblem,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<()> {
        let hierarchy = match (&mut self.stronger, &mut self.usual) {
            (None, Usual::Correction(sweep)) => {
                return sweep.precondition(&discrete.fixed, residual, correction);
            }
            (None, Usual::Coupled(coupled)) => &mut coupled.hierarchy,
            (Some(hierarchy), _) => hierarchy,
        };
        let _timer = timing::start(Activity::Preconditioner);
        hierarchy.levels(discrete).precondition(residual, correction)
    }

    /// Collective. [`PressureCorrection::smooth_energy`] of a `residual` whose continuity rows have this `norm`. Without a Poisson
    /// solver, it is the kinetic energy of the flow that mends those rows, times twice the `inertia`.
    pub fn smooth_energy(
        &mut self,
        discrete: &mut DiscreteProblem,
        residual: &[f64],
        norm: f64,
        inertia: f64,
    ) -> Result<f64> {
        let velocities = discrete.fixed.space.velocity_length();
        if let Usual::Correction(correction) = &mut self.usual {
            return correction.smooth_energy(&residual[velocities..], norm);
        }
        let [mut rows, mut flow] = [(); 2].map(|()| vec![0.0; residual.len()]);
        rows[velocities..]
            .iter_mut()
            .zip(&residual[velocities..])
            .for_each(|(row, given)| *row = given / norm);
        self.apply(discrete, &rows, &mut flow)?;
        Ok(inertia
            * discrete.fixed.volume
            * (discrete.fixed.rms_speed(&flow) * norm * self.row_scale().gain).powi(2))
    }
}
