//! CSV tables whose numbers read back exactly.

use super::replace_file;
use crate::{Result, error::Writing, mesh::Point};
use std::path::Path;

/// Named values, as text.
#[derive(Default)]
pub struct Row {
    pub names: Vec<String>,
    pub cells: Vec<String>,
}

impl Row {
    pub fn count(&mut self, name: &str, value: u64) {
        self.names.push(name.into());
        self.cells.push(value.to_string());
    }

    pub fn number(&mut self, name: &str, value: f64) {
        self.names.push(name.into());
        self.cells.push(exact(value));
    }
}

/// The shortest text that reads back as `value`, and no negative zero.
fn exact(value: f64) -> String {
    format!("{:?}", value + 0.0)
}

/// The column names of the velocity's components and the pressure.
pub fn field_names(dimension: usize) -> Vec<&'static str> {
    [&["u", "v", "w"][..dimension], &["p"]].concat()
}

pub fn encode<R: IntoIterator<Item: AsRef<[u8]>>>(rows: impl IntoIterator<Item = R>) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    rows.into_iter().for_each(|row| writer.write_record(row).expect("memory takes any record"));
    writer.into_inner().expect("memory needs no flush")
}

/// `values` is `[point][name]`. A point that is not `inside` the mesh gets empty cells.
pub fn write_line(
    path: &Path,
    dimension: usize,
    points: &[Point],
    inside: &[bool],
    names: &[&str],
    values: &[f64],
) -> Result<()> {
    let header = ["x", "y", "z"][..dimension].iter().chain(names).map(|&name| name.to_owned()).collect();
    let rows =
        points.iter().zip(inside).zip(values.chunks_exact(names.len())).map(|((point, &inside), values)| {
            let values = values.iter().map(|&value| if inside { exact(value) } else { String::new() });
            point[..dimension].iter().map(|&along| exact(along)).chain(values).collect::<Vec<_>>()
        });
    path.parent().map_or(Ok(()), std::fs::create_dir_all).writing(path)?;
    replace_file(path, &encode(std::iter::once(header).chain(rows)))
}
