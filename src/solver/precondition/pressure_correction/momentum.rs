//! Solves the momentum block of a time step, in single precision and in units of the mean node spacing.
//!
//! Where the flow passes several nodes in a step, an inner iteration works on those patches alone.
//! That is often a thin layer, such as the one under a cavity's lid. Left to an iteration on the
//! whole mesh, it would cost a product there for each node that the flow passes.

use super::{helmholtz::HelmholtzInverse, packing::Packing};
use crate::{
    Result,
    operator::{Known, Operator, Selection},
    parallel::Ghosted,
    petsc::{Krylov, KrylovSettings, LinearSystem},
    physics::{Equations, Linear, terms, with_terms},
    solver::{
        problem::Discretization,
        state::Tuning,
        system::{Jacobian, Linearization},
    },
    space::Fields,
};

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

pub struct Momentum {
    pub block: Block,
    /// Made when a step first needs it.
    whole: Option<Region>,
    fast: Option<Region>,
    /// For the rows of each node.
    pub scale: Vec<f64>,
}

pub struct Block {
    pub operator: Operator<f32>,
    pub helmholtz: HelmholtzInverse,
    pub equations: Equations,
    pub base: Ghosted<f32>,
    pub viscosity: Option<Ghosted<f32>>,
    /// Of the last product.
    pub product: Fields<f32>,
}

/// The whole mesh, or a selection of it, with a Krylov solver of its own.
struct Region {
    selection: Option<Selection>,
    packing: Packing,
    krylov: Krylov,
    /// Zero outside the region.
    fields: Fields<f32>,
}

impl Momentum {
    /// Collective.
    pub fn new(fixed: &Discretization) -> Self {
        let space = &fixed.space;
        let operator = Operator::in_units(space.mixed(), fixed.instructions, fixed.spacing)
            .with_faces(&fixed.problem.face_labels(&fixed.space), &fixed.problem.held());
        let block = Block {
            helmholtz: HelmholtzInverse::new(&operator),
            operator,
            equations: Equations::default(),
            base: Ghosted::new(&space.velocity.halo, space.components),
            viscosity: fixed
                .problem
                .viscosity
                .depends_on_place()
                .then(|| Ghosted::new(&space.velocity.halo, 1)),
            product: space.fields(),
        };
        Self { block, whole: None, fast: None, scale: Vec::new() }
    }

    /// Collective.
    pub fn tune(&mut self, fixed: &Discretization, tuning: Tuning) -> Result<()> {
        self.block.helmholtz.tune(fixed, tuning)?;
        self.scale =
            self.block.helmholtz.inverse_diagonal.iter().map(|&inverse| f64::from(inverse).sqrt()).collect();
        for region in [&mut self.whole, &mut self.fast].into_iter().flatten() {
            region.packing.rescale(&self.scale);
        }
        Ok(())
    }

    /// Collective. Takes a step's coefficients and convecting velocity.
    pub fn linearize(
        &mut self,
        fixed: &Discretization,
        viscosity: Option<&Ghosted<f64>>,
        linearization: &Linearization,
        jacobian: Jacobian,
        is_split: bool,
    ) -> Result<()> {
        let (world, block, equations) = (fixed.world(), &mut self.block, jacobian.equations);
        block.equations = equations.in_units(fixed.spacing);
        block.base.copy_from(&linearization.base);
        if let Some((own, given)) = block.viscosity.as_mut().zip(viscosity) {
            let values = own.local_mut(0).iter_mut().zip(given.local(0));
            values.for_each(|(own, given)| *own = (given / fixed.spacing) as f32);
        }
        let exceeds = |rate: f64, limit: f64| rate * equations.implicitness > limit * equations.mass;
        let batches = block.operator.batches_with(|patch| exceeds(linearization.cfl_rates[patch], REACH));
        let is_kept = self
            .fast
            .as_ref()
            .and_then(|fast| fast.selection.as_ref())
            .is_some_and(|old| old.is_of(&batches));
        let is_needed = linearization.cfl_rates.iter().any(|&rate| exceeds(rate, WORTHWHILE));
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
                let selection = block.operator.select(batches);
                let inner = block.operator.inner_nodes(&selection);
                let packing = Packing::new(fixed, selection.spans.clone(), inner, &self.scale);
                let old = self.fast.take().filter(|old| !world.any(old.packing.length != packing.length));
                let (krylov, mut fields) = match old {
                    Some(Region { krylov, fields, .. }) => (krylov, fields),
                    None => (Krylov::new(packing.length, c"fast_", INNER)?, fixed.space.fields()),
                };
                fields.velocity.clear();
                self.fast = Some(Region { selection: Some(selection), packing, krylov, fields });
            }
        }
        Ok(())
    }

    /// Collective. Replaces the velocity of `fields`, a residual, by an approximate correction.
    pub fn approximate(&mut self, fixed: &Discretization, fields: &mut Fields<f32>) -> Result<()> {
        fixed.constraints.project(&mut fields.velocity);
        self.block.approximate(fixed, None, self.fast.as_mut(), fields)
    }

    /// Collective. Sets the velocity of `fields` to the correction for a `residual` whose rows are scaled, times a `gain`.
    /// Returns the iterations.
    pub fn solve(
        &mut self,
        fixed: &Discretization,
        [tolerance, floor]: [f64; 2],
        residual: &[f64],
        gain: f64,
        fields: &mut Fields<f32>,
    ) -> Result<usize> {
        let (space, constraints) = (&fixed.space, &fixed.constraints);
        let whole = match &mut self.whole {
            Some(whole) => whole,
            empty => {
                let packing = Packing::whole(fixed, &self.scale);
                let krylov = Krylov::new(
                    packing.length,
                    c"momentum_",
                    KrylovSettings { tolerance, max_iterations: MAX_ITERATIONS, restart: RESTART },
                )?
                .after_one_sweep()?;
                empty.insert(Region { selection: None, packing, krylov, fields: space.fields() })
            }
        };
        whole.krylov.rhs().write(|rhs| {
            rhs.iter_mut().zip(residual).for_each(|(entry, row)| *entry = row * gain);
            constraints.replace(rhs, |_| 0.0);
        })?;
        whole.krylov.set_floor(floor)?;
        fields.velocity.clear();
        whole.add_solution(fixed, &mut self.block, self.fast.as_mut(), fields)?;
        Ok(whole.krylov.report()?.krylov_iterations)
    }
}

impl Block {
    fn multiply(
        &mut self,
        fixed: &Discretization,
        within: Option<&Selection>,
        input: &mut Fields<f32>,
    ) -> &Ghosted<f32> {
        let known =
            Known { base: Some(&self.base), coefficient: self.viscosity.as_ref(), ..Default::default() };
        with_terms!(fixed.problem.terms(), TERMS, terms::MODELLED_FORM => {
            let form = Linear::<{ terms::unprojected_momentum(TERMS) }>(self.equations);
            self.operator.apply_within(within, form, known, input, &mut self.product);
        });
        fixed.constraints.project(&mut self.product.velocity);
        &self.product.velocity
    }

    /// Inverts mass and viscosity, and then corrects that answer in the `fast` region.
    fn approximate(
        &mut self,
        fixed: &Discretization,
        within: Option<&Selection>,
        mut fast: Option<&mut Region>,
        fields: &mut Fields<f32>,
    ) -> Result<()> {
        if let Some(Region { packing, krylov, .. }) = &mut fast {
            krylov.rhs().write(|rhs| packing.write_rows(&fields.velocity, rhs))?;
        }
        self.helmholtz.solve(&self.operator, within, &mut fields.velocity, &mut self.product.velocity)?;
        fixed.constraints.project(&mut fields.velocity);
        let Some(fast) = fast else { return Ok(()) };
        let product = self.multiply(fixed, fast.selection.as_ref(), fields);
        fast.krylov.rhs().write(|rhs| fast.packing.subtract_rows(product, rhs))?;
        fast.add_solution(fixed, self, None, fields)
    }
}

impl Region {
    fn add_solution(
        &mut self,
        fixed: &Discretization,
        block: &mut Block,
        fast: Option<&mut Region>,
        target: &mut Fields<f32>,
    ) -> Result<()> {
        let Self { selection, packing, krylov, fields } = self;
        let mut system = MomentumSystem { fixed, block, within: selection.as_ref(), packing, fields, fast };
        krylov.solve(&mut system)?.read(|solution| packing.add_values(solution, &mut target.velocity))
    }
}

struct MomentumSystem<'a> {
    fixed: &'a Discretization,
    block: &'a mut Block,
    within: Option<&'a Selection>,
    packing: &'a Packing,
    fields: &'a mut Fields<f32>,
    fast: Option<&'a mut Region>,
}

impl LinearSystem for MomentumSystem<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        self.packing.read_values(input, &mut self.fields.velocity);
        self.packing.write_rows(self.block.multiply(self.fixed, self.within, self.fields), output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.packing.read_rows(residual, &mut self.fields.velocity);
        self.block.approximate(self.fixed, self.within, self.fast.as_deref_mut(), self.fields)?;
        self.packing.write_values(&self.fields.velocity, correction);
        if self.within.is_some() && self.block.helmholtz.is_global() {
            self.fields.velocity.clear();
        }
        Ok(())
    }
}
