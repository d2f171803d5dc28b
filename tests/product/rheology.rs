//! Viscosities that depend on the shear rate and on scalars.

use crate::{harness::*, tables::check_each};

/// The developed flow of a Carreau fluid in a pipe of radius 1/2, as rows of r^2 and the speed; and its pressure's gradient.
fn carreau_profile() -> (Vec<[f64; 2]>, f64) {
    let stress = |rate: f64| rate * (0.01 + 0.09 * (1.0 + 0.25 * rate * rate).powf(-0.25));
    let (rates, gradient) =
        ((0..=1500).map(|row| 6.0 * f64::from(row) / 1500.0).collect::<Vec<_>>(), 4.0 * stress(5.5));
    // The stress is G r / 2, and the speed falls by the integral of the rate over r.
    let radius = |rate: f64| 2.0 * stress(rate) / gradient;
    let mut rows = vec![[0.0; 2]];
    for pair in rates.windows(2) {
        let fall = (pair[0] + pair[1]) / 2.0 * (radius(pair[1]) - radius(pair[0]));
        rows.push([radius(pair[1]).powi(2), rows[rows.len() - 1][1] - fall]);
    }
    let at_wall = rows[1375][1];
    (rows.into_iter().map(|[square, speed]| [square, speed - at_wall]).collect(), gradient)
}

#[test]
#[ignore = "long"]
fn validation_a_carreau_fluid_in_a_pipe_is_met_at_the_element_s_order() {
    let (rows, gradient) = carreau_profile();
    let case = Run::text(format!(
        "tables.speed = {rows:?}
        mesh = {{ file = '{}', curved.wall = 'cylinder' }}
        flow.viscosity = '0.01 + 0.09*(1 + (0.5*shear_rate)^2)^-0.25'
        boundary = {{ inlet.velocity = [0, 0, 'speed(x^2 + y^2)'], outlet = 'outflow', wall = 'wall' }}
        output.forces = ['wall']
        exact.velocity = [0, 0, 'speed(x^2 + y^2)']",
        in_project("meshes/pipe.msh").display()
    ));
    let runs = [1, 2].map(|refine| case.set(&[format!("mesh.refine={refine}")]).anew().on(2).finish());
    let errors = runs.each_ref().map(|run| run.figure("/errors/velocity_l2"));
    println!("Carreau fluid in a pipe: errors {errors:?}, order {:.2}", (errors[0] / errors[1]).log2());
    assert!((errors[0] / errors[1]).log2() > 2.8);
    assert!((runs[1].figure("/forces/wall/2") / (gradient * std::f64::consts::PI) - 1.0).abs() < 1e-3);
}

fn power_law_channel() -> Run {
    Run::text(
        "parameters = { n = 0.5, U = 1, H = 1, nu = '0.1*U*H*(shear_rate*H/U)^(n - 1)' }
        mesh.box = { min = [0, '-H'], max = ['2*H', 'H'], cells = [4, 16] }
        flow = { viscosity = 'nu', force = ['0.1*U^2/H', 0] }
        boundary = { xmin.periodic = 'xmax', default = 'wall' }
        output.probes.middle = [0, 0]",
    )
}

#[test]
fn a_power_law_converges_from_rest_in_any_units() {
    let variants: [(f64, f64, &[&str]); 7] = [
        (0.5, 1.0, &[]),
        (0.5, 1e-4, &["parameters.H=3e-3"]),
        (0.5, 1.0, &["flow.equations=stokes", "mesh.box.shape=simplex"]),
        (0.25, 1.0, &[]),
        (1.5, 1.0, &[]),
        (0.5, 1.0, &["time.end=60"]),
        (1.5, 1.0, &["time={end=100, step=2}"]),
    ];
    check_each(variants, |&(index, speed, variant)| {
        let run = power_law_channel()
            .set(&[format!("parameters.n={index}"), format!("parameters.U={speed}")])
            .set(variant)
            .on(3)
            .finish();
        let found = run.figure("/probes/middle/velocity/0") / speed;
        assert!((found / (index / (index + 1.0)) - 1.0).abs() < 1e-3, "{found}");
    });
}

#[test]
fn a_thinning_fluid_in_a_cavity_has_one_steady_flow_whichever_way_it_is_reached() {
    let case = Run::job("cavity2d").set(&[
        &square(16),
        "flow.viscosity='0.05*shear_rate^-0.5'",
        "discretization={convection='convective', weights.pressure=0.1}",
    ]);
    let energy =
        |variant: &[&str]| *case.set(variant).anew().finish().history("kinetic_energy").last().unwrap();
    let steady = energy(&[]);
    assert!((energy(&["time={end=8, step=0.2}"]) / steady - 1.0).abs() < 1e-4);
    assert!((energy(&[&square(40), "solver.preconditioner=multigrid"]) / steady - 1.0).abs() < 0.05);
}

#[test]
fn steps_stay_second_order_with_a_viscosity_of_the_shear_rate_and_of_a_scalar() {
    let case = power_law_channel().set(&[
        "flow.viscosity='0.1*exp(-T)*(1 + 4*shear_rate^2)^-0.3'",
        "flow.force=['sin(2*t)^2', 0]",
        "scalars.T={diffusivity=0.1, source='2*sin(t)*(1 - y^2)'}",
        "solver.tolerance=1e-6",
    ]);
    check_each(["", "scheme='crank-nicolson',", "linearization='nonlinear',"], |choice| {
        let speeds = |parts: usize| -> Vec<f64> {
            let run = case.set(&[format!("time={{{choice} end=2, step='0.02/{parts}'}}")]).anew().finish();
            run.history("probe_middle_u").into_iter().step_by(parts).collect()
        };
        let [coarse, middle, fine] = [1, 2, 4].map(speeds);
        let order = (distance(&coarse, &middle) / distance(&middle, &fine)).log2();
        assert!(order > 1.8, "{order}");
    });
}

#[test]
fn couette_flow_with_a_viscosity_of_the_temperature_has_its_exact_profile_and_force() {
    let run = Run::text(
        "mesh.box.cells = [2, 16]
        flow.viscosity = 'exp(-2*(T - 300))'
        boundary = { xmin.periodic = 'xmax', ymin = 'wall', ymax.velocity = [1, 0] }
        scalars.T = { diffusivity = 0.1, boundary = { ymin.value = 300, ymax.value = 301 } }
        output.forces = ['ymin']
        exact.velocity = ['(exp(2*y) - 1)/(exp(2) - 1)', 0]",
    )
    .on(3)
    .finish();
    assert!(
        run.figure("/errors/velocity_l2") < 1e-5
            && (run.figure("/forces/ymin/0") - 2.0 / 2f64.exp_m1()).abs() < 1e-6
    );
}

#[test]
fn a_law_that_cannot_serve_is_refused_with_its_place() {
    let case = power_law_channel();
    case.set(&["flow.viscous_term=laplacian"]).is_refused(&["flow.viscous_term", "stress"]);
    case.set(&["flow.force=['nu', 0]"]).is_refused(&["flow.force", "shear_rate"]);
    case.set(&["flow.viscosity='log(shear_rate) - 50'"]).is_refused(&["flow.viscosity", "shear_rate ="]);
    let failure = case.set(&["flow.viscosity='0.1 - shear_rate'", "time={end=10, step=0.1}"]).exits(3);
    assert!(failure.contains("flow.viscosity") && failure.contains("max()"), "{failure}");
}
