//! The `[mesh]` table: a box or a Gmsh file, refined and curved.

use super::{Admit, Size, boundaries, schema, source::Key, values::Values};
use crate::{
    Error, Result,
    mesh::{Domain, GradedBox, gmsh},
    parallel::World,
};

/// Node positions within a root are 32-bit numbers.
const MAX_CELLS_ALONG: f64 = (1 << 24) as f64;

/// Beyond it the cells at the wall are thinner than 1e-8 of those in the middle.
const MAX_STRETCH: f64 = 10.0;

/// What decides whether a mesh is too large.
pub struct Limits<'a> {
    pub degree: usize,
    /// Refinements beyond those of the case.
    pub finer: u8,
    pub admit: Admit<'a>,
}

/// Collective. Sets the dimension of `values`.
pub fn domain(world: World, values: &mut Values, mesh: &mut schema::Mesh, limits: &Limits) -> Result<Domain> {
    let source = values.source;
    let needs_patches =
        mesh.r#box.as_ref().is_none_or(|given| given.cells.iter().any(|count| count % 2 == 1));
    let refine = mesh.refine.get_or_insert(needs_patches.into());
    if needs_patches && *refine == 0 {
        let why =
            "a patch is two cells wide, so a mesh file or an odd number of cells needs refine = 1 or more";
        return Err(source.error(&Key::of("mesh.refine"), why));
    }
    *refine = refine.saturating_add(limits.finer);
    let mut domain = match (&mut mesh.r#box, &mut mesh.file) {
        (Some(given), None) => boxed(values, given, *refine, limits)?,
        (None, Some(file)) => from_file(world, values, file, *refine, limits)?,
        _ => {
            return Err(
                source.error(&Key::of("mesh"), "give either box = { cells = [...] } or file = \"NAME.msh\"")
            );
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

/// `along` is the most cells along an axis of a root or a box.
fn check_size(values: &Values, limits: &Limits, key: &Key, along: f64, nodes: f64, roots: f64) -> Result<()> {
    let too_large = |why: String| values.source.error(key, why);
    if along > MAX_CELLS_ALONG {
        return Err(too_large(format!(
            "the mesh is too large: the limit is {MAX_CELLS_ALONG} cells along an axis"
        )));
    }
    (limits.admit)(Size { unknowns: nodes * (values.dimension + 1) as f64, roots }).map_err(too_large)
}

fn from_file(
    world: World,
    values: &mut Values,
    file: &mut String,
    refine: u8,
    limits: &Limits,
) -> Result<Domain> {
    let path = values.source.resolve(file);
    let in_file = |why: String| Error::Input(format!("{}: {why}", path.display()));
    let coarse = world.on_root(|| gmsh::read(&path).map_err(in_file))?.broadcast(world)?;
    values.dimension = coarse.dimension;
    let (along, roots) = (2.0_f64.powi(refine.into()), coarse.labels.len() as f64);
    let nodes = roots * (along * limits.degree as f64).powi(coarse.dimension as i32);
    check_size(
        values,
        limits,
        &Key::of(if refine > 1 { "mesh.refine" } else { "mesh.file" }),
        along,
        nodes,
        roots,
    )?;
    coarse.into_domain(refine - 1).map_err(in_file)
}

fn boxed(values: &mut Values, given: &mut schema::Box, refine: u8, limits: &Limits) -> Result<Domain> {
    let (source, key, dimension) = (values.source, Key::of("mesh.box"), given.cells.len());
    values.dimension = dimension;
    if !(2..=3).contains(&dimension) || given.cells.contains(&0) {
        return Err(source.error(&key.at("cells"), "give 2 or 3 positive numbers of cells"));
    }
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
    let graded = GradedBox::new(&min[..dimension], &max[..dimension], &given.cells, &stretch, refine);
    let along = given.cells.iter().map(|&count| count as f64 * 2.0_f64.powi(refine.into()));
    let nodes = along.clone().map(|count| count * limits.degree as f64 + 1.0).product();
    let key = if refine > 1 { Key::of("mesh.refine") } else { key.at("cells") };
    check_size(values, limits, &key, along.fold(0.0, f64::max), nodes, graded.root_count())?;
    Ok(graded.into_domain())
}
