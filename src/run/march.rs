//! A run from its start to its end: the loop over steps, and over adaptive cycles.

use super::{
    cycles,
    job::{Event, Job, Listener},
    observer::Observer,
    record::{Averages, Recorder},
    restart,
    setup::Setup,
    stop::{Signals, StopConditions},
    summary::{Status, Summary},
    warnings::{setup_warnings, unsolved_step, unstable_step},
};
use crate::{
    Error, Result,
    output::{Folder, SoleTask, Start},
    parallel::{Copies, World},
    petsc,
    solver::{Method, Origin, Simulation, Solver},
    timing::{self, Activity},
};

/// PETSc's options for what the case file decides.
const RESERVED_OPTIONS: [(&std::ffi::CStr, &str); 4] = [
    (c"-ts_dt", "time.step"),
    (c"-ts_time_step", "time.step"),
    (c"-ts_max_time", "time.end"),
    (c"-ts_adapt_type", "time.cfl"),
];

/// Collective. PETSc must be running. A run that fails is an error.
pub fn run(
    world: World,
    job: &Job,
    signals: &Signals,
    observer: Option<Observer>,
    notify: Listener,
) -> Result<Summary> {
    // An earlier run of this process may have left its times and its options.
    timing::take();
    petsc::forget_defaults()?;
    let timer = timing::start(Activity::Setup);
    for (option, key) in RESERVED_OPTIONS {
        if petsc::has_option(option)? {
            return Err(Error::Input(format!(
                "{} is not used, because the case chooses the steps. Use --set {key}=... instead.",
                option.to_string_lossy()
            )));
        }
    }
    let folder = Folder { path: job.output.clone() };
    let mut sole_task = None;
    if let Some(copies) = Copies::of(world) {
        sole_task = folder.create().and_then(|()| SoleTask::new(&folder.path, &copies))?;
        notify(Event::Warning(format!(
            "{}. If each task is to run a case of its own, all is well",
            copies.describe()
        )));
    }
    let Setup { mut discrete, initial, method, mut requests } = Setup::new(world, &job.case, world.size)?;
    let claim = world.on_root(|| folder.claim(job.start).map(Some))?;
    claim.iter().flat_map(|claim| claim.warning.clone()).for_each(|text| notify(Event::Warning(text)));
    if world.is_root() {
        SoleTask::remove_others(sole_task.as_ref(), &folder.path);
    }
    let resumed = if job.start == Start::Resume {
        restart::newest_state(&folder, &mut discrete, &mut requests, notify)?
    } else {
        None
    };
    let is_edited = resumed.as_ref().is_some_and(|resumed| resumed.is_edited);
    let (resumed, statistics) = resumed.map(|resumed| (resumed.state, resumed.statistics)).unzip();
    let resumed_step = resumed.as_ref().map(|state| state.step);
    let origin = resumed.map_or_else(
        || restart::origin(&initial, &discrete, Some(&folder)),
        |state| Ok(Origin::Resumed(state)),
    )?;
    let mut stop_conditions = StopConditions::new(world, job, signals, folder.stop_file())?;
    let (solver, mut simulation) =
        restart::start(&initial, discrete, method, origin, || stop_conditions.reason_to_stop(0, 0.0))?;
    // A control that is still optimal needs a step all the same, whose files replace those of the old case.
    simulation.is_finished &= !(is_edited && simulation.optimum.is_some());
    let averages = Averages::new(&requests, statistics.flatten(), &simulation, notify);
    let mut recorder = Recorder::new(folder, job, requests, averages, &mut simulation, resumed_step, notify)?;
    let space = &simulation.discrete.fixed.space;
    notify(Event::Started {
        cells: space.mesh().domain.cell_count(),
        element: space.velocity.element,
        pressure_degree: space.pressure.element.degree,
        unknowns: space.unknowns(),
        ranks: world.size,
        instructions: simulation.discrete.fixed.instructions.name(),
        time: simulation.state.time(),
        end: if let Method::Transient(settings) = method { Some(settings.end) } else { None },
    });
    if solver.has_petsc_scheme() {
        notify(Event::Warning(
            "-ts_type replaces time.scheme. Each step is nonlinear, and a restart may not be exact.".into(),
        ));
    }
    for row in simulation.discrete.fixed.space.mesh().domain.notes.rows.iter().filter(|row| row.is_notable) {
        notify(Event::Note(format!("{}: {}", row.title, row.text)));
    }
    for warning in setup_warnings(
        &simulation.discrete,
        method,
        recorder.requests.reports.averaging.as_ref(),
        simulation.state.time(),
    ) {
        notify(Event::Warning(warning));
    }
    drop(timer);
    let mut outcome = march_and_adapt(
        solver,
        method,
        &mut simulation,
        &mut recorder,
        &mut stop_conditions,
        observer,
        notify,
    );
    // A library may have failed on this rank alone, and then the others would never join in.
    if let Err(error) = &outcome
        && petsc::has_failed()
    {
        return Err(error.clone());
    }
    let summary = recorder.conclude(&mut simulation, &mut outcome, job.launched);
    notify(Event::Ended(&summary));
    outcome.map(|_| summary)
}

fn march_and_adapt(
    mut solver: Solver,
    method: Method,
    simulation: &mut Simulation,
    recorder: &mut Recorder,
    stop_conditions: &mut StopConditions,
    mut observer: Option<Observer>,
    notify: Listener,
) -> Result<Status> {
    loop {
        let status = march(&mut solver, simulation, recorder, stop_conditions, &mut observer, notify)?;
        let Some(adaptation) = recorder.requests.adaptation.clone().filter(|_| status == Status::Finished)
        else {
            return Ok(status);
        };
        // The estimate needs its memory.
        drop(solver);
        let Some((discrete, origin)) = cycles::conclude(&adaptation, simulation, recorder, notify)? else {
            return Ok(status);
        };
        (solver, *simulation) = Solver::start(discrete, method, origin)?;
        observer.iter_mut().for_each(Observer::forget_points);
        // Each mesh gets a step of its own, by which its files are named.
        simulation.is_finished = false;
    }
}

fn march(
    solver: &mut Solver,
    simulation: &mut Simulation,
    recorder: &mut Recorder,
    stop_conditions: &mut StopConditions,
    observer: &mut Option<Observer>,
    notify: Listener,
) -> Result<Status> {
    let mut has_warned = [false; 2];
    while !simulation.is_finished {
        if let Some(reason) =
            stop_conditions.reason_to_stop(simulation.state.step, recorder.seconds_to_stop(simulation))
        {
            notify(Event::Note(format!("stopping early: {}", reason.in_words())));
            recorder.stop_reason = Some(reason);
            return Ok(Status::Stopped);
        }
        solver.advance(simulation)?;
        notify(Event::Stepped {
            step: simulation.state.step,
            time: simulation.state.time(),
            report: &simulation.report,
        });
        recorder.record_step(simulation)?;
        if let Some(observer) = observer {
            stop_conditions.is_requested |= observer.after_step(simulation)?;
        }
        if simulation.report.is_unsolved && !std::mem::replace(&mut has_warned[0], true) {
            notify(Event::Warning(unsolved_step(simulation)));
        }
        if simulation.report.may_be_unstable && !std::mem::replace(&mut has_warned[1], true) {
            notify(Event::Warning(unstable_step(simulation)));
        }
        if simulation.state.step == recorder.first_step + 1 {
            let unused = petsc::unused_options()?;
            if !unused.is_empty() {
                notify(Event::Warning(format!(
                    "PETSc has not used these options so far: {}",
                    unused.join(" ")
                )));
            }
        }
    }
    Ok(Status::Finished)
}
