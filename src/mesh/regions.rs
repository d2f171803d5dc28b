//! The separate bodies of fluid in a mesh. Cells that share no face share no node, so nothing passes between regions.

use super::topology::{Cell, Forest, Side};

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Regions {
    pub count: usize,
    /// Empty if there is only one. They are numbered in the order of their first roots.
    of_root: Vec<u32>,
}

impl Regions {
    pub fn new(forest: &Forest) -> Self {
        const UNSEEN: u32 = u32::MAX;
        let (mut of_root, mut count, mut front) = (vec![UNSEEN; forest.root_count()], 0, Vec::new());
        for first in 0..of_root.len() {
            if of_root[first] != UNSEEN {
                continue;
            }
            of_root[first] = count;
            front.push(first as u32);
            while let Some(root) = front.pop() {
                for face in 0..forest.reference().face_count() {
                    if let Side::Neighbour { root: next, .. } = forest.side(root, face)
                        && std::mem::replace(&mut of_root[next as usize], count) == UNSEEN
                    {
                        front.push(next);
                    }
                }
            }
            count += 1;
        }
        Self { count: count as usize, of_root: if count > 1 { of_root } else { Vec::new() } }
    }

    /// For some of the `roots`, numbered anew.
    pub fn part(&self, roots: &[u32]) -> Self {
        Self {
            of_root: roots.iter().filter_map(|&root| self.of_root.get(root as usize)).copied().collect(),
            ..*self
        }
    }

    pub fn of(&self, cell: Cell) -> usize {
        self.of_root.get(cell.root as usize).map_or(0, |&region| region as usize)
    }
}
