//! Tests that need root: for a Slurm of their own, or a small file system.
//!
//! `scripts/with-slurm scripts/test --ignored --test-threads 1 privileged::` runs them.

use crate::harness::*;
use std::{fs, path::Path, process::Command};

fn assert_slurm_is_ours() {
    let settings = std::env::var_os("SLURM_CONF").and_then(|path| fs::read_to_string(path).ok());
    assert!(
        settings.is_some_and(|text| text.contains("ClusterName=lpsflow")),
        "run this under scripts/with-slurm"
    );
}

/// Waits for the job that was announced in `said`, and returns its number.
fn await_job(said: &str) -> String {
    let job = said.split_once("Submitted batch job ").unwrap().1.split_whitespace().next().unwrap();
    wait_until(|| {
        std::thread::sleep(std::time::Duration::from_millis(500));
        Command::new("squeue").args(["--noheader", "--jobs", job]).output().unwrap().stdout.is_empty()
    });
    job.into()
}

/// Submits with these `flags`, waits until the job has left the queue for good, and returns its log.
fn submitted(run: &Run, flags: &[&str]) -> String {
    assert_slurm_is_ours();
    let job = await_job(&printed(
        run.command("submit").arg("--output").arg(&run.folder).args(flags).output().unwrap(),
        0,
    ));
    fs::read_to_string(run.folder.join(format!("slurm-{job}.log"))).unwrap()
}

#[test]
#[ignore = "needs root"]
fn a_submitted_job_requeues_until_it_equals_the_uninterrupted_run() {
    let case = Run::cavity().set(&[&cube(12), "output.fields_every=5"]);
    // However fast this machine is, the run then takes several legs.
    let trial = case.set(&["time.end=1e4"]).on(2).flag("--wall-time=00:00:04");
    trial.exits(75);
    let case = case.set(&[format!("time.end={}", (5.0 * trial.figure("/time")).ceil())]);
    let queued = case.in_folder("it's $(here) \"#1\" 5%j é");
    let log = submitted(
        &queued,
        &["--ranks=2", "--time=00:00:04", "--nodes=1", "--partition=test", "--directive=--comment=a \"b\""],
    );
    println!("the job took {} legs", log.matches("unknowns, 2 ranks").count());
    assert!(log.matches("resuming from").count() >= 2 && queued.summary()["status"] == "finished", "{log}");
    let (uncut, last) = (case.anew().on(2).finish(), queued.figure("/steps") as u64);
    queued.assert_same_results(&uncut);
    assert!(fs::read(queued.checkpoint(last)).unwrap() == fs::read(uncut.checkpoint(last)).unwrap());
}

#[test]
#[ignore = "needs root"]
fn a_chain_of_jobs_with_slow_checkpoints_keeps_its_time_limit() {
    let case = Run::cavity().set(&[&cube(12), "statistics.start=0"]).with_fault("CHECKPOINT_SECONDS", "3");
    let trial = case.set(&["time.end=1e4"]).on(2).flag("--wall-time=00:00:10");
    trial.exits(75);
    // A later job has no checkpoint to time, and so about twice as long for steps.
    let queued = case.set(&[format!("time.end={}", (6.0 * trial.figure("/time")).ceil())]).anew();
    let log = submitted(&queued, &["--ranks=2", "--time=00:00:11"]);
    let seconds = |line: &str| line.split_once(" steps, in ")?.1.split_once(" s;")?.0.parse().ok();
    let legs: Vec<f64> = log.lines().filter_map(seconds).collect();
    println!("with a wall time of 10 s, the jobs took {legs:?} s");
    assert!(legs.len() >= 2 && largest(&legs) <= 10.0 && queued.summary()["status"] == "finished", "{log}");
}

#[test]
#[ignore = "needs root"]
fn a_wrong_launcher_stops_at_once_and_the_right_one_passes_the_self_test() {
    let run = Run::cavity().set(&["time.end=1e4"]);
    // Open MPI aborts if it sees that a wrong srun started it. With this variable hidden it starts alone, as other MPIs do.
    let wrong = "--mpi=none env -u SLURM_NODELIST";
    let log = submitted(&run, &["--ranks=3", "--time=00:05:00", &format!("--launcher=srun {wrong}")]);
    assert!(log.contains("srun --mpi") && run.rows() == 0, "{log}");
    let srun = |mpi: &str, arguments: &[&str], status: i32| {
        let mut command = Command::new("srun");
        command
            .arg("--ntasks=2")
            .args(mpi.split(' '))
            .arg(PROGRAM)
            .args(arguments)
            .arg("--output")
            .arg(&run.folder);
        printed(command.output().unwrap(), status)
    };
    let text = srun(wrong, &["run", run.case.to_str().unwrap(), "--resume"], 2);
    assert_eq!(text.matches("They all have the folder").count(), 2, "{text}");
    let text = srun("--mpi=pmix", &["self-test"], 0);
    assert!(text.contains("Slurm's SIGUSR1 reaches every rank"), "{text}");
}

#[test]
#[ignore = "needs root"]
fn only_a_leg_that_stopped_after_real_progress_requeues() {
    let endless = Run::cavity().set(&["time.end=1e4"]);
    let legs = |run: &Run, flags: &[&str], expected: &str| {
        let log = submitted(run, &[&["--ranks=1", "--time=00:00:02"], flags].concat());
        assert!(log.contains(expected), "{log}");
        log.matches("unknowns, 1 rank").count()
    };
    assert_eq!(legs(&endless.anew(), &["--max-legs=2"], "the last of 2 legs"), 2);
    assert_eq!(legs(&endless.anew(), &["--", "-ts_max_steps", "0"], "took no step"), 1);
    assert_eq!(legs(&endless.set(&["flow.force=['(t > 0.1)*1e200*y', 0, 0]"]).anew(), &[], "error:"), 1);
    let stopped = endless.anew();
    fs::create_dir(&stopped.folder).unwrap();
    fs::write(stopped.folder.join("stop"), "").unwrap();
    assert_eq!(legs(&stopped, &[], "a stop file ended"), 1);
}

#[test]
#[ignore = "needs root"]
fn the_shipped_slurm_scripts_run() {
    assert_slurm_is_ours();
    let run = Run::job("cavity3d");
    let path =
        format!("{}:{}", Path::new(PROGRAM).parent().unwrap().display(), std::env::var("PATH").unwrap());
    for (script, folder) in [("slurm.sh", ""), ("slurm-array.sh", "re3200")] {
        let mut sbatch = Command::new("sbatch");
        sbatch
            .args(["--ntasks=2"])
            .arg(in_project("jobs").join(script))
            .args([&run.case, &run.folder])
            .args(["--set", &cube(4), "--set", "time.end=0.1"]);
        await_job(&printed(sbatch.env("PATH", &path).current_dir(run.beside("")).output().unwrap(), 0));
        assert_eq!(run.in_folder(&format!("out/{folder}")).figure("/ranks"), 2.0);
    }
}

#[test]
#[ignore = "needs root"]
fn a_full_disk_costs_no_earlier_checkpoint() {
    for (ranks, size) in [(1, "700k"), (3, "1100k"), (3, "1300k")] {
        let uncut = Run::cavity()
            .set(&["checkpoint={every=0.05,keep=9}", "output.fields_every=0.1"])
            .on(ranks)
            .finish();
        let (cramped, rescued) = (uncut.in_folder("small/out"), uncut.in_folder("rescued"));
        fs::create_dir(uncut.beside("small")).unwrap();
        let inner = cramped.command("run");
        let script =
            "mount -t tmpfs -o size=$0 tmpfs small; \"$@\"; status=$?; cp -r small/out rescued; exit $status";
        let mut command = Command::new("unshare");
        command
            .args(["--mount", "sh", "-c", script, size])
            .arg(inner.get_program())
            .args(inner.get_args())
            .current_dir(uncut.beside(""));
        let text = printed(command.output().unwrap(), 1);
        assert!(
            text.matches("error:").count() == 1
                && text.contains("No space left")
                && text.contains("last good state"),
            "{text}"
        );
        let text = rescued.resume().exits(0);
        assert!(text.contains("resuming from") && !text.contains("warning"), "{text}");
        rescued.assert_same_results(&uncut);
    }
}
