//! Forms as PETSc matrices, or as a dense matrix on each patch.

mod assembler;
mod mass;
mod patch_matrices;
mod pattern;
mod placement;
mod probe;

pub use assembler::Assembler;
pub use mass::MassSolver;
pub use patch_matrices::{PatchInverse, PatchMatrices};
#[cfg(test)]
pub use pattern::couplings;
pub use placement::Masks;
