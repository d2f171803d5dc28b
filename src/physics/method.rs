//! The choices of a stabilization, and of the viscous term.

use crate::operator::{Features, InteriorFaces, Interpolant};
use serde::{Deserialize, Serialize};

/// Which terms are added to Galerkin's. `docs/methods.md` has their formulas and sources.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Stabilization {
    /// The fluctuations of the pressure's gradient, the streamline derivative and the divergence.
    #[default]
    Streamline,
    /// Those of both gradients.
    Gradient,
    /// The gradients of what interpolation onto the undivided, plain element leaves.
    CoarserMesh,
    /// Those of what interpolation onto one degree less leaves.
    LowerDegree,
    /// `CoarserMesh`, with the divergence's fluctuation, and weights for a rough pressure.
    LowRegularity,
    /// The fluctuations of the momentum equation's residual, and of the divergence.
    LeastSquares,
    /// That residual, tested with b . grad w and grad q, and the whole divergence.
    Supg,
    /// The jumps of normal derivatives across all faces.
    InteriorPenalty,
    /// Only across those inside a patch.
    PatchPenalty,
    /// `Streamline`, with one projection onto the continuous functions of the whole domain.
    GlobalProjection,
    /// Crouzeix and Raviart's element: the velocity's jumps, and the streamline term.
    Nonconforming,
}

impl Stabilization {
    /// Whether it needs [`super::terms::VARIANT_FORM`].
    pub fn is_variant(self) -> bool {
        !matches!(self, Self::Streamline | Self::Gradient | Self::GlobalProjection)
    }

    /// Whether it tests the momentum equation's residual, force and all.
    pub fn has_residual(self) -> bool {
        matches!(self, Self::LeastSquares | Self::Supg | Self::Nonconforming)
    }

    /// Whether its exact matrix is dense.
    pub fn has_dense_matrix(self) -> bool {
        self == Self::GlobalProjection
    }

    /// Whether the element is unusable without its terms, so that no simpler matrix can stand in for its own.
    pub fn is_nonconforming(self) -> bool {
        self == Self::Nonconforming
    }

    /// What an operator needs for its terms.
    pub fn features(self) -> Features {
        Features {
            needs_tables: !matches!(self, Self::Streamline | Self::Gradient),
            has_laplacians: matches!(self, Self::Supg | Self::LeastSquares),
            projects_globally: self == Self::GlobalProjection,
            filter: match self {
                Self::CoarserMesh | Self::LowRegularity => Some(Interpolant::Undivided),
                Self::LowerDegree => Some(Interpolant::LowerDegree),
                _ => None,
            },
            interior_faces: match self {
                Self::InteriorPenalty => Some(InteriorFaces::All),
                Self::PatchPenalty => Some(InteriorFaces::WithinPatches),
                Self::Nonconforming => Some(InteriorFaces::WithBoundary),
                _ => None,
            },
            needs_owned_data: self.is_variant(),
        }
    }
}

/// The form of the viscous term. The two differ where the viscosity varies, and in their natural conditions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ViscousTerm {
    /// div(nu grad v)
    Laplacian,
    /// div(2 nu S)
    Stress,
}

/// How the weights follow from the constants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum WeightRule {
    #[default]
    Standard,
    /// Braack and Lube (2009), equations 4.17 and 4.20.
    BraackLube,
    /// Braack and Burman (2006): in proportion to the cell's side.
    BraackBurman,
    /// Braack and Tews (2012), equation 3.9.
    BraackTews,
    /// Franca, John, Matthies and Tobiska (2007): the mean of the residual-free bubble.
    Bubble,
}

/// The dimensionless factors of the weights.
#[derive(Clone, Copy, Debug, Default)]
pub struct Constants {
    pub pressure: f64,
    pub streamline: f64,
    pub divergence: f64,
    pub gradient: f64,
    /// Of the velocity's jumps, and the power of the face's size in their weight.
    pub jump: f64,
    pub jump_power: f64,
}
