//! A set of terms as Newton's form.

use super::linear::{Linear, intensity, used};
use crate::{
    operator::{FirstPass, Form, MEANS, OnFace, Patch, Quantities, Settings},
    physics::{
        boundary::boundary_terms,
        coefficients::{Coefficients, local_viscosity},
        equations::{Equations, Part},
        flow::{Point, *},
        jet::Jet,
        stabilization::{self, Stabilized},
        terms::*,
    },
    simd::{Dual, Lanes},
    space::Vector,
};

/// The derivative of the nonlinear residual at the base flow, weights included, by dual numbers.
#[derive(Clone, Copy)]
pub struct Tangent<const TERMS: u32>(pub Equations);

#[inline(always)]
fn dual_flow<L: Lanes, const D: usize>(point: &Point<L, D>) -> Jet<Dual<L>, D> {
    point.base.zip(
        &point.trial,
        #[inline(always)]
        |value, slope| Dual { value, slope },
    )
}

impl<const TERMS: u32> FirstPass for Tangent<TERMS> {
    type Unknowns = Flow;
    const TRIAL: u8 = Linear::<TERMS>::TRIAL;
    /// The pressure enters linearly, so its base value drops out.
    const BASE: u8 = ANY_VELOCITY | used(TERMS, VARIANTS, VELOCITY_LAPLACIAN);
    const IS_TANGENT: bool = true;
    const IS_RARE: bool = any(TERMS, VARIANTS | EDDY_STRESS);

    fn settings(&self) -> &impl Settings {
        &self.0
    }

    fn lower_degree_slots(dimension: usize) -> u32 {
        let of_slope = Linear::<TERMS>::lower_degree_slots(dimension);
        of_slope | of_slope << stabilization::quantity_count(TERMS & !PRESSURE_LPS, dimension)
    }

    /// The slopes of all quantities, then the values of the velocity's.
    #[inline(always)]
    fn quantity_count(dimension: usize) -> usize {
        stabilization::quantity_count(TERMS, dimension)
            + stabilization::quantity_count(TERMS & !PRESSURE_LPS, dimension)
    }

    #[inline(always)]
    fn observe<L: Lanes, const D: usize>(
        &self,
        point: &Point<L, D>,
        quantities: &mut Quantities<L>,
    ) -> [L; MEANS] {
        let flow = dual_flow(point);
        self.quantities(&flow, point).map::<TERMS>(
            #[inline(always)]
            |slot, quantity| {
                quantities[slot] = quantity.slope;
                if let Some(slot) = Self::value_slot(slot, D) {
                    quantities[slot] = quantity.value;
                }
                quantity
            },
        );
        let intensity = intensity::<TERMS, _, D>(&self.0, &flow);
        [local_viscosity(&self.0, point), intensity.value, intensity.slope]
    }
}

impl<const TERMS: u32> Tangent<TERMS> {
    #[inline(always)]
    fn quantities<L: Lanes, const D: usize>(
        &self,
        flow: &Jet<Dual<L>, D>,
        point: &Point<L, D>,
    ) -> Stabilized<Dual<L>, D> {
        let mut quantities = self.0.quantities::<TERMS, L, _, D>(flow, &flow.velocity, point);
        // The source already holds the base flow's time derivative, for which the mass term stands.
        for i in 0..if any(TERMS, VARIANTS) { D } else { 0 } {
            let value = &mut quantities.residual[i].value;
            *value = flow.velocity[i].value.mul_add(L::of(self.0.reaction - self.0.mass), *value);
        }
        quantities
    }

    /// Where the value of the quantity in `slot` is kept. The pressure's quantities come first.
    #[inline(always)]
    fn value_slot(slot: usize, dimension: usize) -> Option<usize> {
        let of_pressure = stabilization::quantity_count(TERMS & PRESSURE_LPS, dimension);
        if slot < of_pressure {
            None
        } else {
            Some(slot - of_pressure + stabilization::quantity_count(TERMS, dimension))
        }
    }
}

impl<const TERMS: u32> Form for Tangent<TERMS> {
    const TEST: u8 = Linear::<TERMS>::TEST;
    const HAS_BOUNDARY_TERMS: bool = Linear::<TERMS>::HAS_BOUNDARY_TERMS;
    const HAS_OPTIONAL_TERMS: bool = Linear::<TERMS>::HAS_OPTIONAL_TERMS;
    type Weights<L: Lanes, const D: usize> = Coefficients<Dual<L>, D>;

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Self::Weights<L, D> {
        // A weight's change would couple the whole patch.
        let slope = if self.0.mode.is_unprojected { L::zero() } else { means[2] };
        Coefficients::new(&self.0, patch, means[0], Dual { value: means[1], slope })
    }

    fn filtered(self) -> Self {
        Self(self.0.with_part(Part::Interpolated))
    }

    fn boundary_flux(&self, point: &OnFace) -> Vector {
        boundary_terms(point, TERMS, &self.0, true)
    }

    #[inline(always)]
    fn flux<L: Lanes, const D: usize>(
        &self,
        weights: &Self::Weights<L, D>,
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> Jet<L, D> {
        let flow = dual_flow(point);
        let fine = self.quantities(&flow, point).map::<TERMS>(
            #[inline(always)]
            |slot, quantity| {
                let value =
                    if let Some(slot) = Self::value_slot(slot, D) { projected[slot] } else { L::zero() };
                quantity - Dual { value, slope: projected[slot] }
            },
        );
        let flux = weights.flux::<TERMS>(&flow, &flow, point.viscosity_in(TERMS), &fine);
        flux.zip(
            &flux,
            #[inline(always)]
            |entry, _| entry.slope,
        )
    }
}
