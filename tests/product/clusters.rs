//! What clusters do to a run: many ranks, wrong launchers, limits, and file systems that are slow or have no locks.

use crate::{harness::*, processes::*};
use std::{fs, os::unix::fs::PermissionsExt, process::Command};

/// 86 cells coarsen only once, which leaves the pressure's coarsest level to algebraic multigrid.
fn assert_repeats(ranks: usize, runs: usize) {
    let case = Run::job("cavity2d").set(&[&square(86), "time={end=0.03,step=0.01}"]).on(ranks);
    let first = case.anew();
    assert!(first.petsc("-pressure_coarse_ksp_view").exits(0).contains("type: gamg"));
    (1..runs).for_each(|_| case.anew().finish().assert_same_bits(&first));
    let cut = case.anew();
    cut.petsc("-ts_max_steps 1").exits(75);
    cut.resume().finish().assert_same_bits(&first);
}

#[test]
fn runs_with_an_algebraic_coarse_solve_repeat_bit_for_bit() {
    assert_repeats(6, 2);
}

#[test]
fn one_rank_can_have_an_algebraic_coarse_solve_too() {
    let run = Run::job("cavity2d").set(&[&square(174), "time={end=0.001,step=0.001}"]);
    assert!(run.petsc("-pressure_coarse_ksp_view").exits(0).contains("type: gamg"));
}

#[test]
#[ignore = "long"]
fn validation_ten_runs_on_up_to_24_ranks_give_the_same_bits() {
    [6, 12, 24].into_iter().for_each(|ranks| assert_repeats(ranks, 10));
}

/// As one of the tasks that `srun` starts without joining them.
fn as_task(run: &Run) -> Run {
    run.env("SLURM_STEP_NUM_TASKS", "256").env("SLURM_STEP_ID", "0")
}

#[test]
fn lone_tasks_are_warned_and_those_that_share_a_folder_all_stop() {
    assert!(as_task(&Run::cavity()).exits(0).contains("srun --mpi"));
    let shared = as_task(&endless().resume());
    // A task may try again.
    kill(under_way(&shared.env("SLURM_PROCID", "7")));
    let first = under_way(&shared.env("SLURM_PROCID", "7"));
    shared.is_refused(&["srun --mpi", "256 tasks"]);
    assert!(printed(first.wait_with_output().unwrap(), 2).contains("They all have the folder"));
    shared.is_refused(&["srun --mpi"]);
    shared.env("SLURM_STEP_ID", "1").set(&["time.end=0.1"]).finish();
    assert!(!shared.folder.join(".copies-0-0-0").exists());
}

#[test]
fn a_job_with_other_ranks_than_it_asked_for_stops() {
    let run = Run::cavity().flag("--expect-ranks=3");
    as_task(&run).is_refused(&["asked for 3 ranks, and has 1", "srun --mpi"]);
    run.on(2).is_refused(&["asked for 3 ranks, and has 2"]);
    assert!(!run.folder.exists());
}

#[test]
fn a_second_job_is_kept_out_without_locks() {
    let run = endless().resume().with_fault("LOCKS", "none");
    let first = under_way(&run);
    run.is_refused(&["another job is running"]);
    kill(first);
    assert!(run.set(&["time.end=0.1"]).exits(0).contains("has no file locks"));
}

#[test]
fn a_job_knows_what_a_checkpoint_cost_the_one_before() {
    let run = endless().resume();
    run.with_fault("CHECKPOINT_SECONDS", "3").petsc("-ts_max_steps 2").exits(75);
    run.flag("--wall-time=00:00:03").exits(75);
    assert_eq!((run.figure("/steps"), run.figure("/steps_taken")), (2.0, 0.0));
}

#[test]
fn mpi_io_creates_each_file_under_a_new_name_and_with_no_others() {
    let run = Run::cavity().set(&["statistics.start=0", "checkpoint.every=0.1"]).with_fault("STRIPING", "1");
    let text = run.exits(0);
    let mut names: Vec<_> = text
        .lines()
        .filter(|line| line.starts_with("striped") && line.contains("statistics.vtkhdf"))
        .collect();
    names.dedup();
    assert!(names.len() == 3 && !text.contains("too late"), "{text}");

    let killed = run.anew().on(3).resume();
    let is_writing = || killed.half_written().iter().any(|name| name.contains(".partial-"));
    let child = running_until(&killed.with_fault("CHECKPOINT_SECONDS", "60"), is_writing);
    std::thread::sleep(std::time::Duration::from_millis(300));
    kill(child);
    assert_eq!(killed.half_written().len(), 1, "{:?}", killed.half_written());
    // Older versions left these.
    fs::write(killed.checkpoint(2).with_extension("h5.partial.data.1"), "").unwrap();
    let own = ["checkpoints/step-00000002.h5.partial.saved", ".partial", "summary.json.partial-1"]
        .map(|name| killed.folder.join(name));
    own.iter().for_each(|path| fs::write(path, "").unwrap());
    assert!(killed.finish().half_written().len() == 1 && own.iter().all(|path| path.exists()));
}

#[test]
fn slurm_s_memory_is_asked_for_and_kept_to() {
    let large = Run::cavity().set(&[cube(64)]);
    large.env("SLURM_MEM_PER_NODE", "500").is_refused(&["too large", "each has 0.5 GB"]);
    large.env("SLURM_MEM_PER_CPU", "100").env("SLURM_CPUS_ON_NODE", "4").is_refused(&["each has 0.4 GB"]);
    let requests = |flags: &[&str]| -> Vec<String> {
        let mut submit = Run::cavity().set(&[cube(256)]).command("submit");
        let script = printed(submit.args(["--time=01:00:00", "--dry-run"]).args(flags).output().unwrap(), 0);
        script.lines().filter_map(|line| line.strip_prefix("#SBATCH --mem")).map(Into::into).collect()
    };
    // Each rank has 4.3 million unknowns, which take 1.5 GB.
    let mebibytes: f64 =
        requests(&["--ranks=125"])[0].trim_start_matches("-per-cpu=").trim_end_matches('M').parse().unwrap();
    assert!((1500.0..5000.0).contains(&mebibytes), "{mebibytes}");
    assert_eq!(requests(&["--ranks=125", "--directive=--mem=0"]), ["=0"]);
}

#[test]
fn the_self_test_passes_and_leaves_nothing_but_finds_faults() {
    let run = Run::cavity();
    let test = |ranks: usize, variables: &[(&str, &str)], status: i32| {
        let text = printed(
            launcher(ranks)
                .arg("self-test")
                .arg("--output")
                .arg(&run.folder)
                .envs(variables.iter().copied())
                .output()
                .unwrap(),
            status,
        );
        assert_eq!(fs::read_dir(&run.folder).into_iter().flatten().count(), 0);
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    let text = test(3, &[], 0);
    for part in [
        "3 ranks on",
        "folder ok",
        "locks ok",
        "solve ok",
        "restart ok",
        "signals ok",
        "MB/s",
        "parallel efficiency is",
    ] {
        assert!(text.contains(part), "{part} in {text}");
    }
    assert!(test(1, &[("SLURM_STEP_NUM_TASKS", "4")], 1).contains("launcher FAILED"));
    let library = run.with_fault("LOCKS", "local").beside("file_system.so");
    assert!(
        test(1, &[("LD_PRELOAD", library.to_str().unwrap()), ("LOCKS", "local")], 0)
            .contains("only within a node")
    );
}

/// Stand-ins for PBS. `qsub` spools the script, and runs it from another folder with a bare PATH, unless it is given `-V`.
const QSTAT: &str = "#!/bin/bash
printf 'Job Id: 1.server\\n    Job_Name = my flow\\n    queue = long\\n    Account_Name = air\\n'
printf '    Resource_List.select = 1:ncpus=1:mpi\\n\\tprocs=1\\n    Resource_List.walltime = 00:10:00\\n    Resource_List.ncpus = 1\\n'
";
const QSUB: &str = r#"#!/bin/bash
printf '%s|' "$@" >>"$SPOOL/calls"; echo >>"$SPOOL/calls"
script=$(mktemp -p "$SPOOL") && cp "${!#}" "$script" || exit 1
[[ " $* " == *" -V "* ]] && path=$PATH || path=/usr/bin:/bin
export PBS_O_WORKDIR=$PWD PBS_O_PATH=$PATH PBS_JOBID=1.server
cd / && PATH=$path bash "$script" >>"$SPOOL/log" 2>&1
exit 0
"#;

#[test]
fn the_pbs_script_resubmits_itself_with_its_options() {
    let run = Run::text(
        fs::read_to_string(in_project("jobs/cavity2d.toml")).unwrap() + "\n[time]\nend = 1e5\nstep = 0.01\n",
    );
    let (spool, mpirun) = (run.beside(""), "#!/bin/bash\nexec \"$@\" -- -ts_max_steps $((2 * ${LEG:-1}))\n");
    for (name, text) in [("qsub", QSUB), ("qstat", QSTAT), ("mpirun", mpirun)] {
        fs::write(spool.join(name), text).unwrap();
        fs::set_permissions(spool.join(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    let path = format!(
        "{}:{}:/usr/bin:/bin",
        spool.display(),
        std::path::Path::new(PROGRAM).parent().unwrap().display()
    );
    let mut qsub = Command::new(spool.join("qsub"));
    qsub.args(["-q", "long", "jobs/pbs.sh"])
        .current_dir(in_project(""))
        .env("PATH", path)
        .env("SPOOL", &spool);
    printed(
        qsub.env("CASE", &run.case)
            .env("FOLDER", &run.folder)
            .env("MAX_LEGS", "3")
            .env("QSUB_OPTIONS", "-l site=a")
            .output()
            .unwrap(),
        0,
    );
    let [calls, log] = ["calls", "log"].map(|name| fs::read_to_string(spool.join(name)).unwrap());
    assert!(calls.lines().count() == 3 && run.figure("/steps") == 6.0, "{calls}{log}");
    for option in [
        "-l|site=a|",
        "-q|long|",
        "-A|air|",
        "-N|my flow|",
        "-l|select=1:ncpus=1:mpiprocs=1|",
        "-l|walltime=00:10:00|",
    ] {
        assert!(calls.lines().last().unwrap().contains(option), "{option} in {calls}");
    }
}
