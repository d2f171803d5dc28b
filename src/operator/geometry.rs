//! What the kernel needs to know about each patch's shape, stored lane by lane.
//!
//! A rectilinear patch has one short record. Any other also has the inverse Jacobian and the
//! measure at each quadrature point, and the inverse Gram matrix of the projection's basis.

use super::batches::Batches;
use crate::{
    element::{PatchElement, Table, Tensor, gauss, projection_table},
    simd::{Aligned, Lanes, Real, aligned_zeros},
    space::{CellMapping, Space},
};
use nalgebra::{DMatrix, Vector3};

// Where things stand in a record.
/// `[axis][near or far cell]`
pub const INVERSE_WIDTHS: usize = 0;
pub const SPACING: usize = 6;
pub const SIZE: usize = 9;
/// `[axis][x, y or z]`
pub const AXES: usize = 10;
pub const INVERSE_VOLUME: usize = 19;
pub const CELL_VOLUMES: usize = 20;
pub const RECORD: usize = 28;

pub struct Geometry<T> {
    /// `[batch][record, projection tables, Gram inverse, metrics][lane]`
    data: Aligned<T>,
    /// Where each of the four parts ends.
    ends: [usize; 4],
    pub aspect_ratio: f64,
}

pub struct BatchGeometry<'a, L> {
    pub record: &'a [L; RECORD],
    /// A `projection_table` for each axis.
    pub tables: &'a [L],
    /// `[mode][mode]`; empty if the patches are rectilinear.
    pub gram_inverse: &'a [L],
    /// `[cell][point][inverse Jacobian by rows, then measure]`; empty if they are rectilinear.
    pub metrics: &'a [L],
}

impl<T: Real> Geometry<T> {
    pub fn new(space: &Space, batches: &Batches<T>) -> Self {
        let PatchElement { dimension, degree, .. } = space.element;
        let (general, power) = (usize::from(!space.mesh().domain.shape.is_rectilinear()), dimension as u32);
        let mut ends = [
            RECORD,
            dimension * 2 * degree * (degree + 1),
            general * degree.pow(2 * power),
            general * (2 * degree + 2).pow(power) * (dimension * dimension + 1),
        ];
        (1..4).for_each(|part| ends[part] += ends[part - 1]);
        let mut data = aligned_zeros(batches.count() * ends[3] * batches.width);
        let mut surveyor = Surveyor::new(space);
        for (batch, block) in data.chunks_exact_mut(ends[3] * batches.width).enumerate() {
            let patches = batches.patches(batch);
            for lane in 0..batches.width {
                // Idle lanes repeat a patch, so that nothing divides by zero.
                let values = surveyor.survey((patches.start + lane).min(patches.end - 1));
                block[lane..]
                    .iter_mut()
                    .step_by(batches.width)
                    .zip(values)
                    .for_each(|(slot, value)| *slot = T::of(value));
            }
        }
        Self { data, ends, aspect_ratio: surveyor.aspect_ratio }
    }

    #[inline(always)]
    pub fn batch<L: Lanes<Real = T>>(&self, batch: usize) -> BatchGeometry<'_, L> {
        let [record, tables, gram, end] = self.ends;
        let block: &[L] = bytemuck::cast_slice(&self.data[batch * end * L::WIDTH..][..end * L::WIDTH]);
        BatchGeometry {
            record: block.first_chunk().expect("a block starts with its record"),
            tables: &block[record..tables],
            gram_inverse: &block[tables..gram],
            metrics: &block[gram..],
        }
    }
}

/// Works out the geometry of one patch at a time.
struct Surveyor<'a> {
    space: &'a Space,
    rectilinear: bool,
    mapping: CellMapping,
    points: Vec<f64>,
    record: [f64; RECORD],
    tables: Vec<f64>,
    gram_inverse: Vec<f64>,
    metrics: Vec<f64>,
    /// The largest so far.
    aspect_ratio: f64,
}

impl<'a> Surveyor<'a> {
    fn new(space: &'a Space) -> Self {
        let (degree, rectilinear) = (space.element.degree, space.mesh().domain.shape.is_rectilinear());
        Self {
            space,
            rectilinear,
            mapping: CellMapping::gauss(space.mesh(), degree, if rectilinear { 1 } else { degree + 1 }),
            points: gauss(degree + 1).points,
            record: [0.0; RECORD],
            tables: Vec::new(),
            gram_inverse: Vec::new(),
            metrics: Vec::new(),
            aspect_ratio: 1.0,
        }
    }

    fn survey(&mut self, patch: usize) -> impl Iterator<Item = f64> {
        let PatchElement { dimension, degree, .. } = self.space.element;
        let cells = self.space.element.cell_count();
        // The mean edge of the near and the far cells along each axis.
        let mut edges = [[Vector3::zeros(); 2]; 3];
        self.record.fill(0.0);
        self.metrics.clear();
        for cell in 0..cells {
            self.mapping.move_to(self.space.mesh(), self.space.cell(patch, cell));
            for (point, jacobian) in self.mapping.jacobians.iter().enumerate() {
                let measure = self.mapping.measure(point);
                self.record[CELL_VOLUMES + cell] += measure;
                for axis in 0..dimension {
                    edges[axis][cell >> axis & 1] +=
                        jacobian.column(axis) * self.mapping.weights[point] * 2.0 / cells as f64;
                }
                if !self.rectilinear {
                    let inverse = self.mapping.inverse_jacobian(point);
                    self.metrics.extend(
                        (0..dimension * dimension).map(|at| inverse[(at / dimension, at % dimension)]),
                    );
                    self.metrics.push(measure);
                }
            }
        }
        self.tables.clear();
        for (axis, [near, far]) in edges.into_iter().enumerate().take(dimension) {
            let length = near.norm() + far.norm();
            self.record[INVERSE_WIDTHS + 2 * axis..][..2]
                .copy_from_slice(&[1.0 / near.norm(), 1.0 / far.norm()]);
            self.record[SPACING + axis] = length / (2 * degree) as f64;
            self.record[AXES + 3 * axis..][..3].copy_from_slice((near + far).normalize().as_slice());
            self.tables.extend(projection_table(near.norm() / length, &self.points));
        }
        let widths = edges[..dimension].as_flattened().iter().map(Vector3::norm);
        self.aspect_ratio =
            self.aspect_ratio.max(widths.clone().fold(0.0, f64::max) / widths.fold(f64::INFINITY, f64::min));
        self.record[SIZE] =
            self.record[SPACING..][..dimension].iter().product::<f64>().powf(1.0 / dimension as f64);
        self.record[INVERSE_VOLUME] = 1.0 / self.record[CELL_VOLUMES..].iter().sum::<f64>();
        if !self.rectilinear {
            self.invert_gram_matrix();
        }
        self.record.iter().chain(&self.tables).chain(&self.gram_inverse).chain(&self.metrics).copied()
    }

    /// Entry (a, b) integrates the product of two modes, which factorises axis by axis.
    fn invert_gram_matrix(&mut self) {
        let PatchElement { dimension, degree: modes, .. } = self.space.element;
        let (points, count, per_point) = (modes + 1, modes.pow(dimension as u32), dimension * dimension + 1);
        let (mut gram, mut integrals) = (DMatrix::zeros(count, count), Vec::new());
        for (cell, metrics) in self.metrics.chunks_exact(points.pow(dimension as u32) * per_point).enumerate()
        {
            let products = (0..dimension).map(|axis| {
                let table = &self.tables[(2 * axis + (cell >> axis & 1)) * modes * points..];
                Table::from_fn(modes * modes, points, |pair, at| {
                    table[pair / modes * points + at] * table[pair % modes * points + at]
                })
            });
            let measures: Vec<f64> =
                metrics.chunks_exact(per_point).map(|metric| metric[per_point - 1]).collect();
            Tensor::new(products.collect()).apply(&measures, &mut integrals);
            for (pairs, integral) in integrals.iter().enumerate() {
                let digit = |axis: u32| pairs / (modes * modes).pow(axis) % (modes * modes);
                let mode = |pick: &dyn Fn(usize) -> usize| {
                    (0..dimension as u32).map(|axis| pick(digit(axis)) * modes.pow(axis)).sum::<usize>()
                };
                gram[(mode(&|pair| pair / modes), mode(&|pair| pair % modes))] += integral;
            }
        }
        let inverse = gram
            .cholesky()
            .map_or_else(|| DMatrix::repeat(count, count, f64::NAN), |factor| factor.inverse());
        self.gram_inverse = inverse.data.into();
    }
}
