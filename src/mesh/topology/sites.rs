//! Finds the cells around a point or across a face, within a root and beyond it.

use super::{
    cell::Cell,
    forest::{Forest, Side},
    simplex,
};

/// A point of a lattice over a root: its reference coordinates, times some extent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    pub root: u32,
    pub at: [u32; 3],
}

impl Forest {
    /// A point of the cell's lattice of `intervals`, on its root's of the extent `intervals << depth`.
    pub fn site(&self, cell: Cell, within: [u32; 3], intervals: u32) -> Site {
        let at = if self.reference().is_simplex() {
            simplex::coordinates(simplex::in_root(cell, self.dimension, simplex::weights(within, intervals)))
        } else {
            std::array::from_fn(|axis| cell.position[axis] * intervals + within[axis])
        };
        Site { root: cell.root, at }
    }

    /// The inverse of [`Self::site`]: visits each cell of `depth` in the image's root that holds it, with its place there.
    pub fn for_holders(&self, image: Site, intervals: u32, depth: u8, mut visit: impl FnMut(Cell, [u32; 3])) {
        let Site { root, at } = image;
        if self.reference().is_simplex() {
            let mut visit = |cell, own| visit(cell, simplex::coordinates(own).map(|along| along >> depth));
            let own = simplex::weights(at, intervals << depth);
            return simplex::descend(
                Cell { root, depth: 0, position: [0; 3] },
                self.dimension,
                own,
                depth,
                &mut visit,
            );
        }
        let span = |axis: usize| {
            at[axis].saturating_sub(1) / intervals..((at[axis] / intervals + 1).min(1 << depth))
        };
        for z in span(2) {
            for y in span(1) {
                for x in span(0) {
                    let position = [x, y, z];
                    visit(
                        Cell { root, depth, position },
                        std::array::from_fn(|axis| at[axis] - position[axis] * intervals),
                    );
                }
            }
        }
    }

    /// The faces of its root in which a site lies.
    pub fn faces_at(&self, site: Site, extent: u32) -> impl Iterator<Item = usize> + use<> {
        let reference = self.reference();
        (0..reference.face_count()).filter(move |&face| {
            if reference.is_simplex() {
                simplex::weights(site.at, extent)[face] == 0
            } else {
                site.at[face / 2] == extent * (face as u32 % 2)
            }
        })
    }

    /// A site in a face of its root, as the root beyond sees it.
    fn across(&self, site: Site, face: usize, extent: u32) -> Option<Site> {
        let Side::Neighbour { root, matches, flipped, .. } = self.side(site.root, face) else { return None };
        if self.reference().is_simplex() {
            let mut theirs = [0; 4];
            for (corner, weight) in matches.into_iter().zip(simplex::weights(site.at, extent)) {
                theirs[usize::from(corner)] = weight;
            }
            return Some(Site { root, at: simplex::coordinates(theirs) });
        }
        let mut at = [0; 3];
        for axis in 0..self.dimension {
            at[usize::from(matches[axis])] =
                if flipped[axis] { extent - site.at[axis] } else { site.at[axis] };
        }
        Some(Site { root, at })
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

    /// The center of a cell's face, and the intervals of the coarsest lattice that has it.
    fn face_center(&self, cell: Cell, face: usize) -> (Site, u32) {
        let is_simplex = self.reference().is_simplex();
        let within = std::array::from_fn(|axis| match is_simplex {
            true if axis + 1 == face => 0,
            false if axis == face / 2 => 2 * (face as u32 % 2),
            _ => u32::from(axis < self.dimension),
        });
        let intervals = if is_simplex { self.dimension as u32 } else { 2 };
        (self.site(cell, within, intervals), intervals)
    }

    /// The tag of a cell's face, if that lies on a boundary, periodic or not.
    pub fn boundary_tag(&self, cell: Cell, face: usize) -> Option<u32> {
        let (center, intervals) = self.face_center(cell, face);
        self.side(cell.root, self.faces_at(center, intervals << cell.depth).next()?).tag()
    }

    /// The cell of the same depth across a face, and its own number for that face.
    pub fn neighbour(&self, cell: Cell, face: usize) -> Option<(Cell, usize)> {
        let (mut center, intervals) = self.face_center(cell, face);
        let extent = intervals << cell.depth;
        if let Some(root_face) = self.faces_at(center, extent).next() {
            center = self.across(center, root_face, extent)?;
        }
        let mut found = None;
        self.for_holders(center, intervals, cell.depth, |holder, at| {
            let theirs = self.faces_at(Site { at, ..center }, intervals).next();
            found = found.or(theirs.map(|theirs| (holder, theirs)).filter(|&other| other != (cell, face)));
        });
        found
    }

    /// Calls `visit` for each cell of the same depth that shares a corner with `cell`, perhaps repeatedly.
    pub fn for_touching(&self, cell: Cell, images: &mut Vec<Site>, mut visit: impl FnMut(Cell)) {
        let reference = self.reference();
        for corner in 0..reference.corner_count() {
            let within = reference.corner(corner).map(|along| along as u32);
            self.images(self.site(cell, within, 1), 1 << cell.depth, images);
            for &image in images.iter() {
                self.for_holders(image, 1, cell.depth, |holder, _| visit(holder));
            }
        }
    }
}
