//! Multigrid for one scalar field.

mod coarsest;
mod cycle;

pub use cycle::Multigrid;
