//! Checks that a file's cells fit together, and makes a domain of them.

use super::{
    Cell, CoarseMesh, Domain, Forest, Mapped, Point, Shape, describe_point,
    forest::{face_corners, face_key},
};
use nalgebra::{Matrix3, Vector3};
use rustc_hash::FxHashSet;

const UNTAGGED: u32 = u32::MAX;

impl CoarseMesh {
    pub fn into_domain(self, patch_depth: u8) -> Result<Domain, String> {
        let Self { dimension, order, points, cells, labels, faces, mut boundaries } = self;
        let mapped = Mapped::new(dimension, order, points, cells, labels);
        let corners: Vec<[u32; 8]> = (0..mapped.labels.len()).map(|root| mapped.corners(root)).collect();
        let tag = |root: usize, face: usize| {
            let key = face_key(face_corners(face, dimension).map(|corner| corners[root][corner]));
            faces.binary_search_by(|own| own[..4].cmp(&key)).map_or(UNTAGGED, |found| faces[found][4])
        };
        mapped.check_untangled(0..corners.len())?;
        let forest = Forest::connect(dimension, &corners, tag).map_err(|root| {
            format!("{} overlaps its neighbours: one of its faces is twisted, or shared by three cells. Mesh each region once.", mapped.describe(root))
        })?;
        check_tagged(&forest, &mapped)?;
        // A group inside the fluid is no boundary.
        let present: FxHashSet<u32> = forest.boundary_faces().map(|(_, _, tag)| tag).collect();
        boundaries.iter_mut().for_each(|boundary| boundary.tags.retain(|tag| present.contains(tag)));
        boundaries.retain(|boundary| !boundary.tags.is_empty());
        Ok(Domain {
            forest,
            shape: Shape::Mapped(mapped),
            boundaries,
            patch_depth,
            driven_tags: Vec::new(),
            periods: Vec::new(),
        })
    }
}

/// Every face with no neighbour must be in a physical group; a crack inside the fluid is not.
fn check_tagged(forest: &Forest, mapped: &Mapped) -> Result<(), String> {
    let dimension = forest.dimension;
    let vertices_of = |(root, face, _): (usize, usize, u32)| {
        face_corners(face, dimension).map(move |corner| mapped.corners(root)[corner])
    };
    let untagged: Vec<_> = forest.boundary_faces().filter(|&(_, _, tag)| tag == UNTAGGED).collect();
    let Some(&first) = untagged.first() else { return Ok(()) };
    let position = |vertex: u32| Vector3::from(mapped.points[vertex as usize]);
    let center = vertices_of(first).map(position).sum::<Vector3<f64>>() / f64::from(1 << (dimension - 1));
    let radius = vertices_of(first).map(|vertex| (position(vertex) - center).norm()).fold(0.0, f64::max);
    let vertices: FxHashSet<u32> = untagged.iter().flat_map(|&face| vertices_of(face)).collect();
    let tree =
        rstar::RTree::bulk_load(vertices.iter().map(|&vertex| mapped.points[vertex as usize]).collect());
    let is_double =
        |point: &Point| tree.locate_within_distance(*point, (1e-6 * radius).powi(2)).nth(1).is_some();
    Err(
        match untagged
            .iter()
            .flat_map(|&face| vertices_of(face))
            .map(|vertex| mapped.points[vertex as usize])
            .find(is_double)
        {
            Some(point) => format!(
                "it has unmerged nodes: two coincide at {}, so the cells there are not joined. Add `Coherence;` (or `Coherence Mesh;`) in Gmsh.",
                describe_point(point, dimension)
            ),
            None => format!(
                "{} boundary faces are untagged, in no physical group; the first is at {}, on element {}. Put every boundary in a Physical {}.",
                untagged.len(),
                describe_point(center.into(), dimension),
                mapped.labels[first.0],
                if dimension == 2 { "Curve" } else { "Surface" }
            ),
        },
    )
}

impl Mapped {
    fn describe(&self, root: usize) -> String {
        let center = self.point(root, [0.5, 0.5, if self.dimension == 3 { 0.5 } else { 0.0 }]);
        format!("element {} at {}", self.labels[root], describe_point(center, self.dimension))
    }

    /// The Jacobian must keep its sign on each root. It may vanish on the sides, where no quadrature point lies.
    pub(super) fn check_untangled(&self, roots: impl IntoIterator<Item = usize>) -> Result<(), String> {
        // Differences between close pairs give the Jacobian at the ends and, if curved, in between.
        let grid: &[f64] =
            if self.is_curved() { &[0.0, 0.01, 0.33, 0.34, 0.66, 0.67, 0.99, 1.0] } else { &[0.0, 1.0] };
        let (side, dimension, mut points) = (grid.len(), self.dimension, Vec::new());
        for root in roots {
            self.cell_points(Cell::at(root as u64, 0, dimension), grid, &mut points);
            let (mut least, mut greatest, mut total, mut scale) =
                (f64::INFINITY, f64::NEG_INFINITY, 0.0, 0.0_f64);
            for index in 0..points.len() {
                let mut jacobian = Matrix3::identity();
                for axis in 0..dimension {
                    let stride = side.pow(axis as u32);
                    let near = index - index / stride % 2 * stride;
                    jacobian.set_column(
                        axis,
                        &(Vector3::from(points[near + stride]) - Vector3::from(points[near])),
                    );
                }
                let volume = jacobian.determinant();
                (least, greatest, total) = (least.min(volume), greatest.max(volume), total + volume);
                scale = scale.max(jacobian.column_iter().map(|edge| edge.norm()).product());
            }
            let (mean, worst) =
                ((total / points.len() as f64).abs(), if total > 0.0 { least } else { -greatest });
            if !(mean > 1e-9 * scale && worst > -1e-6 * mean) {
                return Err(format!(
                    "{} is tangled: it is flat or folds over itself. Smooth or refine the mesh there.",
                    self.describe(root)
                ));
            }
        }
        Ok(())
    }
}
