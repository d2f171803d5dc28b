//! Each family's orders of convergence, on distorted meshes and 3 ranks. `scripts/papers orders::` prints them.

use crate::{
    harness::*,
    methods::Variant::{self, Cubes, Simplices},
    tables::*,
};
use Theory::*;

/// What these coarse meshes may lack of an order. It is under a half, so that r does not pass for r + 1/2.
const SLACK: f64 = 0.3;

/// The order at viscosity 1e-6, for degree r. At viscosity 1 it is always r.
#[derive(Clone, Copy)]
enum Theory {
    /// r + 1/2: Matthies, Skrzypacz and Tobiska (2007).
    HalfMore,
    /// The same, but the dissipation tests a residual with the flow itself, and so measures no error.
    Residual,
    /// r: an inf-sup stable pair, or a weight of order 1 on the divergence.
    Degree,
    /// r - 1/2: an interpolant of degree r - 1, or weights of order h on an inf-sup stable pair.
    HalfLess,
    /// r - 1: nothing but the reaction holds the velocity against the pressure's error.
    Galerkin,
}

/// The method, its degree, its order, and the cells a side of the coarser mesh in 3D.
/// Those keep the finer one within about 30 000 unknowns.
type Family = (Variant, usize, Theory, usize);

/// One for each kind of element, projection and term.
const MAIN: [Family; 20] = [
    (Cubes(""), 1, HalfMore, 8),
    (Cubes(""), 2, HalfMore, 4),
    (Cubes(""), 5, HalfMore, 2),
    (Cubes("pressure_degree=1"), 2, Degree, 4),
    (Cubes("projection_space='unmapped-p'"), 2, HalfMore, 4),
    (Cubes("projection='one-level'"), 2, HalfMore, 4),
    (Cubes("projection='one-level', enrichment='bubble-2'"), 2, HalfMore, 2),
    (Simplices(""), 2, HalfMore, 2),
    (Simplices("projection='one-level'"), 2, HalfMore, 2),
    (Simplices("pressure_degree=1, weights.rule='braack-lube'"), 2, Degree, 2),
    (Simplices("pressure_degree=1"), 2, HalfLess, 2),
    (Cubes("form='coarser-mesh'"), 2, HalfMore, 4),
    (Cubes("form='lower-degree'"), 2, HalfLess, 4),
    (Cubes("form='least-squares'"), 2, Residual, 4),
    (Cubes("form='low-regularity'"), 2, Degree, 4),
    (Cubes("stabilization='supg'"), 2, Residual, 4),
    (Cubes("stabilization='cip'"), 2, HalfMore, 4),
    (Cubes("stabilization='cip', faces='patch'"), 1, HalfMore, 8),
    (Cubes("stabilization='global-projection'"), 2, HalfMore, 4),
    (Simplices("element='crouzeix-raviart'"), 1, Degree, 4),
];

const OTHERS: [Family; 33] = [
    (Cubes(""), 3, HalfMore, 2),
    (Cubes(""), 4, HalfMore, 2),
    (Cubes("pressure_degree=1, weights.rule='braack-lube'"), 2, Degree, 4),
    (Cubes("pressure_degree=2, weights.rule='braack-lube'"), 3, Degree, 2),
    (Cubes("pressure_degree=3, weights.rule='braack-lube'"), 4, Degree, 2),
    (Cubes("pressure_degree=4, weights.rule='braack-lube'"), 5, Degree, 2),
    (Cubes("pressure_degree=2"), 3, HalfLess, 2),
    (Cubes("pressure_degree=3"), 4, HalfLess, 2),
    (Cubes("pressure_degree=4"), 5, HalfLess, 2),
    (Cubes("projection_space='mapped-p'"), 2, HalfMore, 4),
    (Cubes("projection_space='mapped-p'"), 3, HalfMore, 2),
    (Cubes("projection_space='unmapped-p'"), 3, HalfMore, 2),
    (Cubes("projection='one-level'"), 1, HalfMore, 4),
    (Cubes("projection='one-level'"), 3, HalfMore, 2),
    (Cubes("projection='one-level', pressure_degree=1"), 2, HalfLess, 4),
    (Cubes("projection='one-level', enrichment='bubble-2'"), 1, HalfMore, 4),
    (Cubes("projection='one-level', enrichment='bubble-2'"), 3, HalfMore, 2),
    (Cubes("projection='one-level', enrichment='bubble-2', projection_space='mapped-q'"), 2, HalfMore, 2),
    (Simplices(""), 1, HalfMore, 4),
    (Simplices(""), 3, HalfMore, 2),
    (Simplices("projection='one-level'"), 1, HalfMore, 4),
    (Simplices("projection='one-level'"), 3, HalfMore, 2),
    (Cubes("form='gradient'"), 2, HalfMore, 4),
    (Cubes("form='coarser-mesh'"), 1, HalfMore, 8),
    (Cubes("form='lower-degree'"), 3, HalfLess, 2),
    (Cubes("form='low-regularity'"), 1, Degree, 8),
    (Cubes("stabilization='supg'"), 1, Residual, 8),
    (Simplices("stabilization='supg'"), 2, Residual, 4),
    (Simplices("stabilization='cip'"), 1, HalfMore, 8),
    (Simplices("stabilization='global-projection'"), 1, HalfMore, 8),
    (Cubes("stabilization='none', pressure_degree=1"), 2, Galerkin, 4),
    (Simplices("stabilization='none', pressure_degree=1"), 2, Galerkin, 4),
    (Simplices("element='crouzeix-raviart', weights.rule='bubble'"), 1, HalfLess, 4),
];

/// A box of two cells a side has no vertex to move. This block is distorted as a whole, and
/// half as large, so that its first two refinements show the orders.
fn twisted_block(variant: Variant) -> Vec<u8> {
    let (sheet, layers) =
        if let Cubes(_) = variant { ("Recombine Surface{1};", "Recombine;") } else { ("", "") };
    let source = format!(
        "Point(1) = {{0, 0, 0}}; Point(2) = {{0.5, 0.03, 0}}; Point(3) = {{0.47, 0.47, 0}}; Point(4) = {{0, 0.5, 0}};
        For i In {{1 : 4}}\n Line(i) = {{i, i % 4 + 1}};\n EndFor
        Curve Loop(1) = {{1 : 4}}; Plane Surface(1) = {{1}}; Transfinite Curve{{:}} = 2; Transfinite Surface{{1}}; {sheet}
        Extrude {{{{0, 0, 0.5}}, {{0, 0, 1}}, {{0.25, 0.25, 0}}, 0.1}} {{ Surface{{1}}; Layers{{1}}; {layers} }}
        Physical Surface(1) = Surface{{:}}; Physical Volume(1) = {{1}};"
    );
    gmsh(&source, "-3")
}

/// From `cells` a side to twice as many: the velocity's H1 error and the pressure's at viscosity 1,
/// then the velocity's L2 error and the root of the stabilization's dissipation at 1e-6.
fn measure(dimension: usize, variant: Variant, degree: usize, cells: usize) -> [f64; 4] {
    let case = variant.of(&Run::job(&format!("papers/oseen{dimension}d")));
    let tolerance = if degree < 5 { 1e-11 } else { 1e-13 };
    let case = case
        .set(&[format!("discretization.degree={degree}"), format!("solver.tolerance={tolerance:e}")])
        .on(3);
    let (case, refine) =
        if cells == 2 { (case.with_mesh(&twisted_block(variant)), 1) } else { (case, (cells / 4).ilog2()) };
    let meshes = [refine, refine + 1].map(|refine| case.set(&[format!("mesh.refine={refine}")]));

    let viscous = meshes[0].set(&["parameters.nu=1"]).flag("--levels=2");
    let text = printed(viscous.command("converge").output().unwrap(), 0);
    let [h1, pressure] = ["velocity_h1", "pressure_l2"].map(|name| {
        let rows = text.split_once(&format!("\n{name}\n")).unwrap().1;
        rows.lines().nth(2).unwrap().split_whitespace().last().unwrap().parse().unwrap()
    });
    let [coarse, fine] = meshes.map(|mesh| {
        let run = mesh.anew().finish();
        [run.figure("/errors/velocity_l2"), run.history("stabilization_dissipation").pop().unwrap().sqrt()]
    });
    [h1, pressure, (coarse[0] / fine[0]).log2(), (coarse[1] / fine[1]).log2()]
}

fn assert_orders(dimension: usize, families: &[Family], cells: impl Fn(Family) -> usize) {
    let mut table = Table::new(
        &format!("Orders of convergence in {dimension}D. Pass: at most {SLACK} under the theory's."),
        "theory",
        ["nu = 1, H1", "nu = 1, pressure", "nu = 1e-6, L2", "nu = 1e-6, sqrt(S)"],
    );
    for &family @ (variant, degree, theory, _) in families {
        let cells = cells(family);
        table.row(&format!("degree {degree}, {variant}; {cells} and {} cells", 2 * cells), || {
            let [h1, pressure, l2, dissipation] = measure(dimension, variant, degree, cells);
            let entry = |gain: f64, computed: f64| {
                let order = degree as f64 + gain;
                Entry(order, computed, Mark::AtLeast(order - SLACK))
            };
            let gain = match theory {
                HalfMore | Residual => 0.5,
                Degree => 0.0,
                HalfLess => -0.5,
                Galerkin => -1.0,
            };
            let last = if let Residual | Galerkin = theory { Entry::BLANK } else { entry(gain, dissipation) };
            [entry(0.0, h1), entry(0.0, pressure), entry(gain, l2), last]
        });
    }
    table.assert_passed();
}

/// Higher degrees show their orders sooner, and would reach the solver's tolerance.
fn cells_in_2d((variant, degree, ..): Family) -> usize {
    // This pair comes to its order slowly, from below.
    if matches!(variant, Cubes("pressure_degree=2")) { 16 } else { [16, 8, 4, 4, 4][degree - 1] }
}

#[test]
fn in_2d_in_part() {
    assert_orders(2, &MAIN, cells_in_2d);
}

#[test]
fn in_3d_in_part() {
    let families = [
        (Cubes("pressure_degree=1"), 2, Degree, 4),
        (Cubes("projection='one-level'"), 1, HalfMore, 4),
        (Simplices(""), 1, HalfMore, 4),
    ];
    assert_orders(3, &families, |(.., cells)| cells);
}

#[test]
#[ignore = "long"]
fn in_2d() {
    assert_orders(2, &[&MAIN[..], &OTHERS].concat(), |family| 2 * cells_in_2d(family));
}

#[test]
#[ignore = "long"]
fn with_gmsh_in_3d() {
    assert_orders(3, &[&MAIN[..], &OTHERS].concat(), |(.., cells)| cells);
}
