//! Blood in a straight round pipe, in SI units, between two openings whose pressure difference pulsates.

use crate::harness::*;
use std::f64::consts::PI;

const RADIUS: f64 = 0.004;
const LENGTH: f64 = 4.0 * RADIUS;
const VISCOSITY: f64 = 3.5e-3 / 1060.0;
/// 75 beats a minute, and a Womersley number of 6.2.
const PERIOD: f64 = 0.8;
/// The kinematic pressure falls along the pipe at the rate `MEAN + SWING sin(omega t)`.
const MEAN: f64 = 0.2;
const SWING: f64 = 1.5;

/// The n-th zero of Bessel's J0: from a table, and then by McMahon's expansion.
fn bessel_zero(n: usize) -> f64 {
    let beta = (n as f64 - 0.25) * PI;
    [2.404826, 5.520078, 8.653728].get(n - 1).copied().unwrap_or(beta + 1.0 / (8.0 * beta))
}

/// Womersley's force in the pipe's eigenmodes, with the transient of a start from rest. The amplitudes follow
/// a' = G(t) - rate a, where rate = nu (j / R)^2 for each zero j, and the force is 4 pi nu L times their sum.
fn wall_force(time: f64) -> f64 {
    let omega = 2.0 * PI / PERIOD;
    let (sin, cos) = (omega * time).sin_cos();
    let amplitudes = (1..=5000).map(|n| {
        let rate = VISCOSITY * (bessel_zero(n) / RADIUS).powi(2);
        let decay = (-rate * time).exp();
        MEAN * (1.0 - decay) / rate
            + SWING * (rate * sin - omega * (cos - decay)) / (rate * rate + omega * omega)
    });
    4.0 * PI * VISCOSITY * LENGTH * amplitudes.sum::<f64>()
}

#[test]
fn with_gmsh_pulsatile_pipe_flow_has_womersleys_wall_force() {
    let source =
        format!("Include {:?}; Mesh.ScalingFactor = {};", in_project("meshes/pipe.geo"), 2.0 * RADIUS);
    let case = Run::text(format!(
        "parameters.P = '13332/1060' # 100 mmHg
        mesh = {{ file = '', curved.wall = 'cylinder' }}
        flow.viscosity = {VISCOSITY:?}
        boundary.inlet.pressure = 'P + {LENGTH}*({MEAN} + {SWING}*sin(2*pi*t/{PERIOD}))'
        boundary.outlet.pressure = 'P'
        boundary.wall = 'wall'
        time.end = '2*{PERIOD}'
        output.forces = ['wall']"
    ))
    .with_mesh(&gmsh(&source, "-3 -setnumber length 2 -setnumber layers 1"));
    // With a fixed step, and with one that follows its error.
    for variant in [&["time.step=0.005"][..], &[]] {
        let history = case.set(variant).anew().finish().table("history.csv");
        let second_beat = history["time"].partition_point(|&time| time < PERIOD);
        let exact: Vec<_> = history["time"][second_beat..].iter().map(|&time| wall_force(time)).collect();
        let amplitude = (largest(&exact) - smallest(&exact)) / 2.0;
        let error = distance(&history["force_wall_z"][second_beat..], &exact) / amplitude;
        println!("Womersley's wall force, {variant:?}: off by {:.2} % of its amplitude", 100.0 * error);
        assert!(error < 0.01, "{variant:?}: {error}");
    }
}
