//! A function of one argument that is given by its values.

/// It is linear between its rows, and level beyond the first and the last.
#[derive(Debug)]
pub struct Table(Vec<[f64; 2]>);

/// Why some rows make no table.
#[derive(Debug, PartialEq)]
pub enum BadRows {
    None,
    /// The argument of the row with this index equals, or is less than, that of the row before.
    Repeated(usize),
    Unsorted(usize),
}

impl Table {
    pub fn new(rows: Vec<[f64; 2]>) -> Result<Self, BadRows> {
        match (1..rows.len()).find(|&row| rows[row][0] <= rows[row - 1][0]) {
            None if rows.is_empty() => Err(BadRows::None),
            None => Ok(Self(rows)),
            Some(row) if rows[row][0] == rows[row - 1][0] => Err(BadRows::Repeated(row)),
            Some(row) => Err(BadRows::Unsorted(row)),
        }
    }

    pub fn at(&self, argument: f64) -> f64 {
        let after = self.0.partition_point(|row| row[0] <= argument);
        match (after.checked_sub(1).map(|before| self.0[before]), self.0.get(after)) {
            _ if argument.is_nan() => argument,
            (Some([from, first]), Some([to, second])) => {
                first + (second - first) * ((argument - from) / (to - from))
            }
            (Some([_, last]), None) => last,
            (None, _) => self.0[0][1],
        }
    }
}
