//! Codina and Blasco's projection onto the continuous functions of the whole domain. A first loop over the patches
//! gives the quantities' moments, and a solve with the mass matrix their projections.

use super::{assembly::MassSolver, matrix_free::Operator, workspace::Workspace};
use crate::{
    parallel::Ghosted,
    physics::{Equations, crossing_time},
    simd::Real,
};
use std::cell::RefCell;

pub struct GlobalProjection<T> {
    /// With the viscosity and the reference speed of its weights.
    solver: RefCell<Option<([f64; 2], MassSolver)>>,
    /// One component for each quantity.
    projections: RefCell<Option<Ghosted<T>>>,
}

impl<T> Default for GlobalProjection<T> {
    fn default() -> Self {
        Self { solver: None.into(), projections: None.into() }
    }
}

impl<T: Real> GlobalProjection<T> {
    /// Collective. `observe` leaves the moments of `count` quantities on a batch in the workspace.
    pub fn project(
        &self,
        operator: &Operator<T>,
        equations: &Equations,
        count: usize,
        observe: &mut dyn FnMut(usize, &mut Workspace<T>),
    ) {
        let (space, width, workspace) =
            (&operator.space.velocity, operator.batches.width, &mut *operator.workspace.borrow_mut());
        let weight = |patch: usize| crossing_time(equations, operator.geometry.sizes[patch].wide());
        let mut moments = self
            .projections
            .take()
            .filter(|old| old.components() == count)
            .unwrap_or_else(|| Ghosted::new(&space.halo, count));
        moments.clear();
        for batch in 0..operator.batches.count() {
            observe(batch, workspace);
            let weights: [T; crate::simd::WIDEST] =
                std::array::from_fn(|lane| T::of(weight(batch * width + lane % width)));
            for (slot, own) in
                workspace.moments.chunks_exact_mut(space.node_count() * width).take(count).enumerate()
            {
                own.iter_mut().zip(weights.iter().cycle()).for_each(|(moment, &weight)| *moment *= weight);
                operator.batches.nodes.scatter_add(batch, own, moments.local_mut(slot));
            }
        }
        moments.accumulate();
        let (key, mut kept) = ([equations.viscosity, equations.reference_speed], self.solver.borrow_mut());
        let solver = kept
            .take()
            .filter(|(old, _)| *old == key)
            .map_or_else(|| MassSolver::new(space, &|patch, _| weight(patch)), |(_, solver)| Ok(solver));
        // A product returns no error, and the other ranks may not have failed.
        if let Err(error) = solver.and_then(|solver| kept.insert((key, solver)).1.solve(&mut moments)) {
            crate::parallel::abort(&error);
        }
        self.projections.replace(Some(moments));
    }

    /// Puts the projections on a batch in the workspace's moments.
    pub fn gather(&self, operator: &Operator<T>, batch: usize, workspace: &mut Workspace<T>) {
        let (projections, length) =
            (self.projections.borrow(), operator.sizes.nodes * operator.batches.width);
        for (field, own) in
            projections.iter().flat_map(Ghosted::locals).zip(workspace.moments.chunks_exact_mut(length))
        {
            operator.batches.nodes.gather(batch, field, own);
        }
        workspace.given.projections = true;
    }
}
