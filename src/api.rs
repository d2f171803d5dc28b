//! Runs cases from another Rust program.

use crate::{
    Error, Result, Start, Status, Step,
    case::Input,
    formula::Function,
    parallel::{self, Mpi, World},
    petsc::{self, Petsc},
    run::{self, Event, Job, Observer, Signals},
};
use std::{
    fmt::Display,
    path::PathBuf,
    rc::Rc,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Instant,
};

/// A case file's contents, with any overrides. It is read and checked when it runs.
#[derive(Clone, Debug)]
pub struct Case(Input);

impl Case {
    /// Paths in the case are relative to that file.
    pub fn from_file(path: impl Into<PathBuf>) -> Self {
        Self(Input { path: path.into(), ..Input::default() })
    }

    /// Paths in the case are relative to the working folder.
    pub fn from_toml(text: impl Into<String>) -> Self {
        Self(Input { path: "<case>".into(), text: Some(text.into()), ..Input::default() })
    }

    /// Overrides a dotted `key` with a TOML `value`, as the program's `--set` does.
    #[must_use]
    pub fn set(mut self, key: &str, value: impl Display) -> Self {
        self.0.overrides.push(format!("{key}={value}"));
        self
    }

    /// Lets the case's formulas use `name` for this function of the point and the time, as in `velocity = ["name", 0]`.
    /// It replaces an earlier function of that name. In 2D, z is zero.
    ///
    /// It must give the same value whenever, and on whichever rank, it is asked. It must not panic for any
    /// point of the mesh or any time from 0 on, even beyond the end of the run.
    /// A checkpoint does not hold it, so a restart needs it again.
    #[must_use]
    pub fn function(self, name: &str, value: impl Fn([f64; 3], f64) -> f64 + Send + Sync + 'static) -> Self {
        self.with(Function::new(name, true, value))
    }

    /// As [`Self::function`], for one of the point alone, which is not evaluated again in every step.
    #[must_use]
    pub fn steady_function(
        self,
        name: &str,
        value: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.with(Function::new(name, false, move |point, _| value(point)))
    }

    fn with(mut self, function: Arc<Function>) -> Self {
        self.0.functions.retain(|other| other.name != function.name);
        self.0.functions.push(function);
        self
    }
}

/// Keeps MPI and PETSc running. Under `mpirun`, every rank must make the same calls on it.
///
/// A panic while it lives ends all ranks, which would otherwise wait for this one.
pub struct Runtime {
    _guard: AbortOnPanic,
    _petsc: Petsc,
    mpi: Rc<Mpi>,
}

impl Runtime {
    /// Starts PETSc with these options, such as `["-ts_max_steps", "5"]`, and MPI unless the caller has.
    ///
    /// # Errors
    /// If PETSc refuses an option, or on a second call: MPI starts only once in a process.
    pub fn start(petsc_options: &[&str]) -> Result<Self> {
        static HAS_STARTED: AtomicBool = AtomicBool::new(false);
        if HAS_STARTED.swap(true, Ordering::Relaxed) {
            return Err(Error::Input(
                "a process can call Runtime::start only once, even if that fails. Keep one Runtime for all runs.".into(),
            ));
        }
        let options: Vec<String> = petsc_options.iter().map(|&option| option.into()).collect();
        let mpi = Rc::new(Mpi::start());
        let petsc = Petsc::start(&mpi, &options).inspect_err(|error| parallel::await_others(&mpi, error))?;
        Ok(Self { _guard: AbortOnPanic(mpi.world()), _petsc: petsc, mpi })
    }

    /// This process's number among the ranks, from 0.
    pub fn rank(&self) -> usize {
        self.mpi.world().rank
    }

    /// Runs a case, and leaves in `output` what `lpsflow run` does. It prints only warnings, and handles no signals.
    ///
    /// # Errors
    /// On bad input, a failed solve or a failed write. All ranks return one, and may go on to another run. If a
    /// library fails on only some ranks, the job is aborted.
    pub fn run(&self, case: &Case, output: impl Into<PathBuf>, start: Start) -> Result<Summary> {
        self.run_observed(case, output.into(), start, None)
    }

    /// As [`Self::run`], and calls the `observer` on every rank after each step. That can sample the flow, and stop the run.
    ///
    /// # Errors
    /// As for [`Self::run`], and if the observer returns one on any rank.
    pub fn run_with(
        &self,
        case: &Case,
        output: impl Into<PathBuf>,
        start: Start,
        mut observer: impl FnMut(&mut Step) -> Result<()>,
    ) -> Result<Summary> {
        self.run_observed(case, output.into(), start, Some(Observer::new(&mut observer)))
    }

    fn run_observed(
        &self,
        case: &Case,
        output: PathBuf,
        start: Start,
        observer: Option<Observer>,
    ) -> Result<Summary> {
        let job = Job { case: case.0.clone(), output, start, wall_time: None, launched: Instant::now() };
        // The caller may catch a panic of its closures, and keep the runtime.
        let (world, _guard) = (self.mpi.world(), AbortOnPanic(self.mpi.world()));
        let outcome = run::run(world, &job, &Signals::default(), observer, &mut |event| {
            if let (Event::Warning(text), true) = (event, world.is_root()) {
                eprintln!("warning: {text}");
            }
        });
        let summary = outcome.inspect_err(|error| {
            parallel::await_others(&self.mpi, error);
            petsc::forget_failure();
        })?;
        Ok(Summary { status: summary.status, figures: serde_json::json!(summary) })
    }
}

struct AbortOnPanic(World);

impl Drop for AbortOnPanic {
    fn drop(&mut self) {
        if std::thread::panicking() && self.0.size > 1 {
            parallel::abort(&Error::System(format!("rank {} has panicked", self.0.rank)));
        }
    }
}

/// What a run wrote to `summary.json`. Every rank has it.
#[derive(Clone, Debug)]
pub struct Summary {
    status: Status,
    figures: serde_json::Value,
}

impl Summary {
    /// [`Status::Finished`] or [`Status::Stopped`].
    pub fn status(&self) -> Status {
        self.status
    }

    /// The number at a JSON pointer, such as `/steps`, `/errors/velocity_l2` or `/forces/ymax/0`, if the run has one there.
    pub fn number(&self, pointer: &str) -> Option<f64> {
        self.figures.pointer(pointer)?.as_f64()
    }
}

#[cfg(test)]
mod tests;
