//! A scalar that the flow carries, such as a temperature or a concentration.

use crate::{formula::Formula, space::Vector};

#[derive(Clone, Debug)]
pub struct Scalar {
    pub name: String,
    /// Where the user wrote it, for messages.
    pub origin: String,
    pub diffusivity: Formula,
    /// With none, it starts at its reference value.
    pub initial: Option<Formula>,
    pub source: Formula,
    /// The force on a unit mass, for each unit of the scalar.
    pub buoyancy: Vector,
    /// One for each tag of the boundary's faces.
    pub conditions: Vec<ScalarCondition>,
    pub turbulent_prandtl: f64,
    pub damps_overshoots: bool,
    /// Whether it is stepped in time, where its variance could grow. All of a problem's scalars are alike in that.
    pub is_transient: bool,
    /// A value amid its range, found when the problem first meets a mesh. The buoyancy of this value is then part of the
    /// problem's force, so that the hydrostatic pressure bears it.
    pub reference: f64,
}

#[derive(Clone, Debug)]
pub enum ScalarCondition {
    /// Nothing diffuses through the boundary.
    Insulated,
    Value(Formula),
    /// What diffuses into the fluid, for a unit of area and time.
    Flux(Formula),
    /// That flux is the coefficient times the ambient value less the scalar.
    Transfer {
        coefficient: Formula,
        ambient: Formula,
    },
}

impl ScalarCondition {
    pub fn is_value(&self) -> bool {
        matches!(self, Self::Value(_))
    }

    pub fn is_transfer(&self) -> bool {
        matches!(self, Self::Transfer { .. })
    }

    /// The value to which it draws the scalar.
    pub fn level(&self) -> Option<&Formula> {
        match self {
            Self::Value(level) | Self::Transfer { ambient: level, .. } => Some(level),
            Self::Insulated | Self::Flux(_) => None,
        }
    }

    pub fn formulas(&self) -> Vec<&Formula> {
        match self {
            Self::Insulated => Vec::new(),
            Self::Value(formula) | Self::Flux(formula) => vec![formula],
            Self::Transfer { coefficient, ambient } => vec![coefficient, ambient],
        }
    }
}

impl Scalar {
    pub fn is_buoyant(&self) -> bool {
        self.buoyancy != Vector::zeros()
    }

    /// The formulas that hold inside the domain, with no tag, and those on its boundary.
    pub fn formulas(&self) -> impl Iterator<Item = (&Formula, Option<u32>)> {
        let on_boundary = (0..).zip(&self.conditions).flat_map(|(tag, condition)| {
            condition.formulas().into_iter().map(move |formula| (formula, Some(tag)))
        });
        [(&self.diffusivity, None), (&self.source, None)].into_iter().chain(on_boundary)
    }
}
