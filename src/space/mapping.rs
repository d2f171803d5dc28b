//! The map from the reference cell to a cell of the mesh, at a tensor grid of points.

use crate::{
    element::{Interpolator, Rule, gauss, lobatto},
    mesh::{Cell, Mesh, Point},
};

/// In 2D the last row and column are those of the identity.
pub type Matrix3 = nalgebra::Matrix3<f64>;

pub struct CellMapping {
    dimension: usize,
    nodes: Vec<f64>,
    interpolator: Interpolator,
    /// The quadrature weights on the reference cell.
    pub weights: Vec<f64>,
    pub points: Vec<Point>,
    /// Column `a` is dx / d(reference axis `a`).
    pub jacobians: Vec<Matrix3>,
    node_points: Vec<Point>,
    scratch: [Vec<f64>; 2],
}

impl CellMapping {
    /// At `count` Gauss points along each axis, for an element of the given `degree`.
    pub fn gauss(mesh: &Mesh, degree: usize, count: usize) -> Self {
        Self::new(mesh, degree, &vec![gauss(count); mesh.dimension()])
    }

    /// At the tensor product of one rule for each axis.
    pub fn new(mesh: &Mesh, degree: usize, rules: &[Rule]) -> Self {
        let degree = mesh.domain.shape.mapping_degree(degree);
        let grid: Vec<_> = rules.iter().map(|rule| &rule.points[..]).collect();
        let weights = rules.iter().fold(vec![1.0], |inner, rule| {
            rule.weights.iter().flat_map(|outer| inner.iter().map(move |inner| inner * outer)).collect()
        });
        Self {
            dimension: rules.len(),
            nodes: lobatto(degree + 1),
            interpolator: Interpolator::new(degree, &grid),
            points: vec![[0.0; 3]; weights.len()],
            jacobians: vec![Matrix3::identity(); weights.len()],
            weights,
            node_points: Vec::new(),
            scratch: Default::default(),
        }
    }

    pub fn move_to(&mut self, mesh: &Mesh, cell: Cell) {
        let shape = &mesh.domain.shape;
        shape.cell_points(cell, self.dimension, &self.nodes, &mut self.node_points);
        let [nodal, values] = &mut self.scratch;
        for axis in 0..self.dimension {
            // Differences from one node keep their digits, however far away the origin is.
            let origin = self.node_points[0][axis];
            nodal.clear();
            nodal.extend(self.node_points.iter().map(|point| point[axis] - origin));
            self.interpolator.values.apply(nodal, values);
            self.points.iter_mut().zip(values.iter()).for_each(|(point, value)| point[axis] = origin + value);
            if shape.is_rectilinear() {
                self.jacobians
                    .iter_mut()
                    .for_each(|jacobian| jacobian[(axis, axis)] = nodal[nodal.len() - 1]);
                continue;
            }
            for (along, slopes) in self.interpolator.slopes.iter().enumerate() {
                slopes.apply(nodal, values);
                self.jacobians
                    .iter_mut()
                    .zip(values.iter())
                    .for_each(|(jacobian, &slope)| jacobian[(axis, along)] = slope);
            }
        }
    }

    /// The volume that a quadrature point stands for. Mirrored cells are as good as others.
    pub fn measure(&self, point: usize) -> f64 {
        self.weights[point] * self.jacobians[point].determinant().abs()
    }

    /// Row `a` is the gradient of reference coordinate `a`.
    pub fn inverse_jacobian(&self, point: usize) -> Matrix3 {
        self.jacobians[point].try_inverse().unwrap_or_else(|| Matrix3::repeat(f64::NAN))
    }

    /// The outward normal at a point of `face`, with the length of the area that the point stands for.
    pub fn area_vector(&self, point: usize, face: usize) -> Point {
        let flips = self.jacobians[point].determinant().signum() * if face % 2 == 1 { 1.0 } else { -1.0 };
        (self.area_vectors(point)[face / 2] * flips).into()
    }

    /// The weighted cofactors of the Jacobian: the area across each axis, up to its sign. They need no inverse, which a cell's corner may lack.
    pub fn area_vectors(&self, point: usize) -> [nalgebra::Vector3<f64>; 3] {
        let edge = |axis: usize| self.jacobians[point].column(axis % 3);
        [0, 1, 2].map(|axis| edge(axis + 1).cross(&edge(axis + 2)) * self.weights[point])
    }
}
