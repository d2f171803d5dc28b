//! The steady solver, and studies of convergence.

use crate::harness::*;

/// The flow of Kovasznay (1948) at Re = 40.
const KOVASZNAY: &str = "
    parameters.k = '20 - sqrt(400 + 4*pi^2)'
    mesh.box = { min = [-0.5, -0.5], max = [1, 1.5], cells = [8, 8] }
    flow.viscosity = '1/40'
    boundary.default.velocity = ['1 - exp(k*x)*cos(2*pi*y)', 'k/(2*pi)*exp(k*x)*sin(2*pi*y)']
    exact = { velocity = ['1 - exp(k*x)*cos(2*pi*y)', 'k/(2*pi)*exp(k*x)*sin(2*pi*y)'], pressure = '-exp(2*k*x)/2' }";

#[test]
fn converge_prints_errors_and_orders() {
    let text =
        printed(Run::text(KOVASZNAY).flag("--levels=4").on(3).command("converge").output().unwrap(), 0);
    let last_order = |name: &str| -> f64 {
        let rows = text.split_once(&format!("\n{name}\n")).unwrap().1;
        rows.lines().nth(4).unwrap().split_whitespace().last().unwrap().parse().unwrap()
    };
    assert!(
        distance(&["velocity_l2", "velocity_h1"].map(last_order), &[3.0, 2.0]) < 0.2
            && last_order("kinetic_energy") > 3.0,
        "{text}"
    );
    assert!(
        printed(Run::text(KOVASZNAY).flag("--levels=20").command("converge").output().unwrap(), 2)
            .contains("too large")
    );
}

#[test]
fn a_steady_solve_finds_the_state_that_a_run_in_time_settles_on() {
    let case =
        Run::job("cavity2d").set(&[&square(16), "parameters.Re=100", "discretization.weights.pressure=0.25"]);
    let marched = case.set(&["time={end=60,step=0.5}"]).anew().finish();
    assert!(distance(&case.finish().line("vertical"), &marched.line("vertical")) < 1e-6);
}

#[test]
fn any_number_of_ranks_and_any_units_give_the_same_steady_flow() {
    let solve = |ranks: usize, length: f64, speed: f64| {
        let run = Run::text(format!(
            "parameters = {{ L = {length:e}, U = {speed:e} }}
            mesh.box = {{ max = ['L', 'L', 'L'], cells = [8, 8, 8], stretch = [1, 1, 0] }}
            flow = {{ viscosity = 'U*L/100', force = ['4*U^2*y/L^2', 0, 'U^2*x/L^2'] }}
            boundary = {{ zmax = 'slip', default = 'wall' }}
            solver.tolerance = 1e-10
            output.lines.up = {{ from = ['0.7*L', 0, '0.4*L'], to = ['0.7*L', 'L', '0.4*L'] }}"
        ));
        run.on(ranks).finish().table("lines/up.csv")["u"].iter().map(|u| u / speed).collect::<Vec<_>>()
    };
    let expected = solve(1, 1.0, 1.0);
    assert!(largest(&expected) > 0.3);
    assert!(
        distance(&expected, &solve(3, 1.0, 1.0)) < 1e-7 && distance(&expected, &solve(1, 1e-4, 300.0)) < 1e-7
    );
}

#[test]
fn stokes_and_oseen_take_one_step_whatever_the_mesh() {
    for model in [
        &["flow.equations=stokes"][..],
        &["flow.equations=oseen", "flow.convection=['y - 0.5', '0.5 - x']", "flow.reaction=0.1"],
    ] {
        let [coarse, fine] = [64, 256].map(|cells| {
            Run::job("cavity2d").set(&[square(cells)]).set(model).finish().history("iterations")
        });
        assert!(fine.len() == 2 && fine[1] < 1.5 * coarse[1], "{model:?}: {coarse:?} and {fine:?}");
    }
}

#[test]
fn a_steady_solve_resumes_and_goes_on_to_another_reynolds_number() {
    let uncut = Run::job("cavity2d").set(&[square(24)]).finish();
    let cut = uncut.in_folder("cut").resume();
    cut.petsc("-ts_max_steps 3").on(3).exits(75);
    assert!(distance(&cut.finish().line("vertical"), &uncut.line("vertical")) < 1e-6);
    let steps = cut.history("step");
    assert_eq!(cut.finish().history("step"), steps);
    let faster = ["parameters.Re=2000"];
    assert!(
        distance(
            &cut.set(&faster).finish().line("vertical"),
            &uncut.set(&faster).anew().finish().line("vertical")
        ) < 1e-6
    );
    cut.set(&["time={end=1,step=0.1}"]).is_refused(&["steady there and unsteady here"]);
}

#[test]
fn a_flow_with_no_steady_state_is_no_result() {
    let endless = Run::text(
        "mesh.box.cells = [8, 8]\nflow = { viscosity = 0.1, force = [1, 0] }\nboundary = { xmin.periodic = 'xmax', default = 'slip' }",
    );
    let turbulent =
        Run::job("cavity2d").set(&[&square(16), "parameters.Re=1e6", "discretization.convection=convective"]);
    for run in [endless.on(3), endless.set(&["flow.equations=stokes"]).anew(), turbulent] {
        let text = run.exits(3);
        assert!(
            text.contains("no steady state")
                && text.contains("[time]")
                && text.matches("error:").count() == 1,
            "{text}"
        );
        assert!(run.summary()["status"] == "failed" && !run.folder.join("lines").exists());
    }
    // Without a net force there is a steady state, though no wall holds it.
    endless.set(&["flow.force=['cos(pi*y)', 0]"]).anew().finish();
}

/// One patch for each of the file's cells leaves no coarser level, and too many to factorise.
#[test]
fn with_gmsh_a_fine_mesh_file_falls_back_on_algebraic_multigrid() {
    let run = Run::job("pipe")
        .set(&["mesh.refine=1", "parameters.nu=0.1"])
        .with_mesh(&gmsh_file("meshes/pipe.geo", "-3 -setnumber layers 32"));
    assert!(run.on(3).petsc("-bottom_ksp_view").exits(0).contains("gamg"));
    assert!(run.figure("/errors/velocity_l2") < 5e-3 && largest(&run.history("iterations")) < 30.0);
}

/// Continuation on the finest mesh alone would take about twenty.
#[test]
fn a_factorised_solve_starts_from_the_coarser_meshes() {
    let case = Run::job("cavity2d").set(&[square(48)]);
    let [direct, cycles] = ["direct", "multigrid"]
        .map(|name| case.set(&[format!("solver.preconditioner={name}")]).anew().on(3).finish());
    assert!(direct.figure("/steps") <= 8.0);
    assert!(distance(&direct.line("vertical"), &cycles.line("vertical")) < 1e-5);
}

/// The coarsest level then has the same neighbour on both sides.
#[test]
fn multigrid_serves_a_box_with_two_cells_in_its_period() {
    for cells in ["[2, 2, 32]", "[2, 8, 16]"] {
        let run = Run::text(format!(
            "mesh.box.cells = {cells}
            flow = {{ viscosity = 0.02, force = [0, 0.16, 0] }}
            boundary = {{ xmin.periodic = 'xmax', ymin.periodic = 'ymax', zmin = 'wall', zmax.velocity = [1, 0, 0] }}
            solver.preconditioner = 'multigrid'
            exact.velocity = ['z', '4*z*(1 - z)', 0]"
        ));
        let run = run.on(3).finish();
        assert!(run.figure("/errors/velocity_l2") < 1e-5 && largest(&run.history("iterations")) < 30.0);
    }
}

#[test]
fn a_factorisation_takes_over_from_a_cycle_that_stalls() {
    let case = Run::job("cavity2d").set(&[&square(40), "parameters.Re=10", "solver.max_iterations=400"]);
    let [sound, stalled] = [case.anew().finish(), case.petsc("-smoother_ksp_max_it 0").anew().on(3).finish()];
    assert!(largest(&stalled.history("iterations")) >= 400.0);
    assert!(distance(&sound.line("vertical"), &stalled.line("vertical")) < 1e-5);
}
