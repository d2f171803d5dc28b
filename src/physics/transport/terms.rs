//! The terms of a scalar's equation at a point.

use super::field::Point;
use crate::{
    operator::Patch,
    physics::{
        equations::Equations, jet::dot, method::WeightRule, scalar::ScalarJet, subgrid::SubgridModel,
        terms::*, weights::Weights,
    },
    simd::{Lanes, Number},
};

/// The coefficients of a scalar's equation.
#[derive(Clone, Copy, Debug, Default)]
pub struct ScalarEquation {
    /// As the flow's, with the diffusivity for the viscosity.
    pub equations: Equations,
    /// The inverse of the turbulent Prandtl number.
    pub eddy_share: f64,
}

impl ScalarEquation {
    /// The steady one, with the stabilization of a `flow`.
    pub fn new(flow: Equations, diffusivity: f64, turbulent_prandtl: f64) -> Self {
        let equations = Equations {
            viscosity: diffusivity,
            mass: 0.0,
            reaction: 0.0,
            implicitness: 1.0,
            rule: WeightRule::Standard,
            ..flow
        };
        Self { equations, eddy_share: turbulent_prandtl.recip() }
    }

    /// With these factors of the mass term, and of all others.
    pub fn stepped(self, mass: f64, implicitness: f64) -> Self {
        Self { equations: Equations { mass, implicitness, ..self.equations }, ..self }
    }

    pub fn unprojected(self) -> Self {
        Self { equations: self.equations.unprojected(), ..self }
    }

    /// As [`Equations::in_units`].
    pub fn in_units(self, unit: f64) -> Self {
        Self { equations: self.equations.in_units(unit), ..self }
    }
}

/// Of the reference speed. It keeps a speed's magnitude differentiable at rest.
const SMOOTHING_SHARE: f64 = 1e-7;

/// The factor of H^2 |div v| in the diffusivity along an axis on which the cells have the side H. On far too coarse meshes
/// of degree 2 and 4, the variance still grew with 0.005, and no longer with 0.01.
const DIVERGENCE_DIFFUSION: f64 = 0.015;

/// A [`ScalarEquation`] on a patch.
#[derive(Clone, Copy)]
pub struct Coefficients<N: Number, const D: usize> {
    mass: N::Lane,
    theta: N::Lane,
    diffusivity: N::Lane,
    eddy_share: N::Lane,
    is_fine_scale: bool,
    /// Of the fluctuations.
    weight: N,
    axes: [[N::Lane; D]; D],
    half_spacing: [N::Lane; D],
    /// The tensor of diffusivity for a unit divergence.
    per_divergence: [[N::Lane; D]; D],
    least_square_speed: N::Lane,
}

impl<L: Lanes, N: Number<Lane = L>, const D: usize> Coefficients<N, D> {
    #[inline(always)]
    pub fn new<const TERMS: u32>(
        equation: &ScalarEquation,
        patch: &Patch<L, D>,
        mean_diffusivity: L,
        square_speed: N,
    ) -> Self {
        let (equations, theta) = (&equation.equations, equation.equations.implicitness);
        let weights = Weights::new(equations, patch, mean_diffusivity, square_speed);
        let (mut half_spacing, mut per_divergence) = (patch.spacing, [[L::zero(); D]; D]);
        for axis in 0..D {
            let (direction, side) = (&patch.axes[axis], patch.spacing[axis] * L::of(equations.degree as f64));
            let along_axis = side * side * L::of(DIVERGENCE_DIFFUSION * theta);
            for i in 0..D {
                for j in 0..D {
                    per_divergence[i][j] =
                        (along_axis * direction[i]).mul_add(direction[j], per_divergence[i][j]);
                }
            }
            half_spacing[axis] = half_spacing[axis] * L::of(0.5 * theta);
        }
        Self {
            mass: L::of(equations.mass),
            theta: L::of(theta),
            diffusivity: L::of(theta * equations.viscosity),
            eddy_share: L::of(theta * equation.eddy_share),
            is_fine_scale: equations.subgrid.model == SubgridModel::FineScale,
            weight: if any(TERMS, GRADIENT_LPS) { weights.gradient } else { weights.streamline },
            axes: patch.axes,
            half_spacing,
            per_divergence,
            least_square_speed: L::of((SMOOTHING_SHARE * equations.reference_speed).powi(2) + 1e-36),
        }
    }

    /// All terms in a cell. `fine` holds the fluctuations of the gradient, or first that of the streamline derivative.
    #[inline(always)]
    pub fn flux<const TERMS: u32>(
        &self,
        point: &Point<L, D>,
        velocity: &[N; D],
        fine: &[N; D],
    ) -> ScalarJet<N, D> {
        let (gradient, mut weight) = (&point.trial.gradient, self.weight);
        let mut diffusivity =
            if let Some(local) = point.diffusivity { local * self.theta } else { self.diffusivity };
        if let Some(eddy) = point.eddy_viscosity {
            if any(TERMS, GRADIENT_LPS) && self.is_fine_scale {
                weight = N::constant(eddy * self.eddy_share);
            } else {
                diffusivity = eddy.mul_add(self.eddy_share, diffusivity);
            }
        }
        let value =
            along(velocity, gradient).times_add(self.theta, N::constant(point.trial.value * self.mass));
        let mut flux = ScalarJet { value, gradient: [N::zero(); D] };
        for i in 0..D {
            let stabilized =
                if any(TERMS, GRADIENT_LPS) { weight * fine[i] } else { weight * fine[0] * velocity[i] };
            flux.gradient[i] = stabilized + N::constant(diffusivity * gradient[i]);
        }
        // Convection feeds the variance by (div b, s^2 - I s^2) / 2, for the interpolant I, which this term outweighs. The
        // skew-symmetric form would need no such term, but it stirs a stratified fluid at rest.
        if let Some(divergence) = point.divergence {
            for i in 0..D {
                let diffused = divergence * dot(&self.per_divergence[i], gradient);
                flux.gradient[i] = flux.gradient[i] + N::constant(diffused);
            }
        }
        if let Some(share) = point.upwind_share {
            self.add_upwinding(share, velocity, gradient, &mut flux.gradient);
        }
        flux
    }

    /// A diffusivity of `share` |b . e| h / 2 along each axis e of the patch.
    #[inline(always)]
    fn add_upwinding(&self, share: L, velocity: &[N; D], gradient: &[L; D], flux: &mut [N; D]) {
        for axis in 0..D {
            let (direction, across) = (&self.axes[axis], along(velocity, &self.axes[axis]));
            let speed = across.mul_add(across, N::constant(self.least_square_speed)).sqrt();
            let diffused = speed.times(share * self.half_spacing[axis] * dot(direction, gradient));
            for i in 0..D {
                flux[i] = diffused.times_add(direction[i], flux[i]);
            }
        }
    }
}

/// b . g
#[inline(always)]
pub fn along<N: Number, const D: usize>(velocity: &[N; D], gradient: &[N::Lane; D]) -> N {
    let mut sum = N::zero();
    for i in 0..D {
        sum = velocity[i].times_add(gradient[i], sum);
    }
    sum
}
