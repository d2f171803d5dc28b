//! Runs that are told to stop.

use crate::{harness::*, processes::*};
use rustix::process::Signal;
use std::fs::{self, File};

#[track_caller]
fn assert_stopped(run: &Run, reason: &str) {
    let summary = run.summary();
    assert_eq!(
        (summary["status"].as_str(), summary["stop_reason"].as_str()),
        (Some("stopped"), Some(reason))
    );
    assert_eq!(run.checkpoints(), [run.figure("/steps") as u64]);
}

#[test]
fn a_signal_to_the_launcher_or_to_one_rank_gives_one_checkpoint() {
    let targets = [
        (1, Signal::USR1, None),
        (1, Signal::TERM, None),
        (1, Signal::INT, None),
        (3, Signal::USR1, None),
        (3, Signal::USR1, Some(2)),
        (3, Signal::TERM, Some(1)),
    ];
    for (ranks, signal, rank) in targets {
        let run = endless().on(ranks);
        let child = under_way(&run);
        send(rank.map_or(child.id(), |rank: usize| ranks_of(child.id())[rank]), signal);
        assert!(!printed(child.wait_with_output().unwrap(), 75).contains("PETSC ERROR"));
        assert_stopped(&run, "signal");
    }
}

/// Open MPI's launcher then exits with a status of its own, and by default kills the ranks a second later.
#[test]
fn sigterm_to_mpirun_still_gives_a_checkpoint() {
    let run = endless().on(3).env("OMPI_MCA_odls_base_sigkill_timeout", "4");
    let child = under_way(&run);
    send(child.id(), Signal::TERM);
    child.wait_with_output().unwrap();
    assert_stopped(&run, "signal");
}

#[test]
fn a_stop_file_or_the_wall_time_stops_a_run_with_no_signal() {
    let run = endless().on(3);
    let child = under_way(&run);
    fs::write(run.folder.join("stop"), "").unwrap();
    printed(child.wait_with_output().unwrap(), 75);
    assert_stopped(&run, "stop-file");

    let limited = run.set(&["checkpoint.keep=1"]).resume().flag("--wall-time=00:00:03");
    limited.exits(75);
    assert_stopped(&limited, "wall-time");
}

#[test]
fn checkpoints_come_by_the_clock_and_only_the_last_few_stay() {
    let run = Run::cavity().set(&["checkpoint={wall_minutes=1e-9}"]).finish();
    assert_eq!(run.checkpoints(), [4, 5, 6]);
}

#[test]
fn a_second_job_is_refused_but_a_killed_one_blocks_nobody() {
    let run = endless().resume();
    let mut first = under_way(&run);
    run.on(3).is_refused(&["another job is running"]);
    first.kill().unwrap();
    first.wait().unwrap();
    run.set(&["time.end=0.1"]).finish();
}

#[test]
fn a_viewer_s_locks_do_not_stop_a_run() {
    let uncut =
        Run::cavity().set(&["output.fields_every=0.1", "checkpoint={every=0.05,keep=1}"]).on(3).finish();
    let viewed = uncut.in_folder("viewed");
    viewed.set(&["time.end=0.1"]).finish();
    let files = viewed
        .results()
        .into_keys()
        .map(|name| viewed.folder.join(name))
        .chain([viewed.checkpoint(2), viewed.folder.join("summary.json")]);
    let held: Vec<File> = files.map(|path| File::open(path).unwrap()).collect();
    held.iter().for_each(|file| file.lock().unwrap());
    viewed.resume().finish().assert_same_results(&uncut);
}

#[test]
fn a_failure_of_petsc_on_one_rank_ends_the_job_with_its_cause() {
    let viewers = [
        (Run::cavity().set(&[cube(8)]), "-pressure_coarse_ksp_monitor"),
        (Run::job("cavity2d").set(&[&square(16), "discretization.pressure_degree=1"]), "-snes_view"),
    ];
    for (run, option) in viewers {
        let missing = run.beside("missing/file");
        let output = run
            .on(2)
            .petsc(&format!("{option} ascii:{}", missing.display()))
            .command("run")
            .output()
            .unwrap();
        let text = String::from_utf8_lossy(&output.stderr);
        assert!(matches!(output.status.code(), Some(1 | 2)) && text.contains("missing/file"), "{text}");
    }
}
