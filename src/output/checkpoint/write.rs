//! Writes a checkpoint.

use super::{
    FORMAT_VERSION, Text, address_rows, blocks::Blocks, family_name, geometry_rows, node_count, seal,
    surfaces,
};
use crate::{
    Result,
    analysis::Statistics,
    output::hdf::{self, Writer},
    parallel::Ghosted,
    solver::{ControlState, DiscreteProblem, Hydrostatic, State, TimeLevel},
    space::{FlowSpace, Space},
};
use std::path::Path;

/// Collective. `case` is the case's text as it runs. The statistics' ghosts must be up to date.
pub fn write(
    path: &Path,
    discrete: &DiscreteProblem,
    state: &State,
    statistics: Option<&Statistics>,
    case: &str,
) -> Result<()> {
    let space = &discrete.fixed.space;
    let (world, blocks) = (space.world(), Blocks::new(&space.velocity.level));
    let of_level = |level: &TimeLevel| {
        Some(discrete.hydrostatic(if level.pressure_time.is_nan() {
            level.time
        } else {
            level.pressure_time
        }))
        .filter(|hydrostatic| !hydrostatic.is_zero())
    };
    let hydrostatics: Vec<_> = state.levels.iter().map(of_level).collect();
    let (has_impulse, scalars) =
        (world.any(!state.impulse.is_empty()), discrete.fixed.problem.scalar_names());
    let fill = |file: &mut Writer| {
        write_header(file, space, state)?;
        file.attribute("/", "density", discrete.fixed.problem.density)?;
        file.shared("case", &[], case.as_bytes())?;
        if !scalars.is_empty() {
            file.shared("scalars", &[], &serde_json::to_vec(&scalars).expect("they are plain text"))?;
        }
        write_mesh(file, &space.velocity, &blocks)?;
        write_levels(file, discrete, state, &hydrostatics, &blocks)?;
        if has_impulse {
            let mut field = Ghosted::new(&space.velocity.halo, space.components);
            field.read(&state.impulse);
            field.update();
            write_field(file, "impulse", &space.velocity, &field, &blocks)?;
        }
        state
            .control
            .iter()
            .try_for_each(|control| write_control(file, &space.velocity, control, &blocks))?;
        let Some(statistics) = statistics else { return Ok(()) };
        file.group("statistics")?;
        file.attribute("statistics", "start", statistics.start)?;
        file.attribute("statistics", "duration", statistics.duration)?;
        write_field(file, "statistics/moments", &space.velocity, &statistics.moments, &blocks)?;
        let definitions = serde_json::to_vec(&statistics.definitions).expect("they are plain data");
        file.shared("statistics/definitions", &[], &definitions)?;
        surfaces::write(file, &space.velocity, &statistics.surfaces, 2 * scalars.len())
    };
    let per_level: usize = space.spaces().map(|space| space.node_count()).sum::<usize>()
        + scalars.len() * space.velocity.node_count();
    let per_patch = 3
        + node_count(space.velocity.geometry_element()) * space.dimension()
        + state.levels.len() * per_level
        + usize::from(has_impulse) * space.components * space.velocity.node_count()
        + hydrostatics.iter().flatten().count() * space.pressure.node_count()
        + statistics.map_or(0, |kept| kept.moments.components() * space.velocity.node_count());
    let on_surfaces: usize = statistics
        .iter()
        .flat_map(|kept| &kept.surfaces)
        .map(|mean| 6 * mean.nodes.len() + mean.of_scalars.len())
        .sum();
    let bytes = 8
        * (per_patch * space.velocity.level.owned
            + on_surfaces
            + state.control.as_ref().map_or(0, |control| 3 * control.values.len()))
        + if world.is_root() { case.len() } else { 0 };
    hdf::write_file(world, path, seal::LENGTH as u64, bytes, fill, |written| seal::apply(world, written))
}

fn write_header(file: &Writer, space: &FlowSpace, state: &State) -> hdf5::Result<()> {
    let element = space.velocity.element;
    file.attribute("/", "family", Text::from_ascii(&family_name(element.family)).expect("it fits"))?;
    let counts = [
        ("format_version", FORMAT_VERSION.into()),
        ("dimension", space.dimension() as u64),
        ("cells_per_patch", element.cell_count() as u64),
        ("geometry_degree", space.velocity.geometry_element().degree as u64),
        ("degree", element.degree as u64),
        ("pressure_degree", space.pressure.element.degree as u64),
        ("unknowns", space.unknowns()),
        ("step", state.step),
        ("cycle", state.cycle),
        ("preconditioner", state.record.fallback as u64),
        ("cadence_first_step", state.uniform_steps.first_step),
    ];
    let numbers = [
        ("time", state.time()),
        ("reference_speed", state.reference_speed),
        ("driving_force", state.driving_force),
        ("cadence_start_time", state.uniform_steps.start_time),
        ("cadence_step_size", state.uniform_steps.step_size),
        ("next_step_size", state.record.next_size),
        ("sweep_rate", state.record.sweep_rate),
        ("single_precision", f64::from(state.record.is_single)),
        ("largest_residual", state.record.largest_residual),
        ("tuned_mass", state.tuning.mass),
        ("tuned_viscosity", state.tuning.viscosity),
        ("tuned_reference_speed", state.tuning.reference_speed),
    ];
    counts.into_iter().try_for_each(|(name, value)| file.attribute::<u64>("/", name, value))?;
    numbers.into_iter().try_for_each(|(name, value)| file.attribute("/", name, value))
}

fn write_mesh(file: &mut Writer, space: &Space, blocks: &Blocks) -> hdf5::Result<()> {
    let (dimension, nodes) = (space.dimension(), node_count(space.geometry_element()));
    file.group("mesh")?;
    file.stacked::<u64>("mesh/patches", &[3], &blocks.collect(address_rows(&space.level), 3))?;
    file.stacked("mesh/points", &[nodes, dimension], &blocks.collect(geometry_rows(space), nodes * dimension))
}

fn write_control(
    file: &mut Writer,
    space: &Space,
    control: &ControlState,
    blocks: &Blocks,
) -> hdf5::Result<()> {
    let shape = super::control_shape(space);
    let rows = control.values.iter().flat_map(|value| value.iter().take(shape[1])).copied().collect();
    file.group("control")?;
    file.attribute("control", "first_gradient", control.first_gradient)?;
    file.stacked("control/values", &shape, &blocks.collect(rows, shape[0] * shape[1]))
}

/// A level with a hydrostatic pressure keeps the reduced one too, which the sum would round.
fn write_levels(
    file: &mut Writer,
    discrete: &DiscreteProblem,
    state: &State,
    hydrostatics: &[Option<Hydrostatic>],
    blocks: &Blocks,
) -> hdf5::Result<()> {
    let (space, mut fields) = (&discrete.fixed.space, discrete.fixed.space.fields::<f64>());
    file.group("levels")?;
    for (index, level) in state.levels.iter().enumerate() {
        let group = format!("levels/{index}");
        file.group(&group)?;
        file.attribute(&group, "time", level.time)?;
        file.attribute(&group, "pressure_time", level.pressure_time)?;
        fields.set(&level.values);
        write_field(file, &format!("{group}/velocity"), &space.velocity, &fields.velocity, blocks)?;
        if !discrete.data.scalars.is_empty() {
            let mut scalars = Ghosted::new(&space.velocity.halo, discrete.data.scalars.len());
            scalars.read(&level.scalars);
            scalars.update();
            write_field(file, &format!("{group}/scalars"), &space.velocity, &scalars, blocks)?;
        }
        if let Some(hydrostatic) = &hydrostatics[index] {
            write_field(
                file,
                &format!("{group}/reduced_pressure"),
                &space.pressure,
                &fields.pressure,
                blocks,
            )?;
            discrete.fixed.add_hydrostatic(hydrostatic, 1.0, fields.pressure.owned_mut(0));
            fields.pressure.update();
        }
        write_field(file, &format!("{group}/pressure"), &space.pressure, &fields.pressure, blocks)?;
    }
    Ok(())
}

/// `[patch][component][node of the patch]`
fn write_field(
    file: &mut Writer,
    name: &str,
    space: &Space,
    field: &Ghosted<f64>,
    blocks: &Blocks,
) -> hdf5::Result<()> {
    let shape = [field.components(), space.node_count()];
    let mut rows = Vec::with_capacity(space.level.owned * shape[0] * shape[1]);
    for patch in 0..space.level.owned {
        for values in (0..shape[0]).map(|component| field.local(component)) {
            rows.extend(space.patch_nodes(patch).iter().map(|&node| values[node as usize]));
        }
    }
    file.stacked(name, &shape, &blocks.collect(rows, shape[0] * shape[1]))
}
