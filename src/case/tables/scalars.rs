//! The `[scalars]` table, and what cannot be combined with scalars or with a viscosity that depends on the solution.

use super::boundaries;
use crate::{
    Result,
    analysis::{field_names, statistics},
    case::{
        scalar::Scalar as Given,
        schema,
        text::{Key, Values},
    },
    formula::Formula,
    mesh::Domain,
    physics::{SubgridModel, ViscousTerm},
    solver::{Condition, Problem, Scalar, ScalarCondition},
    text::suggestion,
};
use std::collections::{BTreeMap, BTreeSet};

/// Of the subgrid scales (Moin, Squires, Cabot and Lee, 1991).
const TURBULENT_PRANDTL: f64 = 0.6;

/// Names that results have, besides those of the flow's statistics.
const TAKEN: &str = "area cp cf speed step time velocity pressure vorticity q_criterion viscosity reynolds_stress shear_rate control adjoint \
                     traction traction_x traction_y traction_z shear shear_x shear_y shear_z normal_x normal_y normal_z y_plus u_plus";

/// Refuses a name that would give two results the same one.
fn check_names(values: &Values, file: &schema::File) -> Result<()> {
    let of_flow =
        TAKEN.split_whitespace().chain(field_names(3)).map(String::from).chain(statistics::column_names(3));
    let mut taken: BTreeSet<String> = of_flow.collect();
    for name in file.scalars.keys() {
        let own = statistics::scalar_column_names(3, std::slice::from_ref(name)).into_iter();
        let mut own =
            [name.clone(), format!("{name}_flux"), format!("{name}_variance")].into_iter().chain(own);
        if let Some(clash) = own.find(|own| !taken.insert(own.clone())) {
            let why = format!("the results already have something named `{clash}`; rename this scalar");
            return Err(values.source.error(&Key::of("scalars").at(name), why));
        }
    }
    Ok(())
}

/// In the order of their names.
pub fn scalars(
    values: &Values,
    file: &mut schema::File,
    domain: &Domain,
    flow: &[Condition],
) -> Result<Vec<Scalar>> {
    check_names(values, file)?;
    let (is_steady, has_model) = (file.time.is_none(), file.turbulence.model != SubgridModel::Lps);
    let scalar = |(name, given): (&String, &mut schema::TransportedScalar)| {
        let key = Key::of("scalars").at(name);
        let diffusivity = coefficient(values, &key.at("diffusivity"), &given.diffusivity)?;
        if is_steady && diffusivity.as_constant() == Some(0.0) {
            let why = "a steady scalar needs a positive diffusivity; or add a [time] table";
            return Err(values.source.error(&key.at("diffusivity"), why));
        }
        if !is_steady {
            given.initial.get_or_insert(0.0.into());
        }
        if has_model {
            given.turbulent_prandtl.get_or_insert(TURBULENT_PRANDTL.into());
        }
        let positive = |given: &Given| {
            values.bounded(&key.at("turbulent_prandtl"), given, "positive", |value| value > 0.0)
        };
        Ok(Scalar {
            name: name.clone(),
            origin: values.source.place(&key),
            diffusivity,
            initial: given
                .initial
                .as_ref()
                .map(|given| values.formula(&key.at("initial"), given))
                .transpose()?,
            source: values.formula(&key.at("source"), given.source.get_or_insert(0.0.into()))?,
            buoyancy: values.point(&key.at("buoyancy"), values.or_uniform(&mut given.buoyancy, 0.0))?.into(),
            conditions: conditions(values, &key.at("boundary"), &given.boundary, domain, flow)?,
            turbulent_prandtl: given.turbulent_prandtl.as_ref().map_or(Ok(TURBULENT_PRANDTL), positive)?,
            is_transient: !is_steady,
            damps_overshoots: given.damp_overshoots,
            reference: 0.0,
        })
    };
    file.scalars.iter_mut().map(scalar).collect()
}

fn coefficient(values: &Values, key: &Key, given: &Given) -> Result<Formula> {
    let formula = values.formula(key, given)?;
    if formula.as_constant().is_some() {
        values.bounded(key, given, "zero or more", |value| value >= 0.0)?;
    }
    Ok(formula)
}

/// One for each tag. The `flow`'s tell which are periodic.
fn conditions(
    values: &Values,
    section: &Key,
    given: &BTreeMap<String, schema::ScalarBoundary>,
    domain: &Domain,
    flow: &[Condition],
) -> Result<Vec<ScalarCondition>> {
    let is_periodic = |tag: usize| matches!(flow[tag], Condition::Periodic);
    // With the entry that gave it.
    let mut named: Vec<Option<(&String, ScalarCondition)>> = vec![None; flow.len()];
    for (name, entry) in given.iter().filter(|(name, _)| *name != "default") {
        let key = section.at(name);
        let (boundary, condition) =
            (boundaries::find(values, domain, &key, name)?, condition(values, &key, entry)?);
        for tag in domain.boundaries[boundary].tags.iter().map(|&tag| tag as usize) {
            if is_periodic(tag) {
                return Err(values.source.error(
                    &key,
                    "this boundary is periodic for the flow, and so for the scalar; remove this entry",
                ));
            }
            if let Some((earlier, _)) =
                named[tag].replace((name, condition.clone())).filter(|(earlier, _)| given[*earlier] != *entry)
            {
                let why = format!(
                    "this conflicts with the condition of `{earlier}` on the faces that both cover; keep only one of them"
                );
                return Err(values.source.error(&key, why));
            }
        }
    }
    let default =
        given.get("default").map(|entry| condition(values, &section.at("default"), entry)).transpose()?;
    let of_tag = |(tag, named): (usize, Option<(_, ScalarCondition)>)| {
        named
            .map(|(_, own)| own)
            .or(default.clone().filter(|_| !is_periodic(tag)))
            .unwrap_or(ScalarCondition::Insulated)
    };
    Ok(named.into_iter().enumerate().map(of_tag).collect())
}

fn condition(values: &Values, key: &Key, given: &schema::ScalarBoundary) -> Result<ScalarCondition> {
    let formula = |name: &str, given: &Given| values.formula(&key.at(name), given);
    match (&given.value, &given.flux, &given.transfer, &given.ambient) {
        (Some(value), None, None, None) => formula("value", value).map(ScalarCondition::Value),
        (None, Some(flux), None, None) => formula("flux", flux).map(|flux| match flux.as_constant() {
            Some(0.0) => ScalarCondition::Insulated,
            _ => ScalarCondition::Flux(flux),
        }),
        (None, None, Some(transfer), Some(ambient)) => Ok(ScalarCondition::Transfer {
            coefficient: coefficient(values, &key.at("transfer"), transfer)?,
            ambient: formula("ambient", ambient)?,
        }),
        _ => Err(values
            .source
            .error(key, "give one of { value = ... }, { flux = ... } and { transfer = ..., ambient = ... }")),
    }
}

/// The formulas of `exact.scalars`.
pub fn exact(values: &Values, file: &schema::File) -> Result<BTreeMap<String, Formula>> {
    let formula = |(name, given): (&String, &Given)| {
        let key = Key::of("exact.scalars").at(name);
        if file.scalars.contains_key(name) {
            return Ok((name.clone(), values.formula(&key, given)?));
        }
        let advice = suggestion(name, file.scalars.keys().map(String::as_str))
            .unwrap_or(format!("add [scalars.{name}], or remove this"));
        Err(values.source.error(&key, format!("the case has no such scalar; {advice}")))
    };
    file.exact.iter().flat_map(|exact| &exact.scalars).map(formula).collect()
}

/// Refuses the methods and the tasks that lack the terms of the `problem`'s scalars, or of its viscosity.
pub fn check_combination(values: &Values, file: &schema::File, problem: &Problem) -> Result<()> {
    let refuse = |key: &str, why: String| Err(values.source.error(&Key::of(key), why));
    let (key, what) = match problem.scalars.first() {
        _ if problem.has_law() => ("flow.viscosity".into(), "a viscosity that depends on the solution"),
        Some(scalar) => (format!("scalars.{}", scalar.name), "scalars"),
        None => return Ok(()),
    };
    let is_coupled = problem.has_law() || problem.has_buoyancy();
    match () {
        () if problem.control.is_some() => refuse(&key, format!("optimal control has no adjoint equations for {what}; remove this or [control]")),
        () if problem.stabilization.features().needs_tables => refuse(&key, format!(
            "the methods that are there for comparison have no terms for {what}; choose Lagrange elements with \"lps\" in the streamline \
             or gradient form, or with no stabilization")),
        () if is_coupled && file.adapt.as_ref().is_some_and(|adapt| adapt.goal.is_some()) => refuse("adapt.goal",
            "the adjoint equations lack buoyancy, and a viscosity that depends on the solution; remove this key to refine by the indicator alone".into()),
        () if problem.has_law() && problem.viscous_term == Some(ViscousTerm::Laplacian) => refuse("flow.viscous_term",
            "a viscosity that depends on the solution needs the stress; remove this key".into()),
        () => Ok(()),
    }
}
