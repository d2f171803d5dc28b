//! Integrals of given functions, which need no form.

mod load;
mod points;

pub use load::{add_load, node_masses, node_volumes};
pub use points::Points;
