//! What interpolation onto a coarser element leaves of a patch's functions, for the forms that penalise its gradient.

use crate::{
    element::{Element, PatchBasis, Table, Tensor, lobatto},
    operator::{
        form::Interpolant,
        workspace::{BASE, Workspace},
    },
    simd::Real,
    space::{PatchPoints, Space},
};
use std::{cell::RefCell, ops::Range, rc::Rc};

pub struct Filter<T> {
    /// For each patch: the interpolation, from its nodes back to its nodes, and the transpose.
    interpolations: Vec<Rc<[Tensor; 2]>>,
    dimension: usize,
    /// The workspace's inputs and outputs.
    saved: RefCell<[Vec<T>; 2]>,
    scratch: RefCell<[Vec<f64>; 2]>,
}

impl<T: Real> Filter<T> {
    pub fn new(space: &Space, interpolant: Interpolant, patches: usize) -> Self {
        let element = space.element;
        let coarse = PatchBasis::new(match interpolant {
            Interpolant::LowerDegree => element.plain(element.degree - 1),
            Interpolant::Undivided => Element { is_divided: false, ..element.plain(element.degree) },
        });
        let with_transpose = |tensor: Tensor| Rc::new([tensor.clone(), tensor.transposed()]);
        let [down, up] = [space.basis.interpolation_to(&coarse), coarse.interpolation_to(&space.basis)];
        let usual = with_transpose(Tensor::new(
            up.tables().iter().zip(down.tables()).map(|(up, down)| up.times(down)).collect(),
        ));
        // The cells of a graded patch differ in width, so its polynomials are not those of the reference patch.
        let is_graded = element.is_divided
            && element.is_tensor()
            && space
                .mesh()
                .domain
                .graded_box()
                .is_some_and(|graded| graded.is_rectilinear() && !graded.is_uniform());
        let mut finder = PatchPoints::new(&space.basis);
        let mut graded = |patch: usize| {
            let (points, grid) = (finder.of(space, patch), element.grid());
            let table = |axis: usize| {
                let line: Vec<f64> = (0..grid.side())
                    .map(|node| points[node * grid.side().pow(axis as u32)][axis] - points[0][axis])
                    .collect();
                let sampling = grid.edge_table(&lobatto(element.degree + 1));
                let nodes: Vec<f64> = (0..sampling.rows)
                    .map(|row| line.iter().enumerate().map(|(node, at)| sampling.get(row, node) * at).sum())
                    .collect();
                Table::values(&nodes, &line).times(&sampling)
            };
            with_transpose(Tensor::new((0..element.dimension).map(table).collect()))
        };
        Self {
            interpolations: (0..patches)
                .map(|patch| if is_graded { graded(patch) } else { Rc::clone(&usual) })
                .collect(),
            dimension: element.dimension,
            saved: Default::default(),
            scratch: Default::default(),
        }
    }

    fn apply(&self, patches: Range<usize>, is_transposed: bool, field: &mut [T], width: usize) {
        let [nodal, interpolant] = &mut *self.scratch.borrow_mut();
        for (lane, patch) in patches.enumerate() {
            nodal.clear();
            nodal.extend(field[lane..].iter().step_by(width).map(|value| value.wide()));
            self.interpolations[patch][usize::from(is_transposed)].apply(nodal, interpolant);
            field[lane..]
                .iter_mut()
                .step_by(width)
                .zip(&*interpolant)
                .for_each(|(value, &coarse)| *value -= T::of(coarse));
        }
    }

    /// Adds to the outputs what `integrate` sets them to, with the `components` of arguments and test functions filtered.
    /// With no components, the base field is not filtered either.
    pub fn add(
        &self,
        patches: Range<usize>,
        components: &[usize],
        workspace: &mut Workspace<T>,
        integrate: &dyn Fn(&mut Workspace<T>),
    ) {
        let ([inputs, outputs], width) = (&mut *self.saved.borrow_mut(), workspace.width());
        workspace.inputs[..].clone_into(inputs);
        workspace.outputs[..].clone_into(outputs);
        let (own, base) = (components.iter().copied(), BASE..BASE + self.dimension);
        for field in own.clone().chain(base.filter(|_| !components.is_empty())) {
            self.apply(patches.clone(), false, workspace.input_mut(field), width);
        }
        integrate(workspace);
        own.for_each(|field| self.apply(patches.clone(), true, workspace.output_mut(field), width));
        workspace.outputs.iter_mut().zip(&*outputs).for_each(|(output, &earlier)| *output += earlier);
        workspace.inputs.copy_from_slice(inputs);
    }
}
