//! A table of two columns, from a CSV file as people and spreadsheets save it.

use crate::{Error, Result};
use std::path::Path;

const MAX_BYTES: u64 = 64 << 20;

/// A row's line, and its cells.
type Row = (u64, Vec<String>);

/// Each row's numbers, and its line.
pub fn read(path: &Path) -> Result<(Vec<[f64; 2]>, Vec<u64>)> {
    let (name, unreadable) = (path.display(), |cause: std::io::Error| {
        Error::Input(format!(
            "cannot read {}: {cause}. The path is relative to the case file.",
            path.display()
        ))
    });
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() || metadata.len() > MAX_BYTES {
        return Err(Error::Input(format!(
            "{name} is no regular file within the limit of 64 MiB. Name a CSV file of two columns."
        )));
    }
    parse(&crate::text::decode(&std::fs::read(path).map_err(unreadable)?))
        .map_err(|why| Error::Input(format!("{name}{why}")))
}

/// With a decimal point or comma.
fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".").replace('\u{2212}', "-").parse().ok()
}

/// Without comments, and without the empty cells around each. A blank as the `delimiter` stands for any run of them.
fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    let (mut counted, mut line) = (0, 1);
    let row = |record: csv::StringRecord| {
        // The reader's position lies before any empty lines.
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let start = start + text.as_bytes()[start..].iter().take_while(|&&byte| byte == b'\n').count();
        line += text.as_bytes()[counted..start].iter().filter(|&&byte| byte == b'\n').count() as u64;
        counted = start;
        let cells =
            record.iter().take_while(|cell| !cell.starts_with('#')).skip_while(|cell| cell.is_empty());
        let mut cells: Vec<String> =
            cells.filter(|cell| delimiter != b' ' || !cell.is_empty()).map(Into::into).collect();
        while cells.pop_if(|last| last.is_empty()).is_some() {}
        (!cells.is_empty()).then_some((line, cells))
    };
    format.from_reader(text.as_bytes()).records().flatten().filter_map(row).collect()
}

/// An error is what follows the file's name.
fn parse(text: &str) -> std::result::Result<(Vec<[f64; 2]>, Vec<u64>), String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let numeric = |rows: &Vec<Row>| {
        rows.iter()
            .filter(|(_, cells)| cells.len() > 1 && cells.iter().all(|cell| number(cell).is_some()))
            .count()
    };
    let rows =
        b" ,\t;".iter().map(|&delimiter| rows(&text, delimiter)).max_by_key(numeric).unwrap_or_default();
    // Titles, names and units may stand above the numbers.
    let is_heading =
        |(_, cells): &Row| cells.iter().take(2).all(|cell| number(cell).is_none()) || cells.len() == 1;
    let rows: Vec<Row> = rows.into_iter().skip_while(is_heading).collect();
    let mut mark = None;
    let numbers = rows.iter().map(|(line, cells)| {
        let [first, second] = &cells[..] else {
            return Err(format!(":{line}: this row has {} entries. A table has two columns: an argument and its value.", cells.len()));
        };
        let mut read = |cell: &String| {
            let shown: String = cell.escape_debug().take(30).collect();
            let own = cell.chars().find(|letter| [',', '.'].contains(letter));
            if own.is_some_and(|own| *mark.get_or_insert(own) != own) {
                return Err(format!(":{line}: `{shown}` has another decimal mark than the numbers above it. Use one mark, and none for thousands."));
            }
            number(cell)
                .filter(|value| value.is_finite())
                .ok_or_else(|| format!(":{line}: `{shown}` is no finite number. Correct it, or remove the row."))
        };
        Ok([read(first)?, read(second)?])
    });
    Ok((numbers.collect::<std::result::Result<_, _>>()?, rows.iter().map(|(line, _)| *line).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_reads_the_same_however_it_was_saved() {
        for text in [
            "0,1\n0.5,-2.5e-3\n",
            "Flow in the aorta, 2 of 3\ntime,flow\ns,m3/s\n\n0,1\r\n0.5,-0.0025\r\n,\r\n",
            "sep=;\nZeit;Fluss\n0;1;;\n0,5;\u{2212}0,0025;;\n",
            "\"t\",\"q\"\n\"0\",\"1\"\n\"0,5\",\"-0,0025\"",
            "# 1 2\n\t0\t1\r\t0,5\t-2,5E-03\r",
            "  t    q\n  0    1   # at rest\n  0.5  -0.0025\n",
        ] {
            assert_eq!(parse(text).map(|(rows, _)| rows), Ok(vec![[0.0, 1.0], [0.5, -0.0025]]), "{text}");
        }
    }

    #[test]
    fn a_doubtful_row_is_refused_with_its_line() {
        for (text, expected) in [
            ("t,q\n\n0,1\n\n\n1,\n2,3\n", ":6: this row has 1 entries"),
            ("0,0,1,5\n0,5,2,5\n", ":1: this row has 4 entries"),
            ("t;q\n0;1..2\n1;2\n2;3\n", ":2: `1..2` is no finite number"),
            ("0;0.5\n1;1,250\n", ":2: `1,250` has another decimal mark"),
            ("0,1\n1,NaN\n", ":2: `NaN` is no finite number"),
            ("0,1\n1,2\ntotal,3\n", ":3: `total`"),
        ] {
            let message = parse(text).unwrap_err();
            assert!(message.starts_with(expected), "{message}");
        }
    }
}
