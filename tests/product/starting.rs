//! A new run that starts from another's checkpoint, and the script that submits one.

use crate::harness::*;
use std::fs;

fn starting_from(run: &Run, old: &Run) -> Run {
    let path = old.checkpoint(old.figure("/steps") as u64);
    run.set(&[format!("flow.initial='{}'", path.display())]).anew()
}

#[test]
fn a_flow_carries_over_to_another_mesh_degree_and_number_of_ranks() {
    let case = Run::text(
        "mesh.box = { cells = [6, 4, 8], stretch = [1, 0, 2] }
        flow = { viscosity = 1, initial = ['y*z', 'x*z + 1', 'x*y'] }
        boundary.default = 'outflow'
        time = { end = 0, step = 1 }
        exact.velocity = ['y*z', 'x*z + 1', 'x*y']",
    );
    let mut old = case.on(3).finish();
    let moves: [(usize, &[&str]); 4] = [
        (5, &["mesh.refine=1"]),
        (2, &["mesh.box={cells=[2, 2, 4]}", "discretization.degree=1"]),
        (1, &["mesh.box={cells=[10, 4, 2], stretch=[2, 2, 2]}"]),
        (3, &["mesh.box={cells=[4, 4, 4], min=[0.1, 0.2, 0.3], max=[0.9, 1, 0.5]}"]),
    ];
    for (ranks, change) in moves {
        old = starting_from(&case.set(change), &old).on(ranks).finish();
        assert!(old.figure("/errors/velocity_h1") < 1e-10, "{change:?}");
    }
    starting_from(&case, &old).on(3).is_refused(&["flow.initial", "the node at (", "outside the mesh"]);
    starting_from(&Run::job("cavity2d"), &old).is_refused(&["3D flow", "mesh is 2D"]);
    starting_from(&case, &old)
        .in_folder(old.folder.file_name().unwrap().to_str().unwrap())
        .flag("--overwrite")
        .is_refused(&["would remove"]);
    case.set(&["flow.initial=nowhere.h5"]).anew().is_refused(&["flow.initial", "nowhere.h5"]);
}

#[test]
fn every_node_beyond_a_faceted_wall_gets_a_value() {
    let pipe = Run::job("pipe").set(&[
        "flow.initial=[1, 2, 'z']",
        "exact={velocity=[1, 2, 'z']}",
        "boundary={default='outflow'}",
        "time={end=0,step=1}",
        "output={}",
    ]);
    let faceted = pipe.set(&["mesh={file='../meshes/pipe.msh'}"]).finish();
    assert!(starting_from(&pipe, &faceted).on(3).finish().figure("/errors/velocity_l2") < 1e-8);
}

#[test]
fn a_steady_solve_at_another_reynolds_number_starts_closer() {
    let case = Run::job("cavity2d").set(&[square(16)]);
    let (old, target) = (case.set(&["parameters.Re=800"]).finish(), case.set(&[square(24)]));
    let (warm, cold) = (starting_from(&target, &old).on(3).finish(), target.anew().finish());
    assert!(
        warm.figure("/steps") < 0.6 * cold.figure("/steps")
            && distance(&warm.line("vertical"), &cold.line("vertical")) < 1e-6
    );
    // Once it has a checkpoint of its own, it needs the other no more.
    fs::remove_dir_all(&old.folder).unwrap();
    warm.resume().finish();
}

#[test]
fn submit_checks_the_case_and_keeps_the_user_s_text_as_text() {
    let run = Run::text("mesh.box.cells = [4, 4]\nflow.viscosity = 1\nboundary.default = 'wall'")
        .in_folder("it's $(touch hit) \"#1\" 5%");
    let dry = |run: &Run, status: i32| {
        printed(
            run.command("submit")
                .args(["--ranks=2", "--time=1-02:00:00", "--dry-run", "--output"])
                .arg(&run.folder)
                .output()
                .unwrap(),
            status,
        )
    };
    let script = dry(
        &run.set(&["output.probes.'`touch hit`'=[0.5, 0.5]"])
            .flag("--launcher=env")
            .flag("--account=a b")
            .flag("--directive=--mem=8G"),
        0,
    );
    assert!(
        ["--time=26:00:00", "--account=\"a b\"", "#SBATCH --mem=8G", "--wall-time 25:58:30"]
            .iter()
            .all(|part| script.contains(part)),
        "{script}"
    );
    assert!(!run.folder.exists());
    printed(
        std::process::Command::new("bash")
            .args(["-c", &script])
            .env("SLURM_NTASKS", "1")
            .current_dir(run.beside(""))
            .output()
            .unwrap(),
        0,
    );
    assert!(run.summary()["probes"].get("`touch hit`").is_some() && !run.beside("hit").exists());

    assert!(dry(&run.set(&["flow.viscosty=1"]), 2).contains("did you mean"));
    assert!(dry(&run.flag("--partition=a\ntouch hit"), 2).contains("line break"));
}
