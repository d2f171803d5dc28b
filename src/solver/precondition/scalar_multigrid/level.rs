//! One level of scalar multigrid, with Chebyshev's smoother. That works on points for tensor-product cells, and on patches for simplices.

use crate::{
    operator::{Known, Operator, PatchInverse, PatchMatrices},
    parallel::Ghosted,
    physics::{Elliptic, Equations, Helmholtz, terms},
    simd::{InstructionSet, sums_over, update},
    space::{MixedSpace, Space, Transfer},
};
use std::rc::Rc;

/// They bring the largest eigenvalue within the margin below.
const POWER_ITERATIONS: usize = 12;

/// The power method approaches the largest eigenvalue from below.
const EIGENVALUE_MARGIN: f64 = 1.12;

pub struct ScalarLevel {
    pub operator: Operator<f32>,
    /// To the next level, unless that has the same nodes.
    pub transfer: Option<Transfer<f32>>,
    pub fixed: Vec<u32>,
    /// On simplices: those of the form that it was tuned for, and their inverses.
    patch_matrices: Option<[PatchMatrices<f32>; 2]>,
    /// The inverse diagonal, or 1 after the patches' inverses. It is zero on fixed nodes, and divided by the largest
    /// eigenvalue of the scaled operator.
    scale: Vec<f32>,
    pub residual: Ghosted<f32>,
    pub solution: Ghosted<f32>,
    pub direction: Ghosted<f32>,
    pub product: Ghosted<f32>,
}

/// Collective. With no weight on the stabilization, one pass over each patch will do.
pub fn apply<const TERMS: u32>(
    operator: &Operator<f32>,
    form: Elliptic<TERMS>,
    input: &mut Ghosted<f32>,
    output: &mut Ghosted<f32>,
) {
    if TERMS == terms::PRESSURE_LPS && form.equations.constants.pressure == 0.0 {
        let laplacian = Helmholtz { diffusion: form.diffusion, equations: Equations::default() };
        return operator.apply(laplacian, Known::default(), input, output);
    }
    operator.apply(form, Known::default(), input, output);
}

impl ScalarLevel {
    pub fn new(
        space: &Rc<Space>,
        is_fixed: &dyn Fn(u32) -> bool,
        instructions: InstructionSet,
        unit: f64,
    ) -> Self {
        Self {
            operator: Operator::in_units(MixedSpace::scalar(space), instructions, unit),
            transfer: None,
            fixed: space.nodes_on(is_fixed),
            patch_matrices: None,
            scale: Vec::new(),
            residual: Ghosted::new(&space.halo, 1),
            solution: Ghosted::new(&space.halo, 1),
            direction: Ghosted::new(&space.halo, 1),
            product: Ghosted::new(&space.halo, 1),
        }
    }

    pub fn multiply<const TERMS: u32>(&mut self, form: Elliptic<TERMS>) {
        match &self.patch_matrices {
            Some([matrices, _]) => self.operator.multiply(matrices, &mut self.direction, &mut self.product),
            None => apply(&self.operator, form, &mut self.direction, &mut self.product),
        }
    }

    /// The direction; and the smoother's correction for the residual, as the product of two vectors.
    fn correction(&mut self) -> (&mut [f32], (&[f32], &[f32])) {
        let unscaled = match &self.patch_matrices {
            Some([_, inverses]) => {
                self.operator.multiply(inverses, &mut self.residual, &mut self.product);
                &self.product
            }
            None => &self.residual,
        };
        (self.direction.owned_mut(0), (unscaled.owned(0), &self.scale))
    }

    /// Moves the solution along `direction`, and leaves the residual behind.
    pub fn take_last_step(&mut self) {
        self.solution.add(1.0, &self.direction);
    }

    /// Moves the solution along `direction`, and the residual with it.
    pub fn take_step<const TERMS: u32>(&mut self, form: Elliptic<TERMS>) {
        self.multiply(form);
        self.take_last_step();
        self.residual.add(-1.0, &self.product);
    }

    /// Chebyshev's iteration for the scaled eigenvalues from 1 / `range` to 1.
    /// It leaves the last of its steps in `direction`, not yet taken.
    pub fn smooth<const TERMS: u32>(&mut self, form: Elliptic<TERMS>, (steps, range): (usize, f32)) {
        let (center, radius) = ((1.0 + 1.0 / range) / 2.0, (1.0 - 1.0 / range) / 2.0);
        let (mut rho, mut kept, mut added) = (radius / center, 0.0, 1.0 / center);
        for step in 0..steps {
            if step > 0 {
                self.take_step(form);
                let next = 1.0 / (2.0 * center / radius - rho);
                (rho, kept, added) = (next, rho * next, 2.0 * next / radius);
            }
            let (direction, correction) = self.correction();
            // Not a product with zero: that would keep a NaN, or a sign, from an earlier cycle.
            update(
                direction,
                correction,
                move |last, (row, scale)| if step == 0 { 0.0 } else { kept * last } + added * (row * scale),
            );
        }
    }

    /// Returns the diagonal.
    pub fn tune<const TERMS: u32>(&mut self, form: Elliptic<TERMS>) -> Vec<f32> {
        self.patch_matrices = None;
        let (operator, space) = (&self.operator, Rc::clone(self.operator.space.first()));
        let matrices = (!space.element.is_tensor()).then(|| operator.patch_matrices(form));
        let diagonal =
            matrices.as_ref().map_or_else(|| operator.diagonal(form), |own| operator.diagonal_of(own));
        self.scale = diagonal.iter().map(|entry| 1.0 / entry).collect();
        self.fixed.iter().for_each(|&node| self.scale[node as usize] = 0.0);
        if let Some(matrices) = matrices {
            let inverses = operator.invert(&matrices, &self.scale, PatchInverse::Schwarz);
            self.patch_matrices = Some([matrices, inverses]);
            self.scale.iter_mut().for_each(|scale| *scale = f32::from(*scale > 0.0));
        }
        // A start that no partition changes.
        for (patch, address) in space.level.owned_patches().iter().enumerate() {
            for (index, node) in space.home_nodes(patch) {
                let hash = xxhash_rust::xxh3::xxh3_64_with_seed(
                    &index.to_le_bytes(),
                    space.level.tree.in_whole(*address).index(space.dimension()),
                );
                self.direction.owned_mut(0)[node] = hash as i32 as f32 / i32::MAX as f32;
            }
        }
        let mut largest: f64 = 1.0;
        for _ in 0..POWER_ITERATIONS {
            self.multiply(form);
            std::mem::swap(&mut self.product, &mut self.residual);
            let (direction, (rows, scale)) = self.correction();
            let mut squares =
                sums_over([direction, rows, scale, &diagonal], |[value, row, scale, weight]| {
                    [weight * value * value, weight * (row * scale).powi(2)]
                });
            update(direction, (rows, scale), move |_, (row, scale)| row * scale / largest as f32);
            space.world().sum_each(&mut squares);
            largest = (squares[1] / squares[0]).sqrt().max(1.0);
        }
        self.scale.iter_mut().for_each(|scale| *scale /= (EIGENVALUE_MARGIN * largest) as f32);
        diagonal
    }
}
