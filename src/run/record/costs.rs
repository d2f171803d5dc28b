//! What it costs to stop a run: a checkpoint, and the tables and statistics. Each job leaves its figures for the next.

use crate::{
    Result,
    output::{Folder, replace_file},
    parallel::World,
    run::job::Job,
};
use serde::{Deserialize, Serialize};
use std::time::{Duration, Instant};

/// Until a checkpoint has been timed, the file system is taken to write this many bytes a second.
const ASSUMED_SPEED: f64 = 50e6;
/// Of the wall time: when a checkpoint is written to time it, if none has been; and the most that the assumed speed may set aside.
const UNTIMED_SHARES: [f64; 2] = [0.1, 0.25];
/// The share of a slow write's time that is still remembered one write later.
const MEMORY: f64 = 0.9;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Measured {
    checkpoint_seconds: f64,
    tables_seconds: f64,
    /// The size of the checkpoint that was timed.
    bytes: f64,
}

/// All ranks hold the same.
pub struct Costs {
    world: World,
    measured: Measured,
    wall_time: Option<Duration>,
    launched: Instant,
}

impl Costs {
    /// Collective.
    pub fn open(world: World, folder: &Folder, job: &Job) -> Result<Self> {
        let read = || serde_json::from_slice(&std::fs::read(folder.costs()).ok()?).ok();
        let measured = world.share(|| Ok(read().unwrap_or_default()))?;
        Ok(Self { world, measured, wall_time: job.wall_time, launched: job.launched })
    }

    pub fn checkpoint_seconds(&self) -> f64 {
        self.measured.checkpoint_seconds
    }

    /// With a checkpoint of so many `bytes`.
    pub fn seconds_to_stop(&self, bytes: f64) -> f64 {
        let Measured { checkpoint_seconds, tables_seconds, bytes: timed } = self.measured;
        let most = self.wall_time.map_or(f64::INFINITY, |limit| UNTIMED_SHARES[1] * limit.as_secs_f64());
        match timed > 0.0 {
            true => (checkpoint_seconds + tables_seconds) * (bytes / timed).max(1.0),
            false => (bytes / ASSUMED_SPEED).min(most) + tables_seconds,
        }
    }

    /// Whether a checkpoint should be written now, so that its cost is known well before the time is up.
    pub fn wants_timing(&self) -> bool {
        let is_due = |limit: Duration| self.launched.elapsed() > limit.mul_f64(UNTIMED_SHARES[0]);
        self.measured.bytes == 0.0 && self.wall_time.is_some_and(is_due)
    }

    fn remembered(&self, earlier: f64, began: Instant) -> f64 {
        self.world.max(began.elapsed().as_secs_f64()).max(MEMORY * earlier)
    }

    /// Collective. A checkpoint of so many `bytes` has been written since it `began`.
    pub fn add_checkpoint(&mut self, began: Instant, bytes: f64) {
        self.measured = Measured {
            checkpoint_seconds: self.remembered(self.measured.checkpoint_seconds, began),
            bytes,
            ..self.measured
        };
    }

    /// Collective. The tables follow each checkpoint, so this keeps the costs of both.
    pub fn add_tables(&mut self, began: Instant, folder: &Folder) -> Result<()> {
        self.measured.tables_seconds = self.remembered(self.measured.tables_seconds, began);
        self.world.on_root(|| {
            replace_file(&folder.costs(), &serde_json::to_vec(&self.measured).expect("they are plain data"))
        })
    }
}
