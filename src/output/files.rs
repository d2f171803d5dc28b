//! Files that are either whole or absent, and series of them by step.

use crate::{Result, error::Writing};
use std::{
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
    time::SystemTime,
};

/// What follows the name of a file while it is being written.
const PARTIAL: &str = ".partial";

/// The name of a file while one process writes it.
pub fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(PARTIAL);
    name.into()
}

/// A word that no other call, here or in another process, gives.
pub fn unique_word() -> String {
    let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    format!("{:x}-{:x}", std::process::id(), now.as_nanos())
}

/// The name of a file while several hosts write it. A name that was used before may still stand for the old file in a host's cache.
pub fn shared_partial(path: &Path, word: &str) -> PathBuf {
    let mut name = partial(path).into_os_string();
    name.push(format!("-{word}"));
    name.into()
}

/// Whether this is what may follow [`PARTIAL`]: a [`unique_word`], and the ending of one of Open MPI's own files.
fn is_our_ending(ending: &str) -> bool {
    let (word, of_mpi) = ending.split_once('.').map_or((ending, None), |(word, rest)| (word, Some(rest)));
    let is_word = word.len() > 16 && word.chars().all(|next| next == '-' || next.is_ascii_hexdigit());
    (word.is_empty() || is_word)
        && of_mpi.is_none_or(|rest| rest.starts_with("data.") || rest.starts_with("metadata."))
}

/// Removes what was left half written in a `folder`, of the files whose names are ours.
fn remove_partials(folder: &Path, is_ours: impl Fn(&str) -> bool) -> Result<()> {
    let is_left = |entry: &fs::DirEntry| {
        entry
            .file_name()
            .to_string_lossy()
            .rsplit_once(PARTIAL)
            .is_some_and(|(name, ending)| is_ours(name) && is_our_ending(ending))
    };
    let left = fs::read_dir(folder).into_iter().flatten().flatten().filter(is_left);
    left.map(|entry| entry.path()).try_for_each(|path| fs::remove_file(&path).writing(&path))
}

/// Removes a file, and any that were to replace it.
pub fn remove_with_partials(file: &Path) -> Result<()> {
    remove_if_present(file)?;
    file.parent()
        .map_or(Ok(()), |folder| remove_partials(folder, |name| file.file_name() == Some(name.as_ref())))
}

/// Gives a finished and flushed `temporary` file its name, so that it is either whole or absent.
pub fn publish(temporary: &Path, path: &Path) -> Result<()> {
    fs::rename(temporary, path).writing(path)?;
    // Not every file system can flush a folder, and the file itself is safe either way.
    let _ = path.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
    Ok(())
}

/// Replaces a file in one piece.
pub fn replace_file(path: &Path, contents: &[u8]) -> Result<()> {
    let written = File::create(partial(path))
        .and_then(|mut file| file.write_all(contents).and_then(|()| file.sync_data()));
    written.inspect_err(|_| drop(fs::remove_file(partial(path)))).writing(path)?;
    publish(&partial(path), path)
}

pub fn remove_if_present(file: &Path) -> Result<()> {
    if file.exists() { fs::remove_file(file).writing(file) } else { Ok(()) }
}

/// The files `step-00000500.EXTENSION` of a folder.
#[derive(Clone)]
pub struct Numbered {
    pub(super) folder: PathBuf,
    pub(super) extension: &'static str,
}

impl Numbered {
    pub fn path(&self, step: u64) -> PathBuf {
        self.folder.join(format!("step-{step:08}.{}", self.extension))
    }

    fn step_of(&self, name: &str) -> Option<u64> {
        let step = name.strip_prefix("step-")?.split_once('.')?.0.parse().ok()?;
        self.path(step).ends_with(name).then_some(step)
    }

    /// The steps that have a file, in ascending order.
    pub fn steps(&self) -> Vec<u64> {
        let step_of = |entry: fs::DirEntry| self.step_of(entry.file_name().to_str()?);
        let mut steps: Vec<u64> =
            fs::read_dir(&self.folder).into_iter().flatten().flatten().filter_map(step_of).collect();
        steps.sort_unstable();
        steps
    }

    /// Removes the files of the steps that are `unwanted`, and any that were left half written.
    pub fn remove(&self, unwanted: impl Fn(u64) -> bool) -> Result<()> {
        let mut whole = self.steps().into_iter().filter(|&step| unwanted(step)).map(|step| self.path(step));
        whole.try_for_each(|path| fs::remove_file(&path).writing(&path))?;
        remove_partials(&self.folder, |name| self.step_of(name).is_some())
    }
}

/// Snapshots for ParaView, and the two files that list them: its JSON list, and a VTKHDF index.
pub struct SeriesFiles {
    pub snapshots: Numbered,
    pub lists: [PathBuf; 2],
}

impl SeriesFiles {
    /// A snapshot's path from the lists' folder.
    pub fn relative(&self, step: u64) -> String {
        let path = self.snapshots.path(step);
        self.lists[0]
            .parent()
            .and_then(|home| path.strip_prefix(home).ok())
            .unwrap_or(&path)
            .display()
            .to_string()
    }
}

/// For a boundary, whose name may be any text.
pub fn file_name(name: &str) -> String {
    let is_safe =
        |index: usize, next: char| !(next.is_control() || "/\\".contains(next) || index == 0 && next == '.');
    let letters = name.char_indices().take_while(|&(index, _)| index < 200);
    letters.map(|(index, next)| if is_safe(index, next) { next } else { '_' }).collect()
}
