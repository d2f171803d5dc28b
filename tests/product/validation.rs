//! Published results. The long ones are ignored; `scripts/validate` runs them.

use crate::harness::*;

/// u_min, v_max and v_min on the centre lines at Re = 1000, as tabulated in public copies of
/// Botella and Peyret (1998) and of Albensoeder and Kuhlmann (2005).
pub const SQUARE_EXTREMA: [f64; 3] = [-0.3885698, 0.3769447, -0.5270771];
pub const CUBE_EXTREMA: [f64; 3] = [-0.2803833, 0.2466511, -0.4350186];

/// Braack and Lube's constants for Q2/Q2, in our scaling for a speed near 1.
const PAPER_WEIGHTS: &str =
    "discretization.weights = { pressure = 0.025, streamline = 0.08, divergence = 1.4 }";

/// The worst error of the three extrema, in per cent.
pub fn extrema_error(name: &str, run: &Run, published: [f64; 3]) -> f64 {
    let (u, v) = (&run.table("lines/vertical.csv")["u"], &run.table("lines/horizontal.csv")["v"]);
    let found = [smallest(u), largest(v), smallest(v)];
    let error = 100.0 * distance(&[0, 1, 2].map(|index| found[index] / published[index]), &[1.0; 3]);
    println!("{name}: {found:.5?}, off by {error:.3} %, in {:.1} s", run.figure("/wall_seconds"));
    error
}

#[test]
fn the_square_cavity_on_32_cells() {
    let run = Run::job("cavity2d").set(&[&square(32), PAPER_WEIGHTS]).finish();
    assert!(extrema_error("square, 32 cells, the paper's weights", &run, SQUARE_EXTREMA) < 0.5);
}

#[test]
fn the_square_cavity_on_64_cells() {
    assert!(extrema_error("square, 64 cells", &Run::job("cavity2d").finish(), SQUARE_EXTREMA) < 0.05);
}

#[test]
fn the_cubic_cavity_on_16_cells() {
    assert!(extrema_error("cube, 16 cells", &Run::job("cavity3d-re1000").finish(), CUBE_EXTREMA) < 1.5);
}

#[test]
#[ignore = "long"]
fn the_cubic_cavity_on_24_cells() {
    assert!(
        extrema_error("cube, 24 cells", &Run::job("cavity3d-re1000").set(&[cube(24)]).finish(), CUBE_EXTREMA)
            < 0.3
    );
}

#[test]
#[ignore = "long"]
fn the_cavity_at_re_10000_stays_bounded_and_its_iterations_do_not_grow() {
    let [coarse, fine] = [(16, "time.step=0.05"), (32, "time.step=0.025")].map(|(cells, step)| {
        let run = Run::job("cavity3d").set(&[&cube(cells), step]).on(2).finish();
        let (energy, iterations) = (
            largest(&run.history("kinetic_energy")),
            ["momentum_iterations", "pressure_iterations"].map(|name| mean(&run.history(name)[1..])),
        );
        println!(
            "{cells} cells: energy up to {energy:.5}, {iterations:.2?} iterations a step, CFL {:.1}",
            mean(&run.history("cfl"))
        );
        assert!(energy < 0.03 && largest(&run.history("max_speed")) < 1.2);
        iterations
    });
    assert!(fine[0] < 1.5 * coarse[0] && fine[1] < 1.5 * coarse[1]);
}

#[test]
#[ignore = "long"]
fn the_cubic_cavity_marched_to_rest() {
    for (cells, mark) in [(16, 1.5), (24, 0.3)] {
        let run = Run::job("cavity3d-re1000").set(&[&cube(cells), "time={end=60,step=0.2}"]).on(2).finish();
        assert!(extrema_error(&format!("cube, {cells} cells, marched"), &run, CUBE_EXTREMA) < mark);
    }
}

/// Row b) of Table 5.1 in Braack and Lube (2009).
#[test]
#[ignore = "long"]
fn the_square_cavity_converges_from_rest_up_to_re_7500() {
    for (reynolds, published) in
        [(3200, [-0.43588, 0.43298, -0.56791]), (7500, [-0.45479, 0.45837, -0.58045])]
    {
        let run = Run::job("cavity2d")
            .set(&[&format!("parameters.Re={reynolds}"), "mesh.box.stretch=[1.5,1.5]"])
            .finish();
        assert!(extrema_error(&format!("square, 64 graded cells, Re = {reynolds}"), &run, published) < 1.0);
    }
}

#[test]
#[ignore = "long"]
fn the_steady_cube_s_iterations_do_not_grow() {
    let [coarse, fine] = [16, 32].map(|cells| {
        let iterations = Run::job("cavity3d-re1000").set(&[cube(cells)]).finish().history("iterations");
        println!("cube, {cells} cells: {:?} iterations in Newton's steps", &iterations[1..]);
        mean(&iterations[1..])
    });
    assert!(fine < 1.5 * coarse);
}

/// Prints each figure's error in per cent, and holds it to its mark.
fn assert_within(name: &str, run: &Run, figures: &[(&str, f64, f64, f64)]) {
    for &(figure, found, published, mark) in figures {
        let error = 100.0 * (found / published - 1.0).abs();
        println!(
            "{name}, {figure}: {found:.6}, off by {error:.4} %, in {:.1} s",
            run.figure("/wall_seconds")
        );
        assert!(error < mark);
    }
}

/// Gartling (1990), as tabulated in public copies.
#[test]
#[ignore = "long"]
fn the_flow_over_a_step_separates_where_it_should() {
    let run = Run::job("step").finish();
    let turns = |name: &str| -> Vec<f64> {
        let line = run.table(&format!("lines/{name}.csv"));
        line["u"]
            .windows(2)
            .zip(&line["x"])
            .filter(|(u, x)| u[0] * u[1] < 0.0 && **x > 1.0)
            .map(|(_, x)| x + 0.005)
            .collect()
    };
    let (floor, ceiling) = (turns("floor"), turns("ceiling"));
    assert_within(
        "step",
        &run,
        &[
            ("reattachment", floor[0], 6.10, 2.0),
            ("separation", ceiling[0], 4.85, 2.0),
            ("upper reattachment", ceiling[1], 10.48, 2.0),
        ],
    );
}

/// The cases' files cite the sources of the figures.
fn steady_cylinder(job: &str, scale: f64, published: [f64; 3], marks: [f64; 3]) {
    let run = Run::job(job).on(2).finish();
    let [drag, lift] = [0, 1].map(|axis| scale * run.figure(&format!("/forces/cylinder/{axis}")));
    let found = [drag, lift, run.figure("/probes/front/pressure") - run.figure("/probes/back/pressure")];
    assert_within(
        job,
        &run,
        &[0, 1, 2]
            .map(|index| (["drag", "lift", "pressure"][index], found[index], published[index], marks[index])),
    );
}

#[test]
fn the_cylinder_in_2d() {
    steady_cylinder("cylinder2d", 500.0, [5.57953523384, 0.010618948146, 0.11752016697], [0.05, 1.0, 0.2]);
}

#[test]
#[ignore = "long"]
fn the_cylinder_in_3d() {
    steady_cylinder("cylinder3d", 1.0 / 0.00082, [6.185333, 0.009401, 0.171007], [0.3, 5.0, 1.0]);
}

#[test]
#[ignore = "long"]
fn the_cylinder_in_a_gust() {
    let run = Run::job("cylinder2d-unsteady").on(2).finish();
    let [drag, lift] = ["x", "y"].map(|axis| 20.0 * largest(&run.history(&format!("force_cylinder_{axis}"))));
    assert_within(
        "cylinder2d-unsteady",
        &run,
        &[("peak drag", drag, 2.950921575, 0.5), ("peak lift", lift, 0.47795, 3.0)],
    );
}
