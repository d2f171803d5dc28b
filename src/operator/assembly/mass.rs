//! L2 projections onto a space, by solves with its assembled mass matrix.

use super::{
    pattern::matrix,
    placement::{Masks, Placement, Unknown},
};
use crate::{
    Result,
    parallel::Ghosted,
    petsc::{AssembledSolver, Factorization},
    simd::Real,
    space::{CellMapping, MixedSpace, Space},
};
use nalgebra::DMatrix;
use std::rc::Rc;

pub struct MassSolver(AssembledSolver);

impl MassSolver {
    /// Collective. The inner product has a `weight` on each (patch, cell). A node with none around it keeps its moment.
    pub fn new(space: &Rc<Space>, weight: &dyn Fn(usize, usize) -> f64) -> Result<Self> {
        let (scalar, mut mapping, mut marks) =
            (MixedSpace::scalar(space), CellMapping::gauss(space), Ghosted::<f64>::new(&space.halo, 1));
        let cells: Vec<_> = space.owned_cells().filter(|&(patch, cell)| weight(patch, cell) != 0.0).collect();
        cells
            .iter()
            .flat_map(|&(patch, cell)| space.cell_nodes(patch, cell))
            .for_each(|node| marks.local_mut(0)[node] = 1.0);
        marks.accumulate_unsigned();
        let fixed: Vec<usize> = (0..space.owned()).filter(|&node| marks.owned(0)[node] == 0.0).collect();
        let placement = Placement::new(&scalar, Masks { fixed: &fixed, ..Default::default() }, true)?;
        let mut matrix = matrix(&scalar, true, &[])?;
        matrix.allow_sending(space.world())?;
        let rows: Vec<_> =
            space.element.quadrature().points.iter().map(|&point| space.basis.cell.at(point)).collect();
        let values = DMatrix::from_fn(rows.len(), rows[0].len(), |point, node| rows[point][node].0);
        for (patch, cell) in cells {
            mapping.move_to(space, patch, cell);
            let measures: Vec<f64> =
                (0..rows.len()).map(|point| weight(patch, cell) * mapping.measure(point)).collect();
            let block = values.tr_mul(&values.map_with_location(|point, _, value| value * measures[point]));
            let unknowns: Vec<_> = space
                .cell_nodes(patch, cell)
                .map(|node| Unknown { field: 0, component: 0, node: node as u32 })
                .collect();
            placement.add(&unknowns, &unknowns, (block.as_slice(), [unknowns.len(), 1]), &mut matrix)?;
        }
        placement.add_constraints(&mut matrix)?;
        matrix.finish()?;
        AssembledSolver::new(&matrix, Factorization::Mass, c"mass_").map(Self)
    }

    /// Collective. Replaces a field's moments by its nodal values, ghosts included.
    pub fn solve<T: Real>(&mut self, field: &mut Ghosted<T>) -> Result<()> {
        for component in 0..field.components() {
            let own = field.owned_mut(component);
            let solution = self
                .0
                .solve(|rhs| rhs.iter_mut().zip(&*own).for_each(|(row, moment)| *row = moment.wide()))?;
            solution.read(|solution| {
                own.iter_mut().zip(solution).for_each(|(value, &entry)| *value = T::of(entry))
            })?;
        }
        field.update();
        Ok(())
    }
}
