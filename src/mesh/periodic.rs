//! Joins two boundaries that a translation maps onto each other.

use super::{Point, boundary::describe_point, domain::Domain, geometry::Shape, topology::Cell};
use nalgebra::Vector3;
use rstar::{RTree, primitives::GeomWithData};

/// Corners this close, relative to their face's size, are one.
const TOLERANCE: f64 = 1e-5;

struct Face {
    root: usize,
    face: usize,
    /// Of the whole root.
    corners: Vec<Point>,
    center: Vector3<f64>,
}

impl Domain {
    fn faces_of(&self, boundary: usize) -> Vec<Face> {
        let reference = self.reference();
        let tagged =
            self.forest.boundary_faces().filter(|(_, _, tag)| self.boundaries[boundary].tags.contains(tag));
        let describe = |(root, face, _): (usize, usize, u32)| {
            let mut corners = Vec::new();
            self.shape.cell_points(
                Cell::at(root as u64, 0, self.dimension()),
                &reference.corners(),
                &mut corners,
            );
            let sum: Vector3<f64> =
                reference.face_corners(face).map(|corner| Vector3::from(corners[corner])).sum();
            Face { root, face, center: sum / reference.facet().corner_count() as f64, corners }
        };
        tagged.map(describe).collect()
    }

    /// Makes the faces of two boundaries neighbours, or says why they do not match. The second's nodes move onto the
    /// images of the first's, because fluid would leak through any gap.
    pub fn make_periodic(&mut self, first: usize, second: usize) -> Result<(), String> {
        let (near, far, dimension) = (self.faces_of(first), self.faces_of(second), self.dimension());
        let [name, partner] = [first, second].map(|boundary| &self.boundaries[boundary].name);
        if near.len() != far.len() || near.is_empty() {
            return Err(format!(
                "`{name}` has {} coarse faces and `{partner}` has {}; a periodic pair needs the same mesh on both",
                near.len(),
                far.len()
            ));
        }
        let mean =
            |faces: &[Face]| faces.iter().map(|face| face.center).sum::<Vector3<f64>>() / faces.len() as f64;
        let shift = mean(&far) - mean(&near);
        let centers = RTree::bulk_load(
            far.iter()
                .enumerate()
                .map(|(index, face)| GeomWithData::new(Point::from(face.center), index))
                .collect(),
        );
        let mut partners = Vec::new();
        for face in &near {
            let other = &far
                [centers.nearest_neighbor(Point::from(face.center + shift)).expect("there are faces").data];
            let corner = |face: &Face, corner: usize| Vector3::from(face.corners[corner]);
            let size = self
                .reference()
                .face_corners(face.face)
                .map(|own| (corner(face, own) - face.center).norm())
                .fold(0.0, f64::max);
            let meet =
                |own, theirs| (corner(face, own) + shift - corner(other, theirs)).norm() < TOLERANCE * size;
            if shift.norm() < TOLERANCE * size
                || !self.forest.join((face.root, face.face), (other.root, other.face), meet)
            {
                return Err(format!(
                    "no translation maps `{name}` onto `{partner}`: the face at {} has no partner. Pair opposite boundaries that have the same mesh.",
                    describe_point(face.center.into(), dimension)
                ));
            }
            partners.push([(face.root, face.face), (other.root, other.face)]);
        }
        if let Shape::Mapped(mapped) = &mut self.shape {
            self.snapped += mapped.snap(&partners, shift);
        }
        if self.periods.iter().all(|known| known.normalize().cross(&shift.normalize()).norm() > TOLERANCE) {
            self.periods.push(shift);
        }
        Ok(())
    }
}
