//! A preconditioner for velocity and pressure together: a V-cycle, or a factorisation.
//!
//! Each level is the same problem on the next coarser space, matrix-free. GMRES smooths it,
//! preconditioned by an incomplete factorisation of a simpler matrix.

mod cycle;
mod hierarchy;
mod level;
mod lift;
mod segregated;
mod smoother;
mod transfer;

pub use cycle::Levels;
pub use hierarchy::Hierarchy;
pub use transfer::FlowTransfer;
