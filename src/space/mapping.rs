//! The map from the reference cell to a cell of the mesh, at some points.

use super::nodes::Space;
use crate::{
    element::{Basis, Interpolator, Quadrature},
    mesh::Point,
};

/// In 2D the last row and column are those of the identity.
pub type Matrix3 = nalgebra::Matrix3<f64>;

pub struct CellMapping {
    /// Of the map.
    pub basis: Basis,
    interpolator: Interpolator,
    /// The quadrature weights on the reference cell.
    pub weights: Vec<f64>,
    pub points: Vec<Point>,
    /// Column `a` is dx / d(reference axis `a`).
    pub jacobians: Vec<Matrix3>,
    /// The images of the basis's nodes.
    pub node_points: Vec<Point>,
    scratch: [Vec<f64>; 2],
}

impl CellMapping {
    /// At the points with which the weak form is integrated.
    pub fn gauss(space: &Space) -> Self {
        Self::new(space, &space.element.quadrature())
    }

    pub fn new(space: &Space, rule: &Quadrature) -> Self {
        let basis = Basis::new(space.geometry_element());
        Self {
            interpolator: Interpolator::new(&basis, rule),
            basis,
            points: vec![[0.0; 3]; rule.weights.len()],
            jacobians: vec![Matrix3::identity(); rule.weights.len()],
            weights: rule.weights.clone(),
            node_points: Vec::new(),
            scratch: Default::default(),
        }
    }

    pub fn move_to(&mut self, space: &Space, patch: usize, cell: usize) {
        let shape = &space.mesh().domain.shape;
        space.cell_points(patch, cell, &self.basis.nodes, &mut self.node_points);
        let [nodal, values] = &mut self.scratch;
        for axis in 0..space.dimension() {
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
        let (areas, normal) = (self.area_vectors(point), self.basis.reference.normal(face));
        let area: nalgebra::Vector3<f64> = areas.iter().zip(normal).map(|(area, share)| area * share).sum();
        (area * self.jacobians[point].determinant().signum()).into()
    }

    /// The weighted cofactors of the Jacobian: the area across each axis, up to its sign. They need no inverse, which a cell's corner may lack.
    pub fn area_vectors(&self, point: usize) -> [nalgebra::Vector3<f64>; 3] {
        let edge = |axis: usize| self.jacobians[point].column(axis % 3);
        [0, 1, 2].map(|axis| edge(axis + 1).cross(&edge(axis + 2)) * self.weights[point])
    }
}
