//! The formulas that change in time, and the steps that resolve them.

use crate::{formula::Formula, mesh::Point, parallel::World, solver::system::DiscreteProblem};

/// As shares of a formula's range: how far it may change in a step, and how far it may stray from a straight line. Both
/// give a sine about 50 steps a period.
const CHANGE: f64 = 0.06;
const BEND: f64 = 1e-3;
/// The golden ratio's part. No period fits between all of its multiples, which spread evenly over a step.
const IRRATIONAL: f64 = 0.381_966_011_250_105;
/// A run is sampled at so many times, and a step at least twice.
const SAMPLES: usize = 300;
/// Of a formula's size. A smaller range is rounding.
const ROUNDING: f64 = 1e-12;
/// A step that is too long is cut to a little less than would just do, and by no more than the second factor at a time.
const SAFETY: f64 = 0.9;
const DEEPEST_CUT: f64 = 0.2;

struct UnsteadyFormula {
    formula: Formula,
    points: Vec<Point>,
    /// Of a viscosity law: its nominal arguments, at each point.
    fields: Vec<f64>,
    /// The most that it varies at any one point during the run, and its largest size.
    range: f64,
    peak: f64,
}

pub struct UnsteadyData {
    world: World,
    end: f64,
    list: Vec<UnsteadyFormula>,
}

impl UnsteadyFormula {
    fn at(&self, time: f64) -> Vec<f64> {
        let mut values = vec![0.0; self.points.len()];
        self.formula.evaluate_with(&self.points, time, &self.fields, &mut values);
        // The step that meets such a value reports it.
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        values
    }

    /// Collective.
    fn survey(&mut self, world: World, end: f64) {
        let (mut lows, mut highs) = (self.at(0.0), self.at(0.0));
        for sample in 0..SAMPLES {
            let time = end * (sample as f64 + (sample as f64 * IRRATIONAL).fract()) / SAMPLES as f64;
            for (point, value) in self.at(time).into_iter().enumerate() {
                (lows[point], highs[point]) = (lows[point].min(value), highs[point].max(value));
            }
        }
        let ranges = lows.iter().zip(&highs).map(|(low, high)| (high - low).max(ROUNDING * high.abs()));
        self.range = world.max(ranges.fold(f64::MIN_POSITIVE, f64::max));
        self.peak = world.max(peak(&lows).max(peak(&highs)));
    }

    /// On this rank: the largest change between two times, over what a step may have.
    fn change(&self, before: &[f64], after: &[f64]) -> f64 {
        let largest =
            before.iter().zip(after).map(|(before, after)| (after - before).abs()).fold(0.0, f64::max);
        largest / (CHANGE * self.range_with(before))
    }

    /// A pulse that the survey missed widens the range as it rises.
    fn range_with(&self, values: &[f64]) -> f64 {
        self.range + (peak(values) - self.peak).max(0.0)
    }

    /// On this rank: the factor by which a step is too long, from so many `samples` within it.
    fn excess(&self, time: f64, size: f64, samples: usize) -> f64 {
        let (before, after) = (self.at(time), self.at(time + size));
        (1..=samples).fold(self.change(&before, &after), |excess, sample| {
            let share = (sample as f64 * IRRATIONAL).fract();
            let values = self.at(time + share * size).into_iter().zip(before.iter().zip(&after));
            let bends =
                values.map(|(value, (before, after))| (value - before - share * (after - before)).abs());
            excess.max(
                (bends.fold(0.0, f64::max) / (4.0 * share * (1.0 - share) * BEND * self.range_with(&before)))
                    .sqrt(),
            )
        })
    }
}

fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

impl UnsteadyData {
    /// Collective. For a run to the time `end`.
    pub fn new(discrete: &DiscreteProblem, end: f64) -> Self {
        let (problem, world) = (&discrete.fixed.problem, discrete.world());
        let convection = problem.given_convection();
        let inside = problem
            .force
            .iter()
            .chain(convection)
            .chain([&problem.viscosity])
            .map(|formula| (formula.clone(), None));
        let on_boundary = (0..).zip(&problem.conditions).flat_map(|(tag, condition)| {
            let velocity = (0..discrete.fixed.space.components).filter_map(|axis| condition.velocity(axis));
            velocity
                .chain(condition.loads().iter().chain(condition.flow_rate()).cloned())
                .map(move |formula| (formula, Some(tag)))
        });
        let of_scalars = problem
            .scalars
            .iter()
            .flat_map(|scalar| scalar.formulas().map(|(formula, tag)| (formula.clone(), tag)));
        let unsteady = |(formula, tag): (Formula, Option<u32>)| {
            let points = match tag {
                _ if !formula.depends_on_place() => vec![[0.0; 3]],
                Some(tag) => {
                    let nodes = discrete.fixed.space.velocity.nodes_on(|other| other == tag);
                    nodes.into_iter().map(|node| discrete.fixed.positions[node as usize]).collect()
                }
                None => discrete.fixed.positions.clone(),
            };
            let arguments = discrete
                .data
                .law
                .iter()
                .map(|law| law.nominal[0])
                .chain(problem.scalars.iter().map(|scalar| scalar.reference));
            let fields = arguments
                .filter(|_| formula.fields().next().is_some())
                .flat_map(|argument| vec![argument; points.len()])
                .collect();
            let mut unsteady = UnsteadyFormula { formula, points, fields, range: 0.0, peak: 0.0 };
            unsteady.survey(world, end);
            unsteady
        };
        let varying =
            inside.chain(on_boundary).chain(of_scalars).filter(|(formula, _)| formula.depends_on_time());
        Self { world, end, list: varying.map(unsteady).collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Collective. A step from `time` that resolves them all, of at most the `longest` size. Across a jump, which no
    /// step resolves, it is no shorter than `at_jump`.
    pub fn limit(&self, time: f64, longest: f64, at_jump: f64) -> f64 {
        const TRIES: usize = 12;
        let mut size = longest.min(self.end);
        for _ in 0..TRIES {
            let samples = ((SAMPLES as f64 * size / self.end).ceil() as usize).max(2);
            let excess = self.world.max(
                self.list.iter().map(|unsteady| unsteady.excess(time, size, samples)).fold(0.0, f64::max),
            );
            if excess <= 1.0 {
                break;
            }
            let shorter = size * (SAFETY / excess).max(DEEPEST_CUT);
            if shorter < at_jump.min(size / 2.0) && self.has_jump(time, time + size) {
                return size.min(at_jump);
            }
            size = shorter;
        }
        size
    }

    /// Collective. Whether a change stays notable however often its interval is halved.
    fn has_jump(&self, from: f64, to: f64) -> bool {
        const HALVINGS: usize = 24;
        self.list.iter().any(|unsteady| {
            let (mut times, mut values, mut change) = ([from, to], [unsteady.at(from), unsteady.at(to)], 0.0);
            for _ in 0..HALVINGS {
                let middle = (times[0] + times[1]) / 2.0;
                let at_middle = unsteady.at(middle);
                let mut halves = values.each_ref().map(|end| unsteady.change(end, &at_middle));
                self.world.max_each(&mut halves);
                let replaced = usize::from(halves[0] > halves[1]);
                (times[replaced], values[replaced], change) = (middle, at_middle, halves[0].max(halves[1]));
            }
            change * CHANGE > BEND
        })
    }
}
