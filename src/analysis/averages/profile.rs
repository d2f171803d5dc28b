//! Statistics averaged over straight rows of nodes: those of a box, or of an extruded mesh.

use super::{
    statistics::{Statistics, column_names, columns, covariances, scalar_column_names, scalar_columns},
    walls::{Wall, WallUnits, in_wall_units, wall_unit_names, wall_units},
};
use crate::{
    element::{lagrange, lobatto},
    solver::{Condition, DiscreteProblem},
    space::{Lattice, Vector},
};

pub struct Profile {
    pub names: Vec<String>,
    /// `[row][name]`
    pub values: Vec<f64>,
    pub wall_units: Option<WallUnits>,
}

/// Collective. `[moment][row]`, and the viscosity as one more moment. `rows` has that of each owned node, out of `count`.
fn row_moments(
    discrete: &DiscreteProblem,
    statistics: &Statistics,
    rows: &[usize],
    count: usize,
) -> Vec<Vec<f64>> {
    let dimension = discrete.fixed.space.dimension();
    let integral = |density: &dyn Fn(usize) -> f64| {
        let mut sums = vec![0.0; count];
        rows.iter()
            .enumerate()
            .for_each(|(node, &row)| sums[row] += discrete.fixed.node_masses[node] * density(node));
        discrete.world().sum_each(&mut sums);
        sums
    };
    let volumes = integral(&|_| 1.0);
    let mean = |density: &dyn Fn(usize) -> f64| -> Vec<f64> {
        integral(density).into_iter().zip(&volumes).map(|(sum, volume)| sum / volume).collect()
    };
    let at = |moment: usize, node: usize| statistics.moments.owned(moment)[node];
    let mut moments: Vec<_> =
        (0..statistics.moments.components()).map(|moment| mean(&|node| at(moment, node))).collect();
    for (index, pair) in covariances(dimension, statistics.scalars.len()) {
        // What varies across a row counts as a fluctuation too.
        let offset = |field: usize, node: usize| at(field, node) - moments[field][rows[node]];
        moments[index] = mean(&|node| at(index, node) + offset(pair[0], node) * offset(pair[1], node));
    }

    moments.push(mean(&|node| discrete.data.viscosity_at(node)));
    moments
}

impl Profile {
    /// With these coordinates of the `places`. `moments` gives those of a row, unless it lies outside the fluid.
    pub(super) fn tabulate(
        (dimension, scalars): (usize, &[String]),
        axes: &[usize],
        places: &[Vector],
        walls: &[Wall],
        moments: impl Fn(usize) -> Option<Vec<f64>>,
    ) -> Self {
        let mut names: Vec<_> = axes
            .iter()
            .map(|&axis| ["x", "y", "z"][axis].to_owned())
            .chain(column_names(dimension))
            .collect();
        names.extend(walls.first().into_iter().flat_map(|_| wall_unit_names(dimension)));
        names.extend(scalar_column_names(dimension, scalars));
        let mut values = Vec::new();
        for (row, &place) in places.iter().enumerate() {
            values.extend(axes.iter().map(|&axis| place[axis]));
            if let Some(own) = moments(row) {
                values.extend(columns(dimension, &own).chain(in_wall_units(walls, dimension, place, &own)));
                values.resize((row + 1) * names.len() - scalars.len() * (2 + dimension), f64::NAN);
                values.extend(scalar_columns(dimension, &own));
            }
            values.resize((row + 1) * names.len(), f64::NAN);
        }
        Self { names, values, wall_units: None }
    }

    fn of_rows(
        (dimension, scalars): (usize, &[String]),
        axes: &[usize],
        places: &[Vector],
        walls: &[Wall],
        moments: &[Vec<f64>],
    ) -> Self {
        let of_flow = &moments[..moments.len() - 1];
        Self::tabulate((dimension, scalars), axes, places, walls, |row| {
            Some(of_flow.iter().map(|moment| moment[row]).collect())
        })
    }

    /// Collective. `axes` are those that are not averaged over.
    pub(super) fn of_box(discrete: &DiscreteProblem, statistics: &Statistics, axes: &[usize]) -> Self {
        let (dimension, lattice) =
            (discrete.fixed.space.dimension(), Lattice::new(&discrete.fixed.space.velocity));
        let row_of = |index: [usize; 3]| {
            axes.iter().rev().fold(0, |row, &axis| row * lattice.count(axis) + index[axis])
        };
        let rows: Vec<usize> =
            discrete.fixed.positions.iter().map(|&point| row_of(lattice.index(point))).collect();
        let place = |mut rest: usize| {
            let mut place = Vector::zeros();
            for &axis in axes {
                place[axis] = lattice.lines[axis][rest % lattice.count(axis)];
                rest /= lattice.count(axis);
            }
            place
        };
        let places: Vec<Vector> =
            (0..axes.iter().map(|&axis| lattice.count(axis)).product()).map(place).collect();
        let moments = row_moments(discrete, statistics, &rows, places.len());
        let (walls, length) = match *axes {
            [axis] => {
                let line = &lattice.lines[axis];
                (walls_of_box(discrete, line, axis, &moments), line[line.len() - 1] - line[0])
            }
            _ => (Vec::new(), 0.0),
        };
        Self {
            wall_units: wall_units(&walls, length),
            ..Self::of_rows((dimension, &statistics.scalars), axes, &places, &walls, &moments)
        }
    }

    /// Collective. With a row at each of the `places`. `columns` has that of each owned node.
    pub(super) fn of_columns(
        discrete: &DiscreteProblem,
        statistics: &Statistics,
        axes: &[usize],
        places: &[Vector],
        columns: &[usize],
    ) -> Self {
        Self::of_rows(
            (3, &statistics.scalars),
            axes,
            places,
            &[],
            &row_moments(discrete, statistics, columns, places.len()),
        )
    }
}

/// Those at the ends of a `line` of nodes. They share the friction of the mean velocity's slope.
fn walls_of_box(discrete: &DiscreteProblem, line: &[f64], axis: usize, moments: &[Vec<f64>]) -> Vec<Wall> {
    let (space, viscosities) = (&discrete.fixed.space, &moments[moments.len() - 1]);
    let degree = space.velocity.element.degree;
    let ends =
        (0..2).filter(|end| matches!(discrete.fixed.problem.conditions[2 * axis + end], Condition::Wall));
    let (nodes, last, count) = (lobatto(degree + 1), line.len() - 1, ends.clone().count() as f64);
    let shear = |end: usize| {
        let row = |node: usize| if end == 0 { node } else { last - node };
        let slope = |values: &Vec<f64>| {
            (0..=degree).map(|node| lagrange(&nodes, node, 0.0).1 * values[row(node)]).sum::<f64>()
        };
        let size =
            moments[..space.dimension()].iter().map(|values| slope(values).powi(2)).sum::<f64>().sqrt();
        viscosities[row(0)] * size / (line[row(degree)] - line[row(0)]).abs()
    };
    let viscosity = ends.clone().map(|end| viscosities[end * last]).sum::<f64>() / count;
    let friction_velocity = (ends.clone().map(shear).sum::<f64>() / count).sqrt();
    let wall = |end: usize| Wall {
        place: Vector::ith(axis, line[end * last]),
        inward: Vector::ith(axis, 1.0 - 2.0 * end as f64),
        velocity: Vector::zeros(),
        friction_velocity,
        viscosity,
    };
    ends.filter(|_| friction_velocity > 0.0).map(wall).collect()
}
