//! Scalars that the flow carries: their orders, their conditions and what they conserve.

use crate::{harness::*, tables::check_each};

/// A stream at an angle carries a wave of T, with the source that keeps it.
fn manufactured(dimension: usize, cells: usize) -> Run {
    let (cells, velocity) = (vec![cells; dimension], &[1.0, 0.5, 0.25][..dimension]);
    Run::text(format!(
        "parameters = {{ k = 1e-6, s = 'sin(3*x + 2*y + z)', c = 'cos(3*x + 2*y + z)', third = {} }}
        mesh.box = {{ cells = {cells:?}, distortion = 0.15 }}
        flow = {{ viscosity = 0.1, initial = {velocity:?} }}
        boundary.default.velocity = {velocity:?}
        scalars.T = {{ diffusivity = 'k', source = '(4 + 0.25*third)*c + k*(13 + third)*s', boundary.default.value = 's' }}
        exact.scalars.T = 's'",
        dimension - 2
    ))
}

#[test]
fn a_scalar_converges_at_half_an_order_above_its_degree_at_a_peclet_number_of_a_million() {
    let variants: [(usize, usize, &[&str], f64); 8] = [
        (2, 32, &["discretization.degree=1"], 1.5),
        (2, 16, &[], 2.5),
        (2, 8, &["discretization.degree=3"], 3.5),
        (3, 4, &[], 2.5),
        (2, 16, &["mesh.box.shape=simplex"], 2.5),
        (2, 16, &["discretization.form=gradient"], 2.5),
        (2, 16, &["scalars.T.damp_overshoots=true"], 2.5),
        (2, 8, &["mesh.refine_where=['x < y']"], 2.5),
    ];
    check_each(variants, |&(dimension, cells, variant, order)| {
        let error = |cells| manufactured(dimension, cells).set(variant).on(3).finish().figure("/errors/T_l2");
        let [coarse, fine] = [cells, 2 * cells].map(error);
        println!(
            "scalar in {dimension}D {variant:?}: errors {coarse:.2e} and {fine:.2e}, order {:.2}",
            (coarse / fine).log2()
        );
        assert!((coarse / fine).log2() > order - 0.05);
    });
}

#[test]
fn each_time_scheme_has_its_order_with_unsteady_data_on_every_kind_of_boundary() {
    // T = cos(2 t) (x^2 + y + y^2) lies in the element's space, and a pulsating stream carries it.
    let case = Run::text(
        "parameters = { k = '0.1 + 0.05*sin(t)', u = '1 + sin(3*t)', f = 'x^2 + y + y^2', a = 'cos(2*t)', h = '1 + t' }
        mesh.box.cells = [4, 4]
        flow = { viscosity = 0.1, initial = [1, 0] }
        boundary = { xmin.velocity = ['u', 0], xmax = 'outflow', default = 'slip' }
        time.end = 1
        exact.scalars.T = 'a*f'
        [scalars.T]
        diffusivity = 'k'
        initial = 'f'
        source = '-2*sin(2*t)*f + a*(2*u*x - 4*k)'
        boundary = { xmin.value = 'a*f', xmax.flux = '2*k*a', ymin.flux = '-k*a', ymax = { transfer = 'h', ambient = 'a*(f + 3*k/h)' } }",
    );
    let schemes = [("implicit-euler", 1.0), ("crank-nicolson", 2.0), ("bdf2", 2.0), ("bdf3", 3.0)];
    check_each(schemes, |&(scheme, order)| {
        let error = |step: f64| {
            case.set(&[format!("time.scheme={scheme}"), format!("time.step={step}")])
                .anew()
                .finish()
                .figure("/errors/T_l2")
        };
        let [coarse, fine] = [0.02, 0.01].map(error);
        assert!((coarse / fine).log2() > order - 0.15, "{coarse:e}, {fine:e}");
    });
    assert!(case.anew().finish().figure("/errors/T_l2") < 2e-3);
}

/// A stirred box with a blob, a uniform scalar, and one that a source and a wall feed.
fn stirred() -> Run {
    Run::text(
        "mesh.box = { cells = [12, 12], distortion = 0.2 }
        flow.viscosity = 0.002
        boundary = { ymax.velocity = [1, 0], default = 'wall' }
        time = { end = 2, step = 0.04 }
        scalars.blob = { diffusivity = 1e-5, initial = 'exp(-40*((x - 0.7)^2 + (y - 0.75)^2))' }
        scalars.even = { diffusivity = 1e-5, initial = 293.15 }
        scalars.fed = { diffusivity = 0.01, source = '2*x', boundary.ymin.flux = 0.5 }",
    )
}

#[test]
fn in_a_closed_domain_the_integral_is_kept_and_a_uniform_scalar_stays_uniform() {
    let variants: [&[&str]; 7] = [
        &[],
        &["mesh.box.shape=simplex"],
        &["time.scheme=crank-nicolson", "discretization.pressure_degree=1"],
        &["mesh.refine_where=['y > 0.8']", "turbulence.model=smagorinsky"],
        &["scalars.blob.buoyancy=[0, -2]", "scalars.blob.damp_overshoots=true", "time.scheme=bdf3"],
        &["discretization.projection=one-level", "discretization.enrichment=bubble-1"],
        &["mesh.box.cells=[4,4,4]", "boundary.ymax.velocity=[1,0,0]"],
    ];
    check_each(variants, |&variant| {
        let run = stirred().set(variant).on(3).finish();
        let (blob, variance) = (run.history("mean_blob"), run.history("variance_blob"));
        assert!(largest(&blob) - smallest(&blob) < 1e-14 && largest(&variance) < 1.02 * variance[0]);
        assert!(largest(&run.history("max_even")) - smallest(&run.history("min_even")) < 1e-9);
        assert!((run.figure("/scalars/fed/mean") - 3.0).abs() < 1e-12);
        assert!(run.figure("/scalars/fed/budget/imbalance").abs() < 1e-10);
    });
}

#[test]
fn the_results_do_not_depend_on_the_number_of_ranks() {
    let case = stirred().set(&[
        "scalars.fed.buoyancy=[0, 1]",
        "solver.tolerance=1e-10",
        "time.end=0.4",
        "scalars.blob.damp_overshoots=true",
    ]);
    let [one, three] = [1, 3].map(|ranks| case.anew().on(ranks).finish());
    for column in ["variance_blob", "max_fed", "kinetic_energy"] {
        assert!(distance(&one.history(column), &three.history(column)) < 1e-9, "{column}");
    }
}

/// Water in SI units, between plates 1 cm apart.
fn duct() -> Run {
    Run::text(
        "parameters = { U = 1e-3, H = 0.01, k = 1.4e-7, q = 1e-4 }
        mesh.box = { cells = [64, 8], max = ['40*H', 'H'] }
        flow = { viscosity = 1e-6, density = 998 }
        boundary = { xmin.flow_rate = 'U*H', xmax = 'outflow', default = 'wall' }
        scalars.T = { diffusivity = 'k', boundary = { xmin.value = 293, ymin.flux = 'q', ymax.flux = 'q' } }
        output = { fluxes = ['xmin', 'xmax', 'ymin', 'ymax'], probes = { wall = ['30*H', 0], middle = ['30*H', 'H/2'] } }",
    )
}

#[test]
fn a_heated_duct_has_the_developed_profile_and_a_budget_that_closes() {
    let variants: [(&[&str], f64); 3] = [
        (&[], 1e-6),
        (&["mesh.box.shape=simplex"], 1e-6),
        (&["time={end=3e4, step=1e3}", "scalars.T.initial=293"], 1e-4),
    ];
    check_each(variants, |&(variant, closure)| {
        let run = duct().set(variant).on(3).finish();
        // With a uniform flux, the wall exceeds the middle by 5 q H / (16 k).
        let excess = run.figure("/probes/wall/T") - run.figure("/probes/middle/T");
        assert!((excess / (5.0 / 16.0 * 1e-6 / 1.4e-7) - 1.0).abs() < 2e-3, "{excess}");
        let [inlet, outlet, floor, ceiling] =
            ["xmin", "xmax", "ymin", "ymax"].map(|name| run.figure(&format!("/scalar_fluxes/T/{name}")));
        assert!((floor / -4e-5 - 1.0).abs() < 1e-12 && (inlet / -293e-5 - 1.0).abs() < 1e-4);
        assert!((inlet + outlet + floor + ceiling).abs() < closure * 8e-5);
    });
}

#[test]
fn heat_transfer_and_a_varying_diffusivity_give_the_exact_conduction_profile() {
    let run = Run::text(
        "mesh.box.cells = [16, 2]
        flow.viscosity = 1
        boundary.default = 'wall'
        scalars.T = { diffusivity = '1 + x', boundary = { xmin.value = 0, xmax = { transfer = 2, ambient = '0.5 + log(2)' } } }
        output.fluxes = ['xmin', 'xmax']
        exact.scalars.T = 'log(1 + x)'",
    )
    .finish();
    assert!(run.figure("/errors/T_l2") < 2e-6);
    assert!(
        distance(&["xmin", "xmax"].map(|name| run.figure(&format!("/scalar_fluxes/T/{name}"))), &[1.0, -1.0])
            < 1e-6
    );
}

#[test]
fn a_large_steady_scalar_is_solved_by_multigrid_at_any_peclet_number() {
    check_each([("parameters.k=1", 1), ("parameters.k=1e-6", 2)], |&(diffusivity, ranks)| {
        let run = manufactured(3, 14).set(&[diffusivity, "flow.equations=stokes"]).on(ranks).finish();
        assert!(run.figure("/errors/T_l2") < 1e-3 && largest(&run.history("scalar_iterations")) < 100.0);
    });
}

#[test]
fn damping_cuts_the_overshoots_at_a_front_and_leaves_it_sharp() {
    let case = Run::text(
        "mesh.box.cells = [32, 32]
        flow = { viscosity = 0.1, initial = [1, 0.5] }
        boundary.default.velocity = [1, 0.5]
        scalars.c = { diffusivity = 1e-7, boundary = { xmin.value = 'y > 0.25', ymin.value = 0 } }
        exact.scalars.c = 'y > 0.25 + x/2'",
    );
    check_each([&[][..], &["time={end=1.5, step=0.005}"]], |&variant| {
        let [plain, damped] = [false, true].map(|is_damped| {
            let run =
                case.set(variant).set(&[format!("scalars.c.damp_overshoots={is_damped}")]).anew().finish();
            let overshoot = (run.figure("/scalars/c/max") - 1.0).max(-run.figure("/scalars/c/min"));
            [overshoot, run.figure("/errors/c_l2")]
        });
        println!("front {variant:?}: overshoot and error {plain:.3?} without damping, {damped:.3?} with it");
        assert!(plain[0] > 0.05 && damped[0] < 0.3 * plain[0] && damped[1] < 2.0 * plain[1]);
    });
}

#[test]
fn a_coarse_flow_does_not_feed_a_scalar_s_variance() {
    let case = stirred().set(&[
        "mesh.box.cells=[8,8]",
        "flow.viscosity=1e-5",
        "scalars={blob={diffusivity=1e-8, initial='exp(-40*((x - 0.7)^2 + (y - 0.75)^2))'}}",
        "time={end=20, cfl=1, max_step=0.05}",
    ]);
    let variants: [&[&str]; 5] = [
        &[],
        &["discretization.degree=1"],
        &["discretization.degree=5", "time.end=10"],
        &["mesh.box.shape=simplex", "mesh.box.cells=[4,4]"],
        &[
            "mesh.box.cells=[4,4,4]",
            "boundary.ymax.velocity=[1,0,0]",
            "discretization.degree=4",
            "time.end=4",
        ],
    ];
    check_each(variants, |&variant| {
        let variance = case.set(variant).anew().finish().history("variance_blob");
        // The nodes overrate the variance of a rough field.
        assert!(largest(&variance) < 1.3 * variance[0], "{}", largest(&variance) / variance[0]);
        assert!(variance[variance.len() - 1] < variance[0]);
    });
}

#[test]
fn fluid_that_enters_without_a_value_leaves_a_scalar_bounded() {
    // The stream reverses, so it enters through both ends in turn.
    let run = duct()
        .set(&["boundary.xmin={flow_rate='30*U*H*sin(t/10)'}", "time={end=200, step=0.1}"])
        .set(&["scalars.T={diffusivity=1e-9, initial='293 + sin(x/H) + cos(pi*y/H)'}"])
        .finish();
    // It starts between 291 and 295. The shear draws out fronts, which overshoot for a while.
    assert!(largest(&run.history("max_T")) < 296.5 && smallest(&run.history("min_T")) > 289.5);
    assert!(run.figure("/scalars/T/max") < 295.0 && run.figure("/scalars/T/min") > 291.0);
}

#[test]
fn a_subgrid_model_adds_its_eddy_diffusivity() {
    // In this shear, Smagorinsky's viscosity is (C h)^2 for the node spacing h = 1/16.
    let case = Run::text(
        "mesh.box.cells = [8, 8]
        flow = { viscosity = 0.01, initial = ['y', 0] }
        boundary = { xmin.periodic = 'xmax', ymin = 'wall', ymax.velocity = [1, 0] }
        turbulence = { model = 'smagorinsky', constant = 0.8 }
        time = { end = 0.2, step = 0.1 }
        scalars.T = { diffusivity = 0.001, initial = 'y', turbulent_prandtl = 0.5, boundary = { ymin.value = 0, ymax.value = 1 } }
        output.fluxes = ['ymin']",
    );
    assert!((case.finish().figure("/scalar_fluxes/T/ymin") - (0.001 + 0.05 * 0.05 / 0.5)).abs() < 1e-9);
}

#[test]
fn a_steady_scalar_that_no_boundary_pins_keeps_its_mean_or_is_refused() {
    let case = Run::job("cavity2d").set(&[
        &square(16),
        "scalars.c={diffusivity=0.01, initial='4*x', boundary={xmin.flux=1, xmax.flux=-1}}",
    ]);
    check_each([&[][..], &["scalars.c.buoyancy=[0, 0.01]"]], |&variant| {
        assert!((case.set(variant).anew().on(3).finish().figure("/scalars/c/mean") - 2.0).abs() < 1e-6);
        case.set(variant).set(&["scalars.c.source=1"]).anew().is_refused(&[
            "scalars.c",
            "no steady state",
            "[time]",
        ]);
    });
}

#[test]
fn what_is_wrong_or_not_supported_is_refused_with_its_key() {
    let case = Run::job("heated-cavity").set(&[square(4)]);
    let faults: [(&[&str], &[&str]); 14] = [
        (&["control={target=[0, 0], regularization=1}"], &["scalars.T", "optimal control"]),
        (&["discretization.stabilization=supg"], &["scalars.T", "\"lps\""]),
        (&["adapt.goal={force='xmin', direction=[0, 1]}"], &["adapt.goal", "buoyancy"]),
        (&["scalars.u.diffusivity=1"], &["scalars.u", "rename"]),
        (&["scalars.T_flux.diffusivity=1"], &["T_flux", "rename"]),
        (&["scalars.Pr.diffusivity=1"], &["scalars.Pr", "parameter"]),
        (&["scalars.T.diffusivity=-1"], &["scalars.T.diffusivity", "zero or more"]),
        (&["scalars.T.diffusivity='x - 0.5'"], &["scalars.T.diffusivity", "negative"]),
        (&["scalars.T.source='-T'"], &["scalars.T.source", "flow.viscosity"]),
        (&["scalars.T.boundary.ymin.transfer=1"], &["scalars.T.boundary.ymin", "ambient"]),
        (&["scalars.T.boundary.top.value=1"], &["no boundary `top`"]),
        (&["boundary.xmin.periodic=xmax"], &["scalars.T.boundary", "periodic"]),
        (&["exact.scalars.t=1"], &["exact.scalars.t", "no such scalar"]),
        (&["output.fields=['c']"], &["output.fields", "q_criterion, T"]),
    ];
    check_each(faults, |&(fault, parts)| case.set(fault).is_refused(parts));
    case.set(&["time.end=1"]).petsc("-ts_type bdf").is_refused(&["-ts_type", "scalars"]);
}
