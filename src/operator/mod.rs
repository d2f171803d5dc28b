//! The loop over patches. It applies, measures, probes or assembles any form, a batch of patches at
//! a time, with one patch in each vector lane.

mod assembly;
mod faces;
mod geometry;
mod global_projection;
mod integrals;
mod kernel;
mod matrix_free;
mod restriction;
mod workspace;

#[cfg(test)]
pub use assembly::couplings;
pub use assembly::{Assembler, Masks, MassSolver};
pub use integrals::{Points, add_load, node_masses, node_volumes};
pub use matrix_free::{Known, Operator, PointData, is_tuned};
pub use restriction::Selection;
