//! Assembles a form into a PETSc matrix. A rank works on its ghost patches too, so it has every entry of its
//! own rows and sends none. It sends some only if the forms need data or faces that belong to the owned patches.
//!
//! A form that projects nothing is assembled cell by cell. A projection makes the patch's block dense, and sum
//! factorisation then gives its columns for fewer operations than a product of the projection's matrices would.

use super::{
    pattern::matrix,
    placement::{Masks, Placement, Unknown},
};
use crate::{
    Result,
    operator::{
        faces::Held,
        form::{FaceLabel, Features, Form, Settings},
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

/// What one dense block covers: a cell, or a whole patch if the form couples its cells.
struct Part<'a> {
    cell: Option<usize>,
    functions: Vec<Function<'a>>,
}

/// A basis function of the target, at a `node` of its patch. It has these (node, value) pairs in a `slot` of the workspace.
struct Function<'a> {
    field: usize,
    component: usize,
    node: usize,
    slot: usize,
    values: &'a [(usize, f64)],
}

impl Function<'_> {
    fn unknown(&self, target: &MixedSpace, patch: usize) -> Unknown {
        let node = target.fields[self.field].0.patch_nodes(patch)[self.node];
        Unknown { field: self.field, component: self.component, node }
    }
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
    pub fn matrix(&self, is_compact: bool) -> Result<Matrix> {
        self.matrix_on(&self.target, is_compact)
    }

    /// Collective. The same for a `space` that has further fields after the target's.
    pub fn matrix_on(&self, space: &MixedSpace, is_compact: bool) -> Result<Matrix> {
        let faces = self.operator.interior.as_ref().map_or(&[][..], |interior| &interior.faces);
        let mut matrix = matrix(space, is_compact, faces)?;
        if self.sends {
            matrix.allow_sending(space.world())?;
        }
        Ok(matrix)
    }

    /// From the `nodes` of each field.
    fn unknowns(&self, nodes: impl Fn(usize) -> Vec<u32>) -> Vec<Unknown> {
        let of_component =
            |(field, component)| nodes(field).into_iter().map(move |node| Unknown { field, component, node });
        self.target.components().flat_map(of_component).collect()
    }

    /// The target's functions that do not vanish in a `cell` of the operator's patch, or all of them.
    fn part(&self, cell: Option<usize>) -> Part<'_> {
        let nodes = cell.map(|cell| &self.operator.space.first().basis.cell_nodes[cell]);
        let components = self.operator.restriction.components.iter().zip(self.target.components());
        let functions = components.flat_map(|(&slot, (field, component))| {
            let of_field = self.functions[field].iter().enumerate();
            of_field.map(move |(node, values)| Function { field, component, node, slot, values })
        });
        let is_there = |function: &Function| {
            nodes.is_none_or(|nodes| function.values.iter().any(|(node, _)| nodes.contains(node)))
        };
        Part { cell, functions: functions.filter(is_there).collect() }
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
        let is_local = !form.settings().projects()
            || F::BASE == 0 && F::quantity_count(self.target.first().dimension()) == 0;
        let cells = operator.space.first().element.cell_count();
        let parts: Vec<_> = match is_local && cells > 1 {
            true => (0..cells).map(|cell| self.part(Some(cell))).collect(),
            false => vec![self.part(None)],
        };
        let workspace = &mut *operator.workspace.borrow_mut();
        // `[lane][column][row]`
        let mut blocks = Vec::new();
        for batch in 0..operator.restriction.batches.count() {
            operator.start_probing::<F>(batch, known, workspace);
            if parts.len() > 1 {
                // The weights are the patch's.
                operator.integrate(form, &known.tabulated, batch, workspace);
            }
            for Part { cell, functions } in &parts {
                workspace.given.cell = *cell;
                for (chunk, columns) in functions.chunks(COLUMNS_AT_ONCE).enumerate() {
                    let size = functions.len() * columns.len();
                    blocks.resize(width * size, 0.0);
                    for (column, trial) in columns.iter().enumerate() {
                        operator.probe((form, &known.tabulated), batch, trial.slot, trial.values, workspace);
                        for lane in 0..operator.restriction.batches.patches(batch).len() {
                            let entries = &mut blocks[lane * size + column * functions.len()..];
                            for (entry, test) in entries.iter_mut().zip(functions) {
                                let output = &workspace.output(test.slot)[lane..];
                                *entry = test
                                    .values
                                    .iter()
                                    .map(|&(node, value)| value * output[node * width])
                                    .sum();
                            }
                        }
                    }
                    for (patch, block) in
                        operator.restriction.batches.patches(batch).zip(blocks.chunks_exact(size))
                    {
                        let unknowns: Vec<_> =
                            functions.iter().map(|function| function.unknown(&self.target, patch)).collect();
                        let trials = &unknowns[chunk * COLUMNS_AT_ONCE..][..columns.len()];
                        placement.add(&unknowns, trials, (block, [1, unknowns.len()]), matrix)?;
                    }
                }
            }
        }
        if const { F::HAS_OPTIONAL_TERMS }
            && let Some((interior, base)) = operator.interior.as_ref().zip(known.base)
        {
            for face in &interior.faces {
                face.matrix(&interior_form(&form, known), base, &mut blocks);
                let unknowns = self.unknowns(|field| face.nodes[field].clone());
                placement.add(&unknowns, &unknowns, (&blocks, [unknowns.len(), 1]), matrix)?;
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
