//! Where the wall time goes. A timer that starts inside another stops that one's clock.

use std::{cell::RefCell, time::Instant};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Activity {
    Setup,
    Operator,
    /// Of a steady solve.
    Preconditioner,
    /// The two halves of a time step's pressure correction.
    Momentum,
    Pressure,
    /// PETSc's own vector work, and whatever a step does besides.
    Krylov,
    Data,
    Diagnostics,
    Checkpoints,
    Output,
    Scalars,
}

const NAMES: [&str; 11] = [
    "setup",
    "operator",
    "preconditioner",
    "momentum",
    "pressure",
    "krylov",
    "formulas",
    "diagnostics",
    "checkpoints",
    "output",
    "scalars",
];

struct Clock {
    seconds: [f64; NAMES.len()],
    running: Option<Activity>,
    since: Instant,
}

thread_local! {
    static CLOCK: RefCell<Clock> = RefCell::new(Clock { seconds: Default::default(), running: None, since: Instant::now() });
}

/// Returns the activity that was running.
fn switch_to(activity: Option<Activity>) -> Option<Activity> {
    CLOCK.with_borrow_mut(|clock| {
        let now = Instant::now();
        if let Some(running) = clock.running {
            clock.seconds[running as usize] += (now - clock.since).as_secs_f64();
        }
        clock.since = now;
        std::mem::replace(&mut clock.running, activity)
    })
}

/// Charges the time until it is dropped to an activity.
#[must_use]
pub struct Timer(Option<Activity>);

pub fn start(activity: Activity) -> Timer {
    Timer(switch_to(Some(activity)))
}

impl Drop for Timer {
    fn drop(&mut self) {
        switch_to(self.0);
    }
}

/// The seconds of each activity since the last call.
pub fn take() -> Vec<(&'static str, f64)> {
    switch_to(switch_to(None));
    CLOCK.with_borrow_mut(|clock| NAMES.into_iter().zip(std::mem::take(&mut clock.seconds)).collect())
}
