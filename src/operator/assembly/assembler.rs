//! Assembles a form into a PETSc matrix. A rank works on its ghost patches too, so it has every entry of its
//! own rows and sends none. It sends some only if the forms need data or faces that belong to the owned patches.

use super::{
    pattern::matrix,
    placement::{Masks, Placement, Unknown},
};
use crate::{
    Result,
    operator::{
        faces::Held,
        form::{FaceLabel, Features, Form},
        known::Known,
        matrix_free::{Operator, interior_form},
    },
    parallel::Ghosted,
    petsc::Matrix,
    simd::InstructionSet,
    space::{MixedSpace, Space},
};

/// Columns of the patch matrices that are held at once; it bounds the memory at high degree.
const COLUMNS_AT_ONCE: usize = 128;

pub struct Assembler {
    operator: Operator<f64>,
    /// The space of the matrix: the operator's, or a subspace on the same patches.
    target: MixedSpace,
    /// Each of the target's basis functions on a patch, for each field, as (node, value)
    /// pairs of the operator's element.
    functions: Vec<Vec<Vec<(usize, f64)>>>,
    sends: bool,
}

impl Assembler {
    pub fn new(space: &MixedSpace, instructions: InstructionSet, features: Features) -> Self {
        let (level, sends) = (&space.first().level, features.needs_owned_data);
        let patches = if sends { level.owned } else { level.patches.len() };
        let operator = Operator::on_patches(space.clone(), instructions, features, patches, 1.0);
        Self { operator, target: space.clone(), functions: Vec::new(), sends }.restricted(space)
    }

    /// To a subspace of the operator's.
    pub fn restricted(self, target: &MixedSpace) -> Self {
        let functions = |space: &Space| {
            let (embedding, count) =
                (space.basis.interpolation_to(&self.operator.space.first().basis), space.node_count());
            let function = |node: usize| {
                let (unit, mut values): (Vec<f64>, _) =
                    ((0..count).map(|other| f64::from(other == node)).collect(), Vec::new());
                if space.element == self.operator.space.first().element {
                    return vec![(node, 1.0)];
                }
                embedding.apply(&unit, &mut values);
                values.into_iter().enumerate().filter(|(_, value)| value.abs() > 1e-14).collect()
            };
            (0..count).map(function).collect()
        };
        Self {
            functions: target.fields.iter().map(|(nodes, _)| functions(nodes)).collect(),
            target: target.clone(),
            ..self
        }
    }

    /// As [`Operator::with_faces`].
    pub fn with_faces(self, labels: &[Option<FaceLabel>], held: Held) -> Self {
        Self { operator: self.operator.with_faces(labels, held), ..self }
    }

    /// Collective. An empty matrix. If it `is_compact`, it has the stencil of one cell, and takes only forms that project nothing.
    pub fn matrix(&self, is_compact: bool, masks: Masks) -> Result<Matrix> {
        let faces = self.operator.interior.as_ref().map_or(&[][..], |interior| &interior.faces);
        let mut matrix = matrix(&self.target, is_compact, faces)?;
        if self.sends {
            matrix.allow_sending()?;
        }
        if is_compact && self.target.first().element.is_divided {
            let (placement, cells) =
                (Placement::new(&self.target, masks, false)?, self.target.first().element.cell_count());
            for cell in 0..self.target.first().level.patches.len() * cells {
                let unknowns = self.unknowns(|field| {
                    self.target.fields[field]
                        .0
                        .cell_nodes(cell / cells, cell % cells)
                        .map(|node| node as u32)
                        .collect()
                });
                placement.add(&unknowns, &unknowns, &vec![0.0; unknowns.len().pow(2)], &mut matrix)?;
            }
            placement.add_constraints(&mut matrix)?;
            matrix.finish()?;
            matrix.drop_zeros()?;
        }
        Ok(matrix)
    }

    /// From the `nodes` of each field.
    fn unknowns(&self, nodes: impl Fn(usize) -> Vec<u32>) -> Vec<Unknown> {
        let of_component =
            |(field, component)| nodes(field).into_iter().map(move |node| Unknown { field, component, node });
        self.target.components().flat_map(of_component).collect()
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
        let (operator, width) = (&self.operator, self.operator.restriction.batches.width);
        let [base, coefficient] =
            [known.base, known.coefficient].map(|field| field.map(|field| self.widened(field)));
        let known = Known { base: base.as_ref(), coefficient: coefficient.as_ref(), ..known };
        let placement = Placement::new(&self.target, masks, self.sends)?;
        let of_components = self.target.components().map(|(field, _)| &self.functions[field]);
        let trials: Vec<_> = (operator.restriction.components.iter().copied().zip(of_components))
            .flat_map(|(field, functions)| functions.iter().map(move |function| (field, function)))
            .collect();
        let workspace = &mut *operator.workspace.borrow_mut();
        // `[lane][row][column]`
        let mut blocks = vec![0.0; width * trials.len() * COLUMNS_AT_ONCE];
        for batch in 0..operator.restriction.batches.count() {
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
                for (patch, block) in
                    operator.restriction.batches.patches(batch).zip(blocks.chunks_exact(size))
                {
                    let unknowns =
                        self.unknowns(|field| self.target.fields[field].0.patch_nodes(patch).to_vec());
                    placement.add(
                        &unknowns,
                        &unknowns[chunk * COLUMNS_AT_ONCE..][..columns.len()],
                        block,
                        matrix,
                    )?;
                }
            }
        }
        if const { F::HAS_OPTIONAL_TERMS }
            && let Some((interior, base)) = operator.interior.as_ref().zip(known.base)
        {
            for face in &interior.faces {
                face.matrix(&interior_form(&form, known), base, &mut blocks);
                let unknowns = self.unknowns(|field| face.nodes[field].clone());
                placement.add(&unknowns, &unknowns, &blocks, matrix)?;
            }
        }
        placement.add_constraints(matrix)
    }

    fn widened(&self, field: &Ghosted<f64>) -> Ghosted<f64> {
        let mut wide = Ghosted::new(&self.operator.space.first().wide_halo, field.components());
        wide.update_from(field);
        wide
    }
}
