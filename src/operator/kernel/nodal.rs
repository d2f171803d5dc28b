//! Hands a form the nodal values of each patch, for the numbers that it derives from them.

use crate::{
    operator::{
        form::{Memo, NodalPatch, Settings},
        workspace::{COEFFICIENT, Workspace},
    },
    simd::Real,
    space::{Space, Vector},
};
use std::ops::Range;

#[derive(Default)]
pub struct NodalMeasures {
    /// By patch.
    memos: Vec<Memo>,
    /// The base field and the argument, on one patch.
    vectors: [Vec<Vector>; 2],
}

impl NodalMeasures {
    /// Fills the workspace's measures for the `patches` of its lanes.
    pub fn fill<T: Real>(
        &mut self,
        settings: &impl Settings,
        is_tangent: bool,
        (space, patches): (&Space, Range<usize>),
        workspace: &mut Workspace<T>,
    ) {
        let (width, nodes) = (workspace.width(), space.node_count());
        self.memos.resize(space.level.patches.len(), None);
        workspace.measures.fill(T::default());
        for (lane, patch) in patches.enumerate() {
            let scalar = |field: usize, node: usize| workspace.input(field)[node * width + lane].wide();
            for (vectors, first) in self.vectors.iter_mut().zip([workspace.given.base, 0]) {
                vectors.clear();
                vectors.extend((0..nodes).map(|node| {
                    Vector::from_fn(
                        |axis, _| if axis < space.dimension() { scalar(first + axis, node) } else { 0.0 },
                    )
                }));
            }
            let mean = || (0..nodes).map(|node| scalar(COEFFICIENT, node)).sum::<f64>() / nodes as f64;
            let ([base, argument], coefficient) = (&self.vectors, workspace.given.coefficient.then(mean));
            let nodal =
                NodalPatch { base, argument, coefficient, space, patch, memo: &mut self.memos[patch] };
            for (index, value) in settings.nodal_measures(nodal, is_tangent).into_iter().enumerate() {
                workspace.measures[index * width + lane] = T::of(value);
            }
        }
    }
}
