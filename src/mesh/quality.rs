//! How well shaped the cells are, as the case gives them: before `mesh.refine`, and with straight edges.

use super::{Point, domain::Domain, geometry::Shape, topology::Cell};
use nalgebra::{Matrix3, Vector3};

type Vector = Vector3<f64>;

#[derive(Clone, Copy)]
pub struct Quality {
    /// The cell's longest extent over its shortest. It is 1 for a cube and for a regular simplex.
    pub aspect_ratio: f64,
    /// The least volume that the edges at a corner span, over the product of their lengths. It is 1 for a cuboid and for a regular simplex.
    pub scaled_jacobian: f64,
    /// The largest ratio of its volume to a neighbour's.
    pub growth: f64,
}

/// The cell that is worst by one measure.
#[derive(Clone, Copy)]
pub struct Worst {
    pub value: f64,
    pub center: Point,
    /// The file's tag.
    pub element: Option<u64>,
}

impl Domain {
    /// The cells that the case gives.
    pub fn given_cells(&self) -> impl Iterator<Item = Cell> + Clone {
        (0..self.forest.cell_count(self.given_depth))
            .map(|index| Cell::at(index, self.given_depth, self.dimension()))
    }

    pub fn element_of(&self, cell: Cell) -> Option<u64> {
        if let Shape::Mapped(mapped) = &self.shape { Some(mapped.labels[cell.root as usize]) } else { None }
    }

    /// The edges at each corner of a cell, as columns.
    fn corner_edges(&self, cell: Cell) -> Vec<Matrix3<f64>> {
        let (reference, mut corners) = (self.reference(), Vec::new());
        self.shape.cell_points(cell, &reference.corners(), &mut corners);
        let edge = |from: usize, axis: usize| match (axis < reference.dimension, reference.is_simplex()) {
            (false, _) => Vector::z(),
            (true, true) => {
                Vector::from(corners[(from + axis + 1) % corners.len()]) - Vector::from(corners[from])
            }
            (true, false) => {
                Vector::from(corners[from | 1 << axis]) - Vector::from(corners[from & !(1 << axis)])
            }
        };
        (0..corners.len())
            .map(|from| Matrix3::from_columns(&[0, 1, 2].map(|axis| edge(from, axis))))
            .collect()
    }

    /// Whether a cell's axes are left-handed.
    pub fn is_mirrored(&self, cell: Cell) -> bool {
        let edges = self.corner_edges(cell);
        let counted = if self.reference().is_simplex() { &edges[..1] } else { &edges };
        counted.iter().map(Matrix3::determinant).sum::<f64>() < 0.0
    }

    /// Of each of [`Self::given_cells`].
    pub fn qualities(&self) -> Vec<Quality> {
        let (reference, dimension) = (self.reference(), self.dimension());
        // The edges of a regular simplex, or of a cube.
        let mut ideal = Matrix3::identity();
        if reference.is_simplex() {
            ideal.set_column(1, &Vector::new(0.5, 0.75_f64.sqrt(), 0.0));
            if dimension == 3 {
                ideal.set_column(2, &Vector::new(0.5, (1.0_f64 / 12.0).sqrt(), (2.0_f64 / 3.0).sqrt()));
            }
        }
        let (from_ideal, mut volumes) = (ideal.try_inverse().expect("it has a volume"), Vec::new());
        let of_cell = |cell: Cell| {
            let edges = self.corner_edges(cell);
            let mean = if reference.is_simplex() {
                edges[0]
            } else {
                edges.iter().sum::<Matrix3<f64>>() / edges.len() as f64
            };
            volumes.push(mean.determinant().abs());
            let mut stretch = mean * from_ideal;
            if dimension == 2 {
                stretch[(2, 2)] = stretch.determinant().abs().sqrt();
            }
            let extents = stretch.singular_values_unordered();
            let scaled = |edges: &Matrix3<f64>| {
                edges.determinant().abs() / edges.column_iter().map(|edge| edge.norm()).product::<f64>()
            };
            let scaled_jacobian =
                edges.iter().map(scaled).fold(f64::INFINITY, f64::min) / ideal.determinant();
            Quality { aspect_ratio: extents.max() / extents.min(), scaled_jacobian, growth: 1.0 }
        };
        let mut qualities: Vec<Quality> = self.given_cells().map(of_cell).collect();
        for ((cell, quality), volume) in self.given_cells().zip(&mut qualities).zip(&volumes) {
            let beyond = (0..reference.face_count()).filter_map(|face| self.forest.neighbour(cell, face));
            quality.growth = beyond
                .map(|(other, _)| volume / volumes[other.index(dimension) as usize])
                .fold(1.0, f64::max);
        }
        qualities
    }

    /// By aspect ratio, scaled Jacobian and growth.
    pub fn worst_cells(&self, qualities: &[Quality]) -> [Worst; 3] {
        let measures: [fn(&Quality) -> f64; 3] =
            [|own| own.aspect_ratio, |own| -own.scaled_jacobian, |own| own.growth];
        measures.map(|badness| {
            let pairs = self.given_cells().zip(qualities.iter().map(badness));
            let (cell, value) = pairs.max_by(|a, b| a.1.total_cmp(&b.1)).expect("a mesh has a cell");
            let mut center = Vec::new();
            self.shape.cell_points(cell, &[self.reference().center()], &mut center);
            Worst { value: value.abs(), center: center[0], element: self.element_of(cell) }
        })
    }
}
