//! Tensor products of small matrices with sizes known at run time, for work outside the hot loops.

use super::{Basis, Quadrature, lagrange};
use std::cell::RefCell;

/// A dense matrix that acts along one axis.
#[derive(Clone, Debug)]
pub struct Table {
    pub rows: usize,
    pub columns: usize,
    /// `[row][column]`
    entries: Vec<f64>,
}

impl Table {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self {
            rows,
            columns,
            entries: (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect(),
        }
    }

    /// Each row lists its (column, entry) pairs.
    pub fn from_rows(columns: usize, rows: impl Iterator<Item = Vec<(usize, f64)>>) -> Self {
        let rows: Vec<_> = rows.collect();
        Self::from_fn(rows.len(), columns, |row, column| {
            rows[row].iter().find(|(own, _)| *own == column).map_or(0.0, |(_, entry)| *entry)
        })
    }

    /// From values at `nodes` to the interpolant's values at `points`.
    pub fn values(nodes: &[f64], points: &[f64]) -> Self {
        Self::from_fn(points.len(), nodes.len(), |point, node| lagrange(nodes, node, points[point]).0)
    }

    /// From values at `nodes` to the interpolant's slopes at `points`.
    pub fn slopes(nodes: &[f64], points: &[f64]) -> Self {
        Self::from_fn(points.len(), nodes.len(), |point, node| lagrange(nodes, node, points[point]).1)
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.entries[row * self.columns + column]
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self.get(column, row))
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from_fn(self.rows, other.columns, |row, column| {
            (0..self.columns).map(|inner| self.get(row, inner) * other.get(inner, column)).sum()
        })
    }

    /// Acts on the middle index of `input`, `[outer][column][inner]`.
    fn contract(&self, inner: usize, input: &[f64], output: &mut Vec<f64>) {
        output.clear();
        if inner == 1 {
            for line in input.chunks_exact(self.columns) {
                let rows = self.entries.chunks_exact(self.columns);
                output.extend(
                    rows.map(|row| row.iter().zip(line).fold(0.0, |sum, (entry, value)| sum + entry * value)),
                );
            }
            return;
        }
        output.resize(input.len() / self.columns * self.rows, 0.0);
        for (block, results) in
            input.chunks_exact(self.columns * inner).zip(output.chunks_exact_mut(self.rows * inner))
        {
            for (row, result) in self.entries.chunks_exact(self.columns).zip(results.chunks_exact_mut(inner))
            {
                for (entry, line) in row.iter().zip(block.chunks_exact(inner)) {
                    result.iter_mut().zip(line).for_each(|(sum, value)| *sum += entry * value);
                }
            }
        }
    }
}

/// One table for each axis. A single one is a plain matrix.
#[derive(Clone, Debug)]
pub struct Tensor(Vec<Table>);

thread_local! {
    static SCRATCH: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

impl Tensor {
    pub fn new(tables: Vec<Table>) -> Self {
        Self(tables)
    }

    pub fn power(table: &Table, dimension: usize) -> Self {
        Self(vec![table.clone(); dimension])
    }

    /// With every table's entries changed.
    pub fn map(mut self, change: fn(f64) -> f64) -> Self {
        self.0.iter_mut().flat_map(|table| &mut table.entries).for_each(|entry| *entry = change(*entry));
        self
    }

    pub fn tables(&self) -> &[Table] {
        &self.0
    }

    pub fn transposed(&self) -> Self {
        Self(self.0.iter().map(Table::transposed).collect())
    }

    pub fn apply(&self, input: &[f64], output: &mut Vec<f64>) {
        self.0[0].contract(1, input, output);
        SCRATCH.with_borrow_mut(|scratch| {
            let mut inner = self.0[0].rows;
            for table in &self.0[1..] {
                std::mem::swap(scratch, output);
                table.contract(inner, scratch, output);
                inner *= table.rows;
            }
        });
    }
}

/// From a cell's nodal values to values and reference derivatives at some points.
#[derive(Clone, Debug)]
pub struct Interpolator {
    pub values: Tensor,
    /// One for each axis.
    pub slopes: Vec<Tensor>,
}

impl Interpolator {
    /// It works axis by axis if the basis and the points are both tensor products.
    pub fn new(basis: &Basis, at: &Quadrature) -> Self {
        let rows: Vec<_> = at.points.iter().map(|&point| basis.at(point)).collect();
        let tensor = |derivative: Option<usize>| match basis.edge_nodes().zip(at.axes.as_ref()) {
            Some((nodes, grid)) => {
                let table = |axis| if Some(axis) == derivative { Table::slopes } else { Table::values };
                Tensor(grid.iter().enumerate().map(|(axis, points)| table(axis)(nodes, points)).collect())
            }
            None => Tensor(vec![Table::from_fn(rows.len(), basis.nodes.len(), |point, node| {
                derivative.map_or(rows[point][node].0, |axis| rows[point][node].1[axis])
            })]),
        };
        Self {
            values: tensor(None),
            slopes: (0..basis.reference.dimension).map(|axis| tensor(Some(axis))).collect(),
        }
    }
}
