//! A form's terms on the boundary. Faces are few, so they are taken one lane at a time.

use super::{
    batches::Batches,
    workspace::{VISCOSITY, Workspace},
};
use crate::{
    physics::{FaceKind, Form, OnFace},
    simd::Real,
    space::{Faces, Matrix3, Space, Vector},
};

pub struct FaceTerms {
    faces: Faces,
    /// By tag.
    kinds: Vec<Option<FaceKind>>,
    /// Where each batch's faces start, and then where the last one's end.
    starts: Vec<usize>,
    width: usize,
    /// `[cell][node of the cell]`: where the node's lanes start in a field of the workspace.
    offsets: Vec<Vec<usize>>,
    dimension: usize,
}

impl FaceTerms {
    pub fn new<T: Real>(space: &Space, batches: &Batches<T>, kinds: &[Option<FaceKind>]) -> Option<Self> {
        kinds.iter().any(Option::is_some).then_some(())?;
        let patches = (0..batches.count()).flat_map(|batch| batches.patches(batch));
        let faces = Faces::new(space, patches, |tag| kinds[tag as usize].is_some());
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
            kinds: kinds.to_vec(),
            dimension: element.dimension,
        })
    }

    /// Adds to the workspace's outputs.
    pub fn integrate<T: Real, F: Form>(&self, form: F, batch: usize, workspace: &mut Workspace<T>) {
        for &face in &self.faces.list[self.starts[batch]..self.starts[batch + 1]] {
            let lane = face.patch % self.width;
            let (Some(kind), offsets) = (self.kinds[face.tag as usize], &self.offsets[face.cell]) else {
                continue;
            };
            for point in self.faces.points(face) {
                let scalar = |field: usize, node: usize| workspace.input(field)[offsets[node] + lane].wide();
                let vector = |first: usize, node: usize| {
                    Vector::new(
                        scalar(first, node),
                        scalar(first + 1, node),
                        if self.dimension == 3 { scalar(first + 2, node) } else { 0.0 },
                    )
                };
                let (trial, base, surface_gradient) = match kind {
                    FaceKind::Slip => {
                        (Vector::zeros(), Vector::zeros(), point.surface_gradient(|node| vector(0, node)))
                    }
                    _ => (
                        point.value(|node| vector(0, node)),
                        point.value(|node| vector(workspace.given.base, node)),
                        Matrix3::zeros(),
                    ),
                };
                let viscosity =
                    workspace.given.viscosity.then(|| point.value(|node| scalar(VISCOSITY, node)));
                let flux = form.face_flux(&OnFace {
                    kind,
                    normal: point.normal,
                    trial,
                    base,
                    surface_gradient,
                    viscosity,
                }) * point.area;
                for axis in 0..self.dimension {
                    let output = workspace.output_mut(axis);
                    point
                        .basis()
                        .for_each(|(node, value)| output[offsets[node] + lane] += T::of(flux[axis] * value));
                }
            }
        }
    }
}
