//! What a run is given, and what it tells its caller.

use super::summary::Summary;
use crate::{case::Input, element::Element, output::Start, solver::StepReport};
use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

/// What to run, and where.
pub struct Job {
    pub case: Input,
    pub output: PathBuf,
    pub start: Start,
    pub wall_time: Option<Duration>,
    /// When the process began.
    pub launched: Instant,
}

/// What a run tells its user. Every rank reports the same.
pub enum Event<'a> {
    Started {
        cells: u64,
        element: Element,
        pressure_degree: usize,
        unknowns: u64,
        ranks: usize,
        instructions: &'a str,
        time: f64,
        /// Unless the run is steady.
        end: Option<f64>,
    },
    Stepped {
        step: u64,
        time: f64,
        report: &'a StepReport,
    },
    Note(String),
    Warning(String),
    Ended(&'a Summary),
}

pub type Listener<'a> = &'a mut dyn FnMut(Event);
