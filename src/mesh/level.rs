//! A rank's share of the patches of one mesh of a multigrid hierarchy.

use super::{
    distributed::Mesh,
    topology::{Cell, Sides, Tree},
};
use std::rc::Rc;

pub struct Level {
    pub mesh: Rc<Mesh>,
    /// Its leaves are the patches.
    pub tree: Tree,
    /// The owned patches, then all others that touch them; each part in global order.
    pub patches: Vec<Cell>,
    pub owned: usize,
    /// Of each patch, unless the tree is uniform.
    hanging_sides: Vec<Sides>,
    /// How many levels are finer.
    index: usize,
}

impl Level {
    pub fn finest(mesh: &Rc<Mesh>) -> Rc<Self> {
        Self::new(mesh, mesh.domain.tree.clone(), 0)
    }

    pub fn coarser(&self) -> Option<Rc<Self>> {
        self.mesh.coarser.get(self.index).map(|tree| Self::new(&self.mesh, tree.clone(), self.index + 1))
    }

    fn new(mesh: &Rc<Mesh>, tree: Tree, index: usize) -> Rc<Self> {
        let (forest, rank, mut images) = (&mesh.domain.forest, mesh.world.rank, Vec::new());
        let mut patches = mesh.partition.leaves_of(rank, &tree, forest.dimension);
        let owned = patches.len();
        if mesh.world.size > 1 {
            patches.extend(mesh.partition.ghosts_of(rank, &patches, &tree, forest));
        }
        let hanging_sides = (patches.iter().filter(|_| !tree.is_uniform()))
            .map(|&patch| tree.hanging_sides(forest, patch, &mut images))
            .collect();
        Rc::new(Self { mesh: Rc::clone(mesh), tree, patches, owned, hanging_sides, index })
    }

    pub fn owned_patches(&self) -> &[Cell] {
        &self.patches[..self.owned]
    }

    /// Where an owned patch stands in `patches`.
    pub fn find_owned(&self, patch: Cell) -> Option<usize> {
        self.owned_patches().binary_search_by_key(&self.tree.find(patch)?, |&own| self.tree.ordinal(own)).ok()
    }

    /// Those of one of the `patches` that lie on a larger patch.
    pub fn hanging_sides(&self, patch: usize) -> Sides {
        self.hanging_sides.get(patch).copied().unwrap_or_default()
    }
}
