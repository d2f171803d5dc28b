//! Numbers the nodes of a level, and finds which ranks share them.

use super::{hanging::CellPolynomials, nodes::Space};
use crate::{
    element::{Element, PatchBasis},
    mesh::{Cell, Forest, Level, Side, Site, Tree},
    parallel::{Halo, Hanging, Link},
    simd::WIDEST,
};
use rustc_hash::FxHashMap;
use std::{cell::OnceCell, ops::Range, rc::Rc};

/// A node's name on every rank: the ordinal of its home patch, and its number there.
type NodeKey = [u64; 2];

/// Marks the provisional number of a ghost or a hanging node, while the count of owned nodes is unknown.
const GHOST: u32 = 1 << 31;

struct Homes<'a> {
    forest: &'a Forest,
    basis: &'a PatchBasis,
    tree: &'a Tree,
    /// The last node looked up, as each root sees it on a lattice of that `extent`.
    images: Vec<Site>,
    extent: u32,
}

impl Homes<'_> {
    fn find(&mut self, patch: Cell, node: usize) -> (NodeKey, Cell) {
        self.images.clear();
        match self.basis.sites[node] {
            Some(within) => self.find_site(patch, within),
            None => ([self.tree.ordinal(patch), node as u64], patch),
        }
    }

    /// Among the patches of the depth of `cell`, of which some must hold this point of its lattice.
    fn find_site(&mut self, cell: Cell, within: [u32; 3]) -> (NodeKey, Cell) {
        let (forest, intervals, depth) = (self.forest, self.basis.intervals, cell.depth);
        self.extent = intervals << depth;
        forest.images(forest.site(cell, within, intervals), self.extent, &mut self.images);
        let mut first = ([u64::MAX; 2], cell);
        let mut offer = |holder: Cell, within: [u32; 3]| {
            if let Some(ordinal) = self.tree.find(holder) {
                let key = [ordinal, self.basis.node_at(within) as u64];
                first = std::cmp::min_by_key(first, (key, holder), |(key, _)| *key);
            }
        };
        for &image in &self.images {
            if forest.reference().is_simplex() || !self.tree.is_uniform() {
                forest.for_holders(image, intervals, depth, &mut offer);
            } else {
                // Within a root, the first cube that has a site is the lowest along every axis.
                let position = image.at.map(|along| along.saturating_sub(1) / intervals);
                offer(
                    Cell { root: image.root, depth, position },
                    std::array::from_fn(|axis| image.at[axis] - position[axis] * intervals),
                );
            }
        }
        first
    }

    /// The tags of the boundary faces in which the last node lies.
    fn tags(&self) -> impl Iterator<Item = u32> {
        self.images.iter().flat_map(move |&image| {
            self.forest.faces_at(image, self.extent).filter_map(move |face| {
                match self.forest.side(image.root, face) {
                    Side::Boundary { tag } => Some(tag),
                    Side::Neighbour { .. } => None,
                }
            })
        })
    }
}

/// The provisional numbers of the patches so far.
struct Numbering<'a> {
    level: &'a Level,
    homes: Homes<'a>,
    /// Where each stands in the level, by its ordinal.
    owned_patches: FxHashMap<u64, usize>,
    nodes: Vec<u32>,
    is_home: Vec<bool>,
    boundary_nodes: Vec<(u32, u32)>,
    owned: u32,
    /// The nodes after the owned ones, and the number of each key.
    others: Vec<Other>,
    other_numbers: FxHashMap<NodeKey, u32>,
}

enum Other {
    /// With its owner.
    Ghost(usize, NodeKey),
    /// With its (master, weight), the heaviest first.
    Hanging(Vec<(u32, f64)>),
}

impl Numbering<'_> {
    fn add_patches(&mut self, patches: Range<usize>) {
        let (basis, mut hanging) = (self.homes.basis, Vec::new());
        for at in patches {
            let (patch, sides) = (self.level.patches[at], self.level.hanging_sides(at));
            let ordinal = self.level.tree.ordinal(patch);
            for (node, site) in basis.sites.iter().enumerate() {
                if let Some(site) =
                    site.filter(|&site| !sides.is_empty() && sides.hold(site, basis.intervals))
                {
                    hanging.push((self.nodes.len(), patch, site));
                    self.nodes.push(0);
                    continue;
                }
                let (key, home) = self.homes.find(patch, node);
                let number = if at < self.level.owned && key == [ordinal, node as u64] {
                    self.boundary_nodes.extend(self.homes.tags().map(|tag| (self.owned, tag)));
                    self.is_home[self.nodes.len()] = true;
                    self.owned += 1;
                    self.owned - 1
                } else {
                    // A home precedes the other patches of its node, so it has been numbered.
                    self.number_of(key, home)
                };
                self.nodes.push(number);
            }
        }
        // A master's home may come after the patches that hang on it.
        let polynomials = OnceCell::new();
        for (place, patch, site) in hanging {
            let Element { dimension, degree, .. } = basis.element;
            self.nodes[place] =
                self.hang(patch, site, polynomials.get_or_init(|| CellPolynomials::new(dimension, degree)));
        }
    }

    fn number_of(&mut self, key: NodeKey, home: Cell) -> u32 {
        match (self.owned_patches.get(&key[0]), self.other_numbers.get(&key)) {
            (Some(&at), _) => self.nodes[at * self.homes.basis.nodes.len() + key[1] as usize],
            (_, Some(&number)) => number,
            _ => self.add_other(key, Other::Ghost(self.level.mesh.owner(home), key)),
        }
    }

    fn add_other(&mut self, key: NodeKey, other: Other) -> u32 {
        let number = GHOST | self.others.len() as u32;
        self.others.push(other);
        self.other_numbers.insert(key, number);
        number
    }

    /// The number of a site on the side of a larger patch: that one's own node, if it has one there.
    fn hang(&mut self, patch: Cell, site: [u32; 3], polynomials: &CellPolynomials) -> u32 {
        let (key, _) = self.homes.find_site(patch, site);
        if let Some(&number) = self.other_numbers.get(&key) {
            return number;
        }
        let point = polynomials.point_of(site, self.level.mesh.domain.shape.middle(patch));
        let mut masters: Vec<_> = (polynomials.at(point).into_iter())
            .map(|(node, weight)| {
                (
                    self.homes.find_site(patch.parent(), polynomials.site_of(patch.child_number(), node)),
                    weight,
                )
            })
            .collect();
        // Every rank must break a tie alike.
        masters.sort_by_key(|&((key, _), weight)| (-(weight * 1e9).round() as i64, key));
        let masters: Vec<_> =
            masters.into_iter().map(|((key, home), weight)| (self.number_of(key, home), weight)).collect();
        match masters[..] {
            [(master, _)] => master,
            _ => self.add_other(key, Other::Hanging(masters)),
        }
    }
}

fn number(level: &Rc<Level>, element: Element) -> Space {
    let (basis, tree) = (PatchBasis::new(element), &level.tree);
    assert!(
        tree.is_uniform() || element.is_tensor() && element.is_divided,
        "nodes hang only on divided tensor-product cells"
    );
    let count = basis.nodes.len();
    let mut numbering = Numbering {
        level,
        homes: Homes {
            forest: &level.mesh.domain.forest,
            basis: &basis,
            tree,
            images: Vec::new(),
            extent: 0,
        },
        owned_patches: level.owned_patches().iter().map(|&patch| tree.ordinal(patch)).zip(0..).collect(),
        nodes: Vec::with_capacity(level.patches.len() * count),
        is_home: vec![false; level.owned * count],
        boundary_nodes: Vec::new(),
        owned: 0,
        others: Vec::new(),
        other_numbers: FxHashMap::default(),
    };
    numbering.add_patches(0..level.owned);
    let near = numbering.others.len();
    numbering.add_patches(level.owned..level.patches.len());
    let Numbering { owned_patches, mut nodes, is_home, mut boundary_nodes, owned, mut others, .. } =
        numbering;
    let numbers = by_lanes(&nodes, &is_home, count, owned);
    let masters = others.iter_mut().flat_map(|other| match other {
        Other::Hanging(masters) => &mut masters[..],
        Other::Ghost(..) => &mut [],
    });
    for node in nodes
        .iter_mut()
        .chain(boundary_nodes.iter_mut().map(|(node, _)| node))
        .chain(masters.map(|(node, _)| node))
    {
        *node = if *node & GHOST == 0 { numbers[*node as usize] } else { owned + (*node & !GHOST) };
    }
    boundary_nodes.sort_unstable();
    boundary_nodes.dedup();
    let local_node = |key: &[u64]| nodes[owned_patches[&key[0]] * count + key[1] as usize];
    let [halo, wide_halo] = [&others[..near], &others].map(|others| link(level, owned, others, local_node));
    Space {
        curved_cells: Default::default(),
        level: Rc::clone(level),
        element,
        halo,
        wide_halo,
        nodes,
        basis,
        is_home,
        boundary_nodes,
    }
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

/// Tells the owners which of their nodes this rank keeps as ghosts, among the `others`.
fn link(level: &Level, owned: u32, others: &[Other], local_node: impl Fn(&[u64]) -> u32) -> Rc<Halo> {
    let (world, mut ghosts, mut hanging) = (level.mesh.world, Vec::new(), Hanging::default());
    for (node, other) in (owned..).zip(others) {
        match other {
            Other::Ghost(owner, key) => ghosts.push((*owner, node, *key)),
            Other::Hanging(masters) => hanging.push(node, masters.iter().copied()),
        }
    }
    ghosts.sort_unstable();
    let imports: Vec<Link> = ghosts
        .chunk_by(|a, b| a.0 == b.0)
        .map(|group| Link { rank: group[0].0, nodes: group.iter().map(|&(_, node, _)| node).collect() })
        .collect();
    let mut counts = vec![0; world.size];
    imports.iter().for_each(|link| counts[link.rank] = 2 * link.nodes.len());
    let keys: Vec<u64> = ghosts.iter().flat_map(|&(.., key)| key).collect();
    let (requests, counts) = world.exchange(&keys, &counts);
    let mut requested = requests.chunks_exact(2).map(local_node);
    let exports = (0..world.size)
        .filter(|&rank| counts[rank] > 0)
        .map(|rank| Link { rank, nodes: requested.by_ref().take(counts[rank] / 2).collect() })
        .collect();
    Rc::new(Halo { owned: owned as usize, local: owned as usize + others.len(), exports, imports, hanging })
}

impl Space {
    /// Collective.
    pub fn new(level: &Rc<Level>, element: Element) -> Rc<Self> {
        Rc::new(number(level, element))
    }
}
