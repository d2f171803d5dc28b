//! The end of a run: its last files, and its summary.

use super::recorder::Recorder;
use crate::{
    Error, Result,
    analysis::ScalarFluxes,
    output::replace_file,
    run::{
        memory,
        readings::Readings,
        summary::{Status, Summary},
    },
    solver::Simulation,
    timing::{self, Activity},
};
use std::time::Instant;

impl Recorder {
    fn write_results(&mut self, simulation: &mut Simulation, status: Status) -> Result<()> {
        if status == Status::Finished {
            self.write_snapshots(simulation)?;
        }
        self.renew_checkpoints(simulation)?;
        self.write_tables(simulation)
    }

    fn last_readings(&mut self, simulation: &mut Simulation) -> Result<Readings> {
        let mut readings = self.requests.read(simulation)?;
        // The problem has its scalars in the order of their names too.
        readings
            .scalars
            .values_mut()
            .zip(ScalarFluxes::budgets(simulation)?)
            .for_each(|(own, budget)| own.budget = Some(budget));
        Ok(readings)
    }

    /// Collective. Writes the last files, and returns the summary. A failure to write them spoils the `outcome`.
    pub fn conclude(
        &mut self,
        simulation: &mut Simulation,
        outcome: &mut Result<Status>,
        launched: Instant,
    ) -> Summary {
        let timer = timing::start(Activity::Output);
        *outcome = match outcome.clone() {
            Ok(status) => self.write_results(simulation, status).map(|()| status),
            // The state is that of the last step that was solved. It may have gone astray already, so it
            // displaces no checkpoint. The first error is the one to report.
            Err(error) if !matches!(error, Error::System(_)) => {
                let _ = self.write_checkpoint(simulation);
                let _ = self.world.on_root(|| self.folder.remove_results());
                Err(error)
            }
            Err(error) => Err(error),
        };
        let readings = match outcome {
            Ok(_) => {
                self.last_readings(simulation).map_err(|error| *outcome = Err(error)).unwrap_or_default()
            }
            Err(_) => Default::default(),
        };
        let (time, is_sound) = (simulation.state.time(), outcome.is_ok());
        let errors = self.requests.reports.exact.errors(simulation).filter(|_| is_sound);
        let unknowns = simulation.discrete.fixed.space.unknowns();
        let descent = simulation.report.descent.filter(|_| is_sound);
        drop(timer);
        let summary = Summary {
            status: outcome.clone().unwrap_or(Status::Failed),
            message: outcome.as_ref().err().map(Error::to_string),
            time,
            stop_reason: self.stop_reason,
            steps: simulation.state.step,
            steps_taken: simulation.state.step - self.first_step,
            unknowns,
            ranks: self.world.size,
            wall_seconds: launched.elapsed().as_secs_f64(),
            errors,
            cost: descent.map(|[cost, _]| cost),
            gradient_norm: descent.map(|[_, norm]| norm),
            residual: simulation.report.steady.map(|convergence| convergence.residual),
            largest_residual: simulation
                .report
                .steady
                .is_none()
                .then_some(simulation.state.record.largest_residual),
            readings,
            adaptation: self.cycle.filter(|_| is_sound),
            statistics: self.averages.summary().filter(|_| is_sound),
            seconds: timing::take().into_iter().collect(),
            peak_memory_bytes: self.world.max(memory::peak()) as u64,
        };
        let text = serde_json::to_string_pretty(&summary).expect("a summary is plain data") + "\n";
        let written = self.world.on_root(|| replace_file(&self.folder.summary(), text.as_bytes()));
        *outcome = outcome
            .clone()
            .and_then(|status| written.map(|()| status))
            .map_err(|error| self.with_last_checkpoint(error));
        summary
    }

    fn with_last_checkpoint(&self, error: Error) -> Error {
        let Some(step) = self.checkpointed else { return error };
        let path = self.folder.checkpoints().path(step);
        let advice = if matches!(error, Error::Solver(_)) {
            "; if the history had gone astray by then, remove it to resume from an earlier one"
        } else {
            ""
        };
        Error::with_status(
            error.exit_status(),
            format!("{error} The last good state is in {}{advice}.", path.display()),
        )
    }
}
