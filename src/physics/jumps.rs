//! The terms on faces between cells: interior penalties, and those that a nonconforming velocity needs.

use super::{
    equations::{Equations, Part},
    jet::dot,
    method::Stabilization,
    weights::Weights,
};
use crate::{
    operator::{Across, Interface, NODAL_MEASURES, Patch},
    simd::{Dual, Lanes, Number, Scalar},
};
use nalgebra::{Matrix3, Vector3};

type Vector = Vector3<f64>;

type Varying = Dual<Scalar>;

/// For the `trial` flow convected by `base`; or, if it `is_tangent`, the derivative at `base` along `trial`.
pub fn jump_terms(
    face: &Interface,
    equations: &Equations,
    trial: &Across,
    base: &Across,
    is_tangent: bool,
) -> Across {
    let number = |value: f64, slope: f64| Dual { value: Scalar::of(value), slope: Scalar::of(slope) };
    let vector = |value: Vector, slope: Vector| [0, 1, 2].map(|axis| number(value[axis], slope[axis]));
    let (at, held) =
        (if is_tangent { *base } else { Across::default() }, face.held.unwrap_or(Matrix3::identity()));
    let sides = if face.held.is_some() { 2.0 } else { 1.0 };
    let flow = Across {
        jump: vector(held * at.jump, held * trial.jump),
        mean: vector(base.mean * sides, trial.mean * sides * f64::from(is_tangent)),
        derivative_jump: vector(at.derivative_jump, trial.derivative_jump),
        scalar_derivative_jump: number(0.0, trial.scalar_derivative_jump),
    };
    let flux = if equations.stabilization == Stabilization::Nonconforming {
        nonconforming(face, equations, &flow)
    } else {
        penalty(face, equations, &flow)
    };
    let slopes = |vector: [Varying; 3]| Vector::from(vector.map(|entry| entry.slope.reals()[0]));
    Across {
        jump: slopes(flux.jump),
        mean: slopes(flux.mean),
        derivative_jump: slopes(flux.derivative_jump),
        scalar_derivative_jump: flux.scalar_derivative_jump.slope.reals()[0],
    }
}

fn normal_of(face: &Interface) -> [Varying; 3] {
    <[f64; 3]>::from(face.normal).map(Varying::of)
}

/// gamma <\[v\], \[w\]> - <b . n \[v\], {w}>. The `flow`'s mean is b.
fn nonconforming(
    face: &Interface,
    equations: &Equations,
    flow: &Across<[Varying; 3], Varying>,
) -> Across<[Varying; 3], Varying> {
    let constants = equations.constants;
    let gamma = constants.jump
        * equations.reference_speed
        * (face.diameter / equations.length).powf(constants.jump_power);
    let outward =
        dot(&flow.mean, &normal_of(face)) * Varying::of(f64::from(equations.mode.part == Part::Whole));
    Across {
        jump: flow.jump.map(|jump| jump * Varying::of(gamma)),
        mean: flow.jump.map(|jump| -jump * outward),
        derivative_jump: [Varying::zero(); 3],
        scalar_derivative_jump: Varying::zero(),
    }
}

/// h times LPS's three terms, with jumps in place of fluctuations (Burman, Fernández and Hansbo, 2006).
fn penalty(
    face: &Interface,
    equations: &Equations,
    flow: &Across<[Varying; 3], Varying>,
) -> Across<[Varying; 3], Varying> {
    let (size, normal) = (Scalar::of(face.spacing), normal_of(face));
    let line = Patch {
        spacing: [size],
        size,
        axes: [[Scalar::of(1.0)]],
        diameter: size,
        measures: [Scalar::zero(); NODAL_MEASURES],
    };
    let weights =
        Weights::new(equations, &line, Scalar::of(equations.viscosity), dot(&flow.mean, &flow.mean));
    let (outward, divergence) =
        (dot(&flow.mean, &normal), weights.divergence * dot(&flow.derivative_jump, &normal));
    Across {
        jump: [Varying::zero(); 3],
        mean: [Varying::zero(); 3],
        derivative_jump: [0, 1, 2].map(|axis| {
            (weights.streamline * outward * outward * flow.derivative_jump[axis] + divergence * normal[axis])
                .times(size)
        }),
        scalar_derivative_jump: flow.scalar_derivative_jump.times(weights.pressure.tensor[0][0] * size),
    }
}
