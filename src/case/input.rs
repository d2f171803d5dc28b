//! Where a case comes from, and how it is loaded.

use super::{
    build::build,
    checked::Case,
    size::Admit,
    text::{Source, read_text},
};
use crate::{Result, formula::Functions, parallel::World};
use std::path::PathBuf;

/// Where a case comes from.
#[derive(Clone, Debug, Default)]
pub struct Input {
    /// Messages name it, and the case's own paths start from its folder.
    pub path: PathBuf,
    /// In place of the file's.
    pub text: Option<String>,
    /// Each is a `KEY=VALUE`.
    pub overrides: Vec<String>,
    /// A calling program's closures.
    pub functions: Functions,
}

impl Case {
    /// Collective. The mesh is refined `finer` times more than the case says.
    pub fn load(world: World, input: &Input, finer: u8, admit: Admit) -> Result<Self> {
        let text = world.share(|| input.text.clone().map_or_else(|| read_text(&input.path), Ok))?;
        let source = Source::new(&input.path, text, &input.overrides)?;
        build(world, &source, &input.functions, finer, admit)
    }
}
