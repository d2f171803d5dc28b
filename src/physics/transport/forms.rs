//! A scalar's terms as a linear form, and their derivative along a change of the velocity.

use super::{
    field::{Point, Transported},
    terms::{Coefficients, ScalarEquation, along},
};
use crate::{
    operator::{FirstPass, Form, MEANS, OnFace, Patch, Quantities, Settings, parts},
    physics::{jet::dot, scalar::ScalarJet, terms::*},
    simd::{Dual, Lanes, Number},
    space::Vector,
};

/// `TERMS` is `STREAMLINE_LPS` or `GRADIENT_LPS`. On faces it reads the coefficient of heat transfer.
#[derive(Clone, Copy)]
pub struct Transport<const TERMS: u32>(pub ScalarEquation);

/// The change of [`Transport`] of its argument, for the tabulated change of the velocity.
#[derive(Clone, Copy)]
pub struct TransportChange<const TERMS: u32>(pub ScalarEquation);

impl<const TERMS: u32> FirstPass for Transport<TERMS> {
    type Unknowns = Transported;
    const TRIAL: u8 = parts::VALUE | parts::GRADIENT;
    const IS_RARE: bool = any(TERMS, GRADIENT_LPS);

    fn settings(&self) -> &impl Settings {
        &self.0.equations
    }

    #[inline(always)]
    fn quantity_count(dimension: usize) -> usize {
        if any(TERMS, GRADIENT_LPS) { dimension } else { 1 }
    }

    #[inline(always)]
    fn observe<L: Lanes, const D: usize>(
        &self,
        point: &Point<L, D>,
        quantities: &mut Quantities<L>,
    ) -> [L; MEANS] {
        quantities[..D].copy_from_slice(&Self::quantities(point));
        let diffusivity = point.diffusivity.unwrap_or(L::of(self.0.equations.viscosity));
        [diffusivity, dot(&point.velocity, &point.velocity), L::zero()]
    }
}

impl<const TERMS: u32> Transport<TERMS> {
    #[inline(always)]
    fn quantities<L: Lanes, const D: usize>(point: &Point<L, D>) -> [L; D] {
        if any(TERMS, GRADIENT_LPS) {
            point.trial.gradient
        } else {
            [along(&point.velocity, &point.trial.gradient); D]
        }
    }

    #[inline(always)]
    fn fluctuations<L: Lanes, const D: usize>(point: &Point<L, D>, projected: &Quantities<L>) -> [L; D] {
        let mut fine = Self::quantities(point);
        for slot in 0..Self::quantity_count(D) {
            fine[slot] = fine[slot] - projected[slot];
        }
        fine
    }
}

impl<const TERMS: u32> Form for Transport<TERMS> {
    const TEST: u8 = Self::TRIAL;
    const HAS_BOUNDARY_TERMS: bool = true;
    type Weights<L: Lanes, const D: usize> = Coefficients<L, D>;

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Coefficients<L, D> {
        Coefficients::new::<TERMS>(&self.0, patch, means[0], means[1])
    }

    fn boundary_flux(&self, point: &OnFace) -> Vector {
        point.trial * (point.tabulated.map_or(0.0, |[transfer, ..]| transfer) * self.0.equations.implicitness)
    }

    #[inline(always)]
    fn flux<L: Lanes, const D: usize>(
        &self,
        weights: &Coefficients<L, D>,
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> ScalarJet<L, D> {
        weights.flux::<TERMS>(point, &point.velocity, &Self::fluctuations(point, projected))
    }
}

impl<const TERMS: u32> FirstPass for TransportChange<TERMS> {
    type Unknowns = Transported;
    const TRIAL: u8 = Transport::<TERMS>::TRIAL;
    const IS_TANGENT: bool = true;
    const IS_RARE: bool = true;

    /// Those of [`Transport`], and then the change of the streamline derivative.
    #[inline(always)]
    fn quantity_count(dimension: usize) -> usize {
        if any(TERMS, GRADIENT_LPS) { dimension } else { 2 }
    }

    #[inline(always)]
    fn observe<L: Lanes, const D: usize>(
        &self,
        point: &Point<L, D>,
        quantities: &mut Quantities<L>,
    ) -> [L; MEANS] {
        let [diffusivity, square_speed, _] = Transport::<TERMS>(self.0).observe(point, quantities);
        if !any(TERMS, GRADIENT_LPS) {
            quantities[1] = along(&point.velocity_change, &point.trial.gradient);
        }
        [diffusivity, square_speed, dot(&point.velocity, &point.velocity_change) * L::of(2.0)]
    }
}

impl<const TERMS: u32> Form for TransportChange<TERMS> {
    const TEST: u8 = Self::TRIAL;
    type Weights<L: Lanes, const D: usize> = Coefficients<Dual<L>, D>;

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Self::Weights<L, D> {
        Coefficients::new::<TERMS>(&self.0, patch, means[0], Dual { value: means[1], slope: means[2] })
    }

    #[inline(always)]
    fn flux<L: Lanes, const D: usize>(
        &self,
        weights: &Self::Weights<L, D>,
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> ScalarJet<L, D> {
        let values = Transport::<TERMS>::fluctuations(point, projected);
        let (mut velocity, mut fine) = ([Dual::zero(); D], [Dual::zero(); D]);
        for i in 0..D {
            velocity[i] = Dual { value: point.velocity[i], slope: point.velocity_change[i] };
            fine[i] = Dual::constant(values[i]);
        }
        if !any(TERMS, GRADIENT_LPS) {
            fine[0].slope = along(&point.velocity_change, &point.trial.gradient) - projected[1];
        }
        let flux = weights.flux::<TERMS>(point, &velocity, &fine);
        let mut change = ScalarJet { value: flux.value.slope, gradient: [L::zero(); D] };
        for i in 0..D {
            change.gradient[i] = flux.gradient[i].slope;
        }
        change
    }
}
