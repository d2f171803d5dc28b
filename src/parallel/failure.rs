//! Ends the whole job, with one message, when only some of its ranks have failed.

use super::Mpi;
use crate::Error;
use mpi::{topology::SimpleCommunicator, traits::*};
use std::{
    thread::sleep,
    time::{Duration, Instant},
};

/// How long a failed rank waits to learn that all others have failed too.
const PATIENCE: Duration = Duration::from_secs(3);

/// Lower ranks speak first, and their abort silences the rest.
fn turn_to_speak(rank: i32) -> Duration {
    Duration::from_secs_f64(0.5 * f64::from(rank + 1).log2())
}

/// Reports `error` once, after [`await_others`].
pub fn settle(mpi: &Mpi, error: &Error) {
    await_others(mpi, error);
    if mpi.world().is_root() {
        eprintln!("error: {error}");
    }
}

/// If every rank arrives here, it returns and the job can go on or end in order. Otherwise the others are
/// waiting in a collective, and it reports `error` and aborts them.
pub fn await_others(mpi: &Mpi, error: &Error) {
    let rank = mpi.emergency.rank();
    let deadline = Instant::now() + PATIENCE + turn_to_speak(rank);
    let mut barrier = mpi.emergency.immediate_barrier();
    while let Err(pending) = barrier.test() {
        if Instant::now() > deadline {
            eprintln!("error on rank {rank}: {error}");
            mpi.emergency.abort(error.exit_status().into());
        }
        barrier = pending;
        sleep(Duration::from_millis(1));
    }
}

/// Ends the job from this rank, with one message, without waiting for the others.
pub fn abort(error: &Error) -> ! {
    let world = SimpleCommunicator::world();
    sleep(turn_to_speak(world.rank()));
    eprintln!("error: {error}");
    world.abort(error.exit_status().into())
}

/// Unwinding would finalise MPI, which waits for ranks that never come; so a panic aborts the job.
pub fn end_job_on_panic(_running: &Mpi) {
    std::panic::set_hook(Box::new(|panic| {
        let world = SimpleCommunicator::world();
        sleep(turn_to_speak(world.rank()));
        eprintln!(
            "internal error on rank {}: {panic}\nThis is a bug in lpsflow; please report it.",
            world.rank()
        );
        world.abort(1)
    }));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::testing::launch;

    /// Lets `fail` run on the last two of three ranks, while the first waits in a reduction.
    fn ends_the_job(fail: impl FnOnce(&Mpi), status: i32) {
        let launched = launch(3, |mpi| {
            if !mpi.world().is_root() {
                fail(mpi);
            }
            mpi.world().sum(1.0);
        });
        let output = launched.expect("no rank gets past the reduction");
        assert_eq!(output.status.code(), Some(status));
        assert_eq!(String::from_utf8_lossy(&output.stderr).matches("the cause").count(), 1);
    }

    #[test]
    fn a_panic_on_some_ranks_ends_the_job_with_one_message() {
        ends_the_job(|_| panic!("the cause"), 1);
    }

    #[test]
    fn an_error_on_some_ranks_ends_the_job_with_one_message_and_its_status() {
        ends_the_job(|mpi| settle(mpi, &Error::Solver("the cause".into())), 3);
    }
}
