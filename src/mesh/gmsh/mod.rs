//! Meshes from Gmsh: formats 2.2 and 4.1, text and binary.
//!
//! Errors here are plain text that says what is wrong, where, and the cure. The caller adds the file's name.

mod assemble;
mod elements;
mod scanner;
mod sections;
#[cfg(test)]
mod tests;

pub use assemble::CoarseMesh;

use std::{io::Read, path::Path};

/// Some fifty million cells. Every rank holds the file's mesh; finer ones come from refinement.
const MAX_BYTES: u64 = 8 << 30;

pub fn read(path: &Path) -> Result<CoarseMesh, String> {
    let unreadable =
        |cause: std::io::Error| format!("cannot read it: {cause}. The path is relative to the case file.");
    let mut file = std::fs::File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    if !metadata.is_file() {
        return Err("it is not a regular file".into());
    }
    if metadata.len() > MAX_BYTES {
        return Err("it is larger than the limit of 8 GiB. Mesh more coarsely, and use mesh.refine.".into());
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(unreadable)?;
    parse(&bytes)
}

fn parse(bytes: &[u8]) -> Result<CoarseMesh, String> {
    let is_wide = bytes.iter().take(4).any(|&byte| byte == 0);
    let contents = match is_wide {
        true => sections::parse(crate::text::decode(bytes).as_bytes()),
        false => sections::parse(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)),
    };
    CoarseMesh::new(contents?)
}
