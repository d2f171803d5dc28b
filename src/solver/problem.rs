//! The flow to be solved, apart from mesh and time.

use crate::{
    Error, Result,
    error::brief,
    formula::Formula,
    mesh::{Point, describe_point},
    physics::Constants,
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug)]
pub struct Problem {
    pub model: Model,
    pub viscosity: Formula,
    /// One formula for each component, as in all vectors here.
    pub force: Vec<Formula>,
    pub initial: Vec<Formula>,
    /// One for each of the domain's boundaries.
    pub conditions: Vec<Condition>,
    pub form: LpsForm,
    pub convection: ConvectionForm,
    pub constants: Constants,
    /// The speed in the pressure's weight, if the user fixed it.
    pub reference_speed: Option<f64>,
}

#[derive(Clone, Debug)]
pub enum Model {
    NavierStokes,
    Stokes,
    Oseen { convection: Vec<Formula>, reaction: f64 },
}

#[derive(Clone, Debug)]
pub enum Condition {
    Wall,
    Velocity(Vec<Formula>),
    /// The mesh has joined this boundary to its partner.
    Periodic,
}

impl Condition {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Wall => "wall",
            Self::Velocity(_) => "velocity",
            Self::Periodic => "periodic",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ConvectionForm {
    /// ((b . grad v, w) - (v, b . grad w)) / 2, which conserves energy.
    SkewSymmetric,
    /// (b . grad v, w), which is exact for a flow in the element's space, on any cell.
    Convective,
}

/// Which fluctuations of the velocity are penalised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LpsForm {
    /// Those of the streamline derivative and of the divergence.
    #[default]
    Streamline,
    /// Those of the whole gradient.
    Gradient,
}

/// Evaluates a user's formula, and refuses a value that is not a finite number. That is bad input
/// at the start, and a blow-up later.
pub fn evaluate(
    formula: &Formula,
    points: &[Point],
    dimension: usize,
    time: f64,
    values: &mut [f64],
) -> Result<()> {
    formula.evaluate(points, time, values);
    let Some(bad) = values.iter().position(|value| !value.is_finite()) else { return Ok(()) };
    let message = format!(
        "{} is {} at {} and t = {}. Make the formula finite there.",
        formula.origin,
        values[bad],
        describe_point(points[bad], dimension),
        brief(time)
    );
    Err(if time > 0.0 && formula.depends_on_time() { Error::Solver(message) } else { Error::Input(message) })
}
