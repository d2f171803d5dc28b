//! Boxes whose vertices may cluster at the walls.

use super::{Boundary, Cell, Domain, Forest, Point, Shape, shape::blend};

const FACE_NAMES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

#[derive(Clone, Debug)]
pub struct GradedBox {
    dimension: usize,
    bounds: [Point; 2],
    stretch: [f64; 3],
    /// Coarse cells along each axis.
    roots: [u64; 3],
    /// The refinements from a root to a cell.
    depth: u8,
}

impl GradedBox {
    /// The box of `cells`, halved `refine` times. The coarse mesh is the coarsest that refines into it.
    pub fn new(min: &[f64], max: &[f64], cells: &[u64], stretch: &[f64], refine: u8) -> Self {
        let halvings = cells.iter().map(|count| count.trailing_zeros()).min().unwrap_or(0);
        let padded = |values: &[f64]| std::array::from_fn(|axis| values.get(axis).copied().unwrap_or(0.0));
        Self {
            dimension: cells.len(),
            bounds: [padded(min), padded(max)],
            stretch: padded(stretch),
            roots: std::array::from_fn(|axis| cells.get(axis).map_or(1, |count| count >> halvings)),
            depth: refine.saturating_add(halvings as u8),
        }
    }

    pub fn root_count(&self) -> f64 {
        self.roots.iter().map(|&count| count as f64).product()
    }

    fn root_position(&self, root: u64) -> [u64; 3] {
        [root % self.roots[0], root / self.roots[0] % self.roots[1], root / (self.roots[0] * self.roots[1])]
    }

    /// x = (1 + tanh(b s) / tanh(b)) / 2 for s in [-1, 1]
    fn vertex(&self, axis: usize, index: u64, depth: u8) -> f64 {
        let count = (self.roots[axis] << depth) as f64;
        let stretch = self.stretch[axis];
        let fraction = if stretch == 0.0 {
            index as f64 / count
        } else {
            (1.0 + (stretch * ((2.0 * index as f64 - count) / count)).tanh() / stretch.tanh()) / 2.0
        };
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

    /// A cell's lowest and highest corner.
    pub fn cell_bounds(&self, cell: Cell) -> [Point; 2] {
        let root = self.root_position(cell.root.into());
        [0, 1].map(|far| {
            std::array::from_fn(|axis| {
                self.vertex(
                    axis,
                    (root[axis] << cell.depth) + u64::from(cell.position[axis]) + far,
                    cell.depth,
                )
            })
        })
    }

    /// The box must have been refined at least once, so that its cells form patches.
    pub fn into_domain(self) -> Domain {
        let [across, up, _] = self.roots.map(|count| count + 1);
        let cells: Vec<[u32; 8]> = (0..self.roots.iter().product())
            .map(|root| {
                let [i, j, k] = self.root_position(root);
                [0, 1, 2, 3, 4, 5, 6, 7]
                    .map(|c| (i + (c & 1) + across * (j + (c >> 1 & 1) + up * (k + (c >> 2)))) as u32)
            })
            .collect();
        let named =
            |(tag, name): (u32, &&str)| Boundary { name: (*name).into(), number: None, tags: vec![tag] };
        Domain {
            forest: Forest::connect(self.dimension, &cells, |_, face| face as u32)
                .expect("a box's cells fit together"),
            boundaries: (0..).zip(&FACE_NAMES[..2 * self.dimension]).map(named).collect(),
            patch_depth: self.depth - 1,
            driven_tags: Vec::new(),
            periods: Vec::new(),
            shape: Shape::Box(self),
        }
    }
}
