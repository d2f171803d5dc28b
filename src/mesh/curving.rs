//! Makes the boundaries of a mesh follow the cylinders and spheres that the user declares.

use super::{
    domain::Domain,
    geometry::{Entity, Shape, Surface, SurfaceKind, corners_of, entities},
    topology::face_key,
};
use rustc_hash::FxHashMap;

impl Domain {
    /// Makes refinement converge to exact surfaces, one for each connected piece of each boundary.
    /// An error names the entry of `wanted` that is at fault.
    pub fn curve(&mut self, wanted: &[(usize, SurfaceKind)]) -> Result<(), (usize, String)> {
        let (reference, Shape::Mapped(mapped)) = (self.forest.reference(), &mut self.shape) else {
            return Err((0, "a box has no curved boundary".into()));
        };
        // By the vertices of each face, edge and vertex.
        let mut surfaces = FxHashMap::<[u32; 4], Vec<Surface>>::default();
        let parts = entities(reference.facet());
        for (entry, &(boundary, kind)) in wanted.iter().enumerate() {
            let tagged = self
                .forest
                .boundary_faces()
                .filter(|(_, _, tag)| self.boundaries[boundary].tags.contains(tag));
            let faces = tagged.map(|(root, face, _)| {
                reference.face_corners(face).map(|corner| mapped.corners(root)[corner]).collect()
            });
            for piece in connected_pieces(faces.collect()) {
                let surface =
                    Surface::fit(kind, reference.dimension, (&mapped.points, mapped.own_points), &piece)
                        .map_err(|why| (entry, why))?;
                for (face, &part) in piece.iter().flat_map(|face| parts.iter().map(move |part| (face, part)))
                {
                    let own =
                        surfaces.entry(face_key(corners_of(part).map(|corner| face[corner]))).or_default();
                    own.extend((!own.contains(&surface)).then_some(surface));
                }
            }
        }
        for (key, own) in surfaces.iter().filter(|(key, _)| key[1] == u32::MAX) {
            let point = &mut mapped.points[key[0] as usize];
            *point = Surface::project_onto_all(own, (*point).into()).into();
        }
        let mut entities = entities(reference);
        entities.retain(|entity| (2..reference.corner_count()).contains(&(entity.count_ones() as usize)));
        for root in 0..mapped.labels.len() {
            let corners = mapped.corners(root);
            let on_surfaces = |&entity: &Entity| {
                Some((
                    entity,
                    surfaces.get(&face_key(corners_of(entity).map(|corner| corners[corner])))?.clone(),
                ))
            };
            let bent: Vec<_> = entities.iter().filter_map(on_surfaces).collect();
            if !bent.is_empty() {
                mapped.bent.insert(root, bent);
            }
        }
        let tangle =
            mapped.check_untangled((0..mapped.labels.len()).filter(|root| mapped.bent.contains_key(root)));
        tangle.map_err(|why| (0, format!("once it is bent onto the surface, {why}")))
    }
}

/// Splits faces, given by their vertices, into the pieces that hang together.
fn connected_pieces(faces: Vec<Vec<u32>>) -> Vec<Vec<Vec<u32>>> {
    let mut faces_at = FxHashMap::<u32, Vec<usize>>::default();
    faces.iter().enumerate().for_each(|(face, vertices)| {
        vertices.iter().for_each(|&vertex| faces_at.entry(vertex).or_default().push(face))
    });
    let mut unvisited: Vec<_> = faces.into_iter().map(Some).collect();
    let pieces = (0..unvisited.len()).map(|seed| {
        let (mut piece, mut pending) = (Vec::new(), vec![seed]);
        while let Some(face) = pending.pop() {
            if let Some(vertices) = unvisited[face].take() {
                pending.extend(vertices.iter().flat_map(|vertex| &faces_at[vertex]));
                piece.push(vertices);
            }
        }
        piece
    });
    pieces.filter(|piece| !piece.is_empty()).collect()
}
