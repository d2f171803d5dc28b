//! `lpsflow check`: what a case would be, on some number of ranks, without solving it.

use crate::{
    Error, Result,
    case::{Case, Input, Size},
    element::Element,
    mesh::{Boundary, Domain, FileNotes, Partition, Worst},
    output::mesh_view,
    parallel::World,
    run::{
        memory::{self, Available, Workload},
        restart,
        setup::Setup,
        warnings::setup_warnings,
    },
    solver::{Method, Preconditioner, Simulation},
    space::Faces,
};
use std::{cell::Cell, path::Path};

pub struct Inspection {
    pub element: Element,
    pub pressure_degree: usize,
    pub cells: u64,
    pub patches: u64,
    /// The patches of each level of local refinement, from the coarsest.
    pub levels: Vec<u64>,
    pub coarse_cells: usize,
    pub unknowns: u64,
    pub notes: FileNotes,
    /// By aspect ratio, scaled Jacobian and growth. Nothing, if the cells were too many.
    pub worst_cells: Option<[Worst; 3]>,
    /// Each boundary's name, its number of cell faces, and its kind of condition.
    pub boundaries: Vec<(String, u64, String)>,
    /// Nothing, if the case was too large to set up here.
    pub extent: Option<Extent>,
    pub ranks: usize,
    pub load: crate::mesh::Load,
    pub bytes_per_rank: f64,
    /// On the first rank, which holds the whole mesh meanwhile.
    pub bytes_to_partition: f64,
    /// Whether the run may need far more than that, to refine or to factorise.
    pub may_grow: bool,
    /// Unless the run is steady.
    pub splits_steps: Option<bool>,
    /// Those that a run gives before its first step.
    pub warnings: Vec<String>,
}

pub struct Extent {
    /// For each separate region of fluid.
    pub is_closed: Vec<bool>,
    pub volume: f64,
    /// Of each boundary.
    pub areas: Vec<f64>,
}

/// Beyond this many unknowns a rank, the formulas and probes are left for the run to check.
const LARGEST_SET_UP: f64 = 2e7;

/// Beyond this many cells, their quality is not measured, and they are not written. A box's are not worth a long wait.
const LARGEST_SURVEYED: u64 = 10_000_000;
const LARGEST_BOX: u64 = 300_000;

/// Collective. It writes the mesh for ParaView, if it is given a `folder`.
fn survey(world: World, domain: &Domain, folder: Option<&Path>) -> Result<Option<[Worst; 3]>> {
    world.on_root(|| {
        let limit =
            if domain.graded_box().is_some() && folder.is_none() { LARGEST_BOX } else { LARGEST_SURVEYED };
        if domain.forest.cell_count(domain.given_depth) > limit {
            let why = format!(
                "--write-mesh takes up to {LARGEST_SURVEYED} cells. Give fewer, and raise mesh.refine."
            );
            return folder.map_or(Ok(None), |_| Err(Error::Input(why)));
        }
        let qualities = domain.qualities();
        folder.map_or(Ok(()), |folder| mesh_view::write(folder, domain, &qualities))?;
        Ok(Some(domain.worst_cells(&qualities)))
    })
}

/// Collective. Only the first rank's answer is complete. The mesh goes to any `mesh_folder`.
pub fn inspect(
    world: World,
    input: &Input,
    ranks: Option<usize>,
    mesh_folder: Option<&Path>,
) -> Result<Inspection> {
    let (size, here) = (Cell::new(Size::default()), Available::here(world));
    // The ranks of a prediction may run on any nodes, but the coarse mesh must fit here.
    let (ranks, available) = ranks.map_or((world.size, here), |ranks| (ranks, Available::UNKNOWN));
    let case = Case::load(world, input, 0, &|found| {
        size.set(found);
        memory::admit(found, ranks, available)
            .and_then(|()| memory::admit(Size { unknowns: 0.0, ..found }, world.size, here))
    })?;
    let (domain, size) = (&case.domain, world.share(|| Ok(size.get()))?);
    let load = world.on_root(|| Ok(Partition::new(domain, ranks)?.load(domain, ranks)))?;
    let describe = |boundary: &Boundary| {
        let mut kinds: Vec<_> =
            boundary.tags.iter().map(|&tag| case.problem.conditions[tag as usize].kind()).collect();
        kinds.sort_unstable();
        kinds.dedup();
        (boundary.name.clone(), domain.face_count(&boundary.tags), kinds.join(" and "))
    };
    let (share, scalars) =
        (load.most_patches as f64 / domain.patch_count() as f64, case.problem.scalars.len());
    let mut workload = Workload::of(&case);
    let is_transient = matches!(case.method, Method::Transient(_));
    let mut inspection = Inspection {
        element: case.element,
        pressure_degree: case.pressure_degree,
        cells: domain.cell_count(),
        patches: domain.patch_count(),
        levels: domain.tree.counts_by_depth(),
        coarse_cells: domain.forest.root_count(),
        unknowns: size.unknowns as u64,
        boundaries: domain.boundaries.iter().map(describe).collect(),
        notes: domain.notes.clone(),
        worst_cells: survey(world, domain, mesh_folder)?,
        extent: None,
        ranks,
        bytes_per_rank: 0.0,
        may_grow: case.adaptation.is_some()
            || !is_transient && case.problem.active_scalars().next().is_some()
            || !matches!(case.problem.preconditioner, Preconditioner::Automatic | Preconditioner::Multigrid),
        bytes_to_partition: memory::to_partition(size),
        splits_steps: None,
        warnings: domain.notes.warnings.clone(),
        load,
    };
    if size.unknowns <= LARGEST_SET_UP * world.size as f64 && memory::admit(size, world.size, here).is_ok() {
        let Setup { discrete, initial, method, requests } = Setup::of(world, case)?;
        let origin = restart::origin(&initial, &discrete, None)?;
        let simulation = Simulation::new(discrete, origin)?;
        if let (Method::Transient(settings), Workload::SplitSteps(shape)) = (method, workload)
            && !settings.splits(&simulation)
        {
            workload = Workload::CoupledSteps(shape);
        }
        let discrete = &simulation.discrete;
        inspection.warnings = setup_warnings(discrete, method, requests.reports.averaging.as_ref(), 0.0);
        inspection.unknowns = discrete.fixed.space.unknowns();
        let (faces, boundaries) = (
            Faces::owned(&discrete.fixed.space.velocity, |_| true),
            &discrete.fixed.space.mesh().domain.boundaries,
        );
        let area = |boundary: &Boundary| {
            let own = faces.list.iter().filter(|face| boundary.tags.contains(&face.tag));
            world.sum(own.flat_map(|&face| faces.points(face)).map(|point| point.area).sum::<f64>())
        };
        inspection.extent = Some(Extent {
            is_closed: discrete.fixed.closed_regions().to_vec(),
            volume: discrete.fixed.volume,
            areas: boundaries.iter().map(area).collect(),
        });
    }
    inspection.bytes_per_rank = memory::estimate(size, share, workload, scalars);
    inspection.splits_steps = is_transient.then_some(matches!(workload, Workload::SplitSteps(_)));
    Ok(inspection)
}
