//! Case files: reading them, checking them, and turning them into a mesh, a problem and schedules.

mod build;
mod checked;
mod input;
mod json_schema;
mod scalar;
mod schema;
mod size;
mod tables;
mod templates;
mod text;

pub use checked::{Case, Initial};
pub use input::Input;
pub use json_schema::json_schema;
pub use size::Size;
pub use tables::{Adaptation, Averaging, LoweredWeight, Reports};
pub use templates::template;
pub use text::{changes, is_steady};
