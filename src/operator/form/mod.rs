//! What the operator asks of a form. A form declares its fields, and gives its terms at one quadrature point. The
//! operator knows nothing else about it.

mod faces;
mod features;
pub mod parts;
mod patch;
mod pointwise;
mod settings;
mod unknowns;

pub use faces::{Across, FACE_SLOTS, FaceLabel, Interface, OnFace};
pub use features::{Features, InteriorFaces, Interpolant};
pub use patch::{Memo, NODAL_MEASURES, NodalPatch, Patch};
pub use pointwise::{FieldsOf, FirstPass, Form, MEANS, Measure, PointOf, Quantities};
pub use settings::Settings;
pub use unknowns::{Factors, LonePoint, Samples, Shape, Strong, TABLE_SLOTS, Unknowns, first_component};
