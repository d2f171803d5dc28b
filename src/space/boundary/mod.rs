//! The boundary's faces, their normals, and the constraints on their nodes.

mod constraints;
mod faces;
mod normals;

pub use constraints::Constraints;
pub use faces::{Face, FacePoint, Faces, Vector};
