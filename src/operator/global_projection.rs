//! A projection onto the continuous functions of the whole domain. A first loop over the patches
//! gives the quantities' moments, and a solve with the mass matrix their projections.

use super::{assembly::MassSolver, restriction::Batches, workspace::Workspace};
use crate::{parallel::Ghosted, simd::Real, space::Space};
use std::{cell::RefCell, rc::Rc};

pub struct GlobalProjection<T> {
    /// With the weight of each patch in its mass matrix.
    solver: RefCell<Option<(Vec<f64>, MassSolver)>>,
    /// One component for each quantity.
    projections: RefCell<Option<Ghosted<T>>>,
}

impl<T> Default for GlobalProjection<T> {
    fn default() -> Self {
        Self { solver: None.into(), projections: None.into() }
    }
}

impl<T: Real> GlobalProjection<T> {
    /// Collective. `observe` leaves the moments of `count` quantities on a batch in the workspace. The inner
    /// product has one of the `weights` on each patch.
    pub fn project(
        &self,
        (space, batches): (&Rc<Space>, &Batches<T>),
        weights: Vec<f64>,
        count: usize,
        workspace: &mut Workspace<T>,
        observe: &mut dyn FnMut(usize, &mut Workspace<T>),
    ) {
        let width = batches.width;
        let mut moments = self
            .projections
            .take()
            .filter(|old| old.components() == count)
            .unwrap_or_else(|| Ghosted::new(&space.halo, count));
        moments.clear();
        for batch in 0..batches.count() {
            observe(batch, workspace);
            let of_lanes: [T; crate::simd::WIDEST] =
                std::array::from_fn(|lane| T::of(weights[batch * width + lane % width]));
            for (slot, own) in
                workspace.moments.chunks_exact_mut(space.node_count() * width).take(count).enumerate()
            {
                own.iter_mut().zip(of_lanes.iter().cycle()).for_each(|(moment, &weight)| *moment *= weight);
                batches.nodes.scatter_add(batch, own, moments.local_mut(slot));
            }
        }
        moments.accumulate();
        let mut kept = self.solver.borrow_mut();
        let solver = kept
            .take()
            .filter(|(old, _)| !space.world().any(*old != weights))
            .map_or_else(|| MassSolver::new(space, &|patch, _| weights[patch]), |(_, solver)| Ok(solver));
        // A product returns no error, and the other ranks may not have failed.
        if let Err(error) = solver.and_then(|solver| kept.insert((weights, solver)).1.solve(&mut moments)) {
            crate::parallel::abort(&error);
        }
        self.projections.replace(Some(moments));
    }

    /// Puts the projections on a batch in the workspace's moments.
    pub fn gather(&self, batches: &Batches<T>, batch: usize, workspace: &mut Workspace<T>) {
        let (projections, length) = (self.projections.borrow(), workspace.input(0).len());
        for (field, own) in
            projections.iter().flat_map(Ghosted::locals).zip(workspace.moments.chunks_exact_mut(length))
        {
            batches.nodes.gather(batch, field, own);
        }
        workspace.given.projections = true;
    }
}
