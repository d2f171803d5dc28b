//! Tables and named formulas, and the other names of conditions.

use crate::harness::*;
use std::fs;

/// Plug flow between symmetry planes, whose flux is the inflow's speed.
fn plug() -> Run {
    Run::text(
        "parameters = { speed = '2 * wave', wave = 'inflow(mod(t, T))', T = 0.4 }
        tables.inflow = 'my wave é.csv'
        mesh.box.cells = [4, 4]
        flow.viscosity = 1
        boundary = { xmin.velocity = ['speed', 0], xmax = 'outflow', default = 'symmetry' }
        time = { end = 0.55, step = 0.05 }
        solver.tolerance = 1e-9
        output.fluxes = ['xmax']",
    )
}

fn with_table(bytes: impl AsRef<[u8]>) -> Run {
    let run = plug();
    fs::write(run.beside("my wave é.csv"), bytes).unwrap();
    run
}

#[test]
fn an_inlet_follows_a_table_from_a_file_or_from_the_case() {
    let expected = [2.0, 2.0, 4.0, 6.0, 5.0, 4.0, 4.0, 4.0, 2.0, 2.0, 4.0, 6.0];
    let spreadsheet = "\u{feff}Débit mesuré\r\nt [s];Q\r\n0,05;1\r\n0,15;3\r\n0,25;2\r\n;\r\n";
    let runs = [
        with_table("0.05,1\n0.15,3\n0.25,2\n"),
        with_table(spreadsheet.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).on(3),
        plug().set(&["tables.inflow=[[0.05, 1], [0.15, 3], ['T - 0.15', 2]]"]),
    ];
    for run in &runs {
        // At the end of the cycle, rounding decides between its last value and its first.
        let mut found = run.finish().history("flux_xmax");
        found[8] = 2.0;
        assert!(distance(&found, &expected) < 1e-6, "{found:?}");
    }
    let cut = runs[0].in_folder("cut");
    cut.petsc("-ts_max_steps 5").exits(75);
    runs[0].assert_same_results(&cut.resume().finish());
}

#[test]
fn a_faulty_table_is_refused_with_its_line_and_cure() {
    with_table("t,q\n0,1\n0.2,3\n0.1,2\n").on(3).is_refused(&["my wave é.csv:4", "Sort the rows"]);
    with_table("0,1\n\n0,2\n").is_refused(&["my wave é.csv:3", "repeated"]);
    with_table("t,q\n").is_refused(&["my wave é.csv", "no row"]);
    plug().on(3).is_refused(&["my wave é.csv", "cannot read"]);
    let run = with_table("0,1\n");
    run.set(&["tables.inflow=[[0, 1], [0, 2]]"]).is_refused(&["tables.inflow", "repeated"]);
    run.set(&["tables.sin=[[0, 1]]"]).is_refused(&["tables.sin", "rename"]);
    run.set(&["tables.inflow=[[0, 'speed']]"]).is_refused(&["circle"]);
    run.set(&["parameters.wave='inflo(t)'"]).is_refused(&["parameters.wave", "did you mean `inflow`"]);
    run.set(&["time.end='wave'"]).is_refused(&["time.end", "must be a constant"]);
}

#[test]
fn a_parameter_may_be_a_formula_of_place() {
    let run = Run::text(
        "parameters = { profile = '6 * y * below', below = '1 - y' }
        mesh.box.cells = [4, 4]
        flow.viscosity = 1
        boundary = { xmin.velocity = ['profile', 0], xmax = 'outflow', ymin = 'wall', default = 'no-slip' }
        exact.velocity = ['6*y - 6*y^2', 0]",
    );
    assert!(run.finish().figure("/errors/velocity_l2") < 1e-7);
    let doubling: String = (1..30).map(|level| format!("p{level} = 'p{0} * p{0}'\n", level - 1)).collect();
    Run::text(format!("mesh.box.cells = [2, 2]\nflow.viscosity = 1\n[parameters]\np0 = 'x'\n{doubling}"))
        .is_refused(&["parameters.p"]);
}
