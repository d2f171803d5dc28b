//! The choice of a step's size, its check of itself, and its start.

use crate::harness::*;
use std::f64::consts::TAU;

/// A uniform flow that a force swings: u = (1 - cos(2 pi t)) / (2 pi).
const SWING: &str = "
    mesh.box.cells = [4, 4]
    flow = { viscosity = 0.01, force = ['sin(2*pi*t)', 0] }
    boundary = { xmin.periodic = 'xmax', default = 'slip' }
    time.end = 4.3
    output.probes.a = [0.3, 0.6]";

/// Its mean is 2 / 3, and its pressure 0.08 (2 - x).
const CHANNEL: &str = "
    mesh.box = { max = [2, 1], cells = [8, 8] }
    flow = { viscosity = 0.01, initial = ['4*y*(1 - y)', 0] }
    boundary = { xmin.velocity = ['4*y*(1 - y)', 0], xmax = 'outflow', default = 'wall' }
    time = { end = 0.2, step = 0.02 }
    output = { probes.a = [0.5, 0.5], fluxes = ['xmin', 'xmax'] }";

fn swing_error(run: &Run) -> f64 {
    let exact: Vec<f64> = run.history("time").iter().map(|time| (1.0 - (TAU * time).cos()) / TAU).collect();
    distance(&run.history("probe_a_u"), &exact) * TAU / 2.0
}

#[test]
fn an_estimated_step_follows_a_transient_that_no_formula_shows() {
    // A shear wave decays as exp(-4 pi^2 nu t), and passes no node.
    let case = Run::text(SWING).set(&[
        "mesh.box.cells=[2,16]",
        "flow={viscosity=1, equations='stokes', initial=['cos(2*pi*y)', 0]}",
        "time.end=0.08",
        "output.probes.a=[0.3,0]",
    ]);
    let [usual, close] = [case.finish(), case.set(&["time.tolerance=1e-5"]).anew().finish()].map(|run| {
        let exact: Vec<f64> = run.history("time").iter().map(|time| (-TAU * TAU * time).exp()).collect();
        (distance(&run.history("probe_a_u"), &exact), run.figure("/steps"))
    });
    println!("error and steps: {usual:?} and {close:?}");
    // The error of a step is of third order, and their sum of second.
    assert!(usual.0 < 5e-3 && usual.1 < 50.0 && close.0 < usual.0 / 6.0 && close.1 < 5.0 * usual.1);
    case.set(&["time={end=1,cfl=1,tolerance=1e-3}"]).anew().is_refused(&["time.tolerance", "only one"]);
}

#[test]
fn free_steps_resolve_an_oscillating_force_and_restart_exactly() {
    for time in ["time.tolerance=5e-4", "time.cfl=1"] {
        let uncut = Run::text(SWING).set(&[time, "output.lines.a={from=[0,0],to=[1,1]}"]).finish();
        assert!(swing_error(&uncut) < 0.01 && uncut.figure("/steps") < 450.0, "{time}");
        let cut = uncut.in_folder("cut").resume();
        [1, 2, 40].iter().for_each(|step| drop(cut.petsc(&format!("-ts_max_steps {step}")).exits(75)));
        cut.finish().assert_same_results(&uncut);
    }
}

#[test]
fn free_steps_find_a_short_pulse_and_get_past_a_jump() {
    let pulse = "flow.force=['exp(-((t - 3)/0.03)^2)/(0.03*sqrt(pi))', 0]";
    for (force, speed) in [(pulse, 1.0), ("flow.force=['if(t > 3.3, 1, 0)', 0]", 1.0)] {
        for time in ["time.tolerance=5e-4", "time.cfl=1"] {
            let run = Run::text(SWING).set(&[force, time]).finish();
            let (found, steps) = (run.figure("/probes/a/velocity/0"), run.figure("/steps"));
            assert!(
                (found - speed).abs() < 0.01 && steps < 400.0,
                "{force}, {time}: {found} in {steps} steps"
            );
        }
    }
}

#[test]
fn a_held_mean_velocity_keeps_the_cfl_number_from_the_first_step() {
    let run = Run::text(SWING)
        .set(&[
            "flow={viscosity=0.1, bulk_velocity=[2,0]}",
            "boundary.default=wall",
            "time={end=3,cfl=0.8}",
            "output.fluxes=['xmax']",
        ])
        .on(3)
        .finish();
    assert!(largest(&run.history("cfl")) <= 1.0 && run.history("cfl")[1] > 0.4);
    assert!(run.history("flux_xmax").iter().all(|flux| (flux - 2.0).abs() < 2e-3));
}

#[test]
fn the_first_row_has_a_divergence_free_velocity_and_its_pressure() {
    // The inlet accelerates the whole channel at 3, so p = 3 (2 - x).
    let run = Run::text(CHANNEL)
        .set(&["flow.initial=[0,0]", "boundary.xmin.velocity=['1 + 3*t', 0]", "boundary.default=slip"])
        .on(3)
        .finish();
    assert!(distance(&run.history("probe_a_p"), &[4.5; 11]) < 0.05, "{:?}", run.history("probe_a_p"));
    assert!(
        (run.history("probe_a_u")[0] - 1.0).abs() < 2e-3 && (run.history("flux_xmax")[0] - 1.0).abs() < 1e-3
    );
}

#[test]
fn a_run_resumed_with_another_inflow_has_no_spike() {
    let run = Run::text(CHANNEL)
        .set(&["flow.initial=[1,0]", "boundary.xmin.velocity=[1,0]", "boundary.default=slip"])
        .finish();
    let faster = run.set(&["boundary.xmin.velocity=[2,0]", "time.end=0.3"]).resume().on(3).finish();
    // Jumping in one step would take a pressure of 110.
    assert!(distance(&faster.history("probe_a_p"), &[0.0; 16]) < 0.05);
    assert!(distance(&faster.history("probe_a_u")[11..], &[2.0; 5]) < 2e-3);
}

#[test]
fn a_step_that_may_only_split_warns_where_the_default_goes_on() {
    let case = Run::job("cavity2d").set(&[&square(16), "parameters.Re=1", "time={end=0.5,step=0.1}"]);
    let (split, usual) = (case.set(&["solver.coupling=split"]).anew(), case.in_folder("usual"));
    assert_eq!(split.exits(0).matches("not solved closely enough").count(), 1);
    assert!(
        !usual.exits(0).contains("warning") && smallest(&split.history("pressure_iterations")[1..]) > 0.0
    );
    let worst =
        |run: &Run| largest(&[run.history("momentum_residual"), run.history("continuity_residual")].concat());
    assert!(worst(&usual) < 1e-3 && worst(&split) > 100.0 * worst(&usual));
    assert_eq!([&usual, &split].map(|run| run.figure("/largest_residual")), [&usual, &split].map(worst));
}

#[test]
fn a_stalled_step_takes_a_stronger_preconditioner_and_restarts_exactly() {
    // At a CFL number of some thousands, pressure correction knows nothing of the step's equations.
    let case = Run::job("cavity2d").set(&[
        &square(24),
        "parameters.Re=1000",
        "time={end=400,step=100}",
        "solver.tolerance=1e-6",
        "output.lines.a={from=[0,0],to=[1,1]}",
    ]);
    let uncut = case.set(&["solver.max_iterations=200"]).on(3).finish();
    assert!(uncut.history("iterations")[4] < 10.0, "{:?}", uncut.history("iterations"));
    let cut = uncut.in_folder("cut").resume();
    cut.petsc("-ts_max_steps 3").exits(75);
    cut.finish().assert_same_results(&uncut);
    let chosen = uncut.set(&["solver.preconditioner=multigrid"]).anew().exits(3);
    assert!(chosen.contains("did not converge") && chosen.contains("Most is left of"), "{chosen}");
}

#[test]
fn the_budget_lists_the_energy_that_splitting_takes() {
    let run = Run::job("cavity2d")
        .set(&[&square(32), "parameters.Re=1e4", "time={end=20,step=0.05}", "solver.coupling=split"])
        .finish();
    let taken =
        mean(&run.history("splitting_dissipation")[20..]) / mean(&run.history("viscous_dissipation")[20..]);
    let gap = budget_gap(&run, 20);
    println!("splitting takes {taken:.1e} of the viscous dissipation, and the budget misses by {gap:.1e}");
    assert!(gap < 0.01 && taken != 0.0);
}

#[test]
fn check_warns_as_a_run_does_and_knows_the_kind_of_step() {
    let case = Run::text(CHANNEL).set(&[
        "boundary.xmin.velocity=[1,0]",
        "statistics.start=1",
        "flow.viscosity=0.01*(1 + y)",
    ]);
    let check = |run: &Run| printed(run.command("check").output().unwrap(), 0);
    let warnings = |text: String| {
        text.lines().filter(|line| line.starts_with("warning:")).map(String::from).collect::<Vec<_>>()
    };
    let expected = warnings(case.exits(0));
    assert!(expected.len() == 3 && warnings(check(&case.on(3))) == expected, "{expected:?}");
    for (setting, kind) in [
        ("time.step=0.02", "split"),
        ("flow.viscosity=10", "coupled"),
        ("time.scheme=crank-nicolson", "coupled"),
    ] {
        let run = Run::text(CHANNEL).set(&[setting]);
        assert!(check(&run).contains(&format!("with {kind} steps")), "{setting}");
        assert_eq!(
            largest(&run.set(&["flow.initial=[0,0]"]).finish().history("pressure_iterations")) > 0.0,
            kind == "split"
        );
    }
}
