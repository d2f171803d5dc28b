//! The fields by which vortices are seen.

use crate::{
    operator::{FirstPass, Form, MEANS, Patch, Quantities},
    physics::{
        flow::{Point, *},
        jet::{Jet, dot},
        subgrid::square_strain_rate,
    },
    simd::Lanes,
};

/// Tests the vorticity with the velocity's functions, and Q = -(grad v : grad v^T) / 2 with the pressure's.
#[derive(Clone, Copy)]
pub struct Vortices;

impl FirstPass for Vortices {
    type Unknowns = Flow;
    const TRIAL: u8 = VELOCITY_GRADIENT;
    const IS_RARE: bool = true;
}

impl Form for Vortices {
    const TEST: u8 = VELOCITY | PRESSURE;
    type Weights<L: Lanes, const D: usize> = ();

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(&self, _: &Patch<L, D>, _: [L; MEANS]) {}

    #[inline(always)]
    fn flux<L: Lanes, const D: usize>(&self, (): &(), point: &Point<L, D>, _: &Quantities<L>) -> Jet<L, D> {
        let vorticity = point.trial.vorticity();
        let excess = dot(&vorticity, &vorticity) - square_strain_rate(&point.trial);
        Jet { velocity: vorticity, pressure: excess * L::of(0.25), ..Jet::zero() }
    }
}
