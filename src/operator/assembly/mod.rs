//! Forms as PETSc matrices.

mod assembler;
mod mass;
mod pattern;
mod placement;
mod probe;

pub use assembler::Assembler;
pub use mass::MassSolver;
#[cfg(test)]
pub use pattern::couplings;
pub use placement::Masks;
