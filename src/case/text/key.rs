//! The dotted name of a value.

use std::fmt::{self, Display};

/// The path to a value: names of tables, then perhaps an index.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Key(pub Vec<String>);

impl Key {
    pub fn of(dotted: &str) -> Self {
        Self(dotted.split('.').map(str::to_owned).collect())
    }

    pub fn at(&self, part: impl ToString) -> Self {
        Self([&self.0[..], &[part.to_string()]].concat())
    }
}

impl Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0.join("."))
    }
}
