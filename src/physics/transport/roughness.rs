//! How poorly a patch resolves a scalar.

use crate::{
    operator::{MEANS, Measure, Patch, Quantities},
    physics::{forms::Poisson, scalar::ScalarJet},
    simd::Lanes,
};

/// Integrates 1, and the square of what the gradient's fluctuation changes the scalar by from node to node.
#[derive(Clone, Copy)]
pub struct Roughness;

impl Measure<2, 0> for Roughness {
    /// It projects the gradient.
    type First = Poisson;
    type Weights<L: Lanes, const D: usize> = Patch<L, D>;

    #[inline(always)]
    fn first_pass(&self) -> Poisson {
        Poisson::default()
    }

    #[inline(always)]
    fn weights<L: Lanes, const D: usize>(&self, patch: &Patch<L, D>, _: [L; MEANS]) -> Patch<L, D> {
        *patch
    }

    #[inline(always)]
    fn measure<L: Lanes, const D: usize>(
        &self,
        patch: &Patch<L, D>,
        point: &ScalarJet<L, D>,
        projected: &Quantities<L>,
    ) -> ([L; 2], [L; 0]) {
        let mut square = L::zero();
        for axis in 0..D {
            let mut slope = L::zero();
            for i in 0..D {
                slope = (point.gradient[i] - projected[i]).mul_add(patch.axes[axis][i], slope);
            }
            let change = slope * patch.spacing[axis];
            square = change.mul_add(change, square);
        }
        ([L::of(1.0), square], [])
    }
}
