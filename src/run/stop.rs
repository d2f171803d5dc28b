//! Decides, on all ranks alike, when a run must stop before its end.

use super::{job::Job, summary::StopReason};
use crate::{Error, Result, parallel::World, petsc};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};
use std::{
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Instant,
};

/// The share of a slow step's time that is still remembered a step later.
const MEMORY: f64 = 0.95;
/// The wall time that is kept in reserve: so many steps and checkpoints with their tables, and these seconds for ending the job.
const RESERVE: [f64; 3] = [1.5, 2.0, 0.5];

/// Remembers that SIGUSR1, SIGTERM or Ctrl-C has arrived. The default one hears nothing.
#[derive(Default)]
pub struct Signals(Arc<AtomicBool>);

impl Signals {
    pub fn listen() -> Result<Self> {
        let arrived = Arc::new(AtomicBool::new(false));
        let (failed, interrupted) = (
            |cause| Error::System(format!("cannot handle signals: {cause}")),
            Arc::new(AtomicBool::new(false)),
        );
        // A second Ctrl-C ends the process at once.
        signal_hook::flag::register_conditional_default(SIGINT, Arc::clone(&interrupted)).map_err(failed)?;
        for (signal, flag) in
            [(SIGUSR1, &arrived), (SIGTERM, &arrived), (SIGINT, &arrived), (SIGINT, &interrupted)]
        {
            signal_hook::flag::register(signal, Arc::clone(flag)).map_err(failed)?;
        }
        Ok(Self(arrived))
    }

    /// Whether one has arrived. It is then forgotten.
    pub fn take(&self) -> bool {
        self.0.swap(false, Ordering::Relaxed)
    }
}

const REASONS: [StopReason; 5] = [
    StopReason::StepLimit,
    StopReason::WallTime,
    StopReason::Signal,
    StopReason::Observer,
    StopReason::StopFile,
];

pub struct StopConditions<'a> {
    world: World,
    job: &'a Job,
    signals: &'a Signals,
    stop_file: PathBuf,
    /// By the observer.
    pub is_requested: bool,
    max_steps: Option<u64>,
    last_look: Option<Instant>,
    /// In seconds, of the last few steps with their output.
    longest_step: f64,
}

impl<'a> StopConditions<'a> {
    pub fn new(world: World, job: &'a Job, signals: &'a Signals, stop_file: PathBuf) -> Result<Self> {
        let max_steps = petsc::integer_option(c"-ts_max_steps")?;
        Ok(Self {
            world,
            job,
            signals,
            stop_file,
            is_requested: false,
            max_steps,
            last_look: None,
            longest_step: 0.0,
        })
    }

    /// Collective; call it before each step. `checkpoint_seconds` is what a checkpoint and the tables are expected to cost.
    pub fn reason_to_stop(&mut self, step: u64, checkpoint_seconds: f64) -> Option<StopReason> {
        let last_step =
            self.last_look.replace(Instant::now()).map_or(0.0, |look| look.elapsed().as_secs_f64());
        self.longest_step = last_step.max(MEMORY * self.longest_step);
        // A job must get its first step if one checkpoint fits at all, or a chain of jobs could stand still.
        let [steps, checkpoints, seconds] = RESERVE;
        let checkpoints = if last_step == 0.0 { 1.0 } else { checkpoints };
        let reserve =
            steps * self.longest_step + checkpoints * checkpoint_seconds.max(self.longest_step) + seconds;
        let holds = [
            self.max_steps.is_some_and(|limit| step >= limit),
            self.job.wall_time.is_some_and(|limit| {
                self.job.launched.elapsed().as_secs_f64() + reserve > limit.as_secs_f64()
            }),
            self.signals.0.load(Ordering::Relaxed),
            self.is_requested,
            // Removing it lets a restart run.
            self.world.is_root() && self.stop_file.exists() && std::fs::remove_file(&self.stop_file).is_ok(),
        ];
        let strongest = self.world.max(holds.iter().rposition(|&holds| holds).map_or(0, |index| index + 1));
        strongest.checked_sub(1).map(|index| REASONS[index])
    }
}
