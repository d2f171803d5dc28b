//! The small flows of `tests/steps`, each hard on a time step in its own way, with the default solver.

use crate::harness::*;

fn case(name: &str) -> Run {
    let mut run = Run::job("");
    run.case = in_project(&format!("tests/steps/{name}/case.toml"));
    run
}

/// Each value is within this share of `expected`.
#[track_caller]
fn assert_near(found: &[f64], expected: f64, share: f64) {
    let off = distance(found, &vec![expected; found.len()]);
    assert!(off <= share * expected.abs(), "off {expected} by {off}: {found:?}");
}

/// In every step, the net flux is under 0.1 % of the largest inflow, which passes the first of these.
#[track_caller]
fn assert_fluxes_balance(run: &Run, names: &[&str]) {
    let fluxes: Vec<_> = names.iter().map(|name| run.history(&format!("flux_{name}"))).collect();
    let net: Vec<f64> = (1..fluxes[0].len()).map(|row| fluxes.iter().map(|flux| flux[row]).sum()).collect();
    assert!(distance(&net, &vec![0.0; net.len()]) < -1e-3 * smallest(&fluxes[0]), "{net:?}");
}

#[test]
fn poiseuille_flow_stays_as_it_is_under_any_outlet_pressure() {
    let case = case("outlet-pressure").set(&["output.probes.outlet=[0.04, 0.005]"]);
    for pressure in [0.1, 101325.0] {
        for outlet in ["traction=['-P', 0]", "outflow='P'", "pressure='P'"] {
            let settings = [format!("parameters.P={pressure:?}"), format!("boundary.xmax={{{outlet}}}")];
            let run = case.set(&settings).anew().finish();
            let speeds = run.history("max_speed");
            assert_near(&speeds, speeds[0], 1e-4);
            assert_near(&run.history("probe_outlet_u"), 0.1, 1e-4);
            // The pressure falls by 1e-3 along the channel.
            assert!((run.figure("/probes/outlet/pressure") - pressure).abs() < 1e-6, "{settings:?}");
        }
    }
}

#[test]
fn a_steady_flow_between_two_pressures_depends_only_on_their_difference() {
    for level in [0.0, 101.325, -101.325, 101325.0] {
        let run = case("steady-pressure-offset").set(&[format!("parameters.P0={level:?}")]).finish();
        assert_near(&[run.figure("/probes/c/velocity/0")], 0.01, 1e-5);
        assert_near(&[run.figure("/probes/c/pressure") - level], 4e-5, 1e-4);
    }
}

#[test]
fn a_pressure_difference_starts_a_channel_from_rest() {
    for level in [0.0, 101.325] {
        let run = case("pressure-driven-start").set(&[format!("parameters.P0={level:?}")]).finish();
        assert_near(&[run.figure("/probes/c/velocity/0")], 0.008566, 2e-3);
        assert_fluxes_balance(&run, &["xmin", "xmax"]);
    }
}

#[test]
fn poiseuille_flow_keeps_its_speed_behind_an_inlet_pressure() {
    let case = case("pressure-inlet").set(&["output.probes.c=[1, 0]"]);
    for variant in [&[][..], &["time.step=0.01"], &["boundary.xmin={pressure='16*nu'}"]] {
        let run = case.set(variant).anew().finish();
        let speeds = run.history("max_speed");
        assert_near(&speeds, speeds[0], 1e-3);
        assert_near(&run.history("probe_c_u"), 1.0, 1e-3);
    }
}

/// The disturbance has an rms speed of 0.001.
#[test]
fn a_uniform_flow_leaves_through_hexahedra_cut_from_tetrahedra() {
    for variant in [&[][..], &["time.cfl=0.5"]] {
        assert_near(&case("outflow-on-cut-cells").set(variant).finish().history("max_speed"), 1.0, 0.01);
    }
}

#[test]
fn a_vortex_leaves_through_an_outflow_at_any_pressure() {
    for pressure in [0, 100] {
        let run = case("traction-backflow").set(&[format!("boundary.xmax={{outflow={pressure}}}")]).finish();
        let energy = run.history("kinetic_energy");
        assert!(largest(&energy) < 1.01 * energy[0], "{energy:?}");
        assert_near(&energy[energy.len() - 1..], 0.125, 0.01);
    }
}

/// With a mean of zero, the pressure on the floor is g / 2.
#[test]
fn still_water_stays_still_under_gravity() {
    let run = case("gravity-at-rest").finish();
    assert!(largest(&run.history("max_speed")) < 1e-8, "{:?}", run.history("max_speed"));
    assert_near(&run.history("force_ymin_y"), -9.81 / 2.0, 1e-8);
}

/// Here and in the next two, the inlet's pressure is 8 nu U L / H^2.
#[test]
fn flat_cells_pass_on_what_flows_in() {
    let run = case("flat-cells-drift").finish();
    assert_fluxes_balance(&run, &["xmin", "xmax"]);
    assert_near(&[run.figure("/probes/c/pressure")], 0.24, 2e-3);
}

#[test]
fn a_long_viscous_channel_takes_up_poiseuille_flow() {
    let run = case("long-viscous-channel").finish();
    assert_fluxes_balance(&run, &["xmin", "xmax"]);
    assert_near(&[run.figure("/probes/d/velocity/0")], 1e-4, 2e-3);
    assert_near(&[run.figure("/probes/c/pressure")], 2.4e-3, 2e-3);
}

#[test]
fn a_channel_of_one_micrometre_has_its_pressure_drop() {
    let run = case("micron-3d-nan").finish();
    assert_near(&[run.figure("/probes/c/pressure")], 3.2e-4, 2e-3);
    assert_near(&run.history("flux_xmax")[1..], 2e-17 / 3.0, 1e-3);
}

/// The forces to compare with are those of a tight solve.
#[test]
fn the_wall_force_of_a_bifurcation_in_tetrahedra_is_smooth() {
    let run = case("tetrahedra-noise").finish();
    assert_fluxes_balance(&run, &["inlet", "out1", "out2"]);
    let force = run.history("force_wall_x");
    assert!(smallest(&force[1..]) > 0.0, "{force:?}");
    assert!(
        force.windows(2).all(|pair| pair[0] > pair[1]),
        "the wall's layer thickens, so the force falls: {force:?}"
    );
    for (row, tight) in [(5, 1.4729e-6), (9, 1.1756e-6), (15, 1.1026e-6)] {
        assert_near(&force[row..=row], tight, 0.01);
    }
}

#[test]
fn a_far_shorter_step_leaves_pressure_and_force_alone() {
    let assert_calm_after = |run: &Run, row: usize| {
        assert_near(&run.history("probe_c_p")[row..], 0.0212, 0.01);
        assert_near(&run.history("force_xmax_x")[row..], 0.0387, 0.01);
    };
    let run = case("last-step-sliver").finish();
    assert_calm_after(&run, 60);
    assert_near(&[run.figure("/probes/c/pressure")], 0.0212, 0.01);
    assert_near(&[run.figure("/forces/xmax/0")], 0.0387, 0.01);

    let even = run.set(&["time.step=1/30"]).anew().finish();
    let resumed = even.set(&["time={end=2.00001,step=2e-6}"]).resume().finish();
    assert_eq!(resumed.figure("/steps"), 65.0);
    assert_calm_after(&resumed, 60);
}

/// The speeds are those of a fixed step of 0.02. They swing by 0.1 / (2 pi) either way.
#[test]
fn a_step_set_by_cfl_resolves_an_oscillating_force() {
    for (end, expected) in [(10.5, 0.0231), (37.0, -0.0153)] {
        let run = case("cfl-ignores-forcing").set(&[format!("time.end={end:?}")]).finish();
        assert_near(&[run.figure("/probes/c/velocity/0")], expected, 0.03);
    }
}

/// The pressure at the probe falls to 0.28.
#[test]
fn a_start_from_rest_puts_no_spike_in_the_statistics() {
    let run = case("start-spike-in-statistics").finish();
    let pressure = &run.history("probe_c_p")[1..];
    assert!(smallest(pressure) > 0.25 && largest(pressure) < 2.0, "{:?}", &pressure[..10]);
    assert_near(&[run.table("lines/l.csv")["p_rms"][1]], 0.04, 0.3);
}

#[test]
fn a_channel_flows_beside_a_sealed_pocket_that_stays_still() {
    let run = case("sealed-region").finish();
    assert_fluxes_balance(&run, &["in_a", "out_a"]);
    let settled = run.set(&["time.end=10"]).resume().finish();
    assert_near(&[settled.figure("/probes/a/velocity/0")], 1.0, 1e-3);
    assert_near(&[settled.figure("/probes/a/pressure")], 0.4, 1e-3);
    for column in ["probe_b_u", "probe_b_v", "probe_b_p", "force_lid_b_x", "force_lid_b_y"] {
        let values = settled.history(column);
        assert!(distance(&values, &vec![0.0; values.len()]) < 1e-6, "{column}: {values:?}");
    }
}

#[test]
fn periodic_partners_that_nearly_match_are_joined_exactly() {
    let steady = case("periodic-mismatch").finish();
    assert_near(&[steady.figure("/forces/pin/0")], 1.43542, 1e-5);
    assert_eq!(steady.figure("/steps"), 1.0, "the problem is linear");
    let in_time = steady.set(&["time={end=2,step=0.05}"]).anew().finish();
    assert_near(&[in_time.figure("/forces/pin/0")], 1.43542, 1e-3);
}

/// A rigid rotation has no strain, and so no viscous stress whatever the viscosity.
#[test]
fn a_varying_viscosity_keeps_a_rigid_rotation_under_the_stress_term_and_warns_without_it() {
    let laplacian = case("variable-viscosity");
    let warns =
        |text: String| text.lines().any(|line| line.contains("warning") && line.contains("viscous_term"));
    assert!(warns(laplacian.exits(0)) && warns(printed(laplacian.command("check").output().unwrap(), 0)));

    let stress = laplacian.set(&["flow.viscous_term=stress"]);
    for variant in [&[][..], &["time={end=1,step=0.05}", "flow.initial=['-y', 'x']"]] {
        let run = stress.set(variant).anew();
        assert!(!warns(run.exits(0)));
        assert_near(&[run.figure("/probes/a/velocity/1")], 0.75, 1e-3);
        let torques = ["inner", "outer"].map(|name| run.figure(&format!("/torques/{name}/0")));
        assert!(distance(&torques, &[0.0; 2]) < 1e-3, "{variant:?}: {torques:?}");
    }
}

/// The energy is constant, so work equals dissipation. The scale of both is nu |grad v|^2 = 0.2.
#[test]
fn the_energy_budget_closes_on_a_curved_slip_wall() {
    let case = case("variable-viscosity").set(&["flow.viscosity=0.1", "boundary.outer=slip"]);
    for variant in [&[][..], &["time={end=1,step=0.05}", "flow.initial=['-y', 'x']"]] {
        let history = case.set(variant).anew().finish().table("history.csv");
        let last = |values: &[f64]| values[values.len() - 1];
        let lost: f64 = history
            .iter()
            .filter(|(name, _)| name.ends_with("_dissipation"))
            .map(|(_, rates)| last(rates))
            .sum();
        assert!(
            (last(&history["work"]) - lost).abs() < 2e-4,
            "{variant:?}: {:?} and {lost}",
            history["work"]
        );
    }
}
