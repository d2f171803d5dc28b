//! The nodes of a patch of tensor-product cells, as a tensor grid.

use super::{Table, lagrange, lobatto};

/// Continuous Q_degree on a patch of `cells` cells along each axis. Each cell's nodes are the
/// Gauss-Lobatto points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PatchGrid {
    pub dimension: usize,
    pub degree: usize,
    pub cells: usize,
}

impl PatchGrid {
    /// Nodes along a patch's edge.
    pub fn side(self) -> usize {
        self.cells * self.degree + 1
    }

    pub fn node_count(self) -> usize {
        self.side().pow(self.dimension as u32)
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
