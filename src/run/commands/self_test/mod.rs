//! `lpsflow self-test`: a first job on a new machine, which says what works there and what to change.

mod machine;
mod runs;

use crate::{
    Result,
    error::Writing,
    output::{Folder, unique_word},
    parallel::{Copies, World},
    run::stop::Signals,
};
use std::{ffi::OsString, path::Path};

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Good,
    /// Runs will be right, but slower or less safe than they could be.
    Poor,
    Failed,
}

pub struct Finding {
    pub subject: &'static str,
    pub verdict: Verdict,
    /// What was found, and any cure.
    pub text: String,
}

/// Every rank gets the same verdict.
type Outcome = Result<(Verdict, String)>;

/// What the checks have to work with.
#[derive(Clone, Copy)]
struct Trial<'a> {
    world: World,
    scratch: &'a Path,
    signals: &'a Signals,
    /// As the user gave it to this process.
    environment: &'a [(OsString, OsString)],
}

/// Collective. It works in a folder of its own inside `folder`, and reports each finding as it comes, so that a hang shows its place.
pub fn self_test(
    world: World,
    folder: &Path,
    signals: &Signals,
    environment: &[(OsString, OsString)],
    report: &mut dyn FnMut(Finding),
) -> Result<()> {
    // A library may have failed on this rank alone, and then the job must be aborted.
    let mut passes = |subject, outcome: Outcome| {
        let (verdict, text) = match outcome {
            Err(error) if crate::petsc::has_failed() => return Err(error),
            outcome => outcome.unwrap_or_else(|error| (Verdict::Failed, error.to_string())),
        };
        report(Finding { subject, verdict, text });
        Ok(verdict != Verdict::Failed)
    };
    if let Some(copies) = Copies::of(world) {
        return passes("launcher", Ok((Verdict::Failed, copies.describe() + "."))).map(drop);
    }
    passes("launcher", machine::launcher(world))?;
    let scratch = Folder { path: folder.join(format!("self-test-{}", world.share(|| Ok(unique_word()))?)) };
    world.on_root(|| scratch.create())?;
    let trial = Trial { world, scratch: &scratch.path, signals, environment };
    // Each of these needs the one before. Without a shared folder, MPI-IO might hang.
    let _ = passes("folder", machine::folder(trial))?
        && passes("locks", machine::locks(trial))?
        && passes("solve", runs::solve(trial))?
        && passes("restart", runs::restart(trial))?
        && passes("signals", runs::signals(trial))?
        && match runs::Timing::measure(trial) {
            Ok(timing) => {
                passes("write speed", timing.write_speed())?
                    && passes("efficiency", timing.efficiency(trial))?
            }
            Err(error) => passes("speed", Err(error))?,
        };
    world.sleep_until_all_arrive();
    world.on_root(|| std::fs::remove_dir_all(&scratch.path).writing(&scratch.path))
}
