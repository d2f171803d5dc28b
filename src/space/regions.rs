//! Which region of the mesh each node lies in.

use super::nodes::Space;
use crate::{parallel::World, simd::sum_over};
use std::ops::Range;

pub struct NodeRegions {
    world: World,
    pub count: usize,
    /// Runs of owned nodes in ascending order, each with its region.
    runs: Vec<(usize, Range<usize>)>,
}

impl Space {
    pub fn region_of(&self, patch: usize) -> usize {
        self.mesh().regions.of(self.level.patches[patch])
    }
}

impl NodeRegions {
    pub fn new(space: &Space) -> Self {
        let (count, mut of_node, mut end) = (space.mesh().regions.count, vec![0; space.owned()], 0);
        for patch in (0..space.level.owned).filter(|_| count > 1) {
            space.home_nodes(patch).for_each(|(_, node)| of_node[node] = space.region_of(patch));
        }
        let runs = of_node.chunk_by(|a, b| a == b).map(|run| {
            end += run.len();
            (run[0], end - run.len()..end)
        });
        Self { world: space.world(), count, runs: runs.collect() }
    }

    pub fn runs(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.runs.iter().cloned()
    }

    /// Of an owned node.
    pub fn of(&self, node: usize) -> usize {
        self.runs[self.runs.partition_point(|(_, nodes)| nodes.end <= node)].0
    }

    /// Collective. For each region, the sum over its nodes of a `term` of some `vectors`' entries.
    pub fn sums<T: crate::simd::Real, const N: usize>(
        &self,
        vectors: [&[T]; N],
        term: impl Fn([f64; N]) -> f64,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        self.runs().for_each(|(region, nodes)| {
            sums[region] += sum_over(vectors.map(|vector| &vector[nodes.clone()]), &term)
        });
        self.world.sum_each(&mut sums);
        sums
    }

    /// Collective. For each region, whether any rank has one of its owned `nodes` there.
    pub fn holding(&self, nodes: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut marks = vec![0.0; self.count];
        nodes.into_iter().for_each(|node| marks[self.of(node)] = 1.0);
        self.world.max_each(&mut marks);
        marks.into_iter().map(|mark| mark > 0.0).collect()
    }

    /// Collective. This rank's share of a set with one node in each `wanted` region.
    pub fn anchors(&self, wanted: &[bool]) -> Vec<usize> {
        // The lowest rank has the highest bid.
        let (bid, mut firsts) = ((self.world.size - self.world.rank) as f64, vec![None; self.count]);
        self.runs.iter().rev().for_each(|(region, nodes)| firsts[*region] = Some(nodes.start));
        let mut bids: Vec<f64> = firsts.iter().map(|first| first.map_or(0.0, |_| bid)).collect();
        self.world.max_each(&mut bids);
        (0..self.count)
            .filter_map(|region| firsts[region].filter(|_| wanted[region] && bids[region] == bid))
            .collect()
    }
}
