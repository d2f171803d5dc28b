//! Which descendants of the roots are leaves. A rank holds the part around its own.

use super::{cell::Cell, forest::Forest, sites::Site};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// A uniform depth, and the cells that are split below it. Clones share their storage.
///
/// It is *balanced* if leaves that share a face, an edge or a corner differ by at most one in depth.
/// Only a whole tree can be refined or coarsened.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Tree {
    dimension: usize,
    roots: u64,
    /// In a [`Self::part`], the whole mesh's number for each root.
    held_roots: Option<Rc<[u32]>>,
    /// Of the shallowest leaf.
    depth: u8,
    /// Nothing, if all leaves are of one depth.
    local: Option<Rc<Local>>,
}

#[derive(serde::Serialize, serde::Deserialize)]
#[serde(from = "Listed")]
struct Local {
    listed: Listed,
    #[serde(skip)]
    split: FxHashSet<Cell>,
    /// Where each leaf stands among the listed ones.
    #[serde(skip)]
    places: FxHashMap<Cell, u32>,
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Listed {
    #[serde(deserialize_with = "crate::parallel::exact_vector")]
    leaves: Vec<Cell>,
    /// Where each stands among the leaves of the whole tree. Empty, if this is that.
    #[serde(deserialize_with = "crate::parallel::exact_vector")]
    ordinals: Vec<u64>,
    /// Of the whole tree's leaves.
    count: u64,
    /// Of its shallowest.
    depth: u8,
}

impl From<Listed> for Local {
    fn from(listed: Listed) -> Self {
        let mut split = FxHashSet::default();
        for leaf in &listed.leaves {
            (listed.depth..leaf.depth).rev().all(|depth| split.insert(leaf.ancestor(depth)));
        }
        Self { split, places: listed.leaves.iter().copied().zip(0..).collect(), listed }
    }
}

impl Tree {
    /// Of a leaf that local refinement makes: its path must fit 64 bits.
    pub const MAX_DEPTH: u8 = 20;

    pub fn uniform(forest: &Forest, depth: u8) -> Self {
        Self {
            dimension: forest.dimension,
            roots: forest.root_count() as u64,
            held_roots: None,
            depth,
            local: None,
        }
    }

    /// On the same roots. Below `depth`, the parent of each cell of `split` must be in it too.
    pub fn with_split(&self, depth: u8, mut split: FxHashSet<Cell>) -> Self {
        assert!(self.held_roots.is_none(), "only a whole tree is changed");
        let mut tree = Self { depth, local: None, held_roots: None, ..*self };
        while split.iter().filter(|cell| cell.depth == tree.depth).count() as u64 == tree.leaf_count() {
            tree.depth += 1;
        }
        split.retain(|cell| cell.depth >= tree.depth);
        if split.is_empty() {
            return tree;
        }
        let (mut leaves, mut pending) = (Vec::new(), Vec::new());
        for top in tree.leaves() {
            pending.push(top);
            while let Some(cell) = pending.pop() {
                if split.contains(&cell) {
                    pending.extend(cell.children(self.dimension).rev());
                } else {
                    leaves.push(cell);
                }
            }
        }
        let listed = Listed { count: leaves.len() as u64, leaves, ordinals: Vec::new(), depth: tree.depth };
        Self { local: Some(Rc::new(listed.into())), ..tree }
    }

    /// What lies under some `roots`, as in [`Forest::part`]. If it is not uniform, it knows only these `leaves`, in global order.
    pub fn part(&self, roots: &[u32], leaves: &[Cell]) -> Self {
        let part_of = |local: &Rc<Local>| {
            let held = |&leaf: &Cell| {
                Some((
                    Cell { root: roots.binary_search(&leaf.root).ok()? as u32, ..leaf },
                    self.ordinal(leaf),
                ))
            };
            let (leaves, ordinals) = leaves.iter().filter_map(held).unzip();
            Rc::new(Listed { leaves, ordinals, ..local.listed }.into())
        };
        Self { held_roots: Some(roots.into()), local: self.local.as_ref().map(part_of), ..*self }
    }

    /// A cell's address in the whole mesh.
    pub fn in_whole(&self, cell: Cell) -> Cell {
        Cell { root: self.held_roots.as_ref().map_or(cell.root, |roots| roots[cell.root as usize]), ..cell }
    }

    /// The leaves under some `roots`, unless the tree is uniform.
    pub fn listed_under(&self, roots: &[u32]) -> Vec<Cell> {
        let leaves = self.local.as_ref().map_or(&[][..], |local| &local.listed.leaves);
        let before = |root: u32| leaves.partition_point(|leaf| leaf.root < root);
        roots.iter().flat_map(|&root| &leaves[before(root)..before(root + 1)]).copied().collect()
    }

    pub fn is_uniform(&self) -> bool {
        self.local.is_none()
    }

    /// Of the shallowest leaf.
    pub fn depth(&self) -> u8 {
        self.depth
    }

    /// Of the whole tree.
    pub fn leaf_count(&self) -> u64 {
        match &self.local {
            Some(local) => local.listed.count,
            None => self.roots << (self.dimension * usize::from(self.depth)),
        }
    }

    /// How many leaves there are of each depth, from the shallowest.
    pub fn counts_by_depth(&self) -> Vec<u64> {
        let Some(local) = &self.local else { return vec![self.leaf_count()] };
        let mut counts = Vec::new();
        for level in local.listed.leaves.iter().map(|leaf| usize::from(leaf.depth - self.depth)) {
            counts.resize(counts.len().max(level + 1), 0);
            counts[level] += 1;
        }
        counts
    }

    /// Those that it holds, in global order: by root, then by the path of children from it.
    pub fn leaves(&self) -> impl Iterator<Item = Cell> + Clone {
        let count = match (&self.local, &self.held_roots) {
            (Some(local), _) => local.listed.leaves.len() as u64,
            (None, Some(roots)) => (roots.len() as u64) << (self.dimension * usize::from(self.depth)),
            (None, None) => self.leaf_count(),
        };
        (0..count).map(|place| match &self.local {
            Some(local) => local.listed.leaves[place as usize],
            None => Cell::at(place, self.depth, self.dimension),
        })
    }

    /// Where a leaf stands among [`Self::leaves`].
    pub fn place(&self, leaf: Cell) -> usize {
        self.local
            .as_ref()
            .map_or_else(|| leaf.index(self.dimension) as usize, |local| local.places[&leaf] as usize)
    }

    /// Where a cell stands among the leaves of the whole tree, if it is one.
    pub fn find(&self, cell: Cell) -> Option<u64> {
        match &self.local {
            Some(local) => local
                .places
                .get(&cell)
                .map(|&place| local.listed.ordinals.get(place as usize).copied().unwrap_or(place.into())),
            None => (cell.depth == self.depth).then(|| self.in_whole(cell).index(self.dimension)),
        }
    }

    /// Where a leaf stands among the leaves of the whole tree.
    pub fn ordinal(&self, leaf: Cell) -> u64 {
        self.find(leaf).expect("only a leaf has an ordinal")
    }

    pub fn is_split(&self, cell: Cell) -> bool {
        cell.depth < self.depth || self.local.as_ref().is_some_and(|local| local.split.contains(&cell))
    }

    /// Whether a cell is a leaf, or above some.
    pub fn has(&self, cell: Cell) -> bool {
        cell.depth <= self.depth || self.is_split(cell.parent())
    }

    /// The leaf that is, or holds, a cell that is not split.
    pub fn holder(&self, cell: Cell) -> Cell {
        let mut holder = cell.ancestor(self.depth);
        while self.is_split(holder) {
            holder = cell.ancestor(holder.depth + 1);
        }
        holder
    }

    fn split_cells(&self) -> impl Iterator<Item = Cell> {
        self.local.iter().flat_map(|local| &local.split).copied()
    }

    /// Adds the `wanted` cells to those that are `split` below `depth`, with all that balance then calls for.
    fn balanced(
        &self,
        forest: &Forest,
        depth: u8,
        mut split: FxHashSet<Cell>,
        mut wanted: Vec<Cell>,
    ) -> Self {
        let mut images = Vec::new();
        while let Some(cell) = wanted.pop() {
            if split.insert(cell) && cell.depth > depth {
                forest.for_touching(cell, &mut images, |other| {
                    if !split.contains(&other.parent()) && wanted.last() != Some(&other.parent()) {
                        wanted.push(other.parent());
                    }
                });
            }
        }
        self.with_split(depth, split)
    }

    /// A balanced tree with some more `leaves` split, and balanced again.
    pub fn refined(&self, forest: &Forest, leaves: impl IntoIterator<Item = Cell>) -> Self {
        let wanted = leaves.into_iter().filter(|leaf| (self.depth..Self::MAX_DEPTH).contains(&leaf.depth));
        self.balanced(forest, self.depth, self.split_cells().collect(), wanted.collect())
    }

    /// With every leaf split so many `times`.
    pub fn deepened(&self, times: u8) -> Self {
        (0..times).fold(self.clone(), |tree, _| match tree.is_uniform() {
            true => Self { depth: tree.depth + 1, ..tree },
            false => tree.with_split(tree.depth, tree.split_cells().chain(tree.leaves()).collect()),
        })
    }

    /// With each family of leaves merged, as far as balance allows and no cell that `floor` splits becomes a leaf.
    pub fn coarsened(&self, forest: &Forest, floor: &Self) -> Self {
        let depth = self.depth.saturating_sub(1).max(floor.depth);
        let kept = self.split_cells().filter(|cell| cell.depth > depth).map(Cell::parent);
        self.balanced(forest, depth, FxHashSet::default(), kept.chain(floor.split_cells()).collect())
    }

    /// The tree of these `leaves`, if they cover the roots once and are balanced.
    pub fn of_leaves(forest: &Forest, leaves: &[Cell]) -> Option<Self> {
        let depth = leaves.iter().map(|leaf| leaf.depth).min()?;
        let is_cell = |leaf: &Cell| {
            let extent = |axis: usize| if axis < forest.dimension { 1 << leaf.depth } else { 1 };
            leaf.depth <= Self::MAX_DEPTH
                && (leaf.root as usize) < forest.root_count()
                && (0..3).all(|axis| leaf.position[axis] < extent(axis))
        };
        let fewest = forest.root_count() as f64 * 2.0_f64.powi(forest.dimension as i32 * i32::from(depth));
        if !leaves.iter().all(is_cell) || (leaves.len() as f64) < fewest {
            return None;
        }
        let parents = leaves.iter().filter(|leaf| leaf.depth > depth).map(|leaf| leaf.parent());
        let tree = Self::uniform(forest, depth).refined(forest, parents);
        let distinct: FxHashSet<u64> = leaves.iter().filter_map(|&leaf| tree.find(leaf)).collect();
        (distinct.len() == leaves.len() && tree.leaf_count() == leaves.len() as u64).then_some(tree)
    }

    /// Calls `visit` for each leaf of a balanced tree that shares a point with `leaf`, perhaps repeatedly.
    pub fn for_touching(
        &self,
        forest: &Forest,
        leaf: Cell,
        images: &mut Vec<Site>,
        mut visit: impl FnMut(Cell),
    ) {
        if self.is_uniform() {
            return forest.for_touching(leaf, images, visit);
        }
        for (_, center) in entities(self.dimension) {
            forest.images(forest.site(leaf, center, 2), 2 << leaf.depth, images);
            for &image in images.iter() {
                forest.for_holders(image, 1, leaf.depth + 1, |cell, _| visit(self.holder(cell)));
            }
        }
    }

    /// The faces, edges and corners of a leaf that a larger leaf touches throughout.
    pub fn hanging_sides(&self, forest: &Forest, leaf: Cell, images: &mut Vec<Site>) -> Sides {
        let mut sides = 0;
        for (number, center) in entities(self.dimension).filter(|_| leaf.depth > self.depth) {
            forest.images(forest.site(leaf, center, 2), 2 << leaf.depth, images);
            for &image in images.iter() {
                forest.for_holders(image, 2, leaf.depth, |cell, _| {
                    sides |= u32::from(!self.has(cell)) << number
                });
            }
        }
        Sides(sides)
    }
}

/// A tensor-product cell's corners, edges, faces and inside: the number of each, and its centre on a lattice of two intervals.
fn entities(dimension: usize) -> impl Iterator<Item = (u32, [u32; 3])> {
    (0..3_u32.pow(dimension as u32)).map(|number| (number, [number % 3, number / 3 % 3, number / 9]))
}

/// Some of a tensor-product cell's faces, edges and corners.
#[derive(Clone, Copy, Default)]
pub struct Sides(u32);

impl Sides {
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether one of them holds a point of the cube's lattice of so many `intervals`.
    pub fn hold(self, within: [u32; 3], intervals: u32) -> bool {
        let [x, y, z] = within.map(|along| u32::from(along > 0) + u32::from(along == intervals));
        self.0 >> (x + 3 * y + 9 * z) & 1 == 1
    }
}
