//! The preconditioner of a time step: pressure correction on the tuned path, and the steady solver's own off it.

use super::{
    Coupling, Discrete, Stopping, Tuning,
    coupled::Hierarchy,
    pressure_correction::PressureCorrection,
    rows::{Jacobian, RowScale},
};
use crate::{
    Result,
    petsc::LinearSystem,
    physics::Equations,
    timing::{self, Activity},
};

/// Up to this many node spacings a step, the matrices of a fluid at rest serve, and need no refreshing.
const SLOW: f64 = 4.0;

pub enum StepPreconditioner {
    Correction(Box<PressureCorrection>),
    Coupled(Box<Coupled>),
}

pub struct Coupled {
    hierarchy: Hierarchy,
    tuning: Option<Tuning>,
    /// Whether the hierarchy has the matrices of [`Self::at_rest`].
    is_at_rest: bool,
}

impl Coupled {
    fn at_rest(&self, discrete: &Discrete) -> Jacobian {
        let Tuning { mass, viscosity, reference_speed } =
            self.tuning.expect("the preconditioner is tuned first");
        Jacobian {
            equations: Equations { mass, viscosity, reference_speed, ..discrete.equations },
            newton: false,
            is_at_rest: true,
            is_transposed: false,
        }
    }
}

impl StepPreconditioner {
    /// Collective.
    pub fn new(discrete: &Discrete, coupling: Coupling, stopping: Stopping) -> Result<Self> {
        Ok(match discrete.problem.is_tuned(discrete.space.velocity.element) {
            true => Self::Correction(PressureCorrection::new(discrete, coupling, stopping).into()),
            false => Self::Coupled(
                Coupled { hierarchy: Hierarchy::new(discrete)?, tuning: None, is_at_rest: false }.into(),
            ),
        })
    }

    pub fn is_split(&self) -> bool {
        matches!(self, Self::Correction(correction) if correction.is_split)
    }

    pub fn row_scale(&self) -> &RowScale {
        match self {
            Self::Correction(correction) => &correction.row_scale,
            Self::Coupled(coupled) => &coupled.hierarchy.level.scale,
        }
    }

    /// A residual below `floor` is round-off.
    pub fn set_floor(&mut self, floor: f64) {
        if let Self::Correction(correction) = self {
            correction.stopping.1 = floor;
        }
    }

    /// Of a split step's momentum block and of its pressure, since they were last taken.
    pub fn take_iterations(&mut self) -> [usize; 2] {
        if let Self::Correction(correction) = self {
            std::mem::take(&mut correction.iterations)
        } else {
            [0; 2]
        }
    }

    /// Collective. What it builds depends on `tuning` alone, so a resumed run builds the same.
    pub fn tune(&mut self, discrete: &Discrete, tuning: Tuning) -> Result<()> {
        match self {
            Self::Correction(correction) => correction.tune(discrete, tuning)?,
            Self::Coupled(coupled) if coupled.tuning == Some(tuning) => {}
            Self::Coupled(coupled) => {
                (coupled.tuning, coupled.is_at_rest) = (Some(tuning), false);
                let at_rest = coupled.at_rest(discrete);
                coupled.hierarchy.level.rescale(discrete, at_rest);
            }
        }
        Ok(())
    }

    /// Collective. Takes a step's coefficients and convecting velocity.
    pub fn linearize(&mut self, discrete: &mut Discrete, jacobian: Jacobian) -> Result<()> {
        let coupled = match self {
            Self::Correction(correction) => return correction.linearize(discrete, jacobian.equations),
            Self::Coupled(coupled) => coupled,
        };
        let (_timer, at_rest) = (timing::start(Activity::Preconditioner), coupled.at_rest(discrete));
        let is_slow = !discrete
            .world()
            .any(discrete.passing_rates.iter().any(|&rate| rate > SLOW * jacobian.equations.mass));
        if !(std::mem::replace(&mut coupled.is_at_rest, is_slow) && is_slow) {
            coupled.hierarchy.levels(discrete).linearize(if is_slow { at_rest } else { jacobian })?;
        }
        coupled.hierarchy.level.jacobian = jacobian;
        Ok(())
    }

    /// Collective.
    pub fn apply(&mut self, discrete: &mut Discrete, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        match self {
            Self::Correction(sweep) => sweep.apply(discrete, residual, correction),
            Self::Coupled(coupled) => {
                let _timer = timing::start(Activity::Preconditioner);
                coupled.hierarchy.levels(discrete).precondition(residual, correction)
            }
        }
    }
}
