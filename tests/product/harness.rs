//! Runs the command in a scratch folder, and reads what it leaves there.

use crate::cores::own_core;
use serde_json::Value;
use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
    rc::Rc,
};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_lpsflow");

pub const DEGREES: [usize; 5] = [1, 2, 3, 4, 5];

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// One rank runs without a launcher.
pub fn launcher(ranks: usize) -> Command {
    let core = own_core().filter(|_| ranks > 1);
    let mut command = Command::new(if core.is_some() {
        "taskset"
    } else if ranks > 1 {
        "mpirun"
    } else {
        PROGRAM
    });
    if let Some(core) = core {
        command.args(["--cpu-list", &core.to_string(), "mpirun"]);
    }
    if ranks > 1 {
        command.env("MPIEXEC_TIMEOUT", "900").args(["-n", &ranks.to_string(), PROGRAM]);
    }
    command.stdin(std::process::Stdio::null());
    command
}

/// The mesh that real Gmsh makes of a source in the project.
pub fn gmsh_file(source: impl AsRef<Path>, options: &str) -> Vec<u8> {
    let scratch = tempfile::tempdir().unwrap();
    let (source, mesh) = (in_project("").join(source), scratch.path().join("made.msh"));
    let output =
        Command::new("gmsh").arg(source).args(options.split_whitespace()).arg("-o").arg(&mesh).output();
    printed(output.expect("scripts/setup installs Gmsh"), 0);
    fs::read(mesh).unwrap()
}

pub fn gmsh(source: &str, options: &str) -> Vec<u8> {
    let file = tempfile::Builder::new().suffix(".geo").tempfile().unwrap();
    fs::write(&file, format!("{source}\n")).unwrap();
    gmsh_file(file.path(), options)
}

/// A case with its overrides and its output folder. Clones share the scratch folder.
#[derive(Clone)]
pub struct Run {
    scratch: Rc<tempfile::TempDir>,
    pub case: PathBuf,
    pub folder: PathBuf,
    ranks: usize,
    arguments: Vec<String>,
    petsc: Vec<String>,
    environment: Vec<(String, String)>,
}

impl Run {
    /// A case of `jobs`.
    pub fn job(name: &str) -> Self {
        let scratch = Rc::new(tempfile::tempdir().unwrap());
        let (case, folder) = (in_project(&format!("jobs/{name}.toml")), scratch.path().join("out"));
        Self {
            scratch,
            case,
            folder,
            ranks: 1,
            arguments: Vec::new(),
            petsc: Vec::new(),
            environment: Vec::new(),
        }
    }

    pub fn text(case: impl AsRef<[u8]>) -> Self {
        let mut run = Self::job("");
        run.case = run.beside("my case é.toml");
        fs::write(&run.case, case).unwrap();
        run
    }

    /// A small 3D cavity, with a probe and a slanted line.
    pub fn cavity() -> Self {
        let line = "output.lines = { slant = { from = [0.1, 0, 0.2], to = [0.8, 1, 0.9], points = 41 } }";
        Self::job("cavity3d").set(&[
            "mesh.box.cells=[6,8,4]",
            "parameters.Re=400",
            "time.step=0.05",
            "time.end=0.3",
            line,
        ])
    }

    pub fn with_mesh(&self, mesh: &[u8]) -> Self {
        fs::write(self.beside("mesh é.msh"), mesh).unwrap();
        self.set(&[format!("mesh.file='{}'", self.beside("mesh é.msh").display())])
    }

    pub fn beside(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn set<S: AsRef<str>>(&self, overrides: &[S]) -> Self {
        overrides.iter().fold(self.clone(), |run, text| run.flag("--set").flag(text.as_ref()))
    }

    pub fn flag(&self, flag: &str) -> Self {
        Self { arguments: [&self.arguments[..], &[flag.into()]].concat(), ..self.clone() }
    }

    pub fn petsc(&self, options: &str) -> Self {
        Self { petsc: options.split_whitespace().map(Into::into).collect(), ..self.clone() }
    }

    pub fn env(&self, name: &str, value: &str) -> Self {
        Self { environment: [&self.environment[..], &[(name.into(), value.into())]].concat(), ..self.clone() }
    }

    /// On a file system with one of the faults of `tests/file_system.c`.
    pub fn with_fault(&self, name: &str, value: &str) -> Self {
        let library = self.beside("file_system.so");
        if !library.exists() {
            let mut compiler = Command::new("mpicc");
            compiler.args(["-shared", "-fPIC", "-o"]).arg(&library).arg(in_project("tests/file_system.c"));
            printed(compiler.output().unwrap(), 0);
        }
        self.env("LD_PRELOAD", library.to_str().unwrap()).env(name, value)
    }

    pub fn on(&self, ranks: usize) -> Self {
        Self { ranks, ..self.clone() }
    }

    pub fn in_folder(&self, name: &str) -> Self {
        Self { folder: self.beside(name), ..self.clone() }
    }

    /// Into a folder that no run has used.
    pub fn anew(&self) -> Self {
        (0..).map(|number| self.in_folder(&format!("out{number}"))).find(|run| !run.folder.exists()).unwrap()
    }

    pub fn resume(&self) -> Self {
        self.flag("--resume")
    }

    pub fn command(&self, verb: &str) -> Command {
        let mut command = launcher(self.ranks);
        command.arg(verb).arg(&self.case).args(&self.arguments).envs(self.environment.iter().cloned());
        if verb == "run" {
            command.arg("--output").arg(&self.folder).arg("--").args(&self.petsc);
        }
        command
    }

    /// Runs, and returns all that was printed.
    #[track_caller]
    pub fn exits(&self, status: i32) -> String {
        printed(self.command("run").output().unwrap(), status)
    }

    #[track_caller]
    pub fn finish(&self) -> Self {
        self.exits(0);
        self.clone()
    }

    /// All that `lpsflow check` prints.
    #[track_caller]
    pub fn check(&self) -> String {
        printed(self.command("check").output().unwrap(), 0)
    }

    /// The number that `lpsflow check` prints after `label`, in the line that starts with `row`.
    pub fn checked(&self, row: &str, label: &str) -> f64 {
        let text = self.check();
        let line = text.lines().find(|line| line.trim_start().starts_with(&format!("{row} "))).unwrap();
        line.rsplit_once(label).unwrap().1.trim().parse().unwrap()
    }

    /// Expects status 2 and one message, which has all these `parts`.
    #[track_caller]
    pub fn is_refused(&self, parts: &[&str]) {
        let text = self.exits(2);
        assert_eq!(text.matches("error:").count(), 1, "{text}");
        assert!(parts.iter().all(|part| text.contains(part)), "expected {parts:?} in: {text}");
    }

    pub fn summary(&self) -> Value {
        serde_json::from_slice(&fs::read(self.folder.join("summary.json")).unwrap()).unwrap()
    }

    /// A number of the summary, such as `/errors/velocity_l2`.
    #[track_caller]
    pub fn figure(&self, pointer: &str) -> f64 {
        self.summary().pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {pointer}"))
    }

    /// The columns of a CSV file. Empty cells are NaN.
    pub fn table(&self, name: &str) -> BTreeMap<String, Vec<f64>> {
        table(&self.folder.join(name))
    }

    /// Draws the run, and returns all that was printed.
    #[track_caller]
    pub fn plot(&self, flags: &[&str], status: i32) -> String {
        printed(launcher(1).arg("plot").arg(&self.folder).args(flags).output().unwrap(), status)
    }

    pub fn history(&self, column: &str) -> Vec<f64> {
        self.table("history.csv").remove(column).unwrap()
    }

    /// All columns of a line, end to end.
    pub fn line(&self, name: &str) -> Vec<f64> {
        self.table(&format!("lines/{name}.csv")).into_values().flatten().collect()
    }

    pub fn checkpoint(&self, step: u64) -> PathBuf {
        self.folder.join(format!("checkpoints/step-{step:08}.h5"))
    }

    /// The steps that have a checkpoint, in ascending order.
    pub fn checkpoints(&self) -> Vec<u64> {
        let names = fs::read_dir(self.folder.join("checkpoints"))
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.file_name());
        let mut steps: Vec<u64> = names
            .filter_map(|name| name.to_str()?.strip_prefix("step-")?.strip_suffix(".h5")?.parse().ok())
            .collect();
        steps.sort_unstable();
        steps
    }

    /// The other files among the checkpoints, by name.
    pub fn half_written(&self) -> Vec<String> {
        let entries = fs::read_dir(self.folder.join("checkpoints")).into_iter().flatten().flatten();
        entries
            .map(|entry| entry.file_name().into_string().unwrap())
            .filter(|name| !name.ends_with(".h5"))
            .collect()
    }

    /// The rows of the history so far, with its header.
    pub fn rows(&self) -> usize {
        fs::read_to_string(self.folder.join("history.csv")).map_or(0, |text| text.lines().count())
    }

    /// The results that must not depend on where a run was cut, by their path in the folder.
    pub fn results(&self) -> BTreeMap<PathBuf, Vec<u8>> {
        let within = |name: &str| {
            fs::read_dir(self.folder.join(name)).into_iter().flatten().map(|entry| entry.unwrap().path())
        };
        let files = within("lines")
            .chain(
                ["fields", "profiles", "surfaces"].into_iter().flat_map(within).filter(|path| path.is_file()),
            )
            .chain(["history.csv", "fields.hdf.series", "fields.vtkhdf"].map(|name| self.folder.join(name)));
        files
            .map(|file| (file.strip_prefix(&self.folder).unwrap().into(), fs::read(&file).unwrap()))
            .collect()
    }

    #[track_caller]
    pub fn assert_same_results(&self, other: &Self) {
        let (own, theirs) = (self.results(), other.results());
        assert_eq!(own.keys().collect::<Vec<_>>(), theirs.keys().collect::<Vec<_>>());
        let differing: Vec<_> = own.keys().filter(|name| own[*name] != theirs[*name]).collect();
        assert!(differing.is_empty(), "{differing:?} differ");
    }

    /// The same, and the statistics and the last checkpoint too.
    #[track_caller]
    pub fn assert_same_bits(&self, other: &Self) {
        self.assert_same_results(other);
        let last = format!("checkpoints/step-{:08}.h5", other.figure("/steps") as u64);
        assert!(other.folder.join(&last).exists());
        for name in [&last, "statistics.vtkhdf", "statistics.csv", "profile.csv"] {
            assert!(
                fs::read(self.folder.join(name)).ok() == fs::read(other.folder.join(name)).ok(),
                "{name} differs"
            );
        }
    }
}

#[track_caller]
pub fn printed(output: Output, status: i32) -> String {
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(status), "{text}");
    text
}

/// NaN anywhere counts as infinitely far.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && !a.is_empty());
    a.iter()
        .zip(b)
        .map(|(a, b)| if (a - b).is_nan() { f64::INFINITY } else { (a - b).abs() })
        .fold(0.0, f64::max)
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

pub fn smallest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::INFINITY, f64::min)
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn cube(cells: usize) -> String {
    format!("mesh.box.cells=[{cells},{cells},{cells}]")
}

pub fn square(cells: usize) -> String {
    format!("mesh.box.cells=[{cells},{cells}]")
}

/// The limit only keeps a broken test from hanging.
#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let began = std::time::Instant::now();
    while !holds() {
        assert!(began.elapsed().as_secs() < 400, "it never happened");
        std::thread::sleep(std::time::Duration::from_micros(100));
    }
}

/// Lines that begin with `#` are comments.
pub fn table(path: &Path) -> BTreeMap<String, Vec<f64>> {
    let mut reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_path(path).unwrap();
    let names = reader.headers().unwrap().clone();
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    let column = |index: usize| {
        rows.iter()
            .map(|row| if row[index].is_empty() { f64::NAN } else { row[index].parse().unwrap() })
            .collect()
    };
    names.iter().enumerate().map(|(index, name)| (name.into(), column(index))).collect()
}

/// Linear between the points, whose `across` ascends.
pub fn interpolate(across: &[f64], up: &[f64], at: f64) -> f64 {
    let above = across.partition_point(|&known| known < at).clamp(1, across.len() - 1);
    up[above - 1]
        + (up[above] - up[above - 1]) * (at - across[above - 1]) / (across[above] - across[above - 1])
}

/// By how much the change of energy from row `first` on misses work less dissipation, as a share of the dissipation.
pub fn budget_gap(run: &Run, first: usize) -> f64 {
    let history = run.table("history.csv");
    let integral = |name: &str| -> f64 {
        let pairs = history["time"][first..].windows(2).zip(history[name][first..].windows(2));
        pairs.map(|(time, rate)| (time[1] - time[0]) * (rate[0] + rate[1]) / 2.0).sum()
    };
    let lost: f64 = ["viscous", "stabilization", "model", "splitting"]
        .iter()
        .map(|kind| format!("{kind}_dissipation"))
        .filter(|name| history.contains_key(name))
        .map(|name| integral(&name))
        .sum();
    let energy = &history["kinetic_energy"];
    ((energy[energy.len() - 1] - energy[first] - integral("work") + lost) / lost).abs()
}

/// A list of formulas, as TOML.
pub fn formulas(components: impl IntoIterator<Item = String>) -> String {
    format!("{:?}", components.into_iter().collect::<Vec<_>>())
}
