//! Assembles a form into a PETSc matrix. A rank works on its ghost patches too, so it has every
//! entry of its own rows and sends none.

use super::{Known, Operator};
use crate::{
    Error, Result,
    element::Tensor,
    parallel::Ghosted,
    petsc::{Index, Matrix},
    physics::{FaceKind, Form},
    simd::InstructionSet,
    space::{Fields, FlowSpace, Space, Vector},
};

/// Columns of the patch matrices that are held at once; it bounds the memory at high degree.
const COLUMNS_AT_ONCE: usize = 128;

/// Changes to the matrix. Rows are indexed as a vector of the target space is.
#[derive(Clone, Copy, Default)]
pub struct Masks<'a> {
    /// These rows and columns become those of the identity.
    pub fixed: &'a [usize],
    /// Nodes whose row along a direction becomes that of the identity, in ascending order.
    pub normals: &'a [(u32, Vector)],
    /// A factor for each row.
    pub row_scale: Option<&'a [f64]>,
}

pub struct Assembler {
    operator: Operator<f64>,
    /// The space of the matrix: the operator's, or a coarser one on the same patches.
    target: FlowSpace,
    /// Each of the target's basis functions on a patch, as (node, value) pairs of the operator's space.
    functions: Vec<Vec<(usize, f64)>>,
    first_row: usize,
}

impl Assembler {
    /// Collective.
    pub fn new(space: &FlowSpace, instructions: InstructionSet) -> Result<Self> {
        let functions = (0..space.velocity.element.node_count()).map(|node| vec![(node, 1.0)]).collect();
        Self::with_functions(space, space, functions, instructions)
    }

    /// Collective. The form of `space`, restricted to its subspace `target` with undivided patches.
    pub fn galerkin(space: &FlowSpace, target: &FlowSpace, instructions: InstructionSet) -> Result<Self> {
        let embedding = Tensor::power(
            &target.velocity.element.edge_table(&space.velocity.element.edge_nodes()),
            space.dimension(),
        );
        let count = target.velocity.element.node_count();
        let functions = (0..count).map(|node| {
            let (unit, mut values): (Vec<f64>, _) =
                ((0..count).map(|other| f64::from(other == node)).collect(), Vec::new());
            embedding.apply(&unit, &mut values);
            values.into_iter().enumerate().filter(|(_, value)| value.abs() > 1e-14).collect()
        });
        Self::with_functions(space, target, functions.collect(), instructions)
    }

    fn with_functions(
        space: &FlowSpace,
        target: &FlowSpace,
        functions: Vec<Vec<(usize, f64)>>,
        instructions: InstructionSet,
    ) -> Result<Self> {
        let (world, length) = (target.world(), target.length() as u64);
        if Index::try_from(world.sum(length)).is_err() {
            return Err(Error::Input(format!(
                "the matrix has more than {} rows; use a PETSc with 64-bit indices",
                Index::MAX
            )));
        }
        let operator = Operator::on_patches(space, instructions, space.velocity.level.patches.len());
        Ok(Self { operator, target: target.clone(), functions, first_row: world.offset(length) as usize })
    }

    /// As [`Operator::with_faces`].
    pub fn with_faces(self, kinds: &[Option<FaceKind>]) -> Self {
        Self { operator: self.operator.with_faces(kinds), ..self }
    }

    /// The global row of the first owned unknown.
    pub fn first_row(&self) -> usize {
        self.first_row
    }

    /// Collective. An empty matrix with room for all couplings within a patch.
    pub fn matrix(&self) -> Result<Matrix> {
        let counts = coupling_counts(&self.target.velocity);
        let fields = self.target.spaces().count() as Index;
        let rows = |part: usize| -> Vec<Index> {
            self.target.spaces().flat_map(|_| counts.iter().map(move |count| count[part] * fields)).collect()
        };
        Matrix::new(&rows(0), &rows(1))
    }

    /// Collective. Adds the form's entries to `matrix`, which is then still to be finished.
    /// The form must test every field of the space.
    pub fn assemble<F: Form>(
        &self,
        form: F,
        known: Known<f64>,
        masks: Masks,
        matrix: &mut Matrix,
    ) -> Result<()> {
        let (operator, width) = (&self.operator, self.operator.batches.width);
        let [base, viscosity] =
            [known.base, known.viscosity].map(|field| field.map(|field| self.widened(field)));
        let known = Known { base: base.as_ref(), viscosity: viscosity.as_ref(), source: None };
        let numbers = self.global_numbers(masks.fixed);
        let trials: Vec<_> = operator
            .field_numbers()
            .flat_map(|field| self.functions.iter().map(move |function| (field, function)))
            .collect();
        let workspace = &mut *operator.workspace.borrow_mut();
        // `[lane][row][column]`
        let mut blocks = vec![0.0; width * trials.len() * COLUMNS_AT_ONCE];
        for batch in 0..operator.batches.count() {
            operator.start_probing::<F>(batch, known, workspace);
            for (chunk, columns) in trials.chunks(COLUMNS_AT_ONCE).enumerate() {
                let size = trials.len() * columns.len();
                for (column, &(field, function)) in columns.iter().enumerate() {
                    operator.probe(form, batch, field, function, workspace);
                    for (row, &(field, function)) in trials.iter().enumerate() {
                        let output = workspace.output(field);
                        for lane in 0..width {
                            let entry = function
                                .iter()
                                .map(|&(node, value)| value * output[node * width + lane])
                                .sum();
                            blocks[lane * size + row * columns.len() + column] = entry;
                        }
                    }
                }
                for (patch, block) in operator.batches.patches(batch).zip(blocks.chunks_exact_mut(size)) {
                    self.insert(patch, &numbers, chunk * COLUMNS_AT_ONCE, block, masks, matrix)?;
                }
            }
        }
        for &entry in masks.fixed {
            let row = [(self.first_row + entry) as Index];
            matrix.add(&row, &row, &[1.0])?;
        }
        for &(node, normal) in masks.normals {
            let (axes, owned) = (0..self.target.components, self.target.velocity.owned());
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

    /// Adds a block with all of a patch's rows, and its columns from `first_column` on.
    fn insert(
        &self,
        patch: usize,
        numbers: &Fields<f64>,
        first_column: usize,
        block: &mut [f64],
        masks: Masks,
        matrix: &mut Matrix,
    ) -> Result<()> {
        let of_patch = self.target.spaces().zip(numbers.scalars());
        let columns: Vec<Index> = of_patch
            .flat_map(|(space, numbers)| {
                space.patch_nodes(patch).iter().map(|&node| numbers[node as usize] as Index)
            })
            .collect();
        let owned = self.first_row as Index..(self.first_row + self.target.length()) as Index;
        let rows: Vec<Index> =
            columns.iter().map(|&row| if owned.contains(&row) { row } else { -1 }).collect();
        let count = block.len() / rows.len();
        let (nodes, components) = (self.target.velocity.patch_nodes(patch), 0..self.target.components);
        for (index, &node) in nodes.iter().enumerate() {
            let from_node = &masks.normals[masks.normals.partition_point(|(other, _)| *other < node)..];
            for (_, normal) in from_node.iter().take_while(|(other, _)| *other == node) {
                for column in 0..count {
                    let entries = components
                        .clone()
                        .map(|axis| ((axis * nodes.len() + index) * count + column, normal[axis]));
                    let along: f64 = entries.clone().map(|(entry, part)| part * block[entry]).sum();
                    entries.for_each(|(entry, part)| block[entry] -= along * part);
                }
            }
        }
        if let Some(scale) = masks.row_scale {
            for (&row, entries) in
                rows.iter().zip(block.chunks_exact_mut(count)).filter(|(row, _)| **row >= 0)
            {
                entries.iter_mut().for_each(|entry| *entry *= scale[row as usize - self.first_row]);
            }
        }
        matrix.add(&rows, &columns[first_column..][..count], block)
    }

    /// The global number of each unknown on the wide halo, or -1 if it is fixed.
    fn global_numbers(&self, fixed: &[usize]) -> Fields<f64> {
        let mut owned: Vec<f64> =
            (0..self.target.length()).map(|entry| (self.first_row + entry) as f64).collect();
        fixed.iter().for_each(|&entry| owned[entry] = -1.0);
        let mut numbers = self.target.wide_fields();
        numbers.set(&owned);
        numbers
    }

    fn widened(&self, field: &Ghosted<f64>) -> Ghosted<f64> {
        let mut wide = Ghosted::new(&self.operator.space.velocity.wide_halo, field.components());
        (0..field.components())
            .for_each(|component| wide.owned_mut(component).copy_from_slice(field.owned(component)));
        wide.update();
        wide
    }
}

/// For each owned node, how many `[owned, other]` nodes share a patch with it.
fn coupling_counts(space: &Space) -> Vec<[Index; 2]> {
    let mut incidences: Vec<(u32, u32)> = (0..space.level.patches.len())
        .flat_map(|patch| space.patch_nodes(patch).iter().map(move |&node| (node, patch as u32)))
        .filter(|&(node, _)| (node as usize) < space.owned())
        .collect();
    incidences.sort_unstable();
    let mut last_seen_by = vec![u32::MAX; space.wide_halo.local];
    let counts = incidences.chunk_by(|a, b| a.0 == b.0).map(|group| {
        let mut counts = [0; 2];
        for &other in group.iter().flat_map(|&(_, patch)| space.patch_nodes(patch as usize)) {
            if std::mem::replace(&mut last_seen_by[other as usize], group[0].0) != group[0].0 {
                counts[usize::from(other as usize >= space.owned())] += 1;
            }
        }
        counts
    });
    counts.collect()
}
