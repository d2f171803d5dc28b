//! Columns of numbers: a run's own, published ones, or a user's.

use crate::{Error, Result, error::suggestion};
use std::{fs, path::Path};

macro_rules! published {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../../jobs/published/", $name, ".csv")))),*]
    };
}

/// The first line of each names its source.
const PUBLISHED: &[(&str, &str)] = &published![
    "cavity2d-re1000",
    "cavity3d-re1000",
    "cavity3d-re3200",
    "cavity3d-re10000",
    "channel-re180",
    "grid-turbulence",
    "taylor-green-re1600"
];

pub fn published_names() -> impl Iterator<Item = &'static str> + Clone {
    PUBLISHED.iter().map(|(name, _)| *name)
}

pub struct Data {
    pub label: String,
    /// An empty cell is NaN.
    pub columns: Vec<(String, Vec<f64>)>,
}

impl Data {
    /// Published data, or else a file.
    pub fn named(name: &str) -> Result<Self> {
        if let Some((_, text)) = PUBLISHED.iter().find(|(known, _)| *known == name) {
            return Self::parse(
                text.lines().next().unwrap_or(name).trim_start_matches(['#', ' ']),
                name,
                text,
            );
        }
        let bytes = fs::read(name).map_err(|cause| {
            let known = published_names().collect::<Vec<_>>().join(", ");
            let nearest =
                suggestion(name, published_names()).map_or(String::new(), |nearest| format!("; {nearest}"));
            Error::Input(format!(
                "cannot read {name}: {cause}. Give a CSV file, or one of the published sets: {known}{nearest}"
            ))
        })?;
        let label = Path::new(name).file_name().unwrap_or_default().to_string_lossy();
        Self::parse(&label, name, &crate::text::decode(&bytes).replace("\r\n", "\n").replace('\r', "\n"))
    }

    /// One of a run's files, if it is there. Its last row may be half written.
    pub fn of_run(path: &Path) -> Result<Option<Self>> {
        let Ok(bytes) = fs::read(path) else { return Ok(None) };
        let text = String::from_utf8_lossy(&bytes);
        Self::parse("", &path.display().to_string(), &text[..text.rfind('\n').unwrap_or(0)]).map(Some)
    }

    /// Cells may be parted by commas, or by semicolons or tabs with a decimal comma.
    fn parse(label: &str, origin: &str, text: &str) -> Result<Self> {
        let header =
            text.lines().find(|line| !line.starts_with('#') && !line.trim().is_empty()).unwrap_or("");
        let delimiter =
            [b',', b';', b'\t'].into_iter().find(|&mark| header.contains(char::from(mark))).unwrap_or(b',');
        let mut format = csv::ReaderBuilder::new();
        let mut reader = format
            .delimiter(delimiter)
            .comment(Some(b'#'))
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(text.as_bytes());
        let names = reader.headers().map_err(|cause| Error::Input(format!("{origin}: {cause}")))?;
        let mut columns: Vec<_> = names.iter().map(|name| (name.to_owned(), Vec::new())).collect();
        for record in reader.records().flatten() {
            for (index, (name, values)) in columns.iter_mut().enumerate() {
                let cell = record.get(index).unwrap_or("").replace(',', ".").replace('\u{2212}', "-");
                let is_text = values.iter().all(|value: &f64| value.is_nan());
                values.push(match cell.parse() {
                    Ok(value) => value,
                    // A column of words may stand beside the numbers.
                    Err(_) if cell.is_empty() || is_text => f64::NAN,
                    Err(_) => {
                        let line = record.position().map_or(0, csv::Position::line);
                        return Err(Error::Input(format!("{origin}:{line}: `{cell}` in column {name} is no number. Correct it, or leave the cell empty.")));
                    }
                });
            }
        }
        Ok(Self { label: label.into(), columns })
    }

    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|(own, _)| own == name).map(|(_, values)| &values[..])
    }

    pub fn points(&self, across: &str, up: &str) -> Vec<(f64, f64)> {
        let [across, up] = [across, up].map(|name| self.column(name).unwrap_or_default().iter().copied());
        across.zip(up).collect()
    }
}
