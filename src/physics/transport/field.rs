//! A transported scalar, as the field of a form, with the tables that it reads.

use crate::{
    operator::{Factors, Samples, Shape, Unknowns},
    parallel::Ghosted,
    physics::scalar::{ScalarField, ScalarJet},
    simd::{Lanes, Real},
};

// The slots of the tables. The convecting velocity takes the first three.
pub const EDDY_VISCOSITY: usize = 3;
/// The size of div v: midway between its magnitude at the point and its root mean square on the patch.
pub const DIVERGENCE: usize = 4;
/// Of the diffusion that first-order upwinding would add. The slots before it are the flow's.
pub const UPWIND_SHARE: usize = 5;
/// The first of three.
pub const VELOCITY_CHANGE: usize = 6;

pub struct Transported;

pub struct Point<L, const D: usize> {
    pub trial: ScalarJet<L, D>,
    pub velocity: [L; D],
    pub velocity_change: [L; D],
    /// Where it varies in space.
    pub diffusivity: Option<L>,
    pub eddy_viscosity: Option<L>,
    pub divergence: Option<L>,
    pub upwind_share: Option<L>,
}

impl Unknowns for Transported {
    const SHAPES: &'static [Shape] = ScalarField::SHAPES;
    type Fields<T: Real> = Ghosted<T>;
    type Point<L: Lanes, const D: usize> = Point<L, D>;
    type Flux<L: Lanes, const D: usize> = ScalarJet<L, D>;

    #[inline(always)]
    fn read<L: Lanes, const D: usize>(parts: [u8; 2], samples: &impl Samples<L, D>) -> Point<L, D> {
        let (mut velocity, mut velocity_change) = ([L::zero(); D], [L::zero(); D]);
        for i in 0..D {
            velocity[i] = samples.tabulated(i).unwrap_or(L::zero());
            velocity_change[i] = samples.tabulated(VELOCITY_CHANGE + i).unwrap_or(L::zero());
        }
        Point {
            trial: ScalarField::read(parts, samples),
            velocity,
            velocity_change,
            diffusivity: samples.coefficient(),
            eddy_viscosity: samples.tabulated(EDDY_VISCOSITY),
            divergence: samples.tabulated(DIVERGENCE),
            upwind_share: samples.tabulated(UPWIND_SHARE),
        }
    }

    #[inline(always)]
    fn write<L: Lanes, const D: usize>(tested: u8, flux: &ScalarJet<L, D>, factors: &mut impl Factors<L, D>) {
        ScalarField::write(tested, flux, factors);
    }
}
