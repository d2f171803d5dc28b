//! What is allowed in a case, but is seldom meant.

use crate::{
    case::Averaging,
    formula::Formula,
    mesh::describe_point,
    solver::{Condition, DiscreteProblem, Method, Problem, SLACK, Scheme, Simulation},
    space::{CellMapping, Faces, Space, vector_at},
    text::brief,
};

/// Of a prescribed flux.
const NOTABLE_LOSS: f64 = 0.03;

/// Collective. A warning for each, for a run that starts at this `time`.
pub fn setup_warnings(
    discrete: &DiscreteProblem,
    method: Method,
    averaging: Option<&Averaging>,
    time: f64,
) -> Vec<String> {
    let of_time = match method {
        Method::Steady(_) => time_in_a_steady_case(&discrete.fixed.problem),
        Method::Transient(settings) if time > settings.end * (1.0 + SLACK) => Some(format!(
            "the run restarts at t = {}, which is after time.end, so it takes no step. To go back in time, use --overwrite",
            brief(time)
        )),
        Method::Transient(settings) => averaging.filter(|averaging| averaging.start >= settings.end).map(|_| {
            "statistics.start is not before time.end, so there will be no averages until the run is extended".into()
        }),
    };
    let of_viscosity = varying_viscosity(&discrete.fixed.problem);
    let of_mesh = discrete.fixed.space.mesh().domain.notes.warnings.iter().cloned();
    of_mesh
        .chain(of_time)
        .chain(of_viscosity)
        .chain(folded_cell(&discrete.fixed.space.velocity))
        .chain(lost_fluxes(discrete, time))
        .collect()
}

pub fn unsolved_step(simulation: &Simulation) -> String {
    let [momentum, continuity] = simulation.report.residuals;
    format!(
        "step {} is not solved closely enough: its residuals stand for {:.1e} of the flow's speed, and the results may be wrong. \
         It would go on by itself without solver.coupling = \"split\" and PETSc's options for the solver. See the history's residuals for later steps",
        simulation.state.step,
        momentum.max(continuity)
    )
}

pub fn unstable_step(simulation: &Simulation) -> String {
    format!(
        "step {} has a CFL number of {}, at which BDF3 can amplify waves, and the results may be wrong. \
         Keep it at {} or less, or set time.scheme = \"bdf2\"",
        simulation.state.step,
        brief(simulation.report.step_size * simulation.report.diagnostics.cfl_rate),
        Scheme::Bdf3.largest_stable_cfl()
    )
}

/// Collective. At degree 1 a curved cell is made straight, which may fold it over. The equations then lose fluid there.
fn folded_cell(space: &Space) -> Option<String> {
    if !space.mesh().domain.shape.is_curved() || space.geometry_element().degree > 1 {
        return None;
    }
    let mut mapping = CellMapping::gauss(space);
    let place = space.owned_cells().find_map(|(patch, cell)| {
        mapping.move_to(space, patch, cell);
        let is_positive = |point: usize| mapping.jacobians[point].determinant() > 0.0;
        (1..mapping.points.len()).any(|point| is_positive(point) != is_positive(0)).then(|| mapping.points[0])
    });
    let (found, place) = space.world().largest(f64::from(place.is_some()), place.unwrap_or_default());
    (found > 0.0).then(|| {
        format!(
            "at degree 1 the curved cell near {} is made straight and folds over, so mass is not conserved and the results may be wrong. \
             Use discretization.degree = 2, or smooth the mesh there",
            describe_point(place, space.dimension())
        )
    })
}

fn varying_viscosity(problem: &Problem) -> Option<String> {
    (problem.viscosity.depends_on_place() && problem.viscous_term.is_none() && !problem.has_law()).then(|| {
        format!(
            "{}: the viscosity varies in space, and the default term div(nu grad v) is then not a fluid's stress. \
             Set flow.viscous_term = \"stress\", or \"laplacian\" if that is meant",
            problem.viscosity.origin
        )
    })
}

fn time_in_a_steady_case(problem: &Problem) -> Option<String> {
    let convection = problem.given_convection();
    let velocities = problem.conditions.iter().flat_map(prescribed).flatten();
    let rates = problem.conditions.iter().filter_map(Condition::flow_rate);
    let of_scalars = problem.scalars.iter().flat_map(|scalar| scalar.formulas().map(|(formula, _)| formula));
    let mut formulas = velocities
        .chain(rates)
        .chain(problem.loads())
        .chain(convection)
        .chain([&problem.viscosity])
        .chain(of_scalars);
    let origin = &formulas.find(|formula| formula.depends_on_time())?.origin;
    Some(format!("{origin}: with no [time] table the run is steady, and t is 0 in this formula"))
}

fn prescribed(condition: &Condition) -> &[Option<Formula>] {
    if let Condition::Velocity(formulas) = condition { formulas } else { &[] }
}

/// Collective. A wall takes the nodes on an inlet's rim, and with them a part of a plug flow.
fn lost_fluxes(discrete: &DiscreteProblem, time: f64) -> Vec<String> {
    let (conditions, space, velocity) =
        (&discrete.fixed.problem.conditions, &discrete.fixed.space, discrete.prescribed_velocity(time));
    let faces = Faces::owned(&space.velocity, |tag| !prescribed(&conditions[tag as usize]).is_empty());
    // For each tag: the formula's outflow, the nodes', and the integral of the formula's components.
    let mut fluxes = vec![[0.0; 3]; conditions.len()];
    for (face, point) in faces.all_points() {
        let nodal =
            point.value(|node| vector_at(&velocity, space.velocity.cell_node(face.patch, face.cell, node)));
        let [meant, found, size] = &mut fluxes[face.tag as usize];
        for (axis, formula) in prescribed(&conditions[face.tag as usize]).iter().enumerate() {
            let Some(value) = formula.as_ref().map(|formula| formula.at(point.position, time)) else {
                continue;
            };
            *meant += value * point.normal[axis] * point.area;
            *found += nodal[axis] * point.normal[axis] * point.area;
            *size += value.abs() * point.area;
        }
    }
    space.world().sum_each(fluxes.as_flattened_mut());
    let warning = |boundary: &crate::mesh::Boundary| {
        let [meant, found, size] =
            [0, 1, 2].map(|part| boundary.tags.iter().map(|&tag| fluxes[tag as usize][part]).sum::<f64>());
        ((found - meant).abs() > NOTABLE_LOSS * size).then(|| {
            format!(
                "`{}` passes a flux of {}, and not its formula's {}. Where a wall takes its rim, let the profile fall to zero there; or refine the mesh",
                boundary.name, brief(found.abs()), brief(meant.abs())
            )
        })
    };
    space.mesh().domain.boundaries.iter().filter_map(warning).collect()
}
