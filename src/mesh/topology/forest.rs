//! How the coarse cells join. Only faces are stored; edges and corners follow by walking across them.

use crate::reference::{CellShape, Reference};

/// What lies beyond a face of a root.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Side {
    Boundary {
        tag: u32,
    },
    /// A tensor-product cell's axis `a` runs along the neighbour's `matches[a]`, backwards if `flipped[a]`.
    /// A simplex's corner `c` is the neighbour's `matches[c]`.
    Neighbour {
        root: u32,
        matches: [u8; 4],
        #[serde(with = "bits")]
        flipped: [bool; 3],
        /// Of a periodic boundary.
        tag: Option<u32>,
    },
}

/// Sides are most of what a rank is sent, and it holds the message while it unpacks it.
mod bits {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(flags: &[bool; 3], out: S) -> Result<S::Ok, S::Error> {
        out.serialize_u8(flags.iter().rfold(0, |bits, &flag| bits << 1 | u8::from(flag)))
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(source: D) -> Result<[bool; 3], D::Error> {
        u8::deserialize(source).map(|bits| [0, 1, 2].map(|bit| bits >> bit & 1 == 1))
    }
}

impl Side {
    pub fn tag(self) -> Option<u32> {
        match self {
            Self::Boundary { tag } => Some(tag),
            Self::Neighbour { tag, .. } => tag,
        }
    }
}

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Forest {
    pub dimension: usize,
    shape: CellShape,
    /// `[root][face]`
    #[serde(deserialize_with = "crate::parallel::exact_vector")]
    sides: Vec<Side>,
}

/// A face's vertices in an order that does not depend on the cell it is seen from.
pub fn face_key(vertices: impl Iterator<Item = u32>) -> [u32; 4] {
    let mut key = [u32::MAX; 4];
    key.iter_mut().zip(vertices).for_each(|(slot, vertex)| *slot = vertex);
    key.sort_unstable();
    key
}

impl Forest {
    /// Joins the cells that share a face's vertices; `tag(root, face)` labels the other faces.
    /// Fails with a root whose face is claimed by three cells, or is twisted against its neighbour's.
    pub fn connect(
        reference: Reference,
        cells: &[[u32; 8]],
        mut tag: impl FnMut(usize, usize) -> u32,
    ) -> Result<Self, usize> {
        let per_cell = reference.face_count();
        let mut faces: Vec<([u32; 4], usize)> = (0..cells.len() * per_cell)
            .map(|slot| {
                let corners = reference.face_corners(slot % per_cell);
                (face_key(corners.map(|corner| cells[slot / per_cell][corner])), slot)
            })
            .collect();
        faces.sort_unstable();
        let Reference { shape, dimension } = reference;
        let untagged = Side::Neighbour { root: 0, matches: [0; 4], flipped: [false; 3], tag: None };
        let mut forest = Self { dimension, shape, sides: vec![untagged; faces.len()] };
        let split = |slot: usize| (slot / per_cell, slot % per_cell);
        for group in faces.chunk_by(|a, b| a.0 == b.0) {
            let (root, face) = split(group[0].1);
            match group {
                [(_, slot)] => forest.sides[*slot] = Side::Boundary { tag: tag(root, face) },
                [_, (_, slot)] => {
                    let other = split(*slot);
                    if !forest
                        .join((root, face), other, |own, theirs| cells[root][own] == cells[other.0][theirs])
                    {
                        return Err(root);
                    }
                }
                _ => return Err(root),
            }
        }
        Ok(forest)
    }

    /// Makes two `(root, face)` neighbours, where `meet` tells which of their corners coincide.
    /// Returns false if the corners do not pair up as those of one face.
    pub fn join(
        &mut self,
        first: (usize, usize),
        second: (usize, usize),
        meet: impl Fn(usize, usize) -> bool,
    ) -> bool {
        let forward = self.side_towards(first, second, &meet);
        let backward = self.side_towards(second, first, &|own, theirs| meet(theirs, own));
        let Some((forward, backward)) = forward.zip(backward) else { return false };
        let per_root = self.reference().face_count();
        self.sides[first.0 * per_root + first.1] = forward;
        self.sides[second.0 * per_root + second.1] = backward;
        true
    }

    pub fn set_boundary(&mut self, root: usize, face: usize, tag: u32) {
        let per_root = self.reference().face_count();
        self.sides[root * per_root + face] = Side::Boundary { tag };
    }

    /// Separates two neighbours wherever the `tag(root, face)` of either `is_parted`. Each gets a boundary with its own.
    pub fn separate(&mut self, is_parted: impl Fn(u32) -> bool, tag: impl Fn(usize, usize) -> u32) {
        let per_root = self.reference().face_count();
        for (root, face) in (0..self.sides.len()).map(|slot| (slot / per_root, slot % per_root)) {
            if let Side::Neighbour { root: other, matches, flipped, .. } = self.side(root as u32, face)
                && is_parted(tag(root, face))
            {
                let back = match self.shape {
                    CellShape::Simplex => usize::from(matches[face]),
                    CellShape::Cube => {
                        2 * usize::from(matches[face / 2]) + (face + usize::from(flipped[face / 2])) % 2
                    }
                };
                self.set_boundary(root, face, tag(root, face));
                self.set_boundary(other as usize, back, tag(other as usize, back));
            }
        }
    }

    fn side_towards(
        &self,
        (root, face): (usize, usize),
        other: (usize, usize),
        meet: &dyn Fn(usize, usize) -> bool,
    ) -> Option<Side> {
        let reference = self.reference();
        let image = |corner| reference.face_corners(other.1).find(|&theirs| meet(corner, theirs));
        let (mut matches, mut flipped) = ([0, 1, 2, 3], [false; 3]);
        if reference.is_simplex() {
            matches[face] = other.1 as u8;
            for corner in reference.face_corners(face) {
                matches[corner] = image(corner)? as u8;
            }
            if !(0..4).all(|theirs| matches.contains(&theirs)) {
                return None;
            }
        } else {
            let (normal, origin) = (face / 2, (face % 2) << (face / 2));
            (matches[normal], flipped[normal]) = ((other.1 / 2) as u8, face % 2 != other.1 % 2);
            for axis in (0..self.dimension).filter(|&axis| axis != normal) {
                let edge = image(origin)? ^ image(origin | 1 << axis)?;
                if !edge.is_power_of_two() {
                    return None;
                }
                (matches[axis], flipped[axis]) = (edge.trailing_zeros() as u8, image(origin)? & edge != 0);
            }
        }
        let tag = self.side(root as u32, face).tag();
        Some(Side::Neighbour { root: other.0 as u32, matches, flipped, tag })
    }

    /// Some of the `roots`, in ascending order, numbered anew. Nothing may ask what lies in any other.
    pub fn part(&self, roots: &[u32]) -> Self {
        let faces = self.reference().face_count();
        let mut sides = Vec::with_capacity(roots.len() * faces);
        sides.extend(roots.iter().flat_map(|&root| &self.sides[root as usize * faces..][..faces]));
        for side in &mut sides {
            if let Side::Neighbour { root, .. } = side {
                *root = roots.binary_search(root).map_or(u32::MAX, |place| place as u32);
            }
        }
        Self { sides, ..*self }
    }

    pub fn reference(&self) -> Reference {
        Reference { shape: self.shape, dimension: self.dimension }
    }

    pub fn root_count(&self) -> usize {
        self.sides.len() / self.reference().face_count()
    }

    pub fn cell_count(&self, depth: u8) -> u64 {
        (self.root_count() as u64) << (self.dimension * usize::from(depth))
    }

    pub fn side(&self, root: u32, face: usize) -> Side {
        self.sides[root as usize * self.reference().face_count() + face]
    }

    /// The (root, face, tag) of each root's face on the boundary.
    pub fn boundary_faces(&self) -> impl Iterator<Item = (usize, usize, u32)> {
        let per_root = self.reference().face_count();
        self.sides.iter().enumerate().filter_map(move |(slot, side)| match *side {
            Side::Boundary { tag } => Some((slot / per_root, slot % per_root, tag)),
            Side::Neighbour { .. } => None,
        })
    }

    /// Of each root's face on a boundary, periodic or not.
    pub fn tags(&self) -> impl Iterator<Item = u32> {
        self.sides.iter().filter_map(|side| side.tag())
    }
}
