//! Runs one flow in its folder: by the oracle, by the oracle with half the step or a nudged start, and with the defaults.

use super::flows::Flow;
use crate::harness::{distance, largest, launcher, smallest, table};
use std::{collections::BTreeMap, fs, path::Path};

const TIGHT: [&str; 2] = ["solver.tolerance=1e-9", "solver.preconditioner=direct"];

/// The largest CFL number of an ordinary flow, with some slack for aiming at it.
pub const LARGEST_CFL: f64 = 3.3;

pub struct Solution {
    pub history: BTreeMap<String, Vec<f64>>,
    pub unknowns: u64,
    /// At each node, in the end.
    velocity: Vec<[f64; 3]>,
    /// The same of each scalar.
    scalars: Vec<Vec<f64>>,
}

pub struct Failure {
    pub status: Option<i32>,
    pub message: String,
}

pub type Outcome = Result<Solution, Failure>;

impl Solution {
    /// None unless the folder holds a finished run.
    fn read(folder: &Path) -> Option<Self> {
        let summary: serde_json::Value =
            serde_json::from_slice(&fs::read(folder.join("summary.json")).ok()?).ok()?;
        let steps = summary["steps"].as_u64().filter(|_| summary["status"] == "finished")?;
        let file = hdf5::File::open(folder.join(format!("checkpoints/step-{steps:08}.h5"))).unwrap();
        let dataset = file.dataset("levels/0/velocity").unwrap();
        let (dimension, nodes) = (dataset.shape()[1], dataset.shape()[2]);
        let values: Vec<f64> = dataset.read_raw().unwrap();
        let velocity = values.chunks(dimension * nodes).flat_map(|patch| {
            (0..nodes)
                .map(move |node| [0, 1, 2].map(|axis| patch.get(axis * nodes + node).copied().unwrap_or(0.0)))
        });
        let (history, unknowns) = (table(&folder.join("history.csv")), summary["unknowns"].as_u64()?);
        let scalars = file.dataset("levels/0/scalars").map_or(Vec::new(), |dataset| {
            let (count, values) = (dataset.shape()[1], dataset.read_raw::<f64>().unwrap());
            (0..count)
                .map(|index| values.chunks(nodes).skip(index).step_by(count).flatten().copied().collect())
                .collect()
        });
        Some(Self { history, unknowns, velocity: velocity.collect(), scalars })
    }

    /// Over all steps.
    pub fn peak(&self, column: &str) -> f64 {
        largest(&self.history[column][1..])
    }

    /// The largest difference of any scalar at a node, as a share of the range that it has had.
    pub fn scalar_distance(&self, other: &Self) -> f64 {
        let names = self.history.keys().filter_map(|column| column.strip_prefix("variance_"));
        let ranges = names.map(|name| {
            largest(&self.history[&format!("max_{name}")]) - smallest(&self.history[&format!("min_{name}")])
        });
        let shares = self
            .scalars
            .iter()
            .zip(&other.scalars)
            .zip(ranges)
            .map(|((own, theirs), range)| distance(own, theirs) / range);
        shares.fold(0.0, f64::max)
    }

    /// The largest difference of the velocity at a node. NaN counts as infinitely far.
    pub fn distance(&self, other: &Self) -> f64 {
        assert_eq!(self.velocity.len(), other.velocity.len());
        let pairs = self.velocity.iter().zip(&other.velocity);
        let lengths = pairs.map(|(a, b)| (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt());
        lengths.map(|length| if length.is_nan() { f64::INFINITY } else { length }).fold(0.0, f64::max)
    }
}

pub struct Runs<'a> {
    flow: &'a Flow,
    folder: &'a Path,
}

impl<'a> Runs<'a> {
    /// Writes the case, unless the folder has this very one already.
    pub fn new(flow: &'a Flow, folder: &'a Path) -> Self {
        let text = |name: &str| fs::read_to_string(folder.join(name)).ok();
        let step = text("case.toml")
            .and_then(|case| case.lines().find_map(|line| line.strip_prefix("dt = ")?.parse().ok()));
        let runs = Self { flow, folder };
        if step.is_none_or(|step| text("case.toml") != Some(flow.case(step)))
            || text("mesh.msh") != flow.mesh.file
        {
            runs.write(flow.step);
        }
        runs
    }

    fn write(&self, step: f64) {
        if self.folder.exists() {
            fs::remove_dir_all(self.folder).unwrap();
        }
        fs::create_dir_all(self.folder).unwrap();
        fs::write(self.folder.join("case.toml"), self.flow.case(step)).unwrap();
        if let Some(file) = &self.flow.mesh.file {
            fs::write(self.folder.join("mesh.msh"), file).unwrap();
        }
    }

    /// The drawn step rests on an estimate, which flow across flat cells defeats. It is then shortened.
    pub fn oracle(&self) -> Outcome {
        let mut oracle = self.reuse_or_run("oracle", &TIGHT)?;
        for _ in 0..2 {
            let cfl = oracle.peak("cfl");
            if cfl > LARGEST_CFL {
                self.write(oracle.peak("step_size") * self.flow.cfl / cfl);
                oracle = self.run("oracle", &TIGHT)?;
            }
        }
        Ok(oracle)
    }

    pub fn oracle_with_half_the_step(&self) -> Outcome {
        self.reuse_or_run("half-step", &[&TIGHT[..], &["time.step=dt/2"]].concat())
    }

    pub fn oracle_from_a_nudged_start(&self) -> Outcome {
        self.reuse_or_run("nudged", &[&TIGHT[..], &[&self.flow.nudge()]].concat())
    }

    pub fn with_defaults(&self) -> Outcome {
        self.run("default", &[])
    }

    fn reuse_or_run(&self, name: &str, overrides: &[&str]) -> Outcome {
        Solution::read(&self.folder.join(name)).map_or_else(|| self.run(name, overrides), Ok)
    }

    fn run(&self, name: &str, overrides: &[&str]) -> Outcome {
        let mut command = launcher(1);
        command.current_dir(self.folder).args(["run", "case.toml", "--overwrite", "--output", name]);
        let output = command.args(overrides.iter().flat_map(|text| ["--set", text])).output().unwrap();
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        fs::write(self.folder.join(format!("{name}.log")), &printed).unwrap();
        if output.status.success() {
            return Ok(Solution::read(&self.folder.join(name)).expect("status 0 means a finished run"));
        }
        let message = printed.lines().find(|line| line.contains("error:")).or(printed.lines().last());
        Err(Failure { status: output.status.code(), message: message.unwrap_or_default().into() })
    }
}
