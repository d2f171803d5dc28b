//! Finds the state that a run starts from: its own newest checkpoint, or another run's.

use super::{
    job::{Event, Listener},
    record::Requests,
    summary::StopReason,
};
use crate::{
    Error, Result,
    analysis::{RandomField, Statistics},
    case::{Initial, changes, is_steady},
    output::{
        Folder,
        checkpoint::{Checkpoint, Fault, StartingFlow},
    },
    solver::{DiscreteProblem, Method, Origin, Simulation, Solver, State, TimeSettings},
    text::brief,
};

/// Collective. The start of a new run, whose results go to `folder`.
pub fn origin(initial: &Initial, discrete: &DiscreteProblem, folder: Option<&Folder>) -> Result<Origin> {
    let (mut flow, scalars) = match initial {
        Initial { checkpoint: Some((path, place)), .. } => other_flow(path, place, discrete, folder)?,
        Initial { perturbation: None, random_field: None, .. } => return Ok(Origin::Problem),
        _ => (discrete.initial_flow()?, Vec::new()),
    };
    initial.perturbation.iter().for_each(|perturbation| perturbation.add_to(discrete, &mut flow));
    initial.random_field.iter().for_each(|field| field.add_to(discrete, &mut flow));
    Ok(Origin::Flow(flow, scalars))
}

/// Collective. Starts a solver. A new random field may first have to settle, which takes steps of its own.
pub fn start(
    initial: &Initial,
    discrete: DiscreteProblem,
    method: Method,
    origin: Origin,
    mut must_stop: impl FnMut() -> Option<StopReason>,
) -> Result<(Solver, Simulation)> {
    let (
        Some(field @ RandomField { settling_time: Some(end), .. }),
        Method::Transient(settings),
        Origin::Flow(_, scalars),
    ) = (&initial.random_field, method, &origin)
    else {
        return Solver::start(discrete, method, origin);
    };
    let scalars = scalars.clone();
    let (mut solver, mut simulation) =
        Solver::start(discrete, Method::Transient(TimeSettings { end: *end, ..settings }), origin)?;
    while !simulation.is_finished {
        if let Some(reason) = must_stop() {
            return Err(Error::System(format!(
                "{} while the random field settled, before any checkpoint. Allow more time, or shorten flow.random_field.settle.",
                reason.in_words()
            )));
        }
        solver.advance(&mut simulation).map_err(|error| {
            Error::with_status(error.exit_status(), format!("while the random field settled: {error}"))
        })?;
    }
    drop(solver);
    simulation.discrete.set_scalar_times([0.0; 2])?;
    let (space, flow) = simulation.flow();
    let flow = field.with_phases_of(space, flow);
    Solver::start(simulation.discrete, method, Origin::Flow(flow, scalars))
}

fn other_flow(
    path: &std::path::Path,
    place: &str,
    discrete: &DiscreteProblem,
    folder: Option<&Folder>,
) -> Result<StartingFlow> {
    let space = &discrete.fixed.space;
    if space.world().any(folder.is_some_and(|folder| folder.holds(path))) {
        return Err(Error::Input(format!(
            "{place}: starting afresh in this folder would remove {}. Choose another --output.",
            path.display()
        )));
    }
    if space.world().any(path.is_dir()) {
        return Err(Error::Input(format!(
            "{place}: {} is a folder. Name one of a run's checkpoints/step-N.h5.",
            path.display()
        )));
    }
    let flow =
        Checkpoint::open_sound(space.world(), path).and_then(|checkpoint| checkpoint.flow_on(discrete));
    flow.map_err(|error| Error::Input(format!("{place}: {error}")))
}

pub struct Resumed {
    pub state: State,
    pub statistics: Option<Statistics>,
    /// Whether the case has changed since.
    pub is_edited: bool,
}

/// Collective. The newest sound checkpoint's state, or nothing if the folder has no checkpoint.
/// An adaptive run moves to that checkpoint's mesh.
pub fn newest_state(
    folder: &Folder,
    discrete: &mut DiscreteProblem,
    requests: &mut Requests,
    notify: Listener,
) -> Result<Option<Resumed>> {
    let (world, files, mut damaged) = (discrete.world(), folder.checkpoints(), Vec::new());
    for step in world.share(|| Ok(files.steps()))?.into_iter().rev() {
        let path = files.path(step);
        match Checkpoint::open(world, &path)? {
            Err(Fault(why)) => damaged.push(format!("{} is damaged: {why}", path.display())),
            Ok(checkpoint) => {
                let constants = &mut discrete.fixed.problem.constants;
                requests.lowered_weight.keep_former(
                    &checkpoint.header.case,
                    &mut requests.case_text,
                    constants,
                );
                discrete.data.equations.constants = *constants;
                let edits = changes(&checkpoint.header.case, &requests.case_text);
                // A file may have moved; other contents show as a mismatch.
                let is_same_mesh =
                    edits.iter().all(|edit| !edit.starts_with("mesh.") || edit.starts_with("mesh.file "));
                if requests.adaptation.is_some() && is_same_mesh && checkpoint.header.state.cycle > 0 {
                    let (mut domain, patches) =
                        (discrete.fixed.space.mesh().whole().clone(), checkpoint.patches()?);
                    // Patches that do not fit are a mismatch, which is reported below.
                    if world.any(world.is_root() && domain.set_patches(&patches).is_ok()) {
                        *discrete = discrete.remeshed(domain)?;
                        requests.move_to(discrete)?;
                    }
                }
                let space = &discrete.fixed.space;
                let state = read(&checkpoint, discrete, &requests.case_text, &edits, notify)?;
                damaged.into_iter().for_each(|fault| {
                    notify(Event::Warning(format!("{fault}; using the checkpoint before it")))
                });
                // Pressures in other units must not enter one average.
                let is_same_fluid = checkpoint.header.density == discrete.fixed.problem.density;
                if !is_same_fluid && checkpoint.header.averaged.is_some() {
                    notify(Event::Warning(
                        "the density has changed, so the averages so far are dropped".into(),
                    ));
                }
                return Ok(Some(Resumed {
                    state,
                    statistics: checkpoint.statistics(space)?.filter(|_| is_same_fluid),
                    is_edited: !edits.is_empty(),
                }));
            }
        }
    }
    if damaged.is_empty() {
        return Ok(None);
    }
    Err(Error::Input(format!(
        "no checkpoint is sound. {}. Restore one from a backup, or start again with --overwrite.",
        damaged.join("; ")
    )))
}

fn read(
    checkpoint: &Checkpoint,
    discrete: &DiscreteProblem,
    case: &str,
    edits: &[String],
    notify: Listener,
) -> Result<State> {
    let path = checkpoint.path.display();
    let kind = |case: &str| if is_steady(case) { "steady" } else { "unsteady" };
    let other_kind = (kind(&checkpoint.header.case) != kind(case))
        .then(|| format!("the run is {} there and {} here", kind(&checkpoint.header.case), kind(case)));
    if let Some(difference) = checkpoint.mismatch(&discrete.fixed.space)?.or(other_kind) {
        let edits =
            if edits.is_empty() { String::new() } else { format!(" The case changed {}.", edits.join(", ")) };
        return Err(Error::Input(format!(
            "cannot resume from {path}: {difference}.{edits} Undo that, or choose another --output."
        )));
    }
    let [there, here] = [checkpoint.header.scalars.clone(), discrete.fixed.problem.scalar_names()]
        .map(|names| if names.is_empty() { "none".into() } else { names.join(", ") });
    if checkpoint.header.scalars != discrete.fixed.problem.scalar_names() {
        return Err(Error::Input(format!(
            "cannot resume from {path}: its scalars are {there}, and the case's are {here}. To add or remove one, start a new run \
             from this file: name it as flow.initial, and choose another --output."
        )));
    }
    let state = checkpoint.state(discrete)?;
    notify(Event::Note(format!(
        "resuming from {path}, at step {} and t = {}",
        state.step,
        brief(state.time())
    )));
    edits.iter().for_each(|edit| notify(Event::Note(format!("the case changed {edit}"))));
    Ok(state)
}
