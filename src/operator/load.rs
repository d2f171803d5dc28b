//! Integrals of given functions against the basis.

use crate::{
    element::{Interpolator, gauss},
    mesh::Point,
    parallel::Ghosted,
    space::{CellMapping, Space},
};

/// Collective. Adds (f, w) to the owned values of `load`, whose ghosts must be zero.
/// `source(component, points, values)` evaluates f.
pub fn add_load(space: &Space, load: &mut Ghosted<f64>, mut source: impl FnMut(usize, &[Point], &mut [f64])) {
    let degree = space.element.degree;
    let mut mapping = CellMapping::gauss(space.mesh(), degree, degree + 1);
    let points = gauss(degree + 1).points;
    let to_nodes = Interpolator::new(degree, &vec![&points[..]; space.dimension()]).values.transposed();
    let (mut values, mut measures, mut nodal) = (vec![0.0; mapping.points.len()], Vec::new(), Vec::new());
    for (patch, cell) in space.owned_cells() {
        mapping.move_to(space.mesh(), space.cell(patch, cell));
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

/// Collective. The integral of each owned node's basis function: the lumped mass matrix.
pub fn node_volumes(space: &Space) -> Vec<f64> {
    let mut volumes = Ghosted::new(&space.halo, 1);
    add_load(space, &mut volumes, |_, _, values| values.fill(1.0));
    volumes.owned(0).to_vec()
}
