//! What the loop over patches needs to know about a set of terms.

use super::{Equations, OnFace};
use crate::{
    element::QUANTITY_SLOTS,
    simd::{Lanes, Number},
};

/// The parts of a [`Jet`], as bits of a set.
pub mod parts {
    pub const VELOCITY: u8 = 1;
    pub const VELOCITY_GRADIENT: u8 = 2;
    pub const PRESSURE: u8 = 4;
    pub const PRESSURE_GRADIENT: u8 = 8;
    /// A form with it reads [`super::Strong`] too.
    pub const LAPLACIAN: u8 = 16;
    pub const ANY_VELOCITY: u8 = VELOCITY | VELOCITY_GRADIENT;
    pub const ANY_PRESSURE: u8 = PRESSURE | PRESSURE_GRADIENT;
}

/// A flow and its first derivatives at a point. As a *flux*, the factors of the test functions'.
#[derive(Clone, Copy)]
pub struct Jet<N, const D: usize> {
    pub velocity: [N; D],
    /// `[component][direction]`
    pub velocity_gradient: [[N; D]; D],
    pub pressure: N,
    pub pressure_gradient: [N; D],
    /// Of the velocity, within the cell.
    pub laplacian: [N; D],
}

impl<N: Number, const D: usize> Jet<N, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = N::zero();
        Self {
            velocity: [zero; D],
            velocity_gradient: [[zero; D]; D],
            pressure: zero,
            pressure_gradient: [zero; D],
            laplacian: [zero; D],
        }
    }

    /// Combines two jets entry by entry.
    #[inline(always)]
    pub fn zip<M: Number>(&self, other: &Self, combine: impl Fn(N, N) -> M) -> Jet<M, D> {
        let mut result = Jet::zero();
        result.pressure = combine(self.pressure, other.pressure);
        for i in 0..D {
            result.laplacian[i] = combine(self.laplacian[i], other.laplacian[i]);
            result.velocity[i] = combine(self.velocity[i], other.velocity[i]);
            result.pressure_gradient[i] = combine(self.pressure_gradient[i], other.pressure_gradient[i]);
            for j in 0..D {
                result.velocity_gradient[i][j] =
                    combine(self.velocity_gradient[i][j], other.velocity_gradient[i][j]);
            }
        }
        result
    }

    #[inline(always)]
    pub fn divergence(&self) -> N {
        let mut sum = N::zero();
        for i in 0..D {
            sum = sum + self.velocity_gradient[i][i];
        }
        sum
    }

    /// S, the symmetric part of the velocity's gradient.
    #[inline(always)]
    pub fn strain(&self) -> [[N; D]; D] {
        symmetric_part(&self.velocity_gradient)
    }

    /// In 2D its one component stands first.
    #[inline(always)]
    pub fn vorticity(&self) -> [N; D] {
        let mut vorticity = [N::zero(); D];
        for i in 0..2 * D - 3 {
            let (j, k) = if D == 2 { (0, 1) } else { ((i + 1) % D, (i + 2) % D) };
            vorticity[i] = self.velocity_gradient[k][j] - self.velocity_gradient[j][k];
        }
        vorticity
    }

    /// (b . grad) v
    #[inline(always)]
    pub fn derivative_along(&self, direction: &[N; D]) -> [N; D] {
        let mut derivative = [N::zero(); D];
        for i in 0..D {
            derivative[i] = dot(direction, &self.velocity_gradient[i]);
        }
        derivative
    }

    /// As a flux, applied to a `test` function.
    #[inline(always)]
    pub fn tested(&self, test: &Self) -> N {
        let of_pressure =
            self.pressure.mul_add(test.pressure, dot(&self.pressure_gradient, &test.pressure_gradient));
        dot(&self.velocity, &test.velocity)
            + contract(&self.velocity_gradient, &test.velocity_gradient)
            + of_pressure
    }

    /// Adds the flux of `factor * div w`.
    #[inline(always)]
    pub fn test_divergence(&mut self, factor: N) {
        for i in 0..D {
            self.velocity_gradient[i][i] = self.velocity_gradient[i][i] + factor;
        }
    }
}

#[inline(always)]
pub fn dot<N: Number, const D: usize>(left: &[N; D], right: &[N; D]) -> N {
    let mut sum = N::zero();
    for i in 0..D {
        sum = left[i].mul_add(right[i], sum);
    }
    sum
}

#[inline(always)]
pub fn symmetric_part<N: Number, const D: usize>(matrix: &[[N; D]; D]) -> [[N; D]; D] {
    let mut part = *matrix;
    for i in 0..D {
        for j in 0..i {
            part[i][j] = (matrix[i][j] + matrix[j][i]).times(N::Lane::of(0.5));
            part[j][i] = part[i][j];
        }
    }
    part
}

/// A : B
#[inline(always)]
pub fn contract<N: Number, const D: usize>(left: &[[N; D]; D], right: &[[N; D]; D]) -> N {
    let mut sum = N::zero();
    for i in 0..D {
        sum = sum + dot(&left[i], &right[i]);
    }
    sum
}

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
