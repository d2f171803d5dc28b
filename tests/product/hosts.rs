//! Runs across two hosts. `scripts/with-two-hosts scripts/test --ignored --test-threads 1 hosts::` runs them.

use crate::{harness::*, processes::*};
use rustix::process::Signal;
use std::{process::Command, time::Instant};

/// Runs `ip` with these words, where HOST stands for the second host's network namespace.
fn ip(words: &str) -> String {
    let host = std::env::var("LPSFLOW_SECOND_HOST").expect("run this under scripts/with-two-hosts");
    printed(Command::new("ip").args(words.replace("HOST", &host).split(' ')).output().unwrap(), 0)
}

fn case() -> Run {
    Run::cavity()
        .set(&["time.end=3", "statistics.start=0", "output.fields_every=1", "checkpoint.every=0.5"])
        .on(4)
        .resume()
}

#[test]
#[ignore = "needs two hosts"]
fn a_run_on_two_hosts_equals_that_on_one() {
    let text =
        printed(launcher(4).arg("self-test").arg("--output").arg(case().beside("test")).output().unwrap(), 0);
    assert!(text.contains("4 ranks on 2 nodes"), "{text}");
    let algebraic = Run::job("cavity2d").set(&[&square(86), "time={end=0.03,step=0.01}"]).on(6);
    for case in [case(), algebraic] {
        let on_one = case.anew().env("OMPI_MCA_orte_default_hostfile", "none").finish();
        case.anew().finish().assert_same_bits(&on_one);
    }
}

#[test]
#[ignore = "needs two hosts"]
fn losing_a_host_ends_the_job_within_a_minute_and_loses_nothing() {
    let uncut = case().finish();
    for is_in_checkpoint in [false, true] {
        let run = uncut.anew();
        run.petsc("-ts_max_steps 12").exits(75);
        let child = match is_in_checkpoint {
            true => {
                running_until(&run.with_fault("CHECKPOINT_SECONDS", "2"), || !run.half_written().is_empty())
            }
            false => under_way(&run),
        };
        // The link goes first, so that the dying host cannot say goodbye.
        ip("-n HOST link set wire down");
        let (lost, victims) = (Instant::now(), ip("netns pids HOST"));
        victims.split_whitespace().for_each(|victim| send(victim.parse().unwrap(), Signal::KILL));
        let (status, seconds) = (child.wait_with_output().unwrap().status, lost.elapsed().as_secs_f64());
        ip("-n HOST link set wire up");
        println!("the job ended {seconds:.0} s after it lost a host");
        assert!(victims.lines().count() >= 3 && !status.success() && seconds < 60.0);
        assert!(run.exits(0).contains("resuming from"));
        run.assert_same_bits(&uncut);
    }
}
