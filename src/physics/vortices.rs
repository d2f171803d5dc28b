//! The fields by which vortices are seen.

use super::{
    boundary::OnFace,
    form::{Form, MEANS, Patch, Point, Pointwise, Quantities},
    jet::{Jet, dot, parts::*},
};
use crate::simd::Lanes;

/// Tests the vorticity with the velocity's functions, and Q = -(grad v : grad v^T) / 2 with the pressure's.
#[derive(Clone, Copy)]
pub struct Vortices;

impl Pointwise for Vortices {
    const TRIAL: u8 = VELOCITY_GRADIENT;
    const BASE: u8 = 0;
    type Weights<L: Lanes, const D: usize> = ();

    fn quantity_count(_: usize) -> usize {
        0
    }

    #[inline(always)]
    fn observe<L: Lanes, const D: usize>(&self, _: &Point<L, D>, _: &mut Quantities<L>) -> [L; MEANS] {
        [L::zero(); MEANS]
    }

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(&self, _: &Patch<L, D>, _: [L; MEANS]) {}
}

impl Form for Vortices {
    const TEST: u8 = VELOCITY | PRESSURE;
    const HAS_FACE_TERMS: bool = false;

    fn face_flux(&self, _: &OnFace) -> nalgebra::Vector3<f64> {
        Default::default()
    }

    #[inline(always)]
    fn flux<L: Lanes, const D: usize>(&self, (): &(), point: &Point<L, D>, _: &Quantities<L>) -> Jet<L, D> {
        let vorticity = point.trial.vorticity();
        let excess = dot(&vorticity, &vorticity) - super::subgrid::square_strain_rate(&point.trial);
        Jet { velocity: vorticity, pressure: excess * L::of(0.25), ..Jet::zero() }
    }
}
