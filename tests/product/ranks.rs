//! Results and failures do not depend on the number of ranks.

use crate::harness::*;

const TIGHT: &str = "solver.tolerance=1e-9";

#[test]
fn any_number_of_ranks_gives_the_same_point_values() {
    let runs = [1, 2, 3, 5].map(|ranks| {
        Run::cavity().set(&[TIGHT, "mesh.box.cells=[8,12,8]", "time.end=0.2"]).on(ranks).finish()
    });
    for run in &runs[1..] {
        let apart = distance(&runs[0].line("slant"), &run.line("slant"));
        println!("{} ranks: {apart:.1e}", run.figure("/ranks"));
        assert!(
            apart < 1e-6
                && distance(&runs[0].history("probe_centre_p"), &run.history("probe_centre_p")) < 1e-6
        );
    }
    assert_eq!(runs[3].figure("/unknowns"), f64::from(4 * 17 * 25 * 17));
}

#[test]
fn every_instruction_set_gives_the_same_flow() {
    let run = Run::cavity().set(&[TIGHT]);
    let portable = run.env("LPSFLOW_SIMD", "portable").anew();
    assert!(portable.exits(0).contains("portable"));
    assert!(distance(&run.finish().line("slant"), &portable.line("slant")) < 1e-8);
    run.env("LPSFLOW_SIMD", "abacus").anew().is_refused(&["abacus", "portable"]);
}

/// The empty ranks take part in the solve, the coarse level, the checkpoint, the snapshot and the restart.
#[test]
fn two_patches_solve_on_four_ranks() {
    let run = Run::cavity().set(&[TIGHT, "mesh.box.cells=[4,2,2]", "parameters.Re=1"]);
    run.on(4).set(&["time.end=0.1"]).finish();
    assert!(distance(&run.on(4).resume().finish().line("slant"), &run.anew().finish().line("slant")) < 1e-6);
}

#[test]
fn a_floating_pressure_has_zero_mean() {
    let case = Run::text(
        "mesh.box = { cells = [8, 8], stretch = [1, 2] }
        flow = { viscosity = 0.1, force = [0, '-2*y'] }
        boundary.default = 'wall'
        time = { end = 0.2, step = 0.1 }
        solver.tolerance = 1e-10
        output.probes.floor = [0.3, 0]",
    );
    for ranks in [1, 3] {
        // p = 1/3 - y^2
        assert!((case.on(ranks).anew().finish().figure("/probes/floor/pressure") - 1.0 / 3.0).abs() < 1e-8);
    }
}

const DUCT: &str = "
    mesh.box = { max = [2, 1], cells = [8, 4] }
    flow.viscosity = 0.1
    boundary = { xmin.velocity = [1, 0], xmax.velocity = ['pi/2*sin(pi*y)', 0], default = 'wall' }
    time = { end = 0.5, step = 0.1 }
    solver.tolerance = 1e-8";

#[test]
fn a_net_inflow_is_refused_unless_only_interpolation_causes_it() {
    for ranks in [1, 3] {
        let duct = Run::text(DUCT).on(ranks);
        assert!(largest(&duct.anew().finish().history("max_speed")) < 2.0);
        duct.set(&["boundary.xmin.velocity=['(y < 0.4)/0.4', 0]"]).anew().finish();
        duct.set(&["boundary.xmax=wall"]).is_refused(&["net inflow", "of 1 ", "xmin"]);
        duct.set(&["boundary.xmin.velocity=[1.02, 0]"]).is_refused(&["net inflow", "of 0.02 "]);
        duct.set(&["boundary.xmin.velocity=['1 + (t > 0.25)', 0]"]).is_refused(&[
            "net inflow",
            "t = 0.3",
            "step-00000002.h5",
        ]);
    }
}

#[test]
fn a_net_inflow_from_interpolation_is_cancelled_at_the_boundary() {
    let pulsating =
        ["boundary.xmin.velocity=['1 + t', 0]", "boundary.xmax.velocity=['(1 + t)*pi/2*sin(pi*y)', 0]"];
    let inflows = [1, 3].map(|ranks| {
        let run = Run::text(DUCT).set(&pulsating).set(&["output.fluxes=['xmin', 'xmax']"]).on(ranks).finish();
        let inflow: Vec<_> = run.history("flux_xmin").iter().map(|flux| -flux).collect();
        assert!(distance(&inflow, &run.history("flux_xmax")) < 1e-12);
        inflow
    });
    assert!(distance(&inflows[0], &inflows[1]) < 1e-12);
    // The walls hold the plug's two end nodes, which would carry a twelfth of its flux.
    assert!((inflows[0][0] - 22.0 / 23.0).abs() < 1e-3, "{inflows:?}");
}

#[test]
fn a_blow_up_says_when_and_where_and_leaves_the_last_good_checkpoint() {
    let forces = ["['(t > 0.12)*1e200*y', 0, 0]", "['sqrt(0.12*(x > 0.9) + (x <= 0.9) - t)', 0, 0]"];
    for (ranks, force) in [(1, forces[0]), (3, forces[0]), (3, forces[1])] {
        let run = Run::cavity().set(&[format!("flow.force={force}")]).on(ranks);
        let text = run.exits(3);
        assert_eq!(text.matches("error:").count(), 1);
        assert!(["t = 0.1", " at (", "step-00000002.h5"].iter().all(|part| text.contains(part)), "{text}");
        assert_eq!((run.summary()["status"].as_str(), run.figure("/steps")), (Some("failed"), 2.0));
        assert!(run.table("history.csv").values().flatten().all(|value| value.is_finite()));
        assert!(!run.folder.join("lines").exists() && run.summary().get("probes").is_none());
        run.set(&["flow.force=[0,0,0]"]).resume().finish();
    }
}

#[test]
fn a_failure_displaces_no_checkpoint() {
    let run =
        Run::cavity().set(&["flow.force=['(t > 0.17)*1e200*y', 0, 0]", "checkpoint={every=0.1,keep=1}"]);
    run.exits(3);
    assert_eq!(run.checkpoints(), [2, 3]);
}

#[test]
fn a_solve_that_does_not_converge_is_no_result() {
    let run = Run::cavity().set(&["solver = { tolerance = 1e-9, max_iterations = 3 }"]).on(3);
    assert!(run.exits(3).contains("did not converge in 3 iterations"));
    assert_eq!(run.history("step"), [0.0]);
}
