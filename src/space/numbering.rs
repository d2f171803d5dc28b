//! Numbers the nodes of a level, and finds which ranks share them.

use super::Space;
use crate::{
    element::{Element, PatchBasis},
    mesh::{Cell, Forest, Level, Side, Site},
    parallel::{Halo, Link},
    simd::WIDEST,
};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A node's name on every rank: the global index of its home patch, and its number there.
type NodeKey = [u64; 2];

/// Marks a ghost's provisional number, while the count of owned nodes is unknown.
const GHOST: u32 = 1 << 31;

struct Homes<'a> {
    forest: &'a Forest,
    basis: &'a PatchBasis,
    depth: u8,
    /// The last node looked up, as each root sees it.
    images: Vec<Site>,
}

impl Homes<'_> {
    fn extent(&self) -> u32 {
        self.basis.intervals << self.depth
    }

    fn find(&mut self, patch: Cell, node: usize) -> (NodeKey, Cell) {
        let (forest, intervals) = (self.forest, self.basis.intervals);
        let mut first = ([patch.index(forest.dimension), node as u64], patch);
        self.images.clear();
        let Some(within) = self.basis.sites[node] else { return first };
        forest.images(forest.site(patch, within, intervals), self.extent(), &mut self.images);
        let mut offer = |holder: Cell, within: [u32; 3]| {
            let key = [holder.index(forest.dimension), self.basis.node_at(within) as u64];
            first = std::cmp::min_by_key(first, (key, holder), |(key, _)| *key);
        };
        for &image in &self.images {
            if forest.reference().is_simplex() {
                forest.for_holders(image, intervals, self.depth, &mut offer);
            } else {
                // Within a root, the first cube that has a site is the lowest along every axis.
                let position = image.at.map(|along| along.saturating_sub(1) / intervals);
                offer(
                    Cell { root: image.root, depth: self.depth, position },
                    std::array::from_fn(|axis| image.at[axis] - position[axis] * intervals),
                );
            }
        }
        first
    }

    /// The tags of the boundary faces in which the last node lies.
    fn tags(&self) -> impl Iterator<Item = u32> {
        self.images.iter().flat_map(move |&image| {
            self.forest.faces_at(image, self.extent()).filter_map(move |face| {
                match self.forest.side(image.root, face) {
                    Side::Boundary { tag } => Some(tag),
                    Side::Neighbour { .. } => None,
                }
            })
        })
    }
}

pub fn number(level: &Rc<Level>, element: Element) -> Space {
    let basis = PatchBasis::new(element);
    let (mesh, count) = (&level.mesh, basis.nodes.len());
    let mut homes =
        Homes { forest: &mesh.domain.forest, basis: &basis, depth: level.depth, images: Vec::new() };
    let owned_patches: FxHashMap<u64, usize> = level
        .owned_patches()
        .iter()
        .enumerate()
        .map(|(at, patch)| (patch.index(element.dimension), at))
        .collect();
    let mut nodes: Vec<u32> = Vec::with_capacity(level.patches.len() * count);
    let (mut is_home, mut boundary_nodes) = (vec![false; level.owned * count], Vec::new());
    let (mut ghosts, mut ghost_numbers) = (Vec::<(usize, NodeKey)>::new(), FxHashMap::default());
    let (mut owned, mut near_ghosts) = (0, 0);
    for (at, &patch) in level.patches.iter().enumerate() {
        for node in 0..count {
            let (key, home) = homes.find(patch, node);
            // A home precedes the other patches of its node, so it has been numbered.
            nodes.push(match owned_patches.get(&key[0]) {
                Some(&home) if (home, key[1] as usize) == (at, node) => {
                    boundary_nodes.extend(homes.tags().map(|tag| (owned, tag)));
                    is_home[at * count + node] = true;
                    owned += 1;
                    owned - 1
                }
                Some(&home) => nodes[home * count + key[1] as usize],
                None => *ghost_numbers.entry(key).or_insert_with(|| {
                    ghosts.push((mesh.owner(home), key));
                    GHOST | (ghosts.len() as u32 - 1)
                }),
            });
        }
        if at < level.owned {
            near_ghosts = ghosts.len();
        }
    }
    let numbers = by_lanes(&nodes, &is_home, count, owned);
    for node in nodes.iter_mut().chain(boundary_nodes.iter_mut().map(|(node, _)| node)) {
        *node = if *node & GHOST == 0 { numbers[*node as usize] } else { owned + (*node & !GHOST) };
    }
    boundary_nodes.sort_unstable();
    boundary_nodes.dedup();
    let local_node = |key: &[u64]| nodes[owned_patches[&key[0]] * count + key[1] as usize];
    let [halo, wide_halo] =
        [&ghosts[..near_ghosts], &ghosts].map(|ghosts| link(level, owned as usize, ghosts, local_node));
    Space { level: Rc::clone(level), element, halo, wide_halo, nodes, basis, is_home, boundary_nodes }
}

/// A new number for each owned node, such that the same node of successive patches fills a vector.
/// Those that fill one whole come first, and so stay aligned.
fn by_lanes(nodes: &[u32], is_home: &[bool], count: usize, owned: u32) -> Vec<u32> {
    let (mut numbers, mut next) = (vec![0; owned as usize], 0..);
    for wants_whole in [true, false] {
        for (nodes, is_home) in nodes.chunks(WIDEST * count).zip(is_home.chunks(WIDEST * count)) {
            for index in 0..count {
                let places = (index..is_home.len()).step_by(count).filter(|&place| is_home[place]);
                if (places.clone().count() == WIDEST) == wants_whole {
                    places.zip(&mut next).for_each(|(place, number)| numbers[nodes[place] as usize] = number);
                }
            }
        }
    }
    numbers
}

/// Tells the owners which of their nodes this rank keeps as `ghosts`, each an (owner, key).
fn link(
    level: &Level,
    owned: usize,
    ghosts: &[(usize, NodeKey)],
    local_node: impl Fn(&[u64]) -> u32,
) -> Rc<Halo> {
    let world = level.mesh.world;
    let mut order: Vec<usize> = (0..ghosts.len()).collect();
    order.sort_by_key(|&ghost| ghosts[ghost].0);
    let imports: Vec<Link> = order
        .chunk_by(|&a, &b| ghosts[a].0 == ghosts[b].0)
        .map(|group| Link {
            rank: ghosts[group[0]].0,
            nodes: group.iter().map(|ghost| (owned + ghost) as u32).collect(),
        })
        .collect();
    let mut counts = vec![0; world.size];
    imports.iter().for_each(|link| counts[link.rank] = 2 * link.nodes.len());
    let keys: Vec<u64> = order.iter().flat_map(|&ghost| ghosts[ghost].1).collect();
    let (requests, counts) = world.exchange(&keys, &counts);
    let mut requested = requests.chunks_exact(2).map(local_node);
    let exports = (0..world.size)
        .filter(|&rank| counts[rank] > 0)
        .map(|rank| Link { rank, nodes: requested.by_ref().take(counts[rank] / 2).collect() })
        .collect();
    Rc::new(Halo { owned, local: owned + ghosts.len(), exports, imports })
}
