//! `--set KEY=VALUE`.

use super::key::Key;
use crate::{Error, Result, text::suggestion};
use toml::{Table, Value};

/// Setting one of these keys removes the other.
const ALTERNATIVES: [[&str; 2]; 4] = [
    ["time.step", "time.cfl"],
    ["time.step", "time.tolerance"],
    ["time.cfl", "time.tolerance"],
    ["mesh.box", "mesh.file"],
];

pub struct Override {
    pub key: Key,
    value: Value,
}

impl Override {
    pub fn parse(text: &str) -> Result<Self> {
        let refuse = |why: &str| Error::Input(format!("--set {text}: {why}"));
        let (key, value) =
            text.split_once('=').ok_or_else(|| refuse("write KEY=VALUE, as in time.end=50"))?;
        let mut nested = Value::Table(
            format!("{key} = 0").parse().map_err(|_| refuse("write a dotted key, as in time.end=50"))?,
        );
        let mut parts = Vec::new();
        while let Value::Table(table) = nested {
            let (name, inner) = table.into_iter().next().ok_or_else(|| refuse("the key is empty"))?;
            parts.push(name);
            nested = inner;
        }
        let value = match value.trim().parse() {
            Ok(value) => value,
            Err(cause) if value.trim().is_empty() || value.trim().starts_with(['[', '{', '"', '\'']) => {
                let cause: toml::de::Error = cause;
                return Err(refuse(&format!("the value is not TOML: {}", cause.message().trim())));
            }
            // The shell has usually eaten the quotes of a word or a formula.
            Err(_) => Value::String(value.trim().into()),
        };
        Ok(Self { key: Key(parts), value })
    }

    /// Refuses a parameter that is not among those `written` in the file, and that the whole `case` never uses.
    pub fn check_parameter(&self, written: &Table, case: &Table) -> Result<()> {
        let [table, name] = &self.key.0[..] else { return Ok(()) };
        let text = case.to_string();
        let mentions =
            text.split(|next: char| !next.is_alphanumeric() && next != '_').filter(|word| word == name);
        if table != "parameters" || written.contains_key(name) || mentions.count() > 1 {
            return Ok(());
        }
        let advice =
            suggestion(name, written.keys().map(String::as_str)).unwrap_or("check its spelling".into());
        Err(Error::Input(format!(
            "--set {}: the case neither has nor uses this parameter; {advice}",
            self.key
        )))
    }

    pub fn apply(&self, mut table: &mut Table) -> Result<()> {
        let (last, parents) = self.key.0.split_last().expect("a key has a part");
        for part in parents {
            let inner = table.entry(part).or_insert_with(|| Table::new().into());
            // `boundary.NAME.velocity` replaces a word such as "wall".
            if inner.is_str() && parents.len() == 2 && parents[0] == "boundary" {
                *inner = Table::new().into();
            }
            table = inner.as_table_mut().ok_or_else(|| {
                Error::Input(format!("--set {}: `{part}` is not a table; set it as a whole", self.key))
            })?;
        }
        for pair in ALTERNATIVES.iter().map(|pair| pair.map(Key::of)).filter(|pair| pair.contains(&self.key))
        {
            pair.iter().filter_map(|key| key.0.last()).for_each(|name| drop(table.remove(name)));
        }
        table.insert(last.clone(), self.value.clone());
        Ok(())
    }
}
