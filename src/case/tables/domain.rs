//! The `[mesh]` table: a box or a Gmsh file, refined and curved.

use super::{
    boundaries,
    discretization::ElementChoice,
    outline::{Outline, in_file},
};
use crate::{
    Result,
    case::{
        schema,
        size::{Admit, Extent, Size},
        text::{Key, Values},
    },
    mesh::{Domain, GradedBox, gmsh},
};
use std::path::Path;

/// Node positions within a root are 32-bit numbers.
const MAX_CELLS_ALONG: f64 = (1 << 24) as f64;

/// Beyond it the cells at the wall are thinner than 1e-8 of those in the middle.
const MAX_STRETCH: f64 = 10.0;

/// Beyond it a cell may fold.
const MAX_DISTORTION: f64 = 0.25;

/// What decides whether a mesh is too large.
pub struct Limits<'a> {
    pub discretization: ElementChoice,
    /// Refinements beyond those of the case.
    pub finer: u8,
    pub admit: Admit<'a>,
}

pub fn domain(values: &Values, mesh: &mut schema::Mesh, outline: Outline, limits: &Limits) -> Result<Domain> {
    let (source, element) = (values.source, limits.discretization.element);
    let lacks_patches = element.is_divided && !outline.reference.is_simplex() && !outline.is_halved;
    let refine = mesh.refine.get_or_insert(lacks_patches.into());
    if lacks_patches && *refine == 0 {
        let why = "this method's patch is two cells wide, so a mesh file or an odd number of cells needs refine = 1 or more";
        return Err(source.error(&Key::of("mesh.refine"), why));
    }
    *refine = refine.saturating_add(limits.finer);
    let mut domain = match outline.file {
        Some((coarse, path)) => from_file(values, coarse, &path, *refine, limits)?,
        None => boxed(values, mesh.r#box.as_mut().expect("a mesh with no file has a box"), *refine, limits)?,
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
    (limits.admit)(Size { unknowns: extent.unknowns(element, pressure_degree), roots }).map_err(too_large)
}

fn from_file(
    values: &Values,
    coarse: gmsh::CoarseMesh,
    path: &Path,
    refine: u8,
    limits: &Limits,
) -> Result<Domain> {
    let (along, roots) = (2.0_f64.powi(refine.into()), coarse.labels.len() as f64);
    let extent = Extent::Cells(roots * along.powi(coarse.dimension as i32));
    let key = Key::of(if refine > 1 { "mesh.refine" } else { "mesh.file" });
    check_size(values, limits, &key, along, &extent, roots)?;
    coarse.into_domain(refine, limits.discretization.element.is_divided).map_err(|why| in_file(path, &why))
}

fn boxed(values: &Values, given: &mut schema::Box, refine: u8, limits: &Limits) -> Result<Domain> {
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
    Ok(graded.into_domain(limits.discretization.element.is_divided))
}
