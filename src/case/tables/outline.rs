//! What is known of a mesh before the element is chosen.

use crate::{
    Error, Result,
    case::{
        schema,
        text::{Key, Values},
    },
    mesh::file::{self, Choice, CoarseMesh},
    parallel::World,
    reference::Reference,
};
use std::path::{Path, PathBuf};

/// What is known of a mesh before the element, which decides what its patches are.
pub struct Outline {
    pub reference: Reference,
    /// Whether its cells are the children of a coarser mesh's, with no more refinement than the case asks for.
    pub is_halved: bool,
    /// Whether they are not, and are to be patches as they stand.
    pub stays_whole: bool,
    /// Only the first rank has it.
    pub file: Option<(CoarseMesh, PathBuf)>,
}

/// Collective. Reads the mesh's file, if it has one.
pub fn outline(world: World, values: &Values, case: &mut schema::File) -> Result<Outline> {
    let (source, mesh) = (values.source, &mut case.mesh);
    let is_refined = mesh.refine.is_some_and(|refine| refine > 0);
    match (&mesh.r#box, &mut mesh.file) {
        (Some(given), None) => {
            for (key, is_given) in
                [("mesh.scale", mesh.scale.is_some()), ("mesh.fluid", mesh.fluid.is_some())]
            {
                if is_given {
                    return Err(
                        source.error(&Key::of(key), "only a mesh file has this choice; remove this key")
                    );
                }
            }
            if !(2..=3).contains(&given.cells.len()) || given.cells.contains(&0) {
                return Err(source.error(&Key::of("mesh.box.cells"), "give 2 or 3 positive numbers of cells"));
            }
            let is_halved = is_refined || given.cells.iter().all(|count| count.is_multiple_of(2));
            Ok(Outline {
                reference: Reference { shape: given.shape, dimension: given.cells.len() },
                is_halved,
                stays_whole: !is_halved && mesh.refine.is_some(),
                file: None,
            })
        }
        (None, Some(name)) => {
            if mesh.fluid.as_ref().is_some_and(Vec::is_empty) {
                return Err(source
                    .error(&Key::of("mesh.fluid"), "name at least one group of cells, or remove this key"));
            }
            let scale = |scale| {
                values.bounded(&Key::of("mesh.scale"), scale, "from 1e-12 to 1e12", |own| {
                    (1e-12..=1e12).contains(&own)
                })
            };
            let fluid: Vec<String> = mesh.fluid.iter().flatten().map(|name| name.0.clone()).collect();
            let (path, choice) = (
                source.resolve(name),
                Choice { scale: mesh.scale.as_ref().map_or(Ok(1.0), scale)?, fluid: &fluid },
            );
            let coarse =
                world.on_root(|| file::read(&path, &choice).map(Some).map_err(|why| in_file(&path, &why)))?;
            let (reference, is_split) =
                world.broadcast_value(coarse.as_ref().map(|coarse| (coarse.reference(), coarse.is_split)));
            // The split has halved the cells already, but local refinement needs patches.
            let is_local =
                !mesh.refine_where.is_empty() || !mesh.refine_near.is_empty() || case.adapt.is_some();
            Ok(Outline {
                reference,
                is_halved: is_refined,
                stays_whole: mesh.refine.map_or(is_split && !is_local, |refine| refine == 0),
                file: coarse.map(|coarse| (coarse, path)),
            })
        }
        _ => {
            Err(source.error(&Key::of("mesh"), "give either box = { cells = [...] } or file = \"NAME.msh\""))
        }
    }
}

pub fn in_file(path: &Path, why: &str) -> Error {
    Error::Input(format!("{}: {why}", path.display()))
}
