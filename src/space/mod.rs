//! Finite element spaces on a rank's patches: nodes, fields, constraints and transfers between levels.

mod constraints;
mod faces;
mod fields;
mod lattice;
mod locate;
mod mapping;
mod numbering;
#[cfg(test)]
mod tests;
mod transfer;

pub use constraints::Constraints;
pub use faces::{Face, FacePoint, Faces, Vector};
pub use fields::{Fields, FlowSpace};
pub use lattice::Lattice;
pub use locate::{Locator, NO_GAP, PointBasis, bounding_box};
pub use mapping::{CellMapping, Matrix3};
pub use transfer::Transfer;

use crate::{
    element::{PatchElement, lobatto},
    mesh::{Cell, Level, Mesh, Point},
    parallel::{Ghosted, Halo, World},
};
use std::rc::Rc;

/// Continuous scalar functions on one level.
///
/// Local nodes are numbered: owned; then other ranks' nodes on owned patches; then the nodes that
/// only ghost patches have. A node belongs to its *home*, the first patch in global order that has it.
pub struct Space {
    pub level: Rc<Level>,
    pub element: PatchElement,
    /// Covers the nodes of the owned patches.
    pub halo: Rc<Halo>,
    /// Covers the nodes of the ghost patches too.
    pub wide_halo: Rc<Halo>,
    /// `[patch][node of the patch]`
    nodes: Vec<u32>,
    /// `[cell][node of the cell]`: the node of the patch.
    cell_layout: Vec<Vec<usize>>,
    /// `[owned patch][node of the patch]`. Across a period a patch may hold a node twice; only the first counts.
    is_home: Vec<bool>,
    /// Each owned node on the boundary, once with each tag that it touches.
    boundary_nodes: Vec<(u32, u32)>,
}

impl Space {
    /// Collective.
    pub fn new(level: &Rc<Level>, element: PatchElement) -> Rc<Self> {
        Rc::new(numbering::number(level, element))
    }

    pub fn mesh(&self) -> &Mesh {
        &self.level.mesh
    }

    pub fn world(&self) -> World {
        self.mesh().world
    }

    pub fn dimension(&self) -> usize {
        self.element.dimension
    }

    pub fn owned(&self) -> usize {
        self.halo.owned
    }

    pub fn patch_nodes(&self, patch: usize) -> &[u32] {
        let count = self.element.node_count();
        &self.nodes[patch * count..][..count]
    }

    /// The local nodes of one cell of a patch.
    pub fn cell_nodes(&self, patch: usize, cell: usize) -> impl Iterator<Item = usize> + Clone {
        let nodes = self.patch_nodes(patch);
        self.cell_layout[cell].iter().map(move |&node| nodes[node] as usize)
    }

    /// One of [`Self::cell_nodes`].
    pub fn cell_node(&self, patch: usize, cell: usize, node: usize) -> usize {
        self.patch_nodes(patch)[self.cell_layout[cell][node]] as usize
    }

    /// The nodes whose home is an owned `patch`, as (node of the patch, local node).
    pub fn home_nodes(&self, patch: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..self.element.node_count())
            .filter_map(move |index| Some((index, self.home_node(patch, index)? as usize)))
    }

    /// A node of an owned patch, if that is its home.
    pub fn home_node(&self, patch: usize, index: usize) -> Option<u32> {
        let place = patch * self.element.node_count() + index;
        self.is_home[place].then(|| self.nodes[place])
    }

    /// Collective. The next space of a multigrid hierarchy: degree 2, then each coarser level, and last undivided patches.
    pub fn coarser(&self) -> Option<Rc<Self>> {
        let element = self.element;
        (element.cells > 1).then(|| match (element.degree <= 2).then(|| self.level.coarser()) {
            None => Self::new(&self.level, PatchElement { degree: 2, ..element }),
            Some(Some(level)) => Self::new(&level, element),
            Some(None) => Self::new(&self.level, PatchElement { cells: 1, ..element }),
        })
    }

    pub fn cell(&self, patch: usize, cell: usize) -> Cell {
        let patch = self.level.patches[patch];
        if self.element.cells == 1 { patch } else { patch.child(cell) }
    }

    /// Every (patch, cell) that this rank owns.
    pub fn owned_cells(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let cells = self.element.cell_count();
        (0..self.level.owned).flat_map(move |patch| (0..cells).map(move |cell| (patch, cell)))
    }

    /// The owned nodes on faces whose tag is `wanted`, in ascending order.
    pub fn nodes_on(&self, wanted: impl Fn(u32) -> bool) -> Vec<u32> {
        let mut nodes: Vec<_> =
            self.boundary_nodes.iter().filter(|(_, tag)| wanted(*tag)).map(|(node, _)| *node).collect();
        nodes.dedup();
        nodes
    }

    /// Collective. Tells whether an owned patch has one of some ranks' owned `nodes`.
    pub fn touches(&self, nodes: &[u32]) -> impl Fn(usize) -> bool + use<'_> {
        let mut marks = Ghosted::<f32>::new(&self.halo, 1);
        nodes.iter().for_each(|&node| marks.owned_mut(0)[node as usize] = 1.0);
        marks.update();
        move |patch| self.patch_nodes(patch).iter().any(|&node| marks.local(0)[node as usize] > 0.0)
    }

    /// Where the owned nodes lie.
    pub fn positions(&self) -> Vec<Point> {
        let (mut positions, mut of_patch) = (vec![[0.0; 3]; self.owned()], Vec::new());
        let points = PatchPoints::new(self.element);
        for (patch, &address) in self.level.owned_patches().iter().enumerate() {
            points.of(self.mesh(), address, &mut of_patch);
            self.home_nodes(patch).for_each(|(index, node)| positions[node] = of_patch[index]);
        }
        positions
    }
}

/// Finds where the nodes of a patch lie.
pub struct PatchPoints {
    element: PatchElement,
    grid: Vec<f64>,
    of_cell: std::cell::RefCell<Vec<Point>>,
}

impl PatchPoints {
    pub fn new(element: PatchElement) -> Self {
        Self { element, grid: lobatto(element.degree + 1), of_cell: Default::default() }
    }

    pub fn of(&self, mesh: &Mesh, patch: Cell, points: &mut Vec<Point>) {
        let of_cell = &mut *self.of_cell.borrow_mut();
        points.resize(self.element.node_count(), [0.0; 3]);
        for cell in 0..self.element.cell_count() {
            let address = if self.element.cells == 1 { patch } else { patch.child(cell) };
            mesh.domain.shape.cell_points(address, self.element.dimension, &self.grid, of_cell);
            self.element.cell_nodes(cell).zip(of_cell.iter()).for_each(|(node, &point)| points[node] = point);
        }
    }
}
