//! The direction across a wall at each of its nodes, as each face sees it.

use super::faces::{Faces, Vector};
use crate::{
    element::Quadrature,
    space::{mapping::CellMapping, nodes::Space},
};
use std::collections::BTreeMap;

impl Space {
    /// Whether slip follows [`true_normals`], which may leak a little. On a curved simplex the normals that
    /// leak nothing are off by the order of the cell's size, and would hold the fluid back.
    pub fn has_true_normals(&self) -> bool {
        self.element.reference().is_simplex()
            && self.element.is_continuous()
            && self.geometry_element().degree > 1
    }
}

/// For each owned node on the `wanted` faces, each face's normal at that very node.
pub fn true_normals(space: &Space, wanted: impl Fn(u32) -> bool) -> BTreeMap<usize, Vec<Vector>> {
    let (faces, nodes) = (Faces::new(space, 0..space.level.patches.len(), wanted), &space.basis.cell.nodes);
    let mut rule = Quadrature::at(nodes.clone());
    rule.weights.fill(1.0);
    let (mut mapping, mut normals) = (CellMapping::new(space, &rule), BTreeMap::<_, Vec<_>>::new());
    for &face in &faces.list {
        mapping.move_to(space, face.patch, face.cell);
        for (node, _) in faces.points(face).take(1).flat_map(|point| point.basis().collect::<Vec<_>>()) {
            let local = space.cell_node(face.patch, face.cell, node);
            if local < space.owned() {
                normals
                    .entry(local)
                    .or_default()
                    .push(Vector::from(mapping.area_vector(node, face.side)).normalize());
            }
        }
    }
    normals
}

/// For each owned node on the `wanted` faces, the integral of its basis function times the normal over each.
pub fn area_vectors(space: &Space, wanted: impl Fn(u32) -> bool) -> BTreeMap<usize, Vec<Vector>> {
    let (faces, mut vectors) =
        (Faces::new(space, 0..space.level.patches.len(), wanted), BTreeMap::<_, Vec<_>>::new());
    // What hanging nodes give a master counts as one face for each side of a patch.
    let mut handed = BTreeMap::<[usize; 3], Vector>::new();
    for &face in &faces.list {
        let mut of_face = BTreeMap::<usize, [Vector; 2]>::new();
        for point in faces.points(face) {
            for (node, value) in point.basis() {
                let (sums, area) = (of_face.entry(node).or_default(), point.normal * point.area);
                *sums = [sums[0] + area * value, sums[1] + area * value * value];
            }
        }
        let nodes: Vec<usize> = space.cell_nodes(face.patch, face.cell).collect();
        for (&node, [area, _]) in &of_face {
            for &(master, weight) in space.hanging().masters(nodes[node] as u32) {
                *handed.entry([master as usize, face.patch, face.side]).or_default() += area * weight;
            }
        }
        let is_held =
            |node: usize| nodes[node] < space.owned() && (space.element.is_continuous() || node == face.side);
        for (node, [area, square]) in of_face.into_iter().filter(|(node, _)| is_held(*node)) {
            // Some functions on a triangle have no mean, and so neither leak nor give a direction.
            let area = if area.norm() > 0.3 * square.norm() { area } else { square };
            vectors.entry(nodes[node]).or_default().push(area);
        }
    }
    for ([master, ..], area) in handed.into_iter().filter(|([master, ..], _)| *master < space.owned()) {
        vectors.entry(master).or_default().push(area);
    }
    vectors
}
