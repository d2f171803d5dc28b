//! Groups of cells and of faces, faces in none, and boundaries that the case chooses.

use crate::harness::*;

/// The channel [0, 2] x [0, 1], whose halves meet along the curve 3.
const HALVES: &str = "Mesh.MeshSizeMax = 0.25;
    Point(1) = {0, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {2, 0.5, 0}; Point(4) = {0, 0.5, 0}; Point(5) = {2, 1, 0}; Point(6) = {0, 1, 0};
    Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Line(5) = {3, 5}; Line(6) = {5, 6}; Line(7) = {6, 4};
    Curve Loop(1) = {1 : 4}; Plane Surface(1) = {1}; Curve Loop(2) = {-3, 5, 6, 7}; Plane Surface(2) = {2};";
const ENDS: &str = "Physical Curve(\"in\") = {4, 7}; Physical Curve(\"out\") = {2, 5};";
const FLUID: &str = "Physical Surface(\"fluid\") = {1, 2};";

/// Its flux is the cube of its height.
fn channel(groups: &str, options: &str) -> Run {
    Run::text(
        "mesh.file = ''
        flow = { viscosity = 1, equations = 'stokes' }
        boundary = { in.traction = [24, 0], out.traction = [0, 0], default = 'wall' }
        solver.tolerance = 1e-11
        output.fluxes = ['out']",
    )
    .with_mesh(&gmsh(&format!("{HALVES}{groups}"), &format!("-2 {options}")))
}

/// Returns what the run printed.
#[track_caller]
fn assert_flux(run: &Run, expected: f64) -> String {
    let run = run.anew();
    let text = run.exits(0);
    assert!((run.figure("/fluxes/out") - expected).abs() < 1e-7, "{}", run.summary());
    text
}

#[test]
fn the_default_covers_faces_in_no_group_and_in_group_zero() {
    let untagged = channel(&format!("{ENDS}{FLUID}"), "");
    assert!(!assert_flux(&untagged.on(3), 1.0).contains("warning"));
    untagged.set(&["boundary={in='outflow', out='outflow'}"]).is_refused(&[" faces in no group", " at ("]);
    let zero = channel(
        &format!("{ENDS} Physical Curve(0) = {{1, 6}}; Physical Surface(0) = {{1, 2}};"),
        "-format msh22",
    );
    assert!(!assert_flux(&zero, 1.0).contains("warning"));
    assert_flux(&zero.set(&["boundary.default=slip", "boundary.0=wall"]), 1.0);
    let all_saved = channel(&format!("{ENDS}{FLUID}"), "-format msh22 -save_all");
    all_saved.is_refused(&["no boundary `in`", "Mesh.SaveAll"]);
    assert!(
        all_saved
            .set(&["boundary={default='wall'}", "output={}"])
            .check()
            .contains("warning: the file names groups")
    );
}

#[test]
fn parts_that_touch_without_being_joined_do_not_get_a_wall_between_them() {
    let squares =
        "SetFactory(\"OpenCASCADE\"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0.13, 0, 1, 0.5};";
    let cubes =
        "SetFactory(\"OpenCASCADE\"); Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0.13, 0.21, 1, 0.5, 0.5};";
    for (source, options) in [(squares, "-2"), (cubes, "-3")] {
        let case = Run::text("mesh.file = ''\nflow.viscosity = 1\nboundary.default = 'wall'");
        case.with_mesh(&gmsh(source, options)).is_refused(&["touch at (1, ", "not joined"]);
        case.with_mesh(&gmsh(&format!("{source} Coherence;"), options)).check();
    }
}

#[test]
fn a_solid_is_named_in_a_warning_and_can_be_left_out() {
    let case = channel(
        &format!("{ENDS} Physical Surface(\"water\", 5) = {{1}}; Physical Surface(\"steel\") = {{2}};"),
        "",
    );
    assert!(assert_flux(&case, 1.0).contains("groups of cells `steel` and `water`"));
    for fluid in ["mesh.fluid=['water']", "mesh.fluid=[5]"] {
        let text = assert_flux(&case.set(&[fluid]).on(3), 0.125);
        assert!(text.contains("left out: `steel`") && !text.contains("warning"), "{text}");
    }
    case.set(&["mesh.fluid=['Water']"]).on(3).is_refused(&["mesh é.msh", "did you mean `water`"]);
}

#[test]
fn a_thin_wall_has_a_pressure_on_each_side_and_bears_a_force() {
    for options in ["", "-setnumber Mesh.RecombineAll 1"] {
        let case = channel(&format!("{ENDS}{FLUID} Physical Curve(\"plate\") = {{3}};"), options);
        assert!(assert_flux(&case, 1.0).contains("`plate` lie inside the fluid"));
        case.set(&["output.forces=['plate']"]).is_refused(&["`plate`", "inside the fluid"]);
        let pressures =
            ["boundary.in={outflow='24 + 10*(y > 0.5)'}", "boundary.out={outflow='10*(y > 0.5)'}"];
        let walled =
            case.set(&["boundary.plate=wall", "output.forces=['plate']"]).set(&pressures).on(3).anew();
        assert!(!walled.exits(0).contains("warning"));
        let found = ["/fluxes/out", "/forces/plate/0", "/forces/plate/1"].map(|name| walled.figure(name));
        assert!(distance(&found, &[0.25, 12.0, -20.0]) < 1e-6, "{found:?}");
    }
    let partly = channel(&format!("{ENDS}{FLUID} Physical Curve(\"walls\") = {{1, 3, 6}};"), "")
        .set(&["boundary.walls=wall"]);
    assert!(assert_flux(&partly, 1.0).contains("A thin wall needs a group of its own"));
}

/// Along the stream, a slip plate disturbs nothing. Across it, it takes the fall in pressure that the slip walls cannot.
#[test]
fn a_thin_wall_may_end_inside_the_fluid() {
    let plate = |from: &str, to: &str| {
        let source = format!(
            "SetFactory(\"OpenCASCADE\"); Rectangle(1) = {{0, 0, 0, 6, 1}}; Point(8) = {{{from}, 0}}; Point(9) = {{{to}, 0}}; Line(9) = {{8, 9}};
            Curve{{9}} In Surface{{1}}; Mesh.MeshSizeMax = 0.2; Physical Curve(\"in\") = {{4}}; Physical Curve(\"out\") = {{2}};
            Physical Curve(\"plate\") = {{9}}; Physical Surface(1) = {{1}};"
        );
        let case = channel("", "").with_mesh(&gmsh(&source, "-2"));
        case.set(&["boundary.default=slip", "output.forces=['plate']"])
    };
    let along = plate("2, 0.5", "4, 0.5").set(&[
        "boundary.plate=slip",
        "boundary.in={velocity=[1, 0]}",
        "exact.velocity=[1, 0]",
    ]);
    assert!(along.on(3).finish().figure("/errors/velocity_h1") < 1e-8);
    let across = plate("3, 0.3", "3, 0.7").set(&["boundary.plate=wall"]).on(3).finish();
    assert!((across.figure("/forces/plate/0") - 24.0).abs() < 1e-6, "{}", across.summary());
}

#[test]
fn formulas_choose_boundaries_after_the_scale() {
    let chosen = ["mesh.scale=0.5", "mesh.boundaries={in='x < 1e-6', out='x > 1 - 1e-6', low='y < 1e-6'}"];
    let none = channel("", "").set(&chosen);
    assert_flux(&none.on(3), 0.25);
    // A formula's boundary takes its faces from a group only if it has a condition.
    let grouped =
        channel(&format!("{FLUID} Physical Curve(\"all\") = {{1, 2, 4, 5, 6, 7}};"), "").set(&chosen);
    let grouped = grouped.set(&["boundary.default=slip", "boundary.all=wall"]);
    assert_flux(&grouped, 0.25);
    assert_eq!([grouped.checked("all", "area"), grouped.checked("low", "area")], [2.0, 1.0]);
    none.set(&["mesh.boundaries.out='x > 1.5'"]).is_refused(&["mesh.boundaries.out", "empty"]);
    grouped.set(&["mesh.boundaries.all='x > 0'"]).is_refused(&["mesh.boundaries.all", "taken"]);
}

#[test]
fn a_formula_chooses_part_of_a_box_s_side() {
    let case = Run::text(
        "mesh = { box.cells = [16, 16], boundaries.slot = '(x < 1e-6) * (y < 0.375)' }
        flow.viscosity = 1
        boundary = { slot.velocity = ['y * (0.375 - y)', 0], xmax = 'outflow', default = 'wall' }
        output.fluxes = ['xmax']",
    );
    for shape in ["cube", "simplex"] {
        let run = case.set(&[format!("mesh.box.shape={shape}")]).anew().on(3).finish();
        assert!((run.figure("/fluxes/xmax") - 0.375_f64.powi(3) / 6.0).abs() < 1e-8);
    }
    let odd = case.set(&["mesh.boundaries.slot='(x < 1e-6) * (y < 0.3125)'"]);
    odd.is_refused(&["mesh.boundaries.slot", "mesh.refine = 1"]);
    assert_eq!(odd.set(&["mesh.refine=1"]).checked("slot", "area"), 0.3125);
}

#[test]
fn periodic_pairs_come_from_the_file_s_own_records() {
    let groups = format!(
        "Periodic Curve{{2, 5}} = {{-4, -7}} Translate{{2, 0, 0}}; {FLUID}
        Physical Curve(\"ends\") = {{2, 4, 5, 7}}; Physical Curve(\"out\") = {{2, 5}}; Physical Curve(\"walls\") = {{1, 6}};"
    );
    for options in ["", "-bin", "-format msh22", "-format msh22 -bin", "-format msh40"] {
        let case = channel(&groups, options).set(&["flow.force=[12, 0]"]);
        assert!(
            !assert_flux(&case.set(&["boundary={ends.periodic='ends', walls='wall'}"]), 1.0)
                .contains("warning")
        );
    }
    let case = channel(&groups, "").set(&["flow.force=[12, 0]"]);
    assert!(
        assert_flux(&case.set(&["boundary={walls='wall'}"]).on(3), 1.0).contains("as the file pairs them")
    );
    case.set(&["boundary={walls.periodic='walls', ends='wall'}"])
        .is_refused(&["boundary.walls", "no partner"]);
}

#[test]
fn check_finds_the_worst_cells() {
    let strip = "Point(1) = {0, 0, 0}; Extrude {1, 0, 0} { Point{1}; Layers{1}; }
        Extrude {0.75, 1, 0} { Curve{1}; Layers{{1, 1, 1}, {0.5, 0.99, 1}}; Recombine; }";
    let text = Run::text("mesh.file = ''\nflow.viscosity = 1\nboundary.default = 'wall'")
        .with_mesh(&gmsh(strip, "-2"))
        .check();
    let row = |name: &str| text.lines().find(|line| line.contains(name)).unwrap();
    assert!(
        row("aspect ratio").contains(" 100 in element")
            && row("aspect ratio").ends_with("at (1.24625, 0.995)"),
        "{text}"
    );
    assert!(row("scaled Jacobian").contains(" 0.8 in") && row("growth").contains(" 49 in"), "{text}");
}

#[test]
fn a_formula_with_no_condition_only_names_its_faces() {
    let case = Run::text(
        "mesh.box.cells = [4, 4]
        flow = { viscosity = 1, force = [8, 0] }
        boundary = { xmin.periodic = 'xmax', default = 'wall' }
        time = { end = 0.1, step = 0.05 }
        statistics.start = 0",
    );
    let named =
        case.set(&["mesh.boundaries={half='(x < 1e-6) * (y < 0.5)', floor='y < 1e-6'}"]).in_folder("named");
    let [plain, named] = [case, named].map(|run| run.finish().table("profile.csv"));
    assert!(
        plain.keys().eq(named.keys()) && distance(&plain["u_mean"], &named["u_mean"]) < 1e-4,
        "{named:?}"
    );
    let ungrouped = channel(&format!("{ENDS}{FLUID}"), "").set(&["mesh.boundaries.floor='y < 1e-6'"]);
    assert_eq!(ungrouped.checked("default", "area"), 4.0);
}

#[test]
fn a_body_that_was_not_cut_out_and_a_plate_that_was_not_embedded_get_warnings() {
    let source = "SetFactory(\"OpenCASCADE\"); Rectangle(1) = {0, 0, 0, 2, 1}; Disk(2) = {1, 0.5, 0, 0.2};
        Point(20) = {0.2, 0.5, 0}; Point(21) = {0.5, 0.5, 0}; Line(20) = {20, 21};
        Physical Curve(\"plate\") = {20}; Physical Surface(\"water\") = {1, 2};";
    let case =
        Run::text("mesh = { file = '', fluid = ['water'] }\nflow.viscosity = 1\nboundary.default = 'wall'");
    let case = case.with_mesh(&gmsh(source, "-2"));
    let text = case.check();
    assert!(
        text.contains("2 separate regions of fluid, and the one around (")
            && text.contains("`plate` belong to no cell"),
        "{text}"
    );
    case.set(&["boundary.plate=wall"]).is_refused(&["`plate`", "no outer face"]);
}
