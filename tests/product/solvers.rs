//! The preconditioner, and PETSc's options.

use crate::harness::*;

#[test]
fn iterations_hardly_grow_with_the_mesh_at_equal_cfl() {
    for reynolds in ["parameters.Re=1", "parameters.Re=10000"] {
        let [coarse, fine] = [32, 128].map(|cells| {
            let time = format!("time = {{ step = {}, end = {} }}", 0.5 / cells as f64, 4.0 / cells as f64);
            mean(
                &Run::job("cavity2d")
                    .set(&[&square(cells), &time, reynolds, "solver.tolerance=1e-4"])
                    .finish()
                    .history("iterations")[1..],
            )
        });
        assert!(fine < 1.5 * coarse && fine < 30.0, "{reynolds}: {coarse} and {fine}");
    }
}

/// 42 cells coarsen only once, which leaves too large a coarse level to factorise.
#[test]
fn a_mesh_with_few_levels_falls_back_on_algebraic_multigrid() {
    let run = Run::cavity().set(&["mesh.box.cells=[21,10,10]", "time.end=0.02", "time.step=0.01"]).on(3);
    assert!(run.petsc("-pressure_coarse_ksp_view").exits(0).contains("gamg"));
    assert!(largest(&run.history("iterations")) + largest(&run.history("pressure_iterations")) < 45.0);
}

#[test]
fn petsc_options_choose_the_solver_but_not_the_answer() {
    let run = Run::cavity().set(&["solver.tolerance=1e-9", &cube(4)]).finish();
    let variants = [
        (1, "-ksp_type gcr -ksp_view", "gcr"),
        (3, "-pc_type lu -ksp_view", "type: lu"),
        (1, "-ts_monitor -ts_view", "6 TS dt 0.05"),
    ];
    for (ranks, options, expected) in variants {
        let other = run.on(ranks).petsc(options).anew();
        assert!(other.exits(0).contains(expected));
        assert!(distance(&run.line("slant"), &other.line("slant")) < 1e-7, "{options}");
        assert!(!options.contains("lu") || largest(&other.history("iterations")) <= 2.0);
    }
    let loose = run.petsc("-ksp_rtol 0.1").anew().finish();
    assert!(2.0 * mean(&loose.history("iterations")) < mean(&run.history("iterations")));
    assert!(run.petsc("-ksp_monitr").anew().exits(0).contains("not used these options so far: -ksp_monitr"));
    run.on(3).petsc("-ksp_type magic").anew().is_refused(&["magic", "after `--`"]);
    run.petsc("-ts_dt 1").anew().is_refused(&["time.step"]);
}

#[test]
fn an_integrator_of_petsc_s_own_can_take_the_steps() {
    let run =
        Run::job("beltrami").set(&[&cube(4), "solver.tolerance=1e-6", "time.step=0.05", "time.end=0.5"]);
    let foreign = run.petsc("-ts_type bdf").anew();
    assert!(foreign.exits(0).contains("replaces time.scheme"));
    assert!(
        (foreign.figure("/errors/velocity_l2") / run.finish().figure("/errors/velocity_l2") - 1.0).abs()
            < 0.05
    );
}

#[test]
#[ignore = "long"]
fn validation_pressure_iterations_at_most_double_on_cells_of_aspect_ratio_50() {
    let case = Run::job("benchmarks/cavity-startup")
        .set(&[&cube(16), "time={step=0.005,end=0.03}", "solver.coupling=split", "mesh.box.stretch=[0,0,0]"])
        .petsc("-pressure_ksp_rtol 1e-5 -pressure_ksp_converged_reason");
    // Of the Poisson problem, which the first sweep of each step solves. Further sweeps take the Schur complement.
    let iterations = |run: Run| {
        let run = run.anew();
        let log = run.exits(0);
        let solves = log.lines().filter(|line| line.contains("Linear pressure_ solve"));
        let mut counts: Vec<f64> =
            solves.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap() + 1.0).collect();
        let first_of = |sweeps: &f64| counts.split_off(counts.len() - *sweeps as usize)[0];
        mean(&run.history("iterations")[3..].iter().rev().map(first_of).collect::<Vec<_>>())
    };
    let uniform = iterations(case.clone());
    for (ranks, shape) in [
        (1, "max=[1,0.02,1]"),
        (1, "max=[1,0.02,0.02]"),
        (3, "stretch=[0,3.52,0]"),
        (1, "stretch=[2.87,2.87,2.87]"),
    ] {
        let flat = iterations(case.set(&[format!("mesh.box.{shape}")]).on(ranks));
        println!("{shape}: {flat:.1} iterations, against {uniform:.1}");
        assert!(flat <= 2.0 * uniform);
    }
}

#[test]
fn short_split_steps_match_coupled_ones() {
    let [long, short] = ["time.step=0.02", "time.step=0.01"].map(|step| {
        let case = Run::job("taylor-green").set(&[
            &cube(8),
            "time.end=1",
            step,
            "output={lines.a={from=[0,1,2],to=[6,5,1]}}",
        ]);
        let [split, coupled] = ["solver.coupling=split", "solver.tolerance=1e-4"]
            .map(|solver| case.set(&[solver]).anew().finish());
        assert!(
            largest(&split.history("pressure_iterations")) > 0.0
                && largest(&coupled.history("pressure_iterations")) == 0.0
        );
        distance(&split.table("lines/a.csv")["u"], &coupled.table("lines/a.csv")["u"])
    });
    assert!(long.max(short) < 5e-5, "{long} and {short}");
}
