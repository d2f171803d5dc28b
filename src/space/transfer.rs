//! Interpolation from a coarser space, and its transpose, with one fine patch in each lane.

use super::nodes::Space;
use crate::{
    element::{Element, LaneTensor, PatchBasis, Table, Tensor},
    parallel::Ghosted,
    simd::{Aligned, IndexTable, InstructionSet, Real, aligned_zeros},
};
use std::collections::BTreeMap;

pub struct Transfer<T> {
    groups: Vec<Group<T>>,
    buffers: [Aligned<T>; 2],
}

/// The fine patches that lie in their coarse ones alike.
struct Group<T> {
    batches: usize,
    /// The nodes whose home each fine patch is.
    fine_nodes: IndexTable<T>,
    /// The coarse nodes that it covers.
    coarse_nodes: IndexTable<T>,
    to_fine: LaneTensor<T>,
    to_coarse: LaneTensor<T>,
}

/// What a fine patch is of the coarse one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Whole,
    /// Any of its cells.
    Cell,
    Child(usize),
}

impl Part {
    fn interpolation(self, fine: &Space, coarse: &Space) -> Tensor {
        match self {
            Self::Whole => coarse.basis.interpolation_to(&fine.basis),
            Self::Cell => {
                PatchBasis::new(Element { is_divided: false, ..coarse.element }).interpolation_to(&fine.basis)
            }
            Self::Child(number) => {
                let reference = fine.element.reference();
                let corners = reference.child_corners(number);
                let values = |&node: &_| coarse.basis.values_at(reference.interpolate(&corners, node));
                Tensor::new(vec![Table::from_rows(coarse.node_count(), fine.basis.nodes.iter().map(values))])
            }
        }
    }
}

impl<T: Real> Transfer<T> {
    /// `coarse` has the same patches as `fine`, or the parents of some.
    pub fn new(fine: &Space, coarse: &Space, instructions: InstructionSet) -> Self {
        Self::with_weights(fine, coarse, instructions, |weight| weight)
    }

    /// Its restriction takes each coarse node's nearest fine ones, with no negative weight.
    pub fn sharpened(fine: &Space, coarse: &Space, instructions: InstructionSet) -> Self {
        Self::with_weights(fine, coarse, instructions, |weight| weight.powi(4))
    }

    fn with_weights(
        fine: &Space,
        coarse: &Space,
        instructions: InstructionSet,
        change: fn(f64) -> f64,
    ) -> Self {
        let mut parts = BTreeMap::<Part, Vec<(usize, usize)>>::new();
        for (patch, address) in fine.level.owned_patches().iter().enumerate() {
            let holder = coarse
                .level
                .find_owned(coarse.level.tree.holder(*address))
                .expect("a patch stays with its parent");
            let part = match () {
                () if coarse.level.patches[holder] == *address => Part::Whole,
                () if coarse.element.is_tensor() && coarse.element.is_divided => Part::Cell,
                () => Part::Child(address.child_number()),
            };
            parts.entry(part).or_default().push((patch, holder));
        }
        let width = instructions.width::<T>();
        let group = |(part, members): (Part, Vec<(usize, usize)>)| {
            let (batches, tensor) =
                (members.len().div_ceil(width), part.interpolation(fine, coarse).map(change));
            let covered =
                if part == Part::Cell { coarse.basis.cell.nodes.len() } else { coarse.node_count() };
            Group {
                batches,
                fine_nodes: IndexTable::new(
                    instructions,
                    [batches, fine.node_count()],
                    |batch, node, lane| fine.home_node(members.get(batch * width + lane)?.0, node),
                ),
                coarse_nodes: IndexTable::new(instructions, [batches, covered], |batch, node, lane| {
                    let &(patch, holder) = members.get(batch * width + lane)?;
                    Some(match part {
                        Part::Cell => {
                            coarse.cell_node(holder, fine.level.patches[patch].child_number(), node) as u32
                        }
                        _ => coarse.patch_nodes(holder)[node],
                    })
                }),
                to_fine: LaneTensor::new(&tensor, instructions),
                to_coarse: LaneTensor::new(&tensor.transposed(), instructions),
            }
        };
        Self {
            groups: parts.into_iter().map(group).collect(),
            buffers: [(); 2].map(|()| aligned_zeros(fine.node_count().max(coarse.node_count()) * width)),
        }
    }

    /// Collective. Adds the interpolant of `coarse` to the owned values of `fine`.
    pub fn add_interpolant(&mut self, coarse: &mut Ghosted<T>, fine: &mut Ghosted<T>) {
        coarse.update();
        self.add(true, coarse, fine);
    }

    /// Collective. Sets `coarse` to the transpose's product with the owned values of `fine`.
    pub fn restrict(&mut self, fine: &Ghosted<T>, coarse: &mut Ghosted<T>) {
        coarse.clear();
        self.add(false, fine, coarse);
        coarse.accumulate();
    }

    fn add(&mut self, refines: bool, source: &Ghosted<T>, target: &mut Ghosted<T>) {
        for group in &self.groups {
            let (from, matrix, to) = match refines {
                true => (&group.coarse_nodes, &group.to_fine, &group.fine_nodes),
                false => (&group.fine_nodes, &group.to_coarse, &group.coarse_nodes),
            };
            for component in 0..source.components() {
                for batch in 0..group.batches {
                    from.gather(batch, source.local(component), &mut self.buffers[0]);
                    matrix.apply(&mut self.buffers);
                    to.scatter_add(batch, &self.buffers[0], target.local_mut(component));
                }
            }
        }
    }
}
