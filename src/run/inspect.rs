//! `lpsflow check`: what a case would be, on some number of ranks, without solving it.

use super::{memory, setup::Setup};
use crate::{
    Result,
    case::{Case, Size},
    mesh::{Domain, Partition},
    parallel::World,
    solver::Condition,
};
use std::{cell::Cell, path::Path};

pub struct Inspection {
    pub dimension: usize,
    pub degree: usize,
    pub cells: u64,
    pub patches: u64,
    pub coarse_cells: usize,
    pub unknowns: u64,
    /// Each boundary's name, its number of cell faces, and its kind of condition.
    pub boundaries: Vec<(String, u64, &'static str)>,
    /// Unknown if the case was too large to set up here.
    pub pressure_floats: Option<bool>,
    pub ranks: usize,
    pub load: crate::mesh::Load,
    pub bytes_per_rank: f64,
}

/// Beyond this many unknowns a rank, the formulas and probes are left for the run to check.
const LARGEST_SET_UP: f64 = 2e7;

/// Collective.
pub fn inspect(world: World, path: &Path, overrides: &[String], ranks: Option<usize>) -> Result<Inspection> {
    let (size, here) = (Cell::new(Size { unknowns: 0.0, roots: 0.0 }), memory::available_per_rank(world));
    // The ranks of a prediction may run on any nodes, but the coarse mesh must fit here.
    let (ranks, available) = ranks.map_or((world.size, here), |ranks| (ranks, f64::INFINITY));
    let case = Case::load(world, path, overrides, &|found| {
        size.set(found);
        memory::admit(found, ranks, available)
            .and_then(|()| memory::admit(Size { unknowns: 0.0, ..found }, world.size, here))
    })?;
    let (domain, size) = (&case.domain, size.get());
    let load = Partition::new(domain, ranks)?.load(domain, ranks);
    let describe = |(boundary, condition): (&crate::mesh::Boundary, &Condition)| {
        (boundary.name.clone(), face_count(domain, &boundary.tags), condition.kind())
    };
    let mut inspection = Inspection {
        dimension: domain.dimension(),
        degree: case.degree,
        cells: domain.patch_count() << domain.dimension(),
        patches: domain.patch_count(),
        coarse_cells: domain.forest.root_count(),
        unknowns: size.unknowns as u64,
        boundaries: domain.boundaries.iter().zip(&case.problem.conditions).map(describe).collect(),
        pressure_floats: None,
        ranks,
        bytes_per_rank: memory::estimate(
            size.unknowns * load.most_patches as f64 / domain.patch_count() as f64,
            size.roots,
        ),
        load,
    };
    if size.unknowns <= LARGEST_SET_UP * world.size as f64 && memory::admit(size, world.size, here).is_ok() {
        let discrete = Setup::of(world, case)?.discrete;
        discrete.initial_flow()?;
        inspection.unknowns = world.sum(discrete.space.length() as u64);
        inspection.pressure_floats = Some(discrete.pressure_floats());
    }
    Ok(inspection)
}

fn face_count(domain: &Domain, tags: &[u32]) -> u64 {
    let coarse = domain.forest.boundary_faces().filter(|(_, _, tag)| tags.contains(tag)).count() as u64;
    coarse << ((domain.dimension() - 1) * usize::from(domain.patch_depth + 1))
}
