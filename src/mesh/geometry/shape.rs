//! Where the cells lie in space.

use super::{boxed::GradedBox, mapped::Mapped};
use crate::mesh::{Point, topology::Cell};

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub enum Shape {
    Box(GradedBox),
    Mapped(Mapped),
}

impl Shape {
    /// Some of the `roots`, numbered anew.
    pub fn part(&self, roots: &[u32]) -> Self {
        match self {
            Self::Box(graded) => Self::Box(graded.part(roots)),
            Self::Mapped(mapped) => Self::Mapped(mapped.part(roots)),
        }
    }

    /// Whether every cell is a box whose own axes are x, y and z.
    pub fn is_rectilinear(&self) -> bool {
        match self {
            Self::Box(graded) => graded.is_rectilinear(),
            Self::Mapped(mapped) => mapped.is_aligned && !mapped.is_curved(),
        }
    }

    pub fn is_curved(&self) -> bool {
        matches!(self, Self::Mapped(mapped) if mapped.is_curved())
    }

    /// Where the children of a tensor-product cell meet, in its reference coordinates.
    pub fn middle(&self, cell: Cell) -> Point {
        match self {
            Self::Box(graded) if graded.is_rectilinear() => graded.middle(cell),
            _ => [0.5; 3],
        }
    }

    /// Whether the polynomial map of a cell may differ from those of its children, which meet at its [`Self::middle`].
    pub fn bends_children(&self) -> bool {
        self.is_curved() || matches!(self, Self::Box(graded) if !graded.is_rectilinear())
    }

    /// The polynomial degree that maps a cell, under an element of the given `degree`.
    pub fn mapping_degree(&self, degree: usize) -> usize {
        if self.is_curved() { degree } else { 1 }
    }

    /// The images of points of the reference cell.
    pub fn cell_points(&self, cell: Cell, at: &[Point], points: &mut Vec<Point>) {
        match self {
            Self::Box(graded) => graded.cell_points(cell, at, points),
            Self::Mapped(mapped) => mapped.cell_points(cell, at, points),
        }
    }
}
