//! Chooses the file that a slice is taken from, and draws it.

use super::{
    cut::Cut,
    of_checkpoint,
    of_snapshot::Snapshot,
    section::Section,
    slice,
    view::{Quantity, View},
};
use crate::{
    Error, Result,
    output::{Folder, checkpoint::Checkpoint},
    parallel::World,
};
use std::path::{Path, PathBuf};

/// Collective. The newest checkpoint, if it is sound, and the last snapshot is older or lacks what the `view` needs.
pub fn better_checkpoint(world: World, folder: &Folder, view: &View) -> Result<Option<PathBuf>> {
    let step = world.share(|| {
        let serves = |&step: &u64| {
            Snapshot::open(&folder.fields().path(step)).map_or(true, |snapshot| snapshot.serves(view))
        };
        let of_snapshot = folder.fields().steps().pop().filter(serves);
        let has_quantity = !view.is_mean && !matches!(view.quantity, Quantity::Control | Quantity::Adjoint);
        Ok(folder.checkpoints().steps().pop().filter(|&step| has_quantity && Some(step) > of_snapshot))
    })?;
    let path = step.map(|step| folder.checkpoints().path(step));
    Ok(path.filter(|path| {
        Checkpoint::open(world, path).is_ok_and(|opened| {
            opened
                .is_ok_and(|own| view.quantity != Quantity::Scalar || own.header.scalars.contains(&view.name))
        })
    }))
}

fn cut_snapshot(path: &Path, view: &View) -> hdf5::Result<Option<Cut>> {
    let snapshot = Snapshot::open(path)?;
    snapshot.serves(view).then(|| snapshot.cut(view)).transpose()
}

/// Named pictures: none, if the run has written no flow yet.
pub fn slices(folder: &Folder, checkpoint: Option<PathBuf>, view: &View) -> Result<Vec<(String, Vec<u8>)>> {
    // A run that is still going may have replaced it since.
    let newest = || folder.checkpoints().steps().pop().map(|step| folder.checkpoints().path(step));
    let open = |path: PathBuf| Some((hdf5::File::open(&path).ok()?, path));
    let checkpoint = checkpoint.and_then(|path| open(path).or_else(|| open(newest()?)));
    let (path, cut) = match (checkpoint, folder.fields().steps().pop()) {
        _ if view.is_mean && !folder.statistics().exists() => {
            return Err(Error::Input(format!(
                "{} holds no time averages. They need a [statistics] table, and are written with each checkpoint after its start.",
                folder.path.display()
            )));
        }
        _ if view.is_mean => (folder.statistics(), cut_snapshot(&folder.statistics(), view)),
        (Some((file, path)), _) => (path, of_checkpoint::cut(&file, view).map(Some)),
        (None, Some(step)) => (folder.fields().path(step), cut_snapshot(&folder.fields().path(step), view)),
        (None, None) => return Ok(Vec::new()),
    };
    let refuse = |why: &str| Error::Input(why.replace("FILE", &path.display().to_string()));
    let cut = cut
        .map_err(|cause| refuse(&format!("cannot read FILE: {cause}. Remove it to slice the one before.")))?;
    let cut = cut.ok_or_else(|| match view.quantity {
        Quantity::Control | Quantity::Adjoint if !view.has_streamlines => refuse(
            "FILE has no control or adjoint; only a case with [control] gives them. Choose another --field.",
        ),
        _ => refuse("FILE lacks that field, or the velocity for streamlines. See output.fields, and choose another --field."),
    })?;
    let windows = match (&view.zoom, cut.close_up()) {
        (Some(zoom), _) => {
            if zoom.0[cut.plane.axis].is_some() {
                return Err(refuse(
                    "--zoom names the axis across the slice. Give only the two within it, or choose another --slice.",
                ));
            }
            vec![(
                "slice",
                [0, 1]
                    .map(|side| zoom.0[cut.plane.sides()[side]].clone().unwrap_or(cut.whole()[side].clone())),
            )]
        }
        (None, Some(near)) => vec![("slice", near), ("slice-whole", cut.whole())],
        (None, None) => vec![("slice", cut.whole())],
    };
    let draw = |(name, window): (&str, _)| {
        let section = Section::new(&cut, view, window);
        if section.samples.iter().all(Option::is_none) {
            return Err(refuse("the slice misses the mesh of FILE. Choose another --slice or --zoom."));
        }
        Ok((name.to_owned(), slice::draw(&cut, &section, view)?))
    };
    windows.into_iter().map(draw).collect()
}
