//! Makes a state fit for a step: at a start, after its boundary values have jumped, and before a much shorter step.

use super::{acceptance::Criterion, start::Start, step_solver::StepSolver};
use crate::{Error, Result, solver::simulation::Simulation};

/// Of the force that a step may leave unbalanced: what the first pressure may leave. A flow that starts from its steady state
/// should stay there, even if it is sensitive.
const EXACT_START: f64 = 0.1;

/// Collective. Gives the only level a divergence-free velocity, and the pressure that belongs to it. The first step has this `size`.
pub fn start(simulation: &mut Simulation, solver: &mut StepSolver, tolerance: f64, size: f64) -> Result<()> {
    let Simulation { discrete, state, report, boundary_jump, .. } = simulation;
    let (time, friction) = (state.time(), solver.preconditioner.friction);
    state.impulse.clear();
    let rates = discrete.data.boundary.rates(discrete.fixed.space.length(), time, size);
    discrete.set_boundary_time(time)?;
    discrete.set_force_time(time)?;
    let flow = &mut state.levels[0].values;
    let mut jump = std::mem::take(boundary_jump);
    jump.extend(discrete.data.boundary.impose_with_jump(flow));
    discrete.fixed.center_pressure(flow);
    discrete.follow_law(flow)?;
    let speed = discrete.fixed.peak_speed(flow);
    let criterion = Criterion::of_flow(discrete, friction, speed, f64::INFINITY, flow);
    let acceleration = Criterion::rate(discrete, friction, speed) * criterion.errors[0] * EXACT_START;
    let mut start = Start::new(solver, discrete, tolerance)?;
    let part = start.divergent_part(flow, &jump, criterion)?;
    flow.iter_mut().zip(part).for_each(|(value, part)| *value -= part);
    state.driving_force = start.settle_pressure(flow, rates, acceleration)?;
    drop(start);
    discrete.follow_law(flow)?;
    (report.diagnostics, discrete.linearization.cfl_rates) = discrete.diagnose(flow);
    state.levels[0].pressure_time = time;
    Ok(())
}

/// Collective. Takes the divergence that the last step left out of all levels, as far as a step of this `size` needs.
pub fn remove_divergence(
    simulation: &mut Simulation,
    solver: &mut StepSolver,
    tolerance: f64,
    size: f64,
) -> Result<()> {
    let Simulation { discrete, state, report, .. } = simulation;
    discrete.set_coefficient_time(state.time())?;
    discrete.data.equations.reference_speed = state.reference_speed;
    let flow = &state.levels[0].values;
    let criterion = Criterion::of_flow(
        discrete,
        solver.preconditioner.friction,
        report.diagnostics.max_speed,
        size,
        flow,
    );
    let part = Start::new(solver, discrete, tolerance)?.divergent_part(flow, &[], criterion)?;
    state.impulse.clear();
    for level in &mut state.levels {
        level.values.iter_mut().zip(&part).for_each(|(value, part)| *value -= part);
    }
    Ok(())
}

/// Says where a solve of these has failed.
pub fn at_start(error: Error) -> Error {
    match error {
        Error::Solver(what) => Error::Solver(format!(
            "while the velocity was made divergence-free and its pressure was found, {what}. Check the mesh there."
        )),
        other => other,
    }
}
