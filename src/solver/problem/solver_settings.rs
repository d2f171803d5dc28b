//! The choices of how closely, and how, the equations are solved.

use crate::petsc::KrylovSettings;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    /// The factor by which a step, or a steady solve, cuts its residual.
    pub tolerance: f64,
    /// Of one Krylov solve.
    pub max_iterations: usize,
}

impl Stopping {
    pub fn krylov(self, restart: usize) -> KrylovSettings {
        KrylovSettings { tolerance: self.tolerance, max_iterations: self.max_iterations, restart }
    }
}

/// How a step finds velocity and pressure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Coupling {
    /// Split where that is accurate enough.
    #[default]
    Automatic,
    /// One after the other, by pressure correction.
    Split,
    /// Together, by iterating on both.
    Coupled,
}

/// Of the solves for velocity and pressure together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Preconditioner {
    #[default]
    Automatic,
    Multigrid,
    /// A factorisation of the whole matrix.
    Direct,
    /// One of the matrix with nothing projected, which has Galerkin's stencil (Braack and Lube, 2009, Remark 3.1).
    Compact,
}

/// A solve that left a seventh of its error would amplify it through the next first guess.
pub const LOOSEST: f64 = 0.05;
