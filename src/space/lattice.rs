//! The nodes of a box, as a grid.

use super::nodes::Space;
use crate::{
    element::lobatto,
    mesh::{Point, blend},
};

pub struct Lattice {
    /// The nodes' coordinates along each axis, with both ends.
    pub lines: Vec<Vec<f64>>,
    is_periodic: Vec<bool>,
}

impl Lattice {
    pub fn new(space: &Space) -> Self {
        let (domain, degree) = (&space.mesh().domain, space.element.degree);
        let graded = domain.as_box().expect("only a box is asked for its lattice");
        let within = &lobatto(degree + 1)[..degree];
        let line = |axis: usize| {
            let vertices = graded.vertices(axis);
            let nodes =
                vertices.windows(2).flat_map(|cell| within.iter().map(|&at| blend(cell[0], cell[1], at)));
            nodes.chain(vertices.last().copied()).collect()
        };
        let axes = 0..space.dimension();
        Self {
            lines: axes.clone().map(line).collect(),
            is_periodic: axes.map(|axis| domain.is_periodic_along(axis)).collect(),
        }
    }

    /// Of distinct nodes along an axis.
    pub fn count(&self, axis: usize) -> usize {
        self.lines.get(axis).map_or(1, |line| line.len() - usize::from(self.is_periodic[axis]))
    }

    /// The place along each axis of the node at `point`.
    pub fn index(&self, point: Point) -> [usize; 3] {
        std::array::from_fn(|axis| {
            let Some(line) = self.lines.get(axis) else { return 0 };
            let above = line.partition_point(|&at| at < point[axis]).clamp(1, line.len() - 1);
            (above - usize::from(point[axis] - line[above - 1] < line[above] - point[axis]))
                % self.count(axis)
        })
    }
}
