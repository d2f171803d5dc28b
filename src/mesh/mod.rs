//! A coarse mesh of quadrilaterals, hexahedra, triangles or tetrahedra, its refinements, and each rank's share of them.
//!
//! The first rank builds the whole coarse mesh, and the addresses of the patches if they are refined locally. Once that is
//! partitioned, each rank holds only its own part. Finer cells are computed from their [`Cell`] address where they are needed.

mod boundary;
mod curving;
mod distributed;
mod domain;
pub mod file;
mod geometry;
mod level;
mod notes;
mod partition;
mod periodic;
mod quality;
mod refinement;
mod regions;
mod selection;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod topology;
mod unstructured;

pub use boundary::{Boundary, UNGROUPED, describe_point};
pub use distributed::Mesh;
pub use domain::Domain;
pub use geometry::{GradedBox, SurfaceKind};
pub use level::Level;
pub use notes::{FileNotes, LOST_GROUPS, listed};
pub use partition::{Load, Partition};
pub use quality::{Quality, Worst};
pub use selection::Unfit;
pub use topology::{Cell, Forest, Side, Site, Tree};

pub use crate::reference::{Point, blend};
