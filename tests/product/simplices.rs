//! Pressure correction on triangles and tetrahedra.

use crate::harness::*;

/// A flow that starts through a duct, with every kind of wall.
fn duct(dimension: usize) -> Run {
    let (extent, inflow, line) = match dimension {
        2 => ("max = [2, 1], cells = [12, 6]", "'4*y*(1 - y/2)*t', 0", "from = [0, 0.1], to = [2, 0.8]"),
        _ => (
            "max = [2, 1, 1], cells = [4, 2, 2]",
            "'16*y*(1 - y/2)*z*(1 - z)*t', 0, 0",
            "from = [0, 0.1, 0.3], to = [2, 0.8, 0.6]",
        ),
    };
    Run::text(format!(
        "mesh.box = {{ {extent}, shape = 'simplex', distortion = 0.15 }}
        flow.viscosity = 0.0002
        boundary = {{ xmin.velocity = [{inflow}], xmax = 'outflow', ymax = 'slip', default = 'wall' }}
        time = {{ end = 0.3, step = 0.025 }}
        output.lines.a = {{ {line} }}"
    ))
}

fn is_split(run: &Run) -> bool {
    smallest(&run.history("pressure_iterations")[1..]) > 0.0
}

#[test]
fn split_steps_match_a_factorization_at_each_degree() {
    for (dimension, degree) in [(2, 1), (2, 2), (2, 3), (2, 5), (3, 1), (3, 2), (3, 3)] {
        let case = duct(dimension).set(&[format!("discretization.degree={degree}")]);
        let exact =
            case.set(&["solver={tolerance=1e-8, preconditioner='direct'}"]).in_folder("exact").finish();
        let split = case.on(if degree == 2 { 3 } else { 1 }).finish();
        let [found, wanted] = [&split, &exact].map(|run| run.table("lines/a.csv")["u"].clone());
        let (error, iterations) =
            (distance(&found, &wanted) / largest(&wanted), mean(&split.history("iterations")));
        println!("{dimension}D, degree {degree}: {error:.1e} after {iterations:.1} iterations a step");
        assert!(is_split(&split) && !is_split(&exact) && error < 1e-3 && iterations < 15.0);
    }
}

#[test]
fn iterations_do_not_grow_with_the_mesh_at_equal_cfl() {
    for viscosity in ["flow.viscosity=1e-5", "flow.viscosity=1"] {
        let [coarse, fine] = [0, 2].map(|refine| {
            let step = 0.025 / f64::from(1 << refine);
            let changes =
                [format!("mesh.refine={refine}"), format!("time={{step={step}, end={}}}", 6.0 * step)];
            let run = duct(2).set(&changes).set(&[viscosity]).finish();
            mean(&run.history("iterations")) + mean(&run.history("pressure_iterations"))
        });
        assert!(fine < 1.5 * coarse, "{viscosity}: {coarse} and {fine}");
    }
}

#[test]
fn a_cut_run_equals_the_uncut_one_bit_for_bit() {
    let uncut = duct(3).set(&["time={end=0.3, cfl=0.5}"]).on(3).finish();
    let cut = uncut.in_folder("cut").resume();
    [1, 3].iter().for_each(|step| drop(cut.petsc(&format!("-ts_max_steps {step}")).exits(75)));
    cut.finish().assert_same_results(&uncut);
}

#[test]
fn flat_cells_take_a_factorization_unless_the_case_rules_that_out() {
    let case = duct(2).set(&["mesh.box={max=[2,1], cells=[4,160], shape='simplex'}", "flow.viscosity=1e-6"]);
    let kind = |run: &Run| printed(run.command("check").output().unwrap(), 0).contains("with split steps");
    let (usual, chosen) =
        (case.finish(), case.set(&["solver.preconditioner=multigrid"]).in_folder("chosen").finish());
    assert!(!is_split(&usual) && !kind(&usual) && is_split(&chosen) && kind(&chosen));
    assert!(distance(&usual.table("lines/a.csv")["u"], &chosen.table("lines/a.csv")["u"]) < 1e-3);
}
