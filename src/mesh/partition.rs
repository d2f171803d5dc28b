//! Which rank owns which patches. METIS cuts a shallow depth, and descendants stay with their ancestor.

use super::{Cell, Domain, Forest};
use crate::{Error, Result};
use rustc_hash::FxHashSet;

/// With this many cells a rank, one cell more or less is an imbalance of 3 %.
const CELLS_PER_RANK: u64 = 32;

/// Recursive bisection balances best; the k-way method is faster for many parts.
const MOST_BISECTED: usize = 64;

/// Of cutting a face, and of one along a driven boundary: enough to choose among cuts of about one size.
const CUT_COSTS: [metis::Idx; 2] = [3, 2];

pub struct Partition {
    pub depth: u8,
    /// The rank of each cell of that depth, in global order.
    pub owners: Vec<u32>,
}

/// The extremes over the ranks.
pub struct Load {
    pub fewest_patches: u64,
    pub most_patches: u64,
    pub most_ghosts: u64,
    pub most_neighbours: usize,
}

/// The halo is counted on this many ranks, those with the most cut faces.
const RANKS_SURVEYED: usize = 16;

impl Partition {
    pub fn depth_for(domain: &Domain, ranks: usize) -> u8 {
        let enough = |&depth: &u8| domain.forest.cell_count(depth) >= CELLS_PER_RANK * ranks as u64;
        (0..domain.patch_depth).find(enough).unwrap_or(domain.patch_depth)
    }

    pub fn new(domain: &Domain, ranks: usize) -> Result<Self> {
        let depth = Self::depth_for(domain, ranks);
        let count = domain.forest.cell_count(depth) as usize;
        let owners = if ranks == 1 {
            vec![0; count]
        } else if count <= ranks {
            (0..count as u32).collect()
        } else {
            cut(domain, depth, ranks).map_err(|cause| {
                Error::System(format!("METIS cannot cut {count} cells into {ranks} parts: {cause}"))
            })?
        };
        Ok(Self { depth, owners })
    }

    /// The owner of a cell at the partition's depth or below.
    pub fn owner(&self, cell: Cell, dimension: usize) -> usize {
        self.owners[cell.ancestor(self.depth).index(dimension) as usize] as usize
    }

    /// How the patches would fall on the ranks. No more than one rank's patches are held at a time.
    pub fn load(&self, domain: &Domain, ranks: usize) -> Load {
        let (forest, dimension) = (&domain.forest, domain.dimension());
        let (mut counts, mut cuts) = (vec![0_u64; ranks], vec![0; ranks]);
        for (index, &owner) in (0..).zip(&self.owners) {
            let (cell, owner) = (Cell::at(index, self.depth, dimension), owner as usize);
            let neighbours =
                (0..forest.reference().face_count()).filter_map(|face| forest.neighbour(cell, face));
            counts[owner] += 1 << (dimension * usize::from(domain.patch_depth - self.depth));
            cuts[owner] += neighbours.filter(|&(other, _)| self.owner(other, dimension) != owner).count();
        }
        let mut load = Load {
            fewest_patches: counts.iter().copied().min().unwrap_or(0),
            most_patches: counts.iter().copied().max().unwrap_or(0),
            most_ghosts: 0,
            most_neighbours: 0,
        };
        let mut surveyed: Vec<usize> = (0..ranks).filter(|&rank| cuts[rank] > 0).collect();
        surveyed.sort_by_key(|&rank| std::cmp::Reverse(cuts[rank]));
        for rank in surveyed.into_iter().take(RANKS_SURVEYED) {
            let ghosts = self.ghosts_of(rank, &self.cells_of(rank, domain.patch_depth, dimension), forest);
            let neighbours: FxHashSet<_> = ghosts.iter().map(|&ghost| self.owner(ghost, dimension)).collect();
            load.most_ghosts = load.most_ghosts.max(ghosts.len() as u64);
            load.most_neighbours = load.most_neighbours.max(neighbours.len());
        }
        load
    }

    /// A rank's cells of some depth, in global order.
    pub fn cells_of(&self, rank: usize, depth: u8, dimension: usize) -> Vec<Cell> {
        let shift = dimension * usize::from(depth - self.depth);
        let own = (0..).zip(&self.owners).filter(|&(_, &owner)| owner as usize == rank);
        let indices = own.flat_map(|(ancestor, _): (u64, _)| ancestor << shift..(ancestor + 1) << shift);
        indices.map(|index| Cell::at(index, depth, dimension)).collect()
    }

    /// The cells of other ranks that touch a rank's `own`, in global order.
    pub fn ghosts_of(&self, rank: usize, own: &[Cell], forest: &Forest) -> Vec<Cell> {
        let (mut ghosts, mut images) = (FxHashSet::default(), Vec::new());
        for &cell in own {
            if !cell.below(self.depth).is_buried(forest.reference()) {
                forest.for_touching(cell, &mut images, |other| {
                    if self.owner(other, forest.dimension) != rank {
                        ghosts.insert(other);
                    }
                });
            }
        }
        let mut ghosts: Vec<_> = ghosts.into_iter().collect();
        ghosts.sort_by_cached_key(|cell| cell.index(forest.dimension));
        ghosts
    }
}

fn cut(
    domain: &Domain,
    depth: u8,
    ranks: usize,
) -> std::result::Result<Vec<u32>, Box<dyn std::error::Error>> {
    let (forest, dimension, count) = (&domain.forest, domain.dimension(), domain.forest.cell_count(depth));
    let (mut starts, mut neighbours, mut costs) = (vec![0], Vec::new(), Vec::new());
    let is_driven = |cell: Cell| {
        (0..forest.reference().face_count())
            .filter_map(|face| forest.boundary_tag(cell, face))
            .any(|tag| domain.driven_tags.contains(&tag))
    };
    for index in 0..count {
        let (cell, start) = (Cell::at(index, depth, dimension), neighbours.len());
        for (other, _) in (0..forest.reference().face_count()).filter_map(|face| forest.neighbour(cell, face))
        {
            // Across a short period a cell meets itself, or another twice; METIS allows neither.
            let vertex = metis::Idx::try_from(other.index(dimension))?;
            if other != cell && !neighbours[start..].contains(&vertex) {
                neighbours.push(vertex);
                costs.push(CUT_COSTS[usize::from(is_driven(cell) && is_driven(other))]);
            }
        }
        starts.push(metis::Idx::try_from(neighbours.len())?);
    }
    let mut parts = vec![0; count as usize];
    let graph = metis::Graph::new(1, ranks.try_into()?, &starts, &neighbours)?
        .set_adjwgt(&costs)
        .set_option(metis::option::Seed(1));
    if ranks <= MOST_BISECTED {
        graph.set_option(metis::option::NCuts(4)).part_recursive(&mut parts)?;
    } else {
        graph.part_kway(&mut parts)?;
    }
    Ok(parts.into_iter().map(|part| part as u32).collect())
}
