//! The nodes of one finite element on one level of a mesh.

use crate::{
    element::{Element, PatchBasis},
    mesh::{Level, Mesh, Point},
    parallel::{Ghosted, Halo, Hanging, World},
};
use std::rc::Rc;

/// Scalar functions on one level.
///
/// Local nodes are numbered: owned; then other ranks' nodes on owned patches; then the nodes that
/// only ghost patches have. A node belongs to its *home*, the first patch in global order that has it.
/// On the side of a larger patch a node *hangs*: it belongs to none, and each rank numbers it among its ghosts.
pub struct Space {
    pub level: Rc<Level>,
    pub element: Element,
    pub basis: PatchBasis,
    /// Covers the nodes of the owned patches.
    pub halo: Rc<Halo>,
    /// Covers the nodes of the ghost patches too.
    pub wide_halo: Rc<Halo>,
    /// `[patch][node of the patch]`
    pub(super) nodes: Vec<u32>,
    /// `[owned patch][node of the patch]`. Across a period a patch may hold a node twice; only the first counts.
    pub(super) is_home: Vec<bool>,
    /// Each owned node on the boundary, once with each tag that it touches.
    pub(super) boundary_nodes: Vec<(u32, u32)>,
    pub(super) curved_cells: std::cell::OnceCell<CurvedCells>,
}

impl Space {
    pub fn mesh(&self) -> &Mesh {
        &self.level.mesh
    }

    pub fn world(&self) -> World {
        self.mesh().world
    }

    pub fn dimension(&self) -> usize {
        self.element.dimension
    }

    /// Whether all cells are rectangles or cuboids along the axes.
    pub fn has_box_cells(&self) -> bool {
        self.element.is_tensor() && self.mesh().domain.shape.is_rectilinear()
    }

    pub fn owned(&self) -> usize {
        self.halo.owned
    }

    /// The area of a square, or the length of a line, with this side.
    pub fn area_of(&self, side: f64) -> f64 {
        side.powi(self.dimension() as i32 - 1)
    }

    /// In a patch.
    pub fn node_count(&self) -> usize {
        self.basis.nodes.len()
    }

    pub fn patch_nodes(&self, patch: usize) -> &[u32] {
        let count = self.node_count();
        &self.nodes[patch * count..][..count]
    }

    /// The local nodes of one cell of a patch.
    pub fn cell_nodes(&self, patch: usize, cell: usize) -> impl Iterator<Item = usize> + Clone {
        let nodes = self.patch_nodes(patch);
        self.basis.cell_nodes[cell].iter().map(move |&node| nodes[node] as usize)
    }

    /// One of [`Self::cell_nodes`].
    pub fn cell_node(&self, patch: usize, cell: usize, node: usize) -> usize {
        self.patch_nodes(patch)[self.basis.cell_nodes[cell][node]] as usize
    }

    /// The nodes whose home is an owned `patch`, as (node of the patch, local node).
    pub fn home_nodes(&self, patch: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..self.node_count()).filter_map(move |index| Some((index, self.home_node(patch, index)? as usize)))
    }

    /// For each owned node.
    pub fn home_patches(&self) -> Vec<u32> {
        let mut homes = vec![0; self.owned()];
        (0..self.level.owned)
            .for_each(|patch| self.home_nodes(patch).for_each(|(_, node)| homes[node] = patch as u32));
        homes
    }

    /// A node of an owned patch, if that is its home.
    pub fn home_node(&self, patch: usize, index: usize) -> Option<u32> {
        let place = patch * self.node_count() + index;
        self.is_home[place].then(|| self.nodes[place])
    }

    /// Collective. The next space of a multigrid hierarchy: degree 2, then each coarser level.
    pub fn coarser(&self) -> Option<Rc<Self>> {
        if self.element.degree > 2 {
            return Some(Self::new(&self.level, Element { degree: 2, mapping_degree: 2, ..self.element }));
        }
        self.level.coarser().map(|level| Self::new(&level, self.element))
    }

    /// Collective. The space under the last of [`Self::coarser`]: undivided patches of tensor-product cells, or else the patches' corners.
    /// Nodes can hang only on divided patches, so there it has the cells' corners.
    pub fn bottom(&self) -> Rc<Self> {
        let element = self.element;
        if !self.level.tree.is_uniform() {
            return Self::new(&self.level, Element { mapping_degree: 1, ..element.plain(1) });
        }
        let degree = if element.is_tensor() && element.is_divided { element.degree } else { 1 };
        Self::new(&self.level, Element::new(element.plain(degree).family, element.dimension, degree, false))
    }

    /// Those of the ghost patches too.
    pub fn hanging(&self) -> &Hanging {
        &self.wide_halo.hanging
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

    /// The owned nodes on faces of more than one tag.
    pub fn nodes_between_boundaries(&self) -> Vec<u32> {
        let pairs = self.boundary_nodes.windows(2);
        pairs.filter(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1).map(|pair| pair[0].0).collect()
    }

    /// Collective. Tells whether an owned patch has one of some ranks' owned `nodes`.
    pub fn touches(&self, nodes: &[u32]) -> impl Fn(usize) -> bool + use<'_> {
        let mut marks = Ghosted::<f32>::new(&self.halo, 1);
        nodes.iter().for_each(|&node| marks.owned_mut(0)[node as usize] = 1.0);
        marks.update_unsigned();
        move |patch| self.patch_nodes(patch).iter().any(|&node| marks.local(0)[node as usize] > 0.0)
    }
}

/// Keeps the images of the map's nodes, which are asked for often and take projections onto surfaces to find.
pub struct CurvedCells {
    pub nodes: Vec<Point>,
    /// `[patch][cell]`
    pub images: Vec<std::cell::OnceCell<Box<[Point]>>>,
}
