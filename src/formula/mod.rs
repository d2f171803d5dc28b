//! Formulas of `x`, `y`, `z` and `t`: parsed once, then evaluated on many points at a time.
//!
//! The formula crates that we know bind a sign tighter than a power or divide integers as
//! integers, and evaluate one point a call.

mod function;
mod parse;
mod program;
mod table;
#[cfg(test)]
mod tests;

pub use function::{Function, Functions};
pub use parse::{Names, ParseError, is_built_in, is_name};
pub use table::{BadRows, Table};

use program::{Instruction, TIME};

#[derive(Clone, Debug)]
pub struct Formula {
    /// In postfix order.
    program: Vec<Instruction>,
    /// Where the user wrote it, for messages.
    pub origin: String,
}

impl Names {
    pub fn add_parameter(&mut self, name: &str, formula: Formula) {
        self.parameters.insert(name.into(), formula.program);
    }
}

impl Formula {
    pub fn parse(text: &str, names: &Names) -> Result<Self, ParseError> {
        Ok(Self { program: parse::parse(text, names)?, origin: String::new() })
    }

    pub fn constant(value: f64) -> Self {
        Self { program: vec![Instruction::Constant(value)], origin: String::new() }
    }

    pub fn divided_by(mut self, divisor: f64) -> Self {
        match &mut self.program[..] {
            [Instruction::Constant(value)] => *value /= divisor,
            _ if divisor == 1.0 => {}
            _ => self.program.extend([Instruction::Constant(divisor), Instruction::Divide]),
        }
        self
    }

    pub fn plus(mut self, other: &Self) -> Self {
        match (&mut self.program[..], other.as_constant()) {
            ([Instruction::Constant(value)], Some(added)) => *value += added,
            (_, Some(0.0)) => {}
            _ => self.program.extend(other.program.iter().cloned().chain([Instruction::Add])),
        }
        self
    }

    /// Those of `Names::fields` that it names.
    pub fn fields(&self) -> impl Iterator<Item = usize> {
        self.program.iter().filter_map(|instruction| match instruction {
            Instruction::Field(index) => Some(*index),
            _ => None,
        })
    }

    /// The value, if it depends on neither place nor time.
    pub fn as_constant(&self) -> Option<f64> {
        if let [Instruction::Constant(value)] = self.program[..] { Some(value) } else { None }
    }

    pub fn depends_on_time(&self) -> bool {
        self.program.iter().any(|instruction| match instruction {
            Instruction::Call(function) => function.depends_on_time,
            other => matches!(other, Instruction::Variable(TIME)),
        })
    }

    pub fn depends_on_place(&self) -> bool {
        self.program
            .iter()
            .any(|instruction| matches!(instruction, Instruction::Call(_) | Instruction::Variable(..TIME)))
    }

    /// Whether it names `x`, `y` or `z`. A closure may depend on the place without that.
    pub fn has_coordinates(&self) -> bool {
        self.program.iter().any(|instruction| matches!(instruction, Instruction::Variable(..TIME)))
    }

    pub fn evaluate(&self, points: &[[f64; 3]], time: f64, values: &mut [f64]) {
        self.evaluate_with(points, time, &[], values);
    }

    /// `fields` holds the first field at all points, then the second, and so on.
    pub fn evaluate_with(&self, points: &[[f64; 3]], time: f64, fields: &[f64], values: &mut [f64]) {
        program::run(&self.program, points, time, fields, values);
    }

    pub fn at(&self, point: [f64; 3], time: f64) -> f64 {
        let mut value = [0.0];
        self.evaluate(&[point], time, &mut value);
        value[0]
    }
}
