//! Solves for a field that is convected and diffuses, in single precision and in units of the mean node spacing.
//!
//! Where the flow passes several nodes in a step, an inner iteration works on those patches alone.
//! That is often a thin layer, such as the one under a cavity's lid. Left to an iteration on the
//! whole mesh, it would cost a product there for each node that the flow passes.

use super::{helmholtz::HelmholtzInverse, packing::Packing};
use crate::{
    Result,
    operator::{Operator, Selection},
    parallel::Ghosted,
    petsc::{FieldKrylov, FieldSystem, KrylovSettings},
    physics::Equations,
    simd::sums_over,
    solver::{problem::Discretization, state::Tuning},
    space::Constraints,
};
use std::ffi::CStr;

/// Convection over the mass term: from which a patch is fast, and from which the inner iteration pays at all.
const REACH: f64 = 0.5;
const WORTHWHILE: f64 = 1.0;
/// If more of the mesh than this is fast, a split step does better to iterate on all of it.
const LARGEST_SHARE: f64 = 0.5;
/// Of the inner iteration.
const INNER: KrylovSettings = KrylovSettings { tolerance: 0.1, max_iterations: 20, restart: 10 };
/// A solve on the whole mesh that falls short leaves the rest to the step's own check.
const MAX_ITERATIONS: usize = 48;
/// Most solves end sooner, and each iteration before a restart keeps two vectors.
const RESTART: usize = 6;

/// A Krylov solve cuts its residual at least by this.
const LEAST_CUT: f64 = 0.5;

/// A second application of the preconditioner gains less than the first, so it must promise this part of the tolerance.
const SAFETY: f64 = 0.4;

/// Of PETSc's options: for the whole mesh, for its fast region, and for the coarsest level of multigrid.
pub type Prefixes = [&'static CStr; 3];

/// The product of the selected patches' terms with a field, without the constrained rows.
type Product<'a> = dyn Fn(Option<&Selection>, &mut Ghosted<f32>, &mut Ghosted<f32>) + 'a;

/// The equations to solve.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub operator: &'a Operator<f32>,
    pub constraints: &'a Constraints,
    pub multiply: &'a Product<'a>,
}

pub struct ConvectionDiffusion {
    components: usize,
    prefixes: Prefixes,
    pub helmholtz: HelmholtzInverse,
    /// With its solution. They are made when a step first needs them.
    krylov: Option<(FieldKrylov, Ghosted<f32>)>,
    fast: Option<Region>,
    /// For the rows of each node.
    pub scale: Vec<f64>,
}

/// A selection of the mesh, with a Krylov solver of its own.
struct Region {
    selection: Selection,
    packing: Packing,
    krylov: FieldKrylov,
    /// Its right-hand side and solution.
    packed: [Ghosted<f32>; 2],
    /// Zero outside the region.
    field: Ghosted<f32>,
}

impl ConvectionDiffusion {
    /// Collective. For a field of so many `components`, which is held on the faces of each tag that `is_fixed`.
    pub fn new(operator: &Operator<f32>, components: usize, is_fixed: Vec<bool>, prefixes: Prefixes) -> Self {
        let helmholtz = HelmholtzInverse::new(operator, is_fixed, prefixes[2]);
        Self { components, prefixes, helmholtz, krylov: None, fast: None, scale: Vec::new() }
    }

    /// Collective.
    pub fn tune(&mut self, fixed: &Discretization, tuning: Tuning) -> Result<()> {
        self.helmholtz.tune(fixed, tuning)?;
        let weights = &self.helmholtz.inverse_diagonal;
        self.scale = weights.iter().map(|&inverse| f64::from(inverse).sqrt()).collect();
        self.krylov.iter_mut().for_each(|(krylov, _)| krylov.set_weights(weights.clone()));
        self.fast.iter_mut().for_each(|fast| fast.krylov.set_weights(fast.packing.weights(weights)));
        Ok(())
    }

    /// Collective. Finds the fast patches, from each one's `cfl_rates`.
    pub fn linearize(
        &mut self,
        fixed: &Discretization,
        (operator, equations): (&Operator<f32>, Equations),
        cfl_rates: &[f64],
        is_split: bool,
    ) -> Result<()> {
        let world = fixed.world();
        let exceeds =
            |rate: f64, limit: f64| rate * fixed.spacing * equations.implicitness > limit * equations.mass;
        let batches = operator.batches_with(|patch| exceeds(cfl_rates[patch], REACH));
        let is_kept = self.fast.as_ref().is_some_and(|fast| fast.selection.is_of(&batches));
        let is_needed = cfl_rates.iter().any(|&rate| exceeds(rate, WORTHWHILE));
        let chosen = batches.iter().filter(|&&is_fast| is_fast).count();
        let mut counts =
            [usize::from(is_needed), usize::from(!is_kept), chosen, batches.len()].map(|count| count as f64);
        world.sum_each(&mut counts);
        match counts {
            // A split step already iterates on the whole block, so a region must be much smaller to pay.
            [needed, _, chosen, all] if needed == 0.0 || is_split && chosen > LARGEST_SHARE * all => {
                self.fast = None
            }
            [_, 0.0, ..] => {}
            _ => {
                let selection = operator.select(batches);
                let packing = Packing::new(fixed, selection.spans.clone(), operator.inner_nodes(&selection));
                let old = self.fast.take().filter(|old| !world.any(old.packing.length != packing.length));
                let (mut krylov, packed, mut field) = match old {
                    Some(Region { krylov, packed, field, .. }) => (krylov, packed, field),
                    None => {
                        let packed = [(); 2].map(|()| packing.zeros(self.components));
                        let krylov = FieldKrylov::for_field(
                            &packed[0],
                            (world, fixed.instructions),
                            self.prefixes[1],
                            INNER,
                        )?;
                        (krylov, packed, Ghosted::new(&fixed.space.velocity.halo, self.components))
                    }
                };
                krylov.set_weights(packing.weights(&self.helmholtz.inverse_diagonal));
                field.clear();
                self.fast = Some(Region { selection, packing, krylov, packed, field });
            }
        }
        Ok(())
    }

    /// Whether a solve with so many `iterations` has met its tolerances.
    pub fn has_converged(iterations: usize) -> bool {
        iterations <= MAX_ITERATIONS
    }

    /// Collective. Sets the `solution` for the `rhs`, which it uses up. With no `tolerances`, relative and absolute, it only
    /// applies the preconditioner. Returns the iterations.
    pub fn solve(
        &mut self,
        fixed: &Discretization,
        terms: Terms,
        tolerances: Option<[f64; 2]>,
        [rhs, solution, scratch]: [&mut Ghosted<f32>; 3],
    ) -> Result<usize> {
        terms.constraints.project(rhs);
        let Self { helmholtz, krylov, fast, prefixes, .. } = self;
        let mut block = Block { fixed, terms, helmholtz, scratch, fast: fast.as_mut() };
        match tolerances {
            Some(tolerances) => block.iterate((krylov, prefixes[0]), tolerances, [rhs, solution]),
            None => block.precondition(rhs, solution).map(|()| 0),
        }
    }
}

/// The equations on the whole mesh.
struct Block<'a> {
    fixed: &'a Discretization,
    terms: Terms<'a>,
    helmholtz: &'a mut HelmholtzInverse,
    scratch: &'a mut Ghosted<f32>,
    fast: Option<&'a mut Region>,
}

impl Block<'_> {
    /// It starts from the preconditioner's own answer. What that gets right then stays right, where GMRES would trade it
    /// against the rest of the residual. It uses up the `residual`.
    fn iterate(
        &mut self,
        (solver, prefix): (&mut Option<(FieldKrylov, Ghosted<f32>)>, &CStr),
        [tolerance, floor]: [f64; 2],
        [residual, solution]: [&mut Ghosted<f32>; 2],
    ) -> Result<usize> {
        let (krylov, change) = match solver {
            Some(solver) => solver,
            empty => {
                let settings = KrylovSettings { tolerance, max_iterations: MAX_ITERATIONS, restart: RESTART };
                let machine = (self.fixed.world(), self.fixed.instructions);
                let mut krylov = FieldKrylov::for_field(residual, machine, prefix, settings)?;
                krylov.set_weights(self.helmholtz.inverse_diagonal.clone());
                empty.insert((krylov, residual.zeros_like()))
            }
        };
        self.precondition(residual, solution)?;
        self.multiply(solution, change);
        let mut squares = [0.0; 2];
        for component in 0..residual.components() {
            let vectors =
                [residual.owned(component), change.owned(component), &self.helmholtz.inverse_diagonal];
            let parts = sums_over(vectors, |[row, product, weight]| {
                [weight * row * row, weight * (row - product).powi(2)]
            });
            squares = [squares[0] + parts[0], squares[1] + parts[1]];
        }
        self.fixed.world().sum_each(&mut squares);
        residual.add(-1.0, change);
        let [first, left] = squares.map(f64::sqrt);
        // Off a box, what is left after one application is slower to go than what it removed.
        let is_plain = !krylov.has_options && self.fixed.space.velocity.has_box_cells();
        let iterations = if left <= floor && !krylov.has_options {
            return Ok(1);
        } else if left * left <= SAFETY * tolerance * first * first && is_plain {
            // The same gain again will do, and needs no product to show it.
            self.precondition(residual, change)?;
            1
        } else {
            krylov.set_defaults((tolerance * first / left).min(LEAST_CUT), floor, MAX_ITERATIONS)?;
            krylov.solve_field(self, [residual, change])?;
            krylov.report()?.krylov_iterations
        };
        solution.add(1.0, change);
        Ok(1 + iterations)
    }
}

impl FieldSystem for Block<'_> {
    fn multiply(&mut self, input: &mut Ghosted<f32>, output: &mut Ghosted<f32>) {
        (self.terms.multiply)(None, input, output);
    }

    /// Inverts mass and viscosity, and then corrects that answer in the fast region.
    fn precondition(&mut self, residual: &Ghosted<f32>, correction: &mut Ghosted<f32>) -> Result<()> {
        self.helmholtz.solve(self.terms.operator, None, Some(residual), correction, self.scratch)?;
        self.terms.constraints.project(correction);
        let Some(fast) = self.fast.take() else { return Ok(()) };
        let Region { selection, packing, krylov, packed: [rhs, solution], field } = fast;
        (self.terms.multiply)(Some(selection), correction, self.scratch);
        packing.pack(residual, rhs);
        packing.subtract_packed(self.scratch, rhs);
        krylov.solve_field(&mut FastBlock { block: self, selection, packing, field }, [rhs, solution])?;
        packing.add_unpacked(solution, correction);
        self.fast = Some(fast);
        Ok(())
    }
}

/// The same within a region.
struct FastBlock<'a, 'b> {
    block: &'a mut Block<'b>,
    selection: &'a Selection,
    packing: &'a Packing,
    field: &'a mut Ghosted<f32>,
}

impl FieldSystem for FastBlock<'_, '_> {
    fn multiply(&mut self, input: &mut Ghosted<f32>, output: &mut Ghosted<f32>) {
        let Block { terms, scratch, .. } = self.block;
        self.packing.unpack(input, self.field);
        (terms.multiply)(Some(self.selection), self.field, scratch);
        self.packing.pack(scratch, output);
    }

    fn precondition(&mut self, residual: &Ghosted<f32>, correction: &mut Ghosted<f32>) -> Result<()> {
        let Block { terms, helmholtz, scratch, .. } = self.block;
        self.packing.unpack(residual, self.field);
        helmholtz.solve(terms.operator, Some(self.selection), None, self.field, scratch)?;
        terms.constraints.project(self.field);
        self.packing.pack(self.field, correction);
        if helmholtz.is_global() {
            self.field.clear();
        }
        Ok(())
    }
}
