//! The size of the fluctuations, as an indicator of the error.

use super::linear::Linear;
use crate::{
    operator::{MEANS, Measure, Patch, Quantities},
    physics::{
        equations::Equations,
        flow::Point,
        jet::{contract, dot},
        terms::*,
    },
    simd::Lanes,
};

const BOTH: u32 = PRESSURE_LPS | GRADIENT_LPS;

/// Integrates (nu + h U) |kappa grad v|^2 + h^2 / (nu + h U) |kappa grad p|^2, which scales as the error's energy does.
#[derive(Clone, Copy)]
pub struct Fluctuation(pub Equations);

impl Measure<1, 0> for Fluctuation {
    type First = Linear<BOTH>;
    /// Of the velocity's part, and of the pressure's.
    type Weights<L: Lanes, const D: usize> = [L; 2];

    #[inline(always)]
    fn first_pass(&self) -> Self::First {
        Linear(self.0)
    }

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(&self, patch: &Patch<L, D>, means: [L; MEANS]) -> [L; 2] {
        let resistance = patch.size.mul_add(L::of(self.0.reference_speed), means[0]);
        [resistance, patch.size * patch.size / resistance]
    }

    #[inline(always)]
    fn measure<L: Lanes, const D: usize>(
        &self,
        weights: &[L; 2],
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> ([L; 1], [L; 0]) {
        let fine = Linear::<BOTH>(self.0).fluctuations(point, projected);
        let of_velocity = contract(&fine.velocity_gradient, &fine.velocity_gradient);
        ([weights[0] * of_velocity + weights[1] * dot(&fine.pressure_gradient, &fine.pressure_gradient)], [])
    }
}
