//! Local projection stabilization: its quantities, weights and terms.
//!
//! Each term is (weight kappa g(u), kappa g(z)), where kappa g = g - pi g is the fluctuation.
//! A weight is constant on a patch and pi is orthogonal, so the second kappa can be dropped.

use super::{Jet, Patch, form::dot, terms::*};
use crate::simd::{Lanes, Number};

/// The dimensionless factors of the weights.
#[derive(Clone, Copy, Debug, Default)]
pub struct Constants {
    pub pressure: f64,
    pub streamline: f64,
    pub divergence: f64,
    pub gradient: f64,
}

/// The quantities g whose fluctuations are penalised, or those fluctuations.
#[derive(Clone, Copy)]
pub struct Stabilized<N, const D: usize> {
    pressure_gradient: [N; D],
    streamline_derivative: [N; D],
    divergence: N,
    velocity_gradient: [[N; D]; D],
}

#[inline(always)]
pub const fn quantity_count(terms: u32, dimension: usize) -> usize {
    any(terms, PRESSURE_LPS) as usize * dimension
        + any(terms, STREAMLINE_LPS) as usize * dimension
        + any(terms, DIVERGENCE_LPS) as usize
        + any(terms, GRADIENT_LPS) as usize * dimension * dimension
}

impl<N: Number, const D: usize> Stabilized<N, D> {
    #[inline(always)]
    pub fn of(flow: &Jet<N, D>, convecting: &[N; D]) -> Self {
        Self {
            pressure_gradient: flow.pressure_gradient,
            streamline_derivative: flow.derivative_along(convecting),
            divergence: flow.divergence(),
            velocity_gradient: flow.velocity_gradient,
        }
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

/// The weights on a patch. None depends on the time step, so the step does not move a steady state.
#[derive(Clone, Copy)]
pub struct Weights<N: Number, const D: usize> {
    /// A tensor, so that flat patches are not over-stabilised across their short side.
    pressure: [[N::Lane; D]; D],
    streamline: N,
    divergence: N,
    gradient: N,
}

const DIFFUSIVE: f64 = 6.0;

/// h^2 / (6 nu + h speed): the time in which diffusion or convection crosses a node spacing.
#[inline(always)]
fn crossing_time<N: Number>(spacing: N::Lane, viscosity: N::Lane, speed: N) -> N {
    N::constant(spacing * spacing) / speed.times_add(spacing, N::constant(viscosity * N::Lane::of(DIFFUSIVE)))
}

impl<L: Lanes, N: Number<Lane = L>, const D: usize> Weights<N, D> {
    /// The pressure's weight takes the `reference_speed`, which keeps the pressure operator constant
    /// in time. The velocity's take the patch's own speed, and are scaled by `theta`.
    #[inline(always)]
    pub fn new(
        constants: &Constants,
        theta: f64,
        patch: &Patch<L, D>,
        viscosity: L,
        reference_speed: f64,
        mean_square_speed: N,
    ) -> Self {
        let mut pressure = [[L::zero(); D]; D];
        for axis in 0..D {
            let weight = crossing_time(patch.spacing[axis], viscosity, L::of(reference_speed))
                * L::of(constants.pressure);
            for i in 0..D {
                for j in 0..D {
                    pressure[i][j] =
                        (weight * patch.axes[axis][i]).mul_add(patch.axes[axis][j], pressure[i][j]);
                }
            }
        }
        // The floor keeps the root differentiable where the fluid is at rest.
        let speed = (mean_square_speed + N::of((1e-7 * reference_speed).powi(2) + 1e-36)).sqrt();
        let time = crossing_time(patch.size, viscosity, speed).times(L::of(theta));
        Self {
            pressure,
            streamline: time.times(L::of(constants.streamline)),
            divergence: (time * mean_square_speed).times(L::of(constants.divergence)),
            gradient: (time * mean_square_speed).times(L::of(constants.gradient)),
        }
    }

    /// With this `viscosity` as the weight of the gradient's fluctuations.
    #[inline(always)]
    pub fn with_fine_viscosity(self, viscosity: N) -> Self {
        Self { gradient: viscosity, ..self }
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
                if any(TERMS, PRESSURE_LPS) {
                    flux.pressure_gradient[i] =
                        fine.pressure_gradient[j].times_add(self.pressure[i][j], flux.pressure_gradient[i]);
                }
                if any(TERMS, GRADIENT_LPS) {
                    flux.velocity_gradient[i][j] =
                        self.gradient.mul_add(fine.velocity_gradient[i][j], flux.velocity_gradient[i][j]);
                }
            }
        }
        if any(TERMS, DIVERGENCE_LPS) {
            flux.test_divergence(self.divergence * fine.divergence);
        }
    }
}

/// |b|^2, whose mean over a patch sets the velocity's weights.
#[inline(always)]
pub fn square_speed<N: Number, const D: usize>(convecting: &[N; D]) -> N {
    dot(convecting, convecting)
}

/// Along an axis with this node `spacing`, at the mean viscosity.
pub fn pressure_weight(equations: &super::Equations, spacing: f64) -> f64 {
    let resistance = DIFFUSIVE * equations.viscosity + spacing * equations.reference_speed;
    if resistance > 0.0 { equations.constants.pressure * spacing * spacing / resistance } else { 0.0 }
}
