//! Files for ParaView: snapshots of the volume, of planes and of surfaces, their series in time, and the mesh.

mod arrays;
mod grid;
pub mod mesh_view;
mod plane;
mod polygons;
mod series;
mod snapshot;
pub(super) mod vtk;

pub use arrays::{Field, control_arrays, flow_arrays, scalar_arrays};
pub use grid::Precision;
pub use plane::PlaneCut;
pub use polygons::{PointValues, Polygons};
pub use series::Series;
pub use snapshot::{write_snapshot, write_statistics};
