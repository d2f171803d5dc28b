//! Approximate inverses of the momentum block, from the cheapest that the step allows.

use super::{Condition, Discrete, Tuning, knob, multigrid::Multigrid};
use crate::{
    Result,
    operator::{Known, Operator},
    parallel::Ghosted,
    petsc::{Krylov, KrylovSettings, LinearSystem},
    physics::{Equations, Linear, terms},
    space::{Constraints, Fields},
};

type Helmholtz = Multigrid<{ terms::SCALAR_MASS | terms::SCALAR_DIFFUSION }>;

/// Inverts mass and viscosity.
pub struct Diffusion {
    tuning: Tuning,
    /// The Laplacian's diagonal.
    stiffness: Vec<f32>,
    /// Of the lumped mass plus the viscous diagonal.
    pub inverse_diagonal: Vec<f32>,
    /// For steps in which viscosity reaches across several nodes.
    multigrid: Option<Helmholtz>,
    constraints: Constraints,
    product: Fields<f32>,
}

impl Diffusion {
    /// Collective.
    pub fn new(discrete: &Discrete) -> Self {
        let scalar = Operator::<f32>::new(
            &crate::space::FlowSpace::scalar(&discrete.space.velocity),
            discrete.instructions,
        );
        Self {
            tuning: Tuning::default(),
            stiffness: scalar.diagonal(Linear::<{ terms::SCALAR_MASS | terms::SCALAR_DIFFUSION }>(
                Equations { diffusion: 1.0, ..Default::default() },
            )),
            inverse_diagonal: Vec::new(),
            multigrid: None,
            constraints: discrete.boundary.constraints.clone(),
            product: discrete.space.fields(),
        }
    }

    /// Collective.
    pub fn tune(&mut self, discrete: &Discrete, tuning: Tuning) -> Result<()> {
        self.tuning = tuning;
        let parts = discrete
            .node_volumes
            .iter()
            .zip(&self.stiffness)
            .map(|(volume, &stiffness)| (tuning.mass * volume, tuning.viscosity * f64::from(stiffness)));
        self.inverse_diagonal =
            parts.clone().map(|(mass, viscous)| (1.0 / (mass + viscous)) as f32).collect();
        let mut totals =
            [parts.map(|(mass, viscous)| viscous / (mass + viscous)).sum(), self.stiffness.len() as f64];
        discrete.world().sum_each(&mut totals);
        if totals[0] / totals[1] < knob("K_VISC", 0.7) {
            self.multigrid = None;
            return Ok(());
        }
        let boundaries = discrete.space.mesh().domain.boundaries.iter().zip(&discrete.problem.conditions);
        let is_fixed = |tag| {
            boundaries.clone().any(|(boundary, condition)| {
                boundary.tags.contains(&tag) && matches!(condition, Condition::Wall | Condition::Velocity(_))
            })
        };
        let multigrid = self.multigrid.get_or_insert_with(|| {
            Multigrid::new(&discrete.space.velocity, &is_fixed, discrete.instructions, c"velocity_coarse_")
        });
        multigrid
            .tune(Equations { mass: tuning.mass, diffusion: tuning.viscosity, ..Default::default() }, false)
            .map(drop)
    }

    /// Collective. Replaces the velocity of `fields`, a residual, by its correction.
    pub fn solve(&mut self, operator: &Operator<f32>, fields: &mut Fields<f32>) -> Result<()> {
        self.constraints.project(&mut fields.velocity);
        if let Some(multigrid) = &mut self.multigrid {
            for component in 0..fields.velocity.components() {
                let correction =
                    multigrid.cycle(|rhs| rhs.copy_from_slice(fields.velocity.owned(component)))?;
                fields.velocity.owned_mut(component).copy_from_slice(correction);
            }
        } else {
            self.solve_locally(operator, fields);
        }
        self.constraints.project(&mut fields.velocity);
        Ok(())
    }

    /// D^-1 (sigma N + nu diag K) D^-1, where N is the cells' mass inverse and D the diagonal. It
    /// nearly inverts the mass matrix where that dominates, and is Jacobi's method where viscosity does.
    fn solve_locally(&mut self, operator: &Operator<f32>, fields: &mut Fields<f32>) {
        let (mass, viscosity) = (self.tuning.mass as f32, self.tuning.viscosity as f32);
        for component in 0..fields.velocity.components() {
            fields
                .velocity
                .owned_mut(component)
                .iter_mut()
                .zip(&self.inverse_diagonal)
                .for_each(|(value, inverse)| *value *= inverse);
        }
        operator.apply_mass_inverse(fields, &mut self.product);
        for component in 0..fields.velocity.components() {
            let factors = self.inverse_diagonal.iter().zip(&self.stiffness);
            let values =
                fields.velocity.owned_mut(component).iter_mut().zip(self.product.velocity.owned(component));
            for ((value, product), (inverse, stiffness)) in values.zip(factors) {
                *value = inverse * (mass * product + viscosity * stiffness * *value);
            }
        }
    }
}

/// An inner iteration on the whole block, for steps in which convection reaches across several nodes.
pub struct Convection {
    krylov: Krylov,
    /// The convecting velocity.
    pub base: Ghosted<f32>,
    input: Fields<f32>,
    output: Fields<f32>,
}

/// The block, with rows scaled as the outer system's are.
struct Block<'a> {
    discrete: &'a Discrete,
    equations: Equations,
    row_scale: &'a [f64],
    operator: &'a Operator<f32>,
    diffusion: &'a mut Diffusion,
    base: &'a Ghosted<f32>,
    input: &'a mut Fields<f32>,
    output: &'a mut Fields<f32>,
}

impl Convection {
    pub fn new(discrete: &Discrete) -> Result<Self> {
        let settings = KrylovSettings {
            tolerance: knob("K_ITOL", 0.2),
            max_iterations: knob("K_IMAX", 10.0) as usize,
            restart: 30,
        };
        Ok(Self {
            krylov: Krylov::new(discrete.space.velocity_length(), c"momentum_", settings)?,
            base: Ghosted::new(&discrete.space.velocity.halo, discrete.space.components),
            input: discrete.space.fields(),
            output: discrete.space.fields(),
        })
    }

    /// Collective. Replaces `velocity`, a residual, by its correction.
    pub fn solve(
        &mut self,
        discrete: &Discrete,
        equations: Equations,
        row_scale: &[f64],
        operator: &Operator<f32>,
        diffusion: &mut Diffusion,
        velocity: &mut Ghosted<f32>,
    ) -> Result<()> {
        let Self { krylov, base, input, output } = self;
        diffusion.constraints.project(velocity);
        let mut block = Block { discrete, equations, row_scale, operator, diffusion, base, input, output };
        krylov
            .solve(&mut block, |rhs| velocity.write_scaled(row_scale, rhs))?
            .read(|solution| velocity.read(solution))
    }
}

impl LinearSystem for Block<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        self.input.velocity.read(input);
        let known = Known { base: Some(self.base), viscosity: None };
        with_terms!(self.discrete.problem.form, TERMS => {
            self.operator.apply(Linear::<{ TERMS & terms::MOMENTUM }>(self.equations), known, self.input, self.output)
        });
        self.diffusion.constraints.project(&mut self.output.velocity);
        self.output.velocity.write_scaled(self.row_scale, output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.input.velocity.read_unscaled(self.row_scale, residual);
        self.diffusion.solve(self.operator, self.input)?;
        self.input.velocity.write(correction);
        Ok(())
    }
}
