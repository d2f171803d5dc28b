//! What all forms of a flow tell the operator, apart from their terms at a quadrature point.

use super::{
    boundary::FaceKind,
    equations::{Equations, Part},
    jumps::jump_terms,
    weights::{crossing_time, measure_speed},
};
use crate::operator::{Across, FaceLabel, Interface, NODAL_MEASURES, NodalPatch, Settings};

impl Settings for Equations {
    fn projects(&self) -> bool {
        !self.mode.is_unprojected
    }

    fn projection_weight(&self, spacing: f64) -> f64 {
        crossing_time(self, spacing)
    }

    fn takes_nodal_measures(&self) -> bool {
        self.takes_nodal_speed()
    }

    fn nodal_measures(&self, patch: NodalPatch, is_tangent: bool) -> [f64; NODAL_MEASURES] {
        measure_speed(self, patch, is_tangent && self.projects())
    }

    fn is_whole(&self) -> bool {
        self.mode.part == Part::Whole
    }

    fn is_transposed(&self) -> bool {
        self.mode.is_adjoint
    }

    fn reads_surface_gradient(&self, label: FaceLabel) -> bool {
        FaceKind::of(label).reads_gradient(self)
    }

    fn interior_flux(&self, face: &Interface, trial: &Across, base: &Across, is_tangent: bool) -> Across {
        jump_terms(face, self, trial, base, is_tangent)
    }
}
