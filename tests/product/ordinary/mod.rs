//! Seeded ordinary flows, each solved with the defaults and held to a tight direct solve of the same steps.
//!
//! | variable | meaning |
//! | --- | --- |
//! | `LPSFLOW_FIRST_SEED` | Seeds count up from it. The default is 0. |
//! | `LPSFLOW_FLOWS` | How many flows must qualify. With 1, only the first seed is drawn. |
//! | `LPSFLOW_KEEP` | A folder that keeps each case and its runs as `seed-N/`. Finished oracles in it are reused. |

mod domains;
mod flows;
mod judging;
mod meshes;
mod physics;
mod runs;

use crate::grid::Cells;
use flows::Flow;
use judging::Verdict;
use std::{collections::BTreeMap, env, path::PathBuf, sync::Mutex, thread, time::Instant};

#[derive(Default)]
struct Tally {
    drawn: u64,
    /// The flows that qualified, or are still running.
    hopeful: u64,
    unqualified: BTreeMap<&'static str, Vec<u64>>,
    faults: BTreeMap<u64, String>,
    /// Of flows on cubes with an outlet, at a Reynolds number of 100 or more.
    fast_steps: usize,
    single_sweeps: usize,
}

impl Tally {
    fn add(&mut self, seed: u64, flow: &Flow, verdict: &Verdict, line: String) {
        self.hopeful -= u64::from(!verdict.qualifies());
        if verdict.is_fault() {
            self.faults.insert(seed, line);
        }
        let is_fast = flow.mesh.cells != Cells::Simplices && flow.has_outlet && flow.reynolds >= 100.0;
        match verdict {
            Verdict::Unqualified(kind, _) => self.unqualified.entry(kind).or_default().push(seed),
            Verdict::Finished(figures) if is_fast => {
                self.fast_steps += figures.steps;
                self.single_sweeps += figures.single_sweeps;
            }
            _ => {}
        }
    }

    fn print(&self) {
        println!(
            "{} flows drawn, {} qualified, {} of them at fault",
            self.drawn,
            self.hopeful,
            self.faults.len()
        );
        for (kind, seeds) in &self.unqualified {
            println!("unqualified, {kind}: {}, seeds {seeds:?}", seeds.len());
        }
        println!(
            "quadrilaterals and hexahedra with an outlet, at Re >= 100: {} of {} steps took one sweep ({:.1} %)",
            self.single_sweeps,
            self.fast_steps,
            100.0 * self.single_sweeps as f64 / self.fast_steps.max(1) as f64
        );
    }
}

fn setting(name: &str, default: u64) -> u64 {
    env::var(name)
        .map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

/// Draws until so many flows qualify, and reports all faults at the end.
fn survey(first: u64, wanted: u64, threads: usize) {
    let (first, wanted) = (first + setting("LPSFLOW_FIRST_SEED", 0), setting("LPSFLOW_FLOWS", wanted));
    let (kept, tally) = (env::var_os("LPSFLOW_KEEP").map(PathBuf::from), Mutex::new(Tally::default()));
    let next_seed = || {
        let mut tally = tally.lock().unwrap();
        // Most flows qualify. If half do not, the oracle is broken.
        (tally.hopeful < wanted && tally.drawn < 2 * wanted - 1).then(|| {
            (tally.drawn, tally.hopeful) = (tally.drawn + 1, tally.hopeful + 1);
            first + tally.drawn - 1
        })
    };
    let work = || {
        while let Some(seed) = next_seed() {
            let (flow, scratch, began) = (Flow::draw(seed), tempfile::tempdir().unwrap(), Instant::now());
            let verdict =
                Verdict::of(&flow, &kept.as_deref().unwrap_or(scratch.path()).join(format!("seed-{seed}")));
            let line = format!("seed {seed}: {} | {verdict} | {:.1?}", flow.description, began.elapsed());
            println!("{line}");
            tally.lock().unwrap().add(seed, &flow, &verdict, line);
        }
    };
    thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
    let tally = tally.into_inner().unwrap();
    tally.print();
    assert!(tally.faults.is_empty(), "\n{}", tally.faults.into_values().collect::<Vec<_>>().join("\n"));
    assert_eq!(tally.hopeful, wanted, "too few flows qualify");
}

#[test]
fn a_sample_of_ordinary_flows_comes_out_right() {
    survey(0, 15, 1);
}

#[test]
fn a_sample_of_flows_on_unrefined_meshes_comes_out_right() {
    survey(flows::UNREFINED, 8, 1);
}

#[test]
fn a_sample_of_flows_with_scalars_rotation_and_viscosity_laws_comes_out_right() {
    survey(flows::WITH_PHYSICS, 8, 1);
}

/// Lids at a high Reynolds number, sweeps that converge slowly, an inlet beside a faceted slip wall, fluids that
/// thicken with shear on flat cells, and an inlet with no temperature.
#[test]
fn the_hardest_known_flows_come_out_right() {
    for seed in [67, 241, 415, 498, 681, 701, 754, 771, 2_005_087, 2_005_204, 2_010_095] {
        let (flow, scratch) = (Flow::draw(seed), tempfile::tempdir().unwrap());
        let verdict = Verdict::of(&flow, scratch.path());
        assert!(verdict.qualifies() && !verdict.is_fault(), "seed {seed}: {} | {verdict}", flow.description);
    }
}

#[test]
fn a_cell_that_folds_when_it_is_made_straight_gets_a_warning() {
    for (seed, is_folded) in [(300_533, true), (300_505, false)] {
        let scratch = tempfile::tempdir().unwrap();
        let verdict = Verdict::of(&Flow::draw(seed), scratch.path());
        let log = std::fs::read_to_string(scratch.path().join("default.log")).unwrap();
        assert_eq!((log.contains("folds over"), verdict.is_fault()), (is_folded, is_folded), "seed {seed}");
    }
}

#[test]
#[ignore = "runs for about twenty minutes"]
fn validation_a_thousand_ordinary_flows_come_out_right() {
    survey(0, 1000, 2);
}

#[test]
#[ignore = "runs for about five minutes"]
fn validation_flows_on_unrefined_meshes_come_out_right() {
    survey(flows::UNREFINED, 300, 2);
}

#[test]
#[ignore = "runs for about ten minutes"]
fn validation_flows_with_scalars_rotation_and_viscosity_laws_come_out_right() {
    survey(flows::WITH_PHYSICS, 300, 2);
}
