//! Multigrid for one scalar field.

mod coarsest;
mod cycle;
mod level;

pub use cycle::{FLAT, Multigrid};
