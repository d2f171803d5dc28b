//! The command line.

mod arguments;
mod progress;
mod reports;
mod terminal;

use crate::{
    Error, Result, case,
    output::{Folder, Start, checkpoint::Checkpoint, plot},
    parallel::{self, Copies, Mpi, World},
    petsc::Petsc,
    run::{self, Job, Signals, Status, Submission},
};
use arguments::{Arguments, Command, Run, Submit};
use clap::{CommandFactory, FromArgMatches};
use progress::Progress;
use std::{ffi::OsString, path::Path, process::ExitCode, rc::Rc, time::Instant};
use terminal::say;

/// `EX_TEMPFAIL`: try again later.
const STOPPED_EARLY: u8 = 75;

/// Names the commit, and the libraries that are loaded.
fn version() -> String {
    let (major, minor, patch) = hdf5::library_version();
    format!(
        "{} (commit {})\nMPI: {}\nPETSc: {}\nHDF5: {major}.{minor}.{patch}",
        env!("CARGO_PKG_VERSION"),
        env!("LPSFLOW_COMMIT"),
        parallel::version(),
        crate::petsc::version(),
    )
}

/// The `lpsflow` program. It must be the process's first act.
pub fn main() -> ExitCode {
    let (launched, environment) = (Instant::now(), std::env::vars_os().collect::<Vec<_>>());
    parallel::prepare_environment();
    let matches = Arguments::command().version(version()).try_get_matches();
    let command = match matches.and_then(|matches| Arguments::from_arg_matches(&matches)) {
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
    let signals =
        matches!(command, Command::Run(_) | Command::SelfTest { .. }).then(Signals::listen).transpose();
    let mpi = Rc::new(Mpi::start());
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

/// Collective. It prints the warnings too.
fn inspect(
    world: World,
    case: &case::Input,
    ranks: Option<u32>,
    mesh_folder: Option<&Path>,
) -> Result<run::Inspection> {
    let inspection = run::inspect(world, case, ranks.map(|ranks| ranks as usize), mesh_folder)?;
    inspection.warnings.iter().filter(|_| world.is_root()).for_each(|text| eprintln!("warning: {text}"));
    Ok(inspection)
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
            if let Some(expected) = arguments.expect_ranks.filter(|&expected| expected as usize != world.size)
            {
                let cure = Copies::of(world)
                    .map_or("check the launcher and its number of ranks".into(), |copies| copies.describe());
                return Err(Error::Input(format!(
                    "the job asked for {expected} ranks, and has {}: {cure}.",
                    world.size
                )));
            }
            let job = job(arguments, launched);
            let mut progress = world.is_root().then(|| Progress::new(&job));
            let signals = signals.expect("a run listens for signals");
            let summary = run::run(world, &job, &signals, None, &mut |event| {
                progress.iter_mut().for_each(|progress| progress.show(&event))
            })?;
            return Ok(if summary.status == Status::Stopped { STOPPED_EARLY } else { 0 });
        }
        Command::Check { case, ranks, write_mesh } => {
            reports::inspection(&case.path, &inspect(world, &case.input(), ranks, write_mesh.as_deref())?)
        }
        Command::Converge { case, levels, halve_step } => {
            let study = run::Study { case: &case.input(), levels, halve_step };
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
            let found = inspect(world, &case.input(), Some(ranks), None)?;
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
                bytes: (!found.may_grow).then_some([found.bytes_per_rank, found.bytes_to_partition]),
            };
            world
                .on_root(|| if dry_run { job.script() } else { job.submit(environment) })?
                .trim_end()
                .to_owned()
        }
        Command::Plot { folder, comparisons, field, plane, mean, zoom, range, streamlines, mesh } => {
            let quantity = plot::Quantity::named(&field);
            let is_mean = mean || quantity == plot::Quantity::Tke;
            let view = plot::View {
                quantity,
                name: field,
                is_mean,
                plane,
                zoom,
                colours: range,
                has_streamlines: streamlines,
                has_mesh: mesh,
            };
            let drawn = plot::draw(world, &Folder { path: folder }, &plot::Request { comparisons, view })?;
            drawn.remarks.iter().for_each(|remark| eprintln!("warning: {remark}"));
            drawn.pictures.iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join("\n")
        }
        Command::SelfTest { output } => {
            let (signals, mut has_failed) = (signals.expect("the self-test listens for signals"), false);
            run::self_test(world, &output, &signals, environment, &mut |finding| {
                has_failed |= finding.verdict == run::Verdict::Failed;
                if world.is_root() {
                    say(&reports::finding(&finding));
                }
            })?;
            return Ok(has_failed.into());
        }
        Command::Schema => format!("{:#}", case::json_schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "lpsflow", &mut script);
            String::from_utf8_lossy(&script).into_owned()
        }
        Command::Info { checkpoint } => reports::checkpoint(&Checkpoint::open_sound(world, &checkpoint)?),
        Command::Throughput { case, assembled } => {
            let measured = run::measure_throughput(world, &case.input(), assembled)?;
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
    Job { case: case.input(), output, start, wall_time, launched }
}
