//! Moves nodal values between the fields and the lanes of a batch.

mod batches;
mod gather;
mod lines;
mod selection;

pub use batches::Batches;
pub use gather::Restriction;
pub use selection::Selection;
