//! How the coarse cells join. Only faces are stored; edges and corners follow by walking across them.

use super::Cell;

/// What lies beyond a face of a root.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Boundary {
        tag: u32,
    },
    /// Our axis `a` runs along the neighbour's `axes[a]`, backwards if `flipped[a]`.
    Neighbour {
        root: u32,
        axes: [u8; 3],
        flipped: [bool; 3],
        /// Of a periodic boundary.
        tag: Option<u32>,
    },
}

impl Side {
    fn tag(self) -> Option<u32> {
        match self {
            Self::Boundary { tag } => Some(tag),
            Self::Neighbour { tag, .. } => tag,
        }
    }
}

/// A point of a lattice over a root, whose coordinates run from 0 to some extent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    pub root: u32,
    pub at: [u32; 3],
}

pub struct Forest {
    pub dimension: usize,
    /// `[root][face]`
    sides: Vec<Side>,
}

/// The corners of a cell that lie in `face`.
pub fn face_corners(face: usize, dimension: usize) -> impl Iterator<Item = usize> + Clone {
    (0..1 << dimension).filter(move |corner| corner >> (face / 2) & 1 == face % 2)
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
        dimension: usize,
        cells: &[[u32; 8]],
        mut tag: impl FnMut(usize, usize) -> u32,
    ) -> Result<Self, usize> {
        let per_cell = 2 * dimension;
        let mut faces: Vec<([u32; 4], usize)> = (0..cells.len() * per_cell)
            .map(|slot| {
                let corners = face_corners(slot % per_cell, dimension);
                (face_key(corners.map(|corner| cells[slot / per_cell][corner])), slot)
            })
            .collect();
        faces.sort_unstable();
        let mut forest = Self {
            dimension,
            sides: vec![
                Side::Neighbour { root: 0, axes: [0; 3], flipped: [false; 3], tag: None };
                faces.len()
            ],
        };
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
        self.sides[first.0 * 2 * self.dimension + first.1] = forward;
        self.sides[second.0 * 2 * self.dimension + second.1] = backward;
        true
    }

    fn side_towards(
        &self,
        (root, face): (usize, usize),
        other: (usize, usize),
        meet: &dyn Fn(usize, usize) -> bool,
    ) -> Option<Side> {
        let image = |corner| face_corners(other.1, self.dimension).find(|&theirs| meet(corner, theirs));
        let (normal, origin) = (face / 2, (face % 2) << (face / 2));
        let (mut axes, mut flipped) = ([0, 1, 2], [false; 3]);
        (axes[normal], flipped[normal]) = ((other.1 / 2) as u8, face % 2 != other.1 % 2);
        for axis in (0..self.dimension).filter(|&axis| axis != normal) {
            let edge = image(origin)? ^ image(origin | 1 << axis)?;
            if !edge.is_power_of_two() {
                return None;
            }
            (axes[axis], flipped[axis]) = (edge.trailing_zeros() as u8, image(origin)? & edge != 0);
        }
        Some(Side::Neighbour { root: other.0 as u32, axes, flipped, tag: self.side(root as u32, face).tag() })
    }

    pub fn root_count(&self) -> usize {
        self.sides.len() / (2 * self.dimension)
    }

    pub fn cell_count(&self, depth: u8) -> u64 {
        (self.root_count() as u64) << (self.dimension * usize::from(depth))
    }

    pub fn side(&self, root: u32, face: usize) -> Side {
        self.sides[root as usize * 2 * self.dimension + face]
    }

    /// The (root, face, tag) of each root's face on the boundary.
    pub fn boundary_faces(&self) -> impl Iterator<Item = (usize, usize, u32)> {
        let per_root = 2 * self.dimension;
        self.sides.iter().enumerate().filter_map(move |(slot, side)| match *side {
            Side::Boundary { tag } => Some((slot / per_root, slot % per_root, tag)),
            Side::Neighbour { .. } => None,
        })
    }

    /// The tag of a cell's face, if that lies on a boundary, periodic or not.
    pub fn boundary_tag(&self, cell: Cell, face: usize) -> Option<u32> {
        self.side(cell.root, face).tag().filter(|_| cell.touches_root_face(face))
    }

    /// The cell of the same depth across a face.
    pub fn neighbour(&self, mut cell: Cell, face: usize) -> Option<Cell> {
        if !cell.touches_root_face(face) {
            cell.position[face / 2] = cell.position[face / 2] + 2 * (face as u32 % 2) - 1;
            return Some(cell);
        }
        let site = self.across(Site { root: cell.root, at: cell.position }, face, (1 << cell.depth) - 1)?;
        Some(Cell { root: site.root, depth: cell.depth, position: site.at })
    }

    fn across(&self, site: Site, face: usize, extent: u32) -> Option<Site> {
        let Side::Neighbour { root, axes, flipped, .. } = self.side(site.root, face) else { return None };
        let mut at = [0; 3];
        for axis in 0..self.dimension {
            at[usize::from(axes[axis])] = if flipped[axis] { extent - site.at[axis] } else { site.at[axis] };
        }
        Some(Site { root, at })
    }

    /// The faces of its root in which a site lies.
    pub fn faces_at(&self, site: Site, extent: u32) -> impl Iterator<Item = usize> {
        (0..2 * self.dimension).filter(move |&face| site.at[face / 2] == extent * (face as u32 % 2))
    }

    /// Lists `site` as each root that contains it sees it.
    pub fn images(&self, site: Site, extent: u32, images: &mut Vec<Site>) {
        images.clear();
        images.push(site);
        let mut next = 0;
        while let Some(&site) = images.get(next) {
            for image in self.faces_at(site, extent).filter_map(|face| self.across(site, face, extent)) {
                if !images.contains(&image) {
                    images.push(image);
                }
            }
            next += 1;
        }
    }

    /// Calls `visit` for each cell of the same depth that shares a corner with `cell`, perhaps repeatedly.
    pub fn for_touching(&self, cell: Cell, images: &mut Vec<Site>, mut visit: impl FnMut(Cell)) {
        let extent = 1 << cell.depth;
        let bit = |bits: u32, axis: usize| bits >> axis & 1;
        for corner in 0..1 << self.dimension {
            let at = std::array::from_fn(|axis| cell.position[axis] + bit(corner, axis));
            self.images(Site { root: cell.root, at }, extent, images);
            for image in images.iter() {
                for back in 0..1 << self.dimension {
                    let position = std::array::from_fn(|axis| image.at[axis].wrapping_sub(bit(back, axis)));
                    if position.iter().all(|&along| along < extent) {
                        visit(Cell { root: image.root, depth: cell.depth, position });
                    }
                }
            }
        }
    }
}
