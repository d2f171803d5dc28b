//! The commands that set a case up without running it to the end.

mod converge;
mod inspect;
mod self_test;
mod submit;
mod throughput;

pub use converge::{Solution, Study, converge};
pub use inspect::{Inspection, inspect};
pub use self_test::{Finding, Verdict, self_test};
pub use submit::Submission;
pub use throughput::measure_throughput;
