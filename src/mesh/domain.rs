//! A mesh with its boundaries: the whole of it before it is partitioned, or a part.

use super::{
    boundary::{Boundary, UNGROUPED},
    geometry::{GradedBox, Shape},
    notes::FileNotes,
    topology::{Cell, Forest, Tree},
};
use crate::{parallel::World, reference::Reference};

/// Its counts of cells and patches are those of the whole mesh, even in a part.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Domain {
    pub forest: Forest,
    pub shape: Shape,
    pub boundaries: Vec<Boundary>,
    /// Its leaves are the patches.
    pub tree: Tree,
    /// Whether a patch has several cells: a quadrilateral or hexahedron its children, a simplex its barycentric split, which is no refinement.
    pub is_divided: bool,
    /// The tags of the faces with a prescribed motion. The cells there cost a step more, so the ranks should share them.
    pub driven_tags: Vec<u32>,
    /// The translations of the periodic pairs, with no two parallel.
    pub periods: Vec<nalgebra::Vector3<f64>>,
    /// Of a box, whether the two ends along each axis are joined.
    pub periodic_axes: [bool; 3],
    /// Whether it is to be refined during the run, for which the first rank keeps it whole.
    pub is_adaptive: bool,
    /// No node has moved further than this to match its periodic partner.
    pub snapped: f64,
    /// The refinements from a root to a cell of the case's box or file.
    pub given_depth: u8,
    pub notes: FileNotes,
}

impl Domain {
    /// The roots are refined `depth` times: at least once, if they are tensor-product cells in divided patches.
    pub(super) fn new(
        forest: Forest,
        shape: Shape,
        boundaries: Vec<Boundary>,
        depth: u8,
        is_divided: bool,
    ) -> Self {
        let tree = Tree::uniform(&forest, depth - depth_in_patch(forest.reference(), is_divided));
        Self {
            forest,
            shape,
            boundaries,
            tree,
            is_divided,
            driven_tags: Vec::new(),
            periods: Vec::new(),
            periodic_axes: [false; 3],
            is_adaptive: false,
            snapped: 0.0,
            given_depth: depth,
            notes: FileNotes::default(),
        }
    }

    /// Some of the `roots`, in ascending order and numbered anew. Of a locally refined mesh it knows only these `patches`.
    pub(super) fn part(&self, roots: &[u32], patches: &[Cell]) -> Self {
        Self {
            forest: self.forest.part(roots),
            shape: self.shape.part(roots),
            tree: self.tree.part(roots, patches),
            boundaries: self.boundaries.clone(),
            driven_tags: self.driven_tags.clone(),
            periods: self.periods.clone(),
            notes: self.notes.clone(),
            ..*self
        }
    }

    /// Collective. The first rank has the `whole` mesh, and keeps it. The others get a part with no cells.
    pub fn announce(world: World, whole: Option<Self>) -> Self {
        let empty = world.broadcast_value(whole.as_ref().map(|whole| whole.part(&[], &[])));
        whole.unwrap_or(empty)
    }

    /// Forgets the tags that no face has, and the boundaries that have no others.
    pub fn drop_empty_boundaries(&mut self) {
        let present: rustc_hash::FxHashSet<u32> = self.forest.tags().collect();
        self.boundaries.iter_mut().for_each(|boundary| boundary.tags.retain(|tag| present.contains(tag)));
        let empty =
            self.boundaries.extract_if(.., |boundary| boundary.tags.is_empty()).map(|boundary| boundary.name);
        let FileNotes { unused_groups, inner_groups, .. } = &mut self.notes;
        unused_groups.extend(empty.filter(|name| name != UNGROUPED && !inner_groups.contains(name)));
    }

    pub fn reference(&self) -> Reference {
        self.forest.reference()
    }

    pub fn dimension(&self) -> usize {
        self.forest.dimension
    }

    /// Every boundary face's tag is below this.
    pub fn tag_count(&self) -> usize {
        self.boundaries.iter().flat_map(|boundary| &boundary.tags).max().map_or(0, |&last| last as usize + 1)
    }

    pub fn graded_box(&self) -> Option<&GradedBox> {
        if let Shape::Box(graded) = &self.shape { Some(graded) } else { None }
    }

    /// The box, if it is rectilinear and its cells are its own, with no local refinement.
    pub fn as_box(&self) -> Option<&GradedBox> {
        let is_own = |graded: &GradedBox| self.tree.is_uniform() && self.cell_depth() <= graded.depth;
        self.graded_box().filter(|graded| graded.is_rectilinear() && is_own(graded))
    }

    /// The refinements from a root to the largest cells.
    pub(super) fn cell_depth(&self) -> u8 {
        self.tree.depth() + depth_in_patch(self.reference(), self.is_divided)
    }

    /// Whether it is a box whose two ends along an axis are joined.
    pub fn is_periodic_along(&self, axis: usize) -> bool {
        self.periodic_axes.get(axis) == Some(&true)
    }

    pub fn cells_per_patch(&self) -> usize {
        if self.is_divided { self.reference().corner_count() } else { 1 }
    }

    pub fn cell_count(&self) -> u64 {
        self.patch_count() * self.cells_per_patch() as u64
    }

    /// How many faces of cells have one of these tags.
    pub fn face_count(&self, tags: &[u32]) -> u64 {
        if self.tree.is_uniform() {
            let coarse = self.forest.tags().filter(|tag| tags.contains(tag)).count() as u64;
            return coarse << ((self.dimension() - 1) * usize::from(self.cell_depth()));
        }
        let faces = 0..self.reference().face_count();
        let of_patch = |patch| faces.clone().filter_map(move |face| self.forest.boundary_tag(patch, face));
        (self.tree.leaves().flat_map(of_patch).filter(|tag| tags.contains(tag)).count() as u64)
            << (self.dimension() - 1)
    }

    pub fn patch_count(&self) -> u64 {
        self.tree.leaf_count()
    }
}

/// The refinements from a patch to its cells.
pub(super) fn depth_in_patch(reference: Reference, is_divided: bool) -> u8 {
    u8::from(is_divided && !reference.is_simplex())
}

impl GradedBox {
    /// For divided patches of tensor-product cells, the box must have even counts or be refined.
    pub fn into_domain(self, is_divided: bool) -> Domain {
        let ((forest, boundaries), depth) = (self.connect(&self.root_vertices()), self.depth);
        Domain::new(forest, Shape::Box(self), boundaries, depth, is_divided)
    }
}
