//! The part of the pressure that moves no fluid: a level in each region, and the slope that balances a uniform force.
//!
//! The solver's unknown is the rest, the *reduced* pressure, and its loads are reduced to match. So neither
//! rounding, nor quadrature on curved cells, nor a tolerance ever meets the atmosphere's pressure or gravity.

use super::definition::Problem;
use crate::{
    formula::Formula,
    mesh::Point,
    space::{Faces, FlowSpace, NodeRegions, Space, Vector},
};
use std::rc::Rc;

/// A smaller part of a unit vector is rounding.
const ROUNDING: f64 = 1e-6;

/// At one time.
#[derive(Clone, Default)]
pub struct Hydrostatic {
    pub gradient: Vector,
    /// Of each region: its centroid, and the value there.
    centroids: Rc<[Vector]>,
    levels: Vec<f64>,
}

impl Hydrostatic {
    pub fn at(&self, region: usize, point: Point) -> f64 {
        self.levels[region] + self.gradient.dot(&(Vector::from(point) - self.centroids[region]))
    }

    /// A bound on the rounding in a difference between [`Self::at`] and a user's formula for the same.
    pub fn rounding(&self, region: usize, point: Point) -> f64 {
        let reach = Vector::from(point).norm() + self.centroids[region].norm();
        8.0 * f64::EPSILON * (self.levels[region].abs() + self.gradient.norm() * reach)
    }

    pub fn is_zero(&self) -> bool {
        self.gradient == Vector::zeros() && self.levels.iter().all(|&level| level == 0.0)
    }
}

/// Finds the [`Hydrostatic`] pressure of a problem's loads.
pub struct HydrostaticFit {
    centroids: Rc<[Vector]>,
    /// A quadrature point of each owned patch, if the force is averaged over them.
    samples: Option<Vec<Point>>,
    /// An orthonormal basis of the periodic directions, along which no pressure can balance a force.
    periodic: Vec<Vector>,
}

impl HydrostaticFit {
    /// Collective. The `positions` and `volumes` are those of the pressure's nodes.
    pub fn new(space: &FlowSpace, problem: &Problem, positions: &[Point], volumes: &[f64]) -> Self {
        let (regions, nodes) = (NodeRegions::new(&space.pressure), &space.velocity);
        let totals = regions.sums([volumes], |[volume]| volume);
        let moments = [0, 1, 2].map(|axis| {
            let coordinates: Vec<f64> = positions.iter().map(|position| position[axis]).collect();
            regions.sums([volumes, &coordinates], |[volume, coordinate]| volume * coordinate)
        });
        let centroid = |region: usize| Vector::from_fn(|axis, _| moments[axis][region] / totals[region]);
        let (first, mut of_cell) = ([nodes.element.quadrature().points[0]], Vec::new());
        let sample = |patch: usize| {
            nodes.cell_points(patch, 0, &first, &mut of_cell);
            of_cell[0]
        };
        // A pressure that is constant on cells lacks the slope, so taking one off would change the method.
        let is_averaged =
            space.pressure.element.degree > 0 && problem.force.iter().any(Formula::depends_on_place);
        let mut periodic: Vec<Vector> = Vec::new();
        for period in &space.mesh().domain.periods {
            periodic.extend(without(period.normalize(), &periodic).try_normalize(ROUNDING));
        }
        Self {
            centroids: (0..regions.count).map(centroid).collect(),
            samples: is_averaged.then(|| (0..nodes.level.owned).map(sample).collect()),
            periodic,
        }
    }

    /// Collective. The level of an open region lies midway between the pressures on its open `faces`.
    pub fn at(&self, space: &Space, faces: &Faces, problem: &Problem, time: f64) -> Hydrostatic {
        let mut hydrostatic = Hydrostatic {
            gradient: without(self.mean_force(space, problem, time), &self.periodic),
            centroids: Rc::clone(&self.centroids),
            levels: vec![0.0; self.centroids.len()],
        };
        // The highest of each region, and minus the lowest.
        let mut extremes = vec![[f64::NEG_INFINITY; 2]; self.centroids.len()];
        for &face in &faces.list {
            let (condition, region) = (&problem.conditions[face.tag as usize], space.region_of(face.patch));
            for point in faces.points(face).filter(|point| condition.openness(point.normal) > ROUNDING) {
                let value = |formula: &Formula| formula.at(point.position, time);
                let level = condition.pressure(point.normal, value) - hydrostatic.at(region, point.position);
                extremes[region] = [extremes[region][0].max(level), extremes[region][1].max(-level)];
            }
        }
        space.world().max_each(extremes.as_flattened_mut());
        hydrostatic.levels = extremes.into_iter().map(|[high, low]| finite((high - low) / 2.0)).collect();
        hydrostatic
    }

    /// Collective.
    fn mean_force(&self, space: &Space, problem: &Problem, time: f64) -> Vector {
        let mean = |formula: &Formula| match &self.samples {
            _ if !formula.depends_on_place() => formula.at([0.0; 3], time),
            None => 0.0,
            Some(points) => {
                let mut values = vec![0.0; points.len()];
                formula.evaluate(points, time, &mut values);
                space.world().sum(values.iter().sum::<f64>()) / space.mesh().domain.patch_count() as f64
            }
        };
        Vector::from_fn(|axis, _| problem.force.get(axis).map_or(0.0, |formula| finite(mean(formula))))
    }
}

/// A formula that is not finite is reported when its load is integrated.
fn finite(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

fn without(vector: Vector, directions: &[Vector]) -> Vector {
    directions.iter().fold(vector, |rest, direction| rest - direction * direction.dot(&rest))
}
