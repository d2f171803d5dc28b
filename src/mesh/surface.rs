//! Exact cylinders and spheres, fitted to the vertices of a boundary.

use super::{
    Domain, Mapped, Shape, describe_point,
    forest::face_key,
    mapped::{Entity, corners_of, entities},
};
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

type Vector = Vector3<f64>;

/// In 2D each of them is a circle.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(extend("enum" = ["cylinder", "sphere", "circle"]))]
pub enum SurfaceKind {
    #[serde(alias = "circle")]
    Cylinder,
    Sphere,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Surface {
    center: Vector,
    /// Of unit length; zero for a sphere.
    axis: Vector,
    radius: f64,
}

/// How far a vertex may lie from the fitted surface, in radii.
const TOLERANCE: f64 = 1e-3;

impl Surface {
    fn offset(&self, point: Vector) -> Vector {
        let offset = point - self.center;
        offset - self.axis * offset.dot(&self.axis)
    }

    fn miss(&self, point: Vector) -> f64 {
        self.offset(point).norm() - self.radius
    }

    /// Where surfaces cross, projecting onto each in turn converges to a point on all.
    pub fn project_onto_all(surfaces: &[Self], point: Vector) -> Vector {
        let turns = surfaces.iter().cycle().take(if surfaces.len() == 1 { 1 } else { 60 });
        turns.fold(point, |point, surface| point - surface.offset(point).normalize() * surface.miss(point))
    }

    /// The circle or sphere through the points, seen along `axis`: |x|^2 = 2 c . x + k is linear in c and k.
    fn around(axis: Vector, points: &[Vector]) -> Option<Self> {
        let mut surface =
            Self { center: points.iter().sum::<Vector>() / points.len() as f64, axis, radius: 0.0 };
        let scale = points.iter().map(|&point| surface.offset(point).norm()).fold(0.0, f64::max);
        let offsets: Vec<Vector> = points.iter().map(|&point| surface.offset(point) / scale).collect();
        let rows =
            DMatrix::from_fn(
                points.len(),
                4,
                |row, column| if column < 3 { 2.0 * offsets[row][column] } else { 1.0 },
            );
        let solution =
            least_squares(rows, DVector::from_fn(points.len(), |row, _| offsets[row].norm_squared()))?;
        let shift = Vector::from_fn(|axis, _| solution[axis]);
        (surface.center, surface.radius) =
            (surface.center + shift * scale, (solution[3] + shift.norm_squared()).sqrt() * scale);
        Some(surface)
    }

    /// The faces' normals give a first axis, and Gauss-Newton steps then tilt it.
    fn cylinder(points: &[Vector], normals: Matrix3<f64>) -> Option<Self> {
        let spread = normals.try_symmetric_eigen(1e-15, 200)?;
        let mut surface = Self::around(spread.eigenvectors.column(spread.eigenvalues.imin()).into(), points)?;
        for _ in 0..8 {
            let misses = |surface: Self| {
                DVector::from_fn(points.len(), |row, _| surface.miss(points[row]) / surface.radius)
            };
            let tilted = |by: Vector| {
                Self::around((surface.axis + by - surface.axis * by.dot(&surface.axis)).normalize(), points)
            };
            let slope =
                |axis: usize| Some((misses(tilted(Vector::ith(axis, 1e-6))?) - misses(surface)) / 1e-6);
            if misses(surface).amax() > 1e-12 {
                let step = least_squares(
                    DMatrix::from_columns(&[slope(0)?, slope(1)?, slope(2)?]),
                    -misses(surface),
                )?;
                surface = tilted(Vector::from_fn(|axis, _| step[axis]))
                    .filter(|next| misses(*next).norm() < misses(surface).norm())
                    .unwrap_or(surface);
            }
        }
        Some(surface)
    }
}

/// The shortest of the best solutions.
fn least_squares(rows: DMatrix<f64>, rhs: DVector<f64>) -> Option<DVector<f64>> {
    let is_finite = rows.iter().chain(&rhs).all(|value| value.is_finite());
    let factors = is_finite.then(|| rows.try_svd(true, true, 1e-15, 500)).flatten()?;
    factors.solve(&rhs, 1e-7 * factors.singular_values.max()).ok()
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

impl Mapped {
    fn fit(&self, kind: SurfaceKind, faces: &[Vec<u32>]) -> Result<Surface, String> {
        let position = |vertex: u32| Vector::from(self.points[vertex as usize]);
        let points: Vec<Vector> = faces.iter().flatten().map(|&vertex| position(vertex)).collect();
        let normal = |face: &Vec<u32>| {
            (position(face[face.len() - 1]) - position(face[0]))
                .cross(&(position(face[2]) - position(face[1])))
                .normalize()
        };
        let (name, surface) = match kind {
            _ if self.reference.dimension == 2 => ("circle", Surface::around(Vector::z(), &points)),
            SurfaceKind::Sphere => ("sphere", Surface::around(Vector::zeros(), &points)),
            SurfaceKind::Cylinder => (
                "cylinder",
                Surface::cylinder(
                    &points,
                    faces.iter().map(|face| normal(face) * normal(face).transpose()).sum(),
                ),
            ),
        };
        let fits = |surface: &Surface| {
            faces.len() > 1
                && points.iter().all(|&point| surface.miss(point).abs() < TOLERANCE * surface.radius)
        };
        surface.filter(fits).ok_or_else(|| {
            let place = describe_point(points[0].into(), self.reference.dimension);
            format!("the part of this boundary at {place} does not lie on one {name}, or has too few faces to tell. Give each curved surface a group of its own.")
        })
    }
}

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
                let surface = mapped.fit(kind, &piece).map_err(|why| (entry, why))?;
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
