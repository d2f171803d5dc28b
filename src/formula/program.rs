//! The stack machine that evaluates a formula, a block of points at each instruction.

use super::{function::Function, table::Table};
use std::{cell::RefCell, sync::Arc};

/// The index of `t` among the variables, after `x`, `y` and `z`.
pub const TIME: usize = 3;

#[derive(Clone, Debug)]
pub enum Instruction {
    Constant(f64),
    Variable(usize),
    /// One of `Names::fields`, whose values the caller gives.
    Field(usize),
    Call(Arc<Function>),
    Add,
    Subtract,
    Multiply,
    Divide,
    Square,
    Unary(fn(f64) -> f64),
    Lookup(Arc<Table>),
    Binary(fn(f64, f64) -> f64),
    /// `if(condition, then, otherwise)`
    Select,
}

impl Instruction {
    pub fn operands(&self) -> usize {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Field(_) | Self::Call(_) => 0,
            Self::Square | Self::Unary(_) | Self::Lookup(_) => 1,
            Self::Select => 3,
            _ => 2,
        }
    }
}

const BLOCK: usize = 128;

thread_local! {
    static STACK: RefCell<Vec<[f64; BLOCK]>> = const { RefCell::new(Vec::new()) };
}

pub fn run(program: &[Instruction], points: &[[f64; 3]], time: f64, fields: &[f64], values: &mut [f64]) {
    assert_eq!(points.len(), values.len());
    let count = points.len();
    STACK.with_borrow_mut(|stack| {
        for (block, (points, values)) in points.chunks(BLOCK).zip(values.chunks_mut(BLOCK)).enumerate() {
            let field = |index: usize| &fields[index * count + block * BLOCK..][..points.len()];
            let mut height = 0;
            for instruction in program {
                height -= instruction.operands();
                if stack.len() == height {
                    stack.push([0.0; BLOCK]);
                }
                let (result, above) = stack[height..].split_at_mut(1);
                execute(instruction, &mut result[0][..points.len()], above, points, time, field);
                height += 1;
            }
            values.copy_from_slice(&stack[0][..points.len()]);
        }
    });
}

/// `result` holds the first operand, if there is one, and `others` the rest.
fn execute<'a>(
    instruction: &Instruction,
    result: &mut [f64],
    others: &[[f64; BLOCK]],
    points: &[[f64; 3]],
    time: f64,
    field: impl Fn(usize) -> &'a [f64],
) {
    fn combine(left: &mut [f64], right: &[f64], operation: impl Fn(f64, f64) -> f64) {
        left.iter_mut().zip(right).for_each(|(left, &right)| *left = operation(*left, right));
    }
    match *instruction {
        Instruction::Constant(value) => result.fill(value),
        Instruction::Variable(TIME) => result.fill(time),
        Instruction::Variable(axis) => {
            result.iter_mut().zip(points).for_each(|(value, point)| *value = point[axis])
        }
        Instruction::Field(index) => result.copy_from_slice(field(index)),
        Instruction::Call(ref function) => function.evaluate(points, time, result),
        Instruction::Add => combine(result, &others[0], |a, b| a + b),
        Instruction::Subtract => combine(result, &others[0], |a, b| a - b),
        Instruction::Multiply => combine(result, &others[0], |a, b| a * b),
        Instruction::Divide => combine(result, &others[0], |a, b| a / b),
        Instruction::Square => result.iter_mut().for_each(|value| *value *= *value),
        Instruction::Unary(function) => result.iter_mut().for_each(|value| *value = function(*value)),
        Instruction::Lookup(ref table) => {
            // A waveform's argument is the same at every point.
            let mut last = [f64::NAN; 2];
            for value in result {
                last = if *value == last[0] { last } else { [*value, table.at(*value)] };
                *value = last[1];
            }
        }
        Instruction::Binary(function) => combine(result, &others[0], function),
        Instruction::Select => {
            for (index, value) in result.iter_mut().enumerate().filter(|(_, condition)| !condition.is_nan()) {
                *value = others[usize::from(*value == 0.0)][index];
            }
        }
    }
}
