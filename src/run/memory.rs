//! How much memory a case needs, and how much there is.

use crate::{
    case::{Case, Size},
    parallel::World,
    petsc::Index,
    reference::CellShape,
    solver::Method,
};
use std::{fs, path::Path};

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

/// For each unknown of the flow in 3D, what the first scalar adds to split steps; and to any other run, which gives it a
/// matrix. Further ones add less.
const BYTES_PER_SCALAR: [f64; 2] = [90.0, 900.0];

/// For each coarse cell and each listed patch: on the first rank while it reads and partitions them, and in a rank's part.
const BYTES_TO_PARTITION: [f64; 2] = [550.0, 200.0];
const BYTES_HELD: [f64; 2] = [200.0, 150.0];

/// MPI, PETSc and HDF5.
const BYTES_PER_RANK: f64 = 50e6;

/// Local node numbers have 31 bits, and so may PETSc's lengths.
const MAX_UNKNOWNS_PER_RANK: f64 = 1e9;
const MAX_ROOTS: f64 = 2e8;

/// What a rank with this `share` of a mesh needs, in bytes.
pub fn estimate(size: Size, share: f64, workload: Workload, scalars: usize) -> f64 {
    let per_scalar = BYTES_PER_SCALAR[usize::from(!matches!(workload, Workload::SplitSteps(_)))];
    let of_mesh = BYTES_HELD[0] * size.roots + BYTES_HELD[1] * size.listed_patches;
    BYTES_PER_RANK
        + share * (of_mesh + (workload.bytes_per_unknown() + per_scalar * scalars as f64) * size.unknowns)
}

/// What the first rank needs while it holds the whole mesh, in bytes.
pub fn to_partition(size: Size) -> f64 {
    BYTES_TO_PARTITION[0] * size.roots + BYTES_TO_PARTITION[1] * size.listed_patches
}

pub fn admit(size: Size, ranks: usize, available: Available) -> Result<(), String> {
    let own = size.unknowns / ranks as f64;
    if size.roots > MAX_ROOTS {
        return Err(format!(
            "the mesh is too large: it coarsens only to {:.3e} cells, and the limit is {MAX_ROOTS:e}. Use counts with more factors of 2.",
            size.roots
        ));
    }
    if own > MAX_UNKNOWNS_PER_RANK || LEAST_BYTES_PER_UNKNOWN * own > available.per_rank {
        let limit = if available.per_rank.is_finite() {
            format!("each has {:.1} GB", available.per_rank / 1e9)
        } else {
            format!("the limit is {MAX_UNKNOWNS_PER_RANK:e} unknowns a rank")
        };
        return Err(format!(
            "the mesh is too large: its {:.3e} unknowns need about {:.1} GB of memory on each of {ranks} ranks, and {limit}. Use fewer cells or more nodes, or ask the scheduler for more memory.",
            size.unknowns,
            estimate(size, 1.0 / ranks as f64, Workload::SplitSteps(CellShape::Cube), 0) / 1e9,
        ));
    }
    if to_partition(size) > available.on_first_node {
        return Err(format!(
            "the mesh is too large: the first rank needs about {:.1} GB to partition it, and its node has {:.1} GB. Ask for more memory, or \
             give a coarser mesh and raise mesh.refine.",
            to_partition(size) / 1e9,
            available.on_first_node / 1e9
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

/// The lowest limit on the control groups that `/proc/self/cgroup` has in its `list`, or on any above them. Slurm sets its limit on
/// the job's group, some levels above a task's own. Both versions of control groups are under this `mount`.
fn control_group_limit(list: &str, mount: &Path) -> Option<f64> {
    let limits = list.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (folder, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let limit =
            move |group: &Path| fs::read_to_string(folder.join(group).join(file)).ok()?.trim().parse().ok();
        Some(Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit))
    });
    limits.flatten().reduce(f64::min)
}

/// What Slurm has given the job on this node, even where no control group holds it to that. Zero means all.
fn slurm_limit() -> Option<f64> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<f64>().ok().filter(|&number| number > 0.0);
    let mebibytes = number("SLURM_MEM_PER_NODE")
        .or_else(|| Some(number("SLURM_MEM_PER_CPU")? * number("SLURM_CPUS_ON_NODE")?));
    mebibytes.map(|count| count * f64::from(1 << 20))
}

/// In bytes; infinite if that is unknown.
#[derive(Clone, Copy)]
pub struct Available {
    /// The smallest share of a node's memory that a rank has.
    pub per_rank: f64,
    /// The other ranks hold little while the first one partitions the mesh.
    on_first_node: f64,
}

impl Available {
    pub const UNKNOWN: Self = Self { per_rank: f64::INFINITY, on_first_node: f64::INFINITY };

    /// Collective.
    pub fn here(world: World) -> Self {
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let limits = [
            kernel_figure("/proc/meminfo", "MemTotal:"),
            control_group_limit(&groups, Path::new("/sys/fs/cgroup")),
            slurm_limit(),
        ];
        let node = limits.into_iter().flatten().fold(f64::INFINITY, f64::min);
        Self {
            per_rank: world.min(node / world.ranks_on_node() as f64),
            on_first_node: world.broadcast(0, vec![node])[0],
        }
    }
}

/// The most memory that this process has held, in bytes; zero if that is unknown.
pub fn peak() -> f64 {
    kernel_figure("/proc/self/status", "VmHWM:").unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        case::Input,
        mesh::{Level, Mesh},
        parallel::testing::{held_bytes, passes},
    };
    use std::io::Write;

    #[test]
    fn the_limit_of_a_job_holds_for_the_control_groups_below_it() {
        let mount = tempfile::tempdir().unwrap();
        let limits = [
            ("slurm/job/step/task/memory.max", "max"),
            ("slurm/job/memory.max", "3000"),
            ("slurm/other/memory.max", "10"),
            ("slurm/memory.max", "9000"),
            ("memory/job/task/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/job/memory.limit_in_bytes", "2000"),
        ];
        for (file, limit) in limits.map(|(file, limit)| (mount.path().join(file), limit)) {
            fs::create_dir_all(file.parent().unwrap())
                .and_then(|()| fs::write(file, format!("{limit}\n")))
                .unwrap();
        }
        let lists =
            ["0::/slurm/job/step/task\n", "5:cpu,cpuacct:/slurm/other\n4:memory:/job/task\n0::/\n", "0::/\n"];
        assert_eq!(
            lists.map(|list| control_group_limit(list, mount.path())),
            [Some(3000.0), Some(2000.0), None]
        );
    }

    /// The unit cube in `count` cells a side, in SU2's format.
    fn write_cube(path: &Path, count: usize) -> std::io::Result<()> {
        let (mut file, side) = (std::io::BufWriter::new(fs::File::create(path)?), count + 1);
        let site = |index: usize, side: usize| [index % side, index / side % side, index / side / side];
        writeln!(file, "NDIME= 3\nNELEM= {}", count.pow(3))?;
        for [i, j, k] in (0..count.pow(3)).map(|cell| site(cell, count)) {
            let corners = [0, side * side].map(|up| {
                [0, 1, side + 1, side].map(|step| (i + side * (j + side * k) + step + up).to_string())
            });
            writeln!(file, "12 {}", corners.concat().join(" "))?;
        }
        writeln!(file, "NPOIN= {}", side.pow(3))?;
        for [x, y, z] in
            (0..side.pow(3)).map(|point| site(point, side).map(|index| index as f64 / count as f64))
        {
            writeln!(file, "{x} {y} {z}")?;
        }
        writeln!(file, "NMARK= 0")
    }

    /// On 8 ranks, compares the most that any but the first ever holds of a `mesh` with what one rank holds alone.
    fn holds_a_quarter_at_most(mesh: impl FnOnce(World, &Path) -> String) {
        passes(8, |mpi| {
            let (world, folder) = (mpi.world(), tempfile::tempdir().unwrap());
            let text =
                format!("flow.viscosity = 1\nboundary.default = 'wall'\n{}", mesh(world, folder.path()));
            let input =
                Input { path: folder.path().join("case.toml"), text: Some(text), ..Default::default() };
            let [before, _] = held_bytes();
            let domain = Case::load(world, &input, 0, &|_| Ok(())).unwrap().domain;
            let ([whole, to_read], cells) = (held_bytes().map(|bytes| bytes - before), domain.cell_count());
            let mesh = Mesh::distribute(domain, world).unwrap();
            let [kept, peak] = held_bytes().map(|bytes| bytes - before);
            let (whole, on_others) = (world.max(whole), world.max(if world.is_root() { 0 } else { peak }));
            assert_eq!(world.sum(Level::finest(&mesh).owned as u64), mesh.domain.patch_count());
            if world.is_root() {
                println!(
                    "{cells} cells: whole {whole} bytes; first rank {} at most, then {kept}; others {on_others} at most",
                    peak.max(to_read)
                );
                assert!(cells >= 1_000_000 && 4 * on_others.max(kept) <= whole);
            }
        });
    }

    #[test]
    #[ignore = "it takes half a minute"]
    fn validation_each_rank_holds_only_its_part_of_a_mesh_file() {
        holds_a_quarter_at_most(|world, folder| {
            if world.is_root() {
                write_cube(&folder.join("cube.su2"), 100).unwrap();
            }
            "mesh = { file = 'cube.su2', refine = 0 }".into()
        });
    }

    #[test]
    #[ignore = "it takes half a minute"]
    fn validation_each_rank_holds_only_its_part_of_a_refinement_tree() {
        holds_a_quarter_at_most(|_, _| {
            "mesh = { box.cells = [64, 64, 64], refine_where = ['x < 0.6', 'x < 0.3'] }".into()
        });
    }
}
