//! Chooses the length of each step.

use super::{Cadence, Discrete, State};

#[derive(Clone, Copy, Debug)]
pub enum Stepping {
    Fixed(f64),
    /// `cfl` node spacings a step.
    Adaptive {
        cfl: f64,
        max_step: f64,
    },
}

/// Well below the ratio of 1 + sqrt(2) up to which BDF2 stays stable.
const GROWTH: f64 = 1.2;

/// A remainder below this share of a step is rounding.
pub const SLACK: f64 = 1e-6;

pub struct StepControl {
    stepping: Stepping,
    end: f64,
    /// The passing rate that the boundary and the force can be expected to cause.
    expected_rate: f64,
    /// Whether they change, and so may stir a fluid that is now at rest.
    may_wake: bool,
}

pub struct PlannedStep {
    pub size: f64,
    pub end: f64,
    pub cadence: Cadence,
}

/// Makes three steps of 0.1 end at 0.3.
fn rounded(time: f64) -> f64 {
    format!("{time:.14e}").parse().unwrap_or(time)
}

impl StepControl {
    /// Collective.
    pub fn new(stepping: Stepping, end: f64, discrete: &Discrete) -> Self {
        let may_wake = discrete.boundary.depends_on_time()
            || discrete.problem.loads().any(|load| load.depends_on_time());
        let expected_rate = match stepping {
            Stepping::Fixed(_) => 0.0,
            Stepping::Adaptive { .. } => expected_rate(discrete, if may_wake { end } else { 0.0 }),
        };
        Self { stepping, end, expected_rate, may_wake }
    }

    pub fn is_finished(&self, state: &State) -> bool {
        self.end - state.time() <= SLACK * state.cadence.step_size
    }

    pub fn plan(&self, state: &State, passing_rate: f64) -> PlannedStep {
        let (time, remaining) = (state.time(), self.end - state.time());
        let size = match self.stepping {
            Stepping::Fixed(size) => size,
            Stepping::Adaptive { cfl, max_step } if state.step == 0 => {
                let rate = passing_rate.max(self.expected_rate);
                max_step.min(if rate > 0.0 { cfl / rate } else { self.end / 100.0 })
            }
            Stepping::Adaptive { cfl, max_step } => {
                let rate = passing_rate.max(if self.may_wake { self.expected_rate / 10.0 } else { 0.0 });
                max_step.min(cfl / rate).min(GROWTH * state.cadence.step_size)
            }
        };
        let cadence = if size == state.cadence.step_size {
            state.cadence
        } else {
            Cadence { first_step: state.step, start_time: time, step_size: size }
        };
        // An adaptive run takes two short steps to land, not a full one and a sliver.
        let halves = matches!(self.stepping, Stepping::Adaptive { .. })
            && remaining < 2.0 * size * (1.0 - SLACK)
            && remaining > size * (1.0 + SLACK);
        if halves || remaining < size * (1.0 - SLACK) {
            let (short, end) =
                if halves { (remaining / 2.0, time + remaining / 2.0) } else { (remaining, self.end) };
            return PlannedStep {
                size: short,
                end,
                cadence: Cadence { first_step: state.step + 1, start_time: end, step_size: size },
            };
        }
        PlannedStep {
            size,
            end: rounded(cadence.start_time + (state.step + 1 - cadence.first_step) as f64 * size),
            cadence,
        }
    }
}

/// From the largest boundary speed and force up to `end`, and the smallest node spacing.
fn expected_rate(discrete: &Discrete, end: f64) -> f64 {
    const SAMPLES: usize = 37;
    let (world, dimension) = (discrete.world(), discrete.space.dimension() as f64);
    let spacing =
        world.min(discrete.node_masses.iter().copied().fold(f64::INFINITY, f64::min)).powf(1.0 / dimension);
    let mut values = vec![0.0; discrete.positions.len()];
    let rates = (0..=if end > 0.0 { SAMPLES } else { 0 }).map(|sample| {
        let (time, mut acceleration) = (end * sample as f64 / SAMPLES as f64, 0.0_f64);
        for (index, component) in discrete.problem.loads().enumerate() {
            // After the force come the tractions, which accelerate the whole domain's depth.
            let depth = if index < discrete.problem.force.len() {
                1.0
            } else {
                discrete.volume.powf(1.0 / dimension)
            };
            component.evaluate(&discrete.positions, time, &mut values);
            acceleration = values
                .iter()
                .filter(|value| value.is_finite())
                .fold(acceleration, |peak, value| peak.max(value.abs() / depth));
        }
        (discrete.boundary.peak_at(time) / spacing).max((acceleration / spacing).sqrt())
    });
    world.max(rates.fold(0.0, f64::max))
}
