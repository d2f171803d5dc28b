//! Inlets with a flow rate, or with synthetic turbulence.

use crate::{harness::*, tables::check_each};
use std::f64::consts::PI;

fn duct() -> Run {
    Run::text(
        "mesh.box = { max = [1, 2, 1], cells = [2, 12, 6] }
        flow.viscosity = 1
        boundary = { xmin.flow_rate = 3, xmax = 'outflow', default = 'wall' }
        output.fluxes = ['xmin', 'xmax']
        output.lines.inlet = { from = [0, 0, 0], to = [0, 2, 1], points = 13 }",
    )
}

/// Boussinesq's series for a duct of 2 by 1, with a flow rate of 3.
fn duct_speed(y: f64, z: f64) -> f64 {
    let modes = || (0..200).map(|n| f64::from(2 * n + 1) * PI);
    let decay = |k: f64| ((-k * y).exp() + (k * (y - 2.0)).exp()) / (1.0 + (-2.0 * k).exp());
    let speed: f64 = modes().map(|k| (1.0 - decay(k)) * (k * z).sin() / k.powi(3)).sum();
    3.0 * speed / modes().map(|k| (2.0 - 2.0 * k.tanh() / k) * 2.0 / k.powi(4)).sum::<f64>()
}

#[test]
fn a_flow_rate_has_the_profile_of_a_rectangular_duct() {
    let variants: [(&[&str], f64); 5] = [
        (&[], 3e-3),
        (&["discretization.degree=4", "mesh.box.cells=[2,8,4]"], 2e-4),
        (&["mesh.box.shape=simplex", "mesh.box.cells=[1,12,6]"], 0.01),
        (&["mesh.refine_where=['y < 0.6']"], 3e-3),
        (&["mesh.box.max=[1,1,1]", "boundary.ymax=symmetry", "boundary.xmin.flow_rate=1.5"], 3e-3),
    ];
    check_each(variants, |(variant, mark)| {
        let run = duct().set(variant).on(3).finish();
        let line = run.table("lines/inlet.csv");
        let errors = (0..13).map(|row| (line["u"][row] - duct_speed(line["y"][row], line["z"][row])).abs());
        let error = errors.take(if variant.len() == 3 { 7 } else { 13 }).sum::<f64>() / 13.0 / 3.0;
        let rate = if variant.len() == 3 { 1.5 } else { 3.0 };
        println!(
            "{variant:?}: profile off by {error:.1e}, flux by {:.1e}",
            run.figure("/fluxes/xmin") / rate + 1.0
        );
        assert!(error < *mark && (run.figure("/fluxes/xmin") + rate).abs() < 1e-11);
        assert!((run.figure("/fluxes/xmax") - rate).abs() < 1e-6);
    });
}

#[test]
fn with_gmsh_a_pulsating_flow_rate_enters_a_tilted_pipe_with_poiseuille_s_profile() {
    let source = "SetFactory(\"OpenCASCADE\"); Disk(1) = {0, 0, 0, 0.004}; Rotate {{1, 0, 0}, {0, 0, 0}, Pi/6} { Surface{1}; }
        made[] = Extrude {0, -0.002, 0.004*Cos(Pi/6)} { Surface{1}; Layers{1}; Recombine; };
        Physical Surface(\"inlet\") = {1}; Physical Surface(\"outlet\") = {made[0]}; Physical Surface(\"wall\") = {made[2]};
        Physical Volume(1) = {made[1]}; Mesh.MeshSizeMax = 0.0015; Mesh.ElementOrder = 2;";
    let run = Run::text(
        "tables.rate = [[0, 0], [0.01, 5e-6], [0.03, -1e-6]]
        mesh.file = ''
        flow = { viscosity = 3.3e-6, density = 1060 }
        boundary = { inlet.flow_rate = 'rate(t)', outlet.pressure = 13332, wall = 'wall' }
        time = { end = 0.03, step = 0.005 }
        output.fluxes = ['inlet']
        output.lines.inlet = { from = [-0.004, 0, 0], to = [0.004, 0, 0], points = 17 }",
    );
    let run = run.with_mesh(&gmsh(source, "-3")).on(3).finish();
    let rates = [0.0, -2.5e-6, -5e-6, -3.5e-6, -2e-6, -0.5e-6, 1e-6];
    assert!(distance(&run.history("flux_inlet"), &rates) < 1e-11 * 5e-6);
    let (line, peak) = (run.table("lines/inlet.csv"), -2e-6 / (PI * 16e-6));
    for (column, share) in [("u", 0.0), ("v", -0.5), ("w", 0.75_f64.sqrt())] {
        let exact: Vec<f64> = line["x"].iter().map(|x| share * peak * (1.0 - x * x / 16e-6)).collect();
        let error = distance(&line[column], &exact) / peak.abs();
        println!("pipe: {column} off by {error:.1e}");
        assert!(error < 1e-3);
    }
}

#[test]
fn a_plane_flow_rate_is_a_parabola_or_a_plug_and_a_closed_domain_must_balance_it() {
    let channel = Run::text(
        "mesh.box.cells = [4, 4]
        flow.viscosity = 0.1
        boundary = { xmin.flow_rate = 2, xmax.flow_rate = -2, default = 'wall' }
        exact.velocity = ['12 * y * (1 - y)', 0]",
    );
    let plug = channel.set(&["boundary.default=slip", "exact.velocity=[2,0]"]);
    for run in [&channel, &plug, &channel.set(&["boundary.xmax={velocity=['12*y*(1-y)', 0]}"])] {
        assert!(run.anew().finish().figure("/errors/velocity_l2") < 1e-7);
    }
    channel.set(&["boundary.xmax.flow_rate=-1.9"]).anew().is_refused(&["flow_rate", "net inflow", "0.1"]);
}

#[test]
fn an_inlet_that_cannot_be_made_is_refused() {
    let eddies = "turbulence={intensity=0.1, length=0.2}";
    let cases: [(&[&str], &[&str]); 8] = [
        (&["boundary.xmin.flow_rate=y"], &["xmin.flow_rate", "not on x, y or z"]),
        (&["boundary.xmin.velocity=[1,0,0]"], &["one condition"]),
        (&["discretization.degree=1", "mesh.box.cells=[1,1,1]", "mesh.box.shape=simplex"], &["xmin", "rim"]),
        (&["discretization.element=crouzeix-raviart", "mesh.box.shape=simplex"], &["flow_rate", "Lagrange"]),
        (&[&format!("boundary.xmin.{eddies}")], &["xmin.turbulence", "[time]"]),
        (&[&format!("boundary.xmax={{pressure=0, {eddies}}}")], &["xmax", "velocity or a flow_rate"]),
        (
            &[&format!("boundary.xmin={{{eddies}, velocity=[1,'free',0]}}"), "time.end=1"],
            &["every component"],
        ),
        (&["boundary.xmin.turbulence={intensity=5, length=1}", "time.end=1"], &["intensity", "0.05 for 5 %"]),
    ];
    check_each(cases, |(overrides, parts)| duct().set(overrides).is_refused(parts));
}

fn turbulent_stream() -> Run {
    Run::text(
        "mesh.box = { max = [0.25, 1, 1], cells = [2, 8, 8] }
        flow = { viscosity = 0.01, initial = [2, 0, 0] }
        boundary.xmin = { velocity = [2, 0, 0], turbulence = { intensity = 0.05, length = 0.2, seed = 3 } }
        boundary.xmax = 'outflow'
        boundary.zmin.periodic = 'zmax'
        boundary.default = 'slip'
        time = { end = 8, step = 0.04 }
        statistics.profiles.inlet = { from = [0, 0.25, 0], to = [0, 0.75, 0], points = 9 }
        output = { fluxes = ['xmin', 'xmax', 'ymin'], probes.A = [0, 0.4, 0.3] }",
    )
}

#[test]
fn synthetic_turbulence_has_its_intensity_and_keeps_the_flux() {
    let plane = [
        "mesh.box={max=[0.25e-3,1e-3],cells=[2,16]}",
        "flow={viscosity=1e-5}",
        "boundary={xmin={flow_rate=2e-3,turbulence={intensity=0.05,length=1e-4}},xmax='outflow',default='slip'}",
        "time={end=8e-3,step=2e-5}",
        "statistics.profiles.inlet={from=[0,0.25e-3],to=[0,0.75e-3],points=17}",
        "output.probes={}",
    ];
    for (variant, fields, flux) in [(&[][..], &["u", "v", "w"][..], 2.0), (&plane, &["u", "v"], 2e-3)] {
        let run = turbulent_stream().set(variant).finish();
        let profile = run.table("profiles/inlet.csv");
        let intensities: Vec<f64> =
            fields.iter().map(|field| mean(&profile[&format!("{field}{field}")]).sqrt() / 2.0).collect();
        println!("intensities: {intensities:.4?}");
        assert!(intensities.iter().all(|found| (found / 0.05 - 1.0).abs() < 0.1));
        assert!((mean(&profile["u_mean"]) - 2.0).abs() < 0.005);
        assert!(run.history("flux_xmin").iter().all(|found| (found / flux + 1.0).abs() < 1e-12));
        assert!(run.history("flux_ymin").iter().all(|found| found.abs() < 1e-12 * flux));
    }
}

#[test]
fn synthetic_turbulence_is_the_same_on_any_ranks_and_through_a_restart() {
    let run = turbulent_stream().set(&[
        "time.end=0.4",
        "output.fields_every=0.2",
        "boundary.xmin.velocity=['2 * t / (0.1 + t)', 0, 0]",
        "flow.initial=[0,0,0]",
    ]);
    let (whole, cut) = (run.finish(), run.anew().resume());
    cut.set(&["time.end=0.2"]).finish();
    cut.finish().assert_same_results(&whole);
    let spread = run.anew().resume();
    spread.set(&["time.end=0.2"]).on(2).finish();
    let [v, elsewhere] = [&whole, &spread.on(3).finish()].map(|run| run.history("probe_A_v"));
    let other = run.anew().set(&["boundary.xmin.turbulence.seed=4"]).finish().history("probe_A_v");
    assert!(
        distance(&v, &elsewhere) < 1e-12 && distance(&v, &other) > 0.02 && largest(&v) - smallest(&v) > 0.05
    );
}

#[test]
fn with_gmsh_a_flow_rate_does_not_leak_through_a_slanted_slip_wall() {
    let source = "Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 0.4, 0}; Point(4) = {0, 1, 0};
        For i In {1:4}
          Line(i) = {i, i%4 + 1}; Physical Curve(i) = {i};
        EndFor
        Curve Loop(1) = {1:4}; Plane Surface(1) = {1}; Physical Surface(1) = {1};
        Transfinite Curve{:} = 5; Transfinite Surface{1}; Recombine Surface{1};";
    let nozzle = Run::text(
        "mesh.file = ''
        flow.viscosity = 0.1
        boundary = { 4.flow_rate = 1, 2 = 'outflow', 1 = 'wall', 3 = 'slip' }
        output.fluxes = [2, 3]",
    );
    for variant in [&[][..], &["boundary.2={flow_rate=-1}", "discretization.degree=1"]] {
        let run = nozzle.with_mesh(&gmsh(source, "-2")).set(variant).anew().finish();
        assert!(
            distance(&[run.figure("/fluxes/2"), run.figure("/fluxes/3")], &[1.0, 0.0]) < 1e-6,
            "{variant:?}"
        );
    }
}

#[test]
fn an_inlet_with_a_part_that_touches_no_wall_is_refused() {
    let run = Run::text(
        "mesh = { box.cells = [4, 8], boundaries = { inlet = 'x < 0.01 and abs(y - 0.5) > 0.25' } }
        flow.viscosity = 1
        boundary = { inlet.flow_rate = 1, xmax = 'outflow', ymin = 'wall', default = 'slip' }",
    );
    check_each(1..=3, |degree| {
        run.set(&[format!("discretization.degree={degree}")]).is_refused(&["inlet", "separate parts"])
    });
}
