//! A case becomes a simulation: set-up, the loop over steps, schedules and stopping.

mod inspect;
mod memory;
mod recorder;
mod restart;
mod setup;
mod stop;
mod summary;
mod throughput;

pub use inspect::{Inspection, inspect};
pub use stop::Signals;
pub use summary::{Status, Summary};
pub use throughput::measure_throughput;

use crate::{
    Error, Result,
    output::{Folder, Start},
    parallel::World,
    petsc,
    solver::{StepReport, Transient},
    timing::{self, Activity},
};
use recorder::Recorder;
use setup::Setup;
use std::{
    path::PathBuf,
    time::{Duration, Instant},
};
use stop::Watch;

/// What to run, and where.
pub struct Job {
    pub case: PathBuf,
    pub overrides: Vec<String>,
    pub output: PathBuf,
    pub start: Start,
    pub wall_time: Option<Duration>,
    /// When the process began.
    pub launched: Instant,
}

/// What a run tells its user. Every rank reports the same.
pub enum Event<'a> {
    Started {
        cells: u64,
        degree: usize,
        unknowns: u64,
        ranks: usize,
        instructions: &'a str,
        time: f64,
        end: f64,
    },
    Stepped {
        step: u64,
        time: f64,
        report: &'a StepReport,
    },
    Note(String),
    Warning(String),
    Ended(&'a Summary),
}

pub type Observer<'a> = &'a mut dyn FnMut(Event);

/// PETSc's options for what the case file decides.
const RESERVED_OPTIONS: [(&std::ffi::CStr, &str); 3] =
    [(c"-ts_dt", "time.step"), (c"-ts_max_time", "time.end"), (c"-ts_adapt_type", "time.cfl")];

/// Collective. PETSc must be running.
pub fn run(world: World, job: &Job, signals: &Signals, observe: Observer) -> Result<Status> {
    let timer = timing::start(Activity::Setup);
    for (option, key) in RESERVED_OPTIONS {
        if petsc::has_option(option)? {
            return Err(Error::Input(format!(
                "{} is not used, because the case chooses the steps. Use --set {key}=... instead.",
                option.to_string_lossy()
            )));
        }
    }
    let Setup { discrete, time, requests } = Setup::new(world, &job.case, &job.overrides, world.size)?;
    let folder = Folder { path: job.output.clone() };
    let _claim = world.on_root(|| folder.claim(job.start))?;
    let resumed = if job.start == Start::Resume {
        restart::newest_state(&folder, &discrete.space, &requests.case_text, observe)?
    } else {
        None
    };
    let resumed_step = resumed.as_ref().map(|state| state.step);
    let mut solver = Transient::new(discrete, time, resumed)?;
    let mut watch = Watch::new(world, job, signals, folder.stop_file())?;
    let mut recorder = Recorder::new(folder, requests, &mut solver, resumed_step, observe)?;
    let space = &solver.discrete.space;
    observe(Event::Started {
        cells: space.mesh().domain.patch_count() << space.dimension(),
        degree: space.velocity.element.degree,
        unknowns: world.sum(space.length() as u64),
        ranks: world.size,
        instructions: solver.discrete.instructions.name(),
        time: solver.state.time(),
        end: time.end,
    });
    if solver.has_foreign_integrator() {
        observe(Event::Warning(
            "-ts_type replaces time.scheme. Each step is nonlinear, and a restart may not be exact.".into(),
        ));
    }
    drop(timer);
    let mut outcome = march(&mut solver, &mut recorder, &mut watch, observe);
    // A library may have failed on this rank alone, and then the others would never join in.
    if let Err(error @ Error::Library(_)) = outcome {
        return Err(error);
    }
    observe(Event::Ended(&recorder.conclude(&mut solver, &mut outcome, job.launched)));
    outcome
}

fn march(
    solver: &mut Transient,
    recorder: &mut Recorder,
    watch: &mut Watch,
    observe: Observer,
) -> Result<Status> {
    let first_step = solver.state.step;
    while !solver.is_finished() {
        if let Some(reason) = watch.reason_to_stop(solver.state.step, recorder.longest_checkpoint) {
            observe(Event::Note(format!("stopping early: {reason}")));
            return Ok(Status::Stopped);
        }
        solver.advance()?;
        observe(Event::Stepped {
            step: solver.state.step,
            time: solver.state.time(),
            report: &solver.report,
        });
        recorder.record_step(solver)?;
        if solver.state.step == first_step + 1 {
            let unused = petsc::unused_options()?;
            if !unused.is_empty() {
                observe(Event::Warning(format!(
                    "PETSc has not used these options so far: {}",
                    unused.join(" ")
                )));
            }
        }
    }
    Ok(Status::Finished)
}
