//! Recognises a cell by its faces.

use super::{
    contents::Contents,
    kind::{
        Kind,
        Topology::{self, *},
    },
};

fn sorted<T: Ord>(vertices: impl Iterator<Item = T>) -> Vec<T> {
    let mut vertices: Vec<T> = vertices.collect();
    vertices.sort_unstable();
    vertices
}

/// The shape and the corners of the cell with these `faces`, unless it is another polyhedron. Each face has its vertices in turn.
pub fn recognise<T: Copy + Ord>(faces: &[Vec<T>]) -> Option<(Topology, Vec<T>)> {
    let with = |corners: usize| faces.iter().filter(move |face| face.len() == corners);
    let (topology, base) = match (with(3).count(), with(4).count(), faces.len()) {
        (4, 0, 4) => (Tetrahedron, 3),
        (4, 1, 5) => (Pyramid, 4),
        (2, 3, 5) => (Prism, 3),
        (0, 6, 6) => (Hexahedron, 4),
        _ => return None,
    };
    let mut vertices = with(base).next()?.clone();
    for corner in 0..topology.corners().len() - base {
        let edges =
            faces.iter().flat_map(|face| (0..face.len()).map(|at| [face[at], face[(at + 1) % face.len()]]));
        let mut edges = edges.flat_map(|[from, to]| [[from, to], [to, from]]);
        let [_, above] =
            edges.find(|[from, to]| *from == vertices[corner] && !vertices[..base].contains(to))?;
        vertices.push(above);
    }
    let keys: Vec<_> = faces.iter().map(|face| sorted(face.iter().copied())).collect();
    let has_side = |side: &&[usize]| keys.contains(&sorted(side.iter().map(|&corner| vertices[corner])));
    (topology.sides().iter().all(has_side) && !has_repeats(&vertices)).then_some((topology, vertices))
}

fn has_repeats<T: PartialEq>(vertices: &[T]) -> bool {
    (1..vertices.len()).any(|at| vertices[..at].contains(&vertices[at]))
}

/// A polygon without its edges of no length.
fn without_repeats(polygon: impl Iterator<Item = u64>) -> Vec<u64> {
    let mut vertices: Vec<u64> = polygon.collect();
    vertices.dedup();
    if vertices.len() > 1 && vertices.first() == vertices.last() {
        vertices.pop();
    }
    vertices
}

/// Some meshers write a triangle, a prism, a pyramid or a tetrahedron as a quadrilateral or a hexahedron with repeated nodes.
pub fn reduce_collapsed(contents: &mut Contents) -> Result<(), String> {
    let (dimension, mut reduced) = (contents.dimension(), Vec::new());
    for block in &mut contents.blocks {
        let (topology, length) = (block.kind.topology, 1 + block.kind.nodes);
        let is_collapsed = |record: &[u64]| has_repeats(&record[1..=topology.corners().len()]);
        if !block.records.chunks_exact(length).any(is_collapsed) {
            continue;
        }
        for record in std::mem::take(&mut block.records).chunks_exact(length) {
            let (element, nodes) = (record[0], &record[1..]);
            let polygon = |corners: &[usize]| without_repeats(corners.iter().map(|&corner| nodes[corner]));
            let smaller = match topology {
                _ if !is_collapsed(record) => {
                    block.records.extend(record);
                    continue;
                }
                Quadrilateral => Some((Triangle, polygon(&[0, 1, 2, 3]))).filter(|(_, own)| own.len() == 3),
                _ => {
                    let faces: Vec<_> = topology
                        .sides()
                        .iter()
                        .map(|side| polygon(side))
                        .filter(|face| face.len() > 2)
                        .collect();
                    recognise(&faces)
                }
            };
            let is_cell = topology.dimension() == dimension;
            match smaller.filter(|_| !is_cell || block.kind.order == 1) {
                Some((topology, vertices)) => {
                    reduced.push((topology, block.groups.clone(), element, vertices))
                }
                None if is_cell => {
                    return Err(format!(
                        "element {element} has a node twice, and is no straight triangle, prism, pyramid or tetrahedron either. Mesh again without collapsed cells."
                    ));
                }
                None => {}
            }
        }
    }
    for (topology, groups, element, vertices) in reduced {
        contents.block(Kind::linear(topology), &groups).push(element, vertices);
    }
    Ok(())
}
