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
    let run = Run::job("cavity2d").set(&[&square(32), "time.step=0.25", PAPER_WEIGHTS]).finish();
    assert!(extrema_error("square, 32 cells, the paper's weights", &run, SQUARE_EXTREMA) < 0.5);
}

#[test]
#[ignore = "long"]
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
        let (energy, iterations) =
            (largest(&run.history("kinetic_energy")), mean(&run.history("iterations")[1..]));
        println!(
            "{cells} cells: energy up to {energy:.5}, {iterations:.2} iterations a step, CFL {:.1}",
            mean(&run.history("cfl"))
        );
        assert!(energy < 0.03 && largest(&run.history("max_speed")) < 1.2);
        iterations
    });
    assert!(fine < 1.5 * coarse);
}
