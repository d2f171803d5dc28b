//! Keeps a second job out of a folder.
//!
//! A file lock does that best, since the system takes it back however the job ends. But some parallel file systems have no
//! locks, and others only within each host. So a job also counts up in a file, which a newcomer can watch.

use super::files::unique_word;
use crate::{Error, Result, error::Writing, parallel::Copies};
use std::{
    fs::{self, File, TryLockError},
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
    sync::mpsc::{RecvTimeoutError, Sender, channel},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

const HEARTBEAT: Duration = Duration::from_secs(2);
/// A job whose count stands still for this long is taken for dead.
const SILENCE: Duration = Duration::from_secs(15);

/// Calls a closure again and again on a thread of its own, which makes no call to MPI, until it is dropped.
struct Watch(Option<(Sender<()>, JoinHandle<()>)>);

impl Watch {
    /// The closure returns how long to pause, or an error that ends the process at once.
    fn start(mut look: impl FnMut() -> Result<Duration> + Send + 'static) -> Result<Self> {
        let (sender, receiver) = channel();
        let repeat = move || {
            loop {
                let pause = look().unwrap_or_else(|error| {
                    eprintln!("error: {error}");
                    signal_hook::low_level::exit(error.exit_status().into())
                });
                if receiver.recv_timeout(pause) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
            }
        };
        let thread = thread::Builder::new().spawn(repeat);
        Ok(Self(Some((
            sender,
            thread.map_err(|cause| Error::System(format!("cannot start a thread: {cause}")))?,
        ))))
    }

    fn stop(&mut self) {
        if let Some((sender, thread)) = self.0.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}

/// The sole right to write to a folder.
pub struct Claim {
    heartbeat: Watch,
    /// It holds the job's host, a word of its own, and its count, each on a line.
    running: PathBuf,
    _lock: File,
    /// If the file system has no locks.
    pub warning: Option<String>,
}

impl Claim {
    pub(super) fn take(folder: &Path) -> Result<Self> {
        let (shown, lock_path, running) = (folder.display(), folder.join(".lock"), folder.join(".running"));
        let taken = Error::Input(format!(
            "another job is running in {shown}. Wait for it, or choose another --output."
        ));
        let lock = File::options().create(true).append(true).open(&lock_path).writing(&lock_path)?;
        let warning = match lock.try_lock() {
            Ok(()) => None,
            Err(TryLockError::WouldBlock) => return Err(taken),
            Err(TryLockError::Error(cause)) => Some(format!(
                "the file system of {shown} has no file locks ({cause}). A second job is still kept out, but after a kill the next one waits {} s",
                SILENCE.as_secs()
            )),
        };
        let host =
            fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default().trim().to_owned() + "\n";
        if let Ok(seen) = fs::read(&running) {
            // A job on this host would have held the lock.
            if warning.is_some() || !seen.starts_with(host.as_bytes()) {
                eprintln!(
                    "{shown} was not left in good order; waiting up to {} s to see whether its job still runs",
                    SILENCE.as_secs()
                );
                if is_alive(&running, &seen) {
                    return Err(taken);
                }
            }
            let _ = fs::remove_file(&running);
        }
        let name = format!("{host}{}\n", unique_word());
        match File::create_new(&running) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => return Err(taken),
            made => made.and_then(|mut file| file.write_all(name.as_bytes())).writing(&running)?,
        }
        let ousted = Error::Input(format!(
            "another job has taken {shown} over, so this one stops. Run only one job in a folder."
        ));
        let (path, mut count) = (running.clone(), 0_u64);
        // Each beat opens the file anew, since NFS passes changes on only then. A failed one need not stop the run.
        let heartbeat = Watch::start(move || {
            if fs::read(&path).is_ok_and(|text| !text.is_empty() && !text.starts_with(name.as_bytes())) {
                return Err(ousted.clone());
            }
            count += 1;
            let _ = File::options()
                .write(true)
                .open(&path)
                .and_then(|mut file| file.write_all(format!("{name}{count}\n").as_bytes()));
            Ok(HEARTBEAT)
        })?;
        Ok(Self { heartbeat, running, _lock: lock, warning })
    }
}

/// Whether a job's file, once `seen` with this text, changes before it has been silent for too long.
fn is_alive(running: &Path, seen: &[u8]) -> bool {
    let began = Instant::now();
    while began.elapsed() < SILENCE {
        thread::sleep(HEARTBEAT / 8);
        match fs::read(running) {
            Ok(text) if text != seen => return true,
            Err(cause) if cause.kind() == ErrorKind::NotFound => return false,
            _ => {}
        }
    }
    false
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.heartbeat.stop();
        let _ = fs::remove_file(&self.running);
    }
}

/// While it lives, any other task of this Slurm step that comes to the same folder stops, and stops this one too.
pub struct SoleTask {
    watch: Watch,
    /// The first task's mark, and the one that a second adds.
    marks: [PathBuf; 2],
}

impl SoleTask {
    /// Removes the marks of all steps but that of the task which this may be.
    pub fn remove_others(own: Option<&Self>, folder: &Path) {
        for path in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let step = name.strip_prefix(".task-").or(name.strip_prefix(".copies-"));
            let is_mark = step
                .is_some_and(|step| step.split('-').filter(|part| part.parse::<u64>().is_ok()).count() == 3);
            if is_mark && own.is_none_or(|own| !own.marks.contains(&path)) {
                let _ = fs::remove_file(&path);
            }
        }
    }

    /// Nothing, unless Slurm has started the `copies`. The folder must be there.
    pub fn new(folder: &Path, copies: &Copies) -> Result<Option<Self>> {
        let Some(step) = &copies.step else { return Ok(None) };
        let marks = ["task", "copies"].map(|kind| folder.join(format!(".{kind}-{step}")));
        let shared = Error::Input(format!(
            "{}. They all have the folder {}, so they stop.",
            copies.describe(),
            folder.display()
        ));
        let is_own = || copies.task.is_some() && fs::read_to_string(&marks[0]).ok() == copies.task;
        match File::create_new(&marks[0]) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists && is_own() => {}
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
                let _ = File::create(&marks[1]);
                return Err(shared);
            }
            made => made
                .and_then(|mut file| file.write_all(copies.task.as_deref().unwrap_or_default().as_bytes()))
                .writing(&marks[0])?,
        }
        // Tasks start together, and thousands with a folder each must not keep the file system busy.
        let (second, began) = (marks[1].clone(), Instant::now());
        let watch = Watch::start(move || match second.exists() {
            true => Err(shared.clone()),
            false => Ok(Duration::from_millis(20) + began.elapsed() / 4),
        })?;
        Ok(Some(Self { watch, marks }))
    }
}

impl Drop for SoleTask {
    fn drop(&mut self) {
        self.watch.stop();
        // Otherwise tasks that are still starting must find it.
        if !self.marks[1].exists() {
            let _ = fs::remove_file(&self.marks[0]);
        }
    }
}
