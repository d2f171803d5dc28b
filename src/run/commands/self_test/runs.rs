//! The checks that run flows.

use super::{Outcome, Trial, Verdict};
use crate::{
    Error, Result,
    case::{Input, template},
    error::Writing,
    output::{Folder, Start, replace_file},
    run::{self, Job, Observer, Step, Summary},
};
use serde_json::{Value, json};
use signal_hook::consts::SIGUSR1;
use std::{
    os::unix::process::ExitStatusExt,
    process::{Command, Stdio},
    time::{Duration, Instant},
};

/// The Beltrami template's error in the velocity is half of this.
const LARGEST_ERROR: f64 = 3.2e-3;
/// The folder of the one run that is to be stopped by a signal.
const SIGNALLED: &str = "signalled";
const SIGNAL_PATIENCE: Duration = Duration::from_secs(20);
/// Along each side of a rank's share of the timed flow, which gives it 131 000 unknowns.
const CELLS_A_RANK: f64 = 16.0;
const TIMED_STEPS: u32 = 40;
/// Beyond these there is advice.
const MOST_STEPS_A_CHECKPOINT: f64 = 200.0;
const LEAST_EFFICIENCY: f64 = 0.6;
/// The variables by which launchers make a process one of their ranks.
const OF_LAUNCHERS: [&str; 9] =
    ["OMPI_", "PMI", "PRTE_", "SLURM", "HYDRA_", "HYDI_", "I_MPI_", "MPI_LOCAL", "PALS_"];

impl Trial<'_> {
    fn folder(self, name: &str) -> Folder {
        Folder { path: self.scratch.join(name) }
    }

    /// Collective. Runs or resumes a template in the folder of this `name`.
    fn run(
        self,
        name: &str,
        case: &str,
        overrides: &[String],
        observer: Option<Observer>,
    ) -> Result<Summary> {
        let case = Input {
            path: case.into(),
            text: Some(template(case)?.into()),
            overrides: overrides.to_vec(),
            ..Input::default()
        };
        let job = Job {
            case,
            output: self.folder(name).path,
            start: Start::Resume,
            wall_time: None,
            launched: Instant::now(),
        };
        let summary = run::run(self.world, &job, self.signals, observer, &mut |_| {})?;
        match name != SIGNALLED && self.world.any(self.signals.take()) {
            true => Err(Error::System("A signal has interrupted the test. Run it again.".into())),
            false => Ok(summary),
        }
    }
}

/// Collective.
pub fn solve(trial: Trial) -> Outcome {
    let summary = json!(trial.run("whole", "beltrami", &[], None)?);
    let error = summary["errors"]["velocity_l2"].as_f64().unwrap_or(f64::NAN);
    Ok(match error < LARGEST_ERROR {
        true => (Verdict::Good, format!("A 3D flow meets its exact solution, with an error of {error:.2e}.")),
        false => (
            Verdict::Failed,
            format!(
                "A 3D flow misses its exact solution by {error:.2e}. Check that MPI, PETSc and its BLAS are those that lpsflow was built with."
            ),
        ),
    })
}

/// Collective. It follows [`solve`].
pub fn restart(trial: Trial) -> Outcome {
    let mut stop_early = |step: &mut Step| {
        if step.number() == 7 {
            step.stop();
        }
        Ok(())
    };
    trial.run("cut", "beltrami", &[], Some(Observer::new(&mut stop_early)))?;
    let summary = trial.run("cut", "beltrami", &[], None)?;
    let is_same = trial.world.share(|| {
        let [whole, cut] = ["whole", "cut"]
            .map(|name| std::fs::read(trial.folder(name).checkpoints().path(summary.steps)).ok());
        Ok(whole.is_some() && whole == cut && summary.steps_taken < summary.steps)
    })?;
    Ok(match is_same {
        true => (Verdict::Good, "A run that is restarted from its checkpoint equals the uninterrupted one, bit for bit.".into()),
        false => (Verdict::Poor, "The checkpoint is sound, but a restarted run differs from the uninterrupted one. Turn on this MPI's setting for reproducible reductions, and use nodes of one kind.".into()),
    })
}

/// Collective. Under `srun` the signal comes from Slurm, as its warning of the time limit does. Otherwise the last rank sends itself one.
pub fn signals(trial: Trial) -> Outcome {
    let (world, variable) = (trial.world, |name: &str| std::env::var(name).ok());
    let is_step = variable("OMPI_COMM_WORLD_SIZE").is_none()
        && variable("SLURM_STEP_NUM_TASKS") == Some(world.size.to_string());
    let step = variable("SLURM_JOB_ID")
        .zip(variable("SLURM_STEP_ID"))
        .filter(|_| is_step)
        .map(|(job, step)| format!("{job}.{step}"));
    let through_slurm = world.any(
        world.is_root()
            && step.is_some_and(|step| {
                Command::new("scancel")
                    .args(["--signal=USR1", &step])
                    .status()
                    // As a process of the step, scancel may get its own signal.
                    .is_ok_and(|status| status.success() || status.signal() == Some(SIGUSR1))
            }),
    );
    let began = Instant::now();
    let mut has_arrived = !through_slurm;
    while !has_arrived && began.elapsed() < SIGNAL_PATIENCE {
        std::thread::sleep(Duration::from_millis(10));
        has_arrived = trial.signals.take();
    }
    if world.any(!has_arrived) {
        return Ok((Verdict::Poor, "Slurm's SIGUSR1 does not reach every rank. Start lpsflow directly from srun, with no wrapper, or rely on --wall-time.".into()));
    }
    let mut signal = |_: &mut Step| match world.rank + 1 == world.size {
        true => signal_hook::low_level::raise(SIGUSR1)
            .map_err(|cause| Error::System(format!("cannot send a signal: {cause}"))),
        false => Ok(()),
    };
    let summary = trial.run(SIGNALLED, "beltrami", &[], Some(Observer::new(&mut signal)))?;
    trial.signals.take();
    let route = if through_slurm { "Slurm's SIGUSR1 reaches every rank, and one" } else { "SIGUSR1" };
    Ok(match summary.steps == 1 {
        true => (Verdict::Good, format!("{route} on a single rank stops a run at a checkpoint.")),
        false => (
            Verdict::Poor,
            "SIGUSR1 does not stop a run, so a library must have taken it over. Rely on --wall-time.".into(),
        ),
    })
}

/// Of the Taylor-Green vortex, with the same number of cells for each rank.
pub struct Timing {
    summary: Value,
    checkpoint_bytes: f64,
}

fn timed_case(ranks: usize) -> Vec<String> {
    let cells = 4.0 * (CELLS_A_RANK / 4.0 * (ranks as f64).cbrt()).round();
    let step = 1.0 / cells;
    vec![
        format!("mesh.box.cells=[{cells},{cells},{cells}]"),
        "discretization.degree=2".into(),
        format!("time={{step={step:e},end={:e}}}", f64::from(TIMED_STEPS) * step),
        "output={fields=['pressure']}".into(),
        "checkpoint={}".into(),
    ]
}

fn number(summary: &Value, pointer: &str) -> f64 {
    summary.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN)
}

fn step_seconds(summary: &Value) -> f64 {
    let is_of_steps = |name: &&String| !["setup", "checkpoints", "output"].contains(&name.as_str());
    let names =
        summary["seconds"].as_object().into_iter().flat_map(|seconds| seconds.keys()).filter(is_of_steps);
    names.map(|name| number(&summary["seconds"], &format!("/{name}"))).sum::<f64>()
        / number(summary, "/steps")
}

/// For an unknown and a step.
fn core_seconds(summary: &Value) -> f64 {
    step_seconds(summary) * number(summary, "/ranks") / number(summary, "/unknowns")
}

impl Timing {
    /// Collective.
    pub fn measure(trial: Trial) -> Result<Self> {
        let summary = trial.run("timed", "taylor-green", &timed_case(trial.world.size), None)?;
        let path = trial.folder("timed").checkpoints().path(summary.steps);
        let (summary, checkpoint_bytes) =
            trial.world.share(|| Ok((json!(summary), path.metadata().writing(&path)?.len() as f64)))?;
        Ok(Self { summary, checkpoint_bytes })
    }

    pub fn write_speed(&self) -> Outcome {
        let (seconds, megabytes) =
            (number(&self.summary, "/seconds/checkpoints"), self.checkpoint_bytes / 1e6);
        let steps = seconds / step_seconds(&self.summary);
        let found = format!(
            "A checkpoint of {megabytes:.0} MB takes {seconds:.2} s, which is {:.0} MB/s, or the time of {steps:.1} steps.",
            megabytes / seconds
        );
        Ok(match steps < MOST_STEPS_A_CHECKPOINT {
            true => (Verdict::Good, found),
            false => (
                Verdict::Poor,
                format!(
                    "{found} Use the parallel file system, stripe the folder (lfs setstripe -c -1), or raise checkpoint.wall_minutes."
                ),
            ),
        })
    }

    /// Collective. The first rank starts a process that runs one rank's share alone, while all ranks sleep.
    pub fn efficiency(&self, trial: Trial) -> Outcome {
        let world = trial.world;
        let found =
            format!("A step takes {:.0} ns of one core for each unknown", 1e9 * core_seconds(&self.summary));
        if world.size == 1 {
            return Ok((Verdict::Good, found + "."));
        }
        let alone = world.is_root().then(|| run_alone(trial)).flatten();
        world.sleep_until_all_arrive();
        let Some(alone) = world.share(|| Ok(alone))? else {
            return Ok((
                Verdict::Poor,
                format!(
                    "{found}. This MPI starts no process without its launcher, so run the test on one rank to compare."
                ),
            ));
        };
        let efficiency = core_seconds(&alone) / core_seconds(&self.summary);
        let found = format!(
            "{found}. With as many unknowns a rank, the parallel efficiency is {:.0} %.",
            100.0 * efficiency
        );
        Ok(match efficiency > LEAST_EFFICIENCY {
            true => (Verdict::Good, found),
            false => (
                Verdict::Poor,
                format!(
                    "{found} Bind each rank to a core of its own, set OMP_NUM_THREADS=1, and check that MPI uses the fast network. If one node alone is as poor, its memory is the limit: start fewer ranks on each."
                ),
            ),
        })
    }
}

/// Returns its summary.
fn run_alone(trial: Trial) -> Option<Value> {
    let (case, folder) = (trial.scratch.join("alone.toml"), trial.folder("alone"));
    replace_file(&case, template("taylor-green").ok()?.as_bytes()).ok()?;
    let is_kept = |(name, _): &&(std::ffi::OsString, _)| {
        !OF_LAUNCHERS.iter().any(|start| name.to_string_lossy().starts_with(start))
    };
    let mut command = Command::new(std::env::current_exe().ok()?);
    command
        .arg("run")
        .arg(case)
        .arg("--output")
        .arg(&folder.path)
        .args(timed_case(1).iter().flat_map(|change| ["--set", change]));
    command.env_clear().envs(trial.environment.iter().filter(is_kept).cloned()).stdin(Stdio::null());
    command.output().ok().filter(|output| output.status.success())?;
    serde_json::from_slice(&std::fs::read(folder.summary()).ok()?).ok()
}
