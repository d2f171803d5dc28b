//! Prescribed velocities and slip walls, at the nodes that they constrain.

use super::{Condition, problem::evaluate};
use crate::{
    Result,
    formula::Formula,
    mesh::Point,
    space::{Constraints, Faces, Space},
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
    /// Where boundaries meet, a wall wins; then a velocity, the one that the mesh lists first; then slip.
    pub fn new(space: &Space, positions: &[Point], conditions: &[Condition]) -> Self {
        let (dimension, boundaries) = (space.dimension(), &space.mesh().domain.boundaries);
        let mut tags: Vec<u32> = boundaries.iter().flat_map(|boundary| boundary.tags.clone()).collect();
        tags.sort_by_key(|&tag| !matches!(conditions[tag as usize], Condition::Wall));
        let (mut parts, mut taken) = (Vec::new(), vec![false; dimension * space.owned()]);
        for tag in tags {
            let nodes = space.nodes_on(|other| other == tag);
            for component in 0..dimension {
                let Some(formula) = conditions[tag as usize].velocity(component) else { continue };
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
        let constraints =
            Constraints::new(space, taken, |tag| matches!(conditions[tag as usize], Condition::Slip));
        Self { constraints, parts, dimension, time: None }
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
        self.constraints.replace(vector, |_| 0.0);
        self.values().for_each(|(entry, value)| vector[entry] = value);
    }

    /// The largest component that this rank prescribes.
    pub fn peak(&self) -> f64 {
        self.values().fold(0.0, |peak, (_, value)| value.abs().max(peak))
    }

    /// [`Self::peak`] at another `time`.
    pub fn peak_at(&self, time: f64) -> f64 {
        let peak = |part: &Prescribed| {
            let mut values = vec![0.0; part.points.len()];
            part.formula.evaluate(&part.points, time, &mut values);
            values.iter().filter(|value| value.is_finite()).fold(0.0, |peak, value| value.abs().max(peak))
        };
        self.parts.iter().map(peak).fold(0.0, f64::max)
    }
}

/// Collective. For each tag, how free the normal velocity is on its faces, from 0 to 1.
pub fn openness(space: &Space, conditions: &[Condition]) -> Vec<f64> {
    let faces = Faces::owned(space, |tag| conditions[tag as usize].is_open());
    let mut areas = vec![[0.0; 2]; conditions.len()];
    for &face in &faces.list {
        let ([free, whole], condition) = (&mut areas[face.tag as usize], &conditions[face.tag as usize]);
        for point in faces.points(face) {
            *free +=
                point.area * (1.0 - point.normal.dot(&condition.constrained(point.normal, point.normal)));
            *whole += point.area;
        }
    }
    space.world().sum_each(areas.as_flattened_mut());
    areas.into_iter().map(|[free, whole]| if whole > 0.0 { free / whole } else { 0.0 }).collect()
}
