//! Whether a flow qualifies, by the oracle alone, and whether the default solver then meets the marks.

use super::{
    flows::{Flow, NUDGE},
    runs::{Failure, LARGEST_CFL, Runs, Solution},
};
use crate::harness::{largest, mean};
use std::{fmt, path::Path};

/// A flow that outgrows its nominal speed by this factor is unstable.
const BOUNDED: f64 = 5.0;
/// One that half the step moves by this share of its peak speed is chaotic, or not resolved in time.
const SENSITIVE: f64 = 0.1;
/// One is unstable too if it ends this many times the root mean square of a small disturbance away from its own course. The
/// disturbance's own peak is about 3 times that.
const AMPLIFICATION: f64 = 20.0;
/// Of the peak speed.
const ERROR: f64 = 2e-3;
/// Of the largest inflow.
const NET_FLUX: f64 = 1e-3;

pub enum Verdict {
    /// With the kind of reason, and any detail.
    Unqualified(&'static str, String),
    Failed(Failure),
    Finished(Figures),
}

pub struct Figures {
    unknowns: u64,
    cfl: f64,
    /// As shares of the peak speed, or of a scalar's range if that is more.
    error: f64,
    allowed: f64,
    net_flux: f64,
    pub steps: usize,
    pub single_sweeps: usize,
    mean_iterations: f64,
}

impl Verdict {
    pub fn of(flow: &Flow, folder: &Path) -> Self {
        let runs = Runs::new(flow, folder);
        match qualify(flow, &runs) {
            Err(verdict) => verdict,
            Ok((oracle, moved)) => match runs.with_defaults() {
                Err(failure) => Self::Failed(failure),
                Ok(own) => Self::Finished(Figures::new(flow, &own, &oracle, moved)),
            },
        }
    }

    pub fn qualifies(&self) -> bool {
        !matches!(self, Self::Unqualified(..))
    }

    pub fn is_fault(&self) -> bool {
        match self {
            Self::Unqualified(..) => false,
            Self::Failed(_) => true,
            Self::Finished(figures) => !(figures.error <= figures.allowed && figures.net_flux < NET_FLUX),
        }
    }
}

/// The oracle, and the share of the peak speed by which half the step moves it.
fn qualify(flow: &Flow, runs: &Runs) -> Result<(Solution, f64), Verdict> {
    // Every drawn case is valid, so a refusal or a crash is a fault under any solver.
    let unsolved = |kind, failure: Failure| match failure.status {
        Some(3) => Verdict::Unqualified(kind, failure.message),
        _ => Verdict::Failed(failure),
    };
    let at_most = |kind, value: f64, limit| {
        if value <= limit { Ok(value) } else { Err(Verdict::Unqualified(kind, format!("{value:.3}"))) }
    };
    let oracle = runs.oracle().map_err(|failure| unsolved("oracle fails", failure))?;
    at_most("speed grows", peak_speed(&oracle) / flow.speed, BOUNDED)?;
    at_most("CFL too high", oracle.peak("cfl"), LARGEST_CFL)?;
    let finer = runs.oracle_with_half_the_step().map_err(|failure| unsolved("half step fails", failure))?;
    let moved = at_most("sensitive to the step", departure(&oracle, &finer), SENSITIVE)?;
    let nudged =
        runs.oracle_from_a_nudged_start().map_err(|failure| unsolved("nudged start fails", failure))?;
    at_most("unstable", oracle.distance(&nudged) / (NUDGE * flow.nominal_speed), AMPLIFICATION)?;
    Ok((oracle, moved))
}

fn departure(oracle: &Solution, other: &Solution) -> f64 {
    (oracle.distance(other) / peak_speed(oracle)).max(oracle.scalar_distance(other))
}

fn peak_speed(solution: &Solution) -> f64 {
    largest(&solution.history["max_speed"])
}

/// The largest of any step, as a share of the largest inflow.
fn net_flux(solution: &Solution) -> f64 {
    let fluxes: Vec<_> = solution.history.iter().filter(|(name, _)| name.starts_with("flux_")).collect();
    let sums = |part: fn(f64) -> f64| {
        let fluxes = &fluxes;
        let steps = 1..solution.history["step"].len();
        steps.map(move |step| fluxes.iter().map(|(_, flux)| part(flux[step])).sum::<f64>().abs())
    };
    // An inlet may have nodes only on its rim, and then nothing flows.
    sums(|flux| flux).fold(0.0, f64::max) / sums(|flux| flux.min(0.0)).fold(f64::MIN_POSITIVE, f64::max)
}

impl Figures {
    fn new(flow: &Flow, own: &Solution, oracle: &Solution, moved: f64) -> Self {
        let [sweeps, poisson] = ["iterations", "pressure_iterations"].map(|name| &own.history[name][1..]);
        Self {
            unknowns: own.unknowns,
            cfl: oracle.peak("cfl"),
            error: departure(oracle, own),
            allowed: moved.max(ERROR),
            net_flux: if flow.has_inflow { net_flux(own) } else { 0.0 },
            steps: sweeps.len(),
            single_sweeps: sweeps
                .iter()
                .zip(poisson)
                .filter(|&(&sweeps, &poisson)| sweeps == 1.0 && poisson > 0.0)
                .count(),
            mean_iterations: mean(sweeps),
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unqualified(kind, detail) => write!(out, "unqualified, {kind}: {detail}"),
            Self::Failed(Failure { status: Some(status), message }) => {
                write!(out, "FAILED with status {status}: {message}")
            }
            Self::Failed(Failure { message, .. }) => write!(out, "FAILED by a signal: {message}"),
            Self::Finished(Figures {
                unknowns,
                cfl,
                error,
                allowed,
                net_flux,
                steps,
                single_sweeps,
                mean_iterations,
            }) => write!(
                out,
                "{}, {unknowns} unknowns, CFL {cfl:.2}, error {error:.1e} / {allowed:.1e}, net flux {net_flux:.1e}, \
                 {steps} steps, {single_sweeps} of one sweep, {mean_iterations:.1} iterations",
                if self.is_fault() { "WRONG" } else { "right" }
            ),
        }
    }
}
