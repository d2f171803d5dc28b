//! The loop over patches. It applies, measures, probes or assembles any form, a batch of patches at
//! a time, with one patch in each vector lane.

mod assembly;
mod faces;
mod form;
mod geometry;
mod global_projection;
mod integrals;
mod kernel;
mod known;
mod matrix_free;
mod restriction;
mod tabulation;
mod workspace;

#[cfg(test)]
pub use assembly::couplings;
pub use assembly::{Assembler, Masks, MassSolver, PatchInverse, PatchMatrices};
pub use form::{
    Across, FACE_SLOTS, FaceLabel, Factors, Features, FirstPass, Form, Interface, InteriorFaces, Interpolant,
    MEANS, Measure, NODAL_MEASURES, NodalPatch, OnFace, Patch, Quantities, Samples, Settings, Shape, Strong,
    Unknowns, first_component, parts,
};
pub use integrals::{Points, add_load, node_masses, node_volumes};
pub use known::{Known, PointData, Tabulated};
pub use matrix_free::Operator;
pub use restriction::Selection;
pub use tabulation::PointTable;
