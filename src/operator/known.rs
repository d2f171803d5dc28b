//! The fields that a form takes besides its argument.

use super::form::{FACE_SLOTS, FirstPass, TABLE_SLOTS};
use crate::{parallel::Ghosted, space::Vector};

/// Their ghosts must be up to date. All but the potential are on the nodes of the first field.
#[derive(Clone, Copy, Default)]
pub struct Known<'a, T> {
    /// The vector field that convects the argument, or that the form is linearised about. With none, it is the argument.
    pub base: Option<&'a Ghosted<T>>,
    /// A scalar that varies in space, such as a diffusivity.
    pub coefficient: Option<&'a Ghosted<T>>,
    /// A field f of the first field's shape, for which (f, w) is added.
    pub source: Option<&'a Ghosted<T>>,
    /// On the nodes of the last field. Its gradient joins [the strong source](super::form::Strong::source).
    pub potential: Option<&'a Ghosted<T>>,
    /// With them a linear form becomes affine.
    pub data: Option<&'a PointData>,
    pub tabulated: Tabulated<'a, T>,
}

/// Coefficients that are not in the element's space, at the quadrature points. The form gives each slot its meaning.
#[derive(Clone, Copy, Default)]
pub struct Tabulated<'a, T> {
    /// Each is a [`super::PointTable`] of the operator's, or empty.
    pub in_cells: [&'a [T]; TABLE_SLOTS],
    /// At each point of [`super::Operator::boundary_faces`], unless it is empty.
    pub on_faces: &'a [[f64; FACE_SLOTS]],
}

impl<T> Known<'_, T> {
    /// Without a base field that the form has no use for.
    pub(super) fn read_by<P: FirstPass>(self) -> Self {
        Self { base: self.base.filter(|_| P::BASE != 0), ..self }
    }
}

/// Given values at quadrature points.
#[derive(Clone, Default)]
pub struct PointData {
    /// `[owned patch][cell][quadrature point]`. It is empty unless a strong form reads it.
    pub load: Vec<Vector>,
    /// The prescribed value at each of [`super::Operator::boundary_points`].
    pub boundary: Vec<Vector>,
}
