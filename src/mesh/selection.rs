//! Boundaries that are chosen by where their faces lie.

use super::{Point, boundary::Boundary, domain::Domain, topology::Cell};
use std::collections::BTreeMap;

pub enum Unfit {
    NoFace,
    /// Only a part of a root's face is chosen, near this point.
    Splits(Point),
}

impl Domain {
    pub fn face_center(&self, cell: Cell, face: usize) -> Point {
        let (reference, mut center) = (self.reference(), Vec::new());
        let sum = |axis: usize| {
            reference.face_corners(face).map(|corner| reference.corner(corner)[axis]).sum::<f64>()
        };
        let at = std::array::from_fn(|axis| sum(axis) / reference.facet().corner_count() as f64);
        self.shape.cell_points(cell, &[at], &mut center);
        center[0]
    }

    /// Appends those of the case's own cells, under a `face` of a `cell` on the boundary.
    fn face_centers(&self, cell: Cell, face: usize, centers: &mut Vec<Point>) {
        if cell.depth >= self.given_depth {
            return centers.push(self.face_center(cell, face));
        }
        let tag = self.forest.boundary_tag(cell, face);
        for child in cell.children(self.dimension()) {
            let mut faces = 0..self.reference().face_count();
            if let Some(face) = faces.find(|&own| self.forest.boundary_tag(child, own) == tag) {
                self.face_centers(child, face, centers);
            }
        }
    }

    /// Adds the boundary of the faces at whose centres something `holds`. If it `takes` them, they leave the first so many `groups`.
    pub fn select(
        &mut self,
        name: &str,
        holds: impl Fn(Point) -> bool,
        takes: bool,
        groups: usize,
    ) -> Result<(), Unfit> {
        let (mut chosen, mut is_divided, mut centers) =
            (Vec::new(), vec![false; self.tag_count()], Vec::new());
        for (root, face, tag) in self.forest.boundary_faces() {
            centers.clear();
            self.face_centers(Cell::at(root as u64, 0, self.dimension()), face, &mut centers);
            let is_chosen = holds(centers[0]);
            if let Some(&other) = centers.iter().find(|&&center| holds(center) != is_chosen) {
                return Err(Unfit::Splits(other));
            }
            chosen.extend(is_chosen.then_some((root, face, tag)));
            is_divided[tag as usize] |= !is_chosen;
        }
        if chosen.is_empty() {
            return Err(Unfit::NoFace);
        }
        // A tag that is chosen whole stays, since those of a box name its sides.
        let (mut new_tags, mut unused) = (BTreeMap::new(), self.tag_count() as u32..);
        for (root, face, tag) in chosen {
            let new = || is_divided[tag as usize].then(|| unused.next()).flatten().unwrap_or(tag);
            self.forest.set_boundary(root, face, *new_tags.entry(tag).or_insert_with(new));
        }
        for (index, Boundary { tags, .. }) in self.boundaries.iter_mut().enumerate() {
            if takes && index < groups {
                tags.retain(|tag| new_tags.get(tag) != Some(tag));
            } else {
                let parts: Vec<u32> = tags
                    .iter()
                    .filter_map(|tag| new_tags.get(tag).filter(|new| *new != tag))
                    .copied()
                    .collect();
                tags.extend(parts);
            }
        }
        let tags = new_tags.into_values().collect();
        self.boundaries.push(Boundary { name: name.into(), number: None, tags });
        Ok(())
    }
}
