//! The commit that the sources come from.

use crate::output_of;
use std::{fs, process::Command};

const DIGITS: usize = 12;
const SOURCES: [&str; 4] = ["src", "build", "Cargo.toml", "Cargo.lock"];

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
    // A commit alone changes no source, so the name from the last build still holds, and nothing is built again.
    SOURCES.iter().for_each(|path| println!("cargo::rerun-if-changed={path}"));
    let changes = git(&[&["status", "--porcelain", "--"][..], &SOURCES].concat())?;
    label(&git(&["rev-parse", "HEAD"])?, !changes.is_empty())
}
