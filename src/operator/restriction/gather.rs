//! Moves a batch's nodal values between the fields and the workspace.
//!
//! A pressure with nodes of its own is a subspace of the velocity's element, so the kernel sees it in that one.

use super::batches::Batches;
use crate::{
    element::LaneTensor,
    operator::{
        matrix_free::{Known, Operator},
        workspace::*,
    },
    parallel::Ghosted,
    physics::Pointwise,
    simd::{IndexTable, InstructionSet, Real},
    space::FlowSpace,
};

pub struct Embedding<T> {
    nodes: IndexTable<T>,
    /// To the velocity's nodes, and the transpose.
    tensors: [LaneTensor<T>; 2],
}

impl<T: Real> Embedding<T> {
    pub fn new(space: &FlowSpace, patches: usize, instructions: InstructionSet) -> Self {
        let tensor = space.pressure.basis.interpolation_to(&space.velocity.basis);
        Self {
            nodes: Batches::new(&space.pressure, patches, instructions).nodes,
            tensors: [&tensor, &tensor.transposed()].map(|tensor| LaneTensor::new(tensor, instructions)),
        }
    }
}

impl<T: Real> Operator<T> {
    pub fn gather_known<P: Pointwise>(&self, batch: usize, known: Known<T>, workspace: &mut Workspace<T>) {
        let (base, force) = (
            known.base.filter(|_| P::BASE != 0),
            known.data.map(|data| &data.force).filter(|force| !force.is_empty()),
        );
        workspace.given = Given {
            base: if base.is_some() { BASE } else { 0 },
            viscosity: known.viscosity.is_some(),
            source: known.source.is_some(),
            base_pressure: known.base_pressure.is_some(),
            force: force.is_some(),
            projections: false,
        };
        for (field, first) in [
            (base, BASE),
            (known.viscosity, VISCOSITY),
            (known.source, SOURCE),
            (known.base_pressure, BASE_PRESSURE),
        ] {
            field.into_iter().for_each(|field| self.gather(batch, field, first, workspace));
        }
        let (dimension, points) = (self.space.dimension(), self.sizes.cells * self.sizes.points);
        for (force, (lane, patch)) in force
            .into_iter()
            .flat_map(|force| std::iter::repeat(force).zip(self.batches.patches(batch).enumerate()))
        {
            let values =
                force[patch * points..][..points].iter().flat_map(|force| force.iter().take(dimension));
            workspace.force[lane..]
                .iter_mut()
                .step_by(self.batches.width)
                .zip(values)
                .for_each(|(slot, &value)| *slot = T::of(value));
        }
    }

    pub fn gather(&self, batch: usize, field: &Ghosted<T>, first: usize, workspace: &mut Workspace<T>) {
        if let Some(embedding) =
            self.embedding.as_ref().filter(|_| first == PRESSURE || first == BASE_PRESSURE)
        {
            embedding.nodes.gather(batch, field.local(0), &mut workspace.spare[0]);
            embedding.tensors[0].apply(&mut workspace.spare);
            let Workspace { inputs, spare: [values, _], .. } = workspace;
            return inputs[first * values.len()..][..values.len()].copy_from_slice(values);
        }
        for component in 0..field.components() {
            self.batches.nodes.gather(batch, field.local(component), workspace.input_mut(first + component));
            self.batches.nodes.prefetch(batch + 1, field.local(component));
        }
    }

    pub fn scatter(&self, batch: usize, workspace: &mut Workspace<T>, first: usize, field: &mut Ghosted<T>) {
        if let Some(embedding) = self.embedding.as_ref().filter(|_| first == PRESSURE) {
            let Workspace { outputs, spare, .. } = workspace;
            let length = spare[0].len();
            spare[0].copy_from_slice(&outputs[PRESSURE * length..][..length]);
            embedding.tensors[1].apply(spare);
            return embedding.nodes.scatter_add(batch, &spare[0], field.local_mut(0));
        }
        for component in 0..field.components() {
            self.batches.nodes.scatter_add(
                batch,
                workspace.output(first + component),
                field.local_mut(component),
            );
            self.batches.nodes.prefetch(batch + 1, field.local(component));
        }
    }
}
