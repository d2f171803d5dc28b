//! Eddy viscosities: models of the scales that the mesh does not resolve.

use super::jet::{Jet, contract, symmetric_part};
use crate::simd::Number;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SubgridModel {
    /// The stabilization alone.
    #[default]
    Lps,
    /// Smagorinsky's viscosity as the weight of the gradient's fluctuations (Braack and Lube, 2009, equation 5.18).
    FineScale,
    Smagorinsky,
    /// Nicoud and Ducros (1999). It vanishes in pure shear, and so at walls.
    Wale,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Subgrid {
    pub model: SubgridModel,
    /// C, whose product with the node spacing is the mixing length.
    pub constant: f64,
}

/// Keeps roots differentiable, and quotients finite, where the fluid moves as a rigid body.
const TINY: f64 = 1e-36;

/// 2 S : S
#[inline(always)]
pub fn square_strain_rate<N: Number, const D: usize>(flow: &Jet<N, D>) -> N {
    let strain = flow.strain();
    contract(&strain, &strain).times(N::Lane::of(2.0))
}

/// Smagorinsky's viscosity for a unit mixing length, from the square of the strain rate.
#[inline(always)]
pub fn smagorinsky<N: Number>(square_strain_rate: N) -> N {
    (square_strain_rate + N::of(TINY)).sqrt()
}

/// r^6 / (s^5 + r^5), with s^2 = S : S, and r^4 = R : R for the traceless symmetric part R of (grad v)^2.
#[inline(always)]
fn wale<N: Number, const D: usize>(flow: &Jet<N, D>) -> N {
    let (gradient, mut square, mut trace) = (&flow.velocity_gradient, [[N::zero(); D]; D], N::zero());
    for i in 0..D {
        for j in 0..D {
            for k in 0..D {
                square[i][j] = gradient[i][k].mul_add(gradient[k][j], square[i][j]);
            }
        }
        trace = trace + square[i][i];
    }
    let (mut traceless, third) = (symmetric_part(&square), trace.times(N::Lane::of(1.0 / 3.0)));
    for i in 0..D {
        traceless[i][i] = traceless[i][i] - third;
    }
    // A plane flow has a third diagonal entry too.
    let hidden = if D == 2 { third * third } else { N::zero() };
    let r = (contract(&traceless, &traceless) + hidden + N::of(TINY)).sqrt().sqrt();
    // Shares of r + s, so that no power overflows in single precision.
    let share = r / (r + smagorinsky(square_strain_rate(flow).times(N::Lane::of(0.5))));
    let (own, other) = (fifth_power(share), fifth_power(N::of(1.0) - share));
    r * own / (own + other)
}

#[inline(always)]
fn fifth_power<N: Number>(value: N) -> N {
    let square = value * value;
    square * square * value
}

/// nu_t for a unit mixing length, if the model acts on the whole strain.
#[inline(always)]
pub fn eddy_rate<N: Number, const D: usize>(model: SubgridModel, flow: &Jet<N, D>) -> Option<N> {
    match model {
        SubgridModel::Lps | SubgridModel::FineScale => None,
        SubgridModel::Smagorinsky => Some(smagorinsky(square_strain_rate(flow))),
        SubgridModel::Wale => Some(wale(flow)),
    }
}

/// (2 nu_t S(v), grad w), with nu_t from the `base` flow.
#[inline(always)]
pub fn eddy_stress<N: Number, const D: usize>(
    model: SubgridModel,
    square_length: N::Lane,
    base: &Jet<N, D>,
    flow: &Jet<N, D>,
    flux: &mut Jet<N, D>,
) {
    let Some(rate) = eddy_rate(model, base) else { return };
    let (factor, strain) = (rate.times(square_length + square_length), flow.strain());
    for i in 0..D {
        for j in 0..D {
            flux.velocity_gradient[i][j] = factor.mul_add(strain[i][j], flux.velocity_gradient[i][j]);
        }
    }
}
