//! Which cells there are, and how they meet.

mod cell;
mod forest;
pub mod simplex;
mod sites;
mod tree;

pub use cell::Cell;
pub use forest::{Forest, Side, face_key};
pub use sites::Site;
pub use tree::{Sides, Tree};
