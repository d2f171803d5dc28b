//! Works out the geometry of one patch at a time.

use super::{
    metrics::Multilinear,
    modes::Modes,
    record::{RECORD, *},
};
use crate::{
    element::{ProjectionSpace, Quadrature, Taylor, gauss, projection_table},
    mesh::Point,
    space::{CellMapping, Matrix3, Space, Vector},
};

/// A cell whose Jacobian lies within this share of a straight cell's is straight, but for the rounding of its nodes.
const STRAIGHT: f64 = 1e-11;

pub struct GeometryBuilder<'a> {
    space: &'a Space,
    modes: &'a Modes,
    is_sum_factorized: bool,
    /// Of length. With Laplacians it is 1.
    unit: f64,
    /// Whether the record alone describes a patch.
    is_rectilinear: bool,
    rule: Quadrature,
    mapping: CellMapping,
    /// `[point][node]`, of the map, if Laplacians are wanted.
    expansions: Vec<Vec<Taylor>>,
    /// The Gauss points along an axis.
    line: Vec<f64>,
    /// Of all the patch's points.
    positions: Vec<Point>,
    measures: Vec<f64>,
    /// Of its cells, in space.
    corners: Vec<Point>,
    record: [f64; RECORD],
    tables: Vec<f64>,
    gram_inverse: Vec<f64>,
    curvatures: Vec<f64>,
    /// Of the last patch.
    pub metrics: Vec<f64>,
    /// Of those of its cells that are straight.
    pub straight: Vec<Multilinear>,
    /// The map's node at each corner of the reference cell.
    corner_nodes: Vec<usize>,
    /// The largest so far.
    pub aspect_ratio: f64,
}

impl<'a> GeometryBuilder<'a> {
    pub fn new(
        space: &'a Space,
        modes: &'a Modes,
        is_sum_factorized: bool,
        has_laplacian: bool,
        unit: f64,
    ) -> Self {
        let (element, is_rectilinear) =
            (space.element, is_sum_factorized && space.mesh().domain.shape.is_rectilinear());
        let rule =
            if is_rectilinear { Quadrature::gauss(element.reference(), 1) } else { element.quadrature() };
        let mapping = CellMapping::new(space, &rule);
        let node_at = |corner: Point| mapping.basis.nodes.iter().position(|&node| node == corner);
        Self {
            corner_nodes: element.reference().corners().into_iter().map_while(node_at).collect(),
            straight: Vec::new(),
            space,
            modes,
            is_sum_factorized,
            unit,
            is_rectilinear,
            expansions: rule
                .points
                .iter()
                .filter(|_| has_laplacian)
                .map(|&point| mapping.basis.expansions(point))
                .collect(),
            rule,
            mapping,
            line: gauss(element.degree + 1).points,
            positions: Vec::new(),
            measures: Vec::new(),
            corners: Vec::new(),
            record: [0.0; RECORD],
            tables: Vec::new(),
            gram_inverse: Vec::new(),
            metrics: Vec::new(),
            curvatures: Vec::new(),
            aspect_ratio: 1.0,
        }
    }

    /// The parts of a [`BatchGeometry`], but for the metrics.
    pub fn build(&mut self, patch: usize) -> [&[f64]; 4] {
        let (element, cells) = (self.space.element, self.space.element.cell_count());
        // The mean edge of the near and the far cells along each axis of a tensor-product cell.
        let mut edges = [[Vector::zeros(); 2]; 3];
        self.record.fill(0.0);
        [&mut self.tables, &mut self.metrics, &mut self.curvatures, &mut self.measures]
            .into_iter()
            .for_each(Vec::clear);
        self.positions.clear();
        self.straight.clear();
        for cell in 0..cells {
            self.mapping.move_to(self.space, patch, cell);
            for (jacobian, weight) in self.mapping.jacobians.iter().zip(&self.mapping.weights) {
                (0..element.dimension).for_each(|axis| {
                    edges[axis][cell >> axis & 1] +=
                        jacobian.column(axis) * *weight * 2.0 / cells as f64 / self.unit
                });
            }
            self.add_points(cell);
            self.straight.extend(self.as_straight());
        }
        self.space.patch_corners(patch, &mut self.corners);
        let gaps = self.corners.iter().flat_map(|&a| {
            self.corners.iter().map(move |&b| (Vector::from(a) - Vector::from(b)).norm_squared())
        });
        self.record[DIAMETER] = gaps.fold(0.0, f64::max).sqrt() / self.unit;
        self.record[INVERSE_VOLUME] = 1.0 / self.record[CELL_VOLUMES..].iter().sum::<f64>();
        if element.reference().is_simplex() {
            self.shape_simplex()
        } else {
            self.shape_tensor_cell(edges)
        }
        self.record[SIZE] = self.record[SPACING..][..element.dimension]
            .iter()
            .product::<f64>()
            .powf(1.0 / element.dimension as f64);
        if !self.is_sum_factorized {
            self.tables = self.tabulate_modes();
        } else if !self.is_rectilinear {
            self.gram_inverse = self.modes.gram_inverses(&self.tables, &self.measures, element.grid());
        }
        [&self.record, &self.tables, &self.gram_inverse, &self.curvatures]
    }

    /// The cell that the mapping is on, if it needs metrics and its corners determine them.
    fn as_straight(&self) -> Option<Multilinear> {
        let (reference, mapping) = (self.space.element.reference(), &self.mapping);
        if self.is_rectilinear || self.corner_nodes.len() < reference.corner_count() {
            return None;
        }
        let mut terms = [Vector::zeros(); 8];
        for (corner, &node) in self.corner_nodes.iter().enumerate() {
            let bits = if reference.is_simplex() { (1 << corner) >> 1 } else { corner };
            terms[bits] = Vector::from(mapping.node_points[node]) - Vector::from(mapping.node_points[0]);
        }
        for axis in (0..reference.dimension).filter(|_| !reference.is_simplex()) {
            for bits in (0..reference.corner_count()).filter(|bits| bits >> axis & 1 == 1) {
                terms[bits] -= terms[bits ^ 1 << axis];
            }
        }
        let fits = |(at, jacobian): (&Point, &Matrix3)| {
            (0..reference.dimension).all(|axis| {
                let (j, k) = ((axis + 1) % 3, (axis + 2) % 3);
                let [own, along_j, along_k, both] =
                    [0, 1 << j, 1 << k, 1 << j | 1 << k].map(|others| terms[1 << axis | others]);
                let column = own + along_j * at[j] + (along_k + both * at[j]) * at[k];
                (column - jacobian.column(axis)).norm_squared() <= STRAIGHT * STRAIGHT * column.norm_squared()
            })
        };
        (mapping.basis.nodes.len() == reference.corner_count()
            || self.rule.points.iter().zip(&mapping.jacobians).all(fits))
        .then(|| std::array::from_fn(|index| (terms[index + 1] / self.unit).into()))
    }

    fn add_points(&mut self, cell: usize) {
        let (dimension, mapping) = (self.space.dimension(), &self.mapping);
        for point in 0..mapping.points.len() {
            let measure = mapping.measure(point) / self.unit.powi(dimension as i32);
            self.record[CELL_VOLUMES + cell] += measure;
            if self.is_rectilinear {
                continue;
            }
            let inverse = mapping.inverse_jacobian(point) * self.unit;
            self.metrics.extend(
                (0..dimension * dimension)
                    .map(|at| inverse[(at / dimension, at % dimension)])
                    .chain([measure]),
            );
            self.measures.push(measure);
            self.positions.push(mapping.points[point]);
            if let Some(functions) = self.expansions.get(point) {
                // The Laplacian of x is zero.
                let (metric, origin) = (inverse * inverse.transpose(), Vector::from(mapping.node_points[0]));
                let parts = functions
                    .iter()
                    .zip(&mapping.node_points)
                    .map(|(function, &node)| (Vector::from(node) - origin) * function.hessian.dot(&metric));
                self.curvatures.extend((-inverse * parts.sum::<Vector>()).iter().take(dimension));
            }
        }
    }

    fn shape_tensor_cell(&mut self, edges: [[Vector; 2]; 3]) {
        let (element, mut widths) = (self.space.element, (f64::INFINITY, 0.0_f64));
        for (axis, [near, far]) in edges.into_iter().enumerate().take(element.dimension) {
            let [near, far] = if element.is_divided { [near, far] } else { [near / 2.0; 2] };
            let length = near.norm() + far.norm();
            self.record[INVERSE_WIDTHS + 2 * axis..][..2]
                .copy_from_slice(&[1.0 / near.norm(), 1.0 / far.norm()]);
            self.record[SPACING + axis] = length / (2 * element.degree) as f64;
            self.record[AXES + 3 * axis..][..3].copy_from_slice((near + far).normalize().as_slice());
            self.tables.extend(projection_table(element.grid().cells, near.norm() / length, &self.line));
            widths = (widths.0.min(near.norm()).min(far.norm()), widths.1.max(near.norm()).max(far.norm()));
        }
        self.aspect_ratio = self.aspect_ratio.max(widths.1 / widths.0);
    }

    /// Its axes are those of its corners' inertia. Scaled so that their product is that of a cube cut into its like.
    fn shape_simplex(&mut self) {
        let (element, center) = (
            self.space.element,
            self.corners.iter().map(|&corner| Vector::from(corner)).sum::<Vector>()
                / self.corners.len() as f64,
        );
        let offsets = self
            .corners
            .iter()
            .map(|&corner| (Vector::from(corner) - center) / (self.unit * self.record[DIAMETER]));
        let inertia = offsets.map(|offset| offset * offset.transpose()).sum::<Matrix3>().symmetric_eigen();
        let scale = self.record[DIAMETER] * (self.corners.len() as f64).powf(0.5 / element.dimension as f64)
            / element.degree as f64;
        let across = if element.dimension == 2 { Some(inertia.eigenvalues.imin()) } else { None };
        for (axis, mode) in (0..3).filter(|&mode| Some(mode) != across).enumerate() {
            self.record[SPACING + axis] = scale * inertia.eigenvalues[mode].sqrt();
            self.record[AXES + 3 * axis..][..3].copy_from_slice(inertia.eigenvectors.column(mode).as_slice());
        }
        let spacings = self.record[SPACING..][..element.dimension].iter().copied();
        let ratio = spacings.clone().fold(0.0, f64::max) / spacings.fold(f64::INFINITY, f64::min);
        self.aspect_ratio = self.aspect_ratio.max(ratio);
    }

    fn tabulate_modes(&self) -> Vec<f64> {
        let (basis, dimension) = (&self.space.basis, self.space.dimension());
        if self.modes.is_nodal {
            return self
                .rule
                .points
                .iter()
                .flat_map(|&point| basis.cell.at(point))
                .map(|(value, _)| value)
                .collect();
        }
        // On a graded box, mapped modes are true polynomials, as with sum factorisation.
        let coordinates: Vec<Point> = if basis.element.projection == Some(ProjectionSpace::UnmappedP)
            || self.space.mesh().domain.shape.is_rectilinear()
        {
            let corner = |index: usize| Vector::from(self.corners[index]);
            let far = |axis: usize| if basis.cell.reference.is_simplex() { axis + 1 } else { 1 << axis };
            let edges = Matrix3::from_columns(
                &[0, 1, 2]
                    .map(|axis| if axis < dimension { corner(far(axis)) - corner(0) } else { Vector::z() }),
            );
            let inverse = edges.try_inverse().unwrap_or(Matrix3::identity() / self.record[DIAMETER]);
            self.positions
                .iter()
                .map(|&position| (inverse * (Vector::from(position) - corner(0))).into())
                .collect()
        } else {
            (0..basis.cell_nodes.len())
                .flat_map(|cell| self.rule.points.iter().map(move |&point| basis.place(cell, point)))
                .collect()
        };
        self.modes.orthonormal(&coordinates, &self.measures)
    }
}
