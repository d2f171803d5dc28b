//! The `[boundary]` table: a condition for each of the mesh's boundaries.

use super::{schema, source::Key, values::Values};
use crate::{Result, error::suggestion, mesh::Domain, solver::Condition};
use std::collections::BTreeMap;

type Given = BTreeMap<String, schema::Boundary>;

/// The number of the boundary that the user wrote at `key`.
pub fn find(values: &Values, domain: &Domain, key: &Key, name: &str) -> Result<usize> {
    let names: Vec<_> = domain.boundaries.iter().map(|boundary| boundary.name.as_str()).collect();
    names.iter().position(|known| *known == name).ok_or_else(|| {
        let nearest = suggestion(name, names.iter().copied().chain(["default"]))
            .map_or(String::new(), |nearest| format!("; {nearest}"));
        values
            .source
            .error(key, format!("the mesh has no boundary `{name}`, only {}{nearest}", names.join(", ")))
    })
}

/// Joins the periodic pairs, and returns a condition for each boundary.
pub fn conditions(values: &Values, given: &Given, domain: &mut Domain) -> Result<Vec<Condition>> {
    let section = Key::of("boundary");
    let mut conditions: Vec<Option<Condition>> = vec![None; domain.boundaries.len()];
    for (name, entry) in given.iter().filter(|(name, _)| *name != "default") {
        let (key, boundary) = (section.at(name), find(values, domain, &section.at(name), name)?);
        if let (schema::Boundary::Periodic(partner), None) = (entry, &conditions[boundary]) {
            let other = find(values, domain, &key, partner)?;
            let is_free = given
                .get(partner)
                .is_none_or(|own| matches!(own, schema::Boundary::Periodic(back) if back == name));
            if other == boundary || !is_free || conditions[other].is_some() {
                return Err(values.source.error(&key, format!("`{partner}` cannot be its partner: a partner is another boundary, with no condition of its own")));
            }
            domain.make_periodic(boundary, other).map_err(|why| values.source.error(&key, why))?;
            conditions[other] = Some(Condition::Periodic);
        }
        conditions[boundary] = Some(condition(values, &key, entry)?);
    }
    let key = section.at("default");
    let default = match given.get("default") {
        Some(schema::Boundary::Periodic(_)) => {
            return Err(values.source.error(&key, "the default cannot be periodic; name each pair"));
        }
        Some(entry) => Some(condition(values, &key, entry)?),
        None => None,
    };
    let unnamed: Vec<_> = domain
        .boundaries
        .iter()
        .zip(&conditions)
        .filter(|(_, condition)| condition.is_none())
        .map(|(boundary, _)| boundary.name.as_str())
        .collect();
    let missing = || {
        values.source.error(
            &section,
            format!("no condition is given for {}; name each, or add default = \"wall\"", unnamed.join(", ")),
        )
    };
    conditions.into_iter().map(|condition| condition.or(default.clone()).ok_or_else(missing)).collect()
}

fn condition(values: &Values, key: &Key, entry: &schema::Boundary) -> Result<Condition> {
    Ok(match entry {
        schema::Boundary::Wall => Condition::Wall,
        schema::Boundary::Periodic(_) => Condition::Periodic,
        schema::Boundary::Velocity(components) => {
            let formulas = values.vector(&key.at("velocity"), components)?;
            if formulas.iter().all(|formula| formula.as_constant() == Some(0.0)) {
                Condition::Wall
            } else {
                Condition::Velocity(formulas)
            }
        }
    })
}
