//! The velocity that carries scalars.
//!
//! The stabilized continuity equation holds for b = v - alpha kappa grad p, not for v. So only b keeps a scalar's integral.

use super::field::{DIVERGENCE, EDDY_VISCOSITY, UPWIND_SHARE};
use crate::{
    operator::{FirstPass, MEANS, Measure, Patch, Quantities},
    physics::{
        coefficients::local_viscosity,
        equations::Equations,
        flow::{Flow, PRESSURE_GRADIENT, Point, VELOCITY, VELOCITY_GRADIENT},
        stabilization::add_pressure_flux,
        subgrid::{SubgridModel, eddy_rate, smagorinsky, square_strain_rate},
        weights::{PressureWeight, Weights},
    },
    simd::Lanes,
};

/// Its densities are the components of b, with a `MODEL` the eddy viscosity, and the divergence.
#[derive(Clone, Copy)]
pub struct ConvectingVelocity<const MODEL: bool>(pub Equations);

impl<const MODEL: bool> FirstPass for ConvectingVelocity<MODEL> {
    type Unknowns = Flow;
    const TRIAL: u8 = VELOCITY | VELOCITY_GRADIENT | PRESSURE_GRADIENT;

    #[inline(always)]
    fn quantity_count(dimension: usize) -> usize {
        dimension
    }

    #[inline(always)]
    fn observe<L: Lanes, const D: usize>(
        &self,
        point: &Point<L, D>,
        quantities: &mut Quantities<L>,
    ) -> [L; MEANS] {
        quantities[..D].copy_from_slice(&point.trial.pressure_gradient);
        [
            local_viscosity(&self.0, point),
            if MODEL { square_strain_rate(&point.trial) } else { L::zero() },
            point.trial.divergence() * point.trial.divergence(),
        ]
    }
}

impl<const MODEL: bool> Measure<UPWIND_SHARE, 0> for ConvectingVelocity<MODEL> {
    type First = Self;
    /// With the square of the mixing length, the rate of the fine-scale model, and the root mean square of the divergence.
    type Weights<L: Lanes, const D: usize> = (PressureWeight<L, D>, [L; 3]);

    #[inline(always)]
    fn first_pass(&self) -> Self {
        *self
    }

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Self::Weights<L, D> {
        let length = patch.size * L::of(self.0.subgrid.constant);
        (
            Weights::new(&self.0, patch, means[0], L::zero()).pressure,
            [length * length, smagorinsky(means[1]), means[2].sqrt()],
        )
    }

    #[inline(always)]
    fn measure<L: Lanes, const D: usize>(
        &self,
        (alpha, [square_length, fine_rate, rms_divergence]): &Self::Weights<L, D>,
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> ([L; UPWIND_SHARE], [L; 0]) {
        let (mut velocity, mut fine, mut densities) =
            (point.trial.velocity, [L::zero(); D], [L::zero(); UPWIND_SHARE]);
        for i in 0..D {
            fine[i] = projected[i] - point.trial.pressure_gradient[i];
        }
        add_pressure_flux(alpha, &fine, &mut velocity);
        densities[..D].copy_from_slice(&velocity);
        if MODEL {
            let rate = match self.0.subgrid.model {
                SubgridModel::FineScale => *fine_rate,
                model => eddy_rate(model, &point.trial).unwrap_or(L::zero()),
            };
            densities[EDDY_VISCOSITY] = rate * *square_length;
        }
        densities[DIVERGENCE] = (point.trial.divergence().abs() + *rms_divergence) * L::of(0.5);
        (densities, [])
    }
}
