//! From a file's elements to cells in our node order, and faces with their physical groups.

use super::{
    elements::node_places,
    sections::{Block, Contents},
};
use crate::{
    mesh::{
        Point,
        boundary::{Boundary, describe_point},
        topology::face_key,
    },
    parallel::World,
    reference::{CellShape, Reference},
};
use nalgebra::Vector3;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// A mesh as a file gave it. Its cells are not yet known to fit together.
#[derive(Default)]
pub struct CoarseMesh {
    pub dimension: usize,
    pub shape: CellShape,
    /// 1 or 2.
    pub order: usize,
    pub points: Vec<Point>,
    /// `[cell][node]`, as in the reference cell's lattice of `order` intervals.
    pub cells: Vec<u32>,
    /// The file's tag of each cell.
    pub labels: Vec<u64>,
    /// The sorted vertices of each face that is in a group, then a tag for its set of groups.
    pub faces: Vec<[u32; 5]>,
    pub boundaries: Vec<Boundary>,
}

impl CoarseMesh {
    pub(super) fn new(mut contents: Contents) -> Result<Self, String> {
        contents.blocks.retain(|block| !block.records.is_empty());
        let dimension = contents.blocks.iter().map(|block| block.kind.dimension).max().unwrap_or(0);
        if dimension < 2 {
            return Err("it has no cells. Once a mesh has physical groups, Gmsh saves only those: add a Physical Surface \
                (in 3D a Physical Volume) for the fluid, and mesh with -2 or -3.".into());
        }
        let mut numbers = FxHashMap::default();
        if let Some(tag) = (0_u32..)
            .zip(&contents.node_tags)
            .find_map(|(number, &tag)| numbers.insert(tag, number).map(|_| tag))
        {
            return Err(format!("two nodes have the tag {tag}. Save the mesh again from Gmsh."));
        }
        let number = |element: u64, tag: &u64| {
            numbers.get(tag).copied().ok_or_else(|| {
                format!(
                    "element {element} has the node {tag}, which $Nodes lacks. Save the mesh again from Gmsh."
                )
            })
        };
        let of_dimension =
            |dimension: usize| contents.blocks.iter().filter(move |block| block.kind.dimension == dimension);
        let order =
            if of_dimension(dimension).any(|block| block.kind.nodes > block.kind.corners) { 2 } else { 1 };
        let mut mesh = Self { dimension, order, points: contents.points, ..Default::default() };
        mesh.check_plane(of_dimension(dimension), &number)?;
        mesh.shape = mesh.common_shape(of_dimension(dimension).collect(), &number)?;
        mesh.add_cells(of_dimension(dimension), &number)?;
        mesh.add_faces(of_dimension(dimension - 1), &number, &contents.names)?;
        Ok(mesh)
    }

    pub fn reference(&self) -> Reference {
        Reference { shape: self.shape, dimension: self.dimension }
    }

    /// The cells must be all tensor-product cells or all simplices.
    fn common_shape(&self, blocks: Vec<&Block>, number: Numbers) -> Result<CellShape, String> {
        let example = |block: &Block| -> Result<String, String> {
            let element = block.records[0];
            let point = self.points[number(element, &block.records[1])? as usize];
            Ok(format!("such as element {element} at {}", describe_point(point, self.dimension)))
        };
        let cure = match self.dimension {
            2 => {
                "in Gmsh, Recombine no surface for triangles, or set Mesh.SubdivisionAlgorithm to 1 for quadrilaterals"
            }
            _ => {
                "in Gmsh, Recombine nothing for tetrahedra, or set Mesh.SubdivisionAlgorithm to 2 for hexahedra"
            }
        };
        if let Some(block) = blocks.iter().find(|block| !block.kind.is_supported) {
            let cure = if [self.dimension + 1, 1 << self.dimension].contains(&block.kind.corners) {
                "in Gmsh, set Mesh.ElementOrder to 1 or 2"
            } else {
                cure
            };
            return Err(format!(
                "it has {} with {} nodes, {}. lpsflow takes triangles, quadrilaterals, tetrahedra and hexahedra of first or \
                 second order: {cure}.",
                block.kind.name,
                block.kind.nodes,
                example(block)?
            ));
        }
        let (simplices, cubes): (Vec<&Block>, _) =
            blocks.iter().partition(|block| block.kind.corners == self.dimension + 1);
        match (simplices.first(), cubes.first()) {
            (Some(simplex), Some(cube)) => Err(format!(
                "it mixes {}, {}, with {}, {}. All cells must have one shape: {cure}.",
                simplex.kind.name,
                example(simplex)?,
                cube.kind.name,
                example(cube)?
            )),
            (Some(_), None) => Ok(CellShape::Simplex),
            (None, _) => Ok(CellShape::Cube),
        }
    }

    /// A 2D mesh must lie in a plane of constant z, which becomes z = 0.
    fn check_plane<'a>(
        &mut self,
        blocks: impl Iterator<Item = &'a Block>,
        number: Numbers,
    ) -> Result<(), String> {
        let (mut low, mut high) = (Vector3::repeat(f64::INFINITY), Vector3::repeat(f64::NEG_INFINITY));
        for (element, nodes) in blocks.filter(|_| self.dimension == 2).flat_map(Block::elements) {
            for tag in nodes {
                let point = self.points[number(element, tag)? as usize].into();
                (low, high) = (low.inf(&point), high.sup(&point));
            }
        }
        if self.dimension == 2 && high.z - low.z > 1e-8 * (high - low).norm() {
            return Err(format!(
                "it has surfaces from {} to {}, but no volume. Add a Physical Volume for the fluid and mesh with -3; \
                 or, for a 2D flow, draw it in the x-y plane.",
                describe_point(low.into(), 3),
                describe_point(high.into(), 3)
            ));
        }
        self.points.iter_mut().filter(|_| self.dimension == 2).for_each(|point| point[2] = 0.0);
        Ok(())
    }

    fn add_cells<'a>(
        &mut self,
        blocks: impl Iterator<Item = &'a Block>,
        number: Numbers,
    ) -> Result<(), String> {
        let (reference, mut seen) = (self.reference(), FxHashSet::default());
        let (places, corners, lattice) =
            (node_places(reference), reference.corner_count(), reference.lattice(self.order as u32));
        // Where each of Gmsh's nodes stands among ours.
        let slot = |place: &[usize; 3]| {
            lattice.iter().position(|site| *site == place.map(|along| (along * self.order / 2) as u32))
        };
        let slots: Vec<usize> = places[..lattice.len()].iter().filter_map(slot).collect();
        for (element, tags) in blocks.flat_map(Block::elements) {
            let (mut nodes, mut key) = ([0; 27], [u32::MAX; 8]);
            for (tag, &slot) in tags.iter().zip(&slots) {
                nodes[slot] = number(element, tag)?;
            }
            // Format 2.2 repeats an element for each of its groups.
            (0..corners).for_each(|corner| key[corner] = nodes[slots[corner]]);
            key.sort_unstable();
            if !seen.insert(key) {
                continue;
            }
            for (&place, &slot) in places.iter().zip(&slots).skip(tags.len()) {
                let point = |slot: usize| self.points[nodes[slot] as usize];
                let missing = if reference.is_simplex() {
                    let corners: [Point; 4] = std::array::from_fn(|corner| point(slots[corner % corners]));
                    reference.interpolate(&corners, place.map(|along| along as f64 / 2.0))
                } else {
                    blended(place, |[x, y, z]| point(x + 3 * (y + 3 * z)))
                };
                nodes[slot] = self.points.len() as u32;
                self.points.push(missing);
            }
            self.cells.extend(&nodes[..lattice.len()]);
            self.labels.push(element);
        }
        Ok(())
    }

    fn add_faces<'a>(
        &mut self,
        blocks: impl Iterator<Item = &'a Block>,
        number: Numbers,
        names: &FxHashMap<(usize, u32), String>,
    ) -> Result<(), String> {
        let (corners, mut memberships) = (self.reference().facet().corner_count(), Vec::new());
        for block in blocks.filter(|block| block.kind.is_supported && block.kind.corners == corners) {
            for (element, tags) in block.elements() {
                let vertices =
                    tags[..corners].iter().map(|tag| number(element, tag)).collect::<Result<Vec<_>, _>>()?;
                memberships
                    .extend(block.groups.iter().map(|&group| (face_key(vertices.iter().copied()), group)));
            }
        }
        memberships.sort_unstable();
        memberships.dedup();
        let (mut tags, mut tags_of_group) = (FxHashMap::default(), BTreeMap::<u32, Vec<u32>>::new());
        for face in memberships.chunk_by(|a, b| a.0 == b.0) {
            let (groups, next): (Vec<u32>, _) =
                (face.iter().map(|&(_, group)| group).collect(), tags.len() as u32);
            let tag = *tags.entry(groups).or_insert_with_key(|groups| {
                groups.iter().for_each(|&group| tags_of_group.entry(group).or_default().push(next));
                next
            });
            let [a, b, c, d] = face[0].0;
            self.faces.push([a, b, c, d, tag]);
        }
        for (group, tags) in tags_of_group {
            let name = names
                .get(&(self.dimension - 1, group))
                .filter(|name| !name.is_empty())
                .cloned()
                .unwrap_or(group.to_string());
            match self.boundaries.iter_mut().find(|boundary| boundary.name == name) {
                Some(namesake) => namesake.tags.extend(tags),
                None => self.boundaries.push(Boundary { name, number: Some(group), tags }),
            }
        }
        Ok(())
    }

    /// Collective. The root's mesh, on every rank.
    pub fn broadcast(self, world: World) -> crate::Result<Self> {
        let (dimension, shape, order, boundaries) =
            world.share(|| Ok((self.dimension, self.shape, self.order, self.boundaries)))?;
        let (points, cells) = (world.broadcast(0, self.points), world.broadcast(0, self.cells));
        Ok(Self {
            dimension,
            shape,
            order,
            boundaries,
            points,
            cells,
            labels: world.broadcast(0, self.labels),
            faces: world.broadcast(0, self.faces),
        })
    }
}

/// Our number of the node with a tag, which an element names.
type Numbers<'a> = &'a dyn Fn(u64, &u64) -> Result<u32, String>;

/// The node that a quadrilateral or hexahedron lacks in the middle of an edge, a face or itself: the transfinite blend of
/// the nodes around it, which is where an 8- or 20-node element's own map puts it.
fn blended(place: [usize; 3], point_at: impl Fn([usize; 3]) -> Point) -> Point {
    let around = (0..27)
        .map(|at| [at % 3, at / 3 % 3, at / 9])
        .filter(|other| *other != place && (0..3).all(|axis| place[axis] == 1 || other[axis] == place[axis]));
    let weighted = |other: [usize; 3]| {
        Vector3::from(point_at(other))
            * -(-0.5_f64).powi((0..3).filter(|&axis| other[axis] != place[axis]).count() as i32)
    };
    around.map(weighted).sum::<Vector3<f64>>().into()
}
