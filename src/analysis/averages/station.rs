//! Statistics along a line or on a cross-section, averaged over the homogeneous directions by sampling. It suits any mesh.

use super::{
    homogeneous::{Homogeneous, extent},
    profile::Profile,
    statistics::{Statistics, covariances, pairs, scalar_start},
    walls::{Friction, wall_units},
};
use crate::{
    analysis::sampling::{Located, locate},
    mesh::{Point, blend},
    solver::DiscreteProblem,
    space::{Faces, Matrix3, Vector},
};
use std::f64::consts::PI;

/// Of the line that crosses a whole channel or pipe.
const POINTS_ACROSS: usize = 101;
/// Every rank looks for all the samples of a cross-section, so they are limited. Each point needs at least the second number.
const SECTION_SAMPLES: usize = 500_000;
const LEAST_SAMPLES: usize = 16;
/// Of a point's samples. With fewer in the fluid it lies outside, where a wall's facets or rounding let some in.
const LEAST_SHARE: f64 = 0.02;

pub struct Station {
    points: Vec<Vector>,
    /// The coordinates that its table has.
    axes: Vec<usize>,
    /// For each point.
    sample_count: usize,
    is_line: bool,
    /// By their number among all points' samples.
    samples: Vec<Located>,
    /// For each point, how many of its samples lie in the fluid; or none.
    counts: Vec<usize>,
}

/// Turns the velocity's part of some `moments`, and the scalars' turbulent fluxes.
fn rotate(dimension: usize, turn: Matrix3, moments: &mut [f64]) {
    let turn_vector = |parts: &mut [f64]| {
        let turned = turn * Vector::from_fn(|axis, _| if axis < dimension { parts[axis] } else { 0.0 });
        parts[..dimension].copy_from_slice(&turned.as_slice()[..dimension]);
    };
    turn_vector(moments);
    moments[scalar_start(dimension, 0)..]
        .chunks_exact_mut(2 + dimension)
        .for_each(|own| turn_vector(&mut own[2..]));
    let covariances = &mut moments[dimension + 1..];
    let of_velocity = || pairs(dimension).enumerate().filter(|(_, pair)| pair[1] < dimension);
    let mut stress = Matrix3::zeros();
    of_velocity().for_each(|(index, [a, b])| {
        (stress[(a, b)], stress[(b, a)]) = (covariances[index], covariances[index])
    });
    stress = turn * stress * turn.transpose();
    of_velocity().for_each(|(index, [a, b])| covariances[index] = stress[(a, b)]);
}

impl Station {
    /// Collective. The `points` lie in order along a line.
    pub fn new(discrete: &DiscreteProblem, homogeneous: &Homogeneous, points: &[Point]) -> Self {
        Self::with_samples(discrete, homogeneous, points, homogeneous.sample_count())
    }

    /// Collective. At the `places` of a cross-section, with those `axes`. Nothing, if there are too many.
    pub(super) fn of_section(
        discrete: &DiscreteProblem,
        homogeneous: &Homogeneous,
        places: &[Vector],
        axes: Vec<usize>,
    ) -> Option<Self> {
        let count = (SECTION_SAMPLES / places.len().max(1)).min(homogeneous.sample_count());
        let points: Vec<Point> = places.iter().map(|&place| place.into()).collect();
        (count >= LEAST_SAMPLES).then(|| Self {
            axes,
            is_line: false,
            ..Self::with_samples(discrete, homogeneous, &points, count)
        })
    }

    fn with_samples(
        discrete: &DiscreteProblem,
        homogeneous: &Homogeneous,
        points: &[Point],
        count: usize,
    ) -> Self {
        let space = &discrete.fixed.space.velocity;
        let points: Vec<Vector> = points.iter().map(|&point| point.into()).collect();
        let all = points
            .iter()
            .flat_map(|&point| (0..count).map(move |index| homogeneous.sample(point, index, count).0.into()));
        let (inside, samples) = locate(space, &all.collect::<Vec<Point>>());
        let counts = inside.chunks(count).map(|flags| flags.iter().filter(|&&is_inside| is_inside).count());
        let counts =
            counts.map(|found| if found as f64 >= LEAST_SHARE * count as f64 { found } else { 0 }).collect();
        Self {
            points,
            axes: (0..space.dimension()).collect(),
            sample_count: count,
            is_line: true,
            samples,
            counts,
        }
    }

    /// Collective. The line across the domain, if at most one coordinate is left. Its points crowd towards its ends.
    pub(super) fn across(discrete: &DiscreteProblem, homogeneous: &Homogeneous) -> Option<Self> {
        let dimension = discrete.fixed.space.dimension();
        let (origin, direction, [from, to]) = match (dimension - homogeneous.count(), homogeneous.axis) {
            (0, _) => {
                return Some(Self { axes: Vec::new(), ..Self::new(discrete, homogeneous, &[[0.0; 3]]) });
            }
            (1, Some(axis)) => {
                let faces = Faces::owned(&discrete.fixed.space.velocity, |_| true);
                let faces_axis = faces.all_points().any(|(_, point)| {
                    axis.radius(point.position.into()).normalize().dot(&point.normal) < -0.9
                });
                let [inner, outer] = extent(discrete, |point| axis.radius(point).norm());
                (
                    homogeneous.across(axis.point),
                    axis.radial(),
                    [if discrete.world().any(faces_axis) { inner } else { 0.0 }, outer],
                )
            }
            (1, None) => {
                let rests = (0..dimension).map(|axis| homogeneous.across(Vector::ith(axis, 1.0)));
                let direction = rests.max_by(|a, b| a.norm().total_cmp(&b.norm()))?.normalize();
                (Vector::zeros(), direction, extent(discrete, |point| point.dot(&direction)))
            }
            _ => return None,
        };
        let share = |index: usize| (1.0 - (PI * index as f64 / (POINTS_ACROSS - 1) as f64).cos()) / 2.0;
        let points: Vec<Point> = (0..POINTS_ACROSS)
            .map(|index| (origin + direction * blend(from, to, share(index))).into())
            .collect();
        Some(Self {
            axes: (0..dimension).filter(|&axis| direction[axis] != 0.0).collect(),
            ..Self::new(discrete, homogeneous, &points)
        })
    }

    pub fn is_outside(&self) -> bool {
        self.counts.iter().all(|&count| count == 0)
    }

    /// Collective. `[point][moment]`
    fn moments(
        &self,
        discrete: &DiscreteProblem,
        homogeneous: &Homogeneous,
        statistics: &Statistics,
    ) -> Vec<f64> {
        let (space, width, count) =
            (&discrete.fixed.space.velocity, statistics.moments.components(), self.sample_count);
        let (dimension, mut sampled) = (space.dimension(), vec![0.0; width * self.samples.len()]);
        for ((sample, location), moments) in self.samples.iter().zip(sampled.chunks_exact_mut(width)) {
            for (node, (weight, _)) in space
                .cell_nodes(location.cell.0, location.cell.1)
                .zip(space.basis.cell.at(location.reference))
            {
                moments
                    .iter_mut()
                    .zip(statistics.moments.locals())
                    .for_each(|(sum, field)| *sum += weight * field[node]);
            }
            rotate(
                dimension,
                homogeneous.sample(self.points[sample / count], sample % count, count).1,
                moments,
            );
        }
        let average = |sampled: &[f64]| {
            let mut sums = vec![0.0; width * self.points.len()];
            for ((sample, _), moments) in self.samples.iter().zip(sampled.chunks_exact(width)) {
                let point = sample / count;
                sums[point * width..]
                    .iter_mut()
                    .zip(moments)
                    .for_each(|(sum, moment)| *sum += moment / self.counts[point].max(1) as f64);
            }
            space.world().sum_each(&mut sums);
            sums
        };
        // What varies from sample to sample counts as a fluctuation too.
        let means = average(&sampled);
        for ((sample, _), moments) in self.samples.iter().zip(sampled.chunks_exact_mut(width)) {
            let mean = &means[sample / count * width..];
            for (index, [a, b]) in covariances(dimension, statistics.scalars.len()) {
                moments[index] += (moments[a] - mean[a]) * (moments[b] - mean[b]);
            }
        }
        average(&sampled)
    }

    /// Collective. The statistics' ghosts must be up to date.
    pub fn profile(
        &self,
        discrete: &DiscreteProblem,
        homogeneous: &Homogeneous,
        statistics: &Statistics,
        friction: &Friction,
    ) -> Profile {
        let (moments, width) =
            (self.moments(discrete, homogeneous, statistics), statistics.moments.components());
        let (mut walls, mut ends, is_inside) = (Vec::new(), Vec::new(), |&count: &usize| count > 0);
        let indices = self.counts.iter().position(is_inside).zip(self.counts.iter().rposition(is_inside));
        if let Some((first, last)) = indices.filter(|(first, last)| self.is_line && first < last) {
            for (end, inner) in [(first, first + 1), (last, last - 1)] {
                // A line that starts inside a body has its first point in the fluid less than a step from the wall.
                let (point, step) = (self.points[end], self.points[inner] - self.points[end]);
                let wall = friction
                    .wall_at(point, 1.01 * step.norm())
                    .filter(|wall| wall.inward.dot(&step) > 0.1 * step.norm());
                ends.push(wall.map_or(point, |wall| wall.place));
                walls.extend(wall);
            }
        }
        let row = |point: usize| (self.counts[point] > 0).then(|| moments[point * width..][..width].to_vec());
        Profile {
            wall_units: ends.first().and_then(|first| wall_units(&walls, (ends[1] - first).norm())),
            ..Profile::tabulate(
                (discrete.fixed.space.dimension(), &statistics.scalars),
                &self.axes,
                &self.points,
                &walls,
                row,
            )
        }
    }
}
