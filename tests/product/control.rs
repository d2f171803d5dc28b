//! Optimal control: its accuracy, its limits, and what it refuses.

use crate::{harness::*, tables::check_each};
use std::fs;

/// A solenoidal v that vanishes on the unit square's sides; then, for each component, -laplace v,
/// b . grad v with b = (1, 1/2), and the gradients of sin(pi x) cos(pi y) and of cos(pi x) cos(pi y).
const TERMS: [[&str; 5]; 2] = [
    [
        "sin(pi*x)^2*sin(2*pi*y)",
        "2*pi^2*sin(2*pi*y)*(1 - 2*cos(2*pi*x))",
        "pi*sin(2*pi*x)*sin(2*pi*y) + pi*sin(pi*x)^2*cos(2*pi*y)",
        "pi*cos(pi*x)*cos(pi*y)",
        "-pi*sin(pi*x)*cos(pi*y)",
    ],
    [
        "-sin(2*pi*x)*sin(pi*y)^2",
        "2*pi^2*sin(2*pi*x)*(2*cos(2*pi*y) - 1)",
        "-2*pi*cos(2*pi*x)*sin(pi*y)^2 - pi/2*sin(2*pi*x)*sin(2*pi*y)",
        "-pi*sin(pi*x)*sin(pi*y)",
        "-pi*cos(pi*x)*sin(pi*y)",
    ],
];

/// Of `manufactured` as it stands, integrated from its formulas.
const LEAST_COST: f64 = 2.8068747;

/// The optimal flow is v, and the adjoint -v / 5 with the second pressure. The force assumes that the
/// control, 2 v, is clipped to `limit` and ends at x = `edge`.
fn manufactured(cells: usize) -> Run {
    let [first, second] = TERMS.map(|[v, diffusion, convection, pressure, adjoint_pressure]| {
        let symmetric = format!("nu*({diffusion}) + ({v})");
        let control = format!("(x < edge)*max(-limit, min(limit, 2*({v})))");
        [
            format!("{symmetric} + ({convection}) + ({pressure}) - {control}"),
            format!("{v} + ({symmetric} - ({convection}))/5 - ({adjoint_pressure})"),
            v.into(),
            format!("-({v})/5"),
            control,
        ]
    });
    let [force, target, velocity, adjoint, control] =
        std::array::from_fn(|index| format!("['{}', '{}']", first[index], second[index]));
    Run::text(format!(
        "parameters = {{ nu = 0.01, limit = 100, edge = 2 }}
        mesh.box.cells = [{cells}, {cells}]
        flow = {{ equations = 'oseen', viscosity = 'nu', convection = [1, 0.5], reaction = 1, force = {force} }}
        boundary.default = 'wall'
        control = {{ target = {target}, regularization = 0.1 }}
        exact = {{ velocity = {velocity}, adjoint = {adjoint}, control = {control} }}
        output.lines.slant = {{ from = [0.1, 0], to = [0.8, 1] }}"
    ))
}

fn small_cavity() -> Run {
    Run::job("calm-cavity").set(&[&square(8), "parameters.Re=100"])
}

fn error(run: &Run, field: &str) -> f64 {
    run.figure(&format!("/errors/{field}_l2"))
}

/// Runs on 8^2 and 16^2 cells.
#[track_caller]
fn assert_order(keys: &[&str], least: f64) {
    let [coarse, fine] = [8, 16].map(|cells| manufactured(cells).set(keys).finish());
    for field in ["velocity", "adjoint", "control"] {
        let order = (error(&coarse, field) / error(&fine, field)).log2();
        assert!(order >= least, "the {field} has order {order}");
    }
}

/// The two have the same optimum, to what the default tolerance leaves open.
#[track_caller]
fn assert_agree(one: &Run, other: &Run) {
    assert!(distance(&one.line("slant"), &other.line("slant")) < 1e-4);
    assert!((one.figure("/cost") / other.figure("/cost") - 1.0).abs() < 1e-7);
}

#[test]
fn the_control_converges_at_order_two_and_a_half_where_the_adjoint_has_a_pressure() {
    let methods: [&[&str]; 2] =
        [&[], &["discretization.stabilization=supg", "control.approach=optimize-discretize"]];
    check_each(methods, |keys| assert_order(keys, 2.5));
}

#[test]
fn simplices_and_taylor_hood_pairs_can_be_controlled() {
    check_each(["mesh.box.shape=simplex", "discretization.pressure_degree=1"], |&key| {
        assert_order(&[key], 1.8)
    });
}

#[test]
fn the_iterations_do_not_grow_as_the_cost_converges() {
    let runs = [8, 16, 32].map(|cells| manufactured(cells).finish());
    let steps = runs.each_ref().map(|run| run.figure("/steps"));
    assert!(steps[0] > 2.0 && largest(&steps) <= steps[0] + 2.0, "{steps:?}");
    let (fine, gradient) = (&runs[2], runs[2].history("gradient_norm"));
    assert!((fine.figure("/cost") / LEAST_COST - 1.0).abs() < 1e-4);
    assert!(gradient[0].is_nan() && fine.figure("/gradient_norm") <= 1e-6 * gradient[1]);
}

#[test]
fn with_lps_both_approaches_give_the_same_result() {
    let [first, second] = ["discretize-optimize", "optimize-discretize"]
        .map(|approach| manufactured(8).set(&[format!("control.approach={approach}")]));
    assert_agree(&first.finish(), &second.finish());
    // With SUPG they differ, so the key is not ignored.
    let [first, second] =
        [first, second].map(|run| run.set(&["discretization.stabilization=supg"]).anew().finish());
    assert!(distance(&first.line("slant"), &second.line("slant")) > 1e-4);
}

#[test]
fn bounds_hold_and_are_active() {
    let bounds = ["control.lower=['-limit', '-limit']", "control.upper=['limit', 'limit']"];
    let clipped = manufactured(16).set(&["parameters.limit=1"]);
    let [bounded, free] = [clipped.set(&bounds), clipped].map(|run| run.anew().finish());
    for field in ["velocity", "control"] {
        assert!(error(&bounded, field) < 0.1 * error(&free, field), "{field}");
    }
    // Against zero the error is the control's norm. Bounds this tight are met nearly everywhere.
    let tight =
        manufactured(16).set(&bounds).set(&["parameters.limit=0.01", "exact.control=[0, 0]"]).finish();
    let share = error(&tight, "control") / 0.01_f64.hypot(0.01);
    assert!(0.85 < share && share < 1.0 + 1e-9, "{share}");
}

#[test]
fn the_control_acts_only_in_its_region() {
    let half = manufactured(16).set(&["parameters.edge=0.5"]);
    let [confined, free] = [half.set(&["control.region='x < edge'"]), half].map(|run| run.anew().finish());
    assert!(error(&confined, "velocity") < 0.1 * error(&free, "velocity"));
}

#[test]
fn the_target_counts_only_where_it_is_observed() {
    let aiming_at = |target: &str| {
        let keys = ["control.observation='y < 0.5'".into(), format!("control.target=['{target}', 0]")];
        manufactured(8).set(&keys).finish()
    };
    let plain = aiming_at("y");
    assert_agree(&plain, &aiming_at("y + 5*x*(y > 0.5)"));
    assert!(distance(&plain.line("slant"), &aiming_at("y + 5*x*(y < 0.5)").line("slant")) > 1e-2);
}

#[test]
fn one_rank_and_three_agree() {
    let case = manufactured(8).set(&["control.region='x < 0.75'", "control.upper=[1, 'free']"]);
    assert_agree(&case.finish(), &case.anew().on(3).finish());
}

#[test]
fn an_optimisation_that_is_cut_resumes_on_other_ranks_with_its_control() {
    let uncut = manufactured(8).finish();
    let cut = uncut.in_folder("cut");
    cut.on(3).petsc("-ts_max_steps 4").exits(75);
    assert_eq!(cut.checkpoints().last(), Some(&4));
    let before = cut.history("cost");
    let after = cut.resume().on(2).finish().history("cost");
    assert_eq!(before[1..], after[1..=4]);
    // A control that began again from zero would cost more than the one that was saved.
    assert!(after[5] <= before[4] * (1.0 + 1e-9) && before[4] < before[2], "{after:?}");
    assert_agree(&uncut, &cut);
}

#[test]
fn every_iteration_calms_a_navier_stokes_cavity() {
    let run = small_cavity().finish();
    let cost = &run.history("cost")[1..];
    assert!(cost.windows(2).all(|pair| pair[1] <= pair[0] * (1.0 + 1e-9)), "{cost:?}");
    assert!(cost[cost.len() - 1] < 0.8 * cost[0], "{cost:?}");
    let [control, adjoint] = ["control", "adjoint"].map(|field| {
        run.plot(&["--field", field], 0);
        fs::read(run.folder.join("plots/slice.png")).unwrap()
    });
    assert!(control != adjoint);
}

#[test]
fn a_control_that_cannot_work_is_refused_with_the_cause() {
    let (supg, optimize_first) =
        ("discretization.stabilization=supg", "control.approach=optimize-discretize");
    let mistakes: [(&[&str], &[&str]); 17] = [
        (&["control.regularization=0"], &["control.regularization", "positive"]),
        (&["control.regularization=-1"], &["control.regularization", "positive"]),
        (&["control.region='x > 2'"], &["control.region", "no cell"]),
        (&["control.observation=0"], &["control.observation", "no cell"]),
        (&["control.lower=['free', 1]"], &["control.lower.1", "exceeds"]),
        (&["control.lower=['x', 'free']"], &["control.lower.0", "exceeds"]),
        (&["control.target=['sin(t)', 0]"], &["control.target.0", "steady"]),
        (&["control.upper=[1]"], &["control.upper", "2 entries"]),
        (&["control.tolerance=1"], &["control.tolerance", "between 0 and 1"]),
        (&["control.max_iterations=0"], &["control.max_iterations", "positive"]),
        (&["control.boundary_cost.top=[1, 0]"], &["no boundary `top`"]),
        (&["time={ end = 1, step = 0.1 }"], &["only a steady flow"]),
        (
            &["boundary.xmin={ periodic = 'xmax' }", "flow.bulk_velocity=[1, 0]"],
            &["bulk_velocity", "no adjoint"],
        ),
        (&["discretization.form=least-squares"], &["discretization.form", "[control]"]),
        (&["discretization.stabilization=global-projection"], &["Navier-Stokes", "adjoint"]),
        (&[supg, optimize_first], &["control.approach", "Stokes and Oseen"]),
        (
            &[
                "mesh.box.shape=simplex",
                "discretization.element=crouzeix-raviart",
                "flow.equations=stokes",
                optimize_first,
            ],
            &["control.approach", "Crouzeix-Raviart"],
        ),
    ];
    check_each(mistakes, |(keys, parts)| small_cavity().set(keys).is_refused(parts));
    // Here the bounds cross in one corner, which not every rank holds.
    small_cavity().set(&["control.lower=['x + y - 1.8', 'free']"]).on(3).is_refused(&["exceeds"]);
    Run::job("cavity2d").set(&["exact.adjoint=[0, 0]"]).is_refused(&["exact.adjoint", "[control]"]);
}

#[test]
#[ignore = "long"]
fn validation_of_a_large_control_problem_in_3d() {
    const CASE: &str = "
        flow = { equations = 'oseen', viscosity = 0.02, convection = [1, 0.5, 0.25] }
        boundary = { ymax = { velocity = [1, 0, 0] }, default = 'wall' }
        control = { target = [0, 0, 0], regularization = 0.01, observation = 'y < 0.75' }
        solver.preconditioner = 'multigrid'";
    let [coarse, fine] = [8, 16].map(|cells| {
        let run = Run::text(CASE).set(&[cube(cells)]).on(2).finish();
        let [unknowns, steps, seconds] =
            ["/unknowns", "/steps", "/wall_seconds"].map(|name| run.figure(name));
        println!("{cells}^3 cells: {unknowns} unknowns, {steps} iterations, {seconds:.0} s on 2 ranks");
        run
    });
    assert!(fine.figure("/unknowns") >= 1e5);
    assert!(fine.figure("/steps") <= 1.2 * coarse.figure("/steps") + 1.0);
    assert!(fine.figure("/gradient_norm") <= 1e-6 * fine.history("gradient_norm")[1]);
    assert!(fine.figure("/cost") < fine.history("cost")[1]);
}

const POISEUILLE: &str = "
    mesh.box.cells = [8, 8]
    flow = { viscosity = 0.1, equations = 'stokes' }
    boundary = { xmin.velocity = ['4*y*(1 - y)', 0], xmax = 'outflow', default = 'wall' }
    control = { target = ['4*y*(1 - y)', 0], regularization = 0.01 }";

#[test]
fn a_target_that_is_met_already_takes_no_force() {
    let run = Run::text(POISEUILLE).finish();
    assert!(run.figure("/cost") < 1e-20 && run.figure("/steps") == 1.0);
}

#[test]
fn an_edit_that_leaves_the_control_optimal_still_renews_the_files() {
    let run = Run::text(POISEUILLE).set(&["control.target=['y', 0]"]).finish();
    let (cost, steps) = (run.figure("/cost"), run.figure("/steps"));
    run.set(&["control.lower=[0, 0]", "control.upper=[0, 0]"]).resume().finish();
    assert!(run.figure("/cost") > cost && run.figure("/steps") == steps + 1.0);
    assert_eq!(run.history("cost").pop(), Some(run.figure("/cost")));
}
