//! One scalar, as the field of a form.

use crate::{
    operator::{Factors, Samples, Shape, Unknowns},
    parallel::Ghosted,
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
