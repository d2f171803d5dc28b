//! What the loop over patches needs to know about a set of terms.

use super::{boundary::OnFace, equations::Equations, jet::Jet};
use crate::{element::QUANTITY_SLOTS, simd::Lanes};

/// The fields at a quadrature point. Parts that a form did not ask for are zero.
pub struct Point<L, const D: usize> {
    /// The argument of the form.
    pub trial: Jet<L, D>,
    /// The flow that the form is linearised about.
    pub base: Jet<L, D>,
    /// Where the viscosity varies in space.
    pub viscosity: Option<L>,
    pub strong: Strong<L, D>,
}

/// What the momentum equation holds besides the flow.
#[derive(Clone, Copy)]
pub struct Strong<L, const D: usize> {
    /// The time derivative less the force. For Newton's form, the base flow's pressure gradient is added.
    pub source: [L; D],
    pub viscosity_gradient: [L; D],
}

impl<L: Lanes, const D: usize> Point<L, D> {
    /// With no flow.
    #[inline(always)]
    pub fn still(viscosity: Option<L>) -> Self {
        let strong = Strong { source: [L::zero(); D], viscosity_gradient: [L::zero(); D] };
        Self { trial: Jet::zero(), base: Jet::zero(), viscosity, strong }
    }
}

/// The size and orientation of a patch.
#[derive(Clone, Copy)]
pub struct Patch<L, const D: usize> {
    /// The mean distance between nodes along each of the patch's axes.
    pub spacing: [L; D],
    /// Their geometric mean.
    pub size: L,
    /// A unit vector along each axis.
    pub axes: [[L; D]; D],
    pub diameter: L,
    /// If [`Equations::takes_nodal_speed`]: the square of the base flow's speed, and its derivative along the argument.
    pub square_speed: [L; 2],
    /// The mean of the residual-free bubble, and its derivative, if the rule takes that.
    pub bubble: [L; 2],
}

/// How many numbers a form may have averaged over each patch.
pub const MEANS: usize = 3;

pub type Quantities<L> = [L; QUANTITY_SLOTS];

/// A patch is visited twice. The first pass projects quantities and averages others; the second,
/// of a [`Form`] or a [`Measure`], uses the results.
pub trait Pointwise: Copy {
    /// The [`parts`] of each field that are read.
    const TRIAL: u8;
    const BASE: u8;
    /// Whether it is a derivative at the base flow, along the argument.
    const IS_TANGENT: bool = false;
    /// Coefficients that are constant on a patch.
    type Weights<L: Lanes, const D: usize>: Copy;

    /// Those of [`Self::BASE`] that these coefficients make it read.
    fn base_parts(&self) -> u8 {
        Self::BASE
    }

    /// If it is made of terms of the weak form.
    fn equations(&self) -> Option<&Equations> {
        None
    }

    /// The set of quantities that are projected as the pressure's degree asks.
    fn divergence_slots(_dimension: usize) -> u32 {
        0
    }

    /// How many quantities are projected. With none, there is no first pass.
    fn quantity_count(dimension: usize) -> usize;
    /// Writes the quantities to project, and returns those to average.
    fn observe<L: Lanes, const D: usize>(
        &self,
        point: &Point<L, D>,
        quantities: &mut Quantities<L>,
    ) -> [L; MEANS];
    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Self::Weights<L, D>;
}

/// Terms that are integrated against test functions.
pub trait Form: Pointwise {
    /// The [`parts`] of the flux that are not zero.
    const TEST: u8;
    const HAS_FACE_TERMS: bool;
    /// Whether the flux needs the mean of [`Self::sensitivity`], which takes a pass of its own between the two.
    const HAS_SENSITIVITY: bool = false;

    #[inline(always)]
    fn sensitivity<L: Lanes, const D: usize>(
        &self,
        _weights: &Self::Weights<L, D>,
        _point: &Point<L, D>,
        _projected: &Quantities<L>,
    ) -> L {
        L::zero()
    }

    #[inline(always)]
    fn keep_sensitivity<L: Lanes, const D: usize>(_weights: &mut Self::Weights<L, D>, _mean: L) {}

    /// The same form, with only that `part` of its terms.
    fn with_part(self, _part: super::Part) -> Self {
        self
    }

    /// The factor of the test velocity on the boundary.
    fn face_flux(&self, point: &OnFace) -> nalgebra::Vector3<f64>;
    fn flux<L: Lanes, const D: usize>(
        &self,
        weights: &Self::Weights<L, D>,
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> Jet<L, D>;
}

/// `SUMS` densities to integrate over the domain, and `PEAKS` values whose maximum is wanted.
pub trait Measure<const SUMS: usize, const PEAKS: usize>: Pointwise {
    fn measure<L: Lanes, const D: usize>(
        &self,
        weights: &Self::Weights<L, D>,
        point: &Point<L, D>,
        projected: &Quantities<L>,
    ) -> ([L; SUMS], [L; PEAKS]);
}
