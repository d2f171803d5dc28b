//! A mass matrix with a tabulated weight. The blocks that couple a scalar and a component of the velocity have this form.

use crate::{
    operator::{Factors, FirstPass, Form, MEANS, Patch, Quantities, Samples, Shape, Unknowns, parts},
    parallel::Ghosted,
    simd::{Lanes, Real},
};

/// (weight s, r), with the first table as the weight, or 1 if there is none.
#[derive(Clone, Copy)]
pub struct WeightedMass;

impl Unknowns for WeightedMass {
    const SHAPES: &'static [Shape] = &[Shape::Scalar];
    type Fields<T: Real> = Ghosted<T>;
    type Point<L: Lanes, const D: usize> = L;
    type Flux<L: Lanes, const D: usize> = L;

    #[inline(always)]
    fn read<L: Lanes, const D: usize>(_: [u8; 2], samples: &impl Samples<L, D>) -> L {
        samples.value(0) * samples.tabulated(0).unwrap_or(L::of(1.0))
    }

    #[inline(always)]
    fn write<L: Lanes, const D: usize>(_: u8, flux: &L, factors: &mut impl Factors<L, D>) {
        factors.of_value(0, *flux);
    }
}

impl FirstPass for WeightedMass {
    type Unknowns = Self;
    const TRIAL: u8 = parts::VALUE;
    const IS_RARE: bool = true;
}

impl Form for WeightedMass {
    const TEST: u8 = parts::VALUE;
    type Weights<L: Lanes, const D: usize> = ();

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(&self, _: &Patch<L, D>, _: [L; MEANS]) {}

    #[inline(always)]
    fn flux<L: Lanes, const D: usize>(&self, (): &(), weighted: &L, _: &Quantities<L>) -> L {
        *weighted
    }
}
