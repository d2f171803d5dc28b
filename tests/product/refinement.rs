//! Locally refined meshes, with hanging nodes.

use crate::{harness::*, tables::*};
use std::f64::consts::PI;

/// Two levels around a slanted corner, which leave hanging faces and hanging edges.
const CORNER: &str = "mesh.refine_where=['x + y + z < 1', 'x + 2*y + z < 0.5']";

const QUADRATIC: &str = "
    mesh.box = { cells = [6, 4, 4], stretch = [1, 0, 0.5] }
    flow = { viscosity = 0.1, force = ['2*y*z^2 + 0.8', '2*z*x^2 - 2.2', '2*x*y^2 + 2.8'] }
    boundary.default.velocity = ['y^2', 'z^2', 'x^2']
    discretization.form = 'gradient'
    solver.tolerance = 1e-12
    exact = { velocity = ['y^2', 'z^2', 'x^2'], pressure = 'x - 2*y + 3*z' }";

#[track_caller]
fn assert_exact(run: &Run) {
    let errors = ["velocity_h1", "pressure_l2"].map(|norm| run.figure(&format!("/errors/{norm}")));
    assert!(largest(&errors) < 1e-8, "{errors:?}");
}

fn checked(run: &Run) -> String {
    printed(run.command("check").output().unwrap(), 0)
}

#[test]
fn a_quadratic_flow_is_exact_with_hanging_faces_and_edges_on_several_ranks() {
    let in_time = [
        "time={end=0.2, step=0.1}",
        "flow.initial=['y^2', 'z^2', 'x^2']",
        "discretization.convection=convective",
        "solver.coupling=coupled",
    ];
    let variants: [(usize, &[&str]); 6] = [
        (5, &[]),
        (3, &["mesh.box={cells=[4,4,4], distortion=0.2}"]),
        (3, &["discretization.pressure_degree=1"]),
        (2, &["discretization.degree=3", "mesh.box={cells=[4,2,2]}", "mesh.refine_where=['x < 0.5']"]),
        (3, &["discretization.form=coarser-mesh"]),
        (3, &in_time),
    ];
    check_each(variants, |&(ranks, keys)| {
        assert_exact(&Run::text(QUADRATIC).set(&[CORNER]).set(keys).on(ranks).finish())
    });
}

#[test]
fn a_channel_is_exact_and_bears_its_force_with_hanging_nodes_on_its_period_and_its_walls() {
    let channel = Run::text(
        "mesh = { box.cells = [6, 4, 4], refine_where = ['(x < 0.3)*(z < 0.5)', '(x < 0.1)*(y < 0.2)*(z < 0.2)'] }
        flow = { viscosity = 0.5, force = [4, 0, 0] }
        boundary = { xmin.periodic = 'xmax', zmin = 'slip', zmax = 'slip', default = 'wall' }
        solver.tolerance = 1e-12
        output.forces = ['ymin', 'ymax']
        exact = { velocity = ['4*y*(1 - y)', 0, 0], pressure = 0 }",
    );
    assert_exact(&channel.on(3).finish());
    assert!(
        distance(&["ymin", "ymax"].map(|wall| channel.figure(&format!("/forces/{wall}/0"))), &[2.0; 2])
            < 1e-8
    );
}

#[test]
fn braack_burman_table_7_1_on_randomly_refined_meshes() {
    // It holds at 16 % of the cells' centres, and so in half of the patches.
    let at_random = "mesh.refine_where=['sin(9973*sin(1259*x + 6961*y)) > 0.877']";
    let mut table = Table::new(
        "Braack and Burman (2006), Table 7.1: orders from 32^2 to 64^2 cells, half of them refined. Pass: 1.5, 2.5 and 1.5.",
        "published",
        ["velocity, H1", "velocity, L2", "pressure"],
    );
    table.row("gradient (3.2)", || {
        let [coarse, fine] = [32, 64].map(|cells| {
            let run = Run::job("papers/braack-burman-convergence").set(&[at_random, &square(cells)]).finish();
            assert!((2.0..3.0).contains(&(run.figure("/unknowns") / (12 * cells * cells) as f64)));
            ["velocity_h1", "velocity_l2", "pressure_l2"].map(|norm| run.figure(&format!("/errors/{norm}")))
        });
        [(0, 1.8, 1.5), (1, 2.6, 2.5), (2, 1.9, 1.5)].map(|(norm, published, least)| {
            Entry(published, (coarse[norm] / fine[norm]).log2(), Mark::AtLeast(least))
        })
    });
    table.assert_passed();
}

#[test]
#[ignore = "long"]
fn validation_iterations_stay_near_those_of_a_uniform_mesh() {
    let (plane, solid) = (Run::job("cavity2d"), Run::cavity().set(&["solver.tolerance=1e-4"]));
    let (disc, ball) = ("(x - 0.6)^2 + (y - 0.7)^2", "(x - 0.6)^2 + (y - 0.7)^2 + (z - 0.5)^2");
    let in_time = ["time={end=0.02, step=0.004}", "solver.tolerance=1e-4"];
    let cases = [
        ("steady, 2D", plane.clone(), disc),
        ("steady, 2D, Stokes", plane.set(&["flow.equations=stokes"]), disc),
        ("steady, 2D, Q1", plane.set(&["discretization.degree=1", &square(128)]), disc),
        ("steady, 3D", Run::job("cavity3d-re1000").set(&[&cube(12), "parameters.Re=100"]), ball),
        ("unsteady, 2D", plane.set(&in_time), disc),
        ("unsteady, 2D, viscous", plane.set(&in_time).set(&["parameters.Re=1"]), disc),
        ("unsteady, 3D", solid.set(&[&cube(12), "time.step=0.01", "time.end=0.04"]), ball),
    ];
    let mut table = Table::new(
        "Mean iterations with two levels of local refinement. Pass: 1.5 times.",
        "uniform",
        ["iterations"],
    );
    for (name, case, distance) in cases {
        let iterations = |run: Run| mean(&run.anew().on(2).finish().history("iterations")[1..]);
        let refined = case.set(&[format!("mesh.refine_where=['{distance} < 0.1', '{distance} < 0.02']")]);
        table.row(name, || [Entry(iterations(case), iterations(refined), Mark::AtMostTimes(1.5))]);
    }
    table.assert_passed();
}

#[test]
fn a_run_with_statistics_resumes_on_other_ranks_but_not_on_another_pattern() {
    let case =
        Run::cavity().set(&["mesh.box={cells=[4,4,4]}", "solver.tolerance=1e-10", "statistics.start=0.1"]);
    let uncut = case.set(&["mesh.refine_where=['(x < 0.5)*(y > 0.5)']"]).finish();
    let moved = uncut.in_folder("moved");
    moved.set(&["time.end=0.2"]).on(3).finish();
    moved.resume().on(2).finish();
    assert!(largest(&uncut.table("lines/slant.csv")["u_rms"]) > 1e-3);
    assert!(distance(&uncut.line("slant"), &moved.line("slant")) < 1e-7);
    let mirrored = moved.set(&["mesh.refine_where=['(x > 0.5)*(y > 0.5)']"]);
    mirrored.resume().on(3).is_refused(&["refined in other places", "mesh.refine_where"]);
}

#[test]
fn a_flow_carries_over_from_one_pattern_to_another() {
    let case = Run::text(QUADRATIC).set(&["time={end=0, step=1}", "flow.initial=['y^2', 'z^2', 'x^2']"]);
    let old = case.set(&[CORNER]).on(3).finish();
    let start = format!("flow.initial='{}'", old.checkpoint(0).display());
    let new = case.set(&[&start, "mesh.refine_near.xmax=1"]).anew().on(2).finish();
    assert!(new.figure("/errors/velocity_h1") < 1e-10);
}

#[test]
fn refinement_near_a_curved_wall_improves_its_drag() {
    let case = Run::job("cylinder2d").set(&["mesh.file='../meshes/cylinder2d-even.msh'", "mesh.refine=2"]);
    let miss = |run: Run| (500.0 * run.anew().on(3).finish().figure("/forces/cylinder/0") - 5.579535).abs();
    let [coarse, refined] = [case.clone(), case.set(&["mesh.refine_near.cylinder=2"])].map(miss);
    assert!(refined < coarse / 2.0, "{coarse} and {refined}");
}

#[test]
fn a_curved_domain_stays_closed_and_keeps_its_volume() {
    let pipe = Run::job("pipe").set(&["mesh.refine=1", "mesh.refine_where=['x + y + z/4 < 0.4']"]);
    for (wall, degree) in [("wall", 2), ("slip", 2), ("wall", 4)] {
        let text = checked(
            &pipe
                .set(&[format!("boundary={{default='{wall}'}}"), format!("discretization.degree={degree}")])
                .on(3),
        );
        let volume: f64 =
            text.split_once("volume").unwrap().1.split_whitespace().next().unwrap().parse().unwrap();
        assert!(text.contains("floats") && (volume / PI - 1.0).abs() < 1e-3, "{text}");
    }
}

#[test]
fn check_counts_the_levels_and_converge_refines_the_pattern() {
    let case = Run::job("cavity2d").set(&[&square(8), "parameters.Re=1", "mesh.refine_near.ymax=2"]);
    let text = checked(&case);
    assert!(text.contains("12 + 8 + 32 patches") && text.contains("32 faces"), "{text}");
    let text = printed(case.flag("--levels=2").command("converge").output().unwrap(), 0);
    assert!(["208", "832"].iter().all(|cells| text.split_whitespace().any(|word| word == *cells)), "{text}");
}

#[test]
fn what_cannot_be_refined_is_refused() {
    let case = Run::cavity().set(&["mesh.refine_where=['x < 0.5']"]);
    let refusals: [(&str, &[&str]); 10] = [
        ("mesh.refine_where=['x < t']", &["mesh.refine_where", "cannot use t"]),
        ("mesh.refine_where=[1, 'sqrt(x - 0.5)']", &["mesh.refine_where", "NaN at ("]),
        ("mesh.refine_where=['x > 2']", &["mesh.refine_where", "refines nothing"]),
        ("mesh.refine_near.ymix=1", &["mesh.refine_near.ymix", "no boundary"]),
        ("mesh.refine_near.ymax=200", &["mesh.refine_near.ymax", "fewer levels"]),
        ("mesh.box.shape='simplex'", &["mesh.refine_where", "hexahedra"]),
        ("discretization.stabilization=cip", &["mesh.refine_where", "interior penalty"]),
        ("discretization.stabilization=supg", &["mesh.refine_where", "two-level"]),
        ("discretization.projection='one-level'", &["mesh.refine_where", "two-level"]),
        ("flow.random_field={spectrum='k'}", &["flow.random_field", "local refinement"]),
    ];
    check_each(refusals, |(key, parts)| case.set(&[key]).is_refused(parts));
    assert!(printed(case.flag("--levels=12").command("converge").output().unwrap(), 2).contains("too large"));
}
