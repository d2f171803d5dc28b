//! Each kind of boundary, and the forces on it, against exact flows.

use crate::harness::*;
use std::f64::consts::PI;

/// u = 4 y (1 - y) and p = 0.08 (2 - x). Each wall bears a shear force of 0.08, and a pressure force of 0.16.
const POISEUILLE: &str = "
    mesh.box = { max = [2, 1], cells = [8, 6], stretch = [0.5, 1] }
    flow.viscosity = 0.01
    boundary = { xmin.velocity = ['4*y*(1 - y)', 0], xmax = 'outflow', default = 'wall' }
    solver.tolerance = 1e-11
    output = { forces = ['ymin', 'ymax', 'xmin', 'xmax'], fluxes = ['xmin', 'xmax'] }
    exact = { velocity = ['4*y*(1 - y)', 0], pressure = '0.08*(2 - x)' }";

fn is_exact(run: &Run) -> bool {
    run.figure("/errors/velocity_h1") < 1e-7 && run.figure("/errors/pressure_l2") < 1e-8
}

#[test]
fn poiseuille_flow_and_its_forces_are_exact_under_every_kind_of_inlet_and_outlet() {
    let variants: [&[&str]; 8] = [
        &[],
        &["boundary.xmin={pressure=0.16}", "boundary.xmax={pressure=0}"],
        &["flow.viscous_term=stress", "boundary.xmin={pressure=0.16}", "boundary.xmax={outflow=0}"],
        &["flow.viscous_term=stress", "boundary.xmax={traction=[0, '0.04 - 0.08*y']}"],
        &["boundary.xmin={traction=[0.16, 0]}"],
        &["boundary.xmax={velocity=['free', 0]}"],
        &["time={end=0.3,step=0.1}", "flow.initial=['4*y*(1 - y)', 0]"],
        &[
            "time={end=0.3,step=0.1,linearization='nonlinear'}",
            "flow.initial=['4*y*(1 - y)', 0]",
            "boundary.xmin={traction=[0.16, 0]}",
        ],
    ];
    for variant in variants {
        let run = Run::text(POISEUILLE).set(variant).on(3).finish();
        let figures = [
            "forces/ymin/0",
            "forces/ymin/1",
            "forces/ymax/0",
            "forces/ymax/1",
            "forces/xmin/0",
            "forces/xmax/0",
            "torques/ymin/0",
            "fluxes/xmin",
            "fluxes/xmax",
        ];
        let found = figures.map(|name| run.figure(&format!("/{name}")));
        let expected = [0.08, -0.16, 0.08, 0.16, -0.16, 0.0, -0.32 / 3.0, -2.0 / 3.0, 2.0 / 3.0];
        assert!(is_exact(&run) && distance(&found, &expected) < 1e-7, "{variant:?}: {found:?}");
        assert_eq!(run.history("force_ymin_x").last(), Some(&found[0]));
    }
}

/// A uniform flow that a traction accelerates: u = t^2 and p = 2 t (1 - x).
#[test]
fn a_traction_may_depend_on_time_and_the_force_takes_inertia_in() {
    let case = Run::text(
        "mesh.box.cells = [4, 4, 2]
        flow.viscosity = 0.01
        boundary = { xmin.traction = ['2*t', 0, 0], xmax = 'outflow', default = 'slip' }
        time = { end = 1, step = 0.01 }
        solver.tolerance = 1e-6
        output = { forces = ['xmin', 'ymax'], fluxes = ['xmax'] }",
    );
    for run in [case.clone(), case.set(&["boundary.xmin={velocity=['t^2', 0, 0]}"]).anew()] {
        let found = ["fluxes/xmax", "forces/xmin/0", "forces/ymax/1", "forces/ymax/0"]
            .map(|name| run.resume().finish().figure(&format!("/{name}")));
        assert!(distance(&found, &[1.0, -2.0, 1.0, 0.0]) < 1e-3, "{found:?}");
    }
}

#[test]
fn a_vortex_leaves_a_short_domain_at_a_high_reynolds_number() {
    let swirl = "40*exp(-((x - 0.5)^2 + (y - 0.5)^2)/0.02)";
    let run = Run::text(format!(
        "mesh.box.cells = [24, 24]
        flow = {{ viscosity = 1e-5, initial = ['0.5 - (y - 0.5)*{swirl}', '(x - 0.5)*{swirl}'] }}
        boundary = {{ xmin.velocity = [0.5, 0], xmax = 'outflow', default = 'slip' }}
        time = {{ end = 5, step = 0.01 }}
        output.probes.outlet = [1, 0.6]"
    ));
    let energy = run.on(3).finish().history("kinetic_energy");
    assert!(smallest(&run.history("probe_outlet_u")) < -0.1, "the test needs backflow");
    assert!(largest(&energy) < 1.01 * energy[0] && (energy[energy.len() - 1] - 0.125).abs() < 1e-3);
}

/// Between the radii 1 and 2, in first-order cells.
fn ring(dimension: usize) -> Run {
    let solid = "Extrude {0, 0, 1} { Surface{:}; Layers{1}; Recombine; }
        inner[] = Surface In BoundingBox{-1.1, -1.1, -1, 1.1, 1.1, 2}; ends[] = Surface In BoundingBox{-3, -3, -0.1, 3, 3, 0.1};
        ends[] += Surface In BoundingBox{-3, -3, 0.9, 3, 3, 1.1}; outer[] = Abs(CombinedBoundary{ Volume{:}; }); outer[] -= {inner[], ends[]};
        Physical Surface(\"inner\") = inner[]; Physical Surface(\"outer\") = outer[]; Physical Surface(\"ends\") = ends[]; Physical Volume(1) = Volume{:};";
    let plane = "inner[] = Curve In BoundingBox{-1.1, -1.1, -1, 1.1, 1.1, 1}; outer[] = Abs(CombinedBoundary{ Surface{:}; }); outer[] -= inner[];
        Physical Curve(\"inner\") = inner[]; Physical Curve(\"outer\") = outer[]; Physical Surface(1) = Surface{:};";
    let source = format!(
        "Point(1) = {{1, 0, 0}}; Point(2) = {{2, 0, 0}}; Line(1) = {{1, 2}}; Transfinite Curve{{1}} = 2; part[] = {{1}};
        For quarter In {{1 : 4}}\n part[] = Extrude {{{{0, 0, 1}}, {{0, 0, 0}}, Pi / 2}} {{ Curve{{part[0]}}; Layers{{3}}; Recombine; }};\n EndFor\n {}",
        if dimension == 2 { plane } else { solid }
    );
    Run::text("mesh = { file = '', refine = 2, curved = { inner = 'cylinder', outer = 'cylinder' } }\nflow.viscosity = 0.1\noutput.forces = ['inner', 'outer']")
        .with_mesh(&gmsh(&source, &format!("-{dimension}")))
}

#[test]
fn with_gmsh_couette_flow_has_its_torque() {
    let run =
        ring(2).set(&["mesh.refine=3", "boundary={inner.velocity=['-y', 'x'], outer='wall'}"]).on(3).finish();
    let exact = 4.0 * PI * 0.1 * 4.0 / 3.0;
    assert!(
        distance(
            &[-run.figure("/torques/inner/0") / exact, run.figure("/torques/outer/0") / exact],
            &[1.0; 2]
        ) < 1e-4
    );
}

/// v = e_r / r and p = -1 / (2 r^2). The viscous normal stress on a curved opening must not count as pressure.
#[test]
fn with_gmsh_a_curved_opening_has_its_static_pressure() {
    for term in ["laplacian", "stress"] {
        let case = ring(2).set(&[
            "boundary={inner.velocity=['x', 'y'], outer.pressure=3}",
            "output.probes.a=[1.2, 0.9]",
            &format!("flow.viscous_term={term}"),
        ]);
        let [coarse, fine] = ["mesh.refine=2", "mesh.refine=3"].map(|refine| {
            (case.set(&[refine]).anew().on(3).finish().figure("/probes/a/pressure") - (3.125 - 0.5 / 2.25))
                .abs()
        });
        // That stress would shift it by 0.025 or 0.05.
        assert!(fine < 1e-3 && fine < coarse / 3.0, "{term}: {coarse}, {fine}");
    }
}

/// Only a wall that is truly free of shear stress lets the fluid turn as a solid.
#[test]
fn with_gmsh_a_curved_slip_wall_exerts_no_torque_and_does_not_leak() {
    let in_time = [
        "boundary.default=slip",
        "flow.initial=['-y', 'x']",
        "exact.velocity=['-y', 'x']",
        "time={end=2,step=0.1}",
    ];
    let variants: [(usize, f64, &[&str]); 4] = [
        (2, 1e-3, &["boundary={inner.velocity=['-y', 'x'], outer='slip'}", "exact.velocity=['-y', 'x']"]),
        (
            3,
            1e-3,
            &["boundary={inner.velocity=['-y', 'x', 0], default='slip'}", "exact.velocity=['-y', 'x', 0]"],
        ),
        (2, 1e-3, &[&in_time[..], &["discretization.weights.pressure=0.25"]].concat()),
        // The lower weight that is the default in time has the larger error, however closely a step is solved.
        (2, 1.1e-3, &in_time),
    ];
    for (dimension, allowed, variant) in variants {
        let run = ring(dimension).set(variant).set(&["output.fluxes=['outer']"]).on(3);
        assert!(printed(run.command("check").output().unwrap(), 0).contains("floats"));
        let torque = run.finish().figure(&format!("/torques/outer/{}", 2 * (dimension - 2)));
        assert!(
            run.figure("/errors/velocity_l2") < allowed
                && torque.abs() < 1e-4
                && run.figure("/fluxes/outer").abs() < 1e-12,
            "{variant:?}: {}",
            run.summary()
        );
    }
}

/// A duct along (1, 2, 2), with a plug flow that only the edges between its slip walls could disturb.
#[test]
fn with_gmsh_oblique_slip_walls_pass_a_uniform_flow_even_along_their_edges() {
    let duct = "Point(1) = {0, 0, 0}; Extrude {2, 1, -2} { Point{1}; Layers{2}; } sheet[] = Extrude {2, -2, 1} { Curve{1}; Layers{2}; Recombine; };
        solid[] = Extrude {2, 4, 4} { Surface{sheet[1]}; Layers{3}; Recombine; };
        Physical Surface(\"in\") = {sheet[1]}; Physical Surface(\"out\") = {solid[0]}; Physical Surface(\"sides\") = {solid[{2 : 5}]}; Physical Volume(1) = {1};";
    let case = Run::text(
        "mesh.file = ''
        flow.viscosity = 0.5
        boundary = { in.velocity = [1, 2, 2], out = 'outflow', sides = 'slip' }
        solver.tolerance = 1e-11
        exact = { velocity = [1, 2, 2], pressure = 0 }",
    );
    let case = case.with_mesh(&gmsh(duct, "-3")).on(3);
    assert!(is_exact(&case.finish()));
    let assembled = case.petsc("-pc_type lu").anew().finish();
    assert!(is_exact(&assembled) && largest(&assembled.history("iterations")) <= 2.0);
}

#[test]
fn pipe_flow_has_its_wall_force_and_its_flux() {
    let run = Run::job("pipe").set(&["mesh.refine=1"]).on(3).finish();
    let errors =
        [run.figure("/forces/wall/2") / (0.32 * PI) - 1.0, run.figure("/fluxes/outlet") / (PI / 4.0) - 1.0];
    println!("pipe, refined once: force and flux are off by {:.4?} %", errors.map(|error| 100.0 * error));
    assert!(distance(&errors, &[0.0; 2]) < 1e-3);
}

#[test]
fn with_gmsh_slip_on_uneven_curved_simplices_converges() {
    let source = "SetFactory(\"OpenCASCADE\"); Disk(1) = {0, 0, 0, 2}; Disk(2) = {0, 0, 0, 1};
        BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
        inner() = Curve In BoundingBox{-1.1, -1.1, -1, 1.1, 1.1, 1}; outer() = Curve{:}; outer() -= inner();
        Physical Curve(\"inner\") = inner(); Physical Curve(\"outer\") = outer(); Physical Surface(1) = {3};
        Transfinite Curve{outer()} = 13 Using Progression 1.1; Mesh.MeshSizeMax = 1;";
    let case = Run::text(
        "mesh = { file = '', curved = { inner = 'circle', outer = 'circle' } }
        flow.viscosity = 1
        boundary = { inner.velocity = ['-y', 'x'], outer = 'slip' }
        output.fluxes = ['outer']
        exact.velocity = ['-y', 'x']",
    )
    .with_mesh(&gmsh(source, "-2"))
    .on(3);
    assert!(printed(case.command("check").output().unwrap(), 0).contains("floats"));
    for degree in [2, 3] {
        let [coarse, fine] = [1, 2].map(|refine| {
            let run = case
                .set(&[format!("mesh.refine={refine}"), format!("discretization.degree={degree}")])
                .anew()
                .finish();
            assert!(run.figure("/fluxes/outer").abs() < 1e-3);
            run.figure("/errors/velocity_l2")
        });
        assert!(fine < 4e-3 && fine < coarse / 2.0_f64.powi(degree), "degree {degree}: {coarse} and {fine}");
    }
}
