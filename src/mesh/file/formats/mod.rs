//! A reader for each format.

pub mod exodus;
pub mod foam;
mod foam_lists;
pub mod gmsh;
mod gmsh_types;
pub mod su2;
pub mod unv;
