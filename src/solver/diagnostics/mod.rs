//! Budgets and derived fields. They read a flow, and change nothing that a solve depends on.

mod budget;
mod derived;

pub use budget::{Diagnostics, measure_budget};
