//! How much room the rows of an assembled matrix need.

use crate::{
    Result,
    operator::faces::Face,
    parallel::Ghosted,
    petsc::{Index, Matrix},
    space::{MixedSpace, Space},
};
use std::rc::Rc;

/// Collective. An empty matrix with room for all couplings within a patch, or if it `is_compact` within a cell,
/// and for those across some `faces`.
pub fn matrix(space: &MixedSpace, is_compact: bool, faces: &[Face]) -> Result<Matrix> {
    let mut beyond = space.wide_fields::<f64>();
    for face in faces {
        let unknowns =
            space.components().map(|(field, _)| face.nodes[field].len()).sum::<usize>() as f64 / 2.0;
        for (field, nodes) in beyond.iter_mut().zip(&face.nodes) {
            nodes.iter().for_each(|&node| field.local_mut(0)[node as usize] += unknowns);
        }
    }
    beyond.iter_mut().for_each(Ghosted::accumulate);
    // Fields that share their nodes are counted together.
    let groups: Vec<_> = space.fields.chunk_by(|a, b| Rc::ptr_eq(&a.0, &b.0)).collect();
    let mut counts = Vec::new();
    for rows in &groups {
        let mut sums = vec![[0; 2]; rows[0].0.owned()];
        for columns in &groups {
            let components: usize = columns.iter().map(|(_, components)| components).sum();
            for (sum, nodes) in sums.iter_mut().zip(couplings(&rows[0].0, &columns[0].0, is_compact)) {
                *sum = [0, 1].map(|part| sum[part] + components * nodes[part]);
            }
        }
        counts.extend(std::iter::repeat_n(sums, rows.len()));
    }
    let limits = [space.length(), space.world().sum(space.length()) - space.length()];
    let rows = space.components().flat_map(|(field, _)| counts[field].iter().zip(beyond[field].owned(0)));
    let [own, foreign] = [0, 1].map(|part| {
        rows.clone()
            .map(|(count, &more)| (count[part] + more as usize).min(limits[part]) as Index)
            .collect::<Vec<_>>()
    });
    Matrix::new(&own, &foreign)
}

/// For each owned node of `rows`, how many `[owned, other]` nodes of `columns` share a patch or a cell with it.
pub fn couplings(rows: &Space, columns: &Space, is_compact: bool) -> Vec<[usize; 2]> {
    let parts = if is_compact { rows.element.cell_count() } else { 1 };
    let nodes_of = |space: &Space, group: usize| -> Vec<usize> {
        let unknowns = |node: usize| space.hanging().unknowns(node).map(|(node, _)| node);
        let mut nodes: Vec<usize> = match is_compact {
            true => space.cell_nodes(group / parts, group % parts).flat_map(unknowns).collect(),
            false => space.patch_nodes(group).iter().flat_map(|&node| unknowns(node as usize)).collect(),
        };
        if !space.level.hanging_sides(group / parts).is_empty() {
            nodes.sort_unstable();
            nodes.dedup();
        }
        nodes
    };
    let groups = 0..rows.level.patches.len() * parts;
    let mut incidences: Vec<(usize, usize)> = (groups.clone())
        .flat_map(|group| nodes_of(rows, group).into_iter().map(move |node| (node, group)))
        .filter(|&(node, _)| node < rows.owned())
        .collect();
    incidences.sort_unstable();
    let (members, mut last_seen_by): (Vec<_>, _) =
        (groups.map(|group| nodes_of(columns, group)).collect(), vec![usize::MAX; columns.wide_halo.local]);
    let counts = incidences.chunk_by(|a, b| a.0 == b.0).map(|around| {
        let mut counts = [0; 2];
        for &other in around.iter().flat_map(|&(_, group)| &members[group]) {
            if std::mem::replace(&mut last_seen_by[other], around[0].0) != around[0].0 {
                counts[usize::from(other >= columns.owned())] += 1;
            }
        }
        counts
    });
    counts.collect()
}
