//! What an optimal control problem asks for.

use crate::formula::Formula;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug)]
pub struct Control {
    pub target: Vec<Formula>,
    pub regularization: f64,
    /// Where the control acts, and where the flow is observed: on the cells at whose centre they are not zero.
    pub region: Option<Formula>,
    pub observation: Option<Formula>,
    /// For each component.
    pub lower: Vec<Option<Formula>>,
    pub upper: Vec<Option<Formula>>,
    /// The cost gains the integral of each vector times v, over the faces with those tags.
    pub boundary_cost: Vec<(Vec<u32>, Vec<Formula>)>,
    pub approach: Approach,
    /// The factor by which the projected gradient must fall.
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// They differ only under a stabilization that is not symmetric.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Approach {
    /// The adjoint is the discrete state equation's transpose.
    #[default]
    DiscretizeOptimize,
    /// The adjoint equation is stabilised as an equation of its own.
    OptimizeDiscretize,
}
