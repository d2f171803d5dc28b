//! Checkpoints: one HDF5 file with a row for each patch, in an order that no partition changes.
//! `docs/checkpoints.md` describes the layout.

mod blocks;
mod interpolate;
mod read;
mod seal;
mod surfaces;
mod write;

pub use read::{Checkpoint, Fault, Header, StartingFlow};
pub use write::write;

use crate::{
    element::{Element, Family, PatchBasis},
    space::{PatchPoints, Space},
};

/// Raise it when the layout changes, keep reading the older ones, and add a sample to `tests/checkpoints`.
pub const FORMAT_VERSION: u32 = 5;

/// Parallel HDF5 cannot write text of variable length.
type Text = hdf5::types::FixedAscii<32>;

fn family_name(family: Family) -> String {
    serde_json::from_value(serde_json::json!(family)).expect("a family is a bare name")
}

/// In a patch.
fn node_count(element: Element) -> usize {
    PatchBasis::new(element).nodes.len()
}

/// `[owned patch][node of the geometry][axis]`
fn geometry_rows(space: &Space) -> Vec<f64> {
    let basis = PatchBasis::new(space.geometry_element());
    let (mut finder, mut rows) = (PatchPoints::new(&basis), Vec::new());
    for patch in 0..space.level.owned {
        rows.extend(finder.of(space, patch).iter().flat_map(|point| &point[..space.dimension()]));
    }
    rows
}

/// Of a patch's row: its quadrature points, and the axes.
fn control_shape(space: &Space) -> [usize; 2] {
    [space.element.cell_count() * space.element.quadrature().points.len(), space.dimension()]
}

/// For each owned patch, its root in the whole mesh, its depth and its path.
fn address_rows(level: &crate::mesh::Level) -> Vec<u64> {
    let patches = level.owned_patches().iter().map(|&patch| level.tree.in_whole(patch));
    patches
        .flat_map(|patch| [patch.root.into(), patch.depth.into(), patch.path(level.mesh.domain.dimension())])
        .collect()
}
