//! Every format of mesh file, as the real tools write it. `tests/meshes/make_samples.py` makes those that Gmsh cannot.

use crate::harness::*;
use std::{fs, io::Write};

pub fn sample(run: &Run, name: &str) -> Run {
    run.set(&[format!("mesh.file='{}'", in_project("tests/meshes").join(name).display())]).anew()
}

fn duct() -> Run {
    Run::text(
        "mesh.file = ''
        flow.viscosity = 0.05
        boundary = { inlet.velocity = ['16*y*(1-y)*z*(1-z)', 0, 0], outlet = 'outflow', walls = 'wall' }
        solver.tolerance = 1e-11
        output.lines.slant = { from = [0, 0.1, 0.2], to = [2, 0.7, 0.9] }",
    )
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn with_windows_line_ends(bytes: &[u8]) -> Vec<u8> {
    String::from_utf8(bytes.to_vec()).unwrap().replace('\n', "\r\n").into()
}

#[test]
fn one_duct_gives_the_same_flow_in_every_format() {
    let case = duct().set(&["mesh.refine=0"]);
    let by_gmsh = |options: &str| gmsh_file("tests/meshes/duct.geo", &format!("-3 {options}"));
    let expected = case.with_mesh(&by_gmsh("")).finish().line("slant");
    let check = |run: Run, what: &str| {
        let run = run.anew();
        assert!(!run.exits(0).contains("warning"), "{what}");
        assert!(distance(&run.line("slant"), &expected) < 1e-8, "{what}");
    };
    let node_groups =
        "-format unv -setnumber Mesh.SaveGroupsOfElements 0 -setnumber Mesh.SaveGroupsOfNodes 1";
    for options in [
        "-format msh22",
        "-format msh40",
        "-format su2",
        "-format unv",
        "-format unv -order 2 -setnumber Mesh.SecondOrderIncomplete 1",
    ] {
        let text = by_gmsh(options);
        check(case.with_mesh(&text), options);
        check(case.with_mesh(&gzipped(&with_windows_line_ends(&text))), options);
    }
    for options in [
        "-part 3",
        "-part 3 -bin -part_ghosts",
        "-part 3 -format msh22",
        "-part 3 -format msh40",
        node_groups,
    ] {
        check(case.with_mesh(&by_gmsh(options)), options);
    }
    for name in ["duct-text", "duct-binary", "duct-gzip", "duct-classic.exo", "duct-nc4.exo"] {
        check(sample(&case, name), name);
    }
    let nc4 = fs::read(in_project("tests/meshes/duct-nc4.exo")).unwrap();
    check(case.with_mesh(&gzipped(&nc4)).on(3), "compressed Exodus II");
    let folder = case.beside("my foam case/constant/polyMesh");
    fs::create_dir_all(&folder).unwrap();
    for file in fs::read_dir(in_project("tests/meshes/duct-text")).unwrap().map(Result::unwrap) {
        fs::write(folder.join(file.file_name()), with_windows_line_ends(&fs::read(file.path()).unwrap()))
            .unwrap();
    }
    fs::write(case.beside("my foam case/a.foam"), "").unwrap();
    for path in ["my foam case", "my foam case/a.foam"] {
        check(case.set(&[format!("mesh.file='{path}'")]).on(3), path);
    }
    fs::create_dir_all(case.beside("my foam case/0.5/polyMesh")).unwrap();
    fs::copy(folder.join("faces"), case.beside("my foam case/0.5/polyMesh/faces")).unwrap();
    assert!(case.set(&["mesh.file='my foam case'"]).check().contains("0.5/polyMesh may be newer"));
    fs::remove_file(folder.join("owner")).unwrap();
    case.set(&["mesh.file='my foam case'"]).on(3).is_refused(&["my foam case", "`owner` is missing"]);
}

#[test]
fn a_file_with_an_appended_view_is_read_once() {
    for format in ["msh22", "msh41"] {
        let mesh = gmsh_file("tests/meshes/duct.geo", &format!("-3 -format {format}"));
        let view = b"$NodeData\n1\n\"p\"\n1\n0\n3\n0\n1\n1\n1 2.5\n$EndNodeData\n";
        let text = duct().with_mesh(&[&mesh[..], &mesh, view].concat()).check();
        assert!(text.contains("24 hexahedra") && !text.contains("warning"), "{text}");
    }
}

#[test]
fn one_partition_is_not_taken_for_the_whole_mesh() {
    let case = duct();
    let split = std::process::Command::new("gmsh")
        .arg(in_project("tests/meshes/duct.geo"))
        .args(["-3", "-part", "2", "-part_split", "-o"])
        .arg(case.beside("part.msh"))
        .output();
    printed(split.unwrap(), 0);
    case.set(&["mesh.file='part_1.msh'"]).is_refused(&["part_1.msh", "1 of a mesh's 2 partitions"]);
}

#[test]
fn openfoam_s_empty_sides_make_a_2d_mesh_with_its_periods_zones_and_baffles() {
    let channel = Run::text(
        "mesh.file = ''
        flow = { equations = 'stokes', viscosity = 1, force = [12, 0] }
        boundary.walls = 'wall'
        output.fluxes = ['right']",
    );
    let open = sample(&channel, "channel-cyclic");
    let text = open.exits(0);
    assert!(text.contains("made 2D") && text.contains("`middle` lie inside the fluid"), "{text}");
    assert!((open.figure("/fluxes/right") - 1.0).abs() < 1e-8);
    let halved = open.set(&["boundary.middle=wall"]).anew().on(3).finish();
    assert!((halved.figure("/fluxes/right") - 0.25).abs() < 1e-8);
    assert!(open.set(&["boundary.default=wall"]).check().contains("as periodic, but boundary.default"));
    let ends = "boundary={inlet='outflow', outlet='outflow', default='wall'}";
    let baffled = sample(&channel, "channel-baffle")
        .set(&[ends, "output={fluxes=['outlet'], forces=['above']}"])
        .finish();
    assert!(
        distance(&[baffled.figure("/fluxes/outlet"), baffled.figure("/forces/above/0")], &[0.25, 6.0]) < 1e-7
    );
}

#[test]
fn other_formats_are_recognised_and_get_a_conversion() {
    let files: [(&[u8], &[&str]); 7] = [
        (b"\n", &["it is empty"]),
        (b"\x89HDF\r\n\x1a\n....CGNSLibraryVersion", &["CGNS", "gmsh FILE -save"]),
        (b"\x89HDF\r\n\x1a\n....ENS_MAA", &["MED", "gmsh FILE -save"]),
        (b"(0 \"A mesh\")\n(2 3)\n", &["Fluent", "fluent3DMeshToFoam"]),
        (b"#v002       24  3       24 this is the hdr", &["Nek5000", "exo2nek"]),
        (b"\x89HDF\r\n\x1a\n....", &["not Exodus II"]),
        (b"Point(1) = {0, 0, 0};", &["not a mesh", "FILE.geo"]),
    ];
    files.iter().for_each(|(bytes, expected)| duct().with_mesh(bytes).is_refused(expected));
    duct().set(&["mesh.file='.'"]).is_refused(&["no OpenFOAM mesh"]);
}
