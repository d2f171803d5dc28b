//! Roots that are polynomial images of the unit cube, bent onto exact surfaces where the user named them.

use super::{Cell, Point, Surface, blend, shape::tensor_grid};
use nalgebra::Vector3;
use rustc_hash::FxHashMap;

/// An edge or a face of a root: along each axis 0 at the near end, 2 at the far end, 1 in between.
pub type Entity = [u8; 3];

pub struct Mapped {
    pub(super) dimension: usize,
    order: usize,
    pub(super) points: Vec<Point>,
    /// `[root][node]`, with x fastest.
    nodes: Vec<u32>,
    /// The file's tag of each root.
    pub(super) labels: Vec<u64>,
    /// For the roots that touch an exact surface: the edges, then the faces, that lie in some.
    pub(super) bent: FxHashMap<usize, Vec<(Entity, Vec<Surface>)>>,
}

impl Mapped {
    pub fn new(
        dimension: usize,
        order: usize,
        points: Vec<Point>,
        nodes: Vec<u32>,
        labels: Vec<u64>,
    ) -> Self {
        Self { dimension, order, points, nodes, labels, bent: FxHashMap::default() }
    }

    pub fn is_curved(&self) -> bool {
        self.order > 1 || !self.bent.is_empty()
    }

    fn nodes_of(&self, root: usize) -> &[u32] {
        let count = (self.order + 1).pow(self.dimension as u32);
        &self.nodes[root * count..][..count]
    }

    /// In 2D the last four repeat the first.
    pub(super) fn corners(&self, root: usize) -> [u32; 8] {
        let offset = |corner: usize, axis: usize| {
            (corner >> axis & 1) * self.order * (self.order + 1).pow(axis as u32)
        };
        std::array::from_fn(|corner| {
            self.nodes_of(root)[(0..self.dimension).map(|axis| offset(corner, axis)).sum::<usize>()]
        })
    }

    fn polynomial(&self, root: usize, at: Point) -> Vector3<f64> {
        let (nodes, side) = (self.nodes_of(root), self.order + 1);
        let mut values = [[0.0; 3]; 27];
        values.iter_mut().zip(nodes).for_each(|(value, &node)| *value = self.points[node as usize]);
        let mut count = nodes.len();
        for s in at.into_iter().take(self.dimension) {
            count /= side;
            for line in 0..count {
                // Written so that it is exact at the ends, and constant if the values are equal.
                values[line] = std::array::from_fn(|axis| {
                    let (a, b, c) = (
                        values[line * side][axis],
                        values[line * side + 1][axis],
                        values[line * side + side - 1][axis],
                    );
                    blend(a, c, s) + if side == 2 { 0.0 } else { 2.0 * s * (1.0 - s) * ((b - a) + (b - c)) }
                });
            }
        }
        values[0].into()
    }

    /// Each entity's move onto its surfaces fades linearly across the root (Gordon and Hall, 1973).
    /// It vanishes on the entity's own rim, so neighbouring roots stay joined.
    fn bent_point(&self, root: usize, entities: &[(Entity, Vec<Surface>)], at: Point) -> Vector3<f64> {
        let mut point = self.polynomial(root, at);
        for (entity, surfaces) in entities {
            let weight: f64 =
                (0..3).map(|axis| [1.0 - at[axis], 1.0, at[axis]][usize::from(entity[axis])]).product();
            if weight > 0.0 {
                let foot = std::array::from_fn(|axis| [0.0, at[axis], 1.0][usize::from(entity[axis])]);
                let extent = |entity: &Entity| entity.iter().filter(|&&along| along == 1).count();
                let smaller = entities.partition_point(|(other, _)| extent(other) < extent(entity));
                let start = self.bent_point(root, &entities[..smaller], foot);
                point += (Surface::project_onto_all(surfaces, start) - start) * weight;
            }
        }
        point
    }

    pub(super) fn point(&self, root: usize, at: Point) -> Point {
        self.bent_point(root, self.bent.get(&root).map_or(&[], Vec::as_slice), at).into()
    }

    pub(super) fn cell_points(&self, cell: Cell, grid: &[f64], points: &mut Vec<Point>) {
        let size = 0.5_f64.powi(cell.depth.into());
        let in_root =
            |at: Point| std::array::from_fn(|axis| (f64::from(cell.position[axis]) + at[axis]) * size);
        points.clear();
        let entities = self.bent.get(&(cell.root as usize)).map_or(&[][..], Vec::as_slice);
        points.extend(
            tensor_grid(grid, self.dimension)
                .map(|at| Point::from(self.bent_point(cell.root as usize, entities, in_root(at)))),
        );
    }
}
