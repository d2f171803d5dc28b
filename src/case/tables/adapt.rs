//! The `[adapt]` table: cycles of solving, estimating and refining.

use super::{boundaries, discretization::ElementChoice, refinement};
use crate::{
    Result,
    analysis::{Goal, field_names},
    case::{
        schema,
        text::{Key, Values},
    },
    element::MAX_DEGREE,
    mesh::{Boundary, Domain},
    solver::{Condition, Problem},
    space::Vector,
};

#[derive(Clone)]
pub struct Adaptation {
    /// The most refinements.
    pub cycles: u64,
    /// Of the indicators' sum, that the refined patches hold.
    pub fraction: f64,
    pub goal: Option<Goal>,
    /// For the goal's estimated error.
    pub tolerance: Option<f64>,
    pub max_unknowns: f64,
}

/// It adds the goal's force to those that the run records.
pub fn adaptation(
    values: &Values,
    file: &mut schema::File,
    domain: &Domain,
    method: &ElementChoice,
    problem: &Problem,
) -> Result<Option<Adaptation>> {
    let refuse = |key: &str, why: &str| Err(values.source.error(&Key::of(key), why));
    let Some(given) = &mut file.adapt else { return Ok(None) };
    if file.time.is_some() || file.control.is_some() {
        return refuse(
            "adapt",
            "only a steady flow with no [control] is refined in cycles; use mesh.refine_where, or remove this table",
        );
    }
    if let Some(why) = refinement::obstacle(method) {
        return refuse("adapt", why);
    }
    if given.goal.is_none() && given.tolerance.is_some() {
        return refuse(
            "adapt.tolerance",
            "only a goal has an estimate of its error; set adapt.goal, or remove this key",
        );
    }
    if given.goal.is_some() && (!problem.has_adjoint_form() || problem.bulk_velocity.is_some()) {
        return refuse(
            "adapt.goal",
            "a goal needs the adjoint's own form, which this method lacks. Take the default [discretization], with no turbulence.model or flow.bulk_velocity; or remove this key",
        );
    }
    if given.goal.is_some() && method.element.degree == MAX_DEGREE {
        return refuse(
            "adapt.goal",
            &format!(
                "the adjoint takes one degree more, so a goal needs a degree under {MAX_DEGREE}; lower it, or remove this key"
            ),
        );
    }
    Ok(Some(Adaptation {
        cycles: given.cycles.into(),
        fraction: values.bounded(
            &Key::of("adapt.fraction"),
            &given.fraction,
            "above 0, and at most 1",
            |share| 0.0 < share && share <= 1.0,
        )?,
        goal: given
            .goal
            .as_mut()
            .map(|given| goal(values, given, &mut file.output, domain, &problem.conditions))
            .transpose()?,
        tolerance: values.optional_positive("adapt.tolerance", &given.tolerance)?,
        max_unknowns: values
            .optional_positive("adapt.max_unknowns", &given.max_unknowns)?
            .unwrap_or(f64::INFINITY),
    }))
}

fn goal(
    values: &Values,
    given: &mut schema::Goal,
    output: &mut schema::Output,
    domain: &Domain,
    conditions: &[Condition],
) -> Result<Goal> {
    let key = Key::of("adapt.goal");
    let refuse = |part: &str, why: &str| values.source.error(&key.at(part), why);
    match given {
        schema::Goal { force: Some(schema::Name(name)), direction, probe: None, field: None } => {
            let boundary =
                domain.boundaries[boundaries::find(values, domain, &key.at("force"), name)?].clone();
            if !boundary.tags.iter().all(|&tag| conditions[tag as usize].is_fixed()) {
                return Err(refuse(
                    "force",
                    "a goal's force acts on a wall or a prescribed velocity; choose such a boundary",
                ));
            }
            let along_x = || (0..values.dimension).map(|axis| f64::from(axis == 0).into()).collect();
            let direction =
                Vector::from(values.point(&key.at("direction"), direction.get_or_insert_with(along_x))?);
            if direction == Vector::zeros() {
                return Err(refuse(
                    "direction",
                    "the goal is the force times this vector, so it cannot be zero",
                ));
            }
            if output.forces.iter().all(|listed| listed.0 != *name) {
                output.forces.push(schema::Name(name.clone()));
            }
            Ok(Goal::Force(Boundary { name: name.clone(), ..boundary }, direction))
        }
        schema::Goal { probe: Some(name), field: Some(field), force: None, direction: None } => {
            let point = output
                .probes
                .get(name)
                .ok_or_else(|| refuse("probe", "output.probes has no such point; add it there"))?;
            let names = field_names(values.dimension);
            Ok(Goal::Probe {
                point: values.point(&Key::of("output.probes").at(&name), point)?,
                field: names
                    .iter()
                    .position(|known| known == field)
                    .ok_or_else(|| refuse("field", &format!("choose one of {}", names.join(", "))))?,
                name: name.clone(),
            })
        }
        _ => Err(values.source.error(
            &key,
            "write { force = \"BOUNDARY\", direction = [...] }, or { probe = \"NAME\", field = \"p\" }",
        )),
    }
}
