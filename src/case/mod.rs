//! Case files: reading them, checking them, and turning them into a mesh, a problem and schedules.

mod adapt;
mod boundaries;
mod build;
mod changes;
mod control;
mod discretization;
mod domain;
mod json_schema;
mod overrides;
mod refinement;
mod reports;
mod schema;
mod size;
mod source;
mod templates;
mod turbulence;
mod values;
mod weights;

pub use adapt::Adaptation;
pub use changes::{changes, is_steady};
pub use json_schema::json_schema;
pub use reports::Reports;
pub use size::{Admit, Size};
pub use templates::template;
pub use turbulence::Averaging;

use crate::{
    Result,
    analysis::{Perturbation, RandomField},
    element::Element,
    mesh::Domain,
    parallel::World,
    solver::{Method, Problem},
};
use source::Source;
use std::path::PathBuf;

/// Where a case comes from.
#[derive(Clone, Debug)]
pub struct Input {
    /// Messages name it, and the case's own paths start from its folder.
    pub path: PathBuf,
    /// In place of the file's.
    pub text: Option<String>,
    /// Each is a `KEY=VALUE`.
    pub overrides: Vec<String>,
}

/// A case that has passed every check that needs no partition.
pub struct Case {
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
}

/// What the start has besides the problem's formulas.
pub struct Initial {
    /// The checkpoint that replaces them, and where the case names it.
    pub checkpoint: Option<(PathBuf, String)>,
    pub perturbation: Option<Perturbation>,
    pub random_field: Option<RandomField>,
}

impl Case {
    /// Collective. The mesh is refined `finer` times more than the case says.
    pub fn load(world: World, input: &Input, finer: u8, admit: Admit) -> Result<Self> {
        let text = world.share(|| input.text.clone().map_or_else(|| source::read_text(&input.path), Ok))?;
        let source = Source::new(&input.path, text, &input.overrides)?;
        build::build(world, &source, source.parse()?, finer, admit)
    }
}
