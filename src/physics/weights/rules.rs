//! The weights of the stabilization, by each rule. None depends on the time step, so the step does not move a
//! steady state.

use super::nodal_speed::bubble_mean;
use crate::{
    operator::Patch,
    physics::{
        equations::Equations,
        method::{Stabilization, WeightRule},
    },
    simd::{Lanes, Number, Scalar},
};

/// The weights on a patch.
#[derive(Clone, Copy)]
pub struct Weights<N: Number, const D: usize> {
    pub pressure: PressureWeight<N::Lane, D>,
    /// Of the momentum equation's residual, tested with the pressure's gradient.
    pub residual: N,
    pub streamline: N,
    pub divergence: N,
    pub gradient: N,
}

/// A tensor, so that flat patches are not over-stabilised across their short side.
#[derive(Clone, Copy)]
pub struct PressureWeight<L, const D: usize> {
    pub tensor: [[L; D]; D],
    /// Where it is a constant, the compiler drops the other entries.
    pub is_diagonal: bool,
}

/// The factor of the viscosity in a crossing time. Convection takes over at this Peclet number.
const DIFFUSIVE: f64 = 6.0;
/// Of the reference speed. A residual's weight would otherwise grow without bound where the fluid rests.
const LEAST_SHARE: f64 = 0.1;
/// The same of the other weights, and the least square of any speed. They keep the root differentiable at rest.
const SMOOTHING_SHARE: f64 = 1e-7;
const TINY: f64 = 1e-36;

/// h^2 / (6 nu + h speed): the time in which diffusion or convection crosses a node spacing.
#[inline(always)]
fn crossing<N: Number>(spacing: N::Lane, viscosity: N::Lane, speed: N) -> N {
    N::constant(spacing * spacing) / speed.times_add(spacing, N::constant(viscosity * N::Lane::of(DIFFUSIVE)))
}

/// At the mean viscosity and the reference speed.
pub fn crossing_time(equations: &Equations, spacing: f64) -> f64 {
    crossing(Scalar::of(spacing), Scalar::of(equations.viscosity), Scalar::of(equations.reference_speed))
        .reals()[0]
}

/// Along an axis with this node `spacing`.
pub fn pressure_weight(equations: &Equations, spacing: f64) -> f64 {
    let time = crossing_time(equations, spacing);
    if time.is_finite() { equations.constants.pressure * time } else { 0.0 }
}

/// The weights for constants of 1, with the pressure's along each axis of the patch.
struct Unit<N: Number, const D: usize> {
    pressure: [N::Lane; D],
    residual: N,
    streamline: N,
    divergence: N,
    gradient: N,
}

impl<L: Lanes, N: Number<Lane = L>, const D: usize> Unit<N, D> {
    #[inline(always)]
    fn of(pressure: L, streamline: N, divergence: N, gradient: N) -> Self {
        Self { pressure: [pressure; D], residual: N::constant(pressure), streamline, divergence, gradient }
    }

    #[inline(always)]
    fn by_rule(equations: &Equations, patch: &Patch<L, D>, viscosity: L, square_speed: N) -> Self {
        let Equations { stabilization: kind, reference_speed, reaction, length, .. } = *equations;
        let share = if kind.has_residual() && equations.rule == WeightRule::Standard {
            LEAST_SHARE
        } else {
            SMOOTHING_SHARE
        };
        let speed = (square_speed + N::of((share * reference_speed).powi(2) + TINY)).sqrt();
        let (degree, spacing) = (equations.degree as f64, patch.size);
        let (side, fastest) = (spacing * L::of(degree), L::of(reference_speed));
        match (equations.rule, kind) {
            (WeightRule::BraackLube, _) => {
                let width = patch.diameter * L::of(1.0 / (degree * degree));
                let (pressure, divergence) = match equations.is_taylor_hood {
                    true => (width * patch.diameter * L::of(1.0 / degree), N::of(1.0 / degree)),
                    false => (width, N::constant(width)),
                };
                Self::of(pressure, N::constant(width) / speed, divergence, speed.times(width))
            }
            (WeightRule::BraackBurman, Stabilization::LowRegularity) => {
                Self::of(side * side, N::zero(), N::of(1.0), N::constant(side))
            }
            (WeightRule::BraackBurman, _) => {
                Self::of(side, N::constant(side), N::constant(side), N::constant(side))
            }
            (WeightRule::BraackTews, _) => {
                let time = side * side / (side * (fastest + side * L::of(reaction)) + viscosity);
                Self::of(time, N::constant(time), N::constant(side), N::constant(side))
            }
            (WeightRule::Bubble, _) => {
                Self::of(L::zero(), N::varying(bubble_mean(patch)), N::zero(), N::zero())
            }
            (_, Stabilization::Nonconforming) => {
                let time = patch.diameter * patch.diameter / viscosity.max(L::of(reference_speed * length));
                Self::of(L::zero(), N::constant(time), N::zero(), N::zero())
            }
            // The projection weighs by this time, and is symmetric only if all terms do.
            (_, Stabilization::GlobalProjection) => {
                let time = crossing(spacing, L::of(equations.viscosity), fastest);
                Self::of(time, N::constant(time), N::constant(time * fastest * fastest), N::zero())
            }
            (_, Stabilization::Supg | Stabilization::LeastSquares) => {
                let time = crossing(spacing, viscosity, speed + N::constant(spacing * L::of(reaction)));
                Self { residual: time, ..Self::of(L::zero(), time, time * square_speed, N::zero()) }
            }
            // The pressure's weight takes the reference speed, which keeps the pressure operator constant in time.
            _ => {
                let time = crossing(spacing, viscosity, speed);
                let mut unit = Self::of(L::zero(), time, time * square_speed, time * square_speed);
                let is_rough = kind == Stabilization::LowRegularity;
                for axis in 0..D {
                    let resisting =
                        if is_rough { fastest * L::of(length) / patch.spacing[axis] } else { fastest };
                    unit.pressure[axis] = crossing(patch.spacing[axis], viscosity, resisting);
                }
                if is_rough {
                    unit.divergence = N::of(reference_speed * length);
                }
                unit
            }
        }
    }
}

impl<L: Lanes, N: Number<Lane = L>, const D: usize> Weights<N, D> {
    /// The velocity's are scaled by theta.
    #[inline(always)]
    pub fn new(equations: &Equations, patch: &Patch<L, D>, viscosity: L, square_speed: N) -> Self {
        let (unit, constants) =
            (Unit::by_rule(equations, patch, viscosity, square_speed), equations.constants);
        let mut pressure = [[L::zero(); D]; D];
        for axis in 0..D {
            let weight = unit.pressure[axis] * L::of(constants.pressure);
            for i in 0..D {
                for j in 0..D {
                    pressure[i][j] =
                        (weight * patch.axes[axis][i]).mul_add(patch.axes[axis][j], pressure[i][j]);
                }
            }
        }
        let (theta, streamline) =
            (equations.implicitness, unit.streamline.times(L::of(constants.streamline)));
        Self {
            pressure: PressureWeight { tensor: pressure, is_diagonal: false },
            residual: match equations.stabilization {
                Stabilization::LeastSquares => streamline,
                _ => unit.residual.times(L::of(constants.pressure)),
            },
            streamline: streamline.times(L::of(theta)),
            divergence: unit.divergence.times(L::of(theta * constants.divergence)),
            gradient: unit.gradient.times(L::of(theta * constants.gradient)),
        }
    }
}
