//! The terms on faces where the velocity is not prescribed.
//!
//! Without them, the natural condition of the weak form is nu dv/dn - p n = 0.

use super::{Equations, terms::*};
use nalgebra::{Matrix3, Vector3};

type Vector = Vector3<f64>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FaceKind {
    /// The natural condition holds as it stands.
    Open,
    /// As `Open` where the fluid leaves. Where it comes back, it brings no energy in (Braack and Mucha, 2014).
    Outflow,
    /// A wall without shear stress, which may be curved.
    Slip,
}

/// The fields at a point of a face.
pub struct OnFace {
    pub kind: FaceKind,
    pub normal: Vector,
    pub trial: Vector,
    pub base: Vector,
    /// Of the trial velocity, `[component, direction]`; only on a slip wall.
    pub surface_gradient: Matrix3<f64>,
    pub viscosity: Option<f64>,
}

impl OnFace {
    /// The factor of the test velocity. If the form `is_tangent`, the convecting velocity varies too.
    pub(super) fn flux(&self, terms: u32, equations: &Equations, is_tangent: bool) -> Vector {
        let flux = match self.kind {
            // Completes nu dv/dn to the shear stress nu (grad v + grad v^T) n.
            FaceKind::Slip if any(terms, VISCOUS) => {
                self.surface_gradient.tr_mul(&self.normal) * self.viscosity.unwrap_or(equations.viscosity)
            }
            // share (b . n) v, of which `skewness` is what integrating convection by parts left over.
            FaceKind::Open | FaceKind::Outflow if any(terms, CONVECTION) => {
                let outward = self.base.dot(&self.normal);
                let share = equations.skewness
                    - if self.kind == FaceKind::Outflow && outward < 0.0 { 0.5 } else { 0.0 };
                (self.trial * outward + self.base * (f64::from(is_tangent) * self.trial.dot(&self.normal)))
                    * share
            }
            _ => Vector::zeros(),
        };
        flux * equations.implicitness
    }
}

/// The viscous traction that nu dv/dn lacks: nu (grad v)^T n. Since div v = 0, it follows from the
/// derivatives along the face, and is zero on a wall at rest.
pub fn transposed_traction(viscosity: f64, normal: Vector, surface_gradient: Matrix3<f64>) -> Vector {
    (surface_gradient.tr_mul(&normal) - normal * surface_gradient.trace()) * viscosity
}
