//! Statistics, subgrid models, a fixed flow rate, random fields and spectra.

use crate::harness::*;

/// Uniform in space, so any mesh holds it: v = (1 + t, t^2, -2 t), and a pressure that balances a force along y.
const SIGNAL: &str = "
mesh.box.cells = [4, 4, 4]
flow = { viscosity = 0.1, initial = [1, 0, 0], force = [1, '2*t + sin(5*t)', -2] }
boundary.default.velocity = ['1 + t', 't^2', '-2*t']
time = { end = 1, cfl = 0.6 }
solver.tolerance = 1e-11
statistics = { start = 0.25, homogeneous = ['x', 'z'] }
output.probes.a = [0.3, 0.25, 0.5]
output.lines.a = { from = [0.3, 0.25, 0.5], to = [0.3, 1, 0.5], points = 4 }";

#[test]
fn statistics_are_exact_to_the_quadrature_through_a_restart_on_other_ranks() {
    let run = Run::text(SIGNAL).resume();
    run.on(2).petsc("-ts_max_steps 22").exits(75);
    let history = run.on(3).finish().table("history.csv");
    let (time, line, profile) = (&history["time"], run.table("lines/a.csv"), run.table("profile.csv"));
    assert!(
        time[22] > 0.3
            && !time.contains(&0.25)
            && largest(&history["step_size"]) > 1.3 * smallest(&history["step_size"][1..time.len() - 2])
    );
    let average = |signal: &dyn Fn(usize) -> f64| -> f64 {
        (1..time.len()).map(|row| (time[row] - time[row - 1].max(0.25)).max(0.0) * signal(row) / 0.75).sum()
    };
    let at = |field: char, row: usize| history[&format!("probe_a_{field}")][row];
    let mean = |field: char| average(&|row| at(field, row));
    for table in [(&line, 0), (&profile, 2)] {
        let check = |name: String, expected: f64| {
            assert!((table.0[&name][table.1] - expected).abs() < 1e-6, "{name}")
        };
        for pair in ["uu", "vv", "ww", "pp", "uv", "uw", "vw"] {
            let [a, b] = [0, 1].map(|index| char::from(pair.as_bytes()[index]));
            let covariance = average(&|row| (at(a, row) - mean(a)) * (at(b, row) - mean(b)));
            assert!(covariance.abs() > 1e-2);
            check(pair.into(), covariance);
            if a == b {
                check(format!("{a}_mean"), mean(a));
                check(format!("{a}_rms"), covariance.sqrt());
            }
        }
    }
    assert!((line["u_mean"][0] - average(&|row| 1.0 + time[row])).abs() < 1e-9);
    assert!((run.figure("/statistics/duration") - 0.75).abs() < 1e-14);
}

#[test]
fn a_cut_run_keeps_its_statistics_bit_for_bit_and_a_later_start_resets_them() {
    let uncut = Run::job("channel").set(&[&cube(4), "time.end=0.5", "statistics.start=0.1"]).finish();
    let cut = uncut.in_folder("cut").resume();
    cut.petsc("-ts_max_steps 5").exits(75);
    cut.finish().assert_same_results(&uncut);
    for name in ["profile.csv", "statistics.vtkhdf"] {
        assert!(
            std::fs::read(cut.folder.join(name)).unwrap() == std::fs::read(uncut.folder.join(name)).unwrap()
        );
    }
    let later = cut.set(&["time.end=0.8", "statistics.start=0.6"]).finish();
    assert!((later.figure("/statistics/duration") - 0.2).abs() < 1e-12);
}

const POISEUILLE: &str = "
mesh.box = { min = [0, -1], max = [3, 1], cells = [4, 8], stretch = [0, 1] }
flow = { viscosity = 0.5, bulk_velocity = [2, 0] }
boundary = { xmin.periodic = 'xmax', default = 'wall' }
output.fluxes = ['xmax']";

/// u = 3 (1 - y^2), held by a force of 3, with a wall shear of 3.
#[test]
fn a_fixed_flow_rate_gives_poiseuille_s_flow_in_wall_units() {
    let steady = Run::text(POISEUILLE).on(3).finish();
    assert!((steady.history("driving_force").pop().unwrap() - 3.0).abs() < 1e-6);
    assert!((steady.figure("/fluxes/xmax") - 4.0).abs() < 1e-7);
    for coupling in ["solver.coupling=split", "solver.coupling=coupled"] {
        let run =
            steady.set(&["time={end=8,step=0.02}", "statistics.start=7", coupling]).on(1).anew().finish();
        assert!(run.history("flux_xmax")[5..].iter().all(|flux| (flux - 4.0).abs() < 1e-3), "{coupling}");
        assert!((run.history("driving_force").pop().unwrap() - 3.0).abs() < 1e-4);
        assert!(
            (run.history("work").pop().unwrap() / run.history("viscous_dissipation").pop().unwrap() - 1.0)
                .abs()
                < 1e-4
        );
        let (friction, profile) = (3.0_f64.sqrt(), run.table("profile.csv"));
        assert!((run.figure("/statistics/friction_reynolds_number") - 2.0 * friction).abs() < 1e-4);
        let expected: Vec<f64> = profile["y_plus"].iter().map(|y| y - y * y / (4.0 * friction)).collect();
        assert!(distance(&profile["u_plus"], &expected) < 1e-4);
    }
}

/// Whatever the viscosity, the walls bear the force: u_tau^2 is that times the half-height.
#[test]
fn wall_units_take_the_viscosity_at_the_wall() {
    let run = Run::text(POISEUILLE).set(&[
        "flow.viscosity='1 - y^2/2'",
        "mesh.box.cells=[2,32]",
        "time={end=8,step=0.1}",
        "statistics.start=7",
    ]);
    assert!(
        (run.finish().figure("/statistics/friction_velocity").powi(2) / run.history("driving_force")[80]
            - 1.0)
            .abs()
            < 0.002
    );
}

#[test]
fn a_turbulent_channel_keeps_its_flow_rate_and_its_energy_budget() {
    let run = Run::job("channel")
        .set(&[&cube(8), "time={end=3,step=0.025}", "output.fluxes=['xmax']"])
        .on(3)
        .finish();
    assert!(
        run.history("flux_xmax")[10..].iter().all(|flux| (flux / std::f64::consts::TAU - 1.0).abs() < 0.01)
    );
    assert!(budget_gap(&run, 20) < 0.03, "{}", budget_gap(&run, 20));
}

#[test]
fn the_work_of_lids_inlets_and_outlets_closes_the_budget() {
    let case = Run::text(
        "mesh.box = { max = [2, 1], cells = [16, 8] }
        flow = { viscosity = 0.02, force = ['y*t', 0] }
        time = { end = 1, step = 0.005 }",
    );
    let boundaries = [
        "boundary={ymax.velocity=['sin(3*t)^2', 0], default='wall'}",
        "boundary={xmin.velocity=['4*y*(1 - y)*sin(2*t)^2', 0], xmax='outflow', default='wall'}",
        "boundary={xmin.traction=['t', 0], xmax='outflow', ymin='slip', default='wall'}",
    ];
    for boundary in boundaries {
        for convection in ["discretization.convection=skew-symmetric", "discretization.convection=convective"]
        {
            let gap = budget_gap(&case.set(&[boundary, convection]).anew().finish(), 5);
            assert!(gap < 0.02, "{boundary}, {convection}: {gap}");
        }
    }
}

#[test]
fn each_model_takes_energy_that_the_budget_accounts_for() {
    let case = Run::job("taylor-green").set(&[&cube(8), "time={end=3,step=0.02}"]);
    assert_eq!(largest(&case.finish().history("model_dissipation")), 0.0);
    for model in ["fine-scale", "smagorinsky", "wale"] {
        let run = case.set(&[format!("turbulence.model={model}")]).anew().finish();
        assert!(mean(&run.history("model_dissipation")) > 0.1 * mean(&run.history("viscous_dissipation")));
        assert!(budget_gap(&run, 5) < 0.03, "{model}: {}", budget_gap(&run, 5));
    }
}

/// In a shear of rate g, Smagorinsky's model dissipates (C h)^2 g^3. The other two leave it alone.
#[test]
fn only_smagorinsky_s_model_damps_a_plain_shear() {
    let case = Run::text(
        "mesh.box.cells = [4, 4, 4]
        flow = { viscosity = 0.01, initial = ['3*y', 0, 0] }
        boundary.default.velocity = ['3*y', 0, 0]
        time = { end = 0, step = 0.1 }",
    );
    for (model, expected) in
        [("smagorinsky", 27.0 * (0.2_f64 / 8.0).powi(2)), ("wale", 0.0), ("fine-scale", 0.0)]
    {
        let run = case.set(&[format!("turbulence={{model='{model}',constant=0.2}}")]).anew().finish();
        assert!((run.history("model_dissipation")[0] - expected).abs() < 1e-12, "{model}");
        assert!((run.history("enstrophy")[0] - 4.5).abs() < 1e-12);
    }
}

#[test]
fn a_random_field_has_its_spectrum_and_no_divergence_on_any_ranks() {
    for (degree, cells) in [(2, 12), (3, 8)] {
        let case = Run::job("taylor-green").set(&[
            &cube(cells),
            &format!("discretization.degree={degree}"),
            "flow={viscosity=0.01, random_field={spectrum='k^4*exp(-k^2)', seed=7}}",
            "time.end=0",
            "output.lines.a={from=[0,1,2], to=[6,5,1]}",
        ]);
        let (run, spectrum) = (case.finish(), case.table("spectra/step-00000000.csv"));
        let expected: Vec<f64> = spectrum["wavenumber"].iter().map(|k| k.powi(4) * (-k * k).exp()).collect();
        assert!(expected.len() == 11 && distance(&spectrum["energy"], &expected) < 1e-12);
        assert!((run.history("kinetic_energy")[0] / expected.iter().sum::<f64>() - 1.0).abs() < 0.01);
        assert!(run.history("divergence")[0] < 0.05 * run.history("enstrophy")[0].sqrt());
        assert!(distance(&run.line("a"), &case.on(3).anew().finish().line("a")) < 1e-12);
        assert!(
            distance(&run.line("a"), &case.set(&["flow.random_field.seed=8"]).anew().finish().line("a"))
                > 0.1
        );
    }
}

#[test]
fn a_settled_field_has_the_same_spectrum_and_a_cascade() {
    let case = Run::job("decaying-turbulence").set(&[
        &cube(8),
        "time={end=0.02,step=0.01}",
        "turbulence={}",
        "discretization={}",
    ]);
    let fresh = case.set(&["flow.random_field={spectrum='100/k'}"]);
    let runs = [fresh.finish(), fresh.set(&["flow.random_field.settle=0.3"]).anew().on(3).finish()];
    // A run with no steps shows the field before its discrete divergence is removed.
    let [before, after] = runs.each_ref().map(|run| {
        run.set(&["time.end=0"]).anew().finish().table("spectra/step-00000000.csv").remove("energy").unwrap()
    });
    assert!(distance(&before, &after) < 1e-9);
    let [random, settled] =
        runs.map(|run| run.table("spectra/step-00000002.csv")["energy"][..2].iter().sum::<f64>());
    assert!(settled < random, "the largest eddies lose energy from the start");
    case.set(&["flow.initial=[1,0,0]"]).anew().is_refused(&["settle", "flow.initial"]);
    assert!(
        case.set(&["flow.random_field.settle=1e5"])
            .flag("--wall-time=0:0:2")
            .anew()
            .exits(1)
            .contains("settled")
    );
}

#[test]
fn the_vortex_s_energy_starts_in_the_second_shell() {
    let run = Run::job("taylor-green").set(&[&cube(4), "time.end=0"]).on(3).finish();
    assert!(distance(&run.table("spectra/step-00000000.csv")["energy"], &[0.0, 0.125, 0.0]) < 1e-14);
}

#[test]
fn a_perturbation_has_its_amplitude_and_no_divergence_on_any_ranks() {
    let case = Run::job("taylor-green").set(&[
        &cube(12),
        "flow={viscosity=0.01, perturbation={amplitude=0.3, seed=2}}",
        "time.end=0",
        "output.lines.a={from=[0,1,2], to=[6,5,1]}",
    ]);
    let run = case.finish();
    assert!(((2.0 * run.history("kinetic_energy")[0]).sqrt() / 0.3 - 1.0).abs() < 0.15);
    assert!(run.history("divergence")[0] < 0.1 * run.history("enstrophy")[0].sqrt());
    assert!(distance(&run.line("a"), &case.on(3).anew().finish().line("a")) < 1e-13);
}

#[test]
#[ignore = "long"]
fn validation_an_ideal_vortex_and_a_cavity_at_re_100000_stay_bounded() {
    let vortex =
        Run::job("taylor-green").set(&[&cube(16), "flow.viscosity=0", "time={end=20,step=0.1}"]).finish();
    let energy = vortex.history("kinetic_energy");
    assert!(energy[2..].windows(2).all(|pair| pair[1] < pair[0] * (1.0 + 1e-6)));
    let cavity = Run::job("cavity3d").set(&[&cube(16), "parameters.Re=1e5", "time.step=0.05"]).finish();
    let speeds = [&vortex, &cavity].map(|run| largest(&run.history("max_speed")));
    println!(
        "largest speeds {speeds:.2?}; the cavity's energy is up to {:.4}",
        largest(&cavity.history("kinetic_energy"))
    );
    assert!(speeds[0] < 2.0 && speeds[1] < 1.2 && largest(&cavity.history("kinetic_energy")) < 0.03);
}

#[test]
fn keys_that_do_not_fit_the_case_are_refused() {
    let cavity = Run::cavity();
    cavity.set(&["output.spectra_every=1"]).is_refused(&["spectra_every", "periodic"]);
    cavity.set(&["flow.bulk_velocity=[1,0,0]"]).is_refused(&["bulk_velocity", "periodic"]);
    Run::text(POISEUILLE).set(&["flow.bulk_velocity=[2,0.1]"]).is_refused(&["bulk_velocity", "periodic"]);
    cavity.set(&["turbulence.model=whale"]).is_refused(&["whale", "wale"]);
    cavity.set(&["turbulence.constant=0.1"]).is_refused(&["turbulence.model"]);
    cavity.set(&["output.compare=['chanel-re180']"]).is_refused(&["channel-re180"]);
    Run::job("cavity2d").set(&["statistics.start=1"]).is_refused(&["steady", "[time]"]);
    let vortex = Run::job("taylor-green");
    vortex.set(&["flow.random_field.spectrum='1 - k'"]).is_refused(&["spectrum", "zero or more"]);
    vortex.set(&["flow.random_field.spectrum=[[2,1],[1,1]]"]).is_refused(&["spectrum.1.0", "above"]);
}
