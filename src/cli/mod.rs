//! The command line.

mod arguments;
mod progress;
mod reports;
mod terminal;

use crate::{
    Error, Result, case,
    output::{Folder, Start, checkpoint::Checkpoint, plot},
    parallel::{self, Mpi},
    petsc::Petsc,
    run::{self, Job, Signals, Status, Submission},
};
use arguments::{Arguments, Command, Run, Submit};
use clap::Parser;
use progress::Progress;
use std::{ffi::OsString, process::ExitCode, time::Instant};
use terminal::say;

/// `EX_TEMPFAIL`: try again later.
const STOPPED_EARLY: u8 = 75;

/// Runs the `lpsflow` command with this process's arguments.
pub fn main() -> ExitCode {
    let (launched, environment) = (Instant::now(), std::env::vars_os().collect::<Vec<_>>());
    let command = match Arguments::try_parse() {
        Ok(arguments) => arguments.command,
        Err(usage) => {
            // Under a launcher, MPI tells the one rank that should speak.
            let mpi = parallel::is_launched().then(Mpi::start);
            if mpi.as_ref().is_none_or(|mpi| mpi.world().is_root()) {
                let _ = usage.print();
            }
            return ExitCode::from(usage.exit_code() as u8);
        }
    };
    // Before MPI starts, so that an early warning from the batch system is not fatal.
    let signals = matches!(command, Command::Run(_)).then(Signals::listen).transpose();
    let mpi = Mpi::start();
    parallel::end_job_on_panic(&mpi);
    // A failure is settled before PETSc ends, because ending it waits for all ranks.
    let petsc = Petsc::start(&mpi, if let Command::Run(run) = &command { &run.petsc_options } else { &[] });
    let outcome = petsc
        .as_ref()
        .map_err(Error::clone)
        .and(signals)
        .and_then(|signals| execute(&mpi, command, signals, launched, &environment));
    ExitCode::from(outcome.unwrap_or_else(|error| {
        parallel::settle(&mpi, &error);
        error.exit_status()
    }))
}

fn execute(
    mpi: &Mpi,
    command: Command,
    signals: Option<Signals>,
    launched: Instant,
    environment: &[(OsString, OsString)],
) -> Result<u8> {
    let world = mpi.world();
    let text = match command {
        Command::Run(arguments) => {
            let job = job(arguments, launched);
            let mut progress = world.is_root().then(|| Progress::new(&job));
            let signals = signals.expect("a run listens for signals");
            let status = run::run(world, &job, &signals, &mut |event| {
                progress.iter_mut().for_each(|progress| progress.show(&event))
            })?;
            return Ok(if status == Status::Stopped { STOPPED_EARLY } else { 0 });
        }
        Command::Check { case, ranks } => reports::inspection(
            &case.path,
            &run::inspect(world, &case.path, &case.overrides, ranks.map(|ranks| ranks as usize))?,
        ),
        Command::Converge { case, levels, halve_step } => {
            let study = run::Study { case: &case.path, overrides: &case.overrides, levels, halve_step };
            let announce = |solution: &run::Solution| {
                if world.is_root() {
                    say(&reports::solved(solution))
                }
            };
            reports::convergence(&run::converge(world, &study, announce)?)
        }
        Command::New { template } => case::template(&template)?.trim_end().to_owned(),
        Command::Submit(arguments) => {
            let Submit {
                case,
                ranks,
                time,
                output,
                nodes,
                partition,
                account,
                modules,
                directives,
                launcher,
                max_legs,
                dry_run,
                petsc_options,
            } = arguments;
            run::inspect(world, &case.path, &case.overrides, Some(ranks as usize))?;
            let (output, case, overrides) = (case.output(output), case.path, case.overrides);
            let job = Submission {
                case,
                overrides,
                petsc_options,
                output,
                ranks,
                nodes,
                time,
                partition,
                account,
                modules,
                directives,
                launcher,
                max_legs,
            };
            world
                .on_root(|| if dry_run { job.script() } else { job.submit(environment) })?
                .trim_end()
                .to_owned()
        }
        Command::Plot { folder, comparisons, quantity, plane } => world.on_root(|| {
            let drawn =
                plot::draw(&Folder { path: folder }, &plot::Request { comparisons, quantity, plane })?;
            drawn.remarks.iter().for_each(|remark| eprintln!("warning: {remark}"));
            Ok(drawn.pictures.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join("\n"))
        })?,
        Command::Info { checkpoint } => reports::checkpoint(&Checkpoint::open_sound(world, &checkpoint)?),
        Command::Throughput { case, assembled } => {
            let measured = run::measure_throughput(world, &case.path, &case.overrides, assembled)?;
            serde_json::to_string_pretty(&measured).expect("the figures are plain data")
        }
    };
    if world.is_root() {
        say(&text);
    }
    Ok(0)
}

fn job(run: Run, launched: Instant) -> Job {
    let Run { case, output, resume, overwrite, wall_time, .. } = run;
    let output = case.output(output);
    let start = match (resume, overwrite) {
        (true, _) => Start::Resume,
        (_, true) => Start::Overwrite,
        _ => Start::Fresh,
    };
    Job { case: case.path, overrides: case.overrides, output, start, wall_time, launched }
}
