//! Mesh files. Each format's reader fills the same `Contents`, which then become a `CoarseMesh`.
//!
//! Errors here are plain text that says what is wrong, where, and the cure. The caller adds the file's name.

mod assemble;
mod bytes;
mod contents;
mod foreign;
mod formats;
mod groups;
mod interpolation;
mod kind;
mod polyhedra;
mod scanner;
mod split;
#[cfg(test)]
mod tests;

pub use assemble::{Choice, CoarseMesh};

use contents::Contents;
use formats::{exodus, foam, gmsh, su2, unv};
use std::path::Path;

pub fn read(path: &Path, choice: &Choice) -> Result<CoarseMesh, String> {
    let contents = match foam::find(path)? {
        Some(folder) => {
            let mut contents = foam::parse(&|name| foam::load(&folder, name))?;
            contents.notes.warnings.extend(foam::newer_mesh(path));
            contents
        }
        None => parse(bytes::load(path)?)?,
    };
    CoarseMesh::new(contents, choice)
}

/// The format is known by the contents.
fn parse(bytes: Vec<u8>) -> Result<Contents, String> {
    if let Some(refusal) = foreign::refusal(&bytes) {
        return Err(refusal);
    }
    if bytes.starts_with(b"CDF") || foreign::is_hdf5(&bytes) {
        return exodus::parse(bytes);
    }
    match &*bytes::narrowed(&bytes) {
        text if text.trim_ascii().is_empty() => Err("it is empty. Write the mesh again.".into()),
        text if gmsh::is_one(text) => gmsh::parse(text),
        text if su2::is_one(text) => su2::parse(text),
        text if unv::is_one(text) => unv::parse(text),
        _ => Err("it is not a mesh of Gmsh, Exodus II, UNV or SU2, nor the folder of an OpenFOAM mesh. \
            From a Gmsh script, make one with `gmsh -3 -format msh41 FILE.geo`, or with -2 in 2D."
            .into()),
    }
}
