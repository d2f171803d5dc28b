//! A form's terms at a quadrature point.
//!
//! The kernel visits a patch twice. The first pass projects some quantities and averages others. The second, of a
//! [`Form`] or a [`Measure`], uses the results. All methods on lanes must be `#[inline(always)]`.

use super::{faces::OnFace, patch::Patch, settings::Settings, unknowns::Unknowns};
use crate::{element::QUANTITY_SLOTS, simd::Lanes, space::Vector};

/// How many numbers a form may have averaged over each patch.
pub const MEANS: usize = 3;

pub type Quantities<L> = [L; QUANTITY_SLOTS];
pub type PointOf<P, L, const D: usize> = <<P as FirstPass>::Unknowns as Unknowns>::Point<L, D>;
pub type FluxOf<P, L, const D: usize> = <<P as FirstPass>::Unknowns as Unknowns>::Flux<L, D>;
pub type FieldsOf<P, T> = <<P as FirstPass>::Unknowns as Unknowns>::Fields<T>;

/// What both passes read, and what the first one does.
pub trait FirstPass: Copy {
    type Unknowns: Unknowns;
    /// The [parts](super::parts) that are read of the argument, and of the base field.
    const TRIAL: u8;
    const BASE: u8 = 0;
    /// Whether it is a derivative at the base field, along the argument.
    const IS_TANGENT: bool = false;
    /// A form that is seldom used gets no loops of its own for rectilinear patches, which shortens the build.
    const IS_RARE: bool = false;

    fn settings(&self) -> &impl Settings {
        &()
    }

    /// Those of [`Self::BASE`] that these coefficients make it read.
    fn base_parts(&self) -> u8 {
        Self::BASE
    }

    /// How many quantities are projected. With none, the means are approximated by those over the nodes.
    #[inline(always)]
    fn quantity_count(_dimension: usize) -> usize {
        0
    }

    /// The set of quantities whose projection suits the degree of the last field, in place of the first's.
    fn lower_degree_slots(_dimension: usize) -> u32 {
        0
    }

    /// Writes the quantities to project, and returns those to average.
    #[inline(always)]
    fn observe<L: Lanes, const D: usize>(
        &self,
        _point: &PointOf<Self, L, D>,
        _quantities: &mut Quantities<L>,
    ) -> [L; MEANS] {
        [L::zero(); MEANS]
    }
}

/// Terms that are integrated against test functions.
pub trait Form: FirstPass {
    /// The [parts](super::parts) of the flux that are not zero.
    const TEST: u8;
    const HAS_BOUNDARY_TERMS: bool = false;
    /// Whether it has the terms of an operator's [filter and interior faces](super::Features).
    const HAS_OPTIONAL_TERMS: bool = false;
    /// Whether the flux needs the mean of [`Self::sensitivity`], which takes a pass of its own between the two.
    const HAS_SENSITIVITY: bool = false;
    /// Coefficients that are constant on a patch.
    type Weights<L: Lanes, const D: usize>: Copy;

    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Self::Weights<L, D>;

    /// The same `weights`, told that the patch's axes are those of space.
    #[inline(always)]
    fn along_axes<L: Lanes, const D: usize>(weights: Self::Weights<L, D>) -> Self::Weights<L, D> {
        weights
    }

    fn flux<L: Lanes, const D: usize>(
        &self,
        weights: &Self::Weights<L, D>,
        point: &PointOf<Self, L, D>,
        projected: &Quantities<L>,
    ) -> FluxOf<Self, L, D>;

    /// The factor of the first field's test function on the boundary.
    fn boundary_flux(&self, _point: &OnFace) -> Vector {
        Vector::zeros()
    }

    /// The terms whose trial and test functions pass through the operator's filter.
    fn filtered(self) -> Self {
        self
    }

    #[inline(always)]
    fn sensitivity<L: Lanes, const D: usize>(
        &self,
        _weights: &Self::Weights<L, D>,
        _point: &PointOf<Self, L, D>,
        _projected: &Quantities<L>,
    ) -> L {
        L::zero()
    }

    #[inline(always)]
    fn keep_sensitivity<L: Lanes, const D: usize>(_weights: &mut Self::Weights<L, D>, _mean: L) {}
}

/// `SUMS` densities to integrate over the domain, and `PEAKS` values whose maximum is wanted.
pub trait Measure<const SUMS: usize, const PEAKS: usize>: Copy {
    /// It shares the first pass of a form, and that pass's compiled code.
    type First: FirstPass;
    /// Coefficients that are constant on a patch.
    type Weights<L: Lanes, const D: usize>: Copy;

    fn first_pass(&self) -> Self::First;

    fn weights<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        means: [L; MEANS],
    ) -> Self::Weights<L, D>;

    fn measure<L: Lanes, const D: usize>(
        &self,
        weights: &Self::Weights<L, D>,
        point: &PointOf<Self::First, L, D>,
        projected: &Quantities<L>,
    ) -> ([L; SUMS], [L; PEAKS]);
}
