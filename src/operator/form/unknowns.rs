//! How a form declares its fields, and how their values pass between it and the kernel.

use crate::{
    simd::{Lanes, Real},
    space::FieldSet,
};

/// How many [tables](crate::operator::Tabulated) a form may read.
pub const TABLE_SLOTS: usize = 9;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Scalar,
    Vector,
}

impl Shape {
    #[inline(always)]
    pub const fn components(self, dimension: usize) -> usize {
        if matches!(self, Self::Vector) { dimension } else { 1 }
    }
}

/// The kernel numbers the components of all fields in turn, and a vector takes three numbers even in 2D. This is
/// the first number of a `field`.
pub const fn first_component(shapes: &[Shape], field: usize) -> usize {
    if field == 0 { 0 } else { first_component(shapes, field - 1) + shapes[field - 1].components(3) }
}

/// The fields that a form takes and tests. There may be two, with four components in all.
pub trait Unknowns {
    const SHAPES: &'static [Shape];
    /// Their values at the nodes.
    type Fields<T: Real>: FieldSet<T>;
    /// All that the form knows at a quadrature point.
    type Point<L: Lanes, const D: usize>;
    /// The factors of the test functions and of their derivatives.
    type Flux<L: Lanes, const D: usize>;

    /// Takes these [parts](super::parts) of the argument and of the base field. It must be `#[inline(always)]`.
    fn read<L: Lanes, const D: usize>(parts: [u8; 2], samples: &impl Samples<L, D>) -> Self::Point<L, D>;
    /// Hands over the `tested` parts of a `flux`. It must be `#[inline(always)]`.
    fn write<L: Lanes, const D: usize>(tested: u8, flux: &Self::Flux<L, D>, factors: &mut impl Factors<L, D>);
}

/// The argument and the [known fields](crate::operator::Known) at a point.
pub trait Samples<L: Lanes, const D: usize> {
    fn value(&self, component: usize) -> L;
    fn gradient(&self, component: usize) -> [L; D];
    fn base_value(&self, axis: usize) -> L;
    fn coefficient(&self) -> Option<L>;

    #[inline(always)]
    fn base_gradient(&self, _axis: usize) -> [L; D] {
        [L::zero(); D]
    }

    /// The entry of one of the [tables](crate::operator::Tabulated), if that is given.
    #[inline(always)]
    fn tabulated(&self, _slot: usize) -> Option<L> {
        None
    }

    /// What a form with a Laplacian reads besides.
    #[inline(always)]
    fn strong(&self) -> Strong<L, D> {
        Strong::zero()
    }
}

/// What the strong form of an equation for the first field holds, beyond values and gradients.
#[derive(Clone, Copy)]
pub struct Strong<L, const D: usize> {
    pub laplacian: [L; D],
    pub base_laplacian: [L; D],
    /// The known source, plus the gradient of the known potential, less the known load.
    pub source: [L; D],
    pub coefficient_gradient: [L; D],
}

impl<L: Lanes, const D: usize> Strong<L, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        let zero = [L::zero(); D];
        Self { laplacian: zero, base_laplacian: zero, source: zero, coefficient_gradient: zero }
    }
}

/// Takes the factors of the test functions at a point.
pub trait Factors<L, const D: usize> {
    fn of_value(&mut self, component: usize, factor: L);
    fn of_gradient(&mut self, component: usize, factor: &[L; D]);

    #[inline(always)]
    fn of_laplacian(&mut self, _component: usize, _factor: L) {}
}

/// A point that stands alone, at which all components of the argument are alike. A form is tried out on it.
#[derive(Clone, Copy)]
pub struct LonePoint<L, const D: usize> {
    pub value: L,
    pub gradient: [L; D],
    pub base: [L; D],
    pub coefficient: Option<L>,
}

impl<L: Lanes, const D: usize> LonePoint<L, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { value: L::zero(), gradient: [L::zero(); D], base: [L::zero(); D], coefficient: None }
    }
}

impl<L: Lanes, const D: usize> Samples<L, D> for LonePoint<L, D> {
    #[inline(always)]
    fn value(&self, _: usize) -> L {
        self.value
    }

    #[inline(always)]
    fn gradient(&self, _: usize) -> [L; D] {
        self.gradient
    }

    #[inline(always)]
    fn base_value(&self, axis: usize) -> L {
        self.base[axis]
    }

    #[inline(always)]
    fn coefficient(&self) -> Option<L> {
        self.coefficient
    }
}

impl<L: Lanes, const D: usize> Factors<L, D> for LonePoint<L, D> {
    #[inline(always)]
    fn of_value(&mut self, _: usize, factor: L) {
        self.value = factor;
    }

    #[inline(always)]
    fn of_gradient(&mut self, _: usize, factor: &[L; D]) {
        self.gradient = *factor;
    }
}
