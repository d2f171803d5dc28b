//! A case becomes a simulation: set-up, the loop over steps, schedules and stopping.

mod commands;
mod cycles;
#[cfg(test)]
mod gradient_tests;
mod job;
mod march;
mod memory;
mod observer;
mod readings;
mod record;
mod restart;
mod setup;
mod stop;
mod summary;
mod warnings;

pub use commands::{
    Finding, Inspection, Solution, Study, Submission, Verdict, converge, inspect, measure_throughput,
    self_test,
};
pub use job::{Event, Job};
pub use march::run;
pub use observer::{Observer, Sample, Step};
pub use stop::Signals;
pub use summary::{Status, Summary};
