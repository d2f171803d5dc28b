//! The terms on faces between cells: interior penalties, and those that a nonconforming velocity needs.

use super::{
    equations::{Equations, Part},
    form::Patch,
    jet::dot,
    method::Stabilization,
    weights::Weights,
};
use crate::simd::{Dual, Lanes, Number, Scalar};
use nalgebra::{Matrix3, Vector3};

type Vector = Vector3<f64>;

/// A flow at a point of a face. As a *flux*, the factors of the test functions'.
#[derive(Clone, Copy, Default)]
pub struct Across<V = Vector, P = f64> {
    /// The velocity on the side that the normal leaves, less that on the other.
    pub jump: V,
    /// Of the velocity. Beyond the boundary it counts as zero.
    pub mean: V,
    /// The jumps of the normal derivatives.
    pub kink: V,
    pub pressure_kink: P,
}

#[derive(Clone, Copy)]
pub struct Interface {
    pub normal: Vector,
    pub diameter: f64,
    /// Between the nodes, along the normal.
    pub spacing: f64,
    /// On the boundary: the projection onto the components that are prescribed.
    pub held: Option<Matrix3<f64>>,
}

type Varying = Dual<Scalar>;

impl Interface {
    /// For the `trial` flow convected by `base`; or, if it `is_tangent`, the derivative at `base` along `trial`.
    pub fn flux(&self, equations: &Equations, trial: &Across, base: &Across, is_tangent: bool) -> Across {
        let number = |value: f64, slope: f64| Dual { value: Scalar::of(value), slope: Scalar::of(slope) };
        let vector = |value: Vector, slope: Vector| [0, 1, 2].map(|axis| number(value[axis], slope[axis]));
        let (at, held) =
            (if is_tangent { *base } else { Across::default() }, self.held.unwrap_or(Matrix3::identity()));
        let sides = if self.held.is_some() { 2.0 } else { 1.0 };
        let flow = Across {
            jump: vector(held * at.jump, held * trial.jump),
            mean: vector(base.mean * sides, trial.mean * sides * f64::from(is_tangent)),
            kink: vector(at.kink, trial.kink),
            pressure_kink: number(0.0, trial.pressure_kink),
        };
        let flux = if equations.stabilization == Stabilization::Nonconforming {
            self.nonconforming(equations, &flow)
        } else {
            self.penalty(equations, &flow)
        };
        let slopes = |vector: [Varying; 3]| Vector::from(vector.map(|entry| entry.slope.reals()[0]));
        Across {
            jump: slopes(flux.jump),
            mean: slopes(flux.mean),
            kink: slopes(flux.kink),
            pressure_kink: flux.pressure_kink.slope.reals()[0],
        }
    }

    fn normal(&self) -> [Varying; 3] {
        <[f64; 3]>::from(self.normal).map(Varying::of)
    }

    /// gamma <[v], [w]> - <b . n [v], {w}>. The `flow`'s mean is b.
    fn nonconforming(
        &self,
        equations: &Equations,
        flow: &Across<[Varying; 3], Varying>,
    ) -> Across<[Varying; 3], Varying> {
        let constants = equations.constants;
        let gamma = constants.jump
            * equations.reference_speed
            * (self.diameter / equations.length).powf(constants.jump_power);
        let outward = dot(&flow.mean, &self.normal()) * Varying::of(f64::from(equations.part == Part::Whole));
        Across {
            jump: flow.jump.map(|jump| jump * Varying::of(gamma)),
            mean: flow.jump.map(|jump| -jump * outward),
            kink: [Varying::zero(); 3],
            pressure_kink: Varying::zero(),
        }
    }

    /// h times LPS's three terms, with jumps in place of fluctuations (Burman, Fernández and Hansbo, 2006).
    fn penalty(
        &self,
        equations: &Equations,
        flow: &Across<[Varying; 3], Varying>,
    ) -> Across<[Varying; 3], Varying> {
        let (size, none, normal) = (Scalar::of(self.spacing), [Scalar::zero(); 2], self.normal());
        let line = Patch {
            spacing: [size],
            size,
            axes: [[Scalar::of(1.0)]],
            diameter: size,
            square_speed: none,
            bubble: none,
        };
        let weights =
            Weights::new(equations, &line, Scalar::of(equations.viscosity), dot(&flow.mean, &flow.mean));
        let (outward, divergence) = (dot(&flow.mean, &normal), weights.divergence * dot(&flow.kink, &normal));
        Across {
            jump: [Varying::zero(); 3],
            mean: [Varying::zero(); 3],
            kink: [0, 1, 2].map(|axis| {
                (weights.streamline * outward * outward * flow.kink[axis] + divergence * normal[axis])
                    .times(size)
            }),
            pressure_kink: flow.pressure_kink.times(weights.pressure[0][0] * size),
        }
    }
}
