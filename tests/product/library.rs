//! The library's examples, and what the program says about itself.

use crate::harness::*;
use std::{path::Path, process::Command};

/// What it prints on three ranks, in this `folder`.
fn run_example(name: &str, folder: &Path) -> String {
    let example = Path::new(PROGRAM).with_file_name("examples").join(name);
    assert!(example.exists(), "`cargo test` builds the examples only if it is given no --test");
    printed(Command::new("mpirun").args(["-n", "3"]).arg(example).current_dir(folder).output().unwrap(), 0)
}

#[test]
fn the_valve_example_stops_at_poiseuille_flow_with_a_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let text = run_example("valve", folder.path());
    let speed: f64 = text.trim().rsplit(' ').next().unwrap().parse().unwrap();
    assert!(text.starts_with("Stopped") && (speed - 1.5).abs() < 1e-3, "{text}");
    let results = folder.path().join("results/valve");
    let summary = std::fs::read_to_string(results.join("summary.json")).unwrap();
    assert!(summary.contains(r#""stop_reason": "observer""#), "{summary}");
    assert_eq!(std::fs::read_dir(results.join("checkpoints")).unwrap().count(), 1);
}

#[test]
fn the_example_runs_its_cases_in_one_process_as_the_program_does() {
    let source = std::fs::read_to_string(in_project("examples/sweep.rs")).unwrap();
    let case =
        Run::text(source.split('#').nth(1).unwrap().trim_matches('"')).set(&["flow.viscosity=1e-3"]).finish();
    let text = run_example("sweep", &case.beside(""));
    let forces: Vec<f64> =
        text.lines().map(|line| line.rsplit(' ').next().unwrap().parse().unwrap()).collect();
    assert!(forces.len() == 3 && (forces[2] - case.figure("/forces/ymax/0")).abs() < 1e-6, "{text}");
}

#[test]
fn the_version_names_the_commit_and_the_libraries() {
    let text = printed(launcher(1).arg("--version").output().unwrap(), 0);
    for name in ["MPI: ", "PETSc: 3.", "HDF5: "] {
        assert!(
            text.lines().any(|line| line.strip_prefix(name).is_some_and(|rest| rest.contains('.'))),
            "{text}"
        );
    }
    let commit = text.split_once("(commit ").unwrap().1.split(')').next().unwrap();
    if in_project(".git").exists() {
        let (hash, has_changes) = commit.split_once(',').map_or((commit, false), |(hash, _)| (hash, true));
        let mut git = Command::new("git");
        let difference =
            git.args(["diff", "--quiet", hash, "--", "src"]).current_dir(in_project("")).status();
        assert!(
            difference.unwrap().code().is_some_and(|code| code == 0 || code == 1 && has_changes),
            "{text}"
        );
    }
}

#[test]
fn bash_completes_commands_and_flags() {
    let script = printed(launcher(1).args(["completions", "bash"]).output().unwrap(), 0);
    for (words, expected) in [("lpsflow sub", "submit"), ("lpsflow run --res", "--resume")] {
        let last = words.split(' ').count() - 1;
        let ask = format!(
            "{script}\nCOMP_WORDS=({words}); COMP_CWORD={last}; _lpsflow lpsflow ${{COMP_WORDS[{last}]}} ${{COMP_WORDS[{last} - 1]}}; echo ${{COMPREPLY[*]}}"
        );
        assert_eq!(printed(Command::new("bash").args(["-c", &ask]).output().unwrap(), 0).trim(), expected);
    }
}
