//! Decides, on all ranks alike, when a run must stop before its end.

use super::Job;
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

/// Remembers that SIGUSR1, SIGTERM or Ctrl-C has arrived.
pub struct Signals(Arc<AtomicBool>);

impl Signals {
    pub fn listen() -> Result<Self> {
        let arrived = Arc::new(AtomicBool::new(false));
        for signal in [SIGUSR1, SIGTERM, SIGINT] {
            signal_hook::flag::register(signal, Arc::clone(&arrived))
                .map_err(|cause| Error::System(format!("cannot handle signals: {cause}")))?;
        }
        Ok(Self(arrived))
    }
}

const REASONS: [&str; 4] = [
    "the step limit of -ts_max_steps is reached",
    "the wall time is nearly used up",
    "a stop file appeared",
    "a signal arrived",
];

pub struct Watch<'a> {
    world: World,
    job: &'a Job,
    signals: &'a Signals,
    stop_file: PathBuf,
    max_steps: Option<u64>,
    last_look: Instant,
    /// In seconds, of the last few steps with their output.
    longest_step: f64,
}

impl<'a> Watch<'a> {
    pub fn new(world: World, job: &'a Job, signals: &'a Signals, stop_file: PathBuf) -> Result<Self> {
        let max_steps = petsc::integer_option(c"-ts_max_steps")?;
        Ok(Self { world, job, signals, stop_file, max_steps, last_look: Instant::now(), longest_step: 0.0 })
    }

    /// Collective; call it before each step. `checkpoint_seconds` is what a checkpoint has cost so far.
    pub fn reason_to_stop(&mut self, step: u64, checkpoint_seconds: f64) -> Option<&'static str> {
        let last_step = std::mem::replace(&mut self.last_look, Instant::now()).elapsed().as_secs_f64();
        self.longest_step = last_step.max(0.95 * self.longest_step);
        // Until one has been timed, a checkpoint is taken to cost two steps.
        let reserve = 1.5 * self.longest_step + 2.0 * checkpoint_seconds.max(self.longest_step) + 0.5;
        let holds = [
            self.max_steps.is_some_and(|limit| step >= limit),
            self.job.wall_time.is_some_and(|limit| {
                self.job.launched.elapsed().as_secs_f64() + reserve > limit.as_secs_f64()
            }),
            // Removing it lets the next leg run.
            self.world.is_root() && self.stop_file.exists() && std::fs::remove_file(&self.stop_file).is_ok(),
            self.signals.0.load(Ordering::Relaxed),
        ];
        let strongest = self.world.max(holds.iter().rposition(|&holds| holds).map_or(0, |index| index + 1));
        strongest.checked_sub(1).map(|index| REASONS[index])
    }
}
