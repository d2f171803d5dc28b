//! Wall units for a profile, from the slope of the mean velocity at the walls where it ends.

use super::{
    homogeneous::Homogeneous,
    statistics::{Statistics, field_names, pairs},
};
use crate::{
    solver::{Condition, DiscreteProblem},
    space::{Face, Faces, Vector, vector_at},
};
use serde::Serialize;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct WallUnits {
    pub friction_velocity: f64,
    /// On half the distance between two walls, or on the whole depth over one.
    pub friction_reynolds_number: f64,
}

/// Where a profile meets a wall.
#[derive(Clone, Copy)]
pub struct Wall {
    pub place: Vector,
    /// The unit normal, into the fluid.
    pub inward: Vector,
    /// That with which it slides.
    pub velocity: Vector,
    pub friction_velocity: f64,
    pub viscosity: f64,
}

/// The least distance between two of a face's quadrature points.
pub fn point_spacing(faces: &Faces, face: Face) -> f64 {
    let points = faces.points(face).map(|point| Vector::from(point.position));
    let distances = points
        .clone()
        .enumerate()
        .flat_map(|(index, a)| points.clone().take(index).map(move |b| (a - b).norm()));
    distances.fold(f64::INFINITY, f64::min)
}

/// The mean friction at each quadrature point of the no-slip walls, carried to the point that stands for it.
pub struct Friction<'a> {
    discrete: &'a DiscreteProblem,
    homogeneous: &'a Homogeneous,
    points: Vec<WallPoint>,
}

struct WallPoint {
    place: Vector,
    inward: Vector,
    /// Kinematic.
    shear: Vector,
    velocity: Vector,
    viscosity: f64,
    area: f64,
    spacing: f64,
}

impl<'a> Friction<'a> {
    /// The statistics' ghosts must be up to date. A wall may slide along itself.
    pub fn new(discrete: &'a DiscreteProblem, statistics: &Statistics, homogeneous: &'a Homogeneous) -> Self {
        let (space, conditions) = (&*discrete.fixed.space.velocity, &discrete.fixed.problem.conditions);
        let (faces, mut points) =
            (Faces::owned(space, |tag| conditions[tag as usize].is_fixed()), Vec::new());
        for &face in &faces.list {
            let (local, spacing) =
                (|node| space.cell_node(face.patch, face.cell, node), point_spacing(&faces, face));
            let velocity = |node| {
                let mut mean = vector_at(&statistics.moments, local(node));
                mean.z *= f64::from(space.dimension() == 3);
                mean
            };
            for point in faces.points(face) {
                let own = point.value(velocity);
                if !matches!(conditions[face.tag as usize], Condition::Wall)
                    && own.dot(&point.normal).abs() > 0.01 * own.norm()
                {
                    continue;
                }
                let gradient = point.gradient(velocity);
                let viscosity = discrete.viscosity_on(face, &point, &gradient);
                let stress = (gradient + gradient.transpose()) * point.normal * viscosity;
                let (place, turn) = homogeneous.reduce(point.position.into());
                let shear = turn * (stress - point.normal * point.normal.dot(&stress));
                points.push(WallPoint {
                    place,
                    inward: turn * -point.normal,
                    shear,
                    velocity: turn * own,
                    viscosity,
                    area: point.area,
                    spacing,
                });
            }
        }
        Self { discrete, homogeneous, points }
    }

    /// Collective. The wall at a profile's `end`, if one lies within that `gap` of it.
    pub fn wall_at(&self, end: Vector, gap: f64) -> Option<Wall> {
        let (world, (target, turn)) = (self.discrete.world(), self.homogeneous.reduce(end));
        let distance = |point: &WallPoint| (point.place - target).norm();
        let nearest = world.min(self.points.iter().map(distance).fold(f64::INFINITY, f64::min));
        let mut sums = [[0.0; 3]; 5];
        for point in &self.points {
            let weight = point.area * (1.0 - (distance(point) - nearest) / point.spacing).max(0.0);
            let parts = [
                point.place - target,
                point.inward,
                point.shear,
                point.velocity,
                Vector::new(1.0, point.viscosity, point.spacing),
            ];
            sums.iter_mut()
                .zip(parts)
                .for_each(|(sum, part)| *sum = (Vector::from(*sum) + part * weight).into());
        }
        world.sum_each(sums.as_flattened_mut());
        let [offset, inward, shear, velocity, rest] = sums.map(|sum| Vector::from(sum) / sums[4][0]);
        let inward = self.homogeneous.across(inward).try_normalize(0.5)?;
        let (height, friction_velocity) = (-offset.dot(&inward), shear.norm().sqrt());
        let is_near = height.abs() <= gap && nearest <= gap + 50.0 * rest.z && friction_velocity > 0.0;
        let [inward, velocity] = [inward, velocity].map(|vector| turn.transpose() * vector);
        is_near.then(|| Wall {
            place: end - inward * height,
            inward,
            velocity,
            friction_velocity,
            viscosity: rest.y,
        })
    }
}

/// Of the columns that [`in_wall_units`] fills.
pub fn wall_unit_names(dimension: usize) -> Vec<String> {
    let fields = &field_names(dimension)[..dimension];
    let singles = ["", "_rms"]
        .into_iter()
        .flat_map(|kind| fields.iter().map(move |field| format!("{field}{kind}_plus")));
    let mixed = pairs(dimension).skip(dimension + 1).map(|[a, b]| format!("{}{}_plus", fields[a], fields[b]));
    ["y_plus".into()].into_iter().chain(singles).chain(mixed).collect()
}

/// As seen from the nearer of the `walls`, so that the two halves of a channel fall on each other.
pub fn in_wall_units(walls: &[Wall], dimension: usize, place: Vector, moments: &[f64]) -> Vec<f64> {
    let height = |wall: &Wall| (place - wall.place).dot(&wall.inward).abs();
    let Some(wall) = walls.iter().min_by(|a, b| height(a).total_cmp(&height(b))) else { return Vec::new() };
    let is_turned = |field: usize| field == wall.inward.iamax() && wall.inward[field] < 0.0;
    let unit = |field: usize| if is_turned(field) { -1.0 } else { 1.0 } / wall.friction_velocity;
    let means = (0..dimension).map(|field| (moments[field] - wall.velocity[field]) * unit(field));
    let deviations =
        (0..dimension).map(|field| moments[dimension + 1 + field].max(0.0).sqrt() * unit(field).abs());
    let mixed = pairs(dimension)
        .zip(&moments[dimension + 1..])
        .skip(dimension + 1)
        .map(|([a, b], value)| value * unit(a) * unit(b));
    [height(wall) * wall.friction_velocity / wall.viscosity]
        .into_iter()
        .chain(means)
        .chain(deviations)
        .chain(mixed)
        .collect()
}

/// For a profile of this `length` that ends on these `walls`.
pub fn wall_units(walls: &[Wall], length: f64) -> Option<WallUnits> {
    let mean = |of: fn(&Wall) -> f64| walls.iter().map(of).sum::<f64>() / walls.len() as f64;
    let friction_velocity = mean(|wall| wall.friction_velocity.powi(2)).sqrt();
    let friction_reynolds_number =
        friction_velocity * length / walls.len() as f64 / mean(|wall| wall.viscosity);
    (!walls.is_empty()).then_some(WallUnits { friction_velocity, friction_reynolds_number })
}
