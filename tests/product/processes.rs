//! Runs that go on beside a test, which may signal them.

use crate::harness::*;
use rustix::process::{Pid, Signal, kill_process};
use std::{
    fs,
    os::unix::process::CommandExt,
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

pub fn endless() -> Run {
    Run::cavity().set(&["time.end=1e4", "checkpoint={}"])
}

/// In a process group of its own: Open MPI signals a dead rank's group, which for a rank killed at birth is the launcher's.
pub fn spawn(mut command: Command) -> Child {
    command.process_group(0).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// The processes of the program that a `process` has started, directly or through helpers; or itself, if it is one.
pub fn ranks_of(process: u32) -> Vec<u32> {
    if fs::read_to_string(format!("/proc/{process}/comm")).is_ok_and(|name| name.trim() == "lpsflow") {
        return vec![process];
    }
    let listed = fs::read_to_string(format!("/proc/{process}/task/{process}/children")).unwrap_or_default();
    listed.split_whitespace().flat_map(|child| ranks_of(child.parse().unwrap())).collect()
}

pub fn send(process: u32, signal: Signal) {
    // It may have ended by itself.
    let _ = kill_process(Pid::from_raw(process as i32).unwrap(), signal);
}

/// Starts a run, which must not end before something `holds`.
pub fn running_until(run: &Run, mut holds: impl FnMut() -> bool) -> Child {
    let mut child = spawn(run.command("run"));
    wait_until(|| holds() || child.try_wait().unwrap().is_some());
    match child.try_wait().unwrap() {
        Some(_) => panic!("it has ended: {:?}", child.wait_with_output()),
        None => child,
    }
}

pub fn under_way(run: &Run) -> Child {
    let before = run.rows();
    running_until(run, || run.rows() > before + 3)
}

/// Kills all ranks, and waits for their launcher. Returns whether the run had finished by then.
pub fn kill(mut child: Child) -> bool {
    ranks_of(child.id()).into_iter().for_each(|rank| send(rank, Signal::KILL));
    // Open MPI's launcher may deadlock when its ranks die as they connect to it.
    let killed = Instant::now();
    wait_until(|| child.try_wait().unwrap().is_some() || killed.elapsed() > Duration::from_secs(10));
    ranks_of(child.id()).into_iter().for_each(|rank| send(rank, Signal::KILL));
    child.kill().unwrap();
    child.wait().unwrap().success()
}
