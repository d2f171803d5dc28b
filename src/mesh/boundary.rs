//! The names by which users know places in a mesh.

use super::Point;

/// "(x, y, z)", for messages.
pub fn describe_point(point: Point, dimension: usize) -> String {
    let coordinates: Vec<_> = point[..dimension].iter().map(|&value| crate::text::brief(value)).collect();
    format!("({})", coordinates.join(", "))
}

/// The name of the faces, or of the cells, that are in no group.
pub const UNGROUPED: &str = "default";

/// A named part of the boundary.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Boundary {
    pub name: String,
    /// Of a physical group.
    pub number: Option<u32>,
    /// The tags of its faces. A tag may belong to several boundaries.
    pub tags: Vec<u32>,
}

impl Boundary {
    pub fn has_number(&self, written: &str) -> bool {
        self.number.is_some_and(|number| written.parse() == Ok(number))
    }
}
