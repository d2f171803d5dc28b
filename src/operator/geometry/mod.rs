//! The shape of each patch, and the functions that its quantities are projected onto.

mod builder;
mod metrics;
mod modes;
mod record;
mod storage;

pub use modes::Modes;
pub use record::{BatchGeometry, CELL_VOLUMES, INVERSE_VOLUME, INVERSE_WIDTHS};
pub use storage::{Expanded, Geometry};
