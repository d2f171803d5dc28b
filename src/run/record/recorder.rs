//! Writes each of a run's files when it is due.
//!
//! A step's history row and snapshot are written before its checkpoint. So whichever checkpoint a
//! run resumes from, all that came before it is there.

use super::{averages::Averages, costs::Costs, requests::Requests, rows, snapshots::Snapshots};
use crate::{
    Result,
    analysis::Work,
    output::{Folder, History, Row, checkpoint, write_table},
    parallel::World,
    run::{
        job::{Event, Job, Listener},
        summary::{Cycle, StopReason},
    },
    solver::{DiscreteProblem, Simulation},
    timing::{self, Activity},
};
use std::time::Instant;

/// An optimisation has no simulated time to go by. It keeps an iterate once that has cost this many checkpoints, or seconds.
const CHECKPOINT_RATIO: f64 = 50.0;

pub struct Recorder {
    pub world: World,
    pub folder: Folder,
    pub requests: Requests,
    /// The last that ended since the start or restart.
    pub cycle: Option<Cycle>,
    pub averages: Averages,
    work: Work,
    /// On the root.
    history: Option<History>,
    snapshots: Snapshots,
    /// The step of the newest checkpoint.
    pub checkpointed: Option<u64>,
    last_checkpoint: Instant,
    costs: Costs,
    /// The step of the tables on disk.
    tabled: Option<u64>,
    pub first_step: u64,
    pub stop_reason: Option<StopReason>,
}

/// Whether the last step passed a multiple of `interval`. It needs no memory, so a restart cannot upset it.
fn is_due(interval: Option<f64>, simulation: &Simulation) -> bool {
    let (now, size) = (simulation.state.time(), simulation.report.step_size);
    let count = |time: f64, interval: f64| ((time + crate::solver::SLACK * size) / interval).floor();
    interval.is_some_and(|interval| {
        simulation
            .state
            .levels
            .get(1)
            .is_none_or(|before| count(now, interval) > count(before.time, interval))
    })
}

impl Recorder {
    /// Collective. Drops what the folder holds from after the `resumed` step, or all of an earlier run.
    pub fn new(
        folder: Folder,
        job: &Job,
        requests: Requests,
        averages: Averages,
        simulation: &mut Simulation,
        resumed: Option<u64>,
        notify: Listener,
    ) -> Result<Self> {
        let world = simulation.discrete.world();
        world.on_root(|| folder.begin_job(resumed, &requests.case_text))?;
        let snapshots = Snapshots::open(world, &folder, &requests.reports)?;
        let mut recorder = Self {
            world,
            costs: Costs::open(world, &folder, job)?,
            folder,
            requests,
            averages,
            work: Work::new(&simulation.discrete),
            history: None,
            cycle: None,
            snapshots,
            checkpointed: resumed,
            last_checkpoint: Instant::now(),
            tabled: None,
            first_step: simulation.state.step,
            stop_reason: None,
        };
        let (row, step) = (recorder.row(simulation)?, simulation.state.step);
        recorder.history =
            world.on_root(|| History::open(&recorder.folder.history(), &row.names, Some(step)).map(Some))?;
        if world.any(recorder.history.as_ref().is_some_and(|history| history.last_step != Some(step))) {
            recorder.append(&row)?;
            if step > 0 {
                notify(Event::Warning(format!(
                    "{} lacks rows from before the checkpoint",
                    recorder.folder.history().display()
                )));
            }
        }
        if step == 0 {
            recorder.snapshots.write(&mut recorder.requests, simulation, |interval, _| interval.is_some())?;
            recorder.write_spectrum(simulation, false)?;
        }
        if resumed.is_some() {
            recorder.write_tables(simulation)?;
        }
        Ok(recorder)
    }

    fn row(&mut self, simulation: &mut Simulation) -> Result<Row> {
        let work = self.work.measure(simulation)?;
        let mut row = rows::history(simulation, work);
        let readings = self.requests.read(simulation)?;
        rows::add_signals(&mut row, readings.measured());
        rows::add_residuals(&mut row, &simulation.report);
        rows::add_signals(&mut row, readings.derived());
        if simulation.transport.is_some() {
            row.count("scalar_iterations", simulation.report.scalar_iterations as u64);
        }
        Ok(row)
    }

    fn append(&mut self, row: &Row) -> Result<()> {
        self.world.agree(self.history.as_mut().map_or(Ok(()), |history| history.append(row)))
    }

    /// Collective.
    pub fn record_step(&mut self, simulation: &mut Simulation) -> Result<()> {
        let timer = timing::start(Activity::Diagnostics);
        let row = self.row(simulation)?;
        self.averages.sample(&mut self.requests, simulation)?;
        drop(timer);
        let _timer = timing::start(Activity::Output);
        self.append(&row)?;
        self.write_spectrum(simulation, simulation.is_finished)?;
        let is_wanted =
            |interval, simulation: &Simulation| is_due(interval, simulation) || simulation.is_finished;
        self.snapshots.write(&mut self.requests, simulation, is_wanted)?;
        let reports = &self.requests.reports;
        if self.world.any(
            simulation.optimum.is_some()
                && self.last_checkpoint.elapsed().as_secs_f64()
                    > CHECKPOINT_RATIO * self.costs.checkpoint_seconds().max(1.0)
                || self.costs.wants_timing()
                || is_due(reports.checkpoint_every, simulation)
                || self.last_checkpoint.elapsed().as_secs_f64() > reports.checkpoint_seconds,
        ) {
            self.renew_checkpoints(simulation)?;
            if !simulation.is_finished {
                self.write_tables(simulation)?;
            }
        }
        Ok(())
    }

    /// Collective. Returns the path of the state's checkpoint.
    pub fn keep_state(&mut self, simulation: &Simulation) -> Result<std::path::PathBuf> {
        self.renew_checkpoints(simulation).map(|()| self.folder.checkpoints().path(simulation.state.step))
    }

    /// Collective. The `row` replaces any that was written before a restart for this cycle or a later one.
    pub fn record_cycle(&mut self, cycle: Cycle, row: &Row) -> Result<()> {
        self.cycle = Some(cycle);
        self.world.on_root(|| {
            History::open(&self.folder.cycles(), &row.names, cycle.cycle.checked_sub(1))?.append(row)
        })
    }

    /// Collective. For the next cycle's mesh.
    pub fn move_to(&mut self, discrete: &DiscreteProblem) -> Result<()> {
        (self.work, self.cycle, self.tabled) = (Work::new(discrete), None, None);
        self.requests.move_to(discrete)
    }

    /// Of every kind.
    pub fn write_snapshots(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.snapshots.write(&mut self.requests, simulation, |_, _| true)
    }

    /// If one is due, or the case wants any and this `is_last`.
    fn write_spectrum(&self, simulation: &mut Simulation, is_last: bool) -> Result<()> {
        let (reports, state) = (&self.requests.reports, &simulation.state);
        let slack = crate::solver::SLACK * simulation.report.step_size;
        let has_passed = |&time: &f64| {
            time <= state.time() + slack
                && state.levels.get(1).is_none_or(|before| time > before.time + slack)
        };
        let is_wanted = reports.spectra_every.is_some() || !reports.spectra_at.is_empty();
        if !(is_due(reports.spectra_every, simulation)
            || reports.spectra_at.iter().any(has_passed)
            || is_wanted && is_last)
        {
            return Ok(());
        }
        let (path, (names, values)) = (self.folder.spectra().path(state.step), rows::spectrum(simulation));
        self.world.on_root(|| write_table(&path, &names, &values))
    }

    /// Roughly: three time levels, and the statistics.
    fn checkpoint_bytes(&self, simulation: &Simulation) -> f64 {
        let (space, scalars) =
            (&simulation.discrete.fixed.space.velocity, simulation.discrete.data.scalars.len());
        let fields = 3 * (space.dimension() + 1 + scalars) + self.averages.moment_count();
        (8 * fields * space.node_count()) as f64 * space.mesh().domain.patch_count() as f64
    }

    /// What a checkpoint and the tables would take now.
    pub fn seconds_to_stop(&self, simulation: &Simulation) -> f64 {
        self.costs.seconds_to_stop(self.checkpoint_bytes(simulation))
    }

    /// Writes one, and removes the oldest beyond those to keep.
    pub fn renew_checkpoints(&mut self, simulation: &Simulation) -> Result<()> {
        self.write_checkpoint(simulation)?;
        let (_timer, files) = (timing::start(Activity::Checkpoints), self.folder.checkpoints());
        self.world.on_root(|| {
            let steps = files.steps();
            let surplus = &steps[..steps.len().saturating_sub(self.requests.reports.checkpoints_kept)];
            files.remove(|step| surplus.contains(&step))
        })
    }

    pub fn write_checkpoint(&mut self, simulation: &Simulation) -> Result<()> {
        let (_timer, began, files) =
            (timing::start(Activity::Checkpoints), Instant::now(), self.folder.checkpoints());
        self.snapshots.write_lists()?;
        if self.checkpointed == Some(simulation.state.step) {
            return Ok(());
        }
        self.world.agree(self.history.as_ref().map_or(Ok(()), History::flush))?;
        checkpoint::write(
            &files.path(simulation.state.step),
            &simulation.discrete,
            &simulation.state,
            self.averages.current(),
            &self.requests.case_text,
        )?;
        (self.checkpointed, self.last_checkpoint) = (Some(simulation.state.step), Instant::now());
        self.costs.add_checkpoint(began, self.checkpoint_bytes(simulation));
        Ok(())
    }

    /// The files that stand for the last state. They follow each checkpoint, so that a run can be plotted as it goes.
    pub fn write_tables(&mut self, simulation: &mut Simulation) -> Result<()> {
        let (began, step) = (Instant::now(), Some(simulation.state.step));
        if self.tabled == step {
            return Ok(());
        }
        let (reports, statistics) = (&self.requests.reports, self.averages.current());
        for (line, sampler) in reports.lines.iter().zip(&self.requests.lines) {
            let (names, values) = rows::line(sampler, simulation, reports.averaging.is_some(), statistics);
            self.world.on_root(|| write_table(&self.folder.line(&line.name), &names, &values))?;
        }
        if let Some(surfaces) = &mut self.requests.surfaces {
            surfaces.write_tables(
                &self.folder,
                reports,
                simulation,
                statistics,
                &self.requests.homogeneous,
            )?;
        }
        self.averages.write(&self.folder, &mut self.requests, simulation)?;
        self.tabled = step;
        self.costs.add_tables(began, &self.folder)
    }
}
