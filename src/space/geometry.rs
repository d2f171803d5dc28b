//! Where the cells of a space's patches lie, and what lies beyond their faces.

use super::{
    boundary::Vector,
    mapping::Matrix3,
    nodes::{CurvedCells, Space},
};
use crate::{
    element::{Basis, Element, PatchBasis},
    mesh::{Cell, Point},
    reference::barycentric,
};
use std::cell::OnceCell;

/// A face of a cell of a patch.
#[derive(Clone, Copy)]
pub struct Beyond {
    pub patch: Cell,
    pub cell: usize,
    pub face: usize,
    /// Whether the face lies inside that patch.
    pub is_inner: bool,
}

impl Space {
    /// The element whose nodes give the shape of a patch.
    pub fn geometry_element(&self) -> Element {
        self.element.plain(self.mesh().domain.shape.mapping_degree(self.element.mapping_degree))
    }

    fn is_barycentric(&self) -> bool {
        self.element.is_divided && self.element.reference().is_simplex()
    }

    /// The mesh's own cell that is, or holds, a cell of a patch.
    fn address(&self, patch: usize, cell: usize) -> Cell {
        let patch = self.level.patches[patch];
        if self.element.is_divided && !self.is_barycentric() { patch.child(cell) } else { patch }
    }

    /// The images of some reference points of a cell.
    pub fn cell_points(&self, patch: usize, cell: usize, at: &[Point], points: &mut Vec<Point>) {
        let Some(curved) = self.curved_cells().filter(|curved| curved.nodes == at) else {
            return self.find_cell_points(patch, cell, at, points);
        };
        let known = curved.images[patch * self.element.cell_count() + cell].get_or_init(|| {
            self.find_cell_points(patch, cell, at, points);
            points.as_slice().into()
        });
        points.clear();
        points.extend_from_slice(known);
    }

    fn curved_cells(&self) -> Option<&CurvedCells> {
        let new = || CurvedCells {
            nodes: Basis::new(self.geometry_element()).nodes,
            images: vec![OnceCell::new(); self.level.patches.len() * self.element.cell_count()],
        };
        self.mesh().domain.shape.is_curved().then(|| self.curved_cells.get_or_init(new))
    }

    fn find_cell_points(&self, patch: usize, cell: usize, at: &[Point], points: &mut Vec<Point>) {
        let (shape, address) = (&self.mesh().domain.shape, self.address(patch, cell));
        if self.is_barycentric() {
            let in_patch: Vec<Point> = at.iter().map(|&point| self.basis.place(cell, point)).collect();
            shape.cell_points(address, &in_patch, points);
            if shape.is_curved() && self.geometry_element().degree == 1 {
                self.straighten(patch, &in_patch, points);
            }
        } else {
            shape.cell_points(address, at, points);
            self.close_gaps(patch, cell, at, points);
        }
    }

    /// A flat simplex may curve so far that its centre leaves the straight one, which would turn straight cells inside out. The
    /// `points` then become the straight simplex's images of those `at` in the patch.
    fn straighten(&self, patch: usize, at: &[Point], points: &mut [Point]) {
        let (reference, mut images) = (self.element.reference(), Vec::new());
        let sites: Vec<Point> = reference.corners().into_iter().chain([reference.center()]).collect();
        self.mesh().domain.shape.cell_points(self.level.patches[patch], &sites, &mut images);
        let edge = |corner: usize| Vector::from(images[corner]) - Vector::from(images[0]);
        let edges = Matrix3::from_columns(
            &[1, 2, 3].map(|corner| if corner <= reference.dimension { edge(corner) } else { Vector::z() }),
        );
        let center = edges.try_inverse().unwrap_or_default() * edge(images.len() - 1);
        if barycentric(center.into())[..=reference.dimension].iter().any(|&share| share <= 0.0) {
            points.iter_mut().zip(at).for_each(|(point, &at)| *point = reference.interpolate(&images, at));
        }
    }

    pub fn patch_corners(&self, patch: usize, corners: &mut Vec<Point>) {
        self.mesh().domain.shape.cell_points(
            self.level.patches[patch],
            &self.element.reference().corners(),
            corners,
        );
    }

    /// The tag of a cell's face, if that lies on a boundary, periodic or not.
    pub fn boundary_tag(&self, patch: usize, cell: usize, face: usize) -> Option<u32> {
        let is_outer = !self.is_barycentric() || face == cell;
        is_outer.then(|| self.mesh().domain.forest.boundary_tag(self.address(patch, cell), face)).flatten()
    }

    /// The other side of a cell's face.
    pub fn beyond(&self, patch: usize, cell: usize, face: usize) -> Option<Beyond> {
        if self.is_barycentric() && face != cell {
            return Some(Beyond { patch: self.level.patches[patch], cell: face, face: cell, is_inner: true });
        }
        let (other, back) = self.mesh().domain.forest.neighbour(self.address(patch, cell), face)?;
        Some(match (self.element.is_divided, self.is_barycentric()) {
            (true, false) => Beyond {
                patch: other.ancestor(other.depth - 1),
                cell: other.child_number(),
                face: back,
                is_inner: cell >> (face / 2) & 1 != face % 2,
            },
            (is_divided, _) => {
                Beyond { patch: other, cell: if is_divided { back } else { 0 }, face: back, is_inner: false }
            }
        })
    }

    /// Where the owned nodes lie.
    pub fn positions(&self) -> Vec<Point> {
        let (mut positions, mut finder) = (vec![[0.0; 3]; self.owned()], PatchPoints::new(&self.basis));
        for patch in 0..self.level.owned {
            let of_patch = finder.of(self, patch);
            self.home_nodes(patch).for_each(|(index, node)| positions[node] = of_patch[index]);
        }
        positions
    }
}

/// Finds where the nodes of an element lie on a patch.
pub struct PatchPoints<'a> {
    basis: &'a PatchBasis,
    of_cell: Vec<Point>,
    of_patch: Vec<Point>,
}

impl<'a> PatchPoints<'a> {
    pub fn new(basis: &'a PatchBasis) -> Self {
        Self { basis, of_cell: Vec::new(), of_patch: basis.nodes.clone() }
    }

    /// The space's patches must have the element's cells.
    pub fn of(&mut self, space: &Space, patch: usize) -> &[Point] {
        for (cell, nodes) in self.basis.cell_nodes.iter().enumerate() {
            space.cell_points(patch, cell, &self.basis.cell.nodes, &mut self.of_cell);
            nodes.iter().zip(&self.of_cell).for_each(|(&node, &point)| self.of_patch[node] = point);
        }
        &self.of_patch
    }
}
