//! A recursive-descent parser from a formula's text to a postfix program.

use super::{
    function::Functions,
    program::{self, Instruction},
    table::Table,
};
use Instruction::{Binary, Unary};
use std::{collections::BTreeMap, sync::Arc};

pub const MAX_LENGTH: usize = 100_000;
pub const MAX_NESTING: usize = 200;

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{message} (at character {column} of the formula)")]
pub struct ParseError {
    pub message: String,
    pub column: usize,
}

/// What the user has given names to.
#[derive(Clone, Default)]
pub struct Names {
    /// Each one's program stands in for its name.
    pub(super) parameters: BTreeMap<String, Vec<Instruction>>,
    pub tables: BTreeMap<String, Arc<Table>>,
    pub functions: Functions,
    /// Quantities of the solution, such as the shear rate. A parameter of the same name hides one.
    pub fields: Vec<String>,
}

const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

/// 1 or 0; a NaN operand stays NaN, so that a fault is not hidden.
fn truth(holds: bool, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(u8::from(holds)) }
}

const AND: Instruction = Binary(|a, b| truth(a != 0.0 && b != 0.0, a, b));
const OR: Instruction = Binary(|a, b| truth(a != 0.0 || b != 0.0, a, b));

const COMPARISONS: [(&str, Instruction); 6] = [
    ("<=", Binary(|a, b| truth(a <= b, a, b))),
    (">=", Binary(|a, b| truth(a >= b, a, b))),
    ("==", Binary(|a, b| truth(a == b, a, b))),
    ("!=", Binary(|a, b| truth(a != b, a, b))),
    ("<", Binary(|a, b| truth(a < b, a, b))),
    (">", Binary(|a, b| truth(a > b, a, b))),
];

static FUNCTIONS: [(&str, Instruction); 28] = [
    ("sin", Unary(f64::sin)),
    ("cos", Unary(f64::cos)),
    ("tan", Unary(f64::tan)),
    ("asin", Unary(f64::asin)),
    ("acos", Unary(f64::acos)),
    ("atan", Unary(f64::atan)),
    ("sinh", Unary(f64::sinh)),
    ("cosh", Unary(f64::cosh)),
    ("tanh", Unary(f64::tanh)),
    ("asinh", Unary(f64::asinh)),
    ("acosh", Unary(f64::acosh)),
    ("atanh", Unary(f64::atanh)),
    ("exp", Unary(f64::exp)),
    ("log", Unary(f64::ln)),
    ("ln", Unary(f64::ln)),
    ("log10", Unary(f64::log10)),
    ("sqrt", Unary(f64::sqrt)),
    ("abs", Unary(f64::abs)),
    ("sign", Unary(|a| if a == 0.0 { 0.0 } else { a.signum() })),
    ("floor", Unary(f64::floor)),
    ("ceil", Unary(f64::ceil)),
    ("atan2", Binary(f64::atan2)),
    ("hypot", Binary(f64::hypot)),
    ("pow", Binary(f64::powf)),
    ("mod", Binary(f64::rem_euclid)),
    ("min", Binary(|a, b| if a < b || a.is_nan() { a } else { b })),
    ("max", Binary(|a, b| if a > b || a.is_nan() { a } else { b })),
    ("if", Instruction::Select),
];

/// Whether formulas can use it as a name, without hiding a variable or `pi`.
pub fn is_name(name: &str) -> bool {
    let is_reserved = VARIABLES.contains(&name) || ["pi", "and", "or"].contains(&name);
    !is_reserved && name.starts_with(|first: char| !first.is_numeric()) && name.chars().all(is_name_character)
}

pub fn is_built_in(name: &str) -> bool {
    FUNCTIONS.iter().any(|(known, _)| *known == name)
}

pub fn parse(text: &str, names: &Names) -> Result<Vec<Instruction>, ParseError> {
    let mut parser = Parser { text, rest: text, names, program: Vec::new(), nesting: 0 };
    if text.len() > MAX_LENGTH {
        return Err(parser.error(format!("the formula is longer than the limit of {MAX_LENGTH} bytes")));
    }
    parser.disjunction()?;
    match parser.peek() {
        None => Ok(parser.program),
        Some(next) if next.is_alphanumeric() || next == '(' => {
            Err(parser.error(format!("expected an operator before `{next}`; a product needs its `*`")))
        }
        Some(',') => Err(parser.error("unexpected `,`; decimals take a point".into())),
        Some(next) => Err(parser.error(format!("unexpected `{next}`"))),
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    names: &'a Names,
    program: Vec<Instruction>,
    nesting: usize,
}

type Parsed = Result<(), ParseError>;

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

impl<'a> Parser<'a> {
    fn error(&self, message: String) -> ParseError {
        let column = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        ParseError { message, column }
    }

    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn accept(&mut self, symbol: &str) -> bool {
        self.peek();
        let is_word = symbol.starts_with(is_name_character);
        let rest =
            self.rest.strip_prefix(symbol).filter(|rest| !(is_word && rest.starts_with(is_name_character)));
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    /// Appends an instruction, or its value if its operands are constants.
    fn emit(&mut self, instruction: Instruction) {
        let start = self.program.len() - instruction.operands();
        let constant =
            self.program[start..].iter().all(|operand| matches!(operand, Instruction::Constant(_)));
        self.program.push(instruction);
        if constant && self.program.len() > start + 1 {
            let mut value = [0.0];
            program::run(&self.program[start..], &[[0.0; 3]], 0.0, &[], &mut value);
            self.program.truncate(start);
            self.program.push(Instruction::Constant(value[0]));
        }
    }

    fn operator(&mut self, operators: &[(&str, Instruction)]) -> Option<Instruction> {
        operators.iter().find(|(symbol, _)| self.accept(symbol)).map(|(_, instruction)| instruction.clone())
    }

    fn left_to_right(
        &mut self,
        operators: &[(&str, Instruction)],
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        operand(self)?;
        while let Some(instruction) = self.operator(operators) {
            operand(self)?;
            self.emit(instruction);
        }
        Ok(())
    }

    fn disjunction(&mut self) -> Parsed {
        self.left_to_right(&[("||", OR), ("or", OR)], |parser| {
            parser.left_to_right(&[("&&", AND), ("and", AND)], Self::comparison)
        })
    }

    /// `a < b < c` means `a < b and b < c`.
    fn comparison(&mut self) -> Parsed {
        self.sum()?;
        let mut middle: Option<Vec<Instruction>> = None;
        while let Some(instruction) = self.operator(&COMPARISONS) {
            self.program.extend(middle.iter().flatten().cloned());
            if self.program.len() > MAX_LENGTH {
                return Err(self.error("too many chained comparisons; join them with `and`".into()));
            }
            let start = self.program.len();
            self.sum()?;
            let chained = middle.replace(self.program[start..].to_vec()).is_some();
            self.emit(instruction);
            if chained {
                self.emit(AND);
            }
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        self.left_to_right(&[("+", Instruction::Add), ("-", Instruction::Subtract)], |parser| {
            parser.left_to_right(&[("*", Instruction::Multiply), ("/", Instruction::Divide)], Self::signed)
        })
    }

    /// Every recursion passes through here, so this is where nesting is limited.
    fn signed(&mut self) -> Parsed {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err(self.error(format!("the formula nests deeper than the limit of {MAX_NESTING}")));
        }
        if self.accept("-") {
            self.signed()?;
            self.emit(Unary(|a| -a));
        } else if self.accept("+") {
            self.signed()?;
        } else {
            self.power()?;
        }
        self.nesting -= 1;
        Ok(())
    }

    fn power(&mut self) -> Parsed {
        self.atom()?;
        if self.accept("^") || self.accept("**") {
            self.signed()?;
            let squared = self.program.pop_if(|last| matches!(last, Instruction::Constant(2.0))).is_some();
            self.emit(if squared { Instruction::Square } else { Binary(f64::powf) });
        }
        Ok(())
    }

    fn close(&mut self) -> Parsed {
        if self.accept(")") { Ok(()) } else { Err(self.error("expected `)`".into())) }
    }

    fn atom(&mut self) -> Parsed {
        if self.accept("(") {
            self.disjunction()?;
            return self.close();
        }
        match self.peek() {
            Some(next) if next.is_ascii_digit() || next == '.' => self.number(),
            Some(next) if is_name_character(next) => self.name(),
            Some(next) => Err(self.error(format!("expected a number, a name or `(`, not `{next}`"))),
            None => Err(self.error("the formula ends where a number, a name or `(` should follow".into())),
        }
    }

    fn number(&mut self) -> Parsed {
        let digits =
            |text: &'a str| text.trim_start_matches(|next: char| next.is_ascii_digit() || next == '.');
        let mut rest = digits(self.rest);
        let exponent =
            rest.strip_prefix(['e', 'E']).map(|text| text.strip_prefix(['+', '-']).unwrap_or(text));
        if let Some(exponent) = exponent.filter(|text| text.starts_with(|next: char| next.is_ascii_digit())) {
            rest = digits(exponent);
        }
        let literal = &self.rest[..self.rest.len() - rest.len()];
        let value = literal.parse().map_err(|_| self.error(format!("`{literal}` is not a number")))?;
        self.rest = rest;
        self.emit(Instruction::Constant(value));
        Ok(())
    }

    fn name(&mut self) -> Parsed {
        let start = self.rest;
        self.rest = start.trim_start_matches(is_name_character);
        let name = &start[..start.len() - self.rest.len()];
        let table = || self.names.tables.get(name).map(|table| Instruction::Lookup(table.clone()));
        let function =
            FUNCTIONS.iter().find(|(known, _)| *known == name).map(|(_, own)| own.clone()).or_else(table);
        let value = if let Some(variable) = VARIABLES.iter().position(|known| *known == name) {
            Instruction::Variable(variable)
        } else if let Some(instruction) = function.as_ref().filter(|_| self.accept("(")) {
            return self.call(name, instruction);
        } else if let Some(program) = self.names.parameters.get(name) {
            if program.len() > 1 && self.program.len() + program.len() > MAX_LENGTH {
                return Err(self.error(format!(
                    "with `{name}` written out, the formula has more than the limit of {MAX_LENGTH} terms"
                )));
            }
            self.program.extend_from_slice(program);
            return Ok(());
        } else if let Some(own) = self.names.functions.iter().find(|own| own.name == name) {
            if self.peek() == Some('(') {
                return Err(self.error(format!(
                    "`{name}` is given the point and the time by itself; write it without arguments"
                )));
            }
            Instruction::Call(own.clone())
        } else if let Some(field) = self.names.fields.iter().position(|known| known == name) {
            Instruction::Field(field)
        } else if name == "pi" {
            Instruction::Constant(std::f64::consts::PI)
        } else if function.is_some() {
            return Err(self.error(format!("`{name}` needs its argument in parentheses")));
        } else {
            self.rest = start;
            return Err(self.unknown(name));
        };
        self.emit(value);
        Ok(())
    }

    fn call(&mut self, name: &str, instruction: &Instruction) -> Parsed {
        let takes_many = ["min", "max"].contains(&name);
        self.disjunction()?;
        let mut count = 1;
        while self.accept(",") {
            if takes_many && count == 2 {
                self.emit(instruction.clone());
                count = 1;
            }
            self.disjunction()?;
            count += 1;
        }
        self.close()?;
        if count != instruction.operands() {
            return Err(
                self.error(format!("`{name}` takes {} arguments, not {count}", instruction.operands()))
            );
        }
        self.emit(instruction.clone());
        Ok(())
    }

    fn unknown(&self, name: &str) -> ParseError {
        let own = self.names.functions.iter().map(|function| &function.name);
        let known = self
            .names
            .parameters
            .keys()
            .chain(self.names.tables.keys())
            .chain(own)
            .chain(&self.names.fields)
            .map(String::as_str)
            .chain(FUNCTIONS.iter().map(|(name, _)| *name));
        let advice =
            crate::text::suggestion(name, known.chain(VARIABLES).chain(["pi"])).unwrap_or_else(|| {
                let is_called = self.rest[name.len()..].trim_start().starts_with('(');
                format!("define it under [{}]", if is_called { "tables" } else { "parameters" })
            });
        self.error(format!("unknown name `{name}`; {advice}"))
    }
}
