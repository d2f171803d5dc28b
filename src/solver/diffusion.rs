//! An approximate inverse of the momentum block's mass and viscous terms.

use super::{Discrete, Tuning, multigrid::Multigrid};
use crate::{
    Result,
    operator::{Operator, Selection},
    physics::{Equations, Linear, terms},
    space::{Constraints, Fields, FlowSpace},
};

type Helmholtz = Multigrid<{ terms::SCALAR_MASS | terms::SCALAR_DIFFUSION }>;

/// Multigrid pays once viscosity has this mean share of the diagonal.
const MULTIGRID_SHARE: f64 = 0.7;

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
        let scalar =
            Operator::<f32>::new(&FlowSpace::scalar(&discrete.space.velocity), discrete.instructions);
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
        if totals[0] / totals[1] < MULTIGRID_SHARE {
            self.multigrid = None;
            return Ok(());
        }
        let is_fixed = |tag: u32| discrete.problem.conditions[tag as usize].is_fixed();
        let multigrid = self.multigrid.get_or_insert_with(|| {
            Multigrid::new(&discrete.space.velocity, &is_fixed, discrete.instructions, c"velocity_coarse_")
        });
        multigrid
            .tune(Equations { mass: tuning.mass, diffusion: tuning.viscosity, ..Default::default() }, false)
            .map(drop)
    }

    /// Collective. Replaces the velocity of `fields`, a residual, by its correction.
    pub fn solve(
        &mut self,
        operator: &Operator<f32>,
        within: Option<&Selection>,
        fields: &mut Fields<f32>,
    ) -> Result<()> {
        self.constraints.project(&mut fields.velocity);
        if let Some(multigrid) = &mut self.multigrid {
            for component in 0..fields.velocity.components() {
                let correction =
                    multigrid.cycle(|rhs| rhs.copy_from_slice(fields.velocity.owned(component)))?;
                fields.velocity.owned_mut(component).copy_from_slice(correction);
            }
        } else {
            self.solve_locally(operator, within, fields);
        }
        self.constraints.project(&mut fields.velocity);
        Ok(())
    }

    /// D^-1 (sigma N + nu diag K) D^-1, where N is the cells' mass inverse and D the diagonal. It
    /// nearly inverts the mass matrix where that dominates, and is Jacobi's method where viscosity does.
    fn solve_locally(
        &mut self,
        operator: &Operator<f32>,
        within: Option<&Selection>,
        fields: &mut Fields<f32>,
    ) {
        let (mass, viscosity) = (self.tuning.mass as f32, self.tuning.viscosity as f32);
        for component in 0..fields.velocity.components() {
            fields
                .velocity
                .owned_mut(component)
                .iter_mut()
                .zip(&self.inverse_diagonal)
                .for_each(|(value, inverse)| *value *= inverse);
        }
        operator.apply_mass_inverse(within, fields, &mut self.product);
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
