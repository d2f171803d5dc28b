//! What the launcher says in the environment, and what the libraries are told there.

use super::World;

/// Whether `mpirun`, `srun` or another launcher started this process.
pub fn is_launched() -> bool {
    ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "SLURM_STEP_ID"]
        .iter()
        .any(|name| std::env::var_os(name).is_some())
}

/// Sets defaults of the libraries, unless the user has. Only the program's `main` may call it.
pub fn prepare_environment() {
    let always = [
        // Open MPI's shared file pointers, which nothing here uses, cannot be turned off. This kind makes no file in the run's
        // folder, and none at all across nodes. But it needs a launcher's own folder.
        ("OMPI_MCA_sharedfp", if is_launched() { "sm" } else { "individual" }),
        // These collectives add within each node first, so the last digits would follow the ranks' layout on the nodes.
        ("OMPI_MCA_coll", "^han,hcoll,ucc,adapt,sm"),
        ("MPIR_CVAR_ALLREDUCE_DEVICE_COLLECTIVE", "0"),
        ("MPIR_CVAR_ALLREDUCE_INTRA_ALGORITHM", "recursive_doubling"),
        // Our files are replaced whole, so they need no lock, which some file systems refuse.
        ("HDF5_USE_FILE_LOCKING", "FALSE"),
    ];
    // Alone, it would start a daemon, probe the networks, and share a folder with every other lone process.
    let alone = [
        ("OMPI_MCA_ess_singleton_isolated", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self"),
        ("OMPI_MCA_orte_create_session_dirs", "0"),
    ];
    let settings = always.into_iter().chain(alone.into_iter().filter(|_| !is_launched()));
    for (name, value) in settings.filter(|(name, _)| std::env::var_os(name).is_none()) {
        // SAFETY: the program calls this first, before any thread that could read the environment.
        unsafe { std::env::set_var(name, value) };
    }
}

/// A launcher has started several processes, but MPI sees each alone.
pub struct Copies {
    count: usize,
    /// A name for their Slurm job step.
    pub step: Option<String>,
    /// This one's number in it.
    pub task: Option<String>,
}

impl Copies {
    pub fn of(world: World) -> Option<Self> {
        let variable = |name: &str| std::env::var(name).ok();
        // Within a Slurm step, mpirun starts the ranks that it was asked for.
        let counted =
            ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"].into_iter().find_map(variable)?;
        let count = counted.parse().ok().filter(|&count| count > 1 && world.size == 1)?;
        let numbers = ["SLURM_JOB_ID", "SLURM_RESTART_COUNT", "SLURM_STEP_ID"];
        let step = numbers
            .map(|name| variable(name).and_then(|text| text.parse::<u64>().ok()).unwrap_or(0).to_string());
        Some(Self {
            count,
            task: variable("SLURM_PROCID"),
            step: variable("SLURM_STEP_ID").map(|_| step.join("-")),
        })
    }

    /// The fault and its cure.
    pub fn describe(&self) -> String {
        format!(
            "the launcher started {} tasks, but MPI sees each as a job of one rank. Start them with the right `srun --mpi`, such as \
             `srun --mpi=pmix` (`srun --mpi=list` shows the choices), or with the mpirun of the MPI that `lpsflow --version` names",
            self.count
        )
    }
}
