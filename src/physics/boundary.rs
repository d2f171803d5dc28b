//! The terms on faces where the velocity is not prescribed.
//!
//! Without them, the natural condition of the weak form is nu dv/dn - p n = 0, or 2 nu S n - p n = 0 with the stress.

use super::{equations::Equations, terms::*};
use crate::operator::{FaceLabel, OnFace};
use nalgebra::{Matrix3, Vector3};

type Vector = Vector3<f64>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FaceKind {
    /// The natural condition holds as it stands.
    Open,
    /// nu dv/dn - p n = 0 where the fluid leaves. Where it comes back, it brings no energy in (Braack and Mucha, 2014).
    Outflow,
    /// An opening, which may be curved, where the pressure alone bears the load.
    Pressure,
    /// A wall without shear stress, which may be curved.
    Slip,
}

impl FaceKind {
    /// In the order of their declaration.
    const ALL: [Self; 4] = [Self::Open, Self::Outflow, Self::Pressure, Self::Slip];

    pub fn label(self) -> FaceLabel {
        FaceLabel(self as u8)
    }

    pub fn of(label: FaceLabel) -> Self {
        Self::ALL[usize::from(label.0)]
    }

    pub fn reads_gradient(self, equations: &Equations) -> bool {
        self == Self::Pressure || self == if equations.has_stress { Self::Outflow } else { Self::Slip }
    }

    /// The viscous part of the factor of the test velocity.
    pub fn viscous_flux(
        self,
        has_stress: bool,
        viscosity: f64,
        normal: Vector,
        surface_gradient: Matrix3<f64>,
    ) -> Vector {
        match (self, has_stress) {
            // Completes nu dv/dn to the shear stress nu (grad v + grad v^T) n.
            (Self::Slip, false) => surface_gradient.tr_mul(&normal) * viscosity,
            // A developed flow has a shear stress across an outlet, but no dv/dn.
            (Self::Outflow, true) => -transposed_traction(viscosity, normal, surface_gradient),
            // Takes off the viscous normal stress: n . dv/dn is minus the divergence along the face.
            (Self::Pressure, _) => {
                normal * (surface_gradient.trace() * viscosity * (1.0 + f64::from(has_stress)))
            }
            _ => Vector::zeros(),
        }
    }
}

/// The factor of the test velocity, for a set of `terms`. If the form `is_tangent`, the convecting velocity varies too.
pub fn boundary_terms(point: &OnFace, terms: u32, equations: &Equations, is_tangent: bool) -> Vector {
    let (kind, mut flux) = (FaceKind::of(point.label), Vector::zeros());
    if any(terms, VISCOUS) && kind.reads_gradient(equations) {
        let viscosity =
            point.tabulated.map(|[law, ..]| law).or(point.coefficient).unwrap_or(equations.viscosity);
        flux = kind.viscous_flux(equations.has_stress, viscosity, point.normal, point.surface_gradient);
    }
    // share (b . n) v, of which `skewness` is what integrating convection by parts left over.
    if any(terms, CONVECTION) && kind != FaceKind::Slip {
        let outward = point.base.dot(&point.normal);
        let share = equations.skewness - if kind == FaceKind::Outflow && outward < 0.0 { 0.5 } else { 0.0 };
        flux += (point.trial * outward
            + point.base * (f64::from(is_tangent) * point.trial.dot(&point.normal)))
            * share;
    }
    flux * equations.implicitness
}

/// The viscous traction that nu dv/dn lacks: nu (grad v)^T n. Since div v = 0, it follows from the
/// derivatives along the face, and is zero on a wall at rest.
pub fn transposed_traction(viscosity: f64, normal: Vector, surface_gradient: Matrix3<f64>) -> Vector {
    (surface_gradient.tr_mul(&normal) - normal * surface_gradient.trace()) * viscosity
}
