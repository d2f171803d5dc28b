//! A V-cycle for a scalar elliptic form, matrix-free and in single precision.
//!
//! Each level has half the nodes along an edge, or about. Below the depth at which METIS cut the
//! mesh, the form is assembled and PETSc solves it. On flat cells a point smoother fails, so there
//! algebraic multigrid on the finest nodes takes the place of all coarser levels.

use super::coarsest::Coarsest;
use crate::{
    Result,
    operator::{Known, Operator},
    parallel::Ghosted,
    physics::Elliptic,
    simd::InstructionSet,
    space::{MixedSpace, Space, Transfer},
};
use std::{ffi::CStr, rc::Rc};

/// The aspect ratio from which algebraic multigrid is the faster.
const FLAT: f64 = 20.0;
/// That from which a further step of the smoother pays.
const STRETCHED: f64 = 6.0;
/// They bring the largest eigenvalue within the margin below.
const POWER_ITERATIONS: usize = 12;

/// The power method approaches the largest eigenvalue from below.
const EIGENVALUE_MARGIN: f64 = 1.12;

struct ScalarLevel {
    operator: Operator<f32>,
    /// To the next level, unless that has the same nodes.
    transfer: Option<Transfer<f32>>,
    fixed: Vec<u32>,
    /// Zero on fixed nodes, and divided by the largest eigenvalue of the scaled operator.
    inverse_diagonal: Vec<f32>,
    residual: Ghosted<f32>,
    solution: Ghosted<f32>,
    direction: Ghosted<f32>,
    product: Ghosted<f32>,
}

pub struct Multigrid<const TERMS: u32> {
    /// In the `unit` of length, as are all right-hand sides and diagonals.
    form: Elliptic<TERMS>,
    unit: f64,
    levels: Vec<ScalarLevel>,
    coarsest: Coarsest,
    coarse_rhs: Vec<f32>,
    instructions: InstructionSet,
    smoothing_steps: usize,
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
        }
    }

    /// Collective. Prepares for this `form`, and returns the finest level's diagonal.
    /// With no mass term, right-hand sides must add up to zero on each region that has no fixed node.
    pub fn tune(&mut self, form: Elliptic<TERMS>) -> Result<Vec<f32>> {
        self.form = form.in_units(self.unit);
        let mut diagonals: Vec<_> = self.levels.iter_mut().map(|level| level.tune(self.form)).collect();
        let last = self.levels.len() - 1;
        let above = &self.levels[last].operator.space;
        let mut totals = [diagonals[last].iter().copied().map(f64::from).sum(), diagonals[last].len() as f64];
        above.world().sum_each(&mut totals);
        self.coarsest.tune(above, form, totals[0] / totals[1], self.instructions)?;
        Ok(diagonals.swap_remove(0))
    }

    /// Collective. One cycle from zero, for the right-hand side on the owned nodes that `fill` writes.
    pub fn cycle(&mut self, fill: impl FnOnce(&mut [f32])) -> Result<&[f32]> {
        fill(self.levels[0].residual.owned_mut(0));
        self.descend(0)?;
        Ok(self.levels[0].solution.owned(0))
    }

    /// Collective. The form's product with values on the owned nodes; zero on those that are fixed.
    pub fn multiply(&mut self, form: Elliptic<TERMS>, values: &[f64]) -> &[f32] {
        let finest = &mut self.levels[0];
        finest.direction.read(values);
        finest.multiply(form.in_units(self.unit));
        let product = finest.product.owned_mut(0);
        finest.fixed.iter().for_each(|&node| product[node as usize] = 0.0);
        product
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
        let level = &mut self.levels[depth];
        level.solution.clear();
        level.smooth(form, steps);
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
        level.smooth(form, steps);
        add(level.solution.owned_mut(0), 1.0, level.direction.owned(0));
        Ok(())
    }
}

fn add(target: &mut [f32], factor: f32, source: &[f32]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

impl ScalarLevel {
    fn new(
        space: &Rc<Space>,
        is_fixed: &dyn Fn(u32) -> bool,
        instructions: InstructionSet,
        unit: f64,
    ) -> Self {
        Self {
            operator: Operator::in_units(MixedSpace::scalar(space), instructions, unit),
            transfer: None,
            fixed: space.nodes_on(is_fixed),
            inverse_diagonal: Vec::new(),
            residual: Ghosted::new(&space.halo, 1),
            solution: Ghosted::new(&space.halo, 1),
            direction: Ghosted::new(&space.halo, 1),
            product: Ghosted::new(&space.halo, 1),
        }
    }

    fn multiply<const TERMS: u32>(&mut self, form: Elliptic<TERMS>) {
        self.operator.apply(form, Known::default(), &mut self.direction, &mut self.product);
    }

    /// Moves the solution along `direction`, and the residual with it.
    fn take_step<const TERMS: u32>(&mut self, form: Elliptic<TERMS>) {
        self.multiply(form);
        add(self.solution.owned_mut(0), 1.0, self.direction.owned(0));
        add(self.residual.owned_mut(0), -1.0, self.product.owned(0));
    }

    /// Chebyshev's iteration for the scaled eigenvalues from 1 / (8 `steps`) to 1.
    /// It leaves the last of its steps in `direction`, not yet taken.
    fn smooth<const TERMS: u32>(&mut self, form: Elliptic<TERMS>, steps: usize) {
        let range = 8.0 * steps as f32;
        let (center, radius) = ((1.0 + 1.0 / range) / 2.0, (1.0 - 1.0 / range) / 2.0);
        let (mut rho, mut kept, mut added) = (radius / center, 0.0, 1.0 / center);
        for step in 0..steps {
            if step > 0 {
                self.take_step(form);
                let next = 1.0 / (2.0 * center / radius - rho);
                (rho, kept, added) = (next, rho * next, 2.0 * next / radius);
            }
            let scaled = self.residual.owned(0).iter().zip(&self.inverse_diagonal);
            for (direction, (residual, inverse)) in self.direction.owned_mut(0).iter_mut().zip(scaled) {
                // Not a product with zero: that would keep a NaN, or a sign, from an earlier cycle.
                *direction = if step == 0 { 0.0 } else { kept * *direction } + added * residual * inverse;
            }
        }
    }

    /// Returns the diagonal.
    fn tune<const TERMS: u32>(&mut self, form: Elliptic<TERMS>) -> Vec<f32> {
        let (diagonal, space) = (self.operator.diagonal(form), Rc::clone(self.operator.space.first()));
        self.inverse_diagonal = diagonal.iter().map(|entry| 1.0 / entry).collect();
        self.fixed.iter().for_each(|&node| self.inverse_diagonal[node as usize] = 0.0);
        // A start that no partition changes.
        for (patch, address) in space.level.owned_patches().iter().enumerate() {
            for (index, node) in space.home_nodes(patch) {
                let hash = xxhash_rust::xxh3::xxh3_64_with_seed(
                    &index.to_le_bytes(),
                    address.index(space.dimension()),
                );
                self.direction.owned_mut(0)[node] = hash as i32 as f32 / i32::MAX as f32;
            }
        }
        let mut largest = 1.0;
        for _ in 0..POWER_ITERATIONS {
            self.multiply(form);
            let mut squares = [0.0; 2];
            let next = self
                .product
                .owned(0)
                .iter()
                .zip(&self.inverse_diagonal)
                .map(|(product, inverse)| product * inverse);
            for ((value, next), &weight) in self.direction.owned_mut(0).iter_mut().zip(next).zip(&diagonal) {
                squares[0] += f64::from(weight) * f64::from(*value).powi(2);
                squares[1] += f64::from(weight) * f64::from(next).powi(2);
                *value = next / largest as f32;
            }
            space.world().sum_each(&mut squares);
            largest = (squares[1] / squares[0]).sqrt().max(1.0);
        }
        self.inverse_diagonal.iter_mut().for_each(|inverse| *inverse /= (EIGENVALUE_MARGIN * largest) as f32);
        diagonal
    }
}
