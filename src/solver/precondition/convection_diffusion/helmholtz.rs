//! An approximate inverse of the terms of mass and of viscosity, or of diffusion.

use crate::{
    Result,
    operator::{Operator, Selection},
    parallel::Ghosted,
    physics::{Equations, Helmholtz, terms},
    simd::update,
    solver::{precondition::scalar_multigrid::Multigrid, problem::Discretization, state::Tuning},
};

use std::ffi::CStr;

/// Multigrid pays once viscosity has this mean share of the diagonal, on tensor-product cells and on simplices.
const MULTIGRID_SHARE: [f64; 2] = [0.7, 0.4];

/// All but the `Tuning` that it is given is in units of the mean node spacing.
pub struct HelmholtzInverse {
    /// sigma and nu.
    coefficients: [f32; 2],
    /// The Laplacian's diagonal.
    stiffness: Vec<f32>,
    /// Of the lumped mass plus the viscous diagonal.
    pub inverse_diagonal: Vec<f32>,
    /// What the cells' mass inverse makes of a uniform field: the lumped mass, if each cell were a box of its volume.
    /// Simplices have no use for it.
    pub box_masses: Vec<f32>,
    /// [`Self::inverse_diagonal`] with those.
    outer_inverse: Vec<f32>,
    /// Viscosity's mean share of the diagonal.
    pub share: f64,
    /// For steps in which viscosity reaches across several nodes. Simplices always take at least its smoother.
    multigrid: Option<Multigrid<{ terms::MASS }>>,
    /// For each tag, whether its faces hold the field.
    is_fixed: Vec<bool>,
    /// Of PETSc's options for the coarsest level.
    prefix: &'static CStr,
}

/// Collective. The Laplacian's diagonal.
pub fn stiffness(operator: &Operator<f32>) -> Vec<f32> {
    let form = Helmholtz { diffusion: 1.0, ..Default::default() };
    match operator.space.first().element.is_tensor() {
        true => operator.diagonal(form),
        false => operator.diagonal_of(&operator.patch_matrices(form)),
    }
}

/// Collective. Viscosity's mean share of the momentum block's diagonal.
pub fn viscous_share(fixed: &Discretization, stiffness: &[f32], mass: f64, viscosity: f64) -> f64 {
    let viscosity = viscosity * fixed.spacing.powi(fixed.space.dimension() as i32 - 2);
    let parts = fixed
        .node_masses
        .iter()
        .zip(stiffness)
        .map(|(volume, &stiffness)| (mass * volume, viscosity * f64::from(stiffness)));
    let mut totals = [parts.map(|(mass, viscous)| viscous / (mass + viscous)).sum(), stiffness.len() as f64];
    fixed.world().sum_each(&mut totals);
    totals[0] / totals[1]
}

impl HelmholtzInverse {
    /// Collective.
    pub fn new(operator: &Operator<f32>, is_fixed: Vec<bool>, prefix: &'static CStr) -> Self {
        let [mut uniform, mut masses] = [(); 2].map(|()| Ghosted::new(&operator.space.first().halo, 1));
        uniform.owned_mut(0).fill(1.0);
        if operator.space.first().element.is_tensor() {
            operator.apply_mass_inverse(None, &mut uniform, &mut masses);
        }
        Self {
            box_masses: masses.owned(0).to_vec(),
            outer_inverse: Vec::new(),
            coefficients: [0.0; 2],
            stiffness: stiffness(operator),
            inverse_diagonal: Vec::new(),
            share: 0.0,
            multigrid: None,
            is_fixed,
            prefix,
        }
    }

    /// Collective.
    pub fn tune(&mut self, fixed: &Discretization, tuning: Tuning) -> Result<()> {
        let (mass, viscosity) = (tuning.mass * fixed.spacing, tuning.viscosity / fixed.spacing);
        let per_volume = fixed.spacing.powi(-(fixed.space.dimension() as i32));
        self.coefficients = [mass as f32, viscosity as f32];
        let parts = (fixed.node_masses.iter().zip(&self.stiffness))
            .map(|(volume, &stiffness)| (mass * volume * per_volume, viscosity * f64::from(stiffness)));
        self.inverse_diagonal = parts.map(|(mass, viscous)| (1.0 / (mass + viscous)) as f32).collect();
        let pairs = self.box_masses.iter().zip(&self.stiffness);
        self.outer_inverse = pairs
            .map(|(volume, stiffness)| 1.0 / (mass as f32 * volume + viscosity as f32 * stiffness))
            .collect();
        self.share = viscous_share(fixed, &self.stiffness, tuning.mass, tuning.viscosity);
        let is_simplex = !fixed.space.velocity.element.is_tensor();
        let is_local = self.share < MULTIGRID_SHARE[usize::from(is_simplex)];
        if is_local && !is_simplex {
            self.multigrid = None;
            return Ok(());
        }
        let is_fixed = |tag: u32| self.is_fixed[tag as usize];
        let multigrid = self.multigrid.get_or_insert_with(|| {
            Multigrid::new(&fixed.space.velocity, &is_fixed, fixed.instructions, fixed.spacing, self.prefix)
        });
        let form = Helmholtz {
            diffusion: tuning.viscosity,
            equations: Equations { mass: tuning.mass, ..Default::default() },
        };
        if is_local {
            multigrid.tune_smoother(form);
            return Ok(());
        }
        multigrid.tune(form).map(drop)
    }

    pub fn has_coarse_levels(&self) -> bool {
        self.multigrid.as_ref().is_some_and(|multigrid| !multigrid.is_alone)
    }

    /// Whether [`Self::solve`] reads and writes all nodes, whatever the selection.
    pub fn is_global(&self) -> bool {
        self.multigrid.is_some()
    }

    /// Collective. Sets the `velocity` to the correction for a `residual`. With none, it holds that at first.
    ///
    /// Without multigrid that is E^-1 (sigma N + nu diag K) D^-1, where N is the cells' mass inverse, D the diagonal, and
    /// E the same with N's row sums, so that a smooth field comes out right on any cell. It nearly inverts the mass matrix where that dominates, and is Jacobi's method where viscosity does.
    pub fn solve(
        &mut self,
        operator: &Operator<f32>,
        within: Option<&Selection>,
        residual: Option<&Ghosted<f32>>,
        velocity: &mut Ghosted<f32>,
        scratch: &mut Ghosted<f32>,
    ) -> Result<()> {
        let (components, everywhere) = (0..velocity.components(), 0..self.stiffness.len());
        if let Some(multigrid) = &mut self.multigrid {
            for component in components {
                let correction = multigrid
                    .cycle(|rhs| rhs.copy_from_slice(residual.unwrap_or(velocity).owned(component)))?;
                velocity.owned_mut(component).copy_from_slice(correction);
            }
            return Ok(());
        }
        let spans = within.map_or(std::slice::from_ref(&everywhere), |selection| &selection.spans);
        let runs = components.flat_map(|component| spans.iter().map(move |span| (component, span.clone())));
        for (component, span) in runs.clone() {
            let sources = (
                &residual.unwrap_or(velocity).owned(component)[span.start..],
                &self.inverse_diagonal[span.start..],
            );
            update(&mut scratch.owned_mut(component)[span], sources, |_, (row, inverse)| row * inverse);
        }
        operator.apply_mass_inverse(within, scratch, velocity);
        let [mass, viscosity] = self.coefficients;
        for (component, span) in runs {
            let sources = [scratch.owned(component), &self.outer_inverse, &self.stiffness]
                .map(|all| &all[span.start..]);
            update(
                &mut velocity.owned_mut(component)[span],
                <(_, _, _)>::from(sources),
                move |value, (jacobi, inverse, stiffness)| {
                    inverse * (mass * value + viscosity * stiffness * jacobi)
                },
            );
        }
        Ok(())
    }
}
