//! What a form is told about a whole patch.

use crate::space::{Matrix3, Space, Vector};

/// How many numbers a form may derive from the nodal values of each patch.
pub const NODAL_MEASURES: usize = 4;

/// The size and orientation of a patch.
#[derive(Clone, Copy)]
pub struct Patch<L, const D: usize> {
    /// The mean distance between nodes along each of the patch's axes.
    pub spacing: [L; D],
    /// Their geometric mean.
    pub size: L,
    /// A unit vector along each axis.
    pub axes: [[L; D]; D],
    pub diameter: L,
    /// The result of [`super::Settings::nodal_measures`], if the form takes any.
    pub measures: [L; NODAL_MEASURES],
}

/// The inputs and the results of the last costly computation on a patch.
pub type Memo = Option<([f64; 4], [f64; 4])>;

/// The vectors at the nodes of one patch.
pub struct NodalPatch<'a> {
    pub base: &'a [Vector],
    /// The argument's first field.
    pub argument: &'a [Vector],
    /// The mean of the known coefficient, if there is one.
    pub coefficient: Option<f64>,
    pub space: &'a Space,
    pub patch: usize,
    pub memo: &'a mut Memo,
}

impl NodalPatch<'_> {
    /// The edges from the first corner of a simplex, as columns. A triangle's third one is the z axis.
    pub fn simplex_edges(&self) -> Matrix3 {
        let mut corners = Vec::new();
        self.space.patch_corners(self.patch, &mut corners);
        let edge = |axis: usize| {
            corners.get(axis + 1).map_or(Vector::z(), |&far| Vector::from(far) - Vector::from(corners[0]))
        };
        Matrix3::from_columns(&[0, 1, 2].map(edge))
    }

    /// Calls `compute` unless the `inputs` are those of the last call. A Krylov solve repeats them again and again.
    pub fn remembered(&mut self, inputs: [f64; 4], compute: impl FnOnce(&Self) -> [f64; 4]) -> [f64; 4] {
        match *self.memo {
            Some((known, results)) if known == inputs => results,
            _ => {
                let results = compute(self);
                self.memo.insert((inputs, results)).1
            }
        }
    }
}
