//! Points in the descendants of a simplex, in whole numbers so that no comparison is rounded.

use super::cell::Cell;
use crate::{
    mesh::Point,
    reference::{CellShape, Reference},
};
use nalgebra::Matrix4;
use std::sync::LazyLock;

/// Barycentric coordinates, times the extent of a lattice. In 2D the last is zero.
pub type Weights = [u32; 4];

pub fn weights([x, y, z]: [u32; 3], extent: u32) -> Weights {
    [extent - x - y - z, x, y, z]
}

pub fn coordinates([_, x, y, z]: Weights) -> [u32; 3] {
    [x, y, z]
}

/// Kuhn's split of a cube, as the cube's corners: every way along edges from the lowest to the highest.
/// In this order, Bey's children are the same split of the cube's children.
pub fn kuhn_simplices(dimension: usize) -> &'static [&'static [usize]] {
    match dimension {
        2 => &[&[0, 1, 3], &[0, 2, 3]],
        _ => &[&[0, 1, 3, 7], &[0, 1, 5, 7], &[0, 2, 3, 7], &[0, 2, 6, 7], &[0, 4, 5, 7], &[0, 4, 6, 7]],
    }
}

/// A point's weights in the root, from its `own` in the cell. Their sum grows by `2^depth`.
pub fn in_root(mut cell: Cell, dimension: usize, mut own: Weights) -> Weights {
    let reference = Reference { shape: CellShape::Simplex, dimension };
    while cell.depth > 0 {
        let mut in_parent = [0; 4];
        for ([from, to], weight) in reference.simplex_child(cell.child_number()).zip(own) {
            in_parent[from] += weight;
            in_parent[to] += weight;
        }
        (cell, own) = (cell.ancestor(cell.depth - 1), in_parent);
    }
    own
}

/// On the lattice of extent `2^depth`. In 2D the last is void.
pub fn corners_in_root(cell: Cell, dimension: usize) -> [Weights; 4] {
    std::array::from_fn(|corner| {
        in_root(cell, dimension, std::array::from_fn(|other| u32::from(other == corner)))
    })
}

/// `[dimension - 2][child][its corner][the parent's corner]`: takes a point's weights from parent to child, with the same sum.
static INTO_CHILD: LazyLock<[Vec<[[i64; 4]; 4]>; 2]> = LazyLock::new(|| {
    [2, 3].map(|dimension| {
        let inverse = |number| {
            let corners = corners_in_root(Cell::at(0, 0, dimension).child(number), dimension);
            let into_parent = Matrix4::from_fn(|row, corner| {
                if corner > dimension {
                    f64::from(row == corner)
                } else {
                    f64::from(corners[corner][row]) / 2.0
                }
            });
            let inverse = into_parent.try_inverse().expect("no child is flat");
            std::array::from_fn(|corner| {
                std::array::from_fn(|column| inverse[(corner, column)].round() as i64)
            })
        };
        (0..1 << dimension).map(inverse).collect()
    })
});

/// Visits the descendants of `cell` at `depth` that hold the point with the weights `own`, and gives its weights in each, with the same sum.
pub fn descend(cell: Cell, dimension: usize, own: Weights, depth: u8, visit: &mut impl FnMut(Cell, Weights)) {
    if cell.depth == depth {
        return visit(cell, own);
    }
    for (number, matrix) in INTO_CHILD[dimension - 2].iter().enumerate() {
        let mut in_child = [0; 4];
        let holds = (0..4).all(|corner| {
            let weight: i64 = (0..4).map(|column| matrix[corner][column] * i64::from(own[column])).sum();
            in_child[corner] = weight as u32;
            weight >= 0
        });
        if holds {
            descend(cell.child(number), dimension, in_child, depth, visit);
        }
    }
}

impl Cell {
    /// Whether it has no point on its root's boundary.
    pub fn is_buried(self, reference: Reference) -> bool {
        let (dimension, last) = (reference.dimension, (1 << self.depth) - 1);
        if reference.is_simplex() {
            corners_in_root(self, dimension)[..=dimension]
                .iter()
                .all(|corner| !corner[..=dimension].contains(&0))
        } else {
            self.position[..dimension].iter().all(|along| ![0, last].contains(along))
        }
    }

    /// The map from its own reference coordinates to its root's.
    pub fn map_to_root(self, reference: Reference) -> impl Fn(Point) -> Point {
        let size = 0.5_f64.powi(self.depth.into());
        let corners = reference.is_simplex().then(|| {
            corners_in_root(self, reference.dimension)
                .map(|corner| coordinates(corner).map(|along| f64::from(along) * size))
        });
        move |at| match &corners {
            Some(corners) => reference.interpolate(corners, at),
            None => std::array::from_fn(|axis| (f64::from(self.position[axis]) + at[axis]) * size),
        }
    }
}
