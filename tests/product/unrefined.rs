//! `mesh.refine = 0` on cells that form no patches: each is its own.

use crate::{harness::*, mesh_formats::sample};

/// Kovasznay's flow at Re = 40.
fn kovasznay(cells: usize, degree: usize) -> Run {
    let velocity = "['1 - exp(k*x)*cos(2*pi*y)', 'k/(2*pi)*exp(k*x)*sin(2*pi*y)']";
    Run::text(format!(
        "parameters.k = '20 - sqrt(400 + 4*pi^2)'
        mesh = {{ box = {{ cells = [{cells}, {cells}], distortion = 0.2 }}, refine = 0 }}
        discretization.degree = {degree}
        flow.viscosity = 0.025
        boundary.default.velocity = {velocity}
        solver.tolerance = 1e-11
        exact = {{ velocity = {velocity}, pressure = '-exp(2*k*x)/2' }}"
    ))
}

#[test]
fn the_velocity_converges_at_the_order_of_the_degree_or_better() {
    for degree in DEGREES {
        let [coarse, fine] =
            [9, 27].map(|cells| kovasznay(cells, degree).finish().figure("/errors/velocity_l2"));
        let order = (coarse / fine).log(3.0);
        assert!(order > degree as f64, "degree {degree}: {order}");
    }
}

#[test]
fn a_file_s_cells_stay_as_they_are_and_restart_exactly_on_any_ranks() {
    let case = Run::text(
        "mesh = { file = '', refine = 0 }
        flow.viscosity = 0.02
        boundary = { inlet.velocity = ['16*y*(1-y)*z*(1-z)', 0, 0], outlet = 'outflow', walls = 'wall' }
        time = { end = 0.5, step = 0.05 }
        output.lines.slant = { from = [0, 0.1, 0.2], to = [2, 0.7, 0.9] }",
    );
    let case = sample(&case, "duct-binary");
    assert!(["24 cells in 24 patches", "with split steps"].iter().all(|part| case.check().contains(part)));
    let (whole, cut) = (case.in_folder("whole").on(3).finish(), case.in_folder("cut").on(3));
    cut.petsc("-ts_max_steps 4").exits(75);
    whole.assert_same_results(&cut.resume().finish());
    let close = case.set(&["solver.tolerance=1e-9"]);
    let [one, three] = [1, 3].map(|ranks| close.on(ranks).anew().finish().line("slant"));
    assert!(distance(&one, &three) < 1e-7 && distance(&one, &whole.line("slant")) < 1e-2);
    case.set(&["mesh.refine_near.walls=1"]).is_refused(&["mesh.refine_near", "mesh.refine = 1"]);
}

/// Cuboids along the axes take a shorter way through the kernel, whatever the order of their corners in the file.
#[test]
fn a_file_of_cuboids_gives_the_flow_of_the_same_box() {
    let source = "Point(1) = {0, 0, 0}; Extrude {0, 0, 1} { Point{1}; Layers{3}; } Extrude {0, 1, 0} { Curve{1}; Layers{5}; Recombine; }
        Extrude {1, 0, 0} { Surface{:}; Layers{3}; Recombine; }";
    let case = Run::text(
        "mesh = { box.cells = [3, 5, 3], refine = 0, boundaries.lid = 'y > 0.999' }
        flow.viscosity = 0.01
        boundary = { lid.velocity = [1, 0, 0.5], default = 'wall' }
        time = { end = 0.2, step = 0.05 }
        solver.tolerance = 1e-9
        output.lines.slant = { from = [0, 0.1, 0.2], to = [1, 0.9, 0.9] }",
    );
    let of_file = |options: &str| {
        let run = case.set(&["mesh={refine=0, boundaries.lid='y > 0.999'}"]);
        run.with_mesh(&gmsh(source, options)).anew().finish().line("slant")
    };
    let expected = case.finish().line("slant");
    assert!(
        distance(&of_file("-3"), &expected) < 1e-7 && distance(&of_file("-3 -order 2"), &expected) < 1e-7
    );
}

#[test]
fn check_points_the_way_when_the_default_makes_a_mesh_large() {
    let source = "Point(1) = {0, 0, 0}; Extrude {1, 0, 0} { Point{1}; Layers{70}; } Extrude {0, 1, 0} { Curve{1}; Layers{70}; Recombine; }";
    let case = Run::text("mesh.file = ''\nflow.viscosity = 1\nboundary.default = 'wall'")
        .with_mesh(&gmsh(source, "-2"));
    assert!(case.check().contains("mesh.refine = 0 would keep"));
    assert!(!case.set(&["mesh.refine=1"]).check().contains("mesh.refine = 0"));
}

/// Triangles that are extruded by one layer make long cells, and a file's rows may run against its cells' own axes.
#[test]
fn steady_solves_converge_on_long_cells_in_any_units_and_on_flat_ones_in_any_order() {
    let case = Run::text(
        "mesh = { file = '', refine = 0, scale = 'L', boundaries = { in = 'x < 1e-6*L', out = 'x > 0.999999*L' } }
        flow = { viscosity = 'L', equations = 'stokes' }
        boundary = { in.outflow = 1, out = 'outflow', default = 'wall' }
        parameters.L = 1",
    );
    let long = "SetFactory(\"OpenCASCADE\"); Rectangle(1) = {0, 0, 0, 1, 0.5}; Mesh.MeshSizeMax = 0.07;
        Extrude {0, 0, 3} { Surface{1}; Layers{1}; Recombine; }";
    let flat = "Point(1) = {0, 0.1, 0}; Point(2) = {0, 0, 0}; Line(1) = {1, 2}; Transfinite Curve{1} = 61 Using Progression 0.88;
        Extrude {1, 0, 0} { Curve{1}; Layers{60}; Recombine; }";
    for (source, options, scale, most) in
        [(long, "-3", 1.0, 50.0), (long, "-3", 1e4, 50.0), (flat, "-2", 1.0, 20.0)]
    {
        let run =
            case.with_mesh(&gmsh(source, options)).set(&[format!("parameters.L={scale}")]).anew().finish();
        assert!(largest(&run.history("iterations")) < most, "{:?}", run.history("iterations"));
    }
}
