//! Checkpoints: one HDF5 file with a row for each patch, in an order that no partition changes.
//! `docs/checkpoints.md` describes the layout.

mod blocks;
mod interpolate;
mod read;
mod seal;
mod write;

pub use read::{Checkpoint, Fault};
pub use write::write;

use crate::{
    element::PatchElement,
    space::{PatchPoints, Space},
};

/// Raise it when the layout changes, keep reading the older ones, and add a sample to `tests/checkpoints`.
pub const FORMAT_VERSION: u32 = 1;

/// The element whose nodes give the shape of a patch.
fn geometry_element(space: &Space) -> PatchElement {
    PatchElement { degree: space.mesh().domain.shape.mapping_degree(space.element.degree), ..space.element }
}

/// `[owned patch][node of the geometry][axis]`
fn geometry_rows(space: &Space) -> Vec<f64> {
    let (finder, mut points, mut rows) = (PatchPoints::new(geometry_element(space)), Vec::new(), Vec::new());
    for &patch in space.level.owned_patches() {
        finder.of(space.mesh(), patch, &mut points);
        rows.extend(points.iter().flat_map(|point| &point[..space.dimension()]));
    }
    rows
}
