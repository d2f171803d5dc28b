//! The flow to be solved, apart from mesh and time.

use crate::{
    Error, Result,
    element::Element,
    formula::Formula,
    mesh::{Point, describe_point},
    physics::{Constants, FaceKind, Stabilization, Subgrid, WeightRule},
    space::{Matrix3, Vector},
    text::brief,
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug)]
pub struct Problem {
    pub model: Model,
    pub viscosity: Formula,
    /// One formula for each component, as in all vectors here.
    pub force: Vec<Formula>,
    /// The mean velocity along its own direction that a further, uniform force holds.
    pub bulk_velocity: Option<Vector>,
    pub initial: Vec<Formula>,
    /// One for each tag of the boundary's faces.
    pub conditions: Vec<Condition>,
    pub stabilization: Stabilization,
    pub rule: WeightRule,
    pub preconditioner: Preconditioner,
    pub control: Option<super::Control>,
    pub convection: ConvectionForm,
    pub constants: Constants,
    pub subgrid: Subgrid,
    /// The speed in the pressure's weight, if the user fixed it.
    pub reference_speed: Option<f64>,
}

impl Problem {
    /// Whether pressure correction and matrix-free multigrid serve, with this `element`.
    pub fn is_tuned(&self, element: Element) -> bool {
        crate::operator::is_tuned(element, self.stabilization)
            && self.rule == WeightRule::Standard
            && matches!(self.preconditioner, Preconditioner::Automatic | Preconditioner::Multigrid)
    }

    /// For a tag and a normal, the projection onto the constrained components.
    pub(super) fn held(&self) -> impl Fn(u32, Vector) -> Matrix3 {
        |tag, normal| {
            Matrix3::from_columns(
                &[0, 1, 2]
                    .map(|axis| self.conditions[tag as usize].constrained(normal, Vector::ith(axis, 1.0))),
            )
        }
    }

    /// The components of the force and of all tractions.
    pub fn loads(&self) -> impl Iterator<Item = &Formula> {
        let tractions = self.conditions.iter().flat_map(|condition| match condition {
            Condition::Traction(traction) => &traction[..],
            _ => &[],
        });
        self.force.iter().chain(tractions)
    }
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
    Slip,
    Outflow,
    /// nu dv/dn - p n
    Traction(Vec<Formula>),
    /// A component without a formula is free.
    Velocity(Vec<Option<Formula>>),
    /// The mesh has joined this boundary to its partner.
    Periodic,
}

impl Condition {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Wall => "wall",
            Self::Slip => "slip",
            Self::Outflow => "outflow",
            Self::Traction(_) => "traction",
            Self::Velocity(_) => "velocity",
            Self::Periodic => "periodic",
        }
    }

    /// The value of a component, if it is prescribed.
    pub fn velocity(&self, component: usize) -> Option<Formula> {
        match self {
            Self::Wall => Some(Formula::constant(0.0)),
            Self::Velocity(formulas) => formulas[component].clone(),
            _ => None,
        }
    }

    /// Whether it prescribes the whole velocity.
    pub fn is_fixed(&self) -> bool {
        matches!(self, Self::Wall | Self::Velocity(_)) && !self.is_open()
    }

    /// Whether some component takes a natural condition, other than by slipping.
    pub fn is_open(&self) -> bool {
        match self {
            Self::Outflow | Self::Traction(_) => true,
            Self::Velocity(formulas) => formulas.iter().any(Option::is_none),
            Self::Wall | Self::Slip | Self::Periodic => false,
        }
    }

    /// The part of `vector` along which the velocity is constrained, on a face with this `normal`.
    pub fn constrained(&self, normal: Vector, vector: Vector) -> Vector {
        match self {
            Self::Wall => vector,
            Self::Slip => normal * normal.dot(&vector),
            Self::Velocity(formulas) => {
                Vector::from_fn(
                    |axis, _| if matches!(formulas.get(axis), Some(Some(_))) { vector[axis] } else { 0.0 },
                )
            }
            Self::Outflow | Self::Traction(_) | Self::Periodic => Vector::zeros(),
        }
    }

    /// The terms that it adds to the weak form. Slip adds none if the mesh `is_flat`.
    pub fn face_kind(&self, is_flat: bool) -> Option<FaceKind> {
        match self {
            Self::Slip => (!is_flat).then_some(FaceKind::Slip),
            Self::Outflow => Some(FaceKind::Outflow),
            _ => self.is_open().then_some(FaceKind::Open),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ConvectionForm {
    /// ((b . grad v, w) - (v, b . grad w)) / 2, which conserves energy.
    SkewSymmetric,
    /// (b . grad v, w), which is exact for a flow in the element's space, on any cell.
    Convective,
}

impl ConvectionForm {
    /// The share that is integrated by parts.
    pub fn skewness(self) -> f64 {
        if self == Self::SkewSymmetric { 0.5 } else { 0.0 }
    }
}

/// Of the solves for velocity and pressure together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Preconditioner {
    #[default]
    Automatic,
    Multigrid,
    /// A factorisation of the whole matrix.
    Direct,
    /// One of the matrix with nothing projected, which has Galerkin's stencil (Braack and Lube, 2009, Remark 3.1).
    Compact,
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
