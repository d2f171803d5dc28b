//! The work on one batch. Sum factorisation and dense tables are its two back ends.

mod batch;
mod dense;
mod diagonal;
mod filter;
mod nodal;
mod passes;
mod pointwise;
mod sum_factorization;

pub use dense::Tables;
pub use filter::Filter;
pub use passes::{integrate, mass_inverse, reduce};
