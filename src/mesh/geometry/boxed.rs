//! Boxes whose vertices may cluster at the walls.

use super::distortion::{Distortion, Grid};
use crate::{
    mesh::{
        Point, blend,
        boundary::Boundary,
        topology::{Cell, Forest, simplex},
    },
    reference::{CellShape, Reference},
};

use std::sync::OnceLock;

/// An axis with more cells gets no table of its vertices.
const LONGEST_TABLE: u64 = 1 << 16;

const FACE_NAMES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct GradedBox {
    pub reference: Reference,
    bounds: [Point; 2],
    stretch: [f64; 3],
    /// Coarse cubes along each axis.
    pub roots: [u64; 3],
    /// The refinements from a root to a cell.
    pub depth: u8,
    distortion: Distortion,
    /// The finest [`Self::fraction`]s of each stretched axis, which are asked for often.
    #[serde(skip)]
    fractions: [OnceLock<Vec<f64>>; 3],
    /// In a [`Self::part`], the whole box's number for each root.
    held_roots: Option<Vec<u32>>,
}

impl GradedBox {
    /// The box of `cells`, halved `refine` times. The coarse mesh is the coarsest that refines into it.
    pub fn new(min: &[f64], max: &[f64], cells: &[u64], stretch: &[f64], refine: u8) -> Self {
        let halvings = cells.iter().map(|count| count.trailing_zeros()).min().unwrap_or(0);
        let padded = |values: &[f64]| std::array::from_fn(|axis| values.get(axis).copied().unwrap_or(0.0));
        Self {
            reference: Reference { shape: CellShape::Cube, dimension: cells.len() },
            bounds: [padded(min), padded(max)],
            stretch: padded(stretch),
            roots: std::array::from_fn(|axis| cells.get(axis).map_or(1, |count| count >> halvings)),
            depth: refine.saturating_add(halvings as u8),
            distortion: Distortion { share: 0.0, depth: (halvings as u8).saturating_sub(1) },
            fractions: Default::default(),
            held_roots: None,
        }
    }

    /// Simplices split each cube around the diagonal from its lowest corner to its highest.
    pub fn with_shape(mut self, shape: CellShape) -> Self {
        self.reference.shape = shape;
        self
    }

    /// Moves the inner vertices of the unrefined box at random, by up to a `share` of their spacing: at most 0.25, or cells may fold.
    /// If all counts are even, only every second grid line takes part. Finer cells follow.
    pub fn with_distortion(mut self, share: f64) -> Self {
        self.distortion.share = share;
        self
    }

    /// The same cells, under roots of half the width.
    pub fn with_smaller_roots(mut self) -> Self {
        self.roots[..self.reference.dimension].iter_mut().for_each(|count| *count *= 2);
        (self.depth, self.distortion.depth) = (self.depth - 1, self.distortion.depth.saturating_sub(1));
        self
    }

    /// Some of the `roots`, numbered anew.
    pub fn part(&self, roots: &[u32]) -> Self {
        Self { held_roots: Some(roots.to_vec()), ..self.clone() }
    }

    fn in_whole(&self, root: u32) -> u32 {
        self.held_roots.as_ref().map_or(root, |roots| roots[root as usize])
    }

    pub fn is_rectilinear(&self) -> bool {
        !self.reference.is_simplex() && self.distortion.share == 0.0
    }

    /// The roots in one cube, as its corners.
    fn split(&self) -> &'static [&'static [usize]] {
        if self.reference.is_simplex() {
            simplex::kuhn_simplices(self.reference.dimension)
        } else {
            &[&[0, 1, 2, 3, 4, 5, 6, 7]]
        }
    }

    pub fn roots_per_cube(&self) -> usize {
        self.split().len()
    }

    pub fn root_count(&self) -> f64 {
        self.roots.iter().map(|&count| count as f64).product::<f64>() * self.roots_per_cube() as f64
    }

    /// Of the cube that a root lies in.
    fn root_position(&self, root: u32) -> [u64; 3] {
        let cube = u64::from(self.in_whole(root)) / self.roots_per_cube() as u64;
        [cube % self.roots[0], cube / self.roots[0] % self.roots[1], cube / (self.roots[0] * self.roots[1])]
    }

    /// Where a cell's corners stand in the grid of its depth.
    pub fn corner_indices(&self, cell: Cell) -> [[u64; 3]; 8] {
        let origin = self.root_position(cell.root).map(|along| along << cell.depth);
        let mut indices = [origin; 8];
        let of_root = self.split()[self.in_whole(cell.root) as usize % self.roots_per_cube()];
        let weights =
            self.reference.is_simplex().then(|| simplex::corners_in_root(cell, self.reference.dimension));
        for corner in 0..self.reference.corner_count() {
            for axis in 0..self.reference.dimension {
                let far = |corner: usize| (corner >> axis & 1) as u32;
                indices[corner][axis] += u64::from(match &weights {
                    Some(weights) => {
                        of_root.iter().zip(weights[corner]).map(|(&own, weight)| far(own) * weight).sum()
                    }
                    None => cell.position[axis] + far(corner),
                });
            }
        }
        indices
    }

    /// x = (1 + tanh(b s) / tanh(b)) / 2 for s in [-1, 1]
    fn fraction(&self, axis: usize, index: u64, depth: u8) -> f64 {
        let (count, stretch) = ((self.roots[axis] << depth) as f64, self.stretch[axis]);
        if stretch == 0.0 {
            return index as f64 / count;
        }
        (1.0 + (stretch * ((2.0 * index as f64 - count) / count)).tanh() / stretch.tanh()) / 2.0
    }

    pub fn vertex(&self, axis: usize, index: u64, depth: u8) -> f64 {
        let count = self.roots[axis] << self.depth;
        let is_listed = self.stretch[axis] != 0.0 && depth <= self.depth && count <= LONGEST_TABLE;
        let list = || (0..=count).map(|index| self.fraction(axis, index, self.depth)).collect();
        let listed = is_listed
            .then(|| self.fractions[axis].get_or_init(list).get((index << (self.depth - depth)) as usize));
        let fraction = listed.flatten().copied().unwrap_or_else(|| self.fraction(axis, index, depth));
        blend(self.bounds[0][axis], self.bounds[1][axis], fraction)
    }

    /// Of the finest cells, along an axis.
    pub fn vertices(&self, axis: usize) -> Vec<f64> {
        (0..=self.roots[axis] << self.depth).map(|index| self.vertex(axis, index, self.depth)).collect()
    }

    pub fn length(&self, axis: usize) -> f64 {
        self.bounds[1][axis] - self.bounds[0][axis]
    }

    pub fn is_uniform(&self) -> bool {
        self.stretch == [0.0; 3]
    }

    /// The share of a cube's width that its lowest child takes.
    pub fn middle(&self, cell: Cell) -> Point {
        if cell.depth >= self.depth || self.is_uniform() {
            return [0.5; 3];
        }
        let ([low, high], [_, middle]) = (self.cell_bounds(cell), self.cell_bounds(cell.child(0)));
        let share = |axis: usize| (middle[axis] - low[axis]) / (high[axis] - low[axis]);
        std::array::from_fn(|axis| if self.stretch[axis] == 0.0 { 0.5 } else { share(axis) })
    }

    /// A tensor-product cell's lowest and highest corner, before any distortion.
    fn cell_bounds(&self, cell: Cell) -> [Point; 2] {
        let root = self.root_position(cell.root);
        let index = |axis: usize| (root[axis] << cell.depth) + u64::from(cell.position[axis]);
        [0, 1].map(|far| std::array::from_fn(|axis| self.vertex(axis, index(axis) + far, cell.depth)))
    }

    pub fn cell_points(&self, cell: Cell, at: &[Point], points: &mut Vec<Point>) {
        points.clear();
        if cell.depth <= self.depth {
            self.extend_with_images(cell, at.iter().copied(), points);
        } else {
            // Below the box's own cells, the stretch ends and refinement is even.
            let to_ancestor = cell.below(self.depth).map_to_root(self.reference);
            self.extend_with_images(cell.ancestor(self.depth), at.iter().copied().map(to_ancestor), points);
        }
    }

    fn extend_with_images(&self, cell: Cell, at: impl Iterator<Item = Point>, points: &mut Vec<Point>) {
        if self.is_rectilinear() {
            let [low, high] = self.cell_bounds(cell);
            return points
                .extend(at.map(|at| std::array::from_fn(|axis| blend(low[axis], high[axis], at[axis]))));
        }
        let (indices, count) = (self.corner_indices(cell), self.reference.corner_count());
        let mut corners = [[0.0; 3]; 8];
        for (corner, index) in corners.iter_mut().zip(&indices[..count]) {
            *corner = std::array::from_fn(|axis| self.vertex(axis, index[axis], cell.depth));
        }
        let grid = Grid {
            reference: self.reference,
            roots: self.roots,
            vertex: |axis, index, depth| self.vertex(axis, index, depth),
        };
        self.distortion.apply(&grid, &indices[..count], cell.depth, &mut corners[..count]);
        points.extend(at.map(|at| self.reference.interpolate(&corners, at)));
    }

    /// The number of each root's vertices, with x fastest.
    pub fn root_vertices(&self) -> Vec<[u32; 8]> {
        let [across, up, _] = self.roots.map(|count| count + 1);
        let vertices = |root| {
            self.corner_indices(Cell { root, depth: 0, position: [0; 3] })
                .map(|[i, j, k]| (i + across * (j + up * k)) as u32)
        };
        (0..self.root_count() as u32).map(vertices).collect()
    }

    /// Joins roots with these vertices, in any order, and tags the walls.
    pub fn connect(&self, cells: &[[u32; 8]]) -> (Forest, Vec<Boundary>) {
        let [across, up, _] = self.roots.map(|count| count + 1);
        let lies_in = |wall: usize, vertex: u64| {
            [vertex % across, vertex / across % up, vertex / (across * up)][wall / 2]
                == self.roots[wall / 2] * (wall as u64 % 2)
        };
        let names = &FACE_NAMES[..2 * self.reference.dimension];
        let tag = |root: usize, face: usize| {
            let holds = |&wall: &usize| {
                self.reference.face_corners(face).all(|corner| lies_in(wall, cells[root][corner].into()))
            };
            (0..names.len()).find(holds).expect("a face with no neighbour lies in a wall") as u32
        };
        let named =
            |(tag, name): (u32, &&str)| Boundary { name: (*name).into(), number: None, tags: vec![tag] };
        let forest = Forest::connect(self.reference, cells, tag).expect("a box's cells fit together");
        (forest, (0..).zip(names).map(named).collect())
    }
}
