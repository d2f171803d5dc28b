//! What an operator must be built with, for the forms that it is to apply.

use crate::element::{Element, ProjectionSpace};

/// By default, an operator serves forms that project onto polynomials on each patch.
#[derive(Clone, Copy, Default)]
pub struct Features {
    /// Whether dense tables must replace sum factorisation, whatever the element.
    pub needs_tables: bool,
    /// Second derivatives at the quadrature points. They need the tables.
    pub has_laplacians: bool,
    /// Whether quantities are projected onto the continuous functions of the whole domain.
    pub projects_globally: bool,
    /// For [filtered terms](super::Form::filtered).
    pub filter: Option<Interpolant>,
    pub interior_faces: Option<InteriorFaces>,
    /// Whether a rank cannot evaluate the forms on its ghost patches, and so must send matrix entries.
    pub needs_owned_data: bool,
}

/// What a filter subtracts from a function.
#[derive(Clone, Copy)]
pub enum Interpolant {
    /// Its interpolant on the undivided patch, without bubbles.
    Undivided,
    /// Its interpolant of one degree less.
    LowerDegree,
}

/// The faces that have terms with jumps.
#[derive(Clone, Copy)]
pub enum InteriorFaces {
    WithinPatches,
    All,
    /// Those on the boundary too, where the jump is from the prescribed value.
    WithBoundary,
}

impl Features {
    pub fn is_sum_factorized(self, element: Element) -> bool {
        !self.needs_tables
            && element.is_tensor()
            && (element.is_divided || element.projects_on_one_cell())
            && element.projection != Some(ProjectionSpace::UnmappedP)
    }
}
