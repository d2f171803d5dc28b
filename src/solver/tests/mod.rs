//! The solver's layers, from the bottom up, on a small channel.

pub mod channel;
mod precondition;
mod problem;
pub mod state;
mod steady;
mod system;
mod transient;
