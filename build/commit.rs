//! The commit that the sources come from.

use crate::output_of;
use std::{fs, path::Path, process::Command};

const DIGITS: usize = 12;

pub fn describe() -> String {
    in_package().or_else(in_checkout).unwrap_or_else(|| "unknown".into())
}

fn label(hash: &str, has_changes: bool) -> Option<String> {
    Some(format!("{}{}", hash.get(..DIGITS)?, if has_changes { ", with changes" } else { "" }))
}

/// `cargo package` leaves this file.
fn in_package() -> Option<String> {
    let record: serde_json::Value = serde_json::from_slice(&fs::read(".cargo_vcs_info.json").ok()?).ok()?;
    label(record["git"]["sha1"].as_str()?, record["git"]["dirty"] == true)
}

fn in_checkout() -> Option<String> {
    // Git would otherwise answer for any repository around this folder.
    fs::metadata(".git").ok()?;
    let git = |arguments: &[&str]| output_of(Command::new("git").arg("--no-optional-locks").args(arguments));
    let heads = ["HEAD", "logs/HEAD"].into_iter().filter_map(|name| git(&["rev-parse", "--git-path", name]));
    // Cargo would build anew each time for a path that is missing.
    for path in heads.chain(["src".into()]).filter(|path| Path::new(path).exists()) {
        println!("cargo::rerun-if-changed={path}");
    }
    label(&git(&["rev-parse", "HEAD"])?, !git(&["status", "--porcelain", "--", "src"])?.is_empty())
}
