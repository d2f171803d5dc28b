//! Vector fields at the quadrature points of the owned cells.

use crate::{
    element::{Interpolator, Tensor},
    mesh::Point,
    parallel::Ghosted,
    space::{CellMapping, Space, Vector},
};
use std::rc::Rc;

pub struct Points {
    space: Rc<Space>,
    /// From a cell's nodes to its points, and the transpose.
    tensors: [Tensor; 2],
    /// `[patch][cell][point]`, as are all values here.
    pub positions: Vec<Point>,
    pub measures: Vec<f64>,
    pub per_cell: usize,
}

impl Points {
    pub fn new(space: &Rc<Space>) -> Self {
        let (mut mapping, mut positions, mut measures) = (CellMapping::gauss(space), Vec::new(), Vec::new());
        for (patch, cell) in space.owned_cells() {
            mapping.move_to(space, patch, cell);
            positions.extend(&mapping.points);
            measures.extend((0..mapping.points.len()).map(|point| mapping.measure(point)));
        }
        let values = Interpolator::new(&space.basis.cell, &space.element.quadrature()).values;
        Self {
            space: Rc::clone(space),
            tensors: [values.clone(), values.transposed()],
            positions,
            measures,
            per_cell: mapping.points.len(),
        }
    }

    /// The field's ghosts must be up to date.
    pub fn sample(&self, field: &Ghosted<f64>) -> Vec<Vector> {
        let (mut sampled, mut nodal, mut values) =
            (vec![Vector::zeros(); self.measures.len()], Vec::new(), Vec::new());
        for ((patch, cell), sampled) in self.space.owned_cells().zip(sampled.chunks_exact_mut(self.per_cell))
        {
            for axis in 0..field.components() {
                nodal.clear();
                nodal.extend(self.space.cell_nodes(patch, cell).map(|node| field.local(axis)[node]));
                self.tensors[0].apply(&nodal, &mut values);
                sampled.iter_mut().zip(&values).for_each(|(vector, &value)| vector[axis] = value);
            }
        }
        sampled
    }

    /// Collective. The integrals of a field against the owned nodes' functions.
    pub fn moments(&self, field: &[Vector]) -> Ghosted<f64> {
        let (mut moments, mut values, mut nodal) =
            (Ghosted::new(&self.space.halo, self.space.dimension()), Vec::new(), Vec::new());
        let cells = field.chunks_exact(self.per_cell).zip(self.measures.chunks_exact(self.per_cell));
        for ((patch, cell), (field, measures)) in self.space.owned_cells().zip(cells) {
            for axis in 0..moments.components() {
                values.clear();
                values.extend(field.iter().zip(measures).map(|(vector, measure)| vector[axis] * measure));
                self.tensors[1].apply(&values, &mut nodal);
                self.space
                    .cell_nodes(patch, cell)
                    .zip(&nodal)
                    .for_each(|(node, value)| moments.local_mut(axis)[node] += value);
            }
        }
        moments.accumulate();
        moments
    }

    /// Collective. The integral of a function of each point's number.
    pub fn integral(&self, density: impl Fn(usize) -> f64) -> f64 {
        self.space.world().sum(
            self.measures.iter().enumerate().map(|(point, measure)| measure * density(point)).sum::<f64>(),
        )
    }
}
