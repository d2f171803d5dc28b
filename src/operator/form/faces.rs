//! What a form is told at a point of a face. A scalar first field stands as the first component of a vector.

use crate::space::{Matrix3, Vector};

/// Tells a form which of its terms belong on a boundary. The operator only passes it on.
#[derive(Clone, Copy, PartialEq)]
pub struct FaceLabel(pub u8);

/// How many [numbers](crate::operator::Tabulated) a form may be given at a point of the boundary.
pub const FACE_SLOTS: usize = 3;

/// The fields at a point of the boundary.
pub struct OnFace {
    pub label: FaceLabel,
    pub normal: Vector,
    pub trial: Vector,
    pub base: Vector,
    /// Of the trial field, `[component, direction]`, if the form [reads it](super::Settings::reads_surface_gradient).
    pub surface_gradient: Matrix3,
    /// The same of the base field, where numbers are tabulated.
    pub base_surface_gradient: Matrix3,
    pub coefficient: Option<f64>,
    pub tabulated: Option<[f64; FACE_SLOTS]>,
}

/// A vector field and a scalar one at a point between two cells. As a *flux*, it holds the factors of the test functions.
#[derive(Clone, Copy, Default)]
pub struct Across<V = Vector, S = f64> {
    /// The vector on the side that the normal leaves, less that on the other.
    pub jump: V,
    /// The mean of the two. Beyond the boundary the vector counts as zero.
    pub mean: V,
    /// The jumps of the normal derivatives, of the vector and of the scalar.
    pub derivative_jump: V,
    pub scalar_derivative_jump: S,
}

/// The geometry at a point between two cells.
#[derive(Clone, Copy)]
pub struct Interface {
    pub normal: Vector,
    pub diameter: f64,
    /// The distance between nodes, along the normal.
    pub spacing: f64,
    /// On the boundary: the projection onto the components that are prescribed.
    pub held: Option<Matrix3>,
}
