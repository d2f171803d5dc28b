//! The elliptic forms of one scalar that preconditioners solve.

use crate::{
    operator::{FirstPass, Form, MEANS, Patch, Quantities, parts},
    physics::{
        equations::Equations,
        scalar::{ScalarField, ScalarJet},
        stabilization::add_pressure_flux,
        terms::*,
        weights::{PressureWeight, Weights},
    },
    simd::Lanes,
};

/// (gamma grad s, grad r), with those of `MASS` and `PRESSURE_LPS` that are in `TERMS`, for a scalar s and its test
/// function r. With the first it is a component of the momentum block, and with the second the pressure's Poisson problem.
#[derive(Clone, Copy, Default)]
pub struct Elliptic<const TERMS: u32> {
    /// gamma
    pub diffusion: f64,
    /// They give the factor of the mass term, and the weight of the stabilization.
    pub equations: Equations,
}

pub type Helmholtz = Elliptic<MASS>;
pub type Poisson = Elliptic<PRESSURE_LPS>;

impl<const TERMS: u32> Elliptic<TERMS> {
    /// As [`Equations::in_units`].
    pub fn in_units(self, unit: f64) -> Self {
        Self { diffusion: self.diffusion / unit, equations: self.equations.in_units(unit) }
    }
}

impl<const TERMS: u32> FirstPass for Elliptic<TERMS> {
    type Unknowns = ScalarField;
    const TRIAL: u8 = parts::VALUE | parts::GRADIENT;

    #[inline(always)]
    fn quantity_count(dimension: usize) -> usize {
        if any(TERMS, PRESSURE_LPS) { dimension } else { 0 }
    }

    #[inline(always)]
    fn observe<L: Lanes, const D: usize>(
        &self,
        point: &ScalarJet<L, D>,
        quantities: &mut Quantities<L>,
    ) -> [L; MEANS] {
        quantities[..D].copy_from_slice(&point.gradient);
        [L::of(self.equations.viscosity), L::zero(), L::zero()]
    }
}

impl<const TERMS: u32> Form for Elliptic<TERMS> {
    const TEST: u8 = Self::TRIAL;
    /// The factors of mass and of diffusion, and the stabilization's tensor.
    type Weights<L: Lanes, const D: usize> = ([L; 2], PressureWeight<L, D>);

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Self::Weights<L, D> {
        let stabilization = match any(TERMS, PRESSURE_LPS) {
            true => Weights::new(&self.equations, patch, means[0], L::zero()).pressure,
            false => PressureWeight { tensor: [[L::zero(); D]; D], is_diagonal: true },
        };
        ([L::of(self.equations.mass), L::of(self.diffusion)], stabilization)
    }

    #[inline(always)]
    fn along_axes<L: Lanes, const D: usize>(mut weights: Self::Weights<L, D>) -> Self::Weights<L, D> {
        weights.1.is_diagonal = true;
        weights
    }

    #[inline(always)]
    fn flux<L: Lanes, const D: usize>(
        &self,
        ([mass, diffusion], stabilization): &Self::Weights<L, D>,
        point: &ScalarJet<L, D>,
        projected: &Quantities<L>,
    ) -> ScalarJet<L, D> {
        let value = if any(TERMS, MASS) { point.value * *mass } else { L::zero() };
        let (mut flux, mut fine) = (ScalarJet { value, ..*point }, point.gradient);
        for i in 0..D {
            (flux.gradient[i], fine[i]) = (point.gradient[i] * *diffusion, fine[i] - projected[i]);
        }
        if any(TERMS, PRESSURE_LPS) {
            add_pressure_flux(stabilization, &fine, &mut flux.gradient);
        }
        flux
    }
}
