//! Adaptive cycles: once a steady flow is found, its error is estimated, the mesh refined, and the flow carried over.

use super::{
    job::{Event, Listener},
    memory::{self, Available, Workload},
    readings::Readings,
    record::Recorder,
    summary::Cycle,
};
use crate::{
    Result,
    analysis::{Estimate, Goal},
    case::{Adaptation, Size},
    mesh::Domain,
    output::{Row, checkpoint::Checkpoint},
    solver::{DiscreteProblem, Origin, Simulation, State},
    space::Space,
    text::brief,
    timing::{self, Activity},
};

/// Indicators this near are equal, so that rounding does not break a mesh's symmetry.
const TIE: f64 = 1e-3;

fn value_of(goal: &Goal, readings: &Readings) -> f64 {
    match goal {
        Goal::Force(boundary, direction) => {
            readings.forces[&boundary.name].iter().zip(direction).map(|(force, share)| force * share).sum()
        }
        Goal::Probe { name, field, .. } => {
            *readings.probes[name].velocity.get(*field).unwrap_or(&readings.probes[name].pressure)
        }
    }
}

/// Collective. The mesh with the fewest patches split that hold a `fraction` of the `indicators`' sum (Dörfler, 1996).
fn refined(space: &Space, indicators: &[f64], fraction: f64) -> Domain {
    let (mut domain, world) = (space.mesh().whole().clone(), space.world());
    let ordinals: Vec<u64> =
        space.level.owned_patches().iter().map(|&patch| space.level.tree.ordinal(patch)).collect();
    let (ordinals, indicators) = (world.gather(&ordinals), world.gather(indicators));
    if !world.is_root() {
        return Domain::announce(world, None);
    }
    let mut all = vec![0.0; indicators.len()];
    ordinals.into_iter().zip(indicators).for_each(|(ordinal, size)| all[ordinal as usize] = size);
    let mut sorted = all.clone();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let mut wanted = fraction * sorted.iter().sum::<f64>();
    let least = sorted.into_iter().find(|size| {
        wanted -= size;
        wanted <= 0.0
    });
    let marked = domain.tree.leaves().zip(all).filter(|&(_, size)| size > (1.0 - TIE) * least.unwrap_or(0.0));
    domain.refine(marked.map(|(patch, _)| patch).collect::<Vec<_>>());
    Domain::announce(world, Some(domain))
}

/// Collective. Ends the cycle of a finished `simulation`. Returns the start of the next one, unless that was the last.
pub fn conclude(
    adaptation: &Adaptation,
    simulation: &mut Simulation,
    recorder: &mut Recorder,
    notify: Listener,
) -> Result<Option<(DiscreteProblem, Origin)>> {
    let (checkpoint, _timer) = (recorder.keep_state(simulation)?, timing::start(Activity::Diagnostics));
    let (estimate, world) =
        (Estimate::new(simulation, adaptation.goal.as_ref())?, simulation.discrete.world());
    let readings = recorder.requests.read(simulation)?;
    let (space, state) = (&simulation.discrete.fixed.space, &simulation.state);
    let cycle = Cycle {
        cycle: state.cycle,
        indicator: world.sum(estimate.indicators.iter().sum::<f64>()),
        goal: adaptation.goal.as_ref().map(|goal| value_of(goal, &readings)),
        estimated_error: estimate.error,
    };
    let (mut row, cells, unknowns) = (Row::default(), space.mesh().domain.cell_count(), space.unknowns());
    for (name, count) in
        [("cycle", cycle.cycle), ("step", state.step), ("cells", cells), ("unknowns", unknowns)]
    {
        row.count(name, count);
    }
    let figures = [
        ("indicator", Some(cycle.indicator)),
        ("goal", cycle.goal),
        ("estimated_error", cycle.estimated_error),
    ];
    figures
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .for_each(|(name, value)| row.number(name, value));
    recorder.record_cycle(cycle, &row)?;
    let outcome = cycle
        .goal
        .zip(cycle.estimated_error)
        .map_or(format!("indicator {}", brief(cycle.indicator)), |(goal, error)| {
            format!("goal {goal:.9e}, estimated error {error:.2e}")
        });
    notify(Event::Note(format!("cycle {}: {cells} cells, {unknowns} unknowns, {outcome}", cycle.cycle)));

    if adaptation.tolerance.zip(estimate.error).is_some_and(|(tolerance, error)| error.abs() <= tolerance) {
        return Ok(None);
    }
    let domain = refined(&space.velocity, &estimate.indicators, adaptation.fraction);
    let next_unknowns = unknowns as f64 * domain.cell_count() as f64 / cells as f64;
    let workload = if adaptation.goal.is_some() { Workload::Goal } else { Workload::Steady };
    let size = Size {
        unknowns: next_unknowns,
        roots: world.max(domain.forest.root_count()) as f64,
        listed_patches: domain.patch_count() as f64,
    };
    let (available, scalars) = (Available::here(world), simulation.discrete.data.scalars.len());
    let is_too_large = memory::estimate(size, 1.0 / world.size as f64, workload, scalars)
        > available.per_rank
        || memory::admit(size, world.size, available).is_err();
    let end = match () {
        () if cycle.cycle >= adaptation.cycles => "adapt.cycles is used up",
        () if next_unknowns > adaptation.max_unknowns => "the next mesh would exceed adapt.max_unknowns",
        () if domain.cell_count() == cells => "no patch is left to refine",
        () if is_too_large => "the next mesh would not fit the memory, or PETSc's indices",
        () => {
            let discrete = simulation.discrete.remeshed(domain)?;
            let mut next = State { cycle: cycle.cycle + 1, ..state.clone() };
            let (flow, scalars) = Checkpoint::open_sound(world, &checkpoint)?.flow_on(&discrete)?;
            (next.levels[0].values, next.levels[0].scalars) =
                (flow, scalars.into_iter().flatten().flatten().collect());
            recorder.move_to(&discrete)?;
            return Ok(Some((discrete, Origin::Resumed(next))));
        }
    };
    notify(match adaptation.tolerance {
        Some(_) => Event::Warning(format!("the estimated error is still above adapt.tolerance, but {end}")),
        None => Event::Note(format!("refining no further: {end}")),
    });
    Ok(None)
}
