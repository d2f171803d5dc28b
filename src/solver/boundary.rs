//! Prescribed velocities, at the nodes that they constrain.

use super::{Condition, problem::evaluate};
use crate::{
    Result,
    formula::Formula,
    mesh::Point,
    space::{Constraints, Space},
};

/// One component of one boundary's velocity.
struct Prescribed {
    formula: Formula,
    /// Places in a vector.
    entries: Vec<usize>,
    points: Vec<Point>,
    values: Vec<f64>,
}

pub struct BoundaryValues {
    pub constraints: Constraints,
    parts: Vec<Prescribed>,
    dimension: usize,
    /// The time of the values.
    time: Option<f64>,
}

impl BoundaryValues {
    /// Where boundaries meet, a wall wins; otherwise the one that the mesh lists first.
    pub fn new(space: &Space, positions: &[Point], conditions: &[Condition]) -> Self {
        let (dimension, boundaries) = (space.dimension(), &space.mesh().domain.boundaries);
        let mut order: Vec<_> = boundaries.iter().zip(conditions).collect();
        order.sort_by_key(|(_, condition)| !matches!(condition, Condition::Wall));
        let (mut parts, mut taken) = (Vec::new(), vec![false; dimension * space.owned()]);
        for (boundary, condition) in order {
            let nodes = space.nodes_on(|tag| boundary.tags.contains(&tag));
            for component in 0..dimension {
                let formula = match condition {
                    Condition::Wall => Formula::constant(0.0),
                    Condition::Velocity(formulas) => formulas[component].clone(),
                    Condition::Periodic => continue,
                };
                let first = component * space.owned();
                let unclaimed = nodes
                    .iter()
                    .map(|&node| first + node as usize)
                    .filter(|&entry| !std::mem::replace(&mut taken[entry], true));
                let entries: Vec<_> = unclaimed.collect();
                let points = entries.iter().map(|entry| positions[entry - first]).collect();
                parts.push(Prescribed { formula, values: vec![0.0; entries.len()], entries, points });
            }
        }
        let fixed = |component: usize| {
            (0..space.owned() as u32)
                .filter(|&node| taken[component * space.owned() + node as usize])
                .collect()
        };
        Self {
            constraints: Constraints { fixed: (0..dimension).map(fixed).collect() },
            parts,
            dimension,
            time: None,
        }
    }

    pub fn depends_on_time(&self) -> bool {
        self.parts.iter().any(|part| part.formula.depends_on_time())
    }

    /// Evaluates the formulas. Returns whether the values are new.
    pub fn set_time(&mut self, time: f64) -> Result<bool> {
        let (before, mut changed) = (self.time.replace(time), false);
        for part in &mut self.parts {
            if before.is_none_or(|before| before != time && part.formula.depends_on_time()) {
                changed = true;
                evaluate(&part.formula, &part.points, self.dimension, time, &mut part.values)?;
            }
        }
        Ok(changed)
    }

    /// Each prescribed value, with its place in a vector.
    pub fn values(&self) -> impl Iterator<Item = (usize, f64)> {
        self.parts.iter().flat_map(|part| part.entries.iter().copied().zip(part.values.iter().copied()))
    }

    pub fn impose(&self, vector: &mut [f64]) {
        self.values().for_each(|(entry, value)| vector[entry] = value);
    }

    /// The largest component that this rank prescribes at `time`.
    pub fn peak_at(&self, time: f64) -> f64 {
        let peak = |part: &Prescribed| {
            let mut values = vec![0.0; part.points.len()];
            part.formula.evaluate(&part.points, time, &mut values);
            values.iter().filter(|value| value.is_finite()).fold(0.0, |peak, value| value.abs().max(peak))
        };
        self.parts.iter().map(peak).fold(0.0, f64::max)
    }
}
