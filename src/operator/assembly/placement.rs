//! Where the entries of a local matrix go in the global one, and what the constraints make of them.

use crate::{
    Error, Result,
    parallel::Ghosted,
    petsc::{Index, Matrix},
    space::{MixedSpace, Vector},
};

/// Changes to the matrix. Rows are indexed as a vector of its space is.
#[derive(Clone, Copy, Default)]
pub struct Masks<'a> {
    /// These rows and columns become those of the identity.
    pub fixed: &'a [usize],
    /// Nodes of the first field whose row along a direction becomes that of the identity.
    pub normals: &'a [(u32, Vector)],
    /// A factor for each row.
    pub row_scale: Option<&'a [f64]>,
    /// Whether the form is first transposed, with the sign of every field but the first changed on both sides.
    pub is_transposed: bool,
    /// In a matrix with more fields: the numbers of this rank's first row and first column of the block.
    pub origin: Option<[usize; 2]>,
    /// Whether another form has added the rows of the identity.
    pub is_addition: bool,
}

/// One component of a field, at a node on its wide halo.
pub struct Unknown {
    pub field: usize,
    pub component: usize,
    pub node: u32,
}

pub struct Placement<'a> {
    space: &'a MixedSpace,
    masks: Masks<'a>,
    pub first_row: usize,
    /// Whether entries of other ranks' rows are sent there. If not, they are dropped.
    sends: bool,
    /// The global number of each unknown, or -1 if it is fixed.
    numbers: Vec<Ghosted<f64>>,
    /// The same of the columns, if they differ.
    columns: Option<Vec<Ghosted<f64>>>,
    scale: Option<Vec<Ghosted<f64>>>,
    /// The sum of n n^T at each node.
    held: Option<Ghosted<f64>>,
}

/// Each of some local rows or columns as a sum of global ones.
#[derive(Default)]
struct Spread {
    indices: Vec<Index>,
    /// The local one, the place in `indices`, and the weight.
    terms: Vec<(usize, usize, f64)>,
}

impl<'a> Placement<'a> {
    /// Collective.
    pub fn new(space: &'a MixedSpace, masks: Masks<'a>, sends: bool) -> Result<Self> {
        let (world, length) = (space.world(), space.length() as u64);
        if Index::try_from(world.sum(length)).is_err() {
            return Err(Error::Input(format!(
                "the matrix has more than {} rows; use a PETSc with 64-bit indices",
                Index::MAX
            )));
        }
        let [first_row, first_column] = masks.origin.unwrap_or([world.offset(length) as usize; 2]);
        let numbers_from = |first: usize| {
            let mut numbers: Vec<f64> = (first..first + space.length()).map(|row| row as f64).collect();
            masks.fixed.iter().for_each(|&entry| numbers[entry] = -1.0);
            space.widened(&numbers)
        };
        let held = world.any(!masks.normals.is_empty()).then(|| {
            let mut held = Ghosted::new(&space.first().wide_halo, 9);
            for (node, normal) in masks.normals {
                (0..9).for_each(|entry| {
                    held.owned_mut(entry)[*node as usize] += normal[entry / 3] * normal[entry % 3]
                });
            }
            held.update();
            held
        });
        Ok(Self {
            space,
            masks,
            first_row,
            sends,
            numbers: numbers_from(first_row),
            columns: masks.origin.map(|_| numbers_from(first_column)),
            scale: masks.row_scale.map(|scale| space.widened(scale)),
            held,
        })
    }

    fn spread(&self, unknowns: &[Unknown], are_rows: bool) -> Spread {
        let (components, owned) = (
            self.space.fields[0].1,
            self.first_row as Index..(self.first_row + self.space.length()) as Index,
        );
        let mut terms: Vec<(Index, usize, f64)> = Vec::new();
        let expanded = unknowns.iter().enumerate().flat_map(|(local, unknown)| {
            let hanging = self.space.fields[unknown.field].0.hanging();
            hanging.unknowns(unknown.node as usize).map(move |(node, share)| (local, unknown, node, share))
        });
        for (local, &Unknown { field, component, .. }, node, share) in expanded {
            let sign = if self.masks.is_transposed && field > 0 { -1.0 } else { 1.0 };
            let held = self.held.as_ref().filter(|_| are_rows && field == 0);
            for other in if held.is_some() { 0..components } else { component..component + 1 } {
                let at = |fields: &Vec<Ghosted<f64>>| fields[field].local(other)[node];
                let weight = f64::from(other == component)
                    - held.map_or(0.0, |held| held.local(3 * other + component)[node]);
                let number =
                    at(self.columns.as_ref().filter(|_| !are_rows).unwrap_or(&self.numbers)) as Index;
                if weight != 0.0 && number >= 0 && (!are_rows || self.sends || owned.contains(&number)) {
                    terms.push((
                        number,
                        local,
                        sign * share * weight * self.scale.as_ref().filter(|_| are_rows).map_or(1.0, at),
                    ));
                }
            }
        }
        terms.sort_unstable_by_key(|&(number, local, _)| (number, local));
        let mut spread = Spread::default();
        for group in terms.chunk_by(|a, b| a.0 == b.0) {
            spread
                .terms
                .extend(group.iter().map(|&(_, local, weight)| (local, spread.indices.len(), weight)));
            spread.indices.push(group[0].0);
        }
        spread
    }

    /// Adds a `block`, in which the tests and the trials have these strides.
    pub fn add(
        &self,
        tests: &[Unknown],
        trials: &[Unknown],
        (block, [of_test, of_trial]): (&[f64], [usize; 2]),
        matrix: &mut Matrix,
    ) -> Result<()> {
        let ([rows, columns], [down, across]) = match self.masks.is_transposed {
            true => ([trials, tests], [of_trial, of_test]),
            false => ([tests, trials], [of_test, of_trial]),
        };
        let (rows, columns) = (self.spread(rows, true), self.spread(columns, false));
        let mut entries = vec![0.0; rows.indices.len() * columns.indices.len()];
        for &(local, row, factor) in &rows.terms {
            let (source, target) = (&block[local * down..], &mut entries[row * columns.indices.len()..]);
            columns.terms.iter().for_each(|&(local, column, weight)| {
                target[column] += factor * weight * source[local * across]
            });
        }
        matrix.add(&rows.indices, &columns.indices, &entries)
    }

    /// Adds the rows of the identity.
    pub fn add_constraints(&self, matrix: &mut Matrix) -> Result<()> {
        if self.masks.is_addition {
            return Ok(());
        }
        for &entry in self.masks.fixed {
            let row = [(self.first_row + entry) as Index];
            matrix.add(&row, &row, &[1.0])?;
        }
        for &(node, normal) in self.masks.normals {
            let (axes, owned) = (0..self.space.fields[0].1, self.space.first().owned());
            let rows: Vec<_> =
                axes.clone().map(|axis| (self.first_row + axis * owned + node as usize) as Index).collect();
            let block: Vec<_> = axes
                .clone()
                .flat_map(|row| axes.clone().map(move |column| normal[row] * normal[column]))
                .collect();
            matrix.add(&rows, &rows, &block)?;
        }
        Ok(())
    }
}
