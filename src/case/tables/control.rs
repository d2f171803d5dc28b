//! The `[control]` table: the cost, the limits of the control, and the methods that have an adjoint.

use super::boundaries;
use crate::{
    Result,
    case::{
        scalar::Scalar,
        schema,
        text::{Key, Values},
    },
    formula::Formula,
    mesh::Domain,
    physics::Stabilization,
    solver::{Approach, Condition, Control},
    text::brief,
};

const DEFAULT_TOLERANCE: f64 = 1e-6;
const DEFAULT_MAX_ITERATIONS: u32 = 500;

fn key(name: &str) -> Key {
    Key::of("control").at(name)
}

pub fn control(
    values: &Values,
    file: &mut schema::File,
    domain: &Domain,
    stabilization: Stabilization,
    conditions: &[Condition],
) -> Result<Option<Control>> {
    check_method(values, file, stabilization)?;
    let Some(given) = &mut file.control else { return Ok(None) };
    let max_iterations = *given.max_iterations.get_or_insert(DEFAULT_MAX_ITERATIONS);
    if max_iterations == 0 {
        return Err(values.source.error(&key("max_iterations"), "this must be positive"));
    }
    let (lower, upper) = (bounds(values, "lower", &given.lower)?, bounds(values, "upper", &given.upper)?);
    check_order(values, &lower, &upper)?;
    let region = |name: &str, scalar: &Option<Scalar>| {
        scalar.as_ref().map(|scalar| steady(values, &key(name), scalar)).transpose()
    };
    Ok(Some(Control {
        target: steady_vector(values, &key("target"), &given.target)?,
        regularization: values.positive("control.regularization", &given.regularization)?,
        region: region("region", &given.region)?,
        observation: region("observation", &given.observation)?,
        lower,
        upper,
        boundary_cost: given
            .boundary_cost
            .iter()
            .map(|(name, vector)| boundary_cost(values, domain, conditions, name, vector))
            .collect::<Result<_>>()?,
        approach: given.approach,
        tolerance: values
            .fraction("control.tolerance", given.tolerance.get_or_insert(DEFAULT_TOLERANCE.into()))?,
        max_iterations: max_iterations.min(i32::MAX as u32) as usize,
    }))
}

/// The field of `[exact]` with this name, which only an optimisation computes.
pub fn exact(
    values: &Values,
    file: &schema::File,
    name: &str,
    field: impl Fn(&schema::Exact) -> &Option<schema::Vector>,
) -> Result<Option<Vec<Formula>>> {
    let key = Key::of("exact").at(name);
    match file.exact.as_ref().and_then(|exact| field(exact).as_ref()) {
        Some(_) if file.control.is_none() => {
            Err(values.source.error(&key, "this key needs a [control] table; add one, or remove this key"))
        }
        vector => vector.map(|vector| steady_vector(values, &key, vector)).transpose(),
    }
}

fn check_method(values: &Values, file: &schema::File, stabilization: Stabilization) -> Result<()> {
    let Some(given) = &file.control else { return Ok(()) };
    let is_nonlinear = file.flow.equations == schema::Equations::NavierStokes;
    let optimizes_first = given.approach == Approach::OptimizeDiscretize;
    let faults = [
        (
            file.time.is_some(),
            "time",
            "only a steady flow can be controlled; remove this table, or [control]",
        ),
        (
            file.flow.bulk_velocity.is_some(),
            "flow.bulk_velocity",
            "the force that holds the bulk velocity has no adjoint, so [control] cannot allow for it; drive \
             the flow with flow.force instead",
        ),
        (
            stabilization == Stabilization::LeastSquares,
            "discretization.form",
            "this form projects the residual, and the control in it, which [control] does not support; \
             choose another form, or remove this key",
        ),
        (
            is_nonlinear && stabilization == Stabilization::GlobalProjection,
            "discretization.stabilization",
            "with Navier-Stokes the global projection has no matrix to transpose, so [control] has no \
             adjoint; choose \"lps\"",
        ),
        (
            optimizes_first && is_nonlinear && stabilization == Stabilization::Supg,
            "control.approach",
            "SUPG discretizes the adjoint equation only for Stokes and Oseen; choose \
             \"discretize-optimize\", or stabilization = \"lps\"",
        ),
        (
            optimizes_first && stabilization.is_nonconforming(),
            "control.approach",
            "the Crouzeix-Raviart element has no discretization of the adjoint equation; choose \
             \"discretize-optimize\", or remove this key",
        ),
    ];
    match faults.into_iter().find(|(is_wrong, ..)| *is_wrong) {
        Some((_, key, why)) => Err(values.source.error(&Key::of(key), why)),
        None => Ok(()),
    }
}

fn steady(values: &Values, key: &Key, scalar: &Scalar) -> Result<Formula> {
    let formula = values.formula(key, scalar)?;
    if formula.depends_on_time() {
        return Err(values.source.error(key, "a controlled flow is steady; remove t from this formula"));
    }
    Ok(formula)
}

fn steady_vector(values: &Values, key: &Key, scalars: &[Scalar]) -> Result<Vec<Formula>> {
    values.each(key, scalars, |key, scalar| steady(values, key, scalar))
}

/// One entry for each axis.
fn bounds(values: &Values, name: &str, given: &Option<schema::Vector>) -> Result<Vec<Option<Formula>>> {
    let Some(scalars) = given else { return Ok(vec![None; values.dimension]) };
    values.each(&key(name), scalars, |key, scalar| {
        (!scalar.is_free()).then(|| steady(values, key, scalar)).transpose()
    })
}

/// Bounds that vary are compared where the solver evaluates them.
fn check_order(values: &Values, lower: &[Option<Formula>], upper: &[Option<Formula>]) -> Result<()> {
    let constant = |bound: &Option<Formula>| bound.as_ref().and_then(Formula::as_constant);
    for (axis, (lower, upper)) in lower.iter().zip(upper).enumerate() {
        if let Some((least, most)) = constant(lower).zip(constant(upper)).filter(|(least, most)| least > most)
        {
            let why = format!(
                "the lower bound, {}, exceeds the upper one, {}; lower it, or raise control.upper",
                brief(least),
                brief(most)
            );
            return Err(values.source.error(&key("lower").at(axis), why));
        }
    }
    Ok(())
}

/// The boundary's tags, and the vector.
fn boundary_cost(
    values: &Values,
    domain: &Domain,
    conditions: &[Condition],
    name: &str,
    vector: &[Scalar],
) -> Result<(Vec<u32>, Vec<Formula>)> {
    let key = key("boundary_cost").at(name);
    let tags = domain.boundaries[boundaries::find(values, domain, &key, name)?].tags.clone();
    if tags.iter().any(|&tag| matches!(conditions[tag as usize], Condition::Periodic)) {
        return Err(values.source.error(&key, "a periodic boundary bears no cost; remove this key"));
    }
    Ok((tags, steady_vector(values, &key, vector)?))
}
