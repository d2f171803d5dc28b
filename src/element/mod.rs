//! The reference cell [0, 1]^d and the reference patch of 2^d such cells: bases, quadrature, and
//! the projection that defines fluctuations. Tensor grids are stored with x fastest.

/// Evaluates `$body` with `$constant` bound to `$size`, the number of nodes along a cell's edge.
macro_rules! with_size {
    ($size:expr, $constant:ident => $body:expr) => {
        with_size!($size, $constant => $body; 2, 3, 4, 5, 6)
    };
    ($size:expr, $constant:ident => $body:expr; $($value:literal),*) => {
        match $size {
            $($value => {
                const $constant: usize = $value;
                $body
            })*
            size => unreachable!("no kernel for {size} nodes along an edge"),
        }
    };
}
pub(crate) use with_size;

mod cell_basis;
mod even_odd;
mod polynomials;
mod projection;
mod table;

pub use cell_basis::{CellBasis, MassInverse, POINT_SLOTS};
pub use polynomials::{Rule, gauss, lagrange, lobatto};
pub use projection::{Projection, QUANTITY_SLOTS, projection_table};
pub use table::{Interpolator, Table, Tensor};

/// The highest degree that [`with_size`] compiles kernels for.
pub const MAX_DEGREE: usize = 5;

/// Continuous Q_degree on a patch of `cells` cells along each axis. Each cell's nodes are the
/// Gauss-Lobatto points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PatchElement {
    pub dimension: usize,
    pub degree: usize,
    pub cells: usize,
}

impl PatchElement {
    /// The patch of two-level LPS: the children of a cell.
    pub fn two_level(dimension: usize, degree: usize) -> Self {
        Self { dimension, degree, cells: 2 }
    }

    /// Nodes along a patch's edge.
    pub fn side(self) -> usize {
        self.cells * self.degree + 1
    }

    pub fn node_count(self) -> usize {
        self.side().pow(self.dimension as u32)
    }

    pub fn cell_count(self) -> usize {
        self.cells.pow(self.dimension as u32)
    }

    /// A node's place along each axis of the patch.
    pub fn node_position(self, node: usize) -> [usize; 3] {
        let side = self.side();
        [node % side, node / side % side, node / (side * side)]
    }

    pub fn node_at(self, [i, j, k]: [usize; 3]) -> usize {
        i + self.side() * (j + self.side() * k)
    }

    /// The patch node at a cell's lowest corner.
    pub fn cell_origin(self, cell: usize) -> usize {
        self.node_at([0, 1, 2].map(|axis| (cell >> axis & 1) * self.degree))
    }

    /// The patch nodes of a cell, in the cell's own order.
    pub fn cell_nodes(self, cell: usize) -> impl Iterator<Item = usize> + Clone {
        let single = Self { cells: 1, ..self };
        let origin = self.cell_origin(cell);
        (0..single.node_count()).map(move |node| origin + self.node_at(single.node_position(node)))
    }

    /// From the values at the nodes along a patch's edge to those at other `points` of it.
    pub fn edge_table(self, points: &[f64]) -> Table {
        let nodes = lobatto(self.degree + 1);
        Table::from_fn(points.len(), self.side(), |point, node| {
            let along = points[point] * self.cells as f64;
            let cell = (along as usize).min(self.cells - 1);
            let own = node.checked_sub(cell * self.degree).filter(|&own| own <= self.degree);
            own.map_or(0.0, |own| lagrange(&nodes, own, along - cell as f64).0)
        })
    }

    /// The nodes along a patch's edge, in [0, 1].
    pub fn edge_nodes(self) -> Vec<f64> {
        let within = lobatto(self.degree + 1);
        let starts =
            (0..self.cells).flat_map(|cell| within[..self.degree].iter().map(move |at| cell as f64 + at));
        starts.map(|at| at / self.cells as f64).chain([1.0]).collect()
    }
}
