//! The `[boundary]` table: a condition for each tag of the mesh's boundary faces.

use crate::{
    Result,
    case::{
        schema,
        text::{Key, Values},
    },
    formula::Formula,
    mesh::{Cell, Domain, LOST_GROUPS, UNGROUPED, describe_point, listed},
    solver::Condition,
    text::suggestion,
};
use std::collections::BTreeMap;

pub type Given = BTreeMap<String, schema::Boundary>;

/// The index of the boundary whose name or number the user wrote at `key`.
pub fn find(values: &Values, domain: &Domain, key: &Key, name: &str) -> Result<usize> {
    let names: Vec<_> = domain.boundaries.iter().map(|boundary| boundary.name.as_str()).collect();
    let by_number = || domain.boundaries.iter().position(|boundary| boundary.has_number(name));
    names.iter().position(|known| [name, name.trim_end()].contains(known)).or_else(by_number).ok_or_else(
        || {
            let default =
                matches!(&key.0[..], [table, own] if table == "boundary" && own == name).then_some("default");
            let nearest =
                suggestion(name, names.iter().copied().chain(default.filter(|_| name != "default")))
                    .map_or(String::new(), |nearest| format!("; {nearest}"));
            let cause = match () {
                () if domain.notes.inner_groups.iter().any(|group| group == name) => {
                    "; that group lies inside the fluid, and is a boundary only if [boundary] makes it a wall"
                        .into()
                }
                () if domain.notes.unused_groups.iter().any(|group| group == name) => {
                "; that group has no outer face of the fluid's cells, or mesh.boundaries has taken them all".into()
            }
            () if domain.notes.has_lost_groups => format!("; {LOST_GROUPS}"),
                () => nearest,
            };
            values
                .source
                .error(key, format!("the mesh has no boundary `{name}`, only {}{cause}", names.join(", ")))
        },
    )
}

/// What gives the faces of one tag their condition.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub enum Cover {
    /// Of `[boundary]`.
    Entry(String),
    /// The mesh file pairs them.
    Periodic,
    /// No face has the tag.
    Unused,
}

/// A condition for each tag, with its loads divided by the `density`.
pub fn conditions(values: &Values, given: &Given, density: f64, covers: &[Cover]) -> Result<Vec<Condition>> {
    let of_entry =
        |(name, entry)| Ok((name, condition(values, &Key::of("boundary").at(name), entry, density)?));
    let entries: BTreeMap<&String, Condition> = given.iter().map(of_entry).collect::<Result<_>>()?;
    let of_tag = |cover: &Cover| match cover {
        Cover::Entry(name) => entries[name].clone(),
        Cover::Periodic => Condition::Periodic,
        Cover::Unused => Condition::Wall,
    };
    Ok(covers.iter().map(of_tag).collect())
}

/// Joins the periodic pairs of a whole mesh, and returns the cover of each tag.
pub fn cover(values: &Values, given: &Given, domain: &mut Domain) -> Result<Vec<Cover>> {
    let section = Key::of("boundary");
    let mut entries: Vec<Option<&String>> = vec![None; domain.tag_count()];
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
            let joined = if boundary == other {
                domain.make_periodic_by_file(&tags)
            } else {
                domain.make_periodic(boundary, other)
            };
            joined.map_err(|why| values.source.error(&key, why))?;
        }
        for tag in tags {
            if let Some(earlier) =
                entries[tag as usize].replace(name).filter(|earlier| given[*earlier] != *entry)
            {
                let why = format!(
                    "this conflicts with the condition of `{earlier}` on the faces that both cover; keep only one of them"
                );
                return Err(values.source.error(&key, why));
            }
        }
    }
    if let Some(schema::Boundary::Periodic(_)) = given.get("default") {
        return Err(values
            .source
            .error(&section.at("default"), "the default cannot be periodic; name each pair"));
    }
    let rest =
        cover_the_rest(values, domain, |tag| entries[tag as usize].is_some(), given.contains_key("default"))?;
    Ok(entries.into_iter().map(|named| named.cloned().map_or(rest.clone(), Cover::Entry)).collect())
}

/// The cover of the tags that are not named: the default, or else the file's periodic pairs.
fn cover_the_rest(
    values: &Values,
    domain: &mut Domain,
    is_named: impl Fn(u32) -> bool,
    has_default: bool,
) -> Result<Cover> {
    let rest = domain.boundaries.iter().filter(|boundary| !boundary.tags.iter().all(|&tag| is_named(tag)));
    let names: Vec<String> = rest.clone().map(|boundary| boundary.name.clone()).collect();
    let tags: Vec<u32> =
        rest.flat_map(|boundary| &boundary.tags).copied().filter(|&tag| !is_named(tag)).collect();
    let ([are_some_paired, are_all_paired], section) = (domain.is_paired_by_file(&tags), Key::of("boundary"));
    match has_default {
        true => {
            let notes = &mut domain.notes;
            if are_some_paired {
                notes.warnings.push(format!(
                    "the mesh file pairs faces of {} as periodic, but boundary.default covers them. Give each its condition, \
                     such as {{ periodic = \"PARTNER\" }}",
                    listed(&names)
                ));
            }
            let is_news = |(name, kind): &&(String, String)| {
                names.contains(name) && !(are_some_paired && kind == "cyclic")
            };
            for (name, kind) in notes.special.iter().filter(is_news) {
                notes.warnings.push(format!(
                    "`{name}` has the type {kind} in the mesh file, but boundary.default covers it. Give it a condition of its own"
                ));
            }
            Ok(Cover::Entry("default".into()))
        }
        false if tags.is_empty() => Ok(Cover::Unused),
        false if are_all_paired => {
            domain.make_periodic_by_file(&tags).map_err(|why| values.source.error(&section, why))?;
            domain.notes.add_notable_row("periodic", format!("{}, as the file pairs them", listed(&names)));
            Ok(Cover::Periodic)
        }
        false => {
            let shown: Vec<_> = names.iter().map(|name| describe(domain, name)).collect();
            let why = format!(
                "no condition is given for {}; name each, or add default = \"wall\"",
                shown.join(", ")
            );
            Err(values.source.error(&section, why))
        }
    }
}

/// The `name` of a boundary, or the place of the faces that have none.
fn describe(domain: &Domain, name: &str) -> String {
    let ungrouped = domain.boundaries.iter().find(|boundary| boundary.name == name && name == UNGROUPED);
    let is_there =
        |(_, _, tag): &(usize, usize, u32)| ungrouped.is_some_and(|boundary| boundary.tags.contains(tag));
    let mut faces = domain.forest.boundary_faces().filter(is_there);
    let Some((root, face, _)) = ungrouped.and_then(|_| faces.next()) else { return name.into() };
    let center = domain.face_center(Cell::at(root as u64, 0, domain.dimension()), face);
    format!(
        "{} faces in no group, such as the one at {}",
        1 + faces.count(),
        describe_point(center, domain.dimension())
    )
}

fn condition(values: &Values, key: &Key, entry: &schema::Boundary, density: f64) -> Result<Condition> {
    let kinematic = |key: &Key, load: &_| Ok(values.formula(key, load)?.divided_by(density));
    Ok(match entry {
        schema::Boundary::Wall | schema::Boundary::NoSlip => Condition::Wall,
        schema::Boundary::Slip | schema::Boundary::Symmetry => Condition::Slip,
        schema::Boundary::Outflow => Condition::Outflow(Formula::constant(0.0)),
        schema::Boundary::OutflowAt(pressure) => Condition::Outflow(kinematic(&key.at("outflow"), pressure)?),
        schema::Boundary::Pressure(pressure) => {
            Condition::Pressure(kinematic(&key.at("pressure"), pressure)?)
        }
        schema::Boundary::Periodic(_) => Condition::Periodic,
        schema::Boundary::Traction(components) => {
            Condition::Traction(values.each(&key.at("traction"), components, kinematic)?)
        }
        schema::Boundary::FlowRate(schema::FlowRate { flow_rate, .. }) => {
            let formula = values.formula(&key.at("flow_rate"), flow_rate)?;
            if formula.has_coordinates() {
                return Err(values.source.error(
                    &key.at("flow_rate"),
                    "a flow rate may depend on t, but not on x, y or z; for a profile of your own, give a velocity",
                ));
            }
            Condition::FlowRate(formula)
        }
        schema::Boundary::Velocity(schema::Velocity { velocity: components, .. }) => {
            let formulas = values.each(&key.at("velocity"), components, |key, scalar| {
                (!scalar.is_free()).then(|| values.formula(key, scalar)).transpose()
            })?;
            let is_zero =
                |formula: &Option<Formula>| formula.as_ref().and_then(Formula::as_constant) == Some(0.0);
            if formulas.iter().all(is_zero) { Condition::Wall } else { Condition::Velocity(formulas) }
        }
    })
}
