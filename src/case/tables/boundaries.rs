//! The `[boundary]` table: a condition for each tag of the mesh's boundary faces.

use crate::{
    Result,
    case::{
        schema,
        text::{Key, Values},
    },
    formula::Formula,
    mesh::Domain,
    solver::Condition,
    text::suggestion,
};
use std::collections::BTreeMap;

type Given = BTreeMap<String, schema::Boundary>;

/// The index of the boundary whose name or number the user wrote at `key`.
pub fn find(values: &Values, domain: &Domain, key: &Key, name: &str) -> Result<usize> {
    let names: Vec<_> = domain.boundaries.iter().map(|boundary| boundary.name.as_str()).collect();
    let by_number = || {
        domain
            .boundaries
            .iter()
            .position(|boundary| boundary.number.is_some_and(|number| name.parse() == Ok(number)))
    };
    names.iter().position(|known| *known == name).or_else(by_number).ok_or_else(|| {
        let default =
            matches!(&key.0[..], [table, own] if table == "boundary" && own == name).then_some("default");
        let nearest = suggestion(name, names.iter().copied().chain(default.filter(|_| name != "default")))
            .map_or(String::new(), |nearest| format!("; {nearest}"));
        values
            .source
            .error(key, format!("the mesh has no boundary `{name}`, only {}{nearest}", names.join(", ")))
    })
}

/// Joins the periodic pairs, and returns a condition for each tag.
pub fn conditions(values: &Values, given: &Given, domain: &mut Domain) -> Result<Vec<Condition>> {
    let section = Key::of("boundary");
    // With the entry that gave it.
    let mut conditions: Vec<Option<(&String, Condition)>> = vec![None; domain.tag_count()];
    for (name, entry) in given.iter().filter(|(name, _)| *name != "default") {
        let (key, boundary) = (section.at(name), find(values, domain, &section.at(name), name)?);
        let mut tags = domain.boundaries[boundary].tags.clone();
        if let schema::Boundary::Periodic(partner) = entry {
            let is_mutual =
                matches!(given.get(partner), Some(schema::Boundary::Periodic(back)) if back == name);
            if is_mutual && partner < name {
                continue;
            }
            let other = find(values, domain, &key, partner)?;
            tags.extend(&domain.boundaries[other].tags);
            domain.make_periodic(boundary, other).map_err(|why| values.source.error(&key, why))?;
        }
        let condition = condition(values, &key, entry)?;
        for tag in tags {
            if let Some((earlier, _)) = conditions[tag as usize]
                .replace((name, condition.clone()))
                .filter(|(earlier, _)| given[*earlier] != *entry)
            {
                let why = format!(
                    "this conflicts with the condition of `{earlier}` on the faces that both cover; keep only one of them"
                );
                return Err(values.source.error(&key, why));
            }
        }
    }
    let key = section.at("default");
    let default = match given.get("default") {
        Some(schema::Boundary::Periodic(_)) => {
            return Err(values.source.error(&key, "the default cannot be periodic; name each pair"));
        }
        Some(entry) => Some(condition(values, &key, entry)?),
        None => None,
    };
    let uncovered = domain
        .boundaries
        .iter()
        .filter(|boundary| boundary.tags.iter().any(|&tag| conditions[tag as usize].is_none()));
    let unnamed: Vec<_> = uncovered.map(|boundary| boundary.name.as_str()).collect();
    if default.is_none() && !unnamed.is_empty() {
        return Err(values.source.error(
            &section,
            format!("no condition is given for {}; name each, or add default = \"wall\"", unnamed.join(", ")),
        ));
    }
    // What is left without one is a tag that only faces inside the fluid have.
    let conditions: Vec<_> = conditions
        .into_iter()
        .map(|named| named.map(|(_, condition)| condition).or(default.clone()).unwrap_or(Condition::Wall))
        .collect();
    domain.driven_tags = (0..)
        .zip(&conditions)
        .filter(|(_, condition)| matches!(condition, Condition::Velocity(_)))
        .map(|(tag, _)| tag)
        .collect();
    Ok(conditions)
}

fn condition(values: &Values, key: &Key, entry: &schema::Boundary) -> Result<Condition> {
    Ok(match entry {
        schema::Boundary::Wall => Condition::Wall,
        schema::Boundary::Slip => Condition::Slip,
        schema::Boundary::Outflow => Condition::Outflow(Formula::constant(0.0)),
        schema::Boundary::OutflowAt(pressure) => {
            Condition::Outflow(values.formula(&key.at("outflow"), pressure)?)
        }
        schema::Boundary::Pressure(pressure) => {
            Condition::Pressure(values.formula(&key.at("pressure"), pressure)?)
        }
        schema::Boundary::Periodic(_) => Condition::Periodic,
        schema::Boundary::Traction(components) => {
            Condition::Traction(values.vector(&key.at("traction"), components)?)
        }
        schema::Boundary::Velocity(components) => {
            let formulas = values.each(&key.at("velocity"), components, |key, scalar| {
                (!scalar.is_free()).then(|| values.formula(key, scalar)).transpose()
            })?;
            let is_zero =
                |formula: &Option<Formula>| formula.as_ref().and_then(Formula::as_constant) == Some(0.0);
            if formulas.iter().all(is_zero) { Condition::Wall } else { Condition::Velocity(formulas) }
        }
    })
}
