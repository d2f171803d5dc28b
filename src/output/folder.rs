//! A run's folder: what stands where, who may write to it, and what `--overwrite` removes.

use super::{Claim, Numbered, SeriesFiles, file_name, files::remove_with_partials, replace_file};
use crate::{Error, Result, error::Writing};
use std::{
    fs,
    path::{Path, PathBuf},
};

/// The first line of `case.toml`. It tells our folders from ones that only have the same file names.
const MARK: &str = "# Written by lpsflow: the case as it ran, with overrides and defaults filled in.\n";

/// What to do with a folder that already holds a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Start {
    /// Refuse it.
    #[default]
    Fresh,
    /// Continue from its newest sound checkpoint, or start afresh if it has none.
    Resume,
    /// Remove the files that lpsflow wrote, and start afresh.
    Overwrite,
}

pub struct Folder {
    pub path: PathBuf,
}

impl Folder {
    pub fn summary(&self) -> PathBuf {
        self.path.join("summary.json")
    }

    pub fn history(&self) -> PathBuf {
        self.path.join("history.csv")
    }

    pub fn cycles(&self) -> PathBuf {
        self.path.join("cycles.csv")
    }

    /// What checkpoints and tables have cost.
    pub fn costs(&self) -> PathBuf {
        self.path.join(".costs")
    }

    pub fn case(&self) -> PathBuf {
        self.path.join("case.toml")
    }

    pub fn volume_series(&self) -> SeriesFiles {
        SeriesFiles {
            snapshots: self.fields(),
            lists: ["fields.hdf.series", "fields.vtkhdf"].map(|name| self.path.join(name)),
        }
    }

    fn series_in(folder: PathBuf) -> SeriesFiles {
        let lists = ["series.hdf.series", "series.vtkhdf"].map(|name| folder.join(name));
        SeriesFiles { snapshots: Numbered { folder, extension: "vtkhdf" }, lists }
    }

    pub fn plane_series(&self, name: &str) -> SeriesFiles {
        Self::series_in(self.path.join("planes").join(name))
    }

    pub fn surface_series(&self, name: &str) -> SeriesFiles {
        Self::series_in(self.path.join("surfaces").join(file_name(name)))
    }

    /// Also those of planes and surfaces that the case no longer has.
    fn all_series(&self) -> Vec<SeriesFiles> {
        let entries = ["planes", "surfaces"]
            .into_iter()
            .flat_map(|kind| fs::read_dir(self.path.join(kind)))
            .flatten()
            .flatten();
        let folders = entries.map(|entry| entry.path()).filter(|path| path.is_dir());
        folders.map(Self::series_in).chain([self.volume_series()]).collect()
    }

    /// A boundary's table, its file for ParaView, and its table averaged over the homogeneous directions.
    pub fn surface(&self, name: &str) -> [PathBuf; 3] {
        [".csv", ".vtkhdf", "/profile.csv"]
            .map(|ending| self.path.join("surfaces").join(file_name(name) + ending))
    }

    pub fn station(&self, name: &str) -> PathBuf {
        self.path.join("profiles").join(format!("{name}.csv"))
    }

    /// A name that no earlier submission or other file has taken.
    pub fn batch_script(&self) -> PathBuf {
        let mut names = (1..).map(|number: u64| self.path.join(format!("job-{number}.sh")));
        names.find(|path| !path.exists()).expect("a folder has finitely many files")
    }

    /// Whether starting afresh would remove this checkpoint.
    pub fn holds(&self, checkpoint: &Path) -> bool {
        let home = fs::canonicalize(checkpoint).ok().and_then(|path| Some(path.parent()?.to_owned()));
        home.is_some() && home == fs::canonicalize(self.checkpoints().folder).ok()
    }

    pub fn stop_file(&self) -> PathBuf {
        self.path.join("stop")
    }

    pub fn line(&self, name: &str) -> PathBuf {
        self.path.join("lines").join(format!("{name}.csv"))
    }

    pub fn profile(&self) -> PathBuf {
        self.path.join("profile.csv")
    }

    pub fn statistics(&self) -> PathBuf {
        self.path.join("statistics.vtkhdf")
    }

    pub fn signal_statistics(&self) -> PathBuf {
        self.path.join("statistics.csv")
    }

    pub fn plots(&self) -> PathBuf {
        self.path.join("plots")
    }

    /// It names the pictures that lpsflow drew, so that no others are ever removed.
    pub fn picture_list(&self) -> PathBuf {
        self.plots().join(".drawn")
    }

    pub fn earlier_pictures(&self) -> Vec<PathBuf> {
        let list = std::fs::read_to_string(self.picture_list()).unwrap_or_default();
        let names = list.lines().filter(|name| !name.contains('/') && name.ends_with(".png"));
        names.map(|name| self.plots().join(name)).collect()
    }

    pub fn spectra(&self) -> Numbered {
        Numbered { folder: self.path.join("spectra"), extension: "csv" }
    }

    pub fn checkpoints(&self) -> Numbered {
        Numbered { folder: self.path.join("checkpoints"), extension: "h5" }
    }

    pub fn fields(&self) -> Numbered {
        Numbered { folder: self.path.join("fields"), extension: "vtkhdf" }
    }

    /// Takes the folder for this job, if `start` allows what it holds. Changes nothing in it.
    pub fn claim(&self, start: Start) -> Result<Claim> {
        let shown = self.path.display();
        let refuse = |why: String| Err(Error::Input(why));
        let is_ours = self.case_as_run().is_some();
        let has_checkpoints = !self.checkpoints().steps().is_empty();
        let lookalike = [
            self.case(),
            self.summary(),
            self.history(),
            self.cycles(),
            self.profile(),
            self.statistics(),
            self.signal_statistics(),
        ]
        .into_iter()
        .find(|file| file.exists());
        if let Some(file) = lookalike.filter(|file| !is_ours && (!has_checkpoints || *file == self.case())) {
            return refuse(format!(
                "{} was not written by lpsflow, and a run would replace it. Choose another --output.",
                file.display()
            ));
        }
        self.create()?;
        let claim = Claim::take(&self.path)?;
        if start == Start::Fresh && (is_ours || has_checkpoints) {
            return refuse(format!(
                "{shown} already holds a run. Add --resume to continue it or --overwrite to replace it, or choose another --output."
            ));
        }
        Ok(claim)
    }

    pub fn create(&self) -> Result<()> {
        fs::create_dir_all(&self.path).map_err(|cause| {
            Error::Input(format!(
                "cannot create the output folder {}: {cause}. Choose another --output.",
                self.path.display()
            ))
        })
    }

    pub fn case_as_run(&self) -> Option<toml::Table> {
        fs::read_to_string(self.case())
            .ok()
            .filter(|text| text.starts_with(MARK))
            .map(|text| text.parse().unwrap_or_default())
    }

    /// The keys or the items of an entry of the case as it ran, such as its lines.
    pub fn names(&self, table: &str, key: &str) -> Vec<String> {
        match self.case_as_run().unwrap_or_default().get(table).and_then(|table| table.get(key)) {
            Some(toml::Value::Table(entries)) => {
                entries.keys().filter(|name| !name.contains('/')).cloned().collect()
            }
            Some(toml::Value::Array(items)) => {
                items.iter().filter_map(toml::Value::as_str).map(String::from).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Removes the files that stand for the run's last state.
    pub fn remove_results(&self) -> Result<()> {
        let lines = self.names("output", "lines").into_iter().map(|name| self.line(&name));
        let stations = self.names("statistics", "profiles").into_iter().map(|name| self.station(&name));
        let surfaces = self.names("output", "surfaces").into_iter().flat_map(|name| self.surface(&name));
        remove_all(lines.chain(stations).chain(surfaces).chain([
            self.summary(),
            self.profile(),
            self.statistics(),
            self.signal_statistics(),
        ]))
    }

    /// Removes what a run wrote after `step`, or all that it wrote, and records the case as it now runs.
    pub fn begin_job(&self, step: Option<u64>, case: &str) -> Result<()> {
        let is_later = |other: u64| step.is_none_or(|step| other > step);
        // Checkpoints go first, so that no kill leaves one without its history.
        let series = self.all_series();
        [self.checkpoints(), self.spectra()]
            .iter()
            .chain(series.iter().map(|series| &series.snapshots))
            .try_for_each(|files| files.remove(is_later))?;
        self.remove_results()?;
        if step.is_none() {
            remove_all(
                series
                    .into_iter()
                    .flat_map(|series| series.lists)
                    .chain([self.history(), self.cycles(), self.costs()])
                    .chain(self.earlier_pictures()),
            )?;
        }
        for folder in [self.checkpoints().folder, self.fields().folder] {
            fs::create_dir_all(&folder).writing(&folder)?;
        }
        replace_file(&self.case(), format!("{MARK}\n{case}").as_bytes())
    }
}

fn remove_all(mut files: impl Iterator<Item = PathBuf>) -> Result<()> {
    files.try_for_each(|file| remove_with_partials(&file))
}
