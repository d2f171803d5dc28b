//! The last level of scalar multigrid, which is assembled and left to PETSc.

use crate::{
    Result,
    operator::{Assembler, Known, Masks, node_volumes},
    parallel::Ghosted,
    petsc::{AssembledSolver, Factorization, Index, Matrix},
    physics::{Elliptic, pressure_weight, terms},
    simd::InstructionSet,
    solver::precondition::low_order::Stencil,
    space::{MixedSpace, NodeRegions, Space},
};
use std::{ffi::CStr, rc::Rc};

pub struct Coarsest {
    space: Rc<Space>,
    /// In ascending order.
    fixed: Vec<usize>,
    /// One node in each region that has no fixed one.
    anchors: Vec<usize>,
    /// The right-hand side, and then the solution.
    pub values: Ghosted<f32>,
    solver: Option<AssembledSolver>,
    /// Takes a row to multigrid's unit of length.
    row_scale: f64,
    /// Of PETSc's options.
    prefix: &'static CStr,
}

impl Coarsest {
    /// Collective.
    pub fn new(space: Rc<Space>, is_fixed: &dyn Fn(u32) -> bool, unit: f64, prefix: &'static CStr) -> Self {
        let fixed: Vec<_> = space.nodes_on(is_fixed).into_iter().map(|node| node as usize).collect();
        let regions = NodeRegions::new(&space);
        let is_loose: Vec<_> =
            regions.holding(fixed.iter().copied()).into_iter().map(|is_held| !is_held).collect();
        Self {
            row_scale: 1.0 / space.area_of(unit),
            fixed,
            anchors: regions.anchors(&is_loose),
            values: Ghosted::new(&space.halo, 1),
            space,
            solver: None,
            prefix,
        }
    }

    /// Collective. Takes the form of the level `above`, or its stencil if that has the same tensor-product nodes.
    /// A `spring` on each anchor removes the constants, and changes no solution beyond one.
    pub fn tune<const TERMS: u32>(
        &mut self,
        above: &MixedSpace,
        form: Elliptic<TERMS>,
        spring: f64,
        instructions: InstructionSet,
    ) -> Result<()> {
        self.solver = None;
        let first_row = self.space.world().offset(self.space.owned() as u64) as usize;
        let is_finest = Rc::ptr_eq(above.first(), &self.space);
        let factorization = if is_finest {
            Factorization::Anisotropic
        } else {
            Factorization::Elliptic(self.space.dimension())
        };
        let mut matrix = if is_finest && self.space.element.is_tensor() {
            self.low_order(form, first_row)?
        } else {
            let assembler = Assembler::new(above, instructions, Default::default())
                .restricted(&MixedSpace::scalar(&self.space));
            let row_scale = vec![self.row_scale; self.space.owned()];
            let masks = Masks { fixed: &self.fixed, row_scale: Some(&row_scale), ..Default::default() };
            let mut matrix = assembler.matrix(false)?;
            assembler.assemble(form, Known::default(), masks, &mut matrix)?;
            matrix
        };
        for node in self.anchors.iter().filter(|_| !terms::any(TERMS, terms::MASS)) {
            let row = [(first_row + node) as Index];
            matrix.add(&row, &row, &[spring])?;
        }
        matrix.finish()?;
        self.solver = Some(AssembledSolver::new(&matrix, factorization, self.prefix)?);
        Ok(())
    }

    /// Finite volumes on the nodes. No entry off the diagonal is positive, however flat the cells are.
    fn low_order<const TERMS: u32>(&self, form: Elliptic<TERMS>, first_row: usize) -> Result<Matrix> {
        let (equations, has_mass) = (&form.equations, terms::any(TERMS, terms::MASS));
        let (stencil, volumes, owned) =
            (Stencil::new(&self.space), node_volumes(&self.space), self.space.owned());
        let mut numbers = Ghosted::<f64>::new(&self.space.wide_halo, 1);
        numbers.owned_mut(0).iter_mut().zip(first_row..).for_each(|(number, row)| *number = row as f64);
        self.fixed.iter().for_each(|&node| numbers.owned_mut(0)[node] = -1.0);
        numbers.update();
        let mut matrix =
            Matrix::new(&stencil.row_lengths(0..owned, true), &stencil.row_lengths(0..owned, false))?;
        let (numbers, mut columns, mut entries) = (numbers.local(0), Vec::new(), Vec::new());
        for node in 0..owned {
            let row = (first_row + node) as Index;
            columns.splice(.., [row]);
            entries.splice(.., [if has_mass { equations.mass * volumes[node] } else { 0.0 }]);
            for edge in stencil.edges(node) {
                // The stabilization acts on the roughest pressures alone, so this lies between with and without.
                let spacing = edge.area().norm() / edge.conductance();
                let rough = form.diffusion + if has_mass { 0.0 } else { pressure_weight(equations, spacing) };
                let conductance = edge.conductance() * (form.diffusion * rough).sqrt();
                entries[0] += conductance;
                if numbers[node] >= 0.0 {
                    columns.push(numbers[edge.to as usize] as Index);
                    entries.push(-conductance);
                }
            }
            entries.iter_mut().for_each(|entry| *entry *= self.row_scale);
            matrix.add(&[row], &columns, &entries)?;
        }
        Ok(matrix)
    }

    /// Collective.
    pub fn solve(&mut self) -> Result<()> {
        let solution =
            self.solver.as_mut().expect("multigrid is tuned before its first cycle").solve(|rhs| {
                self.values.write(rhs);
                self.fixed.iter().for_each(|&node| rhs[node] = 0.0);
            })?;
        solution.read(|solution| self.values.read(solution))
    }
}
