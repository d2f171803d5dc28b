//! A file's groups: which cells are fluid, and a tag for each set of groups that a face is in.

use super::{
    contents::{Block, Contents, Numbers},
    kind::{Kind, Topology},
};
use crate::{
    mesh::{
        boundary::{Boundary, UNGROUPED},
        notes::listed,
        topology::face_key,
    },
    text::suggestion,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// In place of the cell of a face that has two sides.
const ANY_CELL: u64 = u64::MAX;

/// The names of the groups that a block's cells are in.
pub fn cell_groups(contents: &Contents, block: &Block) -> Vec<String> {
    let name = |&group: &u32| contents.name_of(block.kind.topology.dimension(), group);
    if block.groups.is_empty() { vec![UNGROUPED.into()] } else { block.groups.iter().map(name).collect() }
}

/// The blocks of cells in the `fluid` groups, which go by name or number; or with none, all.
pub fn fluid_blocks<'a>(contents: &'a Contents, fluid: &[String]) -> Result<Vec<&'a Block>, String> {
    let blocks = contents.blocks_of(contents.dimension());
    let is_in = |block: &Block, wanted: &String| {
        cell_groups(contents, block).contains(wanted)
            || wanted.parse().is_ok_and(|n| block.groups.contains(&n))
    };
    if let Some(unknown) = fluid.iter().find(|wanted| !blocks.clone().any(|block| is_in(block, wanted))) {
        let names: BTreeSet<String> = blocks.flat_map(|block| cell_groups(contents, block)).collect();
        let cure = suggestion(unknown, names.iter().map(String::as_str));
        return Err(format!(
            "it has no group of cells `{unknown}`, which mesh.fluid names, but only {}; {}",
            listed(&names),
            cure.as_deref().unwrap_or("choose among those")
        ));
    }
    Ok(blocks.filter(|block| fluid.is_empty() || fluid.iter().any(|wanted| is_in(block, wanted))).collect())
}

/// Where only nodes are in groups, an outer face is in those that have all its corners.
pub fn faces_from_node_groups(contents: &mut Contents) {
    let dimension = contents.dimension();
    let has_faces = contents.blocks_of(dimension - 1).any(|block| !block.groups.is_empty());
    if contents.node_groups.is_empty() {
        return;
    }
    let names = listed(contents.node_groups.iter().map(|(_, name, _)| name));
    let role =
        if has_faces { "not used, since the file has groups of faces" } else { "which name the outer faces" };
    contents.notes.add_row("groups of nodes", format!("{names}, {role}"));
    if has_faces {
        return;
    }
    let mut outer = BTreeSet::new();
    for block in contents.blocks_of(dimension) {
        for (_, nodes) in block.elements() {
            for side in block.kind.topology.sides() {
                let mut corners: Vec<u64> = side.iter().map(|&corner| nodes[corner]).collect();
                corners.sort_unstable();
                if !outer.remove(&corners) {
                    outer.insert(corners);
                }
            }
        }
    }
    let mut groups_of = FxHashMap::<u64, BTreeSet<u32>>::default();
    for (group, name, nodes) in std::mem::take(&mut contents.node_groups) {
        nodes.into_iter().for_each(|node| groups_of.entry(node).or_default().extend([group]));
        contents.names.insert((dimension - 1, group), name);
    }
    for corners in outer {
        let has = |group: &u32, node: &u64| groups_of.get(node).is_some_and(|groups| groups.contains(group));
        let of_first = groups_of.get(&corners[0]).into_iter().flatten().copied();
        let groups: Vec<u32> = of_first.filter(|group| corners.iter().all(|node| has(group, node))).collect();
        contents.block(Kind::linear(Topology::of_side(corners.len())), &groups).push(0, corners);
    }
}

/// The faces that are in groups.
#[derive(Default)]
pub struct FaceTags {
    /// By a face's sorted vertices, and its cell if it is one-sided.
    tags: FxHashMap<([u32; 4], u64), u32>,
    /// Those that some cell has asked for.
    found: FxHashSet<[u32; 4]>,
    pub boundaries: Vec<Boundary>,
    /// For each tag, whether its faces are one-sided.
    pub is_one_sided: Vec<bool>,
}

impl FaceTags {
    pub fn new(contents: &Contents, numbers: &Numbers) -> Result<Self, String> {
        let (dimension, mut memberships, mut vertices) = (contents.dimension() - 1, Vec::new(), Vec::new());
        for block in contents.blocks_of(dimension) {
            for (element, nodes) in block.elements() {
                numbers.of(element, &nodes[..block.kind.topology.corners().len()], &mut vertices)?;
                let face =
                    (face_key(vertices.iter().copied()), if block.is_one_sided { element } else { ANY_CELL });
                memberships.extend(block.groups.iter().map(|&group| (face, group)));
            }
        }
        memberships.sort_unstable();
        memberships.dedup();
        let (mut new, mut tags, mut tags_of_group) =
            (Self::default(), FxHashMap::default(), BTreeMap::<u32, Vec<u32>>::new());
        for face in memberships.chunk_by(|a, b| a.0 == b.0) {
            let (groups, next): (Vec<u32>, _) =
                (face.iter().map(|&(_, group)| group).collect(), tags.len() as u32);
            let tag = *tags.entry(groups).or_insert_with_key(|groups| {
                groups.iter().for_each(|&group| tags_of_group.entry(group).or_default().push(next));
                new.is_one_sided.push(face[0].0.1 != ANY_CELL);
                next
            });
            new.tags.insert(face[0].0, tag);
        }
        let mut places = FxHashMap::default();
        for (group, tags) in tags_of_group {
            let name = contents.name_of(dimension, group);
            let place = *places.entry(name.clone()).or_insert(new.boundaries.len());
            match new.boundaries.get_mut(place) {
                Some(namesake) => namesake.tags.extend(tags),
                None => new.boundaries.push(Boundary { name, number: Some(group), tags }),
            }
        }
        Ok(new)
    }

    /// The tag of the faces in no group.
    pub fn ungrouped(&self) -> u32 {
        self.is_one_sided.len() as u32
    }

    /// Of the face of an `element` with these `vertices`.
    pub fn tag(&mut self, element: u64, vertices: impl Iterator<Item = u32>) -> u32 {
        let key = face_key(vertices);
        let tag = [element, ANY_CELL].into_iter().find_map(|cell| self.tags.get(&(key, cell))).copied();
        self.found.extend(tag.map(|_| key));
        tag.unwrap_or(self.ungrouped())
    }

    /// The groups with faces that no cell has asked for.
    pub fn strays(&self) -> Vec<&String> {
        let lost = self.tags.iter().filter(|((key, _), _)| !self.found.contains(key));
        let tags: FxHashSet<u32> = lost.map(|(_, &tag)| tag).collect();
        let has_lost = |boundary: &&Boundary| boundary.tags.iter().any(|tag| tags.contains(tag));
        self.boundaries.iter().filter(has_lost).map(|boundary| &boundary.name).collect()
    }
}
