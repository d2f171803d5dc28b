//! Exact cylinders and spheres, fitted to the vertices of a boundary.

use crate::mesh::{Point, boundary::describe_point};
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};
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

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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

impl Surface {
    /// To some `faces`, given by their numbers among the `vertices`. Only the first so many are the file's `own`, and lie in the surface.
    pub fn fit(
        kind: SurfaceKind,
        dimension: usize,
        (vertices, own): (&[Point], usize),
        faces: &[Vec<u32>],
    ) -> Result<Surface, String> {
        let position = |vertex: u32| Vector::from(vertices[vertex as usize]);
        let points: Vec<Vector> = faces
            .iter()
            .flatten()
            .filter(|&&vertex| (vertex as usize) < own)
            .map(|&vertex| position(vertex))
            .collect();
        let parts = if points.len() < faces.len() * faces[0].len() { 2 * dimension - 2 } else { 1 };
        let normal = |face: &Vec<u32>| {
            (position(face[face.len() - 1]) - position(face[0]))
                .cross(&(position(face[2]) - position(face[1])))
                .normalize()
        };
        let (name, surface) = match kind {
            _ if dimension == 2 => ("circle", Surface::around(Vector::z(), &points)),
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
            faces.len() > parts
                && points.iter().all(|&point| surface.miss(point).abs() < TOLERANCE * surface.radius)
        };
        surface.filter(fits).ok_or_else(|| {
            let place = describe_point(position(faces[0][0]).into(), dimension);
            format!("the part of this boundary at {place} does not lie on one {name}, or has too few faces to tell. Give each curved surface a group of its own.")
        })
    }
}
