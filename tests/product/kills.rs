//! Runs that are killed at seeded instants, and resumed.

use crate::{harness::*, processes::*};
use std::time::{Duration, Instant};

/// Kills a case that checkpoints every step so many times, in as many runs as that takes. Each must end as the uninterrupted run
/// does. Returns how many kills fell inside a checkpoint's write.
fn survives(case: &Run, ranks: usize, kills: usize, mut seed: u64) -> usize {
    let mut random = |below: u64| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) % below
    };
    let case = case.on(ranks).resume().env("OMPI_MCA_odls_base_sigkill_timeout", "0");
    let (uncut, mut inside_a_write) = (case.anew().finish(), 0);
    let (last, mut run) = (uncut.figure("/steps") as u64, case.anew());
    let newest = |run: &Run| run.checkpoints().last().copied().unwrap_or(0);
    let mut done = 0;
    while done < kills {
        let (before, mut child, began) = (newest(&run), spawn(run.command("run")), Instant::now());
        let (id, delay) = (child.id(), Duration::from_millis(random(300)));
        // While it starts and resumes, in a step or its output, and in a checkpoint.
        wait_until(|| {
            let has_advanced = newest(&run) > before;
            child.try_wait().unwrap().is_some()
                || match done % 5 {
                    0 => began.elapsed() > delay && ranks_of(id).len() == ranks || has_advanced,
                    1 | 2 => has_advanced,
                    _ => has_advanced && !run.half_written().is_empty(),
                }
        });
        std::thread::sleep(Duration::from_micros(random([1, 30_000, 30_000, 1500, 1500][done % 5])));
        let has_finished = kill(child);
        assert!(!has_finished || newest(&run) == last);
        (done, inside_a_write) =
            (done + usize::from(!has_finished), inside_a_write + run.half_written().len().min(1));
        // The header, step 0 and the step whose checkpoint was under way are the other three rows.
        assert!(newest(&run) >= before && newest(&run) as usize + 3 >= run.rows());
        if newest(&run) == last || done == kills {
            let text = run.exits(0);
            assert!(!text.contains("damaged") && run.half_written().is_empty(), "{text}");
            run.assert_same_bits(&uncut);
            run = case.anew();
        } else if newest(&run) > 0 {
            printed(launcher(1).arg("info").arg(run.checkpoint(newest(&run))).output().unwrap(), 0);
        }
    }
    inside_a_write
}

const EVERY_STEP: &str = "checkpoint={wall_minutes=1e-9,keep=2}";

#[test]
fn fifty_kills_lose_only_the_steps_since_the_last_checkpoint() {
    let case = Run::cavity().set(&[&cube(8), "time.end=5", EVERY_STEP, "output.fields_every=0.25"]);
    let inside_a_write = survives(&case, 1, 25, 7) + survives(&case, 3, 25, 8);
    println!("{inside_a_write} of 50 kills fell inside a checkpoint's write");
    assert!(inside_a_write >= 10);
}

#[test]
#[ignore = "long"]
fn validation_a_thousand_kills_change_no_bit() {
    let cases = [
        Run::cavity().set(&[
            "time={end=6}",
            "statistics.start=0.5",
            "output.fields_every=1",
            "output.surfaces=['ymin']",
        ]),
        Run::job("heated-cavity").set(&[
            &square(12),
            "parameters.Ra=1e6",
            "time={end=15}",
            "statistics.start=1",
            "scalars.dye={diffusivity=1e-5,initial='x > 0.5',damp_overshoots=true}",
        ]),
        Run::job("heated-channel").set(&[
            "mesh.box.cells=[4,6,4]",
            "time={end=40,cfl=0.8}",
            "statistics.start=2",
            "turbulence.model='wale'",
        ]),
    ];
    let mut inside_a_write = 0;
    for ((case, kills), seed) in cases.iter().zip([[260, 80], [260, 80], [250, 70]]).zip(1..) {
        let case = case.set(&[EVERY_STEP]);
        inside_a_write += survives(&case, 1, kills[0], seed) + survives(&case, 3, kills[1], 10 + seed);
    }
    println!("{inside_a_write} of 1000 kills fell inside a checkpoint's write");
    assert!(inside_a_write >= 200);
}
