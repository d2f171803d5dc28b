//! Assembles a form into a PETSc matrix. A rank works on its ghost patches too, so it has every entry of its
//! own rows and sends none. Only the variants send some, as their data and faces belong to the owned patches.

use super::{
    pattern::matrix,
    placement::{Masks, Placement, Unknown},
};
use crate::{
    Result,
    operator::{
        faces::Held,
        matrix_free::{Known, Operator},
    },
    parallel::Ghosted,
    petsc::Matrix,
    physics::{FaceKind, Form, Stabilization},
    simd::InstructionSet,
    space::{FlowSpace, Space},
};

/// Columns of the patch matrices that are held at once; it bounds the memory at high degree.
const COLUMNS_AT_ONCE: usize = 128;

pub struct Assembler {
    operator: Operator<f64>,
    /// The space of the matrix: the operator's, or a subspace on the same patches.
    target: FlowSpace,
    /// Each of the target's basis functions on a patch, for the velocity and for the pressure, as (node, value)
    /// pairs of the operator's element.
    functions: [Vec<Vec<(usize, f64)>>; 2],
    sends: bool,
}

impl Assembler {
    pub fn new(space: &FlowSpace, instructions: InstructionSet, stabilization: Stabilization) -> Self {
        let (level, sends) = (&space.velocity.level, stabilization.is_variant());
        let operator = Operator::on_patches(
            space,
            instructions,
            stabilization,
            if sends { level.owned } else { level.patches.len() },
            1.0,
        );
        Self { operator, target: space.clone(), functions: Default::default(), sends }.restricted(space)
    }

    /// To a subspace of the operator's.
    pub fn restricted(self, target: &FlowSpace) -> Self {
        let functions = |space: &Space| {
            let (embedding, count) =
                (space.basis.interpolation_to(&self.operator.space.velocity.basis), space.node_count());
            let function = |node: usize| {
                let (unit, mut values): (Vec<f64>, _) =
                    ((0..count).map(|other| f64::from(other == node)).collect(), Vec::new());
                if space.element == self.operator.space.velocity.element {
                    return vec![(node, 1.0)];
                }
                embedding.apply(&unit, &mut values);
                values.into_iter().enumerate().filter(|(_, value)| value.abs() > 1e-14).collect()
            };
            (0..count).map(function).collect()
        };
        Self {
            functions: [functions(&target.velocity), functions(&target.pressure)],
            target: target.clone(),
            ..self
        }
    }

    /// As [`Operator::with_faces`].
    pub fn with_faces(self, kinds: &[Option<FaceKind>], held: Held) -> Self {
        Self { operator: self.operator.with_faces(kinds, held), ..self }
    }

    /// Collective. An empty matrix. If it `is_compact`, it has Galerkin's stencil, and takes only rough forms.
    pub fn matrix(&self, is_compact: bool, masks: Masks) -> Result<Matrix> {
        let faces = self.operator.jumps.as_ref().map_or(&[][..], |jumps| &jumps.faces);
        let mut matrix = matrix(&self.target, is_compact, faces)?;
        if self.sends {
            matrix.allow_sending()?;
        }
        if is_compact && self.target.velocity.element.is_divided {
            let (placement, cells) =
                (Placement::new(&self.target, masks, false)?, self.target.velocity.element.cell_count());
            for cell in 0..self.target.velocity.level.patches.len() * cells {
                let unknowns = self.unknowns(|side| {
                    self.target.pair()[side]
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

    /// From the `nodes` of the velocity's space, 0, and of the pressure's, 1.
    fn unknowns(&self, nodes: impl Fn(usize) -> Vec<u32>) -> Vec<Unknown> {
        let components = self.target.components;
        (0..=components)
            .flat_map(|field| {
                nodes(usize::from(field == components)).into_iter().map(move |node| (field, node))
            })
            .collect()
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
        let known = Known { base: base.as_ref(), viscosity: viscosity.as_ref(), ..known };
        let placement = Placement::new(&self.target, masks, self.sends)?;
        let sides = (0..self.target.components).map(|_| &self.functions[0]).chain([&self.functions[1]]);
        let trials: Vec<_> = (operator.field_numbers().zip(sides))
            .flat_map(|(field, functions)| functions.iter().map(move |function| (field, function)))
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
                for (patch, block) in operator.batches.patches(batch).zip(blocks.chunks_exact(size)) {
                    let unknowns = self.unknowns(|side| self.target.pair()[side].patch_nodes(patch).to_vec());
                    placement.add(
                        &unknowns,
                        &unknowns[chunk * COLUMNS_AT_ONCE..][..columns.len()],
                        block,
                        matrix,
                    )?;
                }
            }
        }
        if let (Some((jumps, terms)), Some(base)) = (operator.jump_terms(&form, known), known.base) {
            for face in &jumps.faces {
                face.matrix(terms, base, &mut blocks);
                let unknowns = self.unknowns(|side| face.nodes[side].clone());
                placement.add(&unknowns, &unknowns, &blocks, matrix)?;
            }
        }
        placement.add_constraints(matrix)
    }

    fn widened(&self, field: &Ghosted<f64>) -> Ghosted<f64> {
        let mut wide = Ghosted::new(&self.operator.space.velocity.wide_halo, field.components());
        wide.update_from(field);
        wide
    }
}
