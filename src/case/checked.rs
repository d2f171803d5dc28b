//! A case that is ready to be set up.

use super::tables::{Adaptation, LoweredWeight, Reports};
use crate::{
    analysis::{Perturbation, RandomField},
    element::Element,
    mesh::Domain,
    solver::{Method, Problem},
};
use std::path::PathBuf;

/// A case that has passed every check that needs no partition.
pub struct Case {
    /// Only the first rank has its cells.
    pub domain: Domain,
    /// The velocity's.
    pub element: Element,
    pub pressure_degree: usize,
    pub problem: Problem,
    pub initial: Initial,
    pub method: Method,
    pub adaptation: Option<Adaptation>,
    pub reports: Reports,
    /// The case as it runs, with overrides and defaults filled in.
    pub text: String,
    pub lowered_weight: LoweredWeight,
}

/// What the start has besides the problem's formulas.
pub struct Initial {
    /// The checkpoint that replaces them, and where the case names it.
    pub checkpoint: Option<(PathBuf, String)>,
    pub perturbation: Option<Perturbation>,
    pub random_field: Option<RandomField>,
}
