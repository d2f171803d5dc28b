//! The flow to be solved, apart from mesh and time.

use super::{
    condition::{Condition, Inlet},
    control::Control,
    scalar::Scalar,
    solver_settings::Preconditioner,
};
use crate::{
    Error, Result,
    element::Element,
    formula::Formula,
    mesh::{Point, describe_point},
    operator::FaceLabel,
    physics::{Constants, FaceKind, Stabilization, Subgrid, SubgridModel, TermSet, ViscousTerm, WeightRule},
    space::{FlowSpace, Matrix3, Vector},
    text::brief,
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug)]
pub struct Problem {
    pub model: Model,
    /// Its fields are the shear rate, and then the scalars.
    pub viscosity: Formula,
    /// The equations are divided by it, so only results are multiplied.
    pub density: f64,
    /// If the user chose it.
    pub viscous_term: Option<ViscousTerm>,
    /// One formula for each component, as in all vectors here.
    pub force: Vec<Formula>,
    /// The frame's angular velocity.
    pub rotation: Vector,
    /// The mean velocity along its own direction that a further, uniform force holds.
    pub bulk_velocity: Option<Vector>,
    pub initial: Vec<Formula>,
    /// One for each tag of the boundary's faces.
    pub conditions: Vec<Condition>,
    pub inlets: Vec<Inlet>,
    pub scalars: Vec<Scalar>,
    pub stabilization: Stabilization,
    pub rule: WeightRule,
    pub preconditioner: Preconditioner,
    pub control: Option<Control>,
    pub convection: ConvectionForm,
    pub constants: Constants,
    pub subgrid: Subgrid,
    /// The speed in the pressure's weight, if the user fixed it.
    pub reference_speed: Option<f64>,
}

impl Problem {
    /// Whether its steps can be split with this `element`, so that pressure correction and scalar multigrid serve.
    pub fn is_splittable(&self, element: Element, pressure_degree: usize) -> bool {
        let features = self.stabilization.features();
        let is_usual_simplex = element.reference().is_simplex()
            && element.is_divided
            && element.degree == pressure_degree
            && !features.needs_tables;
        (features.is_sum_factorized(element) || is_usual_simplex)
            && self.rule == WeightRule::Standard
            && matches!(self.preconditioner, Preconditioner::Automatic | Preconditioner::Multigrid)
    }

    /// Whether the velocity convects itself.
    pub fn is_nonlinear(&self) -> bool {
        matches!(self.model, Model::NavierStokes)
    }

    /// Whether the viscosity depends on the solution.
    pub fn has_law(&self) -> bool {
        self.viscosity.fields().next().is_some()
    }

    pub fn has_shear_law(&self) -> bool {
        self.viscosity.fields().any(|field| field == 0)
    }

    /// Whether the viscosity grows faster than the fourth root of the shear rate, at any rate.
    pub fn thickens(&self) -> bool {
        let at = |rate: f64| {
            let (fields, mut value): (Vec<f64>, _) = (
                [rate].into_iter().chain(self.scalars.iter().map(|scalar| scalar.reference)).collect(),
                [0.0],
            );
            self.viscosity.evaluate_with(&[[0.0; 3]], 0.0, &fields, &mut value);
            value[0]
        };
        self.has_shear_law()
            && (-30..30).map(|power| 2f64.powi(power)).any(|rate| at(2.0 * rate) > 2f64.powf(0.25) * at(rate))
    }

    pub fn has_viscosity_field(&self) -> bool {
        self.has_law() || self.viscosity.depends_on_place()
    }

    /// Whether the scalar of this `index` acts on the flow.
    pub fn is_active(&self, index: usize) -> bool {
        self.scalars[index].is_buoyant() || self.viscosity.fields().any(|field| field == 1 + index)
    }

    pub fn active_scalars(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.scalars.len()).filter(|&index| self.is_active(index))
    }

    pub fn has_buoyancy(&self) -> bool {
        self.scalars.iter().any(Scalar::is_buoyant)
    }

    /// Whether one linear solve gives the steady flow.
    pub fn is_linear(&self) -> bool {
        !(self.is_nonlinear() || self.has_law() || self.has_buoyancy())
    }

    pub fn scalar_names(&self) -> Vec<String> {
        self.scalars.iter().map(|scalar| scalar.name.clone()).collect()
    }

    /// Whether any scalar has heat transfer on the faces of a `tag`.
    pub fn has_transfer(&self, tag: u32) -> bool {
        self.scalars.iter().any(|scalar| scalar.conditions[tag as usize].is_transfer())
    }

    /// The convecting velocity of an Oseen problem. Others have none.
    pub fn given_convection(&self) -> &[Formula] {
        if let Model::Oseen { convection, .. } = &self.model { convection } else { &[] }
    }

    /// Whether a form gives the exact transpose of the Jacobian.
    pub fn has_adjoint_form(&self) -> bool {
        match self.is_nonlinear() {
            true => {
                self.stabilization == Stabilization::Streamline
                    && self.rule != WeightRule::BraackLube
                    && self.subgrid.model == SubgridModel::Lps
            }
            false => !self.stabilization.has_residual(),
        }
    }

    /// Whether the weights of the divergence or of the jumps dwarf the viscosity. No smoother copes with that.
    pub fn defeats_multigrid(&self, is_equal_order: bool) -> bool {
        matches!(self.stabilization, Stabilization::Nonconforming | Stabilization::LowRegularity)
            || self.rule == WeightRule::BraackLube && !is_equal_order
    }

    /// The set of terms whose compiled form serves.
    pub fn terms(&self) -> TermSet {
        TermSet::of(
            self.stabilization,
            self.subgrid.model != SubgridModel::Lps || self.has_stress() || self.rotation != Vector::zeros(),
        )
    }

    pub fn has_stress(&self) -> bool {
        self.viscous_term == Some(ViscousTerm::Stress) || self.has_law()
    }

    /// For each tag, the terms that its condition adds to the weak form on the mesh of this `space`.
    pub fn face_kinds(&self, space: &FlowSpace) -> Vec<Option<FaceKind>> {
        let is_flat = space.mesh().domain.shape.is_rectilinear();
        self.conditions.iter().map(|condition| condition.face_kind(is_flat)).collect()
    }

    /// [`Self::face_kinds`], for an operator.
    pub fn face_labels(&self, space: &FlowSpace) -> Vec<Option<FaceLabel>> {
        self.face_kinds(space).into_iter().map(|kind| kind.map(FaceKind::label)).collect()
    }

    /// For a tag and a normal, the projection onto the constrained components.
    pub fn held(&self) -> impl Fn(u32, Vector) -> Matrix3 {
        |tag, normal| {
            Matrix3::from_columns(
                &[0, 1, 2]
                    .map(|axis| self.conditions[tag as usize].constrained(normal, Vector::ith(axis, 1.0))),
            )
        }
    }

    /// The components of the force, and all tractions and pressures.
    pub fn loads(&self) -> impl Iterator<Item = &Formula> {
        self.force.iter().chain(self.conditions.iter().flat_map(Condition::loads))
    }
}

#[derive(Clone, Debug)]
pub enum Model {
    NavierStokes,
    Stokes,
    Oseen { convection: Vec<Formula>, reaction: f64 },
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

/// [`evaluate`], for a coefficient that may not be negative.
pub fn evaluate_coefficient(
    formula: &Formula,
    points: &[Point],
    dimension: usize,
    time: f64,
    values: &mut [f64],
) -> Result<()> {
    evaluate(formula, points, dimension, time, values)?;
    let Some(bad) = values.iter().position(|&value| value < 0.0) else { return Ok(()) };
    Err(Error::Input(format!(
        "{} is negative at {} and t = {}. Keep it at zero or above.",
        formula.origin,
        describe_point(points[bad], dimension),
        brief(time)
    )))
}
