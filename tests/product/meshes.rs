//! Mesh files, written by real Gmsh or as odd as other tools leave them.

use crate::harness::*;
use std::fs;

fn cylinder(mesh: &[u8]) -> Run {
    let run = Run::job("cylinder2d").set(&["mesh.refine=1", "solver.tolerance=1e-10"]);
    run.with_mesh(mesh)
}

fn drag(run: &Run) -> f64 {
    run.finish().figure("/forces/cylinder/0")
}

fn walled(mesh: &[u8]) -> Run {
    Run::text("mesh.file = ''\nflow.viscosity = 1\nboundary.default = 'wall'").with_mesh(mesh)
}

#[test]
fn every_dialect_of_gmsh_gives_the_same_result() {
    let expected = drag(&cylinder(&gmsh_file("meshes/cylinder2d.geo", "-2")));
    for options in [
        "-bin",
        "-format msh22",
        "-format msh22 -bin",
        "-save_parametric",
        "-format msh22 -save_parametric",
        "-save_all",
        "-save_parametric -bin",
        "-format msh40",
    ] {
        let found = drag(&cylinder(&gmsh_file("meshes/cylinder2d.geo", &format!("-2 {options}"))));
        assert!((found / expected - 1.0).abs() < 1e-8, "{options}");
    }
    for (format, named) in [("msh3", "3.0"), ("msh1", "version 1")] {
        cylinder(&gmsh_file("meshes/cylinder2d.geo", &format!("-2 -format {format}"))).on(3).is_refused(&[
            "mesh é.msh",
            named,
            "msh41",
        ]);
    }
}

#[test]
fn harmless_content_changes_nothing() {
    let text = String::from_utf8(gmsh_file("meshes/cylinder2d.geo", "-2 -format msh22")).unwrap();
    let expected = drag(&cylinder(text.as_bytes()));
    // Every node's tag becomes a sparse one, and the records come in reverse.
    let mut shuffled = String::new();
    for section in text.split_inclusive("$End") {
        let mut lines: Vec<String> = section.lines().map(Into::into).collect();
        let start = lines.iter().position(|line| line == "$Nodes" || line == "$Elements");
        if let Some(start) = start {
            let (is_nodes, end) = (lines[start] == "$Nodes", lines.len() - 1);
            for line in &mut lines[start + 2..end] {
                let sparse = |(index, word): (usize, &str)| {
                    if index == 0 || !is_nodes && index > 4 { format!("{word}007") } else { word.into() }
                };
                *line = line.split(' ').enumerate().map(sparse).collect::<Vec<_>>().join(" ");
            }
            lines[start + 2..end].reverse();
        }
        shuffled += &lines.join("\n");
    }
    let accented = text.replace("\"walls\"", "\"Wände oben\"");
    let forms = [
        format!("\u{feff}{}", text.replace('\n', " \t\r\n")).into_bytes(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.replace("$Nodes\n", "$Notes\n$Nodes aren't here\n$EndNotes\n\n$Nodes\n").into_bytes(),
        shuffled.into_bytes(),
        accented.chars().map(|character| character as u8).collect(),
        accented.clone().into_bytes(),
    ];
    for (index, form) in forms.iter().enumerate() {
        let named = if index < 4 { "boundary.walls=wall" } else { "boundary.'Wände oben'=wall" };
        assert!((drag(&cylinder(form).set(&[named])) / expected - 1.0).abs() < 1e-8, "form {index}");
    }
}

const SQUARE: &str = "Point(1) = {0, 0, 0}; line[] = Extrude {1, 0, 0} { Point{1}; Layers{3}; };
    sheet[] = Extrude {0, 1, 0} { Curve{1}; Layers{3}; Recombine; };";
const GROUPS: &str = "Physical Curve(\"rim\") = {1 : 4}; Physical Surface(\"fluid\") = {sheet[1]};";

#[test]
fn an_entity_in_two_groups_is_found_by_both() {
    let groups = "Physical Curve(\"lid\", 7) = {2}; Physical Curve(8) = {2}; Physical Surface(\"again\") = {sheet[1]};
        Physical Point(\"stray\") = {1}; Point(99) = {5, 5, 0}; Point(98) = {6, 5, 0}; Line(99) = {98, 99}; Physical Curve(\"far\") = {99};";
    for format in ["-2 -format msh22", "-2"] {
        let case = walled(&gmsh(&format!("{SQUARE}{GROUPS}{groups}"), format))
            .set(&["boundary.lid.velocity=[1,0]", "output.forces=['lid', 7, 8]"]);
        assert_eq!(case.checked("volume", "volume"), 1.0);
        let force = case.finish().figure("/forces/lid/0");
        assert!(
            force < -1.0 && [7, 8].iter().all(|number| case.figure(&format!("/forces/{number}/0")) == force)
        );
        case.set(&["boundary.8=slip"]).is_refused(&["conflicts", "`8`"]);
        case.set(&["boundary.lids=slip"]).on(3).is_refused(&["rim", "did you mean `lid`"]);
    }
}

/// The unit cube in 4^3 distorted hexahedra, whose corners `turn(cell)` reorders: it gives the axis
/// that each of the cell's own runs along, and the set of those that run backwards.
fn turned_cube(turn: impl Fn(usize) -> ([usize; 3], usize)) -> Vec<u8> {
    let (lattice, tag) = (
        |at: usize, side: usize| [at % side, at / side % side, at / side / side],
        |[i, j, k]: [usize; 3]| 1 + i + 5 * j + 25 * k,
    );
    let coordinate = |node: usize, axis: usize| {
        let along = lattice(node, 5)[axis];
        (along as f64
            + if along % 4 == 0 { 0.0 } else { 0.2 * (node as f64 * 12.99 + axis as f64 * 78.23).sin() })
            / 4.0
    };
    let nodes: Vec<_> = (0..125)
        .map(|node| {
            format!("{} {} {} {}\n", node + 1, coordinate(node, 0), coordinate(node, 1), coordinate(node, 2))
        })
        .collect();
    let mut elements = Vec::new();
    for cell in 0..64 {
        let (axes, flips) = turn(cell);
        let corner = |bits: usize| {
            let mut at = lattice(cell, 4);
            (0..3).for_each(|own| at[axes[own]] += (bits ^ flips) >> own & 1);
            at
        };
        let listed = |corners: &[usize]| {
            corners.iter().map(|&bits| tag(corner(bits)).to_string()).collect::<Vec<_>>().join(" ")
        };
        elements.push(format!("5 2 2 1 {}", listed(&[0, 1, 3, 2, 4, 5, 7, 6])));
        for face in [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]] {
            if (0..3)
                .any(|axis| [0, 4].iter().any(|&wall| face.iter().all(|&bits| corner(bits)[axis] == wall)))
            {
                elements.push(format!("3 2 1 1 {}", listed(&face)));
            }
        }
    }
    let numbered: String =
        elements.iter().enumerate().map(|(index, element)| format!("{} {element}\n", index + 1)).collect();
    format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n125\n{}$EndNodes\n$Elements\n{}\n{numbered}$EndElements\n", nodes.concat(), elements.len()).into_bytes()
}

/// Over 64 cells, this takes all 48 rotations and reflections.
fn at_random(cell: usize) -> ([usize; 3], usize) {
    let pick = (cell * 29 + 11) % 48;
    ([[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]][pick / 8], pick % 8)
}

#[test]
fn turned_and_mirrored_cells_give_the_same_answer_at_every_degree() {
    for degree in DEGREES {
        let [plain, turned] = [turned_cube(|_| ([0, 1, 2], 0)), turned_cube(at_random)].map(|mesh| {
            let flow = [
                "flow.viscosity=0.05",
                "flow.force=['sin(4*y)*z', 'x*x', 'y']",
                "output.lines.slant={from=[0,0.1,0.2],to=[1,0.8,0.9]}",
            ];
            let one_step = [
                "time={end=0.1,step=0.1}",
                "solver.tolerance=1e-10",
                &format!("discretization.degree={degree}"),
            ];
            walled(&mesh).set(&flow).set(&one_step).finish().line("slant")
        });
        assert!(distance(&plain, &turned) < 1e-9, "degree {degree}");
    }
}

#[test]
fn a_quadratic_flow_is_exact_on_distorted_turned_and_mirrored_cells() {
    let run = Run::text(
        "mesh.file = ''
        flow = { viscosity = 0.1, force = ['2*y*z^2 + 0.8', '2*z*x^2 - 2.2', '2*x*y^2 + 2.8'] }
        boundary.1.velocity = ['y^2', 'z^2', 'x^2']
        solver.tolerance = 1e-12
        exact = { velocity = ['y^2', 'z^2', 'x^2'], pressure = 'x - 2*y + 3*z' }",
    );
    // The streamline form is exact where v . grad v is linear, and the gradient form always.
    let variants: [&[&str]; 3] = [
        &["discretization.form=gradient"],
        &["flow={equations='stokes', viscosity=0.1, force=[0.8, -2.2, 2.8]}"],
        &[
            "boundary.1.velocity=['y^2 + y*z', 1, 2]",
            "exact.velocity=['y^2 + y*z', 1, 2]",
            "flow.force=['4*y + z + 0.8', -2, 3]",
        ],
    ];
    for variant in variants {
        let run = run.with_mesh(&turned_cube(at_random)).set(variant).anew().on(3).finish();
        assert!(
            run.figure("/errors/velocity_h1") < 1e-9 && run.figure("/errors/pressure_l2") < 1e-9,
            "{variant:?}"
        );
    }
}

#[test]
fn second_order_cells_and_declared_surfaces_have_the_right_volume_and_area() {
    let errors = |options: &str, overrides: &[&str]| {
        let run = walled(&gmsh_file("meshes/pipe.geo", &format!("-3 {options}"))).set(overrides);
        let found = [
            run.checked("volume", "volume"),
            run.checked("wall", "area") / 4.0,
            run.checked("outlet", "area") * 4.0,
        ];
        distance(&found.map(|value| value / std::f64::consts::PI), &[1.0; 3])
    };
    assert!(errors("", &[]) > 0.05);
    assert!(errors("-order 2", &[]) < 1e-3);
    assert!(errors("-order 2 -setnumber Mesh.SecondOrderIncomplete 1 -format msh22", &[]) < 1e-3);
    assert!(errors("", &["mesh.refine=2", "mesh.curved.wall=cylinder"]) < 1e-5);
    walled(&gmsh_file("meshes/pipe.geo", "-3"))
        .set(&["mesh.curved.wall=sphere"])
        .is_refused(&["mesh.curved.wall", "does not lie on one sphere"]);

    let ball = "SetFactory(\"OpenCASCADE\"); Sphere(1) = {1, 2, 3, 1}; Mesh.SubdivisionAlgorithm = 2; Mesh.MeshSizeMin = 0.6;
        Physical Surface(\"skin\") = {1}; Physical Volume(1) = {1};";
    let ball = walled(&gmsh(ball, "-3")).set(&["mesh.curved.skin=sphere"]);
    assert!((ball.checked("skin", "area") / (4.0 * std::f64::consts::PI) - 1.0).abs() < 1e-5);
}

#[test]
fn a_faulty_mesh_is_refused_with_the_cause_and_the_place() {
    let second_square = "Geometry.AutoCoherence = 0; Point(20) = {1, 0, 0}; other[] = Extrude {1, 0, 0} { Point{20}; Layers{3}; };
        beside[] = Extrude {0, 1, 0} { Curve{other[1]}; Layers{3}; Recombine; };
        Physical Curve(\"rim\") = {1, 2, 3, other[1], beside[0], beside[2]}; Physical Surface(1) = {sheet[1], beside[1]};";
    let solid = format!(
        "{SQUARE} Extrude {{0, 0, 1}} {{ Surface{{sheet[1]}}; Layers{{2}}; Recombine; }} Physical Surface(1) = Surface{{:}};"
    );
    let faults: [(Vec<u8>, &[&str]); 5] = [
        (gmsh(&format!("{SQUARE} Physical Curve(1) = {{1 : 4}};"), "-2"), &["no cells", "Physical Surface"]),
        (gmsh(&solid, "-3"), &["no volume", "Physical Volume"]),
        (gmsh(SQUARE, "-2 -order 5"), &["line ", "Mesh.ElementOrder to 4"]),
        (gmsh(&format!("{SQUARE}{second_square}"), "-2"), &["unmerged nodes", "at (1, "]),
        (
            b"$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 x 1 1\n0 1 0 1\n1\n0 0 0\n".to_vec(),
            &["line 5", "found `x`"],
        ),
    ];
    faults
        .iter()
        .for_each(|(mesh, expected)| walled(mesh).on(3).is_refused(&[&["mesh é.msh"], *expected].concat()));

    let cube = String::from_utf8(turned_cube(|_| ([0, 1, 2], 0))).unwrap();
    let centre = cube.lines().find(|line| line.starts_with("63 ")).unwrap();
    walled(cube.replacen(centre, "63 0.95 0.5 0.5", 1).as_bytes())
        .is_refused(&["element", " at (0.", "tangled"]);
    let missing = walled(b"");
    fs::remove_file(missing.beside("mesh é.msh")).unwrap();
    missing.on(3).is_refused(&["mesh é.msh", "cannot read"]);
}

#[test]
fn periodic_pairs_survive_noise_at_any_scale_and_a_single_patch() {
    for (scale, along) in [(1e-3, 1), (1.0, 2), (1e3, 3)] {
        let channel = format!(
            "Point(1) = {{0, 0, 0}}; Point(2) = {{{scale} * (1 + 1e-10), {scale} * 1e-10, 0}}; Point(3) = {{{scale} * (1 - 1e-10), {scale}, 0}};
            Point(4) = {{0, {scale} * (1 + 1e-10), 0}}; For i In {{1 : 4}}\n Line(i) = {{i, i % 4 + 1}};\n EndFor
            Curve Loop(1) = {{1 : 4}}; Plane Surface(1) = {{1}}; Transfinite Curve{{1, 3}} = {along} + 1; Transfinite Curve{{2, 4}} = 4;
            Transfinite Surface{{1}}; Recombine Surface{{1}};
            Physical Curve(\"in\") = {{4}}; Physical Curve(\"out\") = {{2}}; Physical Curve(\"side\") = {{1, 3}}; Physical Surface(1) = {{1}};"
        );
        let case = walled(&gmsh(&channel, "-2")).set(&[
            format!("parameters.L={scale}").as_str(),
            "flow={viscosity='L/10', force=['0.8/L', 0]}",
            "boundary.in={periodic='out'}",
            "output={probes.middle=['0.9*L', '0.5*L'], fluxes=['in', 'out']}",
        ]);
        assert!(
            (case.on(3).finish().figure("/probes/middle/velocity/0") - 1.0).abs() < 1e-6,
            "scale {scale}"
        );
        assert!(
            distance(
                &[-case.figure("/fluxes/in") / scale, case.figure("/fluxes/out") / scale],
                &[2.0 / 3.0; 2]
            ) < 1e-6
        );
        case.set(&["boundary.in={periodic='side'}"]).is_refused(&["`in`", "`side`"]);
    }
}

#[test]
fn a_line_is_empty_inside_an_obstacle_and_a_probe_there_is_refused() {
    let case = Run::job("cylinder2d")
        .set(&["mesh.refine=1", "output.lines.across={from=[0.2,0],to=[0.2,0.4],points=9}"])
        .on(3);
    let line = case.finish().table("lines/across.csv");
    assert_eq!(
        line["u"].iter().map(|u| u.is_nan()).collect::<Vec<_>>(),
        (0..9).map(|point| point == 4).collect::<Vec<_>>()
    );
    case.set(&["output.probes.inside=[0.2,0.24]"]).anew().is_refused(&["inside", "outside the mesh"]);
}

#[test]
fn the_shipped_meshes_are_those_of_their_sources() {
    for (name, dimension) in [("cylinder2d", 2), ("cylinder3d", 3), ("pipe", 3), ("step", 2)] {
        let meshes = [
            fs::read(in_project(&format!("meshes/{name}.msh"))).unwrap(),
            gmsh_file(format!("meshes/{name}.geo"), &format!("-{dimension}")),
        ];
        let [shipped, fresh] = meshes
            .map(|mesh| walled(&mesh))
            .map(|run| [run.checked("volume", "volume"), run.checked("inlet", "area")]);
        assert_eq!(shipped, fresh, "{name}");
    }
}

/// The centres of such cells lie outside the straight triangles that degree 1 takes.
#[test]
fn flat_curved_triangles_of_degree_one_do_not_overlap() {
    let counts = [9, 10];
    let grid = crate::grid::Grid::new(
        &counts,
        crate::grid::Cells::Simplices,
        |[i, j, _]| [i as f64 / 9.0, j as f64 / 10.0, 0.0],
        |_| false,
    );
    let bend = |[along, across, _]: [f64; 3]| {
        [(25.0 + across) * (1.5 * along).cos(), (25.0 + across) * (1.5 * along).sin(), 0.0]
    };
    let run = Run::text("mesh.file = ''\ndiscretization.degree = 1\nflow.viscosity = 1\nboundary = { xmin.velocity = [0, 1], xmax = 'outflow', default = 'slip' }\noutput.fluxes = ['xmin', 'xmax', 'ymin', 'ymax']")
        .with_mesh(crate::grid::msh_of_regions(&[("", &grid, &bend)], 2).as_bytes())
        .finish();
    let net: f64 =
        ["xmin", "xmax", "ymin", "ymax"].iter().map(|name| run.figure(&format!("/fluxes/{name}"))).sum();
    assert!(net.abs() < 1e-6, "{}", run.summary());
}
