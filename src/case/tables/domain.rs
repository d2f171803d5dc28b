//! The `[mesh]` table: a box or a file, refined and curved.

use super::{
    boundaries::{self, Given},
    discretization::ElementChoice,
    outline::{Outline, in_file},
};
use crate::{
    Error, Result,
    case::{
        schema,
        size::{Admit, Extent, Size},
        text::{Key, Values},
    },
    mesh::{Boundary, Domain, GradedBox, UNGROUPED, Unfit, describe_point, file::CoarseMesh},
};
use std::path::Path;

/// Node positions within a root are 32-bit numbers.
const MAX_CELLS_ALONG: f64 = (1 << 24) as f64;

/// Beyond it the cells at the wall are thinner than 1e-8 of those in the middle.
const MAX_STRETCH: f64 = 10.0;

/// Beyond it a cell may fold.
const MAX_DISTORTION: f64 = 0.25;

/// In 2D and in 3D, the unknowns beyond which `check` points out that the default has refined a file.
const LARGE: [f64; 2] = [2e5, 1e6];

/// What decides whether a mesh is too large.
pub struct Limits<'a> {
    pub discretization: ElementChoice,
    /// Refinements beyond those of the case.
    pub finer: u8,
    pub admit: Admit<'a>,
}

pub fn domain(
    values: &Values,
    mesh: &mut schema::Mesh,
    conditions: &Given,
    outline: Outline,
    limits: &Limits,
) -> Result<Domain> {
    let (source, element) = (values.source, limits.discretization.element);
    let lacks_patches = element.is_divided && !outline.reference.is_simplex() && !outline.is_halved;
    let could_stay_whole = lacks_patches && mesh.refine.is_none() && limits.finer == 0;
    let refine = mesh.refine.get_or_insert(lacks_patches.into());
    if lacks_patches && *refine == 0 {
        let why = "this method's patch is two cells wide, so a mesh file or an odd number of cells needs refine = 1 or more. The default method does not";
        return Err(source.error(&Key::of("mesh.refine"), why));
    }
    *refine = refine.saturating_add(limits.finer);
    let refine = *refine;
    let mut domain = match outline.file {
        Some((coarse, path)) => {
            let mut domain =
                from_file(values, (coarse, &path), conditions, (refine, could_stay_whole), limits)?;
            select(values, mesh, conditions, &mut domain)?.map_or(Ok(domain), Err)?
        }
        None => {
            let mut graded =
                boxed(values, mesh.r#box.as_mut().expect("a mesh with no file has a box"), refine, limits)?;
            // A boundary's edge must run between roots.
            loop {
                let mut domain = graded.clone().into_domain(element.is_divided);
                domain.given_depth -= refine;
                match select(values, mesh, conditions, &mut domain)? {
                    None => break domain,
                    Some(error) if domain.tree.depth() == 0 => return Err(error),
                    Some(_) => graded = graded.with_smaller_roots(),
                }
            }
        }
    };
    let keys: Vec<Key> = mesh.curved.keys().map(|name| Key::of("mesh.curved").at(name)).collect();
    let wanted = mesh
        .curved
        .iter()
        .zip(&keys)
        .map(|((name, &kind), key)| Ok((boundaries::find(values, &domain, key, name)?, kind)));
    let wanted = wanted.collect::<Result<Vec<_>>>()?;
    if !wanted.is_empty() {
        domain.curve(&wanted).map_err(|(entry, why)| source.error(&keys[entry], why))?;
    }
    Ok(domain)
}

/// Adds the boundaries of `mesh.boundaries`. It returns an error that smaller roots would cure.
fn select(
    values: &Values,
    mesh: &schema::Mesh,
    conditions: &Given,
    domain: &mut Domain,
) -> Result<Option<Error>> {
    let groups = domain.boundaries.len();
    for (name, scalar) in &mesh.boundaries {
        let key = Key::of("mesh.boundaries").at(name);
        let (formula, refuse) = (values.formula(&key, scalar)?, |why: &str| values.source.error(&key, why));
        if name == UNGROUPED || domain.boundaries.iter().any(|boundary| boundary.name == *name) {
            return Err(refuse("this name is taken by another boundary, or by the default; choose another"));
        }
        if formula.depends_on_time() {
            return Err(refuse("a boundary cannot change in time; remove t from this formula"));
        }
        let holds = |center| formula.at(center, 0.0).abs() > 0.0;
        match domain.select(
            name,
            holds,
            conditions.contains_key(name) || is_partner(conditions, name),
            groups,
        ) {
            Ok(()) => {}
            Err(Unfit::NoFace) => {
                return Err(refuse(
                    "this is zero at the centre of every outer face, so the boundary is empty. Allow for rounding, as in \"x < 1e-6\"; the coordinates are those after mesh.scale",
                ));
            }
            Err(Unfit::Splits(place)) => {
                return Ok(Some(refuse(&format!(
                    "near {}, this boundary's edge runs through a patch, which is two cells wide. Move it by one cell, or set mesh.refine = 1",
                    describe_point(place, domain.dimension())
                ))));
            }
        }
    }
    domain.drop_empty_boundaries();
    Ok(None)
}

fn is_partner(conditions: &Given, name: &str) -> bool {
    conditions.values().any(|entry| matches!(entry, schema::Boundary::Periodic(partner) if partner == name))
}

/// `along` is the most cells along an axis of a root or a box.
fn check_size(
    values: &Values,
    limits: &Limits,
    key: &Key,
    along: f64,
    extent: &Extent,
    roots: f64,
) -> Result<()> {
    let too_large = |why: String| values.source.error(key, why);
    if along > MAX_CELLS_ALONG {
        return Err(too_large(format!(
            "the mesh is too large: the limit is {MAX_CELLS_ALONG} cells along an axis"
        )));
    }
    let ElementChoice { element, pressure_degree, .. } = limits.discretization;
    (limits.admit)(Size { unknowns: extent.unknowns(element, pressure_degree), roots, listed_patches: 0.0 })
        .map_err(too_large)
}

/// It `could_stay_whole` if only the default refines it.
fn from_file(
    values: &Values,
    (mut coarse, path): (CoarseMesh, &Path),
    conditions: &Given,
    (refine, could_stay_whole): (u8, bool),
    limits: &Limits,
) -> Result<Domain> {
    let ElementChoice { element, pressure_degree, .. } = limits.discretization;
    let (along, roots) = (2.0_f64.powi(refine.into()), coarse.labels.len() as f64);
    let extent = Extent::Cells(roots * along.powi(coarse.dimension as i32));
    let advice = could_stay_whole.then(|| {
        let unknowns = Extent::Cells(roots).unknowns(element, pressure_degree);
        format!("Each cell is halved by default; mesh.refine = 0 would keep the file's cells, with about {unknowns:.1e} unknowns")
    });
    let key = Key::of(if refine > 1 { "mesh.refine" } else { "mesh.file" });
    check_size(values, limits, &key, along, &extent, roots).map_err(|error| match &advice {
        Some(advice) => Error::Input(format!("{error} {advice}.")),
        None => error,
    })?;
    if let Some(advice) =
        advice.filter(|_| extent.unknowns(element, pressure_degree) > LARGE[coarse.dimension - 2])
    {
        coarse.notes.add_row("large", advice);
    }
    if element.projects_on_one_cell() {
        coarse.align();
    }
    let is_named = |group: &Boundary| {
        conditions.keys().any(|name| name != UNGROUPED && (*name == group.name || group.has_number(name)))
    };
    coarse.into_domain(refine, element.is_divided, &is_named).map_err(|why| in_file(path, &why))
}

fn boxed(values: &Values, given: &mut schema::Box, refine: u8, limits: &Limits) -> Result<GradedBox> {
    let (source, key, dimension) = (values.source, Key::of("mesh.box"), values.dimension);
    let min = values.point(&key.at("min"), values.or_uniform(&mut given.min, 0.0))?;
    let max = values.point(&key.at("max"), values.or_uniform(&mut given.max, 1.0))?;
    if let Some(axis) = (0..dimension).find(|&axis| !(1e-9..=1e9).contains(&(max[axis] - min[axis]))) {
        return Err(source.error(&key.at("max").at(axis), "max must exceed min, by between 1e-9 and 1e9"));
    }
    let stretch =
        values.each(&key.at("stretch"), values.or_uniform(&mut given.stretch, 0.0), |key, scalar| {
            values.bounded(key, scalar, &format!("from 0 to {MAX_STRETCH}"), |value| {
                (0.0..=MAX_STRETCH).contains(&value)
            })
        })?;
    let distortion = values.bounded(
        &key.at("distortion"),
        given.distortion.get_or_insert(0.0.into()),
        &format!("from 0 to {MAX_DISTORTION}, so that no cell folds"),
        |value| (0.0..=MAX_DISTORTION).contains(&value),
    )?;
    let graded = GradedBox::new(&min[..dimension], &max[..dimension], &given.cells, &stretch, refine)
        .with_shape(given.shape)
        .with_distortion(distortion);
    let counts: Vec<_> =
        given.cells.iter().map(|&count| count as f64 * 2.0_f64.powi(refine.into())).collect();
    let along = counts.iter().copied().fold(0.0, f64::max);
    let key = if refine > 1 { Key::of("mesh.refine") } else { key.at("cells") };
    check_size(values, limits, &key, along, &Extent::Box(counts), graded.root_count())?;
    Ok(graded)
}
