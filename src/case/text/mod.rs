//! A case's text: its keys, its overrides, and the numbers and formulas in it.

mod changes;
mod definitions;
mod key;
mod overrides;
mod source;
mod table_file;
mod values;

pub use changes::{changes, is_steady};
pub use key::Key;
pub use source::{Source, read_text};
pub use values::Values;
