//! The choices that a form makes at run time, and its terms that are not taken on vector lanes.

use super::{
    faces::{Across, FaceLabel, Interface},
    patch::{NODAL_MEASURES, NodalPatch},
};

/// All forms with the same coefficients share one implementation. That of `()` keeps the defaults.
pub trait Settings {
    /// If not, all projections and filters count as zero, and the stencil is that of one cell.
    fn projects(&self) -> bool {
        true
    }

    /// The weight of a patch with this node `spacing` in a global projection.
    fn projection_weight(&self, _spacing: f64) -> f64 {
        1.0
    }

    fn takes_nodal_measures(&self) -> bool {
        false
    }

    /// Numbers that the form's weights depend on. They may hold derivatives along the argument, if it `is_tangent`.
    fn nodal_measures(&self, _patch: NodalPatch, _is_tangent: bool) -> [f64; NODAL_MEASURES] {
        Default::default()
    }

    /// If not, only the flux in the cells counts, without the known source and the terms on the boundary.
    fn is_whole(&self) -> bool {
        true
    }

    /// Whether trial and test functions swap their roles in the terms on the boundary.
    fn is_transposed(&self) -> bool {
        false
    }

    fn reads_surface_gradient(&self, _label: FaceLabel) -> bool {
        false
    }

    /// The terms between cells for a `trial` field; or, if the form `is_tangent`, their derivative at `base` along it.
    fn interior_flux(&self, _face: &Interface, _trial: &Across, _base: &Across, _is_tangent: bool) -> Across {
        Across::default()
    }
}

impl Settings for () {}
