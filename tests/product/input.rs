//! Case files, commands and output folders, used well and badly.

use crate::harness::*;
use std::fs;

const CASE: &str = "# Strömung
[parameters]
Re = 100

[mesh]
box = { cells = [4, 4] }

[flow]
viscosity = \"1/Re\"

[boundary]
ymax = { velocity = [1, 0] }
default = \"wall\"

[time]
end = 0.2
step = 0.1
";

#[test]
fn a_mistake_gets_one_message_with_its_line_and_cure() {
    let mistakes: [(&str, &str, &[&str]); 19] = [
        ("step = 0.1", "step\u{a0}= 0.1", &[":17:", "U+00A0"]),
        ("viscosity", "viscocity", &[".toml:9:1", "did you mean `viscosity`"]),
        ("[time]", "[tim]", &[":15:", "did you mean `time`"]),
        ("1/Re", "1/re", &[":9:", "did you mean `Re`"]),
        ("\"1/Re\"", "1/Re", &[":9:", "quotes"]),
        ("\"1/Re\"", "-1", &[":9:", "zero or more"]),
        ("\"1/Re\"", "nan", &[":9:", "finite"]),
        ("ymax", "top", &[":12:", "xmin, xmax, ymin, ymax"]),
        ("[1, 0]", "[1, 0, 0]", &[":12:", "2 entries"]),
        ("[1, 0]", "[\"1/(x - 0.5)\", 0]", &[":12:22", "inf at (0.5, 1)"]),
        ("\"wall\"", "\"wal\"", &[":13:", "did you mean `wall`"]),
        ("\"wall\"", "\"noSlip\"", &[":13:", "is written \"wall\""]),
        ("\"wall\"", "\"symmetryPlane\"", &[":13:", "is written \"slip\""]),
        ("default = \"wall\"", "", &["xmin, xmax, ymin;", "default"]),
        ("[4, 4]", "[4, 4.5]", &[":6:", "whole number"]),
        ("[4, 4]", "[4000000, 4000000]", &[":6:", "too large"]),
        ("step = 0.1", "step = 0", &[":17:", "positive"]),
        ("step = 0.1", "step = 0.1\ncfl = 1", &[":18:", "not both"]),
        ("Re = 100", "Re = \"2*a\"\na = \"Re\"", &[":3:", "circle"]),
    ];
    for (index, (right, wrong, expected)) in mistakes.into_iter().enumerate() {
        let run = Run::text(CASE.replace(right, wrong)).on(if index % 8 == 0 { 3 } else { 1 });
        run.is_refused(expected);
        printed(run.command("check").output().unwrap(), 2);
        assert!(!run.folder.exists(), "{wrong}");
    }
    let run = Run::text(CASE);
    run.set(&["time.ned=1"]).is_refused(&["--set time.ned", "did you mean `end`"]);
    run.set(&["time"]).is_refused(&["KEY=VALUE"]);
    run.set(&["output.probes.far=[2,0.5]"]).on(3).is_refused(&["far", "outside the mesh"]);
    run.set(&["output.lines.'../up'={from=[0,0],to=[1,1]}"]).is_refused(&["names a file"]);
}

#[test]
fn a_case_reads_the_same_however_it_was_saved() {
    let expected = Run::text(CASE).finish().history("kinetic_energy");
    let wide = |encode: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{CASE}").encode_utf16().flat_map(encode).collect::<Vec<u8>>()
    };
    let forms = [
        format!("\u{feff}{CASE}").into_bytes(),
        CASE.replace('\n', "\r\n").into_bytes(),
        CASE.chars().map(|character| character as u8).collect(),
        wide(u16::to_le_bytes, "\u{feff}"),
        wide(u16::to_be_bytes, ""),
    ];
    forms
        .into_iter()
        .for_each(|bytes| assert_eq!(Run::text(bytes).finish().history("kinetic_energy"), expected));
}

#[test]
fn the_case_as_it_ran_runs_again_to_the_same_result() {
    let first = Run::cavity().set(&["output.probes.'a, \"b\"'=[0.2,0.9,0.5]"]).finish();
    let text = fs::read_to_string(first.folder.join("case.toml")).unwrap();
    assert!(text.contains("scheme = \"bdf2\"") && text.contains("Re = 400"));
    Run::text(text).finish().assert_same_results(&first);
    assert!(first.history("probe_a, \"b\"_u")[6] != 0.0);
}

#[test]
fn a_folder_is_overwritten_only_on_request_and_only_in_our_files() {
    let run = Run::cavity().finish();
    run.is_refused(&["--resume", "--overwrite"]);
    let theirs =
        ["notes.txt", "lines/mine.csv", "checkpoints/step-00000006.h5.bak"].map(|name| run.folder.join(name));
    theirs.iter().for_each(|file| fs::write(file, "mine").unwrap());
    run.set(&["time.end=0.1", "output.lines={}"]).flag("--overwrite").finish();
    assert!(theirs.iter().all(|file| file.exists()));
    assert!(!run.checkpoint(6).exists() && !run.folder.join("lines/slant.csv").exists());
    assert_eq!(run.history("step"), [0.0, 1.0, 2.0]);

    let foreign = run.anew().flag("--overwrite");
    fs::create_dir(&foreign.folder).unwrap();
    fs::write(foreign.folder.join("case.toml"), CASE).unwrap();
    foreign.is_refused(&["not written by lpsflow"]);
    assert_eq!(fs::read_to_string(foreign.folder.join("case.toml")).unwrap(), CASE);
}

#[test]
fn every_template_is_a_valid_case() {
    let listing = printed(launcher(1).args(["new", "?"]).output().unwrap(), 2);
    let names: Vec<_> = listing.trim().split_once("only ").unwrap().1.split(", ").collect();
    assert!(names.contains(&"cavity3d"));
    for name in names {
        let case = Run::text(printed(launcher(1).args(["new", name]).output().unwrap(), 0));
        assert!(printed(case.command("check").output().unwrap(), 0).contains("is valid"));
    }
}

#[test]
fn check_predicts_a_partition_for_ranks_that_it_does_not_have() {
    let case = Run::job("cavity3d").set(&[cube(384)]).flag("--ranks=512");
    let text = printed(case.command("check").output().unwrap(), 0);
    assert!(text.contains("1,819,026,436") && text.contains("partition for 512 ranks"), "{text}");
    let imbalance: f64 =
        text.split_once("imbalance").unwrap().1.split('%').next().unwrap().trim().parse().unwrap();
    assert!(imbalance < 5.0);
    let is_wide = printed(launcher(1).arg("--version").output().unwrap(), 0).contains("64-bit");
    let text =
        printed(case.set(&[cube(512)]).command("check").output().unwrap(), if is_wide { 0 } else { 2 });
    assert!(text.contains(if is_wide { "4,307,562,500" } else { "64-bit indices" }), "{text}");
}

#[test]
fn a_log_gets_plain_lines_even_under_mpirun() {
    let text = Run::cavity().on(2).env("TERM", "xterm").exits(0);
    assert!(
        text.contains("step 1  t = 0.05") && text.contains("where the time went") && !text.contains('\u{1b}'),
        "{text}"
    );
}

#[test]
fn what_is_seldom_meant_gets_a_warning_and_a_mistyped_parameter_an_error() {
    let duct = Run::text(
        "parameters.Re = 1
        mesh.box.cells = [4, 4]
        flow.viscosity = '1/Re'
        boundary = { xmin.velocity = ['y*(1 - y)', 0], xmax = 'outflow', default = 'wall' }",
    );
    assert!(
        !duct
            .set(&["parameters.Q=2", "flow.force=['Q', 0]", "discretization.pressure_degree=1"])
            .exits(0)
            .contains("warning")
    );
    let doubts: [(&[&str], &str); 3] = [
        (&["boundary.xmin.velocity=['tanh(t)', 0]"], "t is 0 in this formula"),
        (&["boundary.xmin.velocity=[1, 0]"], "a flux of 0.916667, and not its formula's 1"),
        (&["time={end=0.1, step=0.1}", "statistics.start=1"], "no averages"),
    ];
    for (keys, warning) in doubts {
        let text = duct.set(keys).anew().on(3).exits(0);
        assert!(text.matches("warning").count() == 1 && text.contains(warning), "{text}");
    }
    duct.set(&["parameters.re=100"]).anew().is_refused(&["parameters.re", "did you mean `Re`"]);
    duct.set(&["flow.initial='.'"]).anew().is_refused(&["flow.initial", "is a folder"]);
}
