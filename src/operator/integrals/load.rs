//! Integrals of given functions against the basis.

use crate::{
    element::Interpolator,
    mesh::Point,
    parallel::Ghosted,
    space::{CellMapping, Space},
};

/// Collective. Adds (f, w) to the owned values of `load`, whose ghosts must be zero.
/// `source(component, points, values)` evaluates f.
pub fn add_load(space: &Space, load: &mut Ghosted<f64>, mut source: impl FnMut(usize, &[Point], &mut [f64])) {
    let mut mapping = CellMapping::gauss(space);
    let to_nodes = Interpolator::new(&space.basis.cell, &space.element.quadrature()).values.transposed();
    let (mut values, mut measures, mut nodal) = (vec![0.0; mapping.points.len()], Vec::new(), Vec::new());
    for (patch, cell) in space.owned_cells() {
        mapping.move_to(space, patch, cell);
        measures.clear();
        measures.extend((0..values.len()).map(|point| mapping.measure(point)));
        for component in 0..load.components() {
            source(component, &mapping.points, &mut values);
            values.iter_mut().zip(&measures).for_each(|(value, measure)| *value *= measure);
            to_nodes.apply(&values, &mut nodal);
            let load = load.local_mut(component);
            space.cell_nodes(patch, cell).zip(&nodal).for_each(|(node, value)| load[node] += value);
        }
    }
    load.accumulate();
}

/// Collective. The integral of each owned node's basis function.
pub fn node_volumes(space: &Space) -> Vec<f64> {
    let mut volumes = Ghosted::new(&space.halo, 1);
    add_load(space, &mut volumes, |_, _, values| values.fill(1.0));
    volumes.owned(0).to_vec()
}

/// Collective. A positive lumped mass, where [`node_volumes`] may not be: each cell shares out its volume in
/// proportion to its mass matrix's diagonal (Hinton, Rock and Zienkiewicz, 1976).
pub fn node_masses(space: &Space) -> Vec<f64> {
    let (rule, mut shares) = (space.element.quadrature(), vec![0.0; space.basis.cell.nodes.len()]);
    for (&point, weight) in rule.points.iter().zip(&rule.weights) {
        shares
            .iter_mut()
            .zip(space.basis.cell.at(point))
            .for_each(|(share, (value, _))| *share += weight * value * value);
    }
    let (total, mut mapping, mut masses) =
        (shares.iter().sum::<f64>(), CellMapping::gauss(space), Ghosted::new(&space.halo, 1));
    for (patch, cell) in space.owned_cells() {
        mapping.move_to(space, patch, cell);
        let volume: f64 = (0..rule.points.len()).map(|point| mapping.measure(point)).sum();
        space
            .cell_nodes(patch, cell)
            .zip(&shares)
            .for_each(|(node, share)| masses.local_mut(0)[node] += volume * share / total);
    }
    masses.accumulate();
    masses.owned(0).to_vec()
}
