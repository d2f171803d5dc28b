//! A V-cycle for a scalar elliptic form, matrix-free and in single precision.
//!
//! Each level has half the nodes along an edge, or about. Below the depth at which METIS cut the
//! mesh, the form is assembled and PETSc solves it. On flat cells a point smoother fails, so there
//! algebraic multigrid on the finest nodes takes the place of all coarser levels.

use super::{
    coarsest::Coarsest,
    level::{ScalarLevel, apply},
};
use crate::{
    Result,
    parallel::Ghosted,
    physics::Elliptic,
    simd::InstructionSet,
    space::{Space, Transfer},
};
use std::{ffi::CStr, rc::Rc};

/// The aspect ratio from which algebraic multigrid is the faster.
pub const FLAT: f64 = 20.0;
/// That from which a further step of the smoother pays.
const STRETCHED: f64 = 6.0;
/// The steps of a smoother that stands alone, and the ratio of the eigenvalues that it aims at.
const ALONE: (usize, f32) = (2, 5.0);
/// Within a cycle, that ratio for each step.
const RANGE_PER_STEP: f32 = 8.0;

pub struct Multigrid<const TERMS: u32> {
    /// In the `unit` of length, as are all right-hand sides and diagonals.
    form: Elliptic<TERMS>,
    unit: f64,
    levels: Vec<ScalarLevel>,
    coarsest: Coarsest,
    coarse_rhs: Vec<f32>,
    instructions: InstructionSet,
    smoothing_steps: usize,
    /// Whether the finest level's smoother stands alone.
    pub is_alone: bool,
}

impl<const TERMS: u32> Multigrid<TERMS> {
    /// Collective. The solution is zero on faces whose tag `is_fixed`.
    pub fn new(
        finest: &Rc<Space>,
        is_fixed: &dyn Fn(u32) -> bool,
        instructions: InstructionSet,
        unit: f64,
        prefix: &'static CStr,
    ) -> Self {
        let mut levels = vec![ScalarLevel::new(finest, is_fixed, instructions, unit)];
        let aspect_ratio = finest.world().max(levels[0].operator.aspect_ratio());
        let (is_flat, mut space) = (aspect_ratio > FLAT, Rc::clone(finest));
        let mut is_last = is_flat;
        while !is_last {
            let coarser = space.coarser();
            is_last = coarser.is_none();
            let next = coarser.unwrap_or_else(|| space.bottom());
            levels.last_mut().expect("the finest is there").transfer =
                Some(Transfer::new(&space, &next, instructions));
            levels.extend((!is_last).then(|| ScalarLevel::new(&next, is_fixed, instructions, unit)));
            space = next;
        }
        let smoothing_steps =
            1 + usize::from(finest.element.degree > 2) + usize::from(aspect_ratio > STRETCHED);
        let coarsest = Coarsest::new(space, is_fixed, unit, prefix);
        Self {
            form: Elliptic::default(),
            unit,
            levels,
            coarsest,
            coarse_rhs: Vec::new(),
            instructions,
            smoothing_steps,
            is_alone: false,
        }
    }

    /// Collective. Prepares for this `form`, and returns the finest level's diagonal.
    /// With no mass term, right-hand sides must add up to zero on each region that has no fixed node.
    pub fn tune(&mut self, form: Elliptic<TERMS>) -> Result<Vec<f32>> {
        (self.form, self.is_alone) = (form.in_units(self.unit), false);
        let mut diagonals: Vec<_> = self.levels.iter_mut().map(|level| level.tune(self.form)).collect();
        let last = self.levels.len() - 1;
        let above = &self.levels[last].operator.space;
        let mut totals = [diagonals[last].iter().copied().map(f64::from).sum(), diagonals[last].len() as f64];
        above.world().sum_each(&mut totals);
        self.coarsest.tune(above, form, totals[0] / totals[1], self.instructions)?;
        Ok(diagonals.swap_remove(0))
    }

    /// Collective. Prepares for a `form` whose mass term is so large that it needs no coarser level.
    pub fn tune_smoother(&mut self, form: Elliptic<TERMS>) {
        (self.form, self.is_alone) = (form.in_units(self.unit), true);
        self.levels[0].tune(self.form);
    }

    /// Collective. One cycle from zero, for the right-hand side on the owned nodes that `fill` writes.
    pub fn cycle(&mut self, fill: impl FnOnce(&mut [f32])) -> Result<&[f32]> {
        fill(self.levels[0].residual.owned_mut(0));
        if self.is_alone {
            let finest = &mut self.levels[0];
            finest.solution.clear();
            finest.smooth(self.form, ALONE);
            finest.take_last_step();
        } else {
            self.descend(0)?;
        }
        Ok(self.levels[0].solution.owned(0))
    }

    /// Collective. On tensor-product cells, the form's product, which is zero on fixed nodes.
    pub fn multiply(&mut self, form: Elliptic<TERMS>, input: &mut Ghosted<f32>, output: &mut Ghosted<f32>) {
        let finest = &self.levels[0];
        apply(&finest.operator, form.in_units(self.unit), input, output);
        finest.fixed.iter().for_each(|&node| output.owned_mut(0)[node as usize] = 0.0);
    }

    /// Collective. The product of the right-hand side that `fill` writes with the coarser levels' solution for it.
    pub fn coarse_energy(&mut self, fill: impl FnOnce(&mut [f32])) -> Result<f64> {
        fill(self.levels[0].residual.owned_mut(0));
        self.restrict(0);
        let mut rhs = std::mem::take(&mut self.coarse_rhs);
        rhs.clear();
        rhs.extend_from_slice(
            self.levels.get(1).map_or(&self.coarsest.values, |next| &next.residual).owned(0),
        );
        self.solve_below(0)?;
        let solution = self.levels.get(1).map_or(&self.coarsest.values, |next| &next.solution).owned(0);
        let energy: f64 =
            solution.iter().zip(&rhs).map(|(&value, &row)| f64::from(value) * f64::from(row)).sum();
        self.coarse_rhs = rhs;
        Ok(self.levels[0].operator.space.world().sum(energy).abs())
    }

    fn restrict(&mut self, depth: usize) {
        let (level, coarser) = self.levels[depth..].split_first_mut().expect("the depth is a level's");
        level.fixed.iter().for_each(|&node| level.residual.owned_mut(0)[node as usize] = 0.0);
        let rhs = coarser.first_mut().map_or(&mut self.coarsest.values, |next| &mut next.residual);
        match &mut level.transfer {
            Some(transfer) => transfer.restrict(&level.residual, rhs),
            None => rhs.copy_from(&level.residual),
        }
    }

    fn solve_below(&mut self, depth: usize) -> Result<()> {
        if depth + 1 == self.levels.len() { self.coarsest.solve() } else { self.descend(depth + 1) }
    }

    fn descend(&mut self, depth: usize) -> Result<()> {
        // Coarse levels cost little, and the jump to the last one is the largest.
        let (form, steps) = (self.form, self.smoothing_steps + depth.min(2));
        let (level, smoother) = (&mut self.levels[depth], (steps, RANGE_PER_STEP * steps as f32));
        level.solution.clear();
        level.smooth(form, smoother);
        level.take_step(form);
        self.restrict(depth);
        self.solve_below(depth)?;
        let (level, coarser) = self.levels[depth..].split_first_mut().expect("the depth is a level's");
        let correction = coarser.first_mut().map_or(&mut self.coarsest.values, |next| &mut next.solution);
        level.direction.clear();
        match &mut level.transfer {
            Some(transfer) => transfer.add_interpolant(correction, &mut level.direction),
            None => level.direction.copy_from(correction),
        }
        level.take_step(form);
        level.smooth(form, smoother);
        level.take_last_step();
        Ok(())
    }
}
