//! The reference cells, on which meshes and elements both build.
//!
//! A tensor-product cell, a quadrilateral or hexahedron, is the unit cube [0, 1]^d. Its corners and children are numbered by bits: bit `a` is set on the far side of
//! axis `a`. Face `2a` is the near one across axis `a`, and face `2a + 1` the far one.
//!
//! A simplex has corner 0 at the origin and corner `a + 1` on axis `a`. Face `f` lies opposite corner `f`.

use serde::{Deserialize, Serialize};

/// In 2D the last coordinate is zero.
pub type Point = [f64; 3];

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum CellShape {
    /// A quadrilateral or a hexahedron.
    #[default]
    Cube,
    /// A triangle or a tetrahedron.
    Simplex,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    pub shape: CellShape,
    pub dimension: usize,
}

/// Exact at both ends, and constant if they are equal, so that points on a wall lie in it.
pub fn blend(from: f64, to: f64, fraction: f64) -> f64 {
    if fraction < 0.5 { from + (to - from) * fraction } else { to - (to - from) * (1.0 - fraction) }
}

/// The share of each corner of a simplex. Round-off is removed, so that points on a face lie in it.
pub fn barycentric([x, y, z]: Point) -> [f64; 4] {
    [1.0 - x - y - z, x, y, z].map(|share| if share.abs() < 1e-14 { 0.0 } else { share })
}

impl Reference {
    pub fn is_simplex(self) -> bool {
        self.shape == CellShape::Simplex
    }

    pub fn corner_count(self) -> usize {
        if self.is_simplex() { self.dimension + 1 } else { 1 << self.dimension }
    }

    pub fn face_count(self) -> usize {
        if self.is_simplex() { self.dimension + 1 } else { 2 * self.dimension }
    }

    pub fn volume(self) -> f64 {
        if self.is_simplex() { 1.0 / (1..=self.dimension).product::<usize>() as f64 } else { 1.0 }
    }

    pub fn corner(self, corner: usize) -> Point {
        let is_far =
            |axis: usize| if self.is_simplex() { corner == axis + 1 } else { corner >> axis & 1 == 1 };
        std::array::from_fn(|axis| f64::from(is_far(axis)))
    }

    pub fn corners(self) -> Vec<Point> {
        (0..self.corner_count()).map(|corner| self.corner(corner)).collect()
    }

    /// The corners that lie in `face`, in ascending order.
    pub fn face_corners(self, face: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.corner_count()).filter(move |&corner| {
            if self.is_simplex() { corner != face } else { corner >> (face / 2) & 1 == face % 2 }
        })
    }

    /// The reference cell of a face, whose corners are [`Self::face_corners`].
    pub fn facet(self) -> Self {
        Self { dimension: self.dimension - 1, ..self }
    }

    pub fn center(self) -> Point {
        let along = if self.is_simplex() { 1.0 / self.corner_count() as f64 } else { 0.5 };
        std::array::from_fn(|axis| if axis < self.dimension { along } else { 0.0 })
    }

    /// Outward, and as long as the face's area is to its reference cell's.
    pub fn normal(self, face: usize) -> Point {
        std::array::from_fn(|axis| match self.shape {
            CellShape::Cube if axis == face / 2 => 2.0 * (face % 2) as f64 - 1.0,
            CellShape::Simplex if face == 0 && axis < self.dimension => 1.0,
            CellShape::Simplex if face == axis + 1 => -1.0,
            _ => 0.0,
        })
    }

    /// The point itself if the cell holds it, and otherwise one nearby on its boundary.
    pub fn clamp(self, at: Point) -> Point {
        let at = at.map(|along| along.clamp(0.0, 1.0));
        let sum = if self.is_simplex() { at.iter().sum::<f64>().max(1.0) } else { 1.0 };
        at.map(|along| along / sum)
    }

    /// The cell's points whose coordinates are whole multiples of 1 / `intervals`, with x fastest.
    pub fn lattice(self, intervals: u32) -> Vec<[u32; 3]> {
        let side = intervals + 1;
        (0..side.pow(self.dimension as u32))
            .map(|at| [at % side, at / side % side, at / (side * side)])
            .filter(|site| !self.is_simplex() || site.iter().sum::<u32>() <= intervals)
            .collect()
    }

    /// [`Self::lattice`], as points.
    pub fn even_points(self, intervals: usize) -> Vec<Point> {
        let point = |site: [u32; 3]| site.map(|along| f64::from(along) / intervals as f64);
        self.lattice(intervals as u32).into_iter().map(point).collect()
    }

    /// The linear or multilinear map onto a cell with these `corners`. It keeps points of a flat wall in it.
    pub fn interpolate(self, corners: &[Point], at: Point) -> Point {
        if self.is_simplex() {
            let shares = &barycentric(at)[..=self.dimension];
            let nearest =
                (0..shares.len()).fold(0, |best, next| if shares[next] > shares[best] { next } else { best });
            return std::array::from_fn(|axis| {
                let origin = corners[nearest][axis];
                origin
                    + shares
                        .iter()
                        .zip(corners)
                        .map(|(share, corner)| share * (corner[axis] - origin))
                        .sum::<f64>()
            });
        }
        let mut values = [[0.0; 3]; 8];
        values[..self.corner_count()].copy_from_slice(&corners[..self.corner_count()]);
        for axis in 0..self.dimension {
            for pair in 0..self.corner_count() >> (axis + 1) {
                values[pair] = std::array::from_fn(|part| {
                    blend(values[2 * pair][part], values[2 * pair + 1][part], at[axis])
                });
            }
        }
        values[0]
    }

    /// Each corner of one of a simplex's 2^d children, as the two of its own that it lies midway between.
    /// The order is Bey's (1995), under which all descendants fall into three classes of similar ones.
    pub fn simplex_child(self, number: usize) -> impl Iterator<Item = [usize; 2]> + Clone {
        const TRIANGLES: [[usize; 3]; 4] = [[0, 1, 2], [1, 11, 12], [2, 12, 22], [1, 2, 12]];
        const TETRAHEDRA: [[usize; 4]; 8] = [
            [0, 1, 2, 3],
            [1, 11, 12, 13],
            [2, 12, 22, 23],
            [3, 13, 23, 33],
            [1, 2, 3, 13],
            [1, 2, 12, 13],
            [2, 3, 13, 23],
            [2, 12, 13, 23],
        ];
        let digits = if self.dimension == 2 { &TRIANGLES[number][..] } else { &TETRAHEDRA[number] };
        digits.iter().map(|pair| [pair / 10, pair % 10])
    }

    /// The corners of one of the 2^d children of a regular refinement.
    pub fn child_corners(self, number: usize) -> Vec<Point> {
        let midway = |ends: [usize; 2]| {
            std::array::from_fn(|axis| (self.corner(ends[0])[axis] + self.corner(ends[1])[axis]) / 2.0)
        };
        match self.shape {
            CellShape::Cube => (0..self.corner_count()).map(|corner| midway([number, corner])).collect(),
            CellShape::Simplex => self.simplex_child(number).map(midway).collect(),
        }
    }
}
