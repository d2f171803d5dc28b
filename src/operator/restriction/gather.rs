//! Gathers a batch's nodal values from the fields into the workspace, and scatters its integrals back.
//!
//! A field with nodes of its own lies in a subspace of the first field's element, so the kernel sees it in that one.

use super::{batches::Batches, lines::Lines};
use crate::{
    element::LaneTensor,
    operator::{
        form::{Shape, first_component},
        known::Known,
        workspace::*,
    },
    parallel::Ghosted,
    simd::{IndexTable, InstructionSet, Real},
    space::MixedSpace,
};
use std::rc::Rc;

pub struct Restriction<T> {
    pub batches: Batches<T>,
    /// Of the first field's nodes.
    pub lines: Lines,
    /// For each field: its first component in the workspace, and its embedding if it has nodes of its own.
    fields: Vec<(usize, Option<Embedding<T>>)>,
    /// The workspace's number for each component of a vector.
    pub components: Vec<usize>,
    dimension: usize,
}

struct Embedding<T> {
    nodes: IndexTable<T>,
    /// To the first field's nodes, and the transpose.
    tensors: [LaneTensor<T>; 2],
}

impl<T: Real> Restriction<T> {
    /// Of the level's first `patches`.
    pub fn new(space: &MixedSpace, patches: usize, instructions: InstructionSet) -> Self {
        let shapes: Vec<_> = space
            .fields
            .iter()
            .map(|&(_, count)| if count == 1 { Shape::Scalar } else { Shape::Vector })
            .collect();
        let fields = space.fields.iter().enumerate().map(|(field, (nodes, _))| {
            let embedding = (!Rc::ptr_eq(nodes, space.first())).then(|| {
                let tensor = nodes.basis.interpolation_to(&space.first().basis);
                Embedding {
                    nodes: Batches::new(nodes, patches, instructions).nodes,
                    tensors: [&tensor, &tensor.transposed()]
                        .map(|tensor| LaneTensor::new(tensor, instructions)),
                }
            });
            (first_component(&shapes, field), embedding)
        });
        let batches = Batches::new(space.first(), patches, instructions);
        Self {
            lines: Lines::new(space.first(), &batches),
            batches,
            fields: fields.collect(),
            components: space
                .components()
                .map(|(field, component)| first_component(&shapes, field) + component)
                .collect(),
            dimension: space.first().dimension(),
        }
    }

    pub fn has_own_nodes(&self, field: usize) -> bool {
        self.fields[field].1.is_some()
    }

    /// Takes the `values` of one `field` of the argument.
    pub fn gather(&self, batch: usize, field: usize, values: &Ghosted<T>, workspace: &mut Workspace<T>) {
        self.gather_to(self.fields[field].0, batch, field, values, workspace);
    }

    pub fn gather_known(&self, batch: usize, known: Known<T>, workspace: &mut Workspace<T>) {
        let load = known.data.map(|data| &data.load).filter(|load| !load.is_empty());
        workspace.given = Given {
            cell: None,
            base: if known.base.is_some() { BASE } else { 0 },
            coefficient: known.coefficient.is_some(),
            source: known.source.is_some(),
            potential: known.potential.is_some(),
            load: load.is_some(),
            projections: false,
        };
        for (values, first, field) in [
            (known.base, BASE, 0),
            (known.coefficient, COEFFICIENT, 0),
            (known.source, SOURCE, 0),
            (known.potential, POTENTIAL, self.fields.len() - 1),
        ] {
            values.into_iter().for_each(|values| self.gather_to(first, batch, field, values, workspace));
        }
        let Some(load) = load else { return };
        let points = load.len() / self.batches.patch_count();
        for (lane, patch) in self.batches.patches(batch).enumerate() {
            let values =
                load[patch * points..][..points].iter().flat_map(|load| load.iter().take(self.dimension));
            let slots = workspace.load[lane..].iter_mut().step_by(self.batches.width);
            slots.zip(values).for_each(|(slot, &value)| *slot = T::of(value));
        }
    }

    /// Puts `values` on the nodes of a `field` into the workspace's inputs, from the component `first` on.
    fn gather_to(
        &self,
        first: usize,
        batch: usize,
        field: usize,
        values: &Ghosted<T>,
        workspace: &mut Workspace<T>,
    ) {
        let Some(embedding) = &self.fields[field].1 else {
            let start = first * workspace.input(0).len();
            let packed = &mut workspace.inputs[start..];
            return self.batches.nodes.gather_each(batch, values.components(), values.all(), packed);
        };
        for component in 0..values.components() {
            embedding.nodes.gather(batch, values.local(component), &mut workspace.spare[0]);
            embedding.tensors[0].apply(&mut workspace.spare);
            let Workspace { inputs, spare: [embedded, _], .. } = workspace;
            inputs[(first + component) * embedded.len()..][..embedded.len()].copy_from_slice(embedded);
        }
    }

    /// Adds the workspace's outputs for one `field` to its `sums`.
    pub fn scatter(&self, batch: usize, field: usize, workspace: &mut Workspace<T>, sums: &mut Ghosted<T>) {
        let (first, embedding) = &self.fields[field];
        let Some(embedding) = embedding else {
            let packed = &workspace.outputs[first * workspace.output(0).len()..];
            return self.batches.nodes.scatter_add_each(batch, sums.components(), packed, sums.all_mut());
        };
        for component in 0..sums.components() {
            let Workspace { outputs, spare, .. } = workspace;
            let length = spare[0].len();
            spare[0].copy_from_slice(&outputs[(first + component) * length..][..length]);
            embedding.tensors[1].apply(spare);
            embedding.nodes.scatter_add(batch, &spare[0], sums.local_mut(component));
        }
    }
}
