//! What a viscosity that depends on the solution needs: its arguments at the quadrature points, and its part of the Jacobian.

use super::{elliptic::Helmholtz, linear::Linear};
use crate::{
    operator::{FirstPass, Form, MEANS, Measure, OnFace, Patch, Quantities, Settings},
    physics::{
        boundary::FaceKind,
        equations::Equations,
        flow::{Point, *},
        galerkin,
        jet::{Jet, contract},
        scalar::ScalarJet,
        subgrid::square_strain_rate,
        terms::VISCOUS,
    },
    simd::Lanes,
    space::{Matrix3, Vector},
};

/// Its density is 2 S : S.
#[derive(Clone, Copy)]
pub struct SquareShearRate;

impl Measure<1, 0> for SquareShearRate {
    type First = Linear<VISCOUS>;
    type Weights<L: Lanes, const D: usize> = ();

    #[inline(always)]
    fn first_pass(&self) -> Self::First {
        Linear(Equations::default())
    }

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(&self, _: &Patch<L, D>, _: [L; MEANS]) {}

    #[inline(always)]
    fn measure<L: Lanes, const D: usize>(
        &self,
        (): &(),
        point: &Point<L, D>,
        _: &Quantities<L>,
    ) -> ([L; 1], [L; 0]) {
        ([square_strain_rate(&point.trial)], [])
    }
}

/// Its densities are a scalar, and the components of its gradient.
#[derive(Clone, Copy)]
pub struct ScalarSamples;

impl Measure<4, 0> for ScalarSamples {
    type First = Helmholtz;
    type Weights<L: Lanes, const D: usize> = ();

    #[inline(always)]
    fn first_pass(&self) -> Helmholtz {
        Helmholtz::default()
    }

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(&self, _: &Patch<L, D>, _: [L; MEANS]) {}

    #[inline(always)]
    fn measure<L: Lanes, const D: usize>(
        &self,
        (): &(),
        point: &ScalarJet<L, D>,
        _: &Quantities<L>,
    ) -> ([L; 4], [L; 0]) {
        let mut densities = [point.value; 4];
        densities[1..=D].copy_from_slice(&point.gradient);
        (densities, [])
    }
}

/// S on an opening, from the derivatives along it. Across it, only the normal velocity changes, as continuity demands.
pub fn strain_on_face(normal: Vector, surface_gradient: Matrix3) -> Matrix3 {
    (surface_gradient + surface_gradient.transpose()) / 2.0
        - normal * normal.transpose() * surface_gradient.trace()
}

/// (2 dnu S(base), grad w), where dnu is the [given change](Point::law) plus that which the argument's strain makes.
#[derive(Clone, Copy)]
pub struct ViscosityChange(pub Equations);

impl FirstPass for ViscosityChange {
    type Unknowns = Flow;
    const TRIAL: u8 = VELOCITY_GRADIENT;
    const BASE: u8 = ANY_VELOCITY;
    const IS_TANGENT: bool = true;
    const IS_RARE: bool = true;

    fn settings(&self) -> &impl Settings {
        &self.0
    }
}

impl Form for ViscosityChange {
    /// With the pressure's zero, it adds to any product or matrix.
    const TEST: u8 = ANY_VELOCITY | PRESSURE;
    const HAS_BOUNDARY_TERMS: bool = true;
    type Weights<L: Lanes, const D: usize> = ();

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(&self, _: &Patch<L, D>, _: [L; MEANS]) {}

    fn boundary_flux(&self, point: &OnFace) -> Vector {
        let [_, slope, given] = point.tabulated.unwrap_or_default();
        let [base, trial] = [point.base_surface_gradient, point.surface_gradient]
            .map(|gradient| strain_on_face(point.normal, gradient));
        let change = (4.0 * slope * base.dot(&trial) + given) * self.0.implicitness;
        FaceKind::of(point.label).viscous_flux(true, change, point.normal, point.base_surface_gradient)
    }

    #[inline(always)]
    fn flux<L: Lanes, const D: usize>(&self, (): &(), point: &Point<L, D>, _: &Quantities<L>) -> Jet<L, D> {
        let (slope, given) = (point.law[1].unwrap_or(L::zero()), point.law[2].unwrap_or(L::zero()));
        let square_rate_change = contract(&point.base.strain(), &point.trial.strain()) * L::of(4.0);
        let (change, mut flux) =
            (slope.mul_add(square_rate_change, given) * L::of(self.0.implicitness), Jet::zero());
        galerkin::viscous(change, &point.base, &mut flux);
        galerkin::transposed_viscous(change, &point.base, &mut flux);
        flux
    }
}
