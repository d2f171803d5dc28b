//! Standard output, which may be a terminal, a batch log or a closed pipe.

use std::{
    fs,
    io::{IsTerminal, Write, stdout},
};

/// Prints a line. A reader that has gone away must not end the run.
pub fn say(line: &str) {
    let _ = writeln!(stdout(), "{line}");
}

/// Whether a person is watching.
pub fn is_interactive() -> bool {
    let is_relayed = std::env::var_os("OMPI_COMM_WORLD_SIZE").is_some();
    stdout().is_terminal() && (!is_relayed || launcher_has_terminal().unwrap_or(false))
}

/// Open MPI gives each rank a terminal of its own, even in a batch job. What counts is where the
/// launcher's output goes.
fn launcher_has_terminal() -> Option<bool> {
    let output_of = |process: u32| fs::read_link(format!("/proc/{process}/fd/1")).ok();
    let mut process = std::process::id();
    let own = output_of(process)?;
    while output_of(process)? == own {
        let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        process = status.lines().find_map(|line| line.strip_prefix("PPid:"))?.trim().parse().ok()?;
    }
    let output = output_of(process)?;
    Some(["/dev/pts/", "/dev/tty"].iter().any(|prefix| output.to_string_lossy().starts_with(prefix)))
}
