//! The loops over faces: on the boundary, and between cells.

mod boundary;
mod interior;

pub use boundary::FaceTerms;
pub use interior::{Face, FaceForm, Held, Jumps};
