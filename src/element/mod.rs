//! Finite elements on the reference cell and the reference patch: bases, quadrature, and the projection
//! that defines fluctuations. Tensor grids are stored with x fastest.

/// Evaluates `$body` with `$constant` bound to `$size`, the number of nodes along a cell's edge.
macro_rules! with_size {
    ($size:expr, $constant:ident => $body:expr) => {
        $crate::element::with_size!($size, $constant => $body; 2, 3, 4, 5, 6)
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

/// [`with_size`] for the cells of a `$grid`, which also binds `$cells` to their number along a patch's edge.
macro_rules! with_grid {
    ($grid:expr, $constant:ident, $cells:ident => $body:expr) => {
        $crate::element::with_size!($grid.cells, $cells => $crate::element::with_size!($grid.degree + 1, $constant => $body); 1, 2)
    };
}
pub(crate) use with_grid;

mod basis;
mod cell_basis;
mod even_odd;
mod family;
mod grid;
mod lane_tensor;
mod patch;
mod polynomials;
mod projection;
mod quadrature;
mod table;
#[cfg(test)]
mod tests;

pub use basis::{Basis, Taylor};
pub use cell_basis::{CellBasis, MassInverse, POINT_SLOTS, Scales};
pub use family::{Element, Family, ProjectionSpace};
pub use grid::PatchGrid;
pub use lane_tensor::LaneTensor;
pub use patch::PatchBasis;
pub use polynomials::{Rule, gauss, lagrange, lobatto, orthonormal};
pub use projection::{Projection, QUANTITY_SLOTS, projection_modes, projection_table};
pub use quadrature::Quadrature;
pub use table::{Interpolator, Table, Tensor};

/// The highest degree that [`with_size`] compiles kernels for.
pub const MAX_DEGREE: usize = 5;
