//! Real VTK, h5py and jsonschema read what the program writes.

use crate::harness::*;
use serde_json::Value;
use std::{fs, process::Command};

fn python_text(script: &str, argument: &std::path::Path) -> String {
    let python = std::env::var_os("LPSFLOW_PYTHON").map_or(in_project(".venv/bin/python"), Into::into);
    let output = Command::new(python)
        .arg(in_project(script))
        .arg(argument)
        .output()
        .expect("scripts/setup installs Python with VTK");
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    printed(output, 0)
}

pub fn python(script: &str, argument: &std::path::Path) -> Value {
    serde_json::from_str(&python_text(script, argument)).unwrap()
}

fn probed(file: &Value, entry: &str) -> f64 {
    file["arrays"].pointer(&format!("/{entry}")).and_then(Value::as_f64).unwrap()
}

/// Moves the folder, and compares each snapshot with the history at the probe (0.31, 0.83, 0.47).
fn assert_vtk_reads(run: &Run, volume: f64, times: &[f64]) {
    assert_vtk_reads_within(run, volume, times, 1e-6)
}

/// VTK measures and probes a curved cell only approximately.
pub fn assert_vtk_reads_within(run: &Run, volume: f64, times: &[f64], tolerance: f64) {
    let (history, moved) = (run.table("history.csv"), run.beside("moved élsewhere"));
    fs::rename(&run.folder, &moved).unwrap();
    let snapshots = python("tests/read_fields.py", &moved);
    let number = |snapshot: &Value, name: &str| snapshot[name].as_f64().unwrap();
    let snapshots = snapshots.as_array().unwrap();
    assert_eq!(snapshots.iter().map(|snapshot| number(snapshot, "time")).collect::<Vec<_>>(), times);
    for snapshot in snapshots {
        assert_eq!(snapshot["time"], snapshot["listed_time"]);
        assert!(
            (number(snapshot, "volume") / volume - 1.0).abs() < tolerance
                && number(snapshot, "smallest_cell") > 0.0
        );
        let row = history["time"].iter().rposition(|&time| time == number(snapshot, "time")).unwrap();
        for (field, entry) in
            [("u", "velocity/0"), ("v", "velocity/1"), ("w", "velocity/2"), ("p", "pressure/0")]
        {
            let expected = history.get(&format!("probe_at_{field}")).map_or(0.0, |column| column[row]);
            assert!(
                (probed(snapshot, entry) - expected).abs() < tolerance,
                "{field} in {snapshot}, not {expected}"
            );
        }
    }
}

#[test]
fn vtk_reads_serial_parallel_and_resumed_output() {
    let cavity = || {
        Run::cavity().set(&[
            "output.fields_every=0.1",
            "output.probes.at=[0.31,0.83,0.47]",
            "mesh.box.max=[2,1,1]",
        ])
    };
    assert_vtk_reads(&cavity().finish(), 2.0, &[0.0, 0.1, 0.2, 0.3]);
    assert_vtk_reads(
        &cavity().set(&["discretization.degree=1", "mesh.box.cells=[4,2,2]"]).on(3).finish(),
        2.0,
        &[0.0, 0.1, 0.2, 0.3],
    );
    let resumed =
        cavity().set(&["time.end=0.15"]).on(3).finish().set(&["time.end=0.3"]).resume().on(2).finish();
    assert_vtk_reads(&resumed, 2.0, &[0.0, 0.1, 0.15, 0.2, 0.3]);
    let periodic = [
        "boundary.xmin={periodic='xmax'}",
        "output.probes.at=[0.31,0.83]",
        "time={end=0.2,step=0.1}",
        &square(8),
    ];
    assert_vtk_reads(&Run::job("cavity2d").set(&periodic).on(3).finish(), 1.0, &[0.2]);
}

/// The second mesh has one patch, so two ranks have no cell.
fn on_changing_ranks() -> [Run; 2] {
    [(4, [1, 3, 1]), (2, [3, 3, 3])].map(|(cells, legs)| {
        let run = solid_step().set(&[&cube(cells), "output.fields_every=0.05"]).resume();
        for (ranks, end) in legs.into_iter().zip([0.05, 0.1, 0.15]) {
            run.set(&[format!("time.end={end}")]).on(ranks).finish();
        }
        run
    })
}

fn adaptive() -> Run {
    Run::job("cavity2d").set(&[&square(8), "parameters.Re=10", "adapt.cycles=3"]).on(3).finish()
}

/// `scripts/test-vtk` runs this with older versions too, whose filters mismeasure cells of degree 2. So it uses only the reader.
#[test]
fn vtk_reads_every_cell_and_value_that_is_stored() {
    let cells = |run: &Run| -> Vec<u64> {
        serde_json::from_value(python("tests/compare_fields.py", &run.folder)).unwrap()
    };
    assert_eq!(on_changing_ranks().each_ref().map(cells), [[64; 4], [8; 4]]);
    let cycles = cells(&adaptive());
    assert!(cycles.len() == 4 && cycles[0] == 64 && cycles.is_sorted_by(|a, b| a < b), "{cycles:?}");
}

#[test]
fn vtk_finds_the_whole_flow_whatever_the_ranks() {
    on_changing_ranks().iter().for_each(|run| assert_vtk_reads(run, 1.0, &[0.0, 0.05, 0.1, 0.15]));
    let adaptive = adaptive();
    let cycles = python("tests/read_fields.py", &adaptive.folder);
    let areas: Vec<f64> =
        cycles.as_array().unwrap().iter().filter_map(|cycle| cycle["volume"].as_f64()).collect();
    assert!(distance(&areas, &[1.0; 4]) < 1e-9);
}

#[test]
fn vtk_reads_a_locally_refined_mesh() {
    // The probe lies in a cell with a hanging face.
    let refined = ["mesh.box={cells=[4,4,4]}", "mesh.refine_where=['(y > 0.5)*(z < 0.5)']"];
    for degree in 1..=3 {
        let run = solid_step().set(&refined).set(&[format!("discretization.degree={degree}")]).on(3).finish();
        run.plot(&[], 0);
        assert_vtk_reads_within(&run, 1.0, &[0.0, 0.05], 1e-4);
    }
}

#[test]
fn vtk_reads_a_steady_flow_on_a_curved_mesh() {
    let pipe = Run::job("pipe").set(&["mesh.refine=1", "output.probes.at=[0.31,0.83,0.47]"]).on(3);
    let mesh = gmsh_file("meshes/pipe.geo", "-3 -setnumber Mesh.ScalingFactor 2");
    let pipe = pipe.with_mesh(&mesh).set(&["boundary.inlet.velocity=[0,0,'1 - x^2 - y^2']"]).finish();
    assert_vtk_reads_within(&pipe, 8.0 * std::f64::consts::PI, &[0.0], 1e-2);
}

#[test]
fn vtk_reads_high_degrees_vortices_and_statistics() {
    for degree in 3..=5 {
        let run = Run::cavity().set(&[
            &cube(2),
            &format!("discretization.degree={degree}"),
            "output.probes.at=[0.31,0.83,0.47]",
        ]);
        assert_vtk_reads_within(&run.finish(), 1.0, &[0.0, 0.3], 1e-4);
    }
    let velocity = "['-2*y', '2*x', 0]";
    let rigid = Run::cavity().set(&[
        format!("flow.initial={velocity}"),
        format!("boundary={{default.velocity={velocity}}}"),
        "time.end=0".into(),
    ]);
    let found = python("tests/read_fields.py", &rigid.on(3).finish().folder)[0].take();
    assert!(
        distance(
            &["vorticity/0", "vorticity/2", "q_criterion/0"].map(|entry| probed(&found, entry)),
            &[0.0, 4.0, 4.0]
        ) < 1e-5
    );

    let run = Run::cavity()
        .set(&["statistics.start=0", "output.lines.at={from=[0.31,0.83,0.47],to=[1,1,1]}"])
        .on(3)
        .finish();
    let (found, line) =
        (python("tests/read_fields.py", &run.folder.join("statistics.vtkhdf")), run.table("lines/at.csv"));
    let stresses = ["uu", "vv", "ww", "uv", "vw", "uw"]
        .into_iter()
        .zip(0..)
        .map(|(column, part)| (column, format!("reynolds_stress/{part}")));
    for (column, entry) in
        stresses.chain([("v_mean", "velocity_mean/1".into()), ("pp", "pressure_variance/0".into())])
    {
        assert!((probed(&found, &entry) / line[column][0] - 1.0).abs() < 1e-3, "{column}");
    }
}

const SIMPLEX: &str = "mesh.box.shape='simplex'";

/// VTK finds a point in a quadratic tetrahedron only roughly, even in a straight one.
const TETRAHEDRA_TOLERANCE: f64 = 1e-3;

fn plane_step() -> Run {
    Run::job("cavity2d").set(&[&square(4), "time={end=0.05,step=0.05}", "output.probes.at=[0.31,0.83]"])
}

fn solid_step() -> Run {
    Run::cavity().set(&[&cube(2), "time.end=0.05", "output.probes.at=[0.31,0.83,0.47]"])
}

#[test]
fn vtk_reads_simplices_of_every_degree() {
    let initial = "flow.initial=['sin(3*y + z)', 'cos(2*x - z)', 'exp(x*y)']";
    for degree in DEGREES {
        let element = [SIMPLEX, &format!("discretization.degree={degree}")];
        let solid = solid_step().set(&element).set(&[initial, "time.end=0"]).finish();
        if degree == 1 {
            solid.plot(&[], 0);
        }
        assert_vtk_reads_within(&solid, 1.0, &[0.0], TETRAHEDRA_TOLERANCE);
        assert_vtk_reads_within(&plane_step().set(&element).finish(), 1.0, &[0.05], 1e-4);
    }
}

#[test]
fn vtk_reads_mixed_enriched_and_nonconforming_elements() {
    let taylor_hood = "discretization.pressure_degree=1";
    for keys in
        [&[taylor_hood][..], &[SIMPLEX, taylor_hood], &[SIMPLEX, "discretization.element='crouzeix-raviart'"]]
    {
        assert_vtk_reads(&plane_step().set(keys).on(3).finish(), 1.0, &[0.05]);
        assert_vtk_reads_within(&solid_step().set(keys).finish(), 1.0, &[0.0, 0.05], TETRAHEDRA_TOLERANCE);
    }
    // VTK's cells have no bubbles, so the probe must lie at one of their nodes.
    let one_level = ["discretization.projection='one-level'", "mesh.box.max=[0.62,1.66]"];
    for shape in ["mesh.box.shape='cube'", SIMPLEX] {
        assert_vtk_reads(&plane_step().set(&one_level).set(&[shape]).finish(), 0.62 * 1.66, &[0.05]);
    }
}

#[test]
fn h5py_finds_the_documented_layout_in_a_checkpoint() {
    let run = Run::cavity().set(&["boundary={default.velocity=['x + 2*y', 'z - y', 0]}", "time.end=0"]);
    let run = run.set(&["flow.initial=['x + 2*y', 'z - y', 0]"]).on(3).finish();
    let found = python("tests/read_checkpoint.py", &run.checkpoint(0));
    assert_eq!((&found["format_version"], &found["patches"]), (&5.into(), &24.into()));
    assert_eq!(found["element"], serde_json::json!(["tensor", 8, 1]));
    assert!(found["deviation"].as_f64().unwrap() < 1e-14 && found["is_sorted"] == true);
}

#[test]
fn the_h5py_example_finds_the_lid_s_speed() {
    let run = Run::cavity().set(&["boundary.ymax.velocity=[2, 0, 0]"]).on(3).finish();
    let text = python_text("examples/read_results.py", &run.folder);
    assert!(text.contains("snapshot: speed 2.") && text.contains("speed 2.000000 at time 0.3"), "{text}");
}

#[test]
fn the_schema_takes_every_shipped_case_and_no_misspelt_one() {
    let ran = Run::cavity().finish();
    let folders =
        ["jobs", "jobs/papers", "jobs/benchmarks"].map(|folder| fs::read_dir(in_project(folder)).unwrap());
    let files = folders
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .chain([ran.folder.join("case.toml")]);
    let mut cases: Vec<(String, String)> = (files
        .filter(|file| file.extension().is_some_and(|kind| kind == "toml")))
    .map(|file| (file.display().to_string().replace('/', "-"), fs::read_to_string(file).unwrap()))
    .collect();
    let sound =
        "mesh.file = 'a'\nflow.viscosity = 1\nboundary = { 1.periodic = 2, b = 'wall' }\noutput.forces = [3]";
    for (name, right, wrong) in
        [("sound", "", ""), ("key", "forces", "force"), ("type", "'a'", "1"), ("word", "wall", "well")]
    {
        cases.push((name.into(), sound.replace(right, wrong)));
    }
    for (name, text) in cases {
        let case = serde_json::json!(text.parse::<toml::Table>().unwrap());
        fs::write(ran.beside(&format!("{name}.case.json")), case.to_string()).unwrap();
    }
    fs::write(ran.beside("schema.json"), printed(launcher(1).arg("schema").output().unwrap(), 0)).unwrap();
    assert_eq!(
        python("tests/check_schema.py", &ran.beside("")),
        serde_json::json!(["key.case.json", "type.case.json", "word.case.json"])
    );
}

#[test]
fn check_writes_the_mesh_with_a_block_for_each_boundary() {
    let case = Run::text("mesh.file = ''\nflow.viscosity = 1\nboundary.default = 'wall'");
    let written = |run: Run| {
        let folder = run.beside("the mesh");
        run.flag(&format!("--write-mesh={}", folder.display())).on(3).check();
        python("tests/read_mesh.py", &folder)
    };
    let is_near = |found: &Value, pointer: &str, wanted: f64| {
        (found.pointer(pointer).and_then(Value::as_f64).unwrap() - wanted).abs() < 1e-6
    };
    for options in ["-3", "-3 -order 2 -setnumber on_top 1"] {
        let found = written(case.with_mesh(&gmsh_file("tests/meshes/mixed.geo", options)));
        let expected = [("/cells/Volume", 3.0), ("/inlet/Area", 1.0), ("/walls/Area", 12.0)];
        assert!(expected.iter().all(|&(pointer, wanted)| is_near(&found, pointer, wanted)), "{found}");
    }
    let found = written(case.set(&["mesh={box.cells=[4,2], boundaries.'<a & \"b\">'='y > 0.99'}"]));
    assert!(
        is_near(&found, "/<a & \"b\">/Length", 1.0) && is_near(&found, "/cells/aspect_ratio", 2.0),
        "{found}"
    );
}
