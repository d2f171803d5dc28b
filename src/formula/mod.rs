//! Formulas of `x`, `y`, `z` and `t`: parsed once, then evaluated on many points at a time.
//!
//! The formula crates that we know bind a sign tighter than a power or divide integers as
//! integers, and evaluate one point a call.

mod parse;
mod program;
#[cfg(test)]
mod tests;

pub use parse::{ParseError, is_reserved};

use program::{Instruction, TIME};
use std::collections::BTreeMap;

/// Named constants.
pub type Parameters = BTreeMap<String, f64>;

#[derive(Clone, Debug)]
pub struct Formula {
    /// In postfix order.
    program: Vec<Instruction>,
    /// Where the user wrote it, for messages.
    pub origin: String,
}

impl Formula {
    pub fn parse(text: &str, parameters: &Parameters) -> Result<Self, ParseError> {
        Ok(Self { program: parse::parse(text, parameters)?, origin: String::new() })
    }

    pub fn constant(value: f64) -> Self {
        Self { program: vec![Instruction::Constant(value)], origin: String::new() }
    }

    /// The value, if it depends on neither place nor time.
    pub fn as_constant(&self) -> Option<f64> {
        if let [Instruction::Constant(value)] = self.program[..] { Some(value) } else { None }
    }

    fn uses(&self, wanted: impl Fn(usize) -> bool) -> bool {
        self.program
            .iter()
            .any(|instruction| matches!(instruction, Instruction::Variable(index) if wanted(*index)))
    }

    pub fn depends_on_time(&self) -> bool {
        self.uses(|variable| variable == TIME)
    }

    pub fn depends_on_place(&self) -> bool {
        self.uses(|variable| variable != TIME)
    }

    pub fn evaluate(&self, points: &[[f64; 3]], time: f64, values: &mut [f64]) {
        program::run(&self.program, points, time, values);
    }

    pub fn at(&self, point: [f64; 3], time: f64) -> f64 {
        let mut value = [0.0];
        self.evaluate(&[point], time, &mut value);
        value[0]
    }
}
