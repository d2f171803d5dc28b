//! A velocity and a pressure, as the fields of a form.

use super::{
    jet::Jet,
    terms::{TRANSPOSED_VISCOUS, any},
};
use crate::{
    operator::{Factors, Samples, Shape, Strong, Unknowns, first_component, parts},
    simd::{Lanes, Real},
    space::Fields,
};

// The parts of a flow that a form may read or test. Those of the velocity also name the base flow's.
pub const VELOCITY: u8 = parts::of_field(0, parts::VALUE);
pub const VELOCITY_GRADIENT: u8 = parts::of_field(0, parts::GRADIENT);
/// A form with it reads all of [`Point::strong`].
pub const VELOCITY_LAPLACIAN: u8 = parts::of_field(0, parts::LAPLACIAN);
pub const PRESSURE: u8 = parts::of_field(1, parts::VALUE);
pub const PRESSURE_GRADIENT: u8 = parts::of_field(1, parts::GRADIENT);
pub const ANY_VELOCITY: u8 = VELOCITY | VELOCITY_GRADIENT;

const PRESSURE_COMPONENT: usize = first_component(Flow::SHAPES, 1);

pub struct Flow;

/// The fields at a quadrature point. Parts that a form did not ask for are zero.
pub struct Point<L, const D: usize> {
    /// The argument of the form.
    pub trial: Jet<L, D>,
    /// The flow that the form is linearised about.
    pub base: Jet<L, D>,
    /// Where the viscosity varies in space.
    pub viscosity: Option<L>,
    /// The tables of a viscosity that depends on the solution: its value, its derivative by the square of the shear rate, and
    /// a change that is given. The nodal viscosity then sets only the weights.
    pub law: [Option<L>; 3],
    /// Its source is the time derivative less the force. For Newton's form, the base flow's pressure gradient is added.
    pub strong: Strong<L, D>,
}

impl<L: Lanes, const D: usize> Point<L, D> {
    /// That of the viscous term, if it varies in space. A law comes only with the stress.
    #[inline(always)]
    pub fn viscosity_in(&self, terms: u32) -> Option<L> {
        if any(terms, TRANSPOSED_VISCOUS) && self.law[0].is_some() { self.law[0] } else { self.viscosity }
    }
}

impl Unknowns for Flow {
    const SHAPES: &'static [Shape] = &[Shape::Vector, Shape::Scalar];
    type Fields<T: Real> = Fields<T>;
    type Point<L: Lanes, const D: usize> = Point<L, D>;
    type Flux<L: Lanes, const D: usize> = Jet<L, D>;

    #[inline(always)]
    fn read<L: Lanes, const D: usize>(
        [of_trial, of_base]: [u8; 2],
        samples: &impl Samples<L, D>,
    ) -> Point<L, D> {
        let strong = if of_trial & VELOCITY_LAPLACIAN != 0 { samples.strong() } else { Strong::zero() };
        let mut trial = Jet { laplacian: strong.laplacian, ..Jet::zero() };
        let mut base = Jet { laplacian: strong.base_laplacian, ..Jet::zero() };
        for i in 0..D {
            if of_trial & VELOCITY != 0 {
                trial.velocity[i] = samples.value(i);
            }
            if of_trial & VELOCITY_GRADIENT != 0 {
                trial.velocity_gradient[i] = samples.gradient(i);
            }
            if of_base & VELOCITY != 0 {
                base.velocity[i] = samples.base_value(i);
            }
            if of_base & VELOCITY_GRADIENT != 0 {
                base.velocity_gradient[i] = samples.base_gradient(i);
            }
        }
        if of_trial & PRESSURE != 0 {
            trial.pressure = samples.value(PRESSURE_COMPONENT);
        }
        if of_trial & PRESSURE_GRADIENT != 0 {
            trial.pressure_gradient = samples.gradient(PRESSURE_COMPONENT);
        }
        let law = [samples.tabulated(0), samples.tabulated(1), samples.tabulated(2)];
        Point { trial, base, viscosity: samples.coefficient(), law, strong }
    }

    #[inline(always)]
    fn write<L: Lanes, const D: usize>(tested: u8, flux: &Jet<L, D>, factors: &mut impl Factors<L, D>) {
        for i in 0..D {
            if tested & ANY_VELOCITY != 0 {
                factors.of_value(i, flux.velocity[i]);
            }
            if tested & VELOCITY_LAPLACIAN != 0 {
                factors.of_laplacian(i, flux.laplacian[i]);
            }
            if tested & VELOCITY_GRADIENT != 0 {
                factors.of_gradient(i, &flux.velocity_gradient[i]);
            }
        }
        if tested & (PRESSURE | PRESSURE_GRADIENT) != 0 {
            factors.of_value(PRESSURE_COMPONENT, flux.pressure);
        }
        if tested & PRESSURE_GRADIENT != 0 {
            factors.of_gradient(PRESSURE_COMPONENT, &flux.pressure_gradient);
        }
    }
}
