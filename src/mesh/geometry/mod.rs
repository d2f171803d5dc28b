//! Where the cells lie in space.

mod boxed;
mod distortion;
mod mapped;
mod shape;
mod surface;

pub use boxed::GradedBox;
pub use mapped::{Entity, Mapped, corners_of, entities};
pub use shape::Shape;
pub use surface::{Surface, SurfaceKind};
