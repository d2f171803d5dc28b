//! The layout of a batch's geometry.

use crate::{operator::form::Patch, simd::Lanes};

// Where things stand in a record.
/// `[axis][near or far cell]`
pub const INVERSE_WIDTHS: usize = 0;
pub const SPACING: usize = 6;
pub const SIZE: usize = 9;
/// `[axis][x, y or z]`
pub const AXES: usize = 10;
pub const INVERSE_VOLUME: usize = 19;
pub const DIAMETER: usize = 20;
pub const CELL_VOLUMES: usize = 21;
pub const RECORD: usize = 29;

pub struct BatchGeometry<'a, L> {
    pub record: &'a [L; RECORD],
    /// With sum factorisation a `projection_table` for each axis. Otherwise orthonormal modes, `[cell][point][mode]`.
    pub tables: &'a [L],
    /// `[mode][mode]`, and then the same for the quantities with fewer modes. Empty if they are orthogonal.
    pub gram_inverse: &'a [L],
    /// `[cell][point][inverse Jacobian by rows, then measure]`; empty if the patches are rectilinear.
    pub metrics: &'a [L],
    /// `[cell][point][axis]`: the Laplacians of the reference coordinates, if the operator has Laplacians.
    pub curvatures: &'a [L],
}

impl<L: Lanes> BatchGeometry<'_, L> {
    /// With the form's nodal `measures`.
    #[inline(always)]
    pub fn patch<const D: usize>(&self, measures: &[L]) -> Patch<L, D> {
        let record = self.record;
        let mut patch = Patch {
            spacing: [L::zero(); D],
            size: record[SIZE],
            axes: [[L::zero(); D]; D],
            diameter: record[DIAMETER],
            measures: [measures[0], measures[1], measures[2], measures[3]],
        };
        for axis in 0..D {
            patch.spacing[axis] = record[SPACING + axis];
            for direction in 0..D {
                patch.axes[axis][direction] = record[AXES + 3 * axis + direction];
            }
        }
        patch
    }
}
