//! The columns of a run's tables: its history, its lines and its spectra.

use crate::{
    analysis::{Fourier, Sampler, Statistics, field_names, statistics},
    output::Row,
    run::readings::Signal,
    solver::{Simulation, StepReport},
};

/// Names, and `[row][name]`.
pub type Table = (Vec<String>, Vec<f64>);

/// The columns that every run has. The `work` comes with the viscous dissipation `on_boundary`.
pub fn history(simulation: &Simulation, [work, on_boundary]: [f64; 2]) -> Row {
    let (mut row, report, state) = (Row::default(), simulation.report, &simulation.state);
    row.count("step", state.step);
    row.number("time", state.time());
    row.number("kinetic_energy", report.diagnostics.kinetic_energy);
    row.number("viscous_dissipation", report.diagnostics.viscous_dissipation + on_boundary);
    row.number("stabilization_dissipation", report.diagnostics.stabilization_dissipation);
    row.number("model_dissipation", report.diagnostics.model_dissipation);
    row.number("work", work);
    row.number("enstrophy", report.diagnostics.enstrophy);
    row.number("divergence", report.diagnostics.divergence);
    row.number("max_speed", report.diagnostics.max_speed);
    if let Some(convergence) = report.steady {
        row.number("residual", convergence.residual);
        row.number("added_viscosity", convergence.added_viscosity);
    } else {
        row.number("step_size", report.step_size);
        row.number("cfl", report.step_size * report.diagnostics.cfl_rate);
        row.count("momentum_iterations", report.block_iterations[0] as u64);
        row.count("pressure_iterations", report.block_iterations[1] as u64);
    }
    row.count("iterations", report.krylov_iterations as u64);
    row.count("newton_iterations", report.newton_iterations as u64);
    if simulation.discrete.fixed.problem.control.is_some() {
        let [cost, gradient_norm] = report.descent.unwrap_or([f64::NAN; 2]);
        row.number("cost", cost);
        row.number("gradient_norm", gradient_norm);
    }
    if simulation.discrete.fixed.problem.bulk_velocity.is_some() {
        row.number("driving_force", state.driving_force);
    }
    row
}

pub fn add_signals(row: &mut Row, signals: impl Iterator<Item = Signal>) {
    signals.flat_map(|signal| signal.columns).for_each(|(name, value)| row.number(&name, value));
}

/// Those of a run in time that follow its readings.
pub fn add_residuals(row: &mut Row, report: &StepReport) {
    if report.steady.is_none() {
        row.number("splitting_dissipation", report.splitting_dissipation);
        row.number("momentum_residual", report.residuals[0]);
        row.number("continuity_residual", report.residuals[1]);
    }
}

/// Collective. If the case `is_averaged`, the statistics have their columns even before the first sample.
pub fn line(
    sampler: &Sampler,
    simulation: &mut Simulation,
    is_averaged: bool,
    kept: Option<&Statistics>,
) -> Table {
    let (scalars, of_scalars) =
        (simulation.discrete.fixed.problem.scalar_names(), sampler.sample_scalars(&simulation.scalars()));
    let (space, flow) = simulation.flow();
    let (dimension, now) = (space.dimension(), sampler.sample_flow(flow));
    let mut names: Vec<String> = ["x", "y", "z"][..dimension]
        .iter()
        .copied()
        .chain(field_names(dimension))
        .map(String::from)
        .collect();
    names.extend(statistics::column_names(dimension).into_iter().filter(|_| is_averaged || kept.is_some()));
    let of_flow = names.len();
    names.extend(scalars.iter().cloned());
    names.extend(
        statistics::scalar_column_names(dimension, &scalars)
            .into_iter()
            .filter(|_| is_averaged || kept.is_some()),
    );
    let moments = kept.map(|kept| (sampler.sample_nodal(&kept.moments), kept.moments.components()));
    let mut values = Vec::new();
    for (index, point) in sampler.points.iter().enumerate() {
        values.extend(&point[..dimension]);
        if sampler.inside[index] {
            values.extend(&now[index * (dimension + 1)..][..=dimension]);
            let moments = moments.as_ref().map(|(moments, count)| &moments[index * count..][..*count]);
            values.extend(moments.iter().flat_map(|moments| statistics::columns(dimension, moments)));
            values.resize(index * names.len() + of_flow, f64::NAN);
            values.extend(&of_scalars[index * scalars.len()..][..scalars.len()]);
            values.extend(moments.iter().flat_map(|moments| statistics::scalar_columns(dimension, moments)));
        }
        values.resize((index + 1) * names.len(), f64::NAN);
    }
    (names, values)
}

/// Collective.
pub fn spectrum(simulation: &mut Simulation) -> Table {
    let (time, (space, flow)) = (simulation.state.time(), simulation.flow());
    let fourier = Fourier::new(&space.velocity);
    let rows = fourier.shells.wavenumbers().zip(fourier.spectrum(&flow.velocity));
    (
        ["time", "wavenumber", "energy"].map(String::from).into(),
        rows.flat_map(|(wavenumber, energy)| [time, wavenumber, energy]).collect(),
    )
}
