//! The commands and their flags.

use crate::{
    case::Input,
    output::plot::{Interval, Plane, Zoom},
};
use clap::{Args, Parser, Subcommand};
use std::{
    path::{Path, PathBuf},
    time::Duration,
};

/// Incompressible Navier-Stokes flow, by finite elements with local projection stabilization.
#[derive(Parser)]
#[command(
    after_help = "Exit status: 0 finished; 2 bad input; 3 the solver failed; 75 stopped early, resume it; 1 anything else."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a case, alone or under mpirun or srun
    Run(Run),
    /// Check a case and its mesh, and describe them, without solving
    Check {
        #[command(flatten)]
        case: Case,
        /// Predict the partition and the memory for this many ranks
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 20))]
        ranks: Option<u32>,
        /// Write the mesh, its boundaries and the cells' quality for ParaView, as DIR/mesh.vtm
        #[arg(long, value_name = "DIR")]
        write_mesh: Option<PathBuf>,
    },
    /// Print a commented case to start from
    New {
        /// Such as cavity3d; an unknown name lists them all
        template: String,
    },
    /// Check a case, and submit it to Slurm as a job that requeues itself until it has finished
    Submit(Submit),
    /// Try a new machine, as a first job there: the launcher, the folder, a solve, a restart, signals, and the speed
    SelfTest {
        /// A folder on the file system that runs will use; the test removes what it writes there
        #[arg(long, value_name = "DIR", default_value = ".")]
        output: PathBuf,
    },
    /// Verify a checkpoint, and say what it holds
    Info {
        /// A file in a run's checkpoints folder
        checkpoint: PathBuf,
    },
    /// Draw a run's histories, lines, profiles, surfaces, spectra and a slice, into its folder; it may still be going
    Plot {
        /// The run's folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// A CSV file whose columns are named as the results' are, or published data by name; give it once for each
        #[arg(long = "compare", value_name = "DATA")]
        comparisons: Vec<String>,
        /// What the slice shows
        /// Choose speed, u, v, w, pressure, vorticity, q-criterion, tke, control, adjoint, viscosity, or a scalar's name.
        #[arg(long, value_name = "NAME", default_value = "speed")]
        field: String,
        /// Where a 3D flow is sliced, as in y=0.25 [default: the middle of z]
        #[arg(long = "slice", value_name = "AXIS=VALUE")]
        plane: Option<Plane>,
        /// Slice the time averages
        #[arg(long)]
        mean: bool,
        /// The part of the slice to show, as in x=-0.5:2,y=-1:1 [default: around a small body, or else the whole]
        #[arg(long, value_name = "AXIS=FROM:TO,...")]
        zoom: Option<Zoom>,
        /// The values at the two ends of the slice's colours, as in -1:1
        #[arg(long, value_name = "FROM:TO", allow_hyphen_values = true)]
        range: Option<Interval>,
        /// Draw streamlines of the velocity within the slice
        #[arg(long)]
        streamlines: bool,
        /// Draw the edges of the cells on the slice
        #[arg(long)]
        mesh: bool,
    },
    /// Solve a case on successive meshes, and print its errors and orders of convergence
    Converge {
        #[command(flatten)]
        case: Case,
        /// How many meshes: the case's own, then each with half the cell size
        #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..=20))]
        levels: u8,
        /// Halve a fixed time step with the cells
        #[arg(long)]
        halve_step: bool,
    },
    /// Time the operator on a case's mesh, and print unknowns a second as JSON
    Throughput {
        #[command(flatten)]
        case: Case,
        /// Time the assembled matrix too; in 3D it takes 10 kB an unknown
        #[arg(long)]
        assembled: bool,
    },
    /// Print the JSON schema of case files, for editors
    Schema,
    /// Print a script that completes commands and flags in a shell
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Case {
    /// The case file
    #[arg(value_name = "CASE")]
    pub path: PathBuf,
    /// Override a key of the case, as in --set time.end=50
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub case: Case,
    /// The folder for the results [default: results/NAME, for NAME.toml]
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// Continue from the folder's newest sound checkpoint, or start afresh if it has none
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace the run that the folder holds
    #[arg(long)]
    pub overwrite: bool,
    /// Write a checkpoint and stop, with status 75, before this much time has passed
    #[arg(long, value_name = "HH:MM:SS", value_parser = duration)]
    pub wall_time: Option<Duration>,
    /// Stop at once, with status 2, unless MPI has this many ranks
    #[arg(long, value_name = "N")]
    pub expect_ranks: Option<u32>,
    /// Options for PETSc, such as -ksp_monitor
    #[arg(last = true)]
    pub petsc_options: Vec<String>,
}

#[derive(Args)]
pub struct Submit {
    #[command(flatten)]
    pub case: Case,
    /// The number of MPI ranks
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 20))]
    pub ranks: u32,
    /// Slurm's time limit; the job requeues itself and restarts until the run has finished
    #[arg(long, value_name = "HH:MM:SS", value_parser = duration)]
    pub time: Duration,
    /// The folder for the results, the script and the log [default: results/NAME, for NAME.toml]
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// The number of nodes [default: Slurm's choice]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub nodes: Option<u32>,
    /// Slurm's partition
    #[arg(long)]
    pub partition: Option<String>,
    /// The account to charge
    #[arg(long)]
    pub account: Option<String>,
    /// A module to load; give it once for each
    #[arg(long = "module", value_name = "NAME")]
    pub modules: Vec<String>,
    /// A further option for sbatch, as in --directive=--mem=8G; give it once for each
    #[arg(long = "directive", value_name = "OPTION", allow_hyphen_values = true)]
    pub directives: Vec<String>,
    /// The command that starts the ranks, such as "srun --mpi=pmix" or mpirun
    #[arg(long, value_name = "COMMAND", default_value = "srun")]
    pub launcher: String,
    /// How many times the job may run, counting each requeue
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    pub max_legs: u32,
    /// Print the script, and write and submit nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Options for PETSc, such as -ksp_monitor
    #[arg(last = true)]
    pub petsc_options: Vec<String>,
}

impl Case {
    pub fn input(&self) -> Input {
        Input { path: self.path.clone(), overrides: self.overrides.clone(), ..Input::default() }
    }

    /// The folder that was `given`, or else the default one.
    pub fn output(&self, given: Option<PathBuf>) -> PathBuf {
        given.unwrap_or_else(|| Path::new("results").join(self.path.file_stem().unwrap_or_default()))
    }
}

/// `HH:MM:SS`, or Slurm's `DAYS-HH:MM:SS`.
fn duration(text: &str) -> Result<Duration, String> {
    let (days, clock) = text.split_once('-').unwrap_or(("0", text));
    let numbers: Option<Vec<u64>> = std::iter::once(days)
        .chain(clock.split(':'))
        .map(|part| part.parse::<u32>().ok().map(u64::from))
        .collect();
    match numbers.as_deref() {
        Some(&[days, hours, minutes, seconds]) => {
            Ok(Duration::from_secs(((days * 24 + hours) * 60 + minutes) * 60 + seconds))
        }
        _ => Err("write hours, minutes and seconds, as in 01:30:00".into()),
    }
}
