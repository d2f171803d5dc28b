//! A form's terms on the boundary. Faces are few, so they are taken one lane at a time.

use crate::{
    operator::{
        form::{FACE_SLOTS, FaceLabel, Form, OnFace, Settings, Unknowns},
        restriction::Batches,
        workspace::{COEFFICIENT, Workspace},
    },
    simd::Real,
    space::{Faces, Matrix3, Space, Vector},
};

pub struct BoundaryTerms {
    pub faces: Faces,
    /// By tag.
    labels: Vec<Option<FaceLabel>>,
    /// Where each batch's faces start, and then where the last one's end.
    starts: Vec<usize>,
    width: usize,
    /// `[cell][node of the cell]`: where the node's lanes start in a field of the workspace.
    offsets: Vec<Vec<usize>>,
    dimension: usize,
    /// The operator's unit of length.
    unit: f64,
}

impl BoundaryTerms {
    pub fn new<T: Real>(
        space: &Space,
        batches: &Batches<T>,
        labels: &[Option<FaceLabel>],
        unit: f64,
    ) -> Option<Self> {
        labels.iter().any(Option::is_some).then_some(())?;
        let patches = (0..batches.count()).flat_map(|batch| batches.patches(batch));
        let faces = Faces::new(space, patches, |tag| labels[tag as usize].is_some());
        let (element, width) = (space.element, batches.width);
        Some(Self {
            starts: (0..=batches.count())
                .map(|batch| faces.list.partition_point(|face| face.patch < batch * width))
                .collect(),
            width,
            offsets: space
                .basis
                .cell_nodes
                .iter()
                .map(|nodes| nodes.iter().map(|node| node * width).collect())
                .collect(),
            faces,
            labels: labels.to_vec(),
            dimension: element.dimension,
            unit,
        })
    }

    /// Adds to the workspace's outputs.
    pub fn integrate<T: Real, F: Form>(
        &self,
        form: F,
        tabulated: &[[f64; FACE_SLOTS]],
        batch: usize,
        workspace: &mut Workspace<T>,
    ) {
        let components = F::Unknowns::SHAPES[0].components(self.dimension);
        let is_transposed = form.settings().is_transposed();
        let per_area = self.unit.powi(1 - self.dimension as i32);
        for &face in &self.faces.list[self.starts[batch]..self.starts[batch + 1]] {
            if workspace.given.cell.is_some_and(|cell| cell != face.cell) {
                continue;
            }
            let lane = face.patch % self.width;
            let (Some(label), offsets) = (self.labels[face.tag as usize], &self.offsets[face.cell]) else {
                continue;
            };
            let reads_gradient = form.settings().reads_surface_gradient(label);
            for (index, point) in self.faces.points(face).enumerate() {
                let tabulated = tabulated.get(face.first_point() + index).copied();
                let scalar = |field: usize, node: usize| workspace.input(field)[offsets[node] + lane].wide();
                let vector = |first: usize, node: usize| {
                    let count = if first == 0 { components } else { self.dimension };
                    let entry = |axis: usize| if axis < count { scalar(first + axis, node) } else { 0.0 };
                    Vector::new(entry(0), entry(1), entry(2))
                };
                let coefficient =
                    workspace.given.coefficient.then(|| point.value(|node| scalar(COEFFICIENT, node)));
                let base = point.value(|node| vector(workspace.given.base, node));
                let base_surface_gradient = match tabulated.is_some() && reads_gradient {
                    true => point.surface_gradient(|node| vector(workspace.given.base, node)) * self.unit,
                    false => Matrix3::zeros(),
                };
                let flux_of = |trial: Vector, surface_gradient: Matrix3| {
                    form.boundary_flux(&OnFace {
                        label,
                        normal: point.normal,
                        trial,
                        base,
                        surface_gradient: surface_gradient * self.unit,
                        base_surface_gradient,
                        coefficient,
                        tabulated,
                    }) * (point.area * per_area)
                };
                let argument = point.value(|node| vector(0, node));
                let flux = flux_of(
                    argument,
                    if reads_gradient {
                        point.surface_gradient(|node| vector(0, node))
                    } else {
                        Matrix3::zeros()
                    },
                );
                for axis in 0..components {
                    let (output, unit) = (workspace.output_mut(axis), Vector::ith(axis, 1.0));
                    for (node, value) in point.basis() {
                        let integral = match is_transposed {
                            true => flux_of(unit * value, unit * point.surface_slope(node).transpose())
                                .dot(&argument),
                            false => flux[axis] * value,
                        };
                        output[offsets[node] + lane] += T::of(integral);
                    }
                }
            }
        }
    }
}
