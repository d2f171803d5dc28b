//! From a file's elements to cells of one shape, with a tag on each face.

use super::{
    contents::{Block, Contents, Numbers},
    groups::{FaceTags, cell_groups, faces_from_node_groups, fluid_blocks},
    kind::Topology,
    polyhedra::reduce_collapsed,
    split::Splitter,
};
use crate::{
    mesh::{
        Point,
        boundary::{Boundary, describe_point},
        notes::{FileNotes, listed},
    },
    reference::{CellShape, Reference},
};
use nalgebra::Vector3;
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};

/// Of the cells, after any split. It keeps their faces' and nodes' numbers within 32 bits.
const MAX_NODES: u64 = 1 << 31;

/// What the case asks of the file.
pub struct Choice<'a> {
    /// Multiplies the coordinates.
    pub scale: f64,
    /// The groups of cells to keep; with none, all.
    pub fluid: &'a [String],
}

/// A mesh as a file gave it. Its cells are not yet known to fit together.
#[derive(Default)]
pub struct CoarseMesh {
    pub dimension: usize,
    pub shape: CellShape,
    /// Of the geometry.
    pub order: usize,
    /// Whether its cells are parts of the file's.
    pub is_split: bool,
    /// Whether [`Self::align`] has succeeded.
    pub is_aligned: bool,
    pub points: Vec<Point>,
    /// So many of them are the file's.
    pub own_points: usize,
    /// `[cell][node]`, as in the reference cell's lattice of `order` intervals.
    pub cells: Vec<u32>,
    /// The file's tag of each cell, or of the one that it is part of.
    pub labels: Vec<u64>,
    /// `[cell][face]`: a tag for the face's set of groups. Those in none have the last.
    pub face_tags: Vec<u32>,
    /// For each of the other tags, whether its faces are boundaries even between two cells.
    pub is_one_sided: Vec<bool>,
    pub boundaries: Vec<Boundary>,
    pub notes: FileNotes,
}

/// A pyramid has no split into hexahedra that fits its neighbours'.
fn common_shape(topologies: &BTreeSet<Topology>) -> CellShape {
    let is_simplex = |topology: &Topology| matches!(topology, Topology::Triangle | Topology::Tetrahedron);
    match topologies.iter().all(is_simplex) || topologies.contains(&Topology::Pyramid) {
        true => CellShape::Simplex,
        false => CellShape::Cube,
    }
}

impl CoarseMesh {
    pub(super) fn new(mut contents: Contents, choice: &Choice) -> Result<Self, String> {
        let dimension = contents.dimension();
        if dimension < 2 {
            return Err("it has no cells. Once a mesh has physical groups, Gmsh saves only those: add a Physical Surface \
                (in 3D a Physical Volume) for the fluid, and mesh with -2 or -3.".into());
        }
        reduce_collapsed(&mut contents)?;
        faces_from_node_groups(&mut contents);
        let (numbers, mut notes) = (Numbers::new(&contents)?, std::mem::take(&mut contents.notes));
        let mut points = std::mem::take(&mut contents.points);
        add_translations(&contents, &numbers, &points, &mut notes);
        points.iter_mut().chain(&mut notes.translations).flatten().for_each(|along| *along *= choice.scale);
        let blocks = fluid_blocks(&contents, choice.fluid)?;
        if dimension == 2 {
            flatten(&blocks, &numbers, &mut points)?;
        }
        let topologies: BTreeSet<_> = blocks.iter().map(|block| block.kind.topology).collect();
        let reference = Reference { shape: common_shape(&topologies), dimension };
        let order = blocks.iter().map(|block| block.kind.order).max().unwrap_or(1);
        let is_split = topologies.iter().any(|&topology| topology != Topology::of(reference));
        let elements: usize = blocks.iter().map(|block| block.elements().count()).sum();
        let most_cells = elements as u64 * if is_split { 8 } else { 1 };
        if points.len() as u64 + most_cells * reference.lattice(order as u32).len() as u64 > MAX_NODES {
            return Err(format!(
                "its {elements} cells may have more than the limit of 2^31 nodes. Mesh more coarsely, and use mesh.refine."
            ));
        }
        let mut mesh = Self {
            dimension,
            shape: reference.shape,
            order,
            is_split,
            own_points: points.len(),
            notes,
            ..Default::default()
        };
        let (mut tags, mut splitter) =
            (FaceTags::new(&contents, &numbers)?, Splitter::new(reference, order, !is_split, points));
        let (mut seen, mut nodes) = (FxHashSet::default(), Vec::new());
        let (mut counts, mut groups) = (BTreeMap::<Topology, u64>::new(), BTreeSet::new());
        for block in blocks {
            let (topology, before) = (block.kind.topology, seen.len());
            for (element, own) in block.elements() {
                numbers.of(element, own, &mut nodes)?;
                // Gmsh's format 2.2 repeats an element for each of its groups, and an appended view repeats all.
                let mut key = [u32::MAX; 8];
                key.iter_mut().zip(&nodes[..topology.corners().len()]).for_each(|(slot, &node)| *slot = node);
                key.sort_unstable();
                if !seen.insert(key) {
                    continue;
                }
                if !splitter.add(block.kind, &nodes) {
                    let place = describe_point(splitter.points[nodes[0] as usize], dimension);
                    return Err(format!(
                        "element {element} at {place} is tangled: it is too warped to split into tetrahedra. Smooth or refine the mesh there."
                    ));
                }
                let (mut of_sides, ungrouped) = ([0; 6], tags.ungrouped());
                for (tag, side) in of_sides.iter_mut().zip(topology.sides()) {
                    *tag = tags.tag(element, side.iter().map(|&corner| nodes[corner]));
                }
                mesh.face_tags
                    .extend(splitter.sides.iter().map(|side| side.map_or(ungrouped, |side| of_sides[side])));
                mesh.labels.resize(mesh.face_tags.len() / reference.face_count(), element);
            }
            *counts.entry(topology).or_default() += (seen.len() - before) as u64;
            if seen.len() > before || !block.groups.is_empty() {
                groups.extend(cell_groups(&contents, block));
            }
        }
        // A face of a cell that is left out is no stray.
        for block in contents.blocks_of(dimension).filter(|_| !choice.fluid.is_empty()) {
            for (element, own) in block.elements() {
                for side in block.kind.topology.sides() {
                    tags.tag(element, side.iter().filter_map(|&corner| numbers.find(own[corner])));
                }
            }
        }
        mesh.describe(&contents, &counts);
        mesh.describe_groups(&contents, choice, &groups, &tags);
        let FaceTags { boundaries, is_one_sided, .. } = tags;
        Ok(Self { points: splitter.points, cells: splitter.cells, boundaries, is_one_sided, ..mesh })
    }

    pub fn reference(&self) -> Reference {
        Reference { shape: self.shape, dimension: self.dimension }
    }

    fn describe(&mut self, contents: &Contents, counts: &BTreeMap<Topology, u64>) {
        let counted = |count: u64, topology: Topology| {
            format!("{} {}", indicatif::HumanCount(count), topology.plural())
        };
        let kinds: Vec<_> = counts.iter().map(|(&topology, &count)| counted(count, topology)).collect();
        let order = if self.order > 1 { format!(", of order {}", self.order) } else { String::new() };
        self.notes.add_row("file", format!("{}: {}{order}", contents.format, kinds.join(", ")));
        if self.notes.has_rotation {
            let warning = "the mesh file pairs some faces by a rotation, and lpsflow cannot join those. They take the condition that the case gives them";
            self.notes.warnings.push(warning.into());
        }
        if self.is_split {
            let cells = counted(self.labels.len() as u64, Topology::of(self.reference()));
            self.notes.add_row("split", format!("into {cells}"));
        }
    }

    /// The `kept` groups are those of its cells.
    fn describe_groups(
        &mut self,
        contents: &Contents,
        choice: &Choice,
        kept: &BTreeSet<String>,
        tags: &FaceTags,
    ) {
        let (notes, blocks) = (&mut self.notes, contents.blocks_of(self.dimension));
        let strays = tags.strays();
        if !strays.is_empty() {
            notes.warnings.push(format!(
                "some faces of {} belong to no cell, and are ignored. If they lie in the fluid, the mesh must be made to fit them",
                listed(strays)
            ));
        }
        if !choice.fluid.is_empty() {
            let others: BTreeSet<_> = blocks
                .flat_map(|block| cell_groups(contents, block))
                .filter(|name| !kept.contains(name))
                .collect();
            let left =
                if others.is_empty() { String::new() } else { format!("; left out: {}", listed(&others)) };
            return notes.add_notable_row("groups of cells", format!("{}{left}", listed(kept)));
        }
        if blocks.into_iter().any(|block| !block.groups.is_empty()) {
            notes.add_row("groups of cells", listed(kept));
        }
        if kept.len() > 1 {
            notes.warnings.push(format!(
                "the mesh has the groups of cells {}, and all are taken as fluid. List the fluid ones in mesh.fluid",
                listed(kept)
            ));
        }
    }
}

/// Those that take faces to their periodic partners, where the file gives only pairs of nodes.
fn add_translations(contents: &Contents, numbers: &Numbers, points: &[Point], notes: &mut FileNotes) {
    let of_faces = contents.dimension() - 1;
    for (_, pairs) in contents.periodic_nodes.iter().filter(|(dimension, _)| *dimension == of_faces) {
        let point = |tag: u64| Some(Vector3::from(points[numbers.find(tag)? as usize]));
        let shifts: Vec<_> =
            pairs.iter().filter_map(|&[image, own]| Some(point(image)? - point(own)?)).collect();
        if let Some(first) = shifts.first() {
            let is_translation = shifts.iter().all(|shift| (shift - first).norm() <= 1e-5 * first.norm());
            notes.add_period(is_translation.then_some((*first).into()));
        }
    }
}

/// A 2D mesh must lie in a plane of constant z, which becomes z = 0.
fn flatten(blocks: &[&Block], numbers: &Numbers, points: &mut [Point]) -> Result<(), String> {
    let (mut low, mut high) = (Vector3::repeat(f64::INFINITY), Vector3::repeat(f64::NEG_INFINITY));
    let mut nodes = Vec::new();
    for (element, tags) in blocks.iter().flat_map(|block| block.elements()) {
        numbers.of(element, tags, &mut nodes)?;
        for point in nodes.iter().map(|&node| Vector3::from(points[node as usize])) {
            (low, high) = (low.inf(&point), high.sup(&point));
        }
    }
    if high.z - low.z > 1e-8 * (high - low).norm() {
        return Err(format!(
            "it has surfaces from {} to {}, but no volume. Add a Physical Volume for the fluid and mesh with -3; \
             or, for a 2D flow, draw it in the x-y plane.",
            describe_point(low.into(), 3),
            describe_point(high.into(), 3)
        ));
    }
    points.iter_mut().for_each(|point| point[2] = 0.0);
    Ok(())
}
