//! Shows a run as it goes: a bar on a terminal, and a plain line now and then in a log.

use super::{
    reports::{self, clock, grouped},
    terminal::{is_interactive, say},
};
use crate::{
    run::{Event, Job},
    solver::{Convergence, StepReport},
    text::brief,
};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::time::Instant;

const BAR_LENGTH: u64 = 1000;

pub struct Progress<'a> {
    job: &'a Job,
    bar: Option<ProgressBar>,
    began: Instant,
    /// The simulated times that the run starts or restarts from, and ends at.
    span: [f64; 2],
    /// When the log is due its next line, in seconds since `began`.
    next_line: f64,
}

impl<'a> Progress<'a> {
    pub fn new(job: &'a Job) -> Self {
        Self { job, bar: None, began: Instant::now(), span: [0.0; 2], next_line: 0.0 }
    }

    pub fn show(&mut self, event: &Event) {
        match event {
            &Event::Started { cells, element, pressure_degree, unknowns, ranks, instructions, time, end } => {
                let (case, plural) = (self.job.case.path.display(), if ranks == 1 { "" } else { "s" });
                let name = if pressure_degree == element.degree {
                    element.to_string()
                } else {
                    reports::pair(element, pressure_degree)
                };
                say(&format!(
                    "{case}: {} {name} cells, {} unknowns, {ranks} rank{plural}, {instructions}",
                    grouped(cells),
                    grouped(unknowns)
                ));
                (self.began, self.span) = (Instant::now(), [time, end.unwrap_or(time)]);
                let style = ProgressStyle::with_template("{wide_bar} {percent:>3}% {msg}")
                    .expect("the template is valid");
                let bar =
                    ProgressBar::with_draw_target(Some(BAR_LENGTH), ProgressDrawTarget::stdout_with_hz(4))
                        .with_style(style);
                self.bar = (end.is_some() && is_interactive() && !bar.is_hidden()).then_some(bar);
            }
            &Event::Stepped { step, time, report } => self.step(step, time, report),
            Event::Note(text) => self.above_bar(|| say(text)),
            Event::Warning(text) => self.above_bar(|| eprintln!("warning: {text}")),
            Event::Ended(summary) => {
                self.bar.take().inspect(|bar| bar.finish_and_clear());
                say(&reports::summary(summary, &self.job.output));
            }
        }
    }

    fn above_bar(&self, print: impl Fn()) {
        self.bar.as_ref().map_or_else(&print, |bar| bar.suspend(&print));
    }

    fn step(&mut self, step: u64, time: f64, report: &StepReport) {
        if let Some([cost, gradient]) = report.descent {
            return say(&format!(
                "iteration {step}  cost {cost:.8e}  gradient {gradient:.2e}  {} Krylov iterations",
                report.krylov_iterations
            ));
        }
        if let Some(Convergence { residual, added_viscosity }) = report.steady {
            let eased = if added_viscosity > 0.0 {
                format!("  with the viscosity raised by {}", brief(added_viscosity))
            } else {
                String::new()
            };
            return say(&format!(
                "Newton step {step}  residual {residual:.2e}  {} iterations{eased}",
                report.krylov_iterations
            ));
        }
        let ([start, end], elapsed) = (self.span, self.began.elapsed().as_secs_f64());
        let (left, cfl) = (
            clock(elapsed * (end - time).max(0.0) / (time - start)),
            report.step_size * report.diagnostics.cfl_rate,
        );
        let iterations = report.krylov_iterations.max(report.block_iterations.iter().sum());
        if let Some(bar) = &self.bar {
            bar.set_message(format!(
                "t = {time:<8.4} CFL {cfl:<5.2} {iterations:>3} iterations  {left} left"
            ));
            bar.set_position((time / end * BAR_LENGTH as f64) as u64);
        } else if elapsed >= self.next_line {
            // Often at first, then seldom enough for a log that covers days.
            self.next_line = elapsed + (elapsed / 10.0).clamp(5.0, 60.0);
            say(&format!(
                "step {step}  t = {} ({:.0}%)  energy {}  CFL {cfl:.2}  {iterations} iterations  {left} left",
                brief(time),
                100.0 * time / end,
                brief(report.diagnostics.kinetic_energy)
            ));
        }
    }
}
