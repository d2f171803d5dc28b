//! What is known of a mesh before the element is chosen.

use crate::{
    Error, Result,
    case::{
        schema,
        text::{Key, Values},
    },
    mesh::gmsh,
    parallel::World,
    reference::Reference,
};
use std::path::{Path, PathBuf};

/// What is known of a mesh before the element, which decides what its patches are.
pub struct Outline {
    pub reference: Reference,
    /// Whether its cells are the children of a coarser mesh's, with no more refinement than the case asks for.
    pub is_halved: bool,
    pub file: Option<(gmsh::CoarseMesh, PathBuf)>,
}

/// Collective. Reads the mesh's file, if it has one.
pub fn outline(world: World, values: &Values, mesh: &mut schema::Mesh) -> Result<Outline> {
    let (source, is_refined) = (values.source, mesh.refine.is_some_and(|refine| refine > 0));
    match (&mesh.r#box, &mut mesh.file) {
        (Some(given), None) => {
            if !(2..=3).contains(&given.cells.len()) || given.cells.contains(&0) {
                return Err(source.error(&Key::of("mesh.box.cells"), "give 2 or 3 positive numbers of cells"));
            }
            Ok(Outline {
                reference: Reference { shape: given.shape, dimension: given.cells.len() },
                is_halved: is_refined || given.cells.iter().all(|count| count.is_multiple_of(2)),
                file: None,
            })
        }
        (None, Some(file)) => {
            let path = source.resolve(file);
            let coarse =
                world.on_root(|| gmsh::read(&path).map_err(|why| in_file(&path, &why)))?.broadcast(world)?;
            Ok(Outline { reference: coarse.reference(), is_halved: is_refined, file: Some((coarse, path)) })
        }
        _ => {
            Err(source.error(&Key::of("mesh"), "give either box = { cells = [...] } or file = \"NAME.msh\""))
        }
    }
}

pub fn in_file(path: &Path, why: &str) -> Error {
    Error::Input(format!("{}: {why}", path.display()))
}
