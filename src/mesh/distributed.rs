//! A mesh that is partitioned among the ranks. The first rank cuts each one's part out of the whole, and sends it.
//!
//! A part has a rank's own patches, the ghosts that touch them, and those that touch a ghost, where its nodes may be at home.

use super::{
    domain::Domain,
    partition::Partition,
    regions::Regions,
    topology::{Cell, Forest, Side, Tree},
};
use crate::{Result, parallel::World};
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// A coarser level with more than this share of the patches is not worth its cost.
const LARGEST_SHARE: f64 = 0.85;

/// One rank's part of a partitioned mesh.
pub struct Mesh {
    pub domain: Domain,
    pub partition: Partition,
    pub regions: Regions,
    pub world: World,
    /// The patches of the multigrid levels below the finest. Each has parents in place of the last one's patches, wherever they
    /// stay balanced and on one rank.
    pub(super) coarser: Vec<Tree>,
    /// On the first of several ranks, if the mesh is adaptive.
    whole: Option<Domain>,
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Part {
    domain: Domain,
    partition: Partition,
    regions: Regions,
    coarser: Vec<Tree>,
}

impl Mesh {
    /// Collective. Only the first rank's `domain` counts, which must be whole.
    pub fn distribute(domain: Domain, world: World) -> Result<Rc<Self>> {
        let whole = world.on_root(|| Part::whole(domain, world.size).map(Some))?;
        let (Part { domain, partition, regions, coarser }, whole) = match whole {
            Some(whole) if world.size == 1 => (whole, None),
            whole => {
                let own = world.scatter(whole.as_ref().map(|whole| whole.parts(world.size)));
                (own, whole.map(|whole| whole.domain).filter(|domain| domain.is_adaptive))
            }
        };
        Ok(Rc::new(Self { domain, partition, regions, world, coarser, whole }))
    }

    pub fn owner(&self, cell: Cell) -> usize {
        self.partition.owner(cell)
    }

    /// The whole of an adaptive mesh on the first rank, and its own part on any other.
    pub fn whole(&self) -> &Domain {
        self.whole.as_ref().unwrap_or(&self.domain)
    }
}

impl Part {
    fn whole(domain: Domain, ranks: usize) -> Result<Self> {
        let partition = Partition::new(&domain, ranks)?;
        let below = |tree: &Tree| {
            Some(tree.coarsened(&domain.forest, &partition.units))
                .filter(|coarser| coarser.leaf_count() as f64 <= LARGEST_SHARE * tree.leaf_count() as f64)
        };
        let coarser = std::iter::successors(below(&domain.tree), below).collect();
        Ok(Self { regions: Regions::new(&domain.forest), domain, partition, coarser })
    }

    /// Those of the whole mesh, for each of the `ranks` in turn.
    fn parts(&self, ranks: usize) -> impl Iterator<Item = Self> {
        let (forest, partition) = (&self.domain.forest, &self.partition);
        let by_owner = move |tree: &Tree, is_wanted: bool| {
            let mut own = vec![Vec::new(); ranks];
            tree.leaves().take_while(|_| is_wanted).for_each(|leaf| own[partition.owner(leaf)].push(leaf));
            own
        };
        let trees = || std::iter::once(&self.domain.tree).chain(&self.coarser);
        let patches: Vec<_> = trees().map(|tree| by_owner(tree, !tree.is_uniform())).collect();
        by_owner(&partition.units, true).into_iter().enumerate().map(move |(rank, units)| {
            let roots = roots_around(forest, units.iter().map(|unit| unit.root).collect());
            let mut known =
                trees().zip(&patches).map(|(tree, own)| self.patches_around(rank, &own[rank], tree));
            Self {
                domain: self.domain.part(&roots, &known.next().expect("there is a finest level")),
                partition: partition.part(&roots),
                regions: self.regions.part(&roots),
                coarser: self
                    .coarser
                    .iter()
                    .zip(known)
                    .map(|(tree, known)| tree.part(&roots, &known))
                    .collect(),
            }
        })
    }

    /// The leaves of a `tree` that a rank with these of its `own` must know, in global order.
    fn patches_around(&self, rank: usize, own: &[Cell], tree: &Tree) -> Vec<Cell> {
        let (forest, mut images) = (&self.domain.forest, Vec::new());
        let ghosts = self.partition.ghosts_of(rank, own, tree, forest);
        let mut known: FxHashSet<Cell> = own.iter().chain(&ghosts).copied().collect();
        let parents: FxHashSet<Cell> =
            known.iter().filter(|patch| patch.depth > tree.depth()).map(|patch| patch.parent()).collect();
        for &ghost in &ghosts {
            tree.for_touching(forest, ghost, &mut images, |other| known.extend([other]));
        }
        // A hanging node follows nodes anywhere on a side of its patch's parent.
        for parent in parents {
            forest.for_touching(parent, &mut images, |other| known.extend(tree.find(other).map(|_| other)));
        }
        let mut known: Vec<Cell> = known.into_iter().collect();
        known.sort_by_cached_key(|&patch| tree.ordinal(patch));
        known
    }
}

/// Some `roots` and two layers of others around them, in ascending order.
fn roots_around(forest: &Forest, mut roots: FxHashSet<u32>) -> Vec<u32> {
    let (faces, mut images) = (0..forest.reference().face_count(), Vec::new());
    for _ in 0..2 {
        // Around any corner that they share with another root, one of them has a face to one.
        let is_outside = |side: Side| matches!(side, Side::Neighbour { root, .. } if !roots.contains(&root));
        let rim = roots.iter().filter(|&&root| faces.clone().any(|face| is_outside(forest.side(root, face))));
        for root in rim.copied().collect::<Vec<_>>() {
            forest.for_touching(Cell::at(root.into(), 0, forest.dimension), &mut images, |other| {
                roots.extend([other.root])
            });
        }
    }
    let mut roots: Vec<u32> = roots.into_iter().collect();
    roots.sort_unstable();
    roots
}
