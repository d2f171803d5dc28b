//! The loops over faces: on the boundary, and between cells.

mod boundary;
mod interior;

pub use boundary::BoundaryTerms;
pub use interior::{Face, Held, InteriorForm, InteriorTerms};
