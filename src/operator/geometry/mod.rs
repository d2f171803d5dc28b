//! The shape of each patch, and the functions that its quantities are projected onto.

mod builder;
mod modes;
mod storage;

pub use modes::Modes;
pub use storage::{
    AXES, BatchGeometry, CELL_VOLUMES, DIAMETER, Geometry, INVERSE_VOLUME, INVERSE_WIDTHS, SIZE, SPACING,
};
