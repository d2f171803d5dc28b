//! A set of terms as a form that is linear for a given convecting velocity.

use crate::{
    operator::{FirstPass, Form, MEANS, OnFace, Patch, Quantities, Settings},
    physics::{
        boundary::boundary_terms,
        coefficients::{Coefficients, local_viscosity},
        equations::{Equations, Part},
        flow::{Point, *},
        jet::Jet,
        stabilization::{self, Stabilized},
        subgrid::{SubgridModel, square_strain_rate},
        terms::*,
    },
    simd::{Lanes, Number},
    space::Vector,
};

/// `part`, if `terms` has any of its `users`.
pub const fn used(terms: u32, users: u32, part: u8) -> u8 {
    if any(terms, users) { part } else { 0 }
}

/// The parts that a set of terms reads from the trial function and takes from the test function alike.
const fn common_parts(terms: u32) -> u8 {
    used(terms, MASS | CONVECTION, VELOCITY)
        | used(terms, VISCOUS | CONVECTION | VELOCITY_LPS, VELOCITY_GRADIENT)
        | used(terms, PRESSURE_LPS | VARIANTS, PRESSURE_GRADIENT)
        | used(terms, VARIANTS, VELOCITY_LAPLACIAN)
}

/// What sets the weights of the velocity's fluctuations: the square of the speed, or under the
/// fine-scale model that of the strain rate.
#[inline(always)]
pub fn intensity<const TERMS: u32, N: Number, const D: usize>(equations: &Equations, base: &Jet<N, D>) -> N {
    if any(TERMS, GRADIENT_LPS) && equations.subgrid.model == SubgridModel::FineScale {
        square_strain_rate(base)
    } else {
        stabilization::square_speed(&base.velocity)
    }
}

/// `TERMS`, convected by the base flow's velocity. With the base flow as its argument too, this
/// is the nonlinear residual.
#[derive(Clone, Copy)]
pub struct Linear<const TERMS: u32>(pub Equations);

impl<const TERMS: u32> Linear<TERMS> {
    #[inline(always)]
    pub fn fluctuations<L: Lanes, const D: usize>(
        &self,
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> Stabilized<L, D> {
        self.0.quantities::<TERMS, L, L, D>(&point.trial, &point.base.velocity, point).map::<TERMS>(
            #[inline(always)]
            |slot, value| if any(TERMS, UNPROJECTED) { value } else { value - projected[slot] },
        )
    }
}

impl<const TERMS: u32> FirstPass for Linear<TERMS> {
    type Unknowns = Flow;
    const TRIAL: u8 = common_parts(TERMS)
        | used(TERMS, PRESSURE_FORCE, PRESSURE)
        | used(TERMS, CONTINUITY, VELOCITY_GRADIENT);
    const BASE: u8 =
        used(TERMS, CONVECTION | VELOCITY_LPS, VELOCITY) | used(TERMS, EDDY_STRESS, VELOCITY_GRADIENT);
    const IS_RARE: bool = any(TERMS, VARIANTS);

    fn settings(&self) -> &impl Settings {
        &self.0
    }

    fn lower_degree_slots(dimension: usize) -> u32 {
        u32::from(any(TERMS, DIVERGENCE_LPS))
            << stabilization::quantity_count(TERMS & (PRESSURE_LPS | STREAMLINE_LPS), dimension)
    }

    fn base_parts(&self) -> u8 {
        if self.0.subgrid.model == SubgridModel::Lps { Self::BASE & VELOCITY } else { Self::BASE }
    }

    #[inline(always)]
    fn quantity_count(dimension: usize) -> usize {
        if any(TERMS, UNPROJECTED) { 0 } else { stabilization::quantity_count(TERMS, dimension) }
    }

    #[inline(always)]
    fn observe<L: Lanes, const D: usize>(
        &self,
        point: &Point<L, D>,
        quantities: &mut Quantities<L>,
    ) -> [L; MEANS] {
        self.0.quantities::<TERMS, L, L, D>(&point.trial, &point.base.velocity, point).map::<TERMS>(
            #[inline(always)]
            |slot, value| {
                quantities[slot] = value;
                value
            },
        );
        [local_viscosity(&self.0, point), intensity::<TERMS, _, D>(&self.0, &point.base), L::zero()]
    }
}

impl<const TERMS: u32> Form for Linear<TERMS> {
    const TEST: u8 = common_parts(TERMS)
        | used(TERMS, PRESSURE_FORCE, VELOCITY_GRADIENT)
        | used(TERMS, CONTINUITY, PRESSURE);
    const HAS_BOUNDARY_TERMS: bool = any(TERMS, VISCOUS | CONVECTION);
    const HAS_OPTIONAL_TERMS: bool = any(TERMS, VARIANTS);
    type Weights<L: Lanes, const D: usize> = Coefficients<L, D>;

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Coefficients<L, D> {
        Coefficients::new(&self.0, patch, means[0], means[1])
    }

    #[inline(always)]
    fn along_axes<L: Lanes, const D: usize>(mut weights: Coefficients<L, D>) -> Coefficients<L, D> {
        weights.stabilization.pressure.is_diagonal = true;
        weights
    }

    fn filtered(self) -> Self {
        Self(self.0.with_part(Part::Interpolated))
    }

    fn boundary_flux(&self, point: &OnFace) -> Vector {
        boundary_terms(point, TERMS, &self.0, false)
    }

    #[inline(always)]
    fn flux<L: Lanes, const D: usize>(
        &self,
        weights: &Coefficients<L, D>,
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> Jet<L, D> {
        weights.flux::<TERMS>(
            &point.trial,
            &point.base,
            point.viscosity_in(TERMS),
            &self.fluctuations(point, projected),
        )
    }
}
