//! Unsteady heated flows against published data. `scripts/validate` runs them, and keeps their folders and pictures.

use crate::{harness::*, validation_turbulence::keep};

/// y+ and T+ of Kim and Moin (1989) at Pr = 0.71, as NIST's FDS project digitised them. The points under y+ = 5 are too noisy.
const KIM_AND_MOIN: [(f64, f64); 13] = [
    (5.378, 3.773),
    (7.133, 4.796),
    (9.266, 5.948),
    (12.72, 7.574),
    (16.44, 8.672),
    (22.24, 9.926),
    (28.74, 10.81),
    (37.6, 11.49),
    (50.7, 12.15),
    (67.46, 13.04),
    (101.7, 14.18),
    (136.3, 14.66),
    (177.2, 15.14),
];

#[test]
#[ignore = "long"]
fn the_tall_heated_cavity_oscillates_as_published() {
    let run = keep(Run::job("heated-cavity-tall"), "heated-cavity-tall");
    let period = 1.0 / run.figure("/statistics/probes/corner/T/frequency");
    let values = run.history("probe_corner_T");
    let last = &values[values.len() * 99 / 100..];
    let swing = largest(last) - smallest(last);
    let nusselt = run.figure("/statistics/scalar_fluxes/T/xmax/mean") * (3.4e5_f64 * 0.71).sqrt() / 8.0;
    println!("  period {period:.4}, from peak to valley {swing:.5}, Nusselt number {nusselt:.4}");
    // Xin and Le Quere (2002)
    assert!(
        (period / 3.4115 - 1.0).abs() < 0.01
            && (swing / 0.04274 - 1.0).abs() < 0.05
            && (nusselt / 4.57946 - 1.0).abs() < 1e-3
    );
}

#[test]
#[ignore = "long"]
fn the_heated_channel_has_its_mean_temperature() {
    let run = keep(Run::job("heated-channel"), "heated-channel");
    let (profile, friction_temperature) =
        (run.table("profile.csv"), 0.004 / run.figure("/statistics/friction_velocity"));
    let (means, half) = (&profile["T_mean"], profile["y"].len() / 2 + 1);
    let folded: Vec<f64> =
        means.iter().zip(means.iter().rev()).map(|(a, b)| (a + b) / 2.0 / friction_temperature).collect();
    let misses = KIM_AND_MOIN
        .map(|(at, known)| 100.0 * (interpolate(&profile["y_plus"][..half], &folded, at) / known - 1.0));
    println!("  the mean temperature is off by {:.1} to {:.1} %", smallest(&misses), largest(&misses));
    assert!(misses.iter().all(|miss| miss.abs() < 8.0));
}
