//! Quadrature on the cells' faces that lie on the boundary.

use crate::{
    element::Quadrature,
    mesh::Point,
    space::{
        mapping::{CellMapping, Matrix3},
        nodes::Space,
    },
};
use nalgebra::Vector3;

pub type Vector = Vector3<f64>;

#[derive(Clone, Copy)]
pub struct Face {
    pub patch: usize,
    pub cell: usize,
    pub tag: u32,
    /// Which face of the cell it is.
    pub side: usize,
    /// Its first quadrature point in `Faces::metrics`, and its first node in `Faces::positions`.
    starts: [usize; 2],
}

impl Face {
    /// Its number among [`Faces::all_points`].
    pub fn first_point(self) -> usize {
        self.starts[0]
    }
}

struct Side {
    /// The nodes of the cell whose functions are not zero on it.
    nodes: Vec<usize>,
    /// `[point][node of the cell]`: value and reference gradient.
    basis: Vec<Vec<(f64, Vector)>>,
}

struct Metric {
    position: Point,
    normal: Vector,
    area: f64,
    inverse_jacobian: Matrix3,
}

/// The rule is the cells' own, so that integration by parts holds along the axes of a box.
pub struct Faces {
    /// In the order of the patches that they were made for.
    pub list: Vec<Face>,
    sides: Vec<Side>,
    metrics: Vec<Metric>,
    positions: Vec<Point>,
}

impl Faces {
    /// The faces of some `patches` whose tag is `wanted`.
    pub fn new(
        space: &Space,
        patches: impl IntoIterator<Item = usize>,
        wanted: impl Fn(u32) -> bool,
    ) -> Self {
        let rule = Quadrature::gauss(space.element.reference().facet(), space.element.gauss_count());
        Self::with_rule(space, patches, wanted, &rule)
    }

    /// The same, at the points of a `rule` on the reference face.
    pub fn with_rule(
        space: &Space,
        patches: impl IntoIterator<Item = usize>,
        wanted: impl Fn(u32) -> bool,
        rule: &Quadrature,
    ) -> Self {
        let (basis, mut mappings, mut sides) = (&space.basis.cell, Vec::new(), Vec::new());
        let reference = basis.reference;
        for side in 0..reference.face_count() {
            let rule = rule.on_face(reference, side);
            let values: Vec<_> = rule.points.iter().map(|&point| basis.at(point)).collect();
            let nodes = (0..basis.nodes.len())
                .filter(|&node| values.iter().any(|row| row[node].0.abs() > 1e-9))
                .collect();
            sides.push(Side { nodes, basis: values });
            mappings.push(CellMapping::new(space, &rule));
        }
        let (mut list, mut metrics, mut positions) = (Vec::new(), Vec::new(), Vec::new());
        let mut of_cell = Vec::new();
        let cells = patches
            .into_iter()
            .flat_map(|patch| (0..space.element.cell_count()).map(move |cell| (patch, cell)));
        for (patch, cell) in cells {
            for (side, mapping) in mappings.iter_mut().enumerate() {
                let Some(tag) = space.boundary_tag(patch, cell, side).filter(|&tag| wanted(tag)) else {
                    continue;
                };
                list.push(Face { patch, cell, tag, side, starts: [metrics.len(), positions.len()] });
                space.cell_points(patch, cell, &basis.nodes, &mut of_cell);
                positions.extend(sides[side].nodes.iter().map(|&node| of_cell[node]));
                mapping.move_to(space, patch, cell);
                metrics.extend((0..mapping.points.len()).map(|point| {
                    let area = Vector::from(mapping.area_vector(point, side));
                    Metric {
                        position: mapping.points[point],
                        normal: area.normalize(),
                        area: area.norm(),
                        inverse_jacobian: mapping.inverse_jacobian(point),
                    }
                }));
            }
        }
        Self { list, sides, metrics, positions }
    }

    pub fn owned(space: &Space, wanted: impl Fn(u32) -> bool) -> Self {
        Self::new(space, 0..space.level.owned, wanted)
    }

    /// Of one of the cell's nodes in the face.
    pub fn position(&self, face: Face, node: usize) -> Point {
        self.positions[face.starts[1] + self.sides[face.side].nodes.partition_point(|&other| other < node)]
    }

    /// Each point of each face.
    pub fn all_points(&self) -> impl Iterator<Item = (Face, FacePoint<'_>)> + Clone {
        self.list.iter().flat_map(|&face| self.points(face).map(move |point| (face, point)))
    }

    /// Adds the integrals of a `density` times each basis function.
    pub fn add_load(
        &self,
        space: &Space,
        load: &mut crate::parallel::Ghosted<f64>,
        mut density: impl FnMut(Face, &FacePoint) -> Vector,
    ) {
        for (face, point) in self.all_points() {
            let density = density(face, &point);
            for (node, weight) in point.basis() {
                let node = space.cell_node(face.patch, face.cell, node);
                (0..load.components())
                    .for_each(|axis| load.local_mut(axis)[node] += density[axis] * weight * point.area);
            }
        }
    }

    pub fn points(&self, face: Face) -> impl Iterator<Item = FacePoint<'_>> + Clone {
        let side = &self.sides[face.side];
        side.basis.iter().zip(&self.metrics[face.starts[0]..]).map(|(basis, metric)| FacePoint {
            position: metric.position,
            normal: metric.normal,
            area: metric.area,
            inverse_jacobian: &metric.inverse_jacobian,
            nodes: &side.nodes,
            basis,
        })
    }
}

/// The nodes that lie in a face, with their functions' values. Crouzeix and Raviart's other functions reach the
/// face too, but have no mean on it, and their nodes bear none of its load.
pub fn bearers(space: &Space, face: Face, point: &FacePoint) -> impl Iterator<Item = (usize, f64)> {
    let is_continuous = space.element.is_continuous();
    point.basis().filter(move |&(node, _)| is_continuous || node == face.side)
}

/// A field is given to its methods as a function of the cell's node.
#[derive(Clone, Copy)]
pub struct FacePoint<'a> {
    pub position: Point,
    /// Outward, of unit length.
    pub normal: Vector,
    /// The area that the point stands for.
    pub area: f64,
    inverse_jacobian: &'a Matrix3,
    nodes: &'a [usize],
    basis: &'a [(f64, Vector)],
}

impl FacePoint<'_> {
    /// Each of the cell's nodes in the face, with the value of its basis function.
    pub fn basis(&self) -> impl Iterator<Item = (usize, f64)> {
        self.nodes.iter().map(|&node| (node, self.basis[node].0))
    }

    pub fn value<V: std::ops::Mul<f64, Output: std::iter::Sum>>(
        &self,
        field: impl Fn(usize) -> V,
    ) -> V::Output {
        self.basis().map(|(node, weight)| field(node) * weight).sum()
    }

    /// `[component, direction]`
    pub fn gradient(&self, field: impl Fn(usize) -> Vector) -> Matrix3 {
        self.partial_gradient(0..self.basis.len(), field)
    }

    /// The part of [`Self::gradient`] along the face.
    pub fn surface_gradient(&self, field: impl Fn(usize) -> Vector) -> Matrix3 {
        let gradient = self.partial_gradient(self.nodes.iter().copied(), field);
        gradient - gradient * self.normal * self.normal.transpose()
    }

    /// Of the cell above this point, if the face's reference `normal` is given.
    pub fn cell_height(&self, normal: Point) -> f64 {
        self.inverse_jacobian.tr_mul(&Vector::from(normal)).norm().recip()
    }

    /// The gradient of a node's function, along the face.
    pub fn surface_slope(&self, node: usize) -> Vector {
        let gradient = self.inverse_jacobian.tr_mul(&self.basis[node].1);
        gradient - self.normal * self.normal.dot(&gradient)
    }

    fn partial_gradient(
        &self,
        nodes: impl Iterator<Item = usize>,
        field: impl Fn(usize) -> Vector,
    ) -> Matrix3 {
        nodes.map(|node| field(node) * self.basis[node].1.transpose()).sum::<Matrix3>()
            * self.inverse_jacobian
    }
}
