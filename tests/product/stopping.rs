//! Runs that are told to stop, or are killed.

use crate::harness::*;
use rustix::process::{Pid, Signal, kill_process};
use std::{
    fs::{self, File},
    os::unix::process::CommandExt,
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

fn endless() -> Run {
    Run::cavity().set(&["time.end=1e4", "checkpoint={}"])
}

fn spawn(mut command: Command) -> Child {
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn children(process: u32) -> Vec<u32> {
    let listed = fs::read_to_string(format!("/proc/{process}/task/{process}/children")).unwrap_or_default();
    listed.split_whitespace().map(|child| child.parse().unwrap()).collect()
}

fn send(process: u32, signal: Signal) {
    // It may have ended by itself.
    let _ = kill_process(Pid::from_raw(process as i32).unwrap(), signal);
}

fn rows(run: &Run) -> usize {
    fs::read_to_string(run.folder.join("history.csv")).map_or(0, |text| text.lines().count())
}

fn under_way(run: &Run, command: Command) -> Child {
    let (before, child) = (rows(run), spawn(command));
    wait_until(|| rows(run) > before + 3);
    child
}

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
        let child = under_way(&run, run.command("run"));
        send(rank.map_or(child.id(), |rank: usize| children(child.id())[rank]), signal);
        assert!(!printed(child.wait_with_output().unwrap(), 75).contains("PETSC ERROR"));
        assert_stopped(&run, "signal");
    }
}

/// Open MPI's launcher then exits with a status of its own, and by default kills the ranks a second later.
#[test]
fn sigterm_to_mpirun_still_gives_a_checkpoint() {
    let run = endless().on(3).env("OMPI_MCA_odls_base_sigkill_timeout", "4");
    let child = under_way(&run, run.command("run"));
    send(child.id(), Signal::TERM);
    child.wait_with_output().unwrap();
    assert_stopped(&run, "signal");
}

#[test]
fn a_stop_file_or_the_wall_time_stops_a_run_with_no_signal() {
    let run = endless().on(3);
    let child = under_way(&run, run.command("run"));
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
    let mut first = under_way(&run, run.command("run"));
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
fn fifty_kills_lose_only_the_steps_since_the_last_checkpoint() {
    let (mut seed, mut inside_a_write) = (7_u64, 0);
    let mut random = |below: u64| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) % below
    };
    for ranks in [1, 3] {
        let run = Run::cavity().set(&[
            &cube(8),
            "time.end=7.5",
            "checkpoint={every=0.05,keep=2}",
            "output.fields_every=0.25",
        ]);
        let run = run.on(ranks).resume().env("OMPI_MCA_odls_base_sigkill_timeout", "0");
        let uncut = run.in_folder("uncut").finish();
        let newest = || run.checkpoints().last().copied().unwrap_or(0);
        let is_writing = |step: u64| run.checkpoint(step).with_extension("h5.partial").exists();
        for kill in 0..25 {
            // Open MPI signals a dead rank's process group, which for a rank killed at birth is the launcher's.
            let mut command = run.command("run");
            command.process_group(0);
            let (before, mut child, began) = (newest(), spawn(command), Instant::now());
            let pause = match kill % 5 {
                // While it starts and resumes, in a step or its output, and in a checkpoint.
                0 => {
                    let delay = Duration::from_millis(random(300));
                    wait_until(|| {
                        began.elapsed() > delay && (ranks == 1 || children(child.id()).len() == ranks)
                            || newest() > before
                    });
                    0
                }
                1 => {
                    wait_until(|| newest() > before);
                    random(30_000)
                }
                _ => {
                    wait_until(|| newest() > before && is_writing(newest() + 1));
                    random(1500)
                }
            };
            std::thread::sleep(Duration::from_micros(pause));
            let victims = if ranks == 1 { vec![child.id()] } else { children(child.id()) };
            victims.into_iter().for_each(|victim| send(victim, Signal::KILL));
            // Open MPI's launcher may deadlock when its ranks die as they connect to it.
            let killed = Instant::now();
            wait_until(|| child.try_wait().unwrap().is_some() || killed.elapsed() > Duration::from_secs(10));
            child.kill().unwrap();
            assert!(!child.wait().unwrap().success(), "the run ended before kill {kill}");
            inside_a_write += usize::from(is_writing(newest() + 1));
            // The header, step 0 and the step whose checkpoint was under way are the other three rows.
            assert!(newest() >= before && newest() as usize + 3 >= rows(&run));
            if newest() > 0 {
                printed(launcher(1).arg("info").arg(run.checkpoint(newest())).output().unwrap(), 0);
            }
        }
        run.finish().assert_same_results(&uncut);
        assert!(fs::read(run.checkpoint(150)).unwrap() == fs::read(uncut.checkpoint(150)).unwrap());
    }
    println!("{inside_a_write} of 50 kills fell inside a checkpoint's write");
    assert!(inside_a_write >= 10);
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
