//! Where the cells lie in space.

use super::{Cell, GradedBox, Mapped, Point};

pub enum Shape {
    Box(GradedBox),
    Mapped(Mapped),
}

impl Shape {
    /// Whether every cell is a box whose own axes are x, y and z.
    pub fn is_rectilinear(&self) -> bool {
        matches!(self, Self::Box(_))
    }

    pub fn is_curved(&self) -> bool {
        matches!(self, Self::Mapped(mapped) if mapped.is_curved())
    }

    /// The polynomial degree that maps a cell, under an element of the given `degree`.
    pub fn mapping_degree(&self, degree: usize) -> usize {
        if self.is_curved() { degree } else { 1 }
    }

    /// The images of the tensor grid over `grid`, coordinates in [0, 1], with x fastest.
    pub fn cell_points(&self, cell: Cell, dimension: usize, grid: &[f64], points: &mut Vec<Point>) {
        match self {
            Self::Box(graded) => {
                let [low, high] = graded.cell_bounds(cell);
                points.clear();
                points.extend(
                    tensor_grid(grid, dimension)
                        .map(|at| std::array::from_fn(|axis| blend(low[axis], high[axis], at[axis]))),
                );
            }
            Self::Mapped(mapped) => mapped.cell_points(cell, grid, points),
        }
    }
}

pub fn tensor_grid(grid: &[f64], dimension: usize) -> impl Iterator<Item = Point> {
    let layers = if dimension == 3 { grid } else { &[0.0] };
    layers.iter().flat_map(move |&z| grid.iter().flat_map(move |&y| grid.iter().map(move |&x| [x, y, z])))
}

/// Exact at both ends, and constant if they are equal, so that points on a wall lie in it.
pub fn blend(from: f64, to: f64, fraction: f64) -> f64 {
    if fraction < 0.5 { from + (to - from) * fraction } else { to - (to - from) * (1.0 - fraction) }
}
