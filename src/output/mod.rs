//! The files of a run.

pub mod checkpoint;
mod claim;
mod disk;
mod files;
mod folder;
mod hdf;
mod history;
mod paraview;
pub mod plot;
mod tables;

pub use claim::{Claim, SoleTask};
pub use files::{Numbered, SeriesFiles, file_name, replace_file, unique_word};
pub use folder::{Folder, Start};
pub use history::History;
pub use paraview::{
    Field, PlaneCut, PointValues, Polygons, Precision, Series, control_arrays, flow_arrays, mesh_view,
    scalar_arrays, write_snapshot, write_statistics,
};
pub use tables::{Row, write_labelled, write_table};

use files::{partial, publish, remove_if_present};
