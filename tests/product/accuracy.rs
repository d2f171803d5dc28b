//! Orders of convergence, the energy budget, and independence of units.

use crate::harness::*;

/// Exact in the space of Q2, so that only the error in time remains. Convection and forcing both matter.
const POLYNOMIAL: &str = r#"
    parameters = { nu = 0.05 }
    mesh.box = { cells = [4, 4, 4], stretch = [0.5, 0, 1] }
    time = { end = 0.8, step = 0.1 }
    boundary.default.velocity = ["y*cos(3*t)", "z*cos(3*t)", "x*cos(3*t)"]
    exact = { velocity = ["y*cos(3*t)", "z*cos(3*t)", "x*cos(3*t)"], pressure = "(x + y)*sin(2*t)" }
    output.probes.inner = [0.3, 0.4, 0.8]
    [flow]
    viscosity = "nu"
    initial = ["y", "z", "x"]
    force = ["-3*y*sin(3*t) + z*cos(3*t)^2 + sin(2*t)", "-3*z*sin(3*t) + x*cos(3*t)^2 + sin(2*t)", "-3*x*sin(3*t) + y*cos(3*t)^2"]
"#;

fn order(runs: [Run; 2], norm: &str) -> f64 {
    let [coarse, fine] = runs.map(|run| run.figure(&format!("/errors/{norm}")));
    println!("{norm}: {coarse:.3e}, {fine:.3e}; order {:.2}", (coarse / fine).log2());
    (coarse / fine).log2()
}

#[test]
fn an_exact_3d_flow_converges_in_space() {
    for (form, degree, cells, least) in
        [("streamline", 2, 6, 2.5), ("gradient", 2, 6, 2.5), ("streamline", 1, 8, 1.7)]
    {
        let case = Run::job("beltrami").set(&[
            format!("discretization = {{ form = '{form}', degree = {degree} }}"),
            "time.end=0.1".into(),
        ]);
        let runs = [cells, 2 * cells].map(|cells| case.set(&[cube(cells)]).anew().finish());
        assert!(order(runs.clone(), "velocity_l2") > least);
        assert!(order(runs.clone(), "velocity_h1") > least - 1.0);
        assert!(order(runs, "pressure_l2") > least - 1.0);
    }
}

#[test]
fn higher_degrees_converge_faster() {
    for degree in 3..=5 {
        let case = Run::job("beltrami").set(&[
            &format!("discretization.degree={degree}"),
            "time={end=0.004,step=0.0005}",
            "solver.tolerance=1e-4",
        ]);
        let runs = [2, 4].map(|cells| case.set(&[cube(cells)]).anew().finish());
        assert!(
            order(runs.clone(), "velocity_l2") > f64::from(degree) + 0.5
                && order(runs, "velocity_h1") > f64::from(degree) - 0.5
        );
    }
}

#[test]
fn each_scheme_has_its_order_in_time_at_the_default_tolerance() {
    for (scheme, expected) in [("bdf2", 2.0), ("crank-nicolson", 2.0), ("implicit-euler", 1.0)] {
        for linearization in ["linearly-implicit", "nonlinear"] {
            let case = Run::text(POLYNOMIAL)
                .set(&[format!("time.scheme={scheme}"), format!("time.linearization={linearization}")]);
            let runs = ["time.step=0.02", "time.step=0.01"].map(|step| case.set(&[step]).anew().finish());
            for norm in ["velocity_l2", "pressure_l2"] {
                assert!(order(runs.clone(), norm) > expected - 0.2, "{scheme}, {linearization}");
            }
        }
    }
}

#[test]
fn adaptive_steps_keep_the_cfl_number_the_order_and_the_end_time() {
    for solver in ["solver.tolerance=1e-3", "solver.coupling=automatic"] {
        let runs = [0.1, 0.05].map(|cfl| {
            let run = Run::text(POLYNOMIAL)
                .set(&[cube(8), solver.into(), format!("time.cfl={cfl}"), "time.end=0.4".into()])
                .finish();
            let (numbers, sizes) = (run.history("cfl"), run.history("step_size"));
            assert!(largest(&numbers) < 1.05 * cfl && mean(&numbers[1..]) > 0.75 * cfl);
            assert!(largest(&sizes) > 1.3 * sizes[1]);
            assert_eq!(run.figure("/time"), 0.4);
            run
        });
        assert!(order(runs, "velocity_l2") > 1.8);
    }
}

#[test]
fn bdf3_has_third_order_with_fixed_and_with_varying_steps() {
    for linearization in ["time.linearization=linearly-implicit", "time.linearization=nonlinear"] {
        let case = Run::text(POLYNOMIAL).set(&["time.scheme=bdf3", linearization]);
        let runs = ["time.step=0.02", "time.step=0.01"].map(|step| case.set(&[step]).anew().finish());
        assert!(order(runs.clone(), "velocity_l2") > 2.7 && order(runs, "pressure_l2") > 2.7);
    }
    let runs = [0.2, 0.1].map(|cfl| {
        let run =
            Run::text(POLYNOMIAL).set(&[format!("time={{end=0.4, cfl={cfl}, scheme='bdf3'}}")]).finish();
        assert!(largest(&run.history("step_size")) > 1.3 * run.history("step_size")[1]);
        run
    });
    assert!(order(runs, "velocity_l2") > 2.7);
}

/// Sweeps that were excused as BDF2's are would feed an error that alternates, and drain a sixth of the energy.
#[test]
fn bdf3_is_right_up_to_its_cfl_limit_and_warns_beyond_it() {
    let case = Run::job("cavity2d").set(&[
        &square(32),
        "parameters.Re=1e4",
        "time={end=10, step=0.025, scheme='bdf3'}",
    ]);
    let close = case.set(&["solver.tolerance=1e-3"]).in_folder("close").finish();
    assert!(!case.exits(0).contains("warning") && largest(&case.history("cfl")) > 1.4);
    let [found, wanted] = [&case, &close].map(|run| run.history("kinetic_energy"));
    assert!(distance(&found, &wanted) < 0.01 * largest(&wanted));
    let long = case.set(&["time.step=0.05", "time.end=1"]).anew().exits(0);
    assert_eq!(long.matches("BDF3 can amplify").count(), 1);
    let free = case.set(&["time={end=3, tolerance=0.05, scheme='bdf3'}"]).anew();
    assert!(!free.exits(0).contains("warning") && largest(&free.history("cfl")) > 1.0);
}

/// A pressure that rings has second differences as large as its first.
#[test]
fn the_pressure_does_not_oscillate_from_step_to_step() {
    for scheme in ["bdf3", "bdf2", "crank-nicolson"] {
        let run = Run::job("beltrami")
            .set(&[&format!("time.scheme={scheme}"), "output.probes.a=[0.3,0.4,0.7]", "time.end=0.3"])
            .finish();
        let changes: Vec<f64> =
            run.history("probe_a_p")[6..].windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert!(
            changes.windows(2).all(|pair| (pair[1] / pair[0] - 1.0).abs() < 0.2),
            "{scheme}: {changes:?}"
        );
    }
}

#[test]
fn the_energy_budget_closes_and_an_ideal_fluid_gains_none() {
    for viscosity in ["flow.viscosity=0.01", "flow.viscosity=0"] {
        let run = Run::job("taylor-green")
            .set(&[&cube(8), viscosity, "time.end=3", "time.scheme=crank-nicolson"])
            .on(3)
            .finish();
        let energy = run.history("kinetic_energy");
        assert!((energy[0] - 0.125).abs() < 1e-3 && energy.windows(2).all(|pair| pair[1] < pair[0]));
        assert!(budget_gap(&run, 5) < 0.01);
    }
}

/// An error that alternates from step to step would drain the energy, with no failure to show for it.
#[test]
#[ignore = "long"]
fn validation_long_steps_keep_the_budget_under_either_scheme_of_second_order() {
    let case = Run::job("cavity2d").set(&[&square(32), "parameters.Re=1e4", "time={end=20,step=0.1}"]);
    let undamped = case.set(&["time.scheme=crank-nicolson"]);
    // At this CFL number, Crank-Nicolson's extrapolated convecting velocity keeps the budget but is not accurate.
    let runs =
        [&case, &undamped.set(&["time.linearization=nonlinear"]), &undamped].map(|run| run.anew().finish());
    assert!(runs.iter().all(|run| mean(&run.history("cfl")) > 4.0 && budget_gap(run, 20) < 0.1));
    let [damped, undamped, _] = runs.map(|run| run.history("kinetic_energy").pop().unwrap());
    assert!((damped / undamped - 1.0).abs() < 0.05, "{damped} and {undamped}");
    case.set(&["time.scheme=crank-nicolson", "solver.coupling=split"]).is_refused(&["cannot be split"]);
}

#[test]
fn the_flow_is_the_same_in_any_units() {
    let in_units = |length: f64, speed: f64| {
        let run = Run::text(format!(
            "parameters = {{ L = {length:e}, U = {speed:e} }}
            mesh.box = {{ max = ['L', 'L', 'L'], cells = [6, 6, 4], stretch = [1, 1.5, 0] }}
            flow.viscosity = 'U*L/2000'
            boundary = {{ ymax.velocity = ['U', 0, 0], default = 'wall' }}
            time = {{ end = 'L/U', cfl = 2 }}
            output.lines.up = {{ from = ['0.7*L', 0, '0.4*L'], to = ['0.7*L', 'L', '0.4*L'] }}"
        ));
        let line = run.finish().table("lines/up.csv");
        line["u"]
            .iter()
            .map(|u| u / speed)
            .chain(line["p"].iter().map(|p| p / (speed * speed)))
            .collect::<Vec<_>>()
    };
    for (length, speed) in [(1e-5, 1e-3), (3e4, 70.0), (1e-3, 500.0)] {
        assert!(distance(&in_units(1.0, 1.0), &in_units(length, speed)) < 1e-5, "L = {length}, U = {speed}");
    }
}

#[test]
fn the_defaults_work_from_creeping_to_turbulent_flow() {
    for reynolds in [1.0, 1e2, 1e5] {
        let run = Run::cavity()
            .set(&[cube(8), format!("parameters.Re={reynolds}"), "time.end=3".into(), "time.step=0.1".into()])
            .finish();
        assert!(
            largest(&run.history("max_speed")) < 1.2
                && ["iterations", "momentum_iterations", "pressure_iterations"]
                    .iter()
                    .all(|name| mean(&run.history(name)) < 25.0),
            "Re = {reynolds}"
        );
    }
}

#[test]
fn stokes_oseen_and_a_varying_viscosity_reproduce_a_quadratic_flow() {
    let case = Run::text(
        "mesh.box = { cells = [4, 6], stretch = [1, 0.5] }
        flow = { viscosity = 0.5, initial = ['y^2', 'x^2'] }
        boundary.default.velocity = ['y^2', 'x^2']
        time = { end = 0.3, step = 0.1, scheme = 'crank-nicolson' }
        solver.tolerance = 1e-10
        exact = { velocity = ['y^2', 'x^2'], pressure = 'x*y' }",
    );
    let variants: [&[&str]; 3] = [
        &["flow.equations=stokes", "flow.force=['y - 1', 'x - 1']"],
        &[
            "flow.equations=oseen",
            "flow.convection=[1, 2]",
            "flow.reaction=3",
            "flow.force=['5*y - 1 + 3*y^2', '3*x - 1 + 3*x^2']",
        ],
        &[
            "flow.equations=stokes",
            "flow.viscosity=1 + y + t",
            "flow.force=['y - 2 - 4*y - 2*t', 'x - 2 - 2*y - 2*t']",
        ],
    ];
    for variant in variants {
        let run = case.set(variant).anew().on(3).finish();
        assert!(
            run.figure("/errors/velocity_h1") < 1e-8 && run.figure("/errors/pressure_l2") < 1e-7,
            "{variant:?}"
        );
    }
}
