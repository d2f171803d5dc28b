//! The work on one batch. Sum factorisation and dense tables are its two back ends.

mod batch;
mod dense;
mod diagonal;
mod filter;
mod nodal;
mod passes;
mod patch_kernel;
mod pointwise;
mod sum_factorization;

pub use filter::Filter;
pub use nodal::NodalMeasures;
pub use patch_kernel::PatchKernel;
