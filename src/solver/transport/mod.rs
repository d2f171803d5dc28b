//! The discrete equations of the scalars, and what solves them for a given flow.

mod assembled;
mod balance;
mod rows;
mod single;
mod system;
mod upwinding;

pub use assembled::{ScalarAssembler, ScalarInverse, ScalarSolver};
pub use rows::ScalarRows;
pub use single::SingleScalars;
pub use system::ScalarSystem;
