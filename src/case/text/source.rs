//! A case's text, and errors that point at a line of it.

use super::{key::Key, overrides::Override};
use crate::{Error, Result, case::schema, text::suggestion};
use std::{
    fmt::Display,
    io::Read,
    path::{Path, PathBuf},
};
use toml::de::{DeTable, DeValue};

const MAX_BYTES: u64 = 4 << 20;

/// Reads UTF-8, UTF-16 or, failing those, Windows-1252.
pub fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)).map_err(
        |cause| {
            Error::Input(format!(
                "cannot read the case {}: {cause}. `lpsflow new cavity3d` prints one to start from.",
                path.display()
            ))
        },
    )?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(Error::Input(format!(
            "{} is larger than the limit of 4 MiB for a case. Is it the right file?",
            path.display()
        )));
    }
    Ok(crate::text::decode(&bytes).replace("\r\n", "\n").replace('\r', "\n"))
}

fn syntax_hint(line: &str, column: usize, message: &str) -> String {
    match line.chars().skip(column.saturating_sub(1)).take(30).find(|next| !next.is_ascii()) {
        Some(stray) => format!(
            "; the line has the character U+{:04X}, so retype it with plain blanks, letters and quotes",
            u32::from(stray)
        ),
        None if ["float", "integer", "quoted"].iter().any(|word| message.contains(word)) => {
            "; a formula or a word needs \"quotes\"".into()
        }
        None => String::new(),
    }
}

pub struct Source {
    pub path: PathBuf,
    text: String,
    overrides: Vec<Override>,
}

impl Source {
    pub fn new(path: &Path, text: String, overrides: &[String]) -> Result<Self> {
        Ok(Self {
            path: path.into(),
            text,
            overrides: overrides.iter().map(|text| Override::parse(text)).collect::<Result<_>>()?,
        })
    }

    pub fn parse(&self) -> Result<schema::File> {
        let mut table: toml::Table = self.text.parse().map_err(|cause: toml::de::Error| {
            let offset = cause.span().map_or(0, |span| span.start);
            let (line, _, column) = self.line_at(offset);
            let hint = syntax_hint(line, column, cause.message());
            Error::Input(format!(
                "{}: {}{hint}{}",
                self.position(offset),
                cause.message().trim(),
                self.excerpt(offset)
            ))
        })?;
        let written = table.get("parameters").and_then(toml::Value::as_table).cloned().unwrap_or_default();
        self.overrides.iter().try_for_each(|change| change.apply(&mut table))?;
        self.overrides.iter().try_for_each(|change| change.check_parameter(&written, &table))?;
        serde_path_to_error::deserialize(table).map_err(|cause| {
            let parts = cause.path().iter().map(|part| part.to_string().trim_matches(['[', ']']).to_owned());
            self.error(
                &Key(parts.filter(|part| part != "?").collect()),
                in_plain_words(cause.inner().message()),
            )
        })
    }

    /// The file that the case names. The name becomes absolute, because the case as it ran stands in another folder.
    pub fn resolve(&self, name: &mut String) -> PathBuf {
        let path = self.path.parent().unwrap_or(Path::new("")).join(&*name);
        *name = std::path::absolute(&path).map_or(name.clone(), |path| path.display().to_string());
        path
    }

    /// Where the deepest part of `key` that the file has begins.
    fn offset_of(&self, key: &Key) -> Option<usize> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let (mut value, mut offset) = (&root, None);
        for part in &key.0 {
            let next = match value {
                DeValue::Table(table) => table
                    .iter()
                    .find(|(name, _)| name.get_ref() == part)
                    .map(|(name, inner)| (name.span(), inner)),
                _ => part
                    .parse::<usize>()
                    .ok()
                    .and_then(|index| value.get(index))
                    .map(|inner| (inner.span(), inner)),
            };
            let Some((span, inner)) = next else { break };
            (value, offset) = (inner.get_ref(), Some(span.start));
        }
        offset
    }

    /// The line that holds `offset`, its number, and the characters before `offset` in it.
    fn line_at(&self, offset: usize) -> (&str, usize, usize) {
        let before =
            (0..=offset.min(self.text.len())).rev().find_map(|end| self.text.get(..end)).unwrap_or("");
        let start = before.rfind('\n').map_or(0, |end| end + 1);
        (
            self.text[start..].lines().next().unwrap_or(""),
            before.matches('\n').count() + 1,
            before[start..].chars().count(),
        )
    }

    fn position(&self, offset: usize) -> String {
        let (_, line, column) = self.line_at(offset);
        format!("{}:{line}:{}", self.path.display(), column + 1)
    }

    fn excerpt(&self, offset: usize) -> String {
        let (line, number, column) = self.line_at(offset);
        let skipped = column.saturating_sub(80);
        let shown: String = line
            .chars()
            .skip(skipped)
            .take(120)
            .map(|next| if next.is_control() { ' ' } else { next })
            .collect();
        format!("\n{number:>5} | {shown}\n      | {}^", " ".repeat(column - skipped))
    }

    /// The last override that set `key`, or a table that only overrides have made.
    fn override_of(&self, key: &Key) -> Option<&Override> {
        let is_new = |change: &Override| {
            change.key.0.starts_with(&key.0)
                && self.offset_of(key) == self.offset_of(&Key(key.0[..key.0.len() - 1].to_vec()))
        };
        self.overrides
            .iter()
            .rev()
            .find(|change| !key.0.is_empty() && (key.0.starts_with(&change.key.0) || is_new(change)))
    }

    /// "FILE:LINE:COLUMN: KEY", or the like for a key that `--set` gave.
    pub fn place(&self, key: &Key) -> String {
        let origin = match (self.override_of(key), self.offset_of(key)) {
            (Some(change), _) => format!("{} (--set {})", self.path.display(), change.key),
            (None, Some(offset)) => self.position(offset),
            (None, None) => self.path.display().to_string(),
        };
        if key.0.is_empty() { origin } else { format!("{origin}: {key}") }
    }

    pub fn error(&self, key: &Key, message: impl Display) -> Error {
        let offset = self.offset_of(key).filter(|_| self.override_of(key).is_none());
        Error::Input(format!(
            "{}: {message}{}",
            self.place(key),
            offset.map_or(String::new(), |offset| self.excerpt(offset))
        ))
    }
}

/// Rewords serde's message for people who write case files, and suggests the nearest name.
fn in_plain_words(message: &str) -> String {
    let mut names = message.split('`').skip(1).step_by(2);
    let nearest =
        names.next().filter(|_| message.starts_with("unknown")).and_then(|wrote| suggestion(wrote, names));
    let words = [
        ("unknown field", "unknown key"),
        ("missing field", "missing key"),
        ("unknown variant", "unknown choice"),
        (
            "invalid type: unit variant, expected newtype variant",
            "this needs a value, as in { velocity = [1, 0, 0] }",
        ),
        (
            "invalid type: unit variant, expected string only",
            "expected a word in quotes, or a table with one key",
        ),
        ("expected a sequence", "expected a list in [brackets]"),
        ("expected a map", "expected a table"),
        ("floating point", "the number"),
        ("expected usize", "expected a whole number, zero or more"),
        ("expected u64", "expected a whole number, zero or more"),
        ("expected u32", "expected a whole number from 0 to 4294967295"),
        ("expected u8", "expected a small whole number"),
    ];
    let plain =
        words.iter().fold(message.trim().to_owned(), |text, (jargon, plain)| text.replace(jargon, plain));
    nearest.map_or(plain.clone(), |nearest| format!("{plain}; {nearest}"))
}
