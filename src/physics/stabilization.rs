//! Local projection stabilization: its quantities and terms.
//!
//! Each term is (weight kappa g(u), kappa g(z)), where kappa g = g - pi g is the fluctuation.
//! A weight is constant on a patch and pi is orthogonal, so the second kappa can be dropped.

use super::{
    jet::{Jet, dot},
    terms::*,
    weights::{PressureWeight, Weights},
};
use crate::{
    operator::Strong,
    simd::{Lanes, Number},
};

/// The quantities g whose fluctuations are penalised, or those fluctuations.
#[derive(Clone, Copy)]
pub struct Stabilized<N, const D: usize> {
    pub pressure_gradient: [N; D],
    streamline_derivative: [N; D],
    divergence: N,
    pub velocity_gradient: [[N; D]; D],
    /// Of the momentum equation.
    pub residual: [N; D],
}

#[inline(always)]
pub const fn quantity_count(terms: u32, dimension: usize) -> usize {
    any(terms, PRESSURE_LPS) as usize * dimension
        + any(terms, STREAMLINE_LPS) as usize * dimension
        + any(terms, DIVERGENCE_LPS) as usize
        + any(terms, GRADIENT_LPS) as usize * dimension * dimension
        + any(terms, VARIANTS) as usize * dimension
}

impl<N: Number, const D: usize> Stabilized<N, D> {
    #[inline(always)]
    pub fn of(flow: &Jet<N, D>, convecting: &[N; D]) -> Self {
        Self {
            pressure_gradient: flow.pressure_gradient,
            streamline_derivative: flow.derivative_along(convecting),
            divergence: flow.divergence(),
            velocity_gradient: flow.velocity_gradient,
            residual: [N::zero(); D],
        }
    }

    /// The streamline derivative and the divergence, as constants.
    #[inline(always)]
    pub fn frozen<M: Number<Lane = N>>(&self) -> Stabilized<M, D> {
        let mut frozen = Stabilized::of(&Jet::zero(), &[M::zero(); D]);
        frozen.divergence = M::constant(self.divergence);
        for i in 0..D {
            frozen.streamline_derivative[i] = M::constant(self.streamline_derivative[i]);
        }
        frozen
    }

    /// Adds sigma v + b . grad v - div(nu grad v) + grad p and the source, with b of that `sign`. For a
    /// solenoidal v, the stress adds only its part in grad nu.
    #[inline(always)]
    pub fn with_residual(
        mut self,
        flow: &Jet<N, D>,
        [sigma, sign, nu]: [N::Lane; 3],
        strong: &Strong<N::Lane, D>,
        has_stress: bool,
    ) -> Self {
        for i in 0..D {
            let mut sum =
                flow.velocity[i].times_add(sigma, flow.pressure_gradient[i] + N::constant(strong.source[i]));
            for j in 0..D {
                sum = flow.velocity_gradient[i][j].times_add(-strong.coefficient_gradient[j], sum);
                if has_stress {
                    sum = flow.velocity_gradient[j][i].times_add(-strong.coefficient_gradient[j], sum);
                }
            }
            self.residual[i] =
                flow.laplacian[i].times_add(-nu, self.streamline_derivative[i].times_add(sign, sum));
        }
        self
    }

    /// Replaces each quantity that `TERMS` use by `change(its number, itself)`.
    #[inline(always)]
    pub fn map<const TERMS: u32>(mut self, mut change: impl FnMut(usize, N) -> N) -> Self {
        let after = const {
            let first = PRESSURE_LPS;
            [
                quantity_count(TERMS & first, D),
                quantity_count(TERMS & (first | STREAMLINE_LPS), D),
                quantity_count(TERMS & (first | STREAMLINE_LPS | DIVERGENCE_LPS), D),
            ]
        };
        for i in 0..D {
            if any(TERMS, PRESSURE_LPS) {
                self.pressure_gradient[i] = change(i, self.pressure_gradient[i]);
            }
            if any(TERMS, STREAMLINE_LPS) {
                self.streamline_derivative[i] = change(after[0] + i, self.streamline_derivative[i]);
            }
            if any(TERMS, VARIANTS) {
                self.residual[i] = change(after[2] + i, self.residual[i]);
            }
            for j in 0..if any(TERMS, GRADIENT_LPS) { D } else { 0 } {
                self.velocity_gradient[i][j] = change(after[2] + i * D + j, self.velocity_gradient[i][j]);
            }
        }
        if any(TERMS, DIVERGENCE_LPS) {
            self.divergence = change(after[1], self.divergence);
        }
        self
    }
}

impl<L: Lanes, N: Number<Lane = L>, const D: usize> Weights<N, D> {
    /// (R, tau b . grad w + alpha grad q), with b of that `sign`. Least squares `complete` the test function by
    /// tau (sigma w - nu laplace w), for the given sigma and nu.
    #[inline(always)]
    pub fn test_residual(
        &self,
        residual: &[N; D],
        sign: L,
        complete: Option<[L; 2]>,
        along: &mut [N; D],
        flux: &mut Jet<N, D>,
    ) {
        for i in 0..D {
            let weighted = self.streamline * residual[i];
            along[i] = weighted.times_add(sign, along[i]);
            flux.pressure_gradient[i] = self.residual.mul_add(residual[i], flux.pressure_gradient[i]);
            if let Some([sigma, nu]) = complete {
                flux.velocity[i] = weighted.times_add(sigma, flux.velocity[i]);
                flux.laplacian[i] = weighted.times(-nu);
            }
        }
    }

    /// Adds the stabilization to `flux`, and its factor of (b . grad w) to `along`.
    #[inline(always)]
    pub fn add_flux<const TERMS: u32>(
        &self,
        fine: &Stabilized<N, D>,
        along: &mut [N; D],
        flux: &mut Jet<N, D>,
    ) {
        for i in 0..D {
            if any(TERMS, STREAMLINE_LPS) {
                along[i] = self.streamline.mul_add(fine.streamline_derivative[i], along[i]);
            }
            for j in 0..D {
                if any(TERMS, GRADIENT_LPS) {
                    flux.velocity_gradient[i][j] =
                        self.gradient.mul_add(fine.velocity_gradient[i][j], flux.velocity_gradient[i][j]);
                }
            }
        }
        if any(TERMS, PRESSURE_LPS) {
            add_pressure_flux(&self.pressure, &fine.pressure_gradient, &mut flux.pressure_gradient);
        }
        if any(TERMS, DIVERGENCE_LPS) {
            flux.test_divergence(self.divergence * fine.divergence);
        }
    }
}

/// (alpha kappa grad p, grad q), for a tensor alpha and the `fine` part of the gradient.
#[inline(always)]
pub fn add_pressure_flux<N: Number, const D: usize>(
    alpha: &PressureWeight<N::Lane, D>,
    fine: &[N; D],
    flux: &mut [N; D],
) {
    for i in 0..D {
        for j in 0..D {
            if i == j || !alpha.is_diagonal {
                flux[i] = fine[j].times_add(alpha.tensor[i][j], flux[i]);
            }
        }
    }
}

/// |b|^2, whose mean over a patch sets the velocity's weights.
#[inline(always)]
pub fn square_speed<N: Number, const D: usize>(convecting: &[N; D]) -> N {
    dot(convecting, convecting)
}
