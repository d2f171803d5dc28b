//! Chooses the length of each step.

use super::{
    scheme::{Scheme, Step},
    unsteady_data::UnsteadyData,
};
use crate::solver::{
    diagnostics::Diagnostics,
    state::{State, UniformSteps},
    system::DiscreteProblem,
};

#[derive(Clone, Copy, Debug)]
pub enum Stepping {
    Fixed(f64),
    /// `cfl` node spacings a step.
    Cfl {
        cfl: f64,
        max_step: f64,
    },
    /// Each step's estimated error is this share of the flow's speed.
    Estimated {
        tolerance: f64,
        max_step: f64,
    },
}

/// Of a step that follows the CFL number.
const GROWTH: f64 = 1.2;
/// Of one that knows its error, by the scheme's order. Under steady growth BDF2 is stable up to a ratio of 2.41, and BDF3 up to 1.62.
const ESTIMATED_GROWTH: [f64; 3] = [2.0, 2.0, 1.4];

/// A step whose CFL number turns out this much above the wanted one is taken again.
pub const CFL_OVERSHOOT: f64 = 1.25;
/// Longer steps would damp an instability while it is still too small for the estimate to see.
const LARGEST_CFL: f64 = 4.0;
/// An estimated step aims this far below its tolerance's, so that few are taken again.
const SAFETY: f64 = 0.8;
/// A step is taken again only if that shortens it below this share, since a retry costs a whole step.
const WORTHWHILE_CUT: f64 = 0.9;
/// An estimate that asks for a deeper cut than this is no longer to be trusted.
const DEEPEST_CUT: f64 = 0.2;
/// Of the reference speed: the least that a step's error is judged against, as the flow passes through rest.
const LEAST_SPEED: f64 = 0.1;
/// It keeps its size until it may grow by this, which spares the preconditioner a retuning.
const WORTHWHILE_GROWTH: f64 = 1.25;
/// Of the time in which the flow crosses a node spacing, or diffuses over it: the first estimated step, and the shortest.
const FIRST: f64 = 0.1;
const SHORTEST: f64 = 0.01;
/// A run with no other time scale is taken to need this many steps.
const FEWEST_STEPS: f64 = 100.0;
/// In radians: how far an inertial wave may turn in a step. The flow need not pass any node meanwhile.
const LARGEST_TURN: f64 = 0.25;
/// The same for a gravity wave, or for the growth of convection, at the mean slope of the buoyancy.
const LARGEST_BUOYANT_TURN: f64 = 0.25;
/// Of a scalar's size. A smaller range is rounding.
const LEAST_RANGE: f64 = 1e-9;
/// Of a usual step: the one across a jump in a formula.
const AT_JUMP: f64 = 0.1;

/// A remainder below this share of a step is rounding.
pub const SLACK: f64 = 1e-6;

pub struct StepControl {
    stepping: Stepping,
    end: f64,
    /// Unless the step is fixed.
    unsteady_data: Option<UnsteadyData>,
    /// The inverse square of the smallest node spacing.
    stiffness: f64,
    /// The answer of [`crate::solver::problem::Discretization::friction`].
    friction: f64,
    /// Of an estimated step.
    largest_cfl: f64,
}

pub struct PlannedStep {
    pub size: f64,
    pub end: f64,
    pub uniform_steps: UniformSteps,
}

pub enum Verdict {
    /// With the size that the next should have, if it is estimated.
    Accepted(f64),
    /// With the size to try.
    TooLong(f64),
}

/// Makes three steps of 0.1 end at 0.3.
fn rounded(time: f64) -> f64 {
    format!("{time:.14e}").parse().unwrap_or(time)
}

impl StepControl {
    /// Collective.
    pub fn new(scheme: Scheme, stepping: Stepping, end: f64, discrete: &DiscreteProblem) -> Self {
        let smallest =
            discrete.world().min(discrete.fixed.node_masses.iter().copied().fold(f64::INFINITY, f64::min));
        Self {
            stepping,
            end,
            unsteady_data: (!matches!(stepping, Stepping::Fixed(_)))
                .then(|| UnsteadyData::new(discrete, end)),
            largest_cfl: scheme.largest_stable_cfl().min(if discrete.is_nonlinear() {
                LARGEST_CFL
            } else {
                f64::INFINITY
            }),
            friction: discrete.fixed.friction(),
            stiffness: smallest.powf(-2.0 / discrete.fixed.space.dimension() as f64),
        }
    }

    /// The size that steps are likely to reach, in a flow with this `cfl_rate`.
    pub fn full_size(stepping: Stepping, end: f64, cfl_rate: f64) -> f64 {
        let (cfl, max_step) = match stepping {
            Stepping::Fixed(size) => return size,
            Stepping::Cfl { cfl, max_step } => (cfl, max_step),
            Stepping::Estimated { max_step, .. } => (LARGEST_CFL, max_step),
        };
        max_step.min(if cfl_rate > 0.0 { cfl / cfl_rate } else { end / FEWEST_STEPS })
    }

    pub fn is_free(&self) -> bool {
        self.unsteady_data.is_some()
    }

    pub fn is_finished(&self, state: &State) -> bool {
        self.end - state.time() <= SLACK * state.uniform_steps.step_size
    }

    /// The inverse of the shortest time in which the discrete flow can change.
    fn fastest_rate(&self, discrete: &DiscreteProblem, cfl_rate: f64) -> f64 {
        let diffusivities = discrete.data.scalars.iter().map(|data| data.mean_diffusivity);
        cfl_rate
            .max(diffusivities.fold(discrete.data.equations.viscosity, f64::max) * self.stiffness)
            .max(FEWEST_STEPS / self.end)
    }

    /// Collective. The buoyancy frequency across the whole domain, or the slower rate at which friction lets buoyancy act. It is
    /// rounded up to a power of the growth that is worthwhile, so that steps at this limit stay equal.
    fn buoyant_rate(&self, discrete: &DiscreteProblem, state: &State) -> f64 {
        let scalars =
            discrete.fixed.problem.scalars.iter().enumerate().filter(|(_, scalar)| scalar.is_buoyant());
        let square: f64 = scalars
            .map(|(index, scalar)| {
                let [low, high] =
                    discrete.fixed.extremes(&state.levels[0].scalars[discrete.scalar_range(index)]);
                scalar.buoyancy.norm() * (high - low) / discrete.data.scalars[index].height
            })
            .sum();
        if square == 0.0 {
            return 0.0;
        }
        let rate = square / (square.sqrt() + discrete.data.equations.viscosity * self.friction);
        WORTHWHILE_GROWTH.powf(rate.log(WORTHWHILE_GROWTH).ceil())
    }

    /// Collective. The size that a step from this `state` should have, wherever the run ends.
    pub fn usual_size(&self, discrete: &DiscreteProblem, state: &State, cfl_rate: f64) -> f64 {
        let (last, is_first) = (state.uniform_steps.step_size, state.levels.len() == 1);
        let (longest, wanted) = match self.stepping {
            Stepping::Fixed(size) => return size,
            Stepping::Cfl { cfl, max_step } => {
                let first = if cfl_rate > 0.0 { f64::INFINITY } else { self.end / FEWEST_STEPS };
                (max_step.min(cfl / cfl_rate), if is_first { first } else { GROWTH * last })
            }
            Stepping::Estimated { max_step, .. } => {
                let cfl = self.largest_cfl;
                let next = Some(state.record.next_size).filter(|&size| size > 0.0 && !is_first);
                let mut wanted = next.unwrap_or(FIRST / self.fastest_rate(discrete, cfl_rate));
                // Steps at the limit would otherwise all differ a little.
                if wanted * cfl_rate > cfl {
                    let is_near = (cfl / WORTHWHILE_GROWTH.powi(2)..cfl).contains(&(last * cfl_rate));
                    wanted = if is_near { last } else { cfl / WORTHWHILE_GROWTH / cfl_rate };
                }
                (max_step.min(cfl / cfl_rate), wanted)
            }
        };
        let longest = longest.min(LARGEST_TURN / (2.0 * discrete.fixed.problem.rotation.norm()));
        let longest = longest.min(LARGEST_BUOYANT_TURN / self.buoyant_rate(discrete, state));
        match self.unsteady_data.as_ref().filter(|unsteady_data| !unsteady_data.is_empty()) {
            Some(unsteady_data) => unsteady_data.limit(
                state.time(),
                longest.min(wanted),
                AT_JUMP * longest.min(self.end / FEWEST_STEPS),
            ),
            None => longest.min(wanted),
        }
    }

    /// A step of this `size`, or a shorter one that lands on the end.
    pub fn plan(&self, state: &State, size: f64) -> PlannedStep {
        let (time, remaining) = (state.time(), self.end - state.time());
        let uniform_steps = if size == state.uniform_steps.step_size {
            state.uniform_steps
        } else {
            UniformSteps { first_step: state.step, start_time: time, step_size: size }
        };
        // A free run takes two short steps to land, not a full one and a sliver.
        let halves =
            self.is_free() && remaining < 2.0 * size * (1.0 - SLACK) && remaining > size * (1.0 + SLACK);
        if halves || remaining < size * (1.0 - SLACK) {
            let (short, end) =
                if halves { (remaining / 2.0, time + remaining / 2.0) } else { (remaining, self.end) };
            return PlannedStep {
                size: short,
                end,
                uniform_steps: UniformSteps { first_step: state.step + 1, start_time: end, step_size: size },
            };
        }
        PlannedStep {
            size,
            end: rounded(
                uniform_steps.start_time + (state.step + 1 - uniform_steps.first_step) as f64 * size,
            ),
            uniform_steps,
        }
    }

    /// Collective. Of a `step` from the `state` to a `flow` and its `scalars`, with these `diagnostics`.
    pub fn judge(
        &self,
        discrete: &DiscreteProblem,
        state: &State,
        step: &Step,
        [flow, scalars]: [&[f64]; 2],
        diagnostics: &Diagnostics,
    ) -> Verdict {
        let number = step.size * diagnostics.cfl_rate;
        let tolerance = match self.stepping {
            Stepping::Cfl { cfl, .. } if number > CFL_OVERSHOOT * cfl => {
                // From rest the speed itself grows with the step.
                return Verdict::TooLong(
                    step.size * (cfl / number).max(WORTHWHILE_CUT * (cfl / number).sqrt()),
                );
            }
            Stepping::Estimated { tolerance, .. } => tolerance,
            _ => return Verdict::Accepted(0.0),
        };
        let levels = step.guess_levels[0].min(step.scheme.order() + 1);
        if levels == 1 {
            return Verdict::Accepted(step.size);
        }
        let (speed, order) = (
            discrete
                .fixed
                .fastest(&local_errors(
                    state,
                    step,
                    levels,
                    0,
                    &flow[..discrete.fixed.space.velocity_length()],
                ))
                .0,
            levels as f64 - 1.0,
        );
        // A flow that passes through rest is still judged by the speeds that it has had. One that would not move by more
        // than rounding in the whole run, as ahead of a Gaussian pulse, is at rest.
        let negligible = f64::EPSILON * discrete.data.equations.length / self.end;
        let allowed =
            tolerance * diagnostics.max_speed.max(LEAST_SPEED * state.reference_speed).max(negligible);
        let (mut error, mut allowed) = (speed, allowed);
        for (index, data) in discrete.data.scalars.iter().enumerate() {
            let (range, fixed) = (discrete.scalar_range(index), &discrete.fixed);
            let [below, above] = fixed.extremes(&local_errors(
                state,
                step,
                levels,
                flow.len() + range.start,
                &scalars[range.clone()],
            ));
            let [low, high] = fixed.extremes(&scalars[range]);
            let own = tolerance
                * (high - low).max(LEAST_SPEED * data.span).max(LEAST_RANGE * high.abs() / tolerance);
            if above.max(-below) * allowed > error * own && own > 0.0 {
                (error, allowed) = (above.max(-below), own);
            }
        }
        let factor =
            if error > 0.0 { SAFETY * (allowed / error).powf(1.0 / (order + 1.0)) } else { f64::INFINITY };
        let shortest = SHORTEST / self.fastest_rate(discrete, diagnostics.cfl_rate);
        let growth = ESTIMATED_GROWTH[step.scheme.order() - 1];
        let size = (step.size * factor.clamp(DEEPEST_CUT, growth)).max(shortest.min(growth * step.size));
        match () {
            () if error > allowed && size < WORTHWHILE_CUT * step.size => Verdict::TooLong(size),
            () if (WORTHWHILE_CUT..WORTHWHILE_GROWTH).contains(&factor) => Verdict::Accepted(step.size),
            () => Verdict::Accepted(size),
        }
    }
}

/// The errors that a step adds to some `values`, which are the state's entries from the `first` on; by Milne's device, from their
/// distance to the polynomial through so many earlier `levels`.
fn local_errors(state: &State, step: &Step, levels: usize, first: usize, values: &[f64]) -> Vec<f64> {
    let mut errors = vec![0.0; values.len()];
    state.extrapolate(levels, |level| level.time, step.end, first, &mut errors);
    let (own, span) = (step.size / step.rate_factor, step.end - state.levels[levels - 1].time);
    errors.iter_mut().zip(values).for_each(|(guess, value)| *guess = (*guess - value) * (own / (own + span)));
    errors
}
