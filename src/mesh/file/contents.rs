//! What a mesh file of any format holds, before it is checked.

use super::kind::Kind;
use crate::mesh::{Point, notes::FileNotes};
use rustc_hash::FxHashMap;

/// That one element may be in. It keeps the work in proportion to the file.
pub const MOST_GROUPS: usize = 256;

#[derive(Default)]
pub struct Contents {
    /// Such as "Gmsh 4.1".
    pub format: String,
    pub node_tags: Vec<u64>,
    pub points: Vec<Point>,
    pub blocks: Vec<Block>,
    /// Of the groups, by dimension and number.
    pub names: FxHashMap<(usize, u32), String>,
    /// Groups of nodes, with their numbers and names. They name the boundaries if no faces are in groups.
    pub node_groups: Vec<(u32, String, Vec<u64>)>,
    /// The dimension of each periodic record that gives no translation, and its pairs of nodes.
    pub periodic_nodes: Vec<(usize, Vec<[u64; 2]>)>,
    pub notes: FileNotes,
    /// Where the block of each kind and set of groups stands.
    places: FxHashMap<(Kind, Vec<u32>), usize>,
}

/// Elements of one kind, in the same groups.
pub struct Block {
    pub kind: Kind,
    pub groups: Vec<u32>,
    /// `[element][its own tag, then its nodes']`
    pub records: Vec<u64>,
    /// Whether these are faces that bound only one cell, whose tag they have. Another cell with the same face is no neighbour.
    pub is_one_sided: bool,
}

impl Block {
    pub fn elements(&self) -> impl Iterator<Item = (u64, &[u64])> {
        self.records.chunks_exact(1 + self.kind.nodes).map(|record| (record[0], &record[1..]))
    }

    pub fn push(&mut self, tag: u64, nodes: impl IntoIterator<Item = u64>) {
        self.records.push(tag);
        self.records.extend(nodes);
    }
}

impl Contents {
    pub fn of_format(format: &str) -> Self {
        Self { format: format.into(), ..Default::default() }
    }

    /// The block for such elements, which is new if there is none yet.
    pub fn block(&mut self, kind: Kind, groups: &[u32]) -> &mut Block {
        let place = *self.places.entry((kind, groups.to_vec())).or_insert(self.blocks.len());
        if place == self.blocks.len() {
            self.add_block(kind, groups.to_vec());
        }
        &mut self.blocks[place]
    }

    pub fn add_block(&mut self, kind: Kind, groups: Vec<u32>) -> &mut Block {
        self.blocks.push(Block { kind, groups, records: Vec::new(), is_one_sided: false });
        self.blocks.last_mut().expect("it has just been added")
    }

    /// Of the cells.
    pub fn dimension(&self) -> usize {
        let filled = self.blocks.iter().filter(|block| !block.records.is_empty());
        filled.map(|block| block.kind.topology.dimension()).max().unwrap_or(0)
    }

    pub fn blocks_of(&self, dimension: usize) -> impl Iterator<Item = &Block> + Clone {
        let is_wanted = move |block: &&Block| block.kind.topology.dimension() == dimension;
        self.blocks.iter().filter(is_wanted).filter(|block| !block.records.is_empty())
    }

    /// A group with no name goes by its number.
    pub fn name_of(&self, dimension: usize, group: u32) -> String {
        // A name from a MED file is padded with blanks.
        let name =
            self.names.get(&(dimension, group)).map(|name| name.trim_end()).filter(|name| !name.is_empty());
        name.map_or(group.to_string(), Into::into)
    }
}

/// Our number of each node, by its tag.
pub struct Numbers(FxHashMap<u64, u32>);

impl Numbers {
    /// A file with an appended view lists its nodes again.
    pub fn new(contents: &Contents) -> Result<Self, String> {
        let mut numbers = FxHashMap::default();
        for ((number, &tag), point) in (0_u32..).zip(&contents.node_tags).zip(&contents.points) {
            if !point.iter().all(|along| along.abs() < 1e30) {
                return Err(format!(
                    "a coordinate of node {tag} is not a finite number below 1e30. Write the mesh again."
                ));
            }
            if contents.points[*numbers.entry(tag).or_insert(number) as usize] != *point {
                return Err(format!("two nodes have the tag {tag}. Write the mesh again."));
            }
        }
        Ok(Self(numbers))
    }

    pub fn find(&self, tag: u64) -> Option<u32> {
        self.0.get(&tag).copied()
    }

    /// Replaces `nodes` by those with the `tags` that an `element` names.
    pub fn of(&self, element: u64, tags: &[u64], nodes: &mut Vec<u32>) -> Result<(), String> {
        nodes.clear();
        for &tag in tags {
            nodes.push(self.find(tag).ok_or_else(|| {
                format!("element {element} has the node {tag}, which the file lacks. Write the mesh again.")
            })?);
        }
        Ok(())
    }
}
