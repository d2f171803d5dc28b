//! How much memory a case needs, and how much there is.

use crate::{
    case::{Case, Size},
    parallel::World,
    petsc::Index,
    reference::CellShape,
    solver::Method,
};
use std::fs;

/// The kinds of run that differ in memory.
#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    SplitSteps(CellShape),
    CoupledSteps(CellShape),
    Steady,
    /// With the adjoint at one degree more.
    Goal,
    /// Of a method whose steps cannot be split.
    Unsplittable,
    /// Bubbles, and simplices without pressure correction, whose smoother has the element's own matrix.
    Assembled,
}

impl Workload {
    /// Split steps may still turn out to be coupled, once the mesh and the step are known.
    pub fn of(case: &Case) -> Self {
        let shape = case.element.reference().shape;
        match case.method {
            Method::Steady(_) if !case.element.is_tensor() => Self::Assembled,
            _ if !case.problem.is_splittable(case.element, case.pressure_degree) => {
                if case.element.is_tensor() { Self::Unsplittable } else { Self::Assembled }
            }
            _ if case.adaptation.as_ref().is_some_and(|adaptation| adaptation.goal.is_some()) => Self::Goal,
            Method::Steady(_) => Self::Steady,
            Method::Transient(settings) if settings.must_couple(&case.problem) => Self::CoupledSteps(shape),
            Method::Transient(_) => Self::SplitSteps(shape),
        }
    }

    /// Measured in 3D, at degree 2.
    fn bytes_per_unknown(self) -> f64 {
        match self {
            Self::SplitSteps(CellShape::Cube) => 340.0,
            Self::CoupledSteps(CellShape::Cube) => 750.0,
            Self::SplitSteps(CellShape::Simplex) => 1300.0,
            Self::CoupledSteps(CellShape::Simplex) => 1850.0,
            Self::Steady => 1300.0,
            Self::Goal => 5500.0,
            Self::Unsplittable => 2100.0,
            Self::Assembled => 7700.0,
        }
    }
}

/// With no Krylov vectors yet. A case that needs more than there is by this count cannot run.
const LEAST_BYTES_PER_UNKNOWN: f64 = 250.0;

/// While the coarse mesh's faces are being matched.
const BYTES_PER_ROOT: f64 = 270.0;

/// MPI, PETSc and HDF5.
const BYTES_PER_RANK: f64 = 50e6;

/// Local node numbers have 31 bits, and so may PETSc's lengths.
const MAX_UNKNOWNS_PER_RANK: f64 = 1e9;
const MAX_ROOTS: f64 = 2e8;

/// What a rank with this many unknowns needs, in bytes.
pub fn estimate(own_unknowns: f64, roots: f64, workload: Workload) -> f64 {
    BYTES_PER_RANK + BYTES_PER_ROOT * roots + workload.bytes_per_unknown() * own_unknowns
}

pub fn admit(size: Size, ranks: usize, available: f64) -> Result<(), String> {
    let own = size.unknowns / ranks as f64;
    if size.roots > MAX_ROOTS {
        return Err(format!(
            "the mesh is too large: it coarsens only to {:.3e} cells, and the limit is {MAX_ROOTS:e}. Use counts with more factors of 2.",
            size.roots
        ));
    }
    if own > MAX_UNKNOWNS_PER_RANK || BYTES_PER_ROOT * size.roots + LEAST_BYTES_PER_UNKNOWN * own > available
    {
        let limit = if available.is_finite() {
            format!("each has {:.1} GB", available / 1e9)
        } else {
            format!("the limit is {MAX_UNKNOWNS_PER_RANK:e} unknowns a rank")
        };
        return Err(format!(
            "the mesh is too large: its {:.3e} unknowns need about {:.1} GB of memory on each of {ranks} ranks, and {limit}. Use fewer cells or more nodes.",
            size.unknowns,
            estimate(own, size.roots, Workload::SplitSteps(CellShape::Cube)) / 1e9,
        ));
    }
    if size.unknowns > Index::MAX as f64 {
        return Err(format!(
            "the mesh is too large: it has {:.3e} unknowns, and this PETSc counts to {}. Use fewer cells, or build with a PETSc that has 64-bit indices.",
            size.unknowns,
            Index::MAX
        ));
    }
    Ok(())
}

/// A line such as `MemTotal: 123 kB` of a file of Linux's, in bytes.
fn kernel_figure(file: &str, name: &str) -> Option<f64> {
    let text = fs::read_to_string(file).ok()?;
    let kilobytes: f64 =
        text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes * 1024.0)
}

/// Collective. The smallest share of a node's memory that a rank has; infinite if that is unknown.
pub fn available_per_rank(world: World) -> f64 {
    let container =
        fs::read_to_string("/sys/fs/cgroup/memory.max").ok().and_then(|limit| limit.trim().parse().ok());
    let node = [kernel_figure("/proc/meminfo", "MemTotal:"), container]
        .into_iter()
        .flatten()
        .fold(f64::INFINITY, f64::min);
    world.min(node / world.ranks_on_node() as f64)
}

/// The most memory that this process has held, in bytes; zero if that is unknown.
pub fn peak() -> f64 {
    kernel_figure("/proc/self/status", "VmHWM:").unwrap_or(0.0)
}
