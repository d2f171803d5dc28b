//! Meshes with several kinds of cell, and with geometry of high order.

use crate::{harness::*, mesh_formats::sample};

const EDGES_ONLY: &str = "-setnumber Mesh.SecondOrderIncomplete 1";

/// It leaves through the plane x = 3 or z = 2, wherever the outlet is, under its exact traction.
fn quadratic_flow() -> Run {
    Run::text(
        "mesh.file = ''
        flow = { equations = 'stokes', viscosity = 0.1, force = [0.8, -2.2, 2.8] }
        boundary.default.velocity = ['y^2', 'z^2', 'x^2']
        solver.tolerance = 1e-12
        exact = { velocity = ['y^2', 'z^2', 'x^2'], pressure = 'x - 2*y + 3*z' }",
    )
}

#[track_caller]
fn assert_exact(run: &Run, what: &str) {
    let run = run.anew().finish();
    let errors = [run.figure("/errors/velocity_h1"), run.figure("/errors/pressure_l2")];
    assert!(largest(&errors) < 1e-7, "{what}: {errors:?}");
}

/// A node out of place would bend a straight cell, and the flow would then not be in the element's space.
#[test]
fn a_quadratic_flow_is_exact_on_all_kinds_of_cell_at_every_order() {
    let mesh = |options: &str| {
        quadratic_flow().with_mesh(&gmsh_file("tests/meshes/mixed.geo", &format!("-3 {options}")))
    };
    let text = mesh("").check();
    assert!(
        ["hexahedra", "prisms", "pyramids", "split", "`first` and `rest`"]
            .iter()
            .all(|word| text.contains(word)),
        "{text}"
    );
    assert_exact(&mesh("").on(3), "3 ranks");
    assert_exact(&mesh("-setnumber on_top 1").on(3), "no pyramids");
    assert_exact(&mesh("-format su2"), "SU2");
    assert!(mesh("-format unv").check().contains("Gmsh leaves pyramids out"));
    assert_exact(&mesh(&format!("-setnumber on_top 1 -format unv -order 2 {EDGES_ONLY}")), "UNV");
    for order in 2..=4 {
        for options in [String::new(), EDGES_ONLY.into(), format!("-setnumber on_top 1 {EDGES_ONLY}")] {
            let options = format!("-order {order} {options}");
            assert_exact(&mesh(&options), &options);
        }
    }
    for name in ["mixed-binary", "mixed-complete.exo", "mixed-edges.exo"] {
        let run = sample(&quadratic_flow(), name);
        assert_exact(&run, name);
        let areas = ["inlet", "outlet", "walls"].map(|name| run.checked(name, "area"));
        assert_eq!(areas, [1.0, 1.0, 12.0], "{name}");
    }
}

/// Three quarters of a disc in triangles, and a ring of quadrilaterals around it.
const DISC: &str = "Point(1) = {0, 0, 0}; Point(2) = {0.6, 0, 0}; Point(3) = {0, 0.6, 0}; Point(4) = {1, 0, 0}; Point(5) = {0, 1, 0};
    Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1}; Line(4) = {2, 4}; Circle(5) = {4, 1, 5}; Line(6) = {5, 3};
    Curve Loop(1) = {1 : 3}; Plane Surface(1) = {1}; Curve Loop(2) = {4, 5, 6, -2}; Plane Surface(2) = {2};
    Transfinite Curve{2, 5} = 3; Transfinite Curve{1, 3, 4, 6} = 2; Transfinite Surface{2}; Recombine Surface{2};";

#[test]
fn each_order_of_geometry_brings_curved_mixed_cells_closer_to_their_shape() {
    let solid = format!("{DISC} Extrude {{0, 0, 1}} {{ Surface{{1, 2}}; Layers{{1}}; Recombine; }}");
    let with_pyramids = format!(
        "{solid} side[] = Surface In BoundingBox{{-0.1, -0.1, -0.1, 0.1, 0.7, 1.1}}; Extrude {{-1, 0, 0}} {{ Surface{{side[0]}}; }}"
    );
    for (source, dimension, added) in [(DISC, 2, 0.0), (&solid, 3, 0.0), (&with_pyramids, 3, 0.6)] {
        let case = Run::text(
            "mesh.file = ''\nflow.viscosity = 1\nboundary.default = 'wall'\ndiscretization.degree = 4",
        );
        let errors = [1, 2, 3, 4].map(|order| {
            let run = case.with_mesh(&gmsh(source, &format!("-{dimension} -order {order}")));
            (run.checked("volume", "volume") - added - std::f64::consts::FRAC_PI_4).abs()
        });
        assert!(
            errors[0] > 0.05 && errors[1] < 1e-3 && errors[2] < errors[1] / 4.0 && errors[3] < 1e-5,
            "{errors:?}"
        );
    }
}

#[test]
fn a_split_mesh_can_be_refined_and_follow_a_declared_surface() {
    let groups = "Physical Curve(\"rim\") = {5}; Physical Surface(1) = {1, 2};";
    let case = Run::text(
        "mesh.file = ''\nflow.viscosity = 1\nboundary.default = 'wall'\nmesh.curved.rim = 'circle'",
    );
    for (options, refinement) in [("-2", "mesh.refine=2"), ("-2 -order 2", "mesh.refine_near.rim=2")] {
        let area = case
            .with_mesh(&gmsh(&format!("{DISC}{groups}"), options))
            .set(&[refinement])
            .checked("rim", "area");
        assert!((area - std::f64::consts::FRAC_PI_2).abs() < 1e-5, "{refinement}: {area}");
    }
}

#[test]
fn a_hexahedron_with_repeated_nodes_is_read_as_a_prism() {
    let nodes: String = (0..8).map(|at| format!("{} {} {}\n", at % 2, at / 2 % 2, at / 4)).collect();
    let mesh = |cells: [&str; 2]| {
        let [first, second] = cells;
        let text = format!("NDIME= 3\nNELEM= 2\n12 {first}\n12 {second}\nNPOIN= 8\n{nodes}NMARK= 0\n");
        quadratic_flow().with_mesh(text.as_bytes())
    };
    assert_exact(&mesh(["0 1 3 3 4 5 7 7", "0 3 2 0 4 7 6 4"]), "prisms");
    mesh(["0 1 3 3 4 5 7 7", "0 3 2 0 4 7 6 5"]).is_refused(&["element 1 has a node twice"]);
}
