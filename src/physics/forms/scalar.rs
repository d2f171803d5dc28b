//! One scalar as the field of a form, and the elliptic forms that preconditioners solve.

use crate::{
    operator::{Factors, FirstPass, Form, MEANS, Patch, Quantities, Samples, Shape, Unknowns, parts},
    parallel::Ghosted,
    physics::{equations::Equations, stabilization::add_pressure_flux, terms::*, weights::Weights},
    simd::{Lanes, Real},
};

pub struct ScalarField;

/// A scalar and its gradient at a point. As a *flux*, it holds the factors of the test function's.
#[derive(Clone, Copy)]
pub struct ScalarJet<L, const D: usize> {
    pub value: L,
    pub gradient: [L; D],
}

impl Unknowns for ScalarField {
    const SHAPES: &'static [Shape] = &[Shape::Scalar];
    type Fields<T: Real> = Ghosted<T>;
    type Point<L: Lanes, const D: usize> = ScalarJet<L, D>;
    type Flux<L: Lanes, const D: usize> = ScalarJet<L, D>;

    #[inline(always)]
    fn read<L: Lanes, const D: usize>(_: [u8; 2], samples: &impl Samples<L, D>) -> ScalarJet<L, D> {
        ScalarJet { value: samples.value(0), gradient: samples.gradient(0) }
    }

    #[inline(always)]
    fn write<L: Lanes, const D: usize>(_: u8, flux: &ScalarJet<L, D>, factors: &mut impl Factors<L, D>) {
        factors.of_value(0, flux.value);
        factors.of_gradient(0, &flux.gradient);
    }
}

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
    type Weights<L: Lanes, const D: usize> = ([L; 2], [[L; D]; D]);

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Self::Weights<L, D> {
        let stabilization = match any(TERMS, PRESSURE_LPS) {
            true => Weights::new(&self.equations, patch, means[0], L::zero()).pressure,
            false => [[L::zero(); D]; D],
        };
        ([L::of(self.equations.mass), L::of(self.diffusion)], stabilization)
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
