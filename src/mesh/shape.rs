//! Where the cells lie in space.

use super::{Cell, GradedBox, Point};

pub enum Shape {
    Box(GradedBox),
    /// `[root][corner]`; each root is the multilinear image of the unit cube.
    #[cfg_attr(not(test), expect(dead_code, reason = "only the tests build distorted meshes"))]
    Multilinear(Vec<[Point; 8]>),
}

impl Shape {
    /// Whether every cell is a box whose own axes are x, y and z.
    pub fn is_rectilinear(&self) -> bool {
        matches!(self, Self::Box(_))
    }

    /// The polynomial degree that maps a cell, under an element of the given `degree`.
    pub fn mapping_degree(&self, _degree: usize) -> usize {
        1
    }

    /// The images of the tensor grid over `grid`, coordinates in [0, 1], with x fastest.
    pub fn cell_points(&self, cell: Cell, dimension: usize, grid: &[f64], points: &mut Vec<Point>) {
        let layers = if dimension == 3 { grid } else { &[0.0] };
        let references =
            layers.iter().flat_map(|&z| grid.iter().flat_map(move |&y| grid.iter().map(move |&x| [x, y, z])));
        points.clear();
        match self {
            Self::Box(graded) => {
                let [low, high] = graded.cell_bounds(cell);
                points.extend(
                    references.map(|at| std::array::from_fn(|axis| blend(low[axis], high[axis], at[axis]))),
                );
            }
            Self::Multilinear(roots) => {
                let size = 0.5_f64.powi(cell.depth.into());
                points.extend(references.map(|at| {
                    let in_root =
                        std::array::from_fn(|axis| (f64::from(cell.position[axis]) + at[axis]) * size);
                    multilinear(&roots[cell.root as usize], in_root)
                }));
            }
        }
    }
}

/// Exact at both ends, and constant if they are equal, so that points on a wall lie in it.
pub fn blend(from: f64, to: f64, fraction: f64) -> f64 {
    if fraction < 0.5 { from + (to - from) * fraction } else { to - (to - from) * (1.0 - fraction) }
}

fn multilinear(corners: &[Point; 8], at: Point) -> Point {
    std::array::from_fn(|axis| {
        let edge = |first: usize| blend(corners[first][axis], corners[first + 1][axis], at[0]);
        blend(blend(edge(0), edge(2), at[1]), blend(edge(4), edge(6), at[1]), at[2])
    })
}
