//! Joins two boundaries that a translation maps onto each other.

use super::{Point, boundary::describe_point, domain::Domain, geometry::Shape, topology::Cell};
use nalgebra::Vector3;
use rstar::{RTree, primitives::GeomWithData};

/// Corners this close, relative to their face's size, are one.
const TOLERANCE: f64 = 1e-5;

#[derive(Clone)]
struct Face {
    root: usize,
    face: usize,
    /// Of the whole root.
    corners: Vec<Point>,
    center: Vector3<f64>,
    /// From there to its furthest corner.
    size: f64,
}

/// The faces that one translation maps onto others, and those.
type Matched = (Vector3<f64>, [Vec<Face>; 2]);

fn by_center(faces: &[Face]) -> RTree<GeomWithData<Point, usize>> {
    RTree::bulk_load(
        faces.iter().enumerate().map(|(index, face)| GeomWithData::new(face.center.into(), index)).collect(),
    )
}

impl Domain {
    fn faces_of(&self, tags: &[u32]) -> Vec<Face> {
        let reference = self.reference();
        let tagged = self.forest.boundary_faces().filter(|(_, _, tag)| tags.contains(tag));
        let describe = |(root, face, _): (usize, usize, u32)| {
            let mut corners = Vec::new();
            self.shape.cell_points(
                Cell::at(root as u64, 0, self.dimension()),
                &reference.corners(),
                &mut corners,
            );
            let sum: Vector3<f64> =
                reference.face_corners(face).map(|corner| Vector3::from(corners[corner])).sum();
            let center = sum / reference.facet().corner_count() as f64;
            let distances =
                reference.face_corners(face).map(|corner| (Vector3::from(corners[corner]) - center).norm());
            Face { root, face, center, size: distances.fold(0.0, f64::max), corners }
        };
        tagged.map(describe).collect()
    }

    /// Makes the faces of two boundaries neighbours, or says why they do not match.
    pub fn make_periodic(&mut self, first: usize, second: usize) -> Result<(), String> {
        let [near, far] = [first, second].map(|boundary| self.faces_of(&self.boundaries[boundary].tags));
        let [name, partner] = [first, second].map(|boundary| self.boundaries[boundary].name.clone());
        if near.len() != far.len() || near.is_empty() {
            return Err(format!(
                "`{name}` has {} coarse faces and `{partner}` has {}; a periodic pair needs the same mesh on both",
                near.len(),
                far.len()
            ));
        }
        let mean =
            |faces: &[Face]| faces.iter().map(|face| face.center).sum::<Vector3<f64>>() / faces.len() as f64;
        self.join((mean(&far) - mean(&near), [near, far])).map_err(|place| {
            format!(
                "no translation maps `{name}` onto `{partner}`: the face at {place} has no partner. Pair opposite boundaries that have the same mesh; a rotation is not supported."
            )
        })
    }

    /// The faces with these `tags` that the file's translations pair, and the centre of one that is left.
    fn match_by_file(&self, tags: &[u32]) -> (Vec<Matched>, Option<Point>) {
        let faces = self.faces_of(tags);
        let (centers, mut is_free, mut all) = (by_center(&faces), vec![true; faces.len()], Vec::new());
        for shift in self.notes.translations.iter().map(|&shift| Vector3::from(shift)) {
            let mut sides = [Vec::new(), Vec::new()];
            for (own, face) in faces.iter().enumerate() {
                let other =
                    centers.nearest_neighbor(Point::from(face.center + shift)).expect("there are faces").data;
                let meets = (faces[other].center - face.center - shift).norm() < TOLERANCE * face.size;
                if meets && own != other && is_free[own] && is_free[other] {
                    (is_free[own], is_free[other]) = (false, false);
                    sides[0].push(face.clone());
                    sides[1].push(faces[other].clone());
                }
            }
            all.extend((!sides[0].is_empty()).then_some((shift, sides)));
        }
        (all, faces.iter().zip(is_free).find(|(_, is_free)| *is_free).map(|(face, _)| face.center.into()))
    }

    /// Whether the file's periodic records pair some of the faces with these `tags` among themselves, and whether all.
    pub fn is_paired_by_file(&self, tags: &[u32]) -> [bool; 2] {
        if self.notes.translations.is_empty() {
            return [false; 2];
        }
        let (matched, left) = self.match_by_file(tags);
        [!matched.is_empty(), left.is_none()]
    }

    /// Joins the faces with these `tags` as the file's periodic records say.
    pub fn make_periodic_by_file(&mut self, tags: &[u32]) -> Result<(), String> {
        let (matched, left) = self.match_by_file(tags);
        let cure = match (self.notes.has_rotation, self.notes.translations.is_empty()) {
            (true, _) => "It pairs faces by a rotation, which lpsflow cannot do; mesh the whole domain",
            (false, true) => {
                "It has no periodic records: add `Periodic Surface` in Gmsh, or give each side a group, and name the other"
            }
            (false, false) => "Put only periodic faces in this group",
        };
        let unpaired = |place: String| {
            format!("the mesh file gives the face at {place} no partner in the same group. {cure}.")
        };
        if let Some(center) = left {
            return Err(unpaired(describe_point(center, self.dimension())));
        }
        matched.into_iter().try_for_each(|matched| self.join(matched)).map_err(unpaired)
    }

    /// The far nodes move onto the images of the near ones, because fluid would leak through any gap. It fails with the place of a face.
    fn join(&mut self, (shift, [near, far]): Matched) -> Result<(), String> {
        let (centers, mut partners) = (by_center(&far), Vec::new());
        for face in &near {
            let other = &far
                [centers.nearest_neighbor(Point::from(face.center + shift)).expect("there are faces").data];
            let corner = |face: &Face, corner: usize| Vector3::from(face.corners[corner]);
            let meet = |own, theirs| {
                (corner(face, own) + shift - corner(other, theirs)).norm() < TOLERANCE * face.size
            };
            if shift.norm() < TOLERANCE * face.size
                || !self.forest.join((face.root, face.face), (other.root, other.face), meet)
            {
                return Err(describe_point(face.center.into(), self.dimension()));
            }
            partners.push([(face.root, face.face), (other.root, other.face)]);
        }
        if let Shape::Mapped(mapped) = &mut self.shape {
            self.snapped += mapped.snap(&partners, shift);
        }
        if self.periods.iter().all(|known| known.normalize().cross(&shift.normalize()).norm() > TOLERANCE) {
            self.periods.push(shift);
        }
        self.periodic_axes = [0, 1, 2].map(|axis| self.has_joined_ends(axis));
        Ok(())
    }

    fn has_joined_ends(&self, axis: usize) -> bool {
        self.graded_box().is_some_and(|graded| {
            let (reference, ends) = (self.reference(), [0, graded.roots[axis]]);
            let is_at_end = |(root, face, _): (usize, usize, u32)| {
                let corners = graded.corner_indices(Cell::at(root as u64, 0, reference.dimension));
                ends.iter()
                    .any(|&end| reference.face_corners(face).all(|corner| corners[corner][axis] == end))
            };
            axis < reference.dimension && !self.forest.boundary_faces().any(is_at_end)
        })
    }
}
