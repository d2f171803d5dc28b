//! The numbers that a term of the weak form is evaluated on: plain lanes, or lanes with a derivative.

use super::Lanes;
use std::ops::{Add, Div, Mul, Neg, Sub};

pub trait Number:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    /// The type of coefficients, which have no derivative.
    type Lane: Lanes;
    fn constant(value: Self::Lane) -> Self;
    fn of(value: f64) -> Self;
    /// `self * factor + addend`
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn times(self, factor: Self::Lane) -> Self;
    fn times_add(self, factor: Self::Lane, addend: Self) -> Self;
    fn sqrt(self) -> Self;

    /// From a value and its derivative, which plain lanes drop.
    #[inline(always)]
    fn varying([value, _]: [Self::Lane; 2]) -> Self {
        Self::constant(value)
    }

    /// Negative zero: the compiler may drop `-0 + x`, but not `0 + x`.
    #[inline(always)]
    fn zero() -> Self {
        Self::of(-0.0)
    }
}

/// A value and its derivative in one direction. A term evaluated on these gives its exact Jacobian.
#[derive(Clone, Copy)]
pub struct Dual<L> {
    pub value: L,
    pub slope: L,
}

impl<L: Lanes> Add for Dual<L> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, slope: self.slope + other.slope }
    }
}

impl<L: Lanes> Sub for Dual<L> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, slope: self.slope - other.slope }
    }
}

impl<L: Lanes> Mul for Dual<L> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.mul_add(other, Self::zero())
    }
}

impl<L: Lanes> Div for Dual<L> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self { value, slope: (self.slope - value * other.slope) / other.value }
    }
}

impl<L: Lanes> Neg for Dual<L> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { value: -self.value, slope: -self.slope }
    }
}

impl<L: Lanes> Number for Dual<L> {
    type Lane = L;
    #[inline(always)]
    fn constant(value: L) -> Self {
        Self { value, slope: L::zero() }
    }
    #[inline(always)]
    fn varying([value, slope]: [L; 2]) -> Self {
        Self { value, slope }
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::constant(L::of(value))
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self {
            value: self.value.mul_add(factor.value, addend.value),
            slope: self.slope.mul_add(factor.value, self.value.mul_add(factor.slope, addend.slope)),
        }
    }
    #[inline(always)]
    fn times(self, factor: L) -> Self {
        Self { value: self.value * factor, slope: self.slope * factor }
    }
    #[inline(always)]
    fn times_add(self, factor: L, addend: Self) -> Self {
        Self {
            value: self.value.mul_add(factor, addend.value),
            slope: self.slope.mul_add(factor, addend.slope),
        }
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        let value = self.value.sqrt();
        Self { value, slope: self.slope / (value + value) }
    }
}
