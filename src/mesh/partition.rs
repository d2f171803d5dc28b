//! Which rank owns which patches. METIS cuts some shallow cells, and descendants stay with their ancestor.

use super::{
    domain::Domain,
    topology::{Cell, Forest, Tree},
};
use crate::{Error, Result};
use rustc_hash::{FxHashMap, FxHashSet};

/// With this many cells a rank, one cell more or less is an imbalance of 3 %.
const CELLS_PER_RANK: u64 = 32;

/// Recursive bisection balances best; the k-way method is faster for many parts.
const MOST_BISECTED: usize = 64;

/// Of cutting a face, and of one along a driven boundary: enough to choose among cuts of about one size.
const CUT_COSTS: [metis::Idx; 2] = [3, 2];

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Partition {
    /// Its leaves go to the ranks whole.
    pub units: Tree,
    /// The rank of each that is held, in global order.
    pub owners: Vec<u32>,
}

/// The extremes over the ranks.
#[derive(Default)]
pub struct Load {
    pub fewest_patches: u64,
    pub most_patches: u64,
    pub most_ghosts: u64,
    pub most_neighbours: usize,
}

/// The halo is counted on this many ranks, those with the most cut faces.
const RANKS_SURVEYED: usize = 16;

impl Partition {
    /// The shallowest depth with enough cells, split further wherever one holds too many patches.
    fn units_for(domain: &Domain, ranks: usize) -> Tree {
        let (tree, wanted) = (&domain.tree, CELLS_PER_RANK * ranks as u64);
        let enough = |&depth: &u8| domain.forest.cell_count(depth) >= wanted;
        let even = Tree::uniform(&domain.forest, (0..tree.depth()).find(enough).unwrap_or(tree.depth()));
        if tree.is_uniform() {
            return even;
        }
        let mut patches_under = FxHashMap::<Cell, u64>::default();
        for above in
            tree.leaves().flat_map(|leaf| (even.depth()..leaf.depth).map(move |depth| leaf.ancestor(depth)))
        {
            *patches_under.entry(above).or_default() += 1;
        }
        patches_under.retain(|_, count| *count * wanted > tree.leaf_count());
        even.with_split(even.depth(), patches_under.into_keys().collect())
    }

    pub fn new(domain: &Domain, ranks: usize) -> Result<Self> {
        let units = Self::units_for(domain, ranks);
        let count = units.leaf_count() as usize;
        let owners = if ranks == 1 {
            vec![0; count]
        } else if count <= ranks {
            (0..count as u32).collect()
        } else {
            cut(domain, &units, ranks).map_err(|cause| {
                Error::System(format!("METIS cannot cut {count} cells into {ranks} parts: {cause}"))
            })?
        };
        Ok(Self { units, owners })
    }

    /// The owner of a unit, or of a cell below one.
    pub fn owner(&self, cell: Cell) -> usize {
        self.owners[self.units.place(self.units.holder(cell))] as usize
    }

    /// For some of the `roots`, numbered anew.
    pub(super) fn part(&self, roots: &[u32]) -> Self {
        let units = self.units.part(roots, &self.units.listed_under(roots));
        Self { owners: units.leaves().map(|unit| self.owners[units.ordinal(unit) as usize]).collect(), units }
    }

    /// How the patches would fall on the ranks. No more than one rank's patches are held at a time.
    pub fn load(&self, domain: &Domain, ranks: usize) -> Load {
        let (forest, dimension) = (&domain.forest, domain.dimension());
        let (mut counts, mut cuts) = (vec![0_u64; ranks], vec![0; ranks]);
        for (count, &owner) in patch_counts(domain, &self.units).zip(&self.owners) {
            counts[owner as usize] += count;
        }
        for_adjacent(forest, &self.units, |[(own, _), (other, _)]| {
            cuts[self.owners[own] as usize] += usize::from(self.owners[own] != self.owners[other])
        });
        let mut load = Load {
            fewest_patches: counts.iter().copied().min().unwrap_or(0),
            most_patches: counts.iter().copied().max().unwrap_or(0),
            most_ghosts: 0,
            most_neighbours: 0,
        };
        let mut surveyed: Vec<usize> = (0..ranks).filter(|&rank| cuts[rank] > 0).collect();
        surveyed.sort_by_key(|&rank| std::cmp::Reverse(cuts[rank]));
        for rank in surveyed.into_iter().take(RANKS_SURVEYED) {
            let ghosts =
                self.ghosts_of(rank, &self.leaves_of(rank, &domain.tree, dimension), &domain.tree, forest);
            let neighbours: FxHashSet<_> = ghosts.iter().map(|&ghost| self.owner(ghost)).collect();
            load.most_ghosts = load.most_ghosts.max(ghosts.len() as u64);
            load.most_neighbours = load.most_neighbours.max(neighbours.len());
        }
        load
    }

    /// A rank's leaves of a tree that splits no less than the units' does, in global order.
    pub fn leaves_of(&self, rank: usize, tree: &Tree, dimension: usize) -> Vec<Cell> {
        if !tree.is_uniform() || !self.units.is_uniform() {
            return tree.leaves().filter(|&leaf| self.owner(leaf) == rank).collect();
        }
        let (depth, shift) = (tree.depth(), dimension * usize::from(tree.depth() - self.units.depth()));
        let own = (0..).zip(&self.owners).filter(|&(_, &owner)| owner as usize == rank);
        let indices = own.flat_map(|(ancestor, _): (u64, _)| ancestor << shift..(ancestor + 1) << shift);
        indices.map(|index| Cell::at(index, depth, dimension)).collect()
    }

    /// The leaves of other ranks that touch a rank's `own`, in global order.
    pub fn ghosts_of(&self, rank: usize, own: &[Cell], tree: &Tree, forest: &Forest) -> Vec<Cell> {
        let (mut ghosts, mut images) = (FxHashSet::default(), Vec::new());
        for &cell in own {
            if !cell.below(self.units.holder(cell).depth).is_buried(forest.reference()) {
                tree.for_touching(forest, cell, &mut images, |other| {
                    if self.owner(other) != rank {
                        ghosts.insert(other);
                    }
                });
            }
        }
        let mut ghosts: Vec<_> = ghosts.into_iter().collect();
        ghosts.sort_by_cached_key(|&cell| tree.ordinal(cell));
        ghosts
    }
}

/// In each of the `units`.
fn patch_counts(domain: &Domain, units: &Tree) -> impl Iterator<Item = u64> {
    let (tree, count) = (&domain.tree, units.leaf_count());
    let mut counts = vec![if tree.is_uniform() { tree.leaf_count() / count } else { 0 }; count as usize];
    if !tree.is_uniform() {
        tree.leaves().for_each(|leaf| counts[units.ordinal(units.holder(leaf)) as usize] += 1);
    }
    counts.into_iter()
}

/// Visits the (ordinal, unit) on both sides of each face between `units`, once from each side.
fn for_adjacent(forest: &Forest, units: &Tree, mut visit: impl FnMut([(usize, Cell); 2])) {
    for own in units.leaves().enumerate() {
        let beyond = (0..forest.reference().face_count()).filter_map(|face| forest.neighbour(own.1, face));
        // Smaller units beyond a face speak for this one.
        for unit in beyond.filter(|&(cell, _)| !units.is_split(cell)).map(|(cell, _)| units.holder(cell)) {
            let other = (units.ordinal(unit) as usize, unit);
            visit([own, other]);
            if unit.depth < own.1.depth {
                visit([other, own]);
            }
        }
    }
}

fn cut(
    domain: &Domain,
    units: &Tree,
    ranks: usize,
) -> std::result::Result<Vec<u32>, Box<dyn std::error::Error>> {
    let (forest, is_uniform) = (&domain.forest, domain.tree.is_uniform());
    let is_driven = |cell: Cell| {
        (0..forest.reference().face_count())
            .filter_map(|face| forest.boundary_tag(cell, face))
            .any(|tag| domain.driven_tags.contains(&tag))
    };
    let weights: Vec<metis::Idx> = patch_counts(domain, units)
        .map(|count| if is_uniform { 1 } else { count }.try_into())
        .collect::<std::result::Result<_, _>>()?;
    let mut rows = vec![Vec::<(usize, metis::Idx)>::new(); weights.len()];
    for_adjacent(forest, units, |[(own, cell), (other, beyond)]| {
        // Across a short period a cell meets itself, or another twice; METIS allows neither.
        if other != own && rows[own].iter().all(|&(known, _)| known != other) {
            let patch_faces =
                (weights[own].min(weights[other]) as f64).powf(1.0 - 1.0 / forest.dimension as f64);
            let cost = CUT_COSTS[usize::from(is_driven(cell) && is_driven(beyond))];
            rows[own].push((other, cost * patch_faces.round() as metis::Idx));
        }
    });
    let (mut starts, mut neighbours, mut costs) = (vec![0], Vec::new(), Vec::new());
    for row in rows {
        for (other, cost) in row {
            neighbours.push(metis::Idx::try_from(other)?);
            costs.push(cost);
        }
        starts.push(metis::Idx::try_from(neighbours.len())?);
    }
    let mut parts = vec![0; weights.len()];
    let graph = metis::Graph::new(1, ranks.try_into()?, &starts, &neighbours)?
        .set_vwgt(&weights)
        .set_adjwgt(&costs)
        .set_option(metis::option::Seed(1));
    if ranks <= MOST_BISECTED {
        graph.set_option(metis::option::NCuts(4)).part_recursive(&mut parts)?;
    } else {
        graph.part_kway(&mut parts)?;
    }
    Ok(parts.into_iter().map(|part| part as u32).collect())
}
