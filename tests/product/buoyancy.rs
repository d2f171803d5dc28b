//! Flows that their scalars drive.

use crate::{harness::*, tables::check_each};

/// Hortmann, Peric and Scheuerer (1990) give the first two, and Le Quere (1991) the others.
const NUSSELT_NUMBERS: [(f64, f64); 5] =
    [(1e4, 2.24475), (1e5, 4.52164), (1e6, 8.8252), (1e7, 16.523), (1e8, 30.225)];

fn assert_nusselt_numbers(published: &[(f64, f64)]) {
    check_each(published.iter().copied(), |&(rayleigh, known)| {
        let run = Run::job("heated-cavity").set(&[square(32), format!("parameters.Ra={rayleigh}")]).finish();
        let [hot, cold] = ["xmin", "xmax"]
            .map(|name| run.figure(&format!("/scalar_fluxes/T/{name}")) * (rayleigh * 0.71).sqrt());
        println!(
            "heated cavity at Ra = {rayleigh:e}: Nu = {cold:.5}, published {known}, the walls differ by {:.0e}",
            hot / cold + 1.0
        );
        assert!((cold / known - 1.0).abs() < 3e-3 && (hot / cold + 1.0).abs() < 1e-6);
    });
}

#[test]
fn validation_the_heated_cavity_has_its_nusselt_numbers_from_rest() {
    assert_nusselt_numbers(&NUSSELT_NUMBERS[..3]);
}

#[test]
#[ignore = "long"]
fn validation_the_heated_cavity_has_its_nusselt_numbers_at_high_rayleigh_numbers() {
    assert_nusselt_numbers(&NUSSELT_NUMBERS[3..]);
}

#[test]
fn the_heated_cavity_is_the_same_in_si_units_and_with_every_solver() {
    // Air in a cavity of 4 cm, 300 K above the unit's zero.
    let si = [
        "parameters={Ra=1e5, Pr=0.71, L=0.04, nu=1.6e-5, beta='1/300', dT='Ra*nu^2/(Pr*9.81*beta*L^3)'}",
        "mesh.box.max=['L', 'L']",
        "flow={viscosity='nu', density=1.2, force=[0, '-9.81*(1 + 300*beta)']}",
        "scalars.T={diffusivity='nu/Pr', buoyancy=[0, '9.81*beta'], boundary={xmin.value='300 + dT', xmax.value=300}}",
        "output={fluxes=['xmax']}",
    ];
    let unit = 1e5 * 1.6e-5_f64.powi(3) / (0.71 * 0.71 * 9.81 / 300.0 * 0.04_f64.powi(3));
    let variants: [&[&str]; 4] = [
        &[],
        &["mesh.box.shape=simplex"],
        &["solver.preconditioner=multigrid", "mesh.box.cells=[40,40]"],
        &["time.end=60", "scalars.T.initial=300"],
    ];
    check_each(variants, |&variant| {
        let run = Run::job("heated-cavity").set(&[square(16)]).set(&si).set(variant).on(3).finish();
        assert!((run.figure("/scalar_fluxes/T/xmax") / unit / NUSSELT_NUMBERS[1].1 - 1.0).abs() < 3e-3);
    });
}

#[test]
fn validation_rayleigh_benard_convection_sets_in_at_its_critical_number() {
    let growth = |rayleigh: f64| {
        let run = Run::job("rayleigh-benard").set(&[format!("parameters.Ra={rayleigh}")]).finish();
        let (time, energy) = (run.history("time"), run.history("kinetic_energy"));
        (energy[energy.len() - 1] / interpolate(&time, &energy, 1.0)).ln()
    };
    let [below, above] = [1691.0, 1725.0].map(growth);
    println!("Rayleigh-Benard convection sets in at Ra = {:.1}", 1691.0 + 34.0 * below / (below - above));
    assert!(below < 0.0 && above > 0.0);
}

/// A box of stably stratified fluid, whose buoyancy frequency is 2.
fn stratified() -> Run {
    Run::text(
        "mesh.box.cells = [8, 8]
        flow.viscosity = 1e-4
        boundary.default = 'slip'
        scalars.T = { diffusivity = 1e-4, buoyancy = [0, 4], initial = '10 + y', boundary = { ymin.value = 10, ymax.value = 11 } }
        time = { end = 30, step = 0.1 }
        output.probes.A = [0, 0.5]",
    )
}

#[test]
fn a_linearly_stratified_fluid_stays_at_rest_from_degree_two() {
    let variants: [&[&str]; 6] = [
        &[],
        &["discretization.degree=3", "mesh.box.stretch=[1, 2]", "time={end=30}"],
        &["mesh.box.shape=simplex", "mesh.box.distortion=0.2"],
        &["mesh.box.distortion=0.2", "boundary.default=wall"],
        &["time={end=100, step=1}"],
        &["time.scheme=crank-nicolson"],
    ];
    check_each(variants, |&variant| {
        let speeds = stratified().set(variant).on(3).finish().history("max_speed");
        println!("stratified fluid {variant:?}: the largest speed is {:.1e}", largest(&speeds));
        assert!(largest(&speeds) < 1e-8);
    });
}

#[test]
fn an_internal_wave_is_met_at_second_order_and_with_chosen_steps() {
    // It has the frequency sqrt(2), and decays at the rate 2 pi^2 nu.
    let case = stratified().set(&[
        "mesh.box.cells=[16,16]",
        "scalars.T.initial='10 + y + 1e-5*cos(pi*x)*sin(pi*y)'",
        "exact.scalars.T='10 + y + 1e-5*cos(pi*x)*sin(pi*y)*cos(sqrt(2)*t)*exp(-2e-4*pi^2*t)'",
    ]);
    let miss = |time: &str| {
        case.set(&[format!("time={{end=5.5, {time}}}")]).anew().finish().figure("/errors/T_l2") / 0.5e-5
    };
    check_each(["bdf2", "crank-nicolson"], |scheme| {
        let [coarse, fine] = [0.05, 0.025].map(|step| miss(&format!("step={step}, scheme='{scheme}'")));
        assert!((coarse / fine).log2() > 1.85, "{coarse}, {fine}");
    });
    assert!(miss("") < 0.15);
}

#[test]
fn a_step_that_outlasts_the_gravity_waves_stays_stable_or_is_refused() {
    let case = stratified().set(&["scalars.T.initial='10 + y + 0.01*cos(pi*x)*sin(pi*y)'"]);
    let speeds = case.set(&["time={end=60, step=1.5}"]).finish().history("max_speed");
    assert!(largest(&speeds) < 0.02 && speeds[speeds.len() - 1] < 1e-3, "{speeds:?}");
    assert!(case.set(&["time={end=1e4, step=1e3}"]).anew().exits(3).contains("time.step"));
}

#[test]
fn the_work_of_buoyancy_closes_the_energy_budget() {
    let run = Run::job("heated-cavity")
        .set(&[&square(16), "parameters.Ra=1e5", "time={end=10, step=0.02}"])
        .finish();
    assert!(budget_gap(&run, 0) < 2e-3);
}
