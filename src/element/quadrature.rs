//! Points and weights on a reference cell, or on one of its faces.

use super::{Rule, gauss};
use crate::reference::{Point, Reference};
use nalgebra::DMatrix;

#[derive(Clone, Debug)]
pub struct Quadrature {
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
    /// The points along each axis, if they are a tensor grid.
    pub(super) axes: Option<Vec<Vec<f64>>>,
}

impl Quadrature {
    /// Of one rule for each axis.
    pub fn product(rules: &[Rule]) -> Self {
        let (mut points, mut weights) = (vec![[0.0; 3]], vec![1.0]);
        for (axis, rule) in rules.iter().enumerate() {
            let (inner_points, inner_weights) = (std::mem::take(&mut points), std::mem::take(&mut weights));
            for &along in &rule.points {
                for mut point in inner_points.iter().copied() {
                    point[axis] = along;
                    points.push(point);
                }
            }
            for outer in &rule.weights {
                weights.extend(inner_weights.iter().map(|inner| inner * outer));
            }
        }
        Self { points, weights, axes: Some(rules.iter().map(|rule| rule.points.clone()).collect()) }
    }

    /// [`Reference::even_points`], with no weights.
    pub fn even(reference: Reference, intervals: usize) -> Self {
        let line: Vec<f64> = (0..=intervals).map(|node| node as f64 / intervals as f64).collect();
        let axes = (!reference.is_simplex()).then(|| vec![line; reference.dimension]);
        Self { axes, ..Self::at(reference.even_points(intervals)) }
    }

    /// With no weights.
    pub fn at(points: Vec<Point>) -> Self {
        Self { weights: vec![0.0; points.len()], points, axes: None }
    }

    /// Exact up to degree `2 count - 1`, with positive weights and inner points.
    pub fn gauss(reference: Reference, count: usize) -> Self {
        let root = 15.0_f64.sqrt();
        match (reference.is_simplex(), reference.dimension, count) {
            (false, dimension, _) => Self::product(&vec![gauss(count); dimension]),
            // Radon (1948)
            (true, 2, 3) => Self::symmetric(&[
                (&[1.0 / 3.0; 3], 9.0 / 80.0),
                (
                    &[(6.0 - root) / 21.0, (6.0 - root) / 21.0, (9.0 + 2.0 * root) / 21.0],
                    (155.0 - root) / 2400.0,
                ),
                (
                    &[(6.0 + root) / 21.0, (6.0 + root) / 21.0, (9.0 - 2.0 * root) / 21.0],
                    (155.0 + root) / 2400.0,
                ),
            ]),
            // Walkington (2000)
            (true, 3, 3) => {
                let [a, b, c] = [0.3108859192633006, 0.09273525031089123, 0.04550370412564965];
                Self::symmetric(&[
                    (&[a, a, a, 1.0 - 3.0 * a], 0.018781320953002643),
                    (&[b, b, b, 1.0 - 3.0 * b], 0.012248840519393659),
                    (&[c, c, 0.5 - c, 0.5 - c], 0.007091003462846911),
                ])
            }
            // A cube collapsed onto the simplex.
            (true, dimension, _) => {
                let cube = Self::product(
                    &(0..dimension).map(|power| gauss_jacobi(count, power)).collect::<Vec<_>>(),
                );
                let collapse = |[x, y, z]: Point| [x * (1.0 - y) * (1.0 - z), y * (1.0 - z), z];
                Self {
                    points: cube.points.into_iter().map(collapse).collect(),
                    weights: cube.weights,
                    axes: None,
                }
            }
        }
    }

    /// Simpson's rule or, on a triangle, its like: of degree 3, with points on the rim.
    pub fn closed(facet: Reference) -> Self {
        if facet.is_simplex() && facet.dimension == 2 {
            return Self::symmetric(&[
                (&[1.0, 0.0, 0.0], 1.0 / 40.0),
                (&[0.5, 0.5, 0.0], 1.0 / 15.0),
                (&[1.0 / 3.0; 3], 9.0 / 40.0),
            ]);
        }
        let simpson = Rule { points: vec![0.0, 0.5, 1.0], weights: vec![1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0] };
        Self::product(&vec![simpson; facet.dimension])
    }

    /// On a simplex: every ordering of some barycentric coordinates, with a weight for each set.
    fn symmetric(orbits: &[(&[f64], f64)]) -> Self {
        let mut rule = Self::at(Vec::new());
        for &(shares, weight) in orbits {
            let corners = shares.len();
            for code in 0..corners.pow(corners as u32) {
                let order: Vec<usize> =
                    (0..corners as u32).map(|place| code / corners.pow(place) % corners).collect();
                let point = std::array::from_fn(|axis| order.get(axis + 1).map_or(0.0, |&pick| shares[pick]));
                if (0..corners).all(|corner| order.contains(&corner)) && !rule.points.contains(&point) {
                    rule.points.push(point);
                    rule.weights.push(weight);
                }
            }
        }
        rule
    }

    /// This rule of the cell's [`Reference::facet`], on one of its faces.
    pub fn on_face(&self, cell: Reference, face: usize) -> Self {
        let corners: Vec<Point> = cell.face_corners(face).map(|corner| cell.corner(corner)).collect();
        let mut axes = self.axes.clone().filter(|_| !cell.is_simplex());
        axes.iter_mut().for_each(|axes| axes.insert(face / 2, vec![(face % 2) as f64]));
        let points = self.points.iter().map(|&at| cell.facet().interpolate(&corners, at)).collect();
        Self { points, weights: self.weights.clone(), axes }
    }
}

/// For the weight (1 - x)^`power` on [0, 1], from the eigenvectors of the recurrence (Golub and Welsch, 1969).
fn gauss_jacobi(count: usize, power: usize) -> Rule {
    let a = power as f64;
    let recurrence = DMatrix::from_fn(count, count, |row, column| {
        let n = row.max(column) as f64;
        let sum = 2.0 * n + a;
        match row.abs_diff(column) {
            0 if power > 0 => -a * a / (sum * (sum + 2.0)),
            1 => 2.0 * n * (n + a) / (sum * (sum * sum - 1.0).sqrt()),
            _ => 0.0,
        }
    });
    let modes = recurrence.symmetric_eigen();
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|&i, &j| modes.eigenvalues[i].total_cmp(&modes.eigenvalues[j]));
    let pair = |mode: usize| {
        ((1.0 + modes.eigenvalues[mode]) / 2.0, modes.eigenvectors[(0, mode)].powi(2) / (a + 1.0))
    };
    let (points, weights) = order.into_iter().map(pair).unzip();
    Rule { points, weights }
}
