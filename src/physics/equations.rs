//! Sums a set of terms into a form: linear for a given convecting velocity, or Newton's.

use super::{
    Form, Jet, MEANS, OnFace, Patch, Point, Pointwise,
    form::Quantities,
    galerkin,
    parts::*,
    stabilization::{self, Constants, Stabilized},
    subgrid::{self, Subgrid, SubgridModel},
    terms::*,
};
use crate::simd::{Dual, Lanes, Number};

/// The coefficients of the weak form.
#[derive(Clone, Copy, Debug, Default)]
pub struct Equations {
    /// sigma: the factor of the mass term.
    pub mass: f64,
    /// theta: the factor of all other terms that take velocity to velocity.
    pub implicitness: f64,
    /// Where it is not given as a field.
    pub viscosity: f64,
    /// The share of convection that is integrated by parts: 1/2 conserves energy.
    pub skewness: f64,
    pub constants: Constants,
    pub subgrid: Subgrid,
    pub reference_speed: f64,
    /// The factor of `SCALAR_DIFFUSION`.
    pub diffusion: f64,
}

/// [`Equations`] on a patch.
#[derive(Clone, Copy)]
pub struct Coefficients<N: Number, const D: usize> {
    mass: N::Lane,
    theta: N::Lane,
    viscosity: N::Lane,
    convection: [N::Lane; 2],
    diffusion: N::Lane,
    stabilization: stabilization::Weights<N, D>,
    model: SubgridModel,
    /// Of the mixing length, times theta.
    square_length: N::Lane,
}

impl<L: Lanes, N: Number<Lane = L>, const D: usize> Coefficients<N, D> {
    /// `mean_intensity` is that of [`intensity`].
    #[inline(always)]
    fn new(equations: &Equations, patch: &Patch<L, D>, mean_viscosity: L, mean_intensity: N) -> Self {
        let Equations { implicitness: theta, skewness, reference_speed, constants, subgrid, .. } = *equations;
        let square_length = patch.size * patch.size * L::of(theta * subgrid.constant * subgrid.constant);
        let mut stabilization = stabilization::Weights::new(
            &constants,
            theta,
            patch,
            mean_viscosity,
            reference_speed,
            mean_intensity,
        );
        if subgrid.model == SubgridModel::FineScale {
            stabilization =
                stabilization.with_fine_viscosity(subgrid::smagorinsky(mean_intensity).times(square_length));
        }
        Self {
            mass: L::of(equations.mass),
            theta: L::of(theta),
            viscosity: L::of(theta * equations.viscosity),
            convection: [L::of(theta * (1.0 - skewness)), L::of(theta * skewness)],
            diffusion: L::of(equations.diffusion),
            stabilization,
            model: subgrid.model,
            square_length,
        }
    }

    /// The sum of `TERMS`. `fine` holds the fluctuations.
    #[inline(always)]
    pub fn flux<const TERMS: u32>(
        &self,
        flow: &Jet<N, D>,
        base: &Jet<N, D>,
        viscosity: Option<L>,
        fine: &Stabilized<N, D>,
    ) -> Jet<N, D> {
        let (convecting, mut flux, mut along) = (&base.velocity, Jet::zero(), [N::zero(); D]);
        if any(TERMS, EDDY_STRESS) {
            subgrid::eddy_stress(self.model, self.square_length, base, flow, &mut flux);
        }
        if any(TERMS, MASS) {
            galerkin::mass(self.mass, flow, &mut flux);
        }
        if any(TERMS, PRESSURE_FORCE) {
            galerkin::pressure_force(flow, &mut flux);
        }
        if any(TERMS, VISCOUS) {
            let viscosity = if let Some(local) = viscosity { local * self.theta } else { self.viscosity };
            galerkin::viscous(viscosity, flow, &mut flux);
        }
        if any(TERMS, CONVECTION) {
            along = galerkin::convection(self.convection, convecting, flow, &mut flux);
        }
        if any(TERMS, CONTINUITY) {
            galerkin::continuity(flow, &mut flux);
        }
        if any(TERMS, SCALAR_MASS) {
            galerkin::scalar_mass(self.mass, flow, &mut flux);
        }
        if any(TERMS, SCALAR_DIFFUSION) {
            galerkin::scalar_diffusion(self.diffusion, flow, &mut flux);
        }
        self.stabilization.add_flux::<TERMS>(fine, &mut along, &mut flux);
        if any(TERMS, CONVECTION | STREAMLINE_LPS) {
            galerkin::along_streamlines(&along, convecting, &mut flux);
        }
        flux
    }
}

/// `part`, if `terms` has any of its `users`.
const fn used(terms: u32, users: u32, part: u8) -> u8 {
    if any(terms, users) { part } else { 0 }
}

/// The parts that a set of terms reads from the trial function and takes from the test function alike.
const fn common_parts(terms: u32) -> u8 {
    used(terms, MASS | CONVECTION, VELOCITY)
        | used(terms, VISCOUS | CONVECTION | VELOCITY_LPS, VELOCITY_GRADIENT)
        | used(terms, SCALAR_MASS, PRESSURE)
        | used(terms, PRESSURE_LPS | SCALAR_DIFFUSION, PRESSURE_GRADIENT)
}

#[inline(always)]
fn local_viscosity<L: Lanes, const D: usize>(equations: &Equations, point: &Point<L, D>) -> L {
    if let Some(local) = point.viscosity { local } else { L::of(equations.viscosity) }
}

/// What sets the weights of the velocity's fluctuations: the square of the speed, or under the
/// fine-scale model that of the strain rate.
#[inline(always)]
fn intensity<const TERMS: u32, N: Number, const D: usize>(equations: &Equations, base: &Jet<N, D>) -> N {
    if any(TERMS, GRADIENT_LPS) && equations.subgrid.model == SubgridModel::FineScale {
        subgrid::square_strain_rate(base)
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
    pub(super) fn fluctuations<L: Lanes, const D: usize>(
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> Stabilized<L, D> {
        Stabilized::of(&point.trial, &point.base.velocity).map::<TERMS>(
            #[inline(always)]
            |slot, value| if any(TERMS, UNPROJECTED) { value } else { value - projected[slot] },
        )
    }
}

impl<const TERMS: u32> Pointwise for Linear<TERMS> {
    const TRIAL: u8 = common_parts(TERMS)
        | used(TERMS, PRESSURE_FORCE, PRESSURE)
        | used(TERMS, CONTINUITY, VELOCITY_GRADIENT);
    const BASE: u8 =
        used(TERMS, CONVECTION | VELOCITY_LPS, VELOCITY) | used(TERMS, EDDY_STRESS, VELOCITY_GRADIENT);
    type Weights<L: Lanes, const D: usize> = Coefficients<L, D>;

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
        Stabilized::of(&point.trial, &point.base.velocity).map::<TERMS>(
            #[inline(always)]
            |slot, value| {
                quantities[slot] = value;
                value
            },
        );
        [local_viscosity(&self.0, point), intensity::<TERMS, _, D>(&self.0, &point.base), L::zero()]
    }

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Coefficients<L, D> {
        Coefficients::new(&self.0, patch, means[0], means[1])
    }
}

impl<const TERMS: u32> Form for Linear<TERMS> {
    const TEST: u8 = common_parts(TERMS)
        | used(TERMS, PRESSURE_FORCE, VELOCITY_GRADIENT)
        | used(TERMS, CONTINUITY, PRESSURE);
    const HAS_FACE_TERMS: bool = any(TERMS, VISCOUS | CONVECTION);

    fn face_flux(&self, point: &OnFace) -> nalgebra::Vector3<f64> {
        point.flux(TERMS, &self.0, false)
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
            point.viscosity,
            &Self::fluctuations(point, projected),
        )
    }
}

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

impl<const TERMS: u32> Pointwise for Tangent<TERMS> {
    const TRIAL: u8 = Linear::<TERMS>::TRIAL;
    /// The pressure enters linearly, so its base value drops out.
    const BASE: u8 = ANY_VELOCITY;
    type Weights<L: Lanes, const D: usize> = Coefficients<Dual<L>, D>;

    /// The slopes of all quantities, then the values of the velocity's.
    #[inline(always)]
    fn quantity_count(dimension: usize) -> usize {
        stabilization::quantity_count(TERMS, dimension)
            + stabilization::quantity_count(TERMS & VELOCITY_LPS, dimension)
    }

    #[inline(always)]
    fn observe<L: Lanes, const D: usize>(
        &self,
        point: &Point<L, D>,
        quantities: &mut Quantities<L>,
    ) -> [L; MEANS] {
        let flow = dual_flow(point);
        Stabilized::of(&flow, &flow.velocity).map::<TERMS>(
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

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Self::Weights<L, D> {
        Coefficients::new(&self.0, patch, means[0], Dual { value: means[1], slope: means[2] })
    }
}

impl<const TERMS: u32> Tangent<TERMS> {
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
    const HAS_FACE_TERMS: bool = Linear::<TERMS>::HAS_FACE_TERMS;

    fn face_flux(&self, point: &OnFace) -> nalgebra::Vector3<f64> {
        point.flux(TERMS, &self.0, true)
    }

    #[inline(always)]
    fn flux<L: Lanes, const D: usize>(
        &self,
        weights: &Self::Weights<L, D>,
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> Jet<L, D> {
        let flow = dual_flow(point);
        let fine = Stabilized::of(&flow, &flow.velocity).map::<TERMS>(
            #[inline(always)]
            |slot, quantity| {
                let value =
                    if let Some(slot) = Self::value_slot(slot, D) { projected[slot] } else { L::zero() };
                quantity - Dual { value, slope: projected[slot] }
            },
        );
        let flux = weights.flux::<TERMS>(&flow, &flow, point.viscosity, &fine);
        flux.zip(
            &flux,
            #[inline(always)]
            |entry, _| entry.slope,
        )
    }
}
