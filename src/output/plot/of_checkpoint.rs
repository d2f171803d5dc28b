//! Cuts the newest flow of a checkpoint.

use super::{
    cut::{Cut, CutCell, NO_BOUNDS, widened},
    view::{Quantity, View},
};
use crate::{
    element::PatchBasis,
    mesh::Point,
    output::{checkpoint::Header, hdf::read_rows},
    space::Vector,
};
use std::ops::Range;

/// The file may be larger than the memory.
const PATCHES_AT_ONCE: usize = 4096;

pub fn cut(file: &hdf5::File, view: &View) -> hdf5::Result<Cut> {
    let header = Header::read(file, file.attr("format_version")?.read_scalar()?)?;
    let (mut elements, dimension) = (header.elements(), header.element.dimension);
    // The dataset of the quantity to show, its number of fields, the place of this one, and its factor.
    let shown = match header.scalars.iter().position(|name| *name == view.name) {
        Some(index) if view.quantity == Quantity::Scalar => {
            elements[2] = header.element;
            Some(("levels/0/scalars", header.scalars.len(), index, 1.0))
        }
        _ => (view.quantity == Quantity::Pressure).then_some(("levels/0/pressure", 1, 0, header.density)),
    };
    let bases = elements.map(PatchBasis::new);
    let counts = bases.each_ref().map(|basis| basis.nodes.len());
    let chunks = (0..header.patches)
        .step_by(PATCHES_AT_ONCE)
        .map(|first| first..header.patches.min(first + PATCHES_AT_ONCE));
    let points = |rows: Range<usize>| -> hdf5::Result<Vec<Point>> {
        let point = |given: &[f64]| std::array::from_fn(|axis| given.get(axis).copied().unwrap_or(0.0));
        Ok(read_rows(file, "mesh/points", rows, &[counts[0], dimension])?
            .chunks_exact(dimension)
            .map(point)
            .collect())
    };
    let bounds = chunks
        .clone()
        .try_fold(NO_BOUNDS, |bounds, rows| points(rows).map(|points| points.iter().fold(bounds, widened)))?;
    let mut cut = Cut::new(elements, bounds, view.plane, header.state.time());
    for rows in chunks {
        let points = points(rows.clone())?;
        let velocity = read_rows::<f64>(file, "levels/0/velocity", rows.clone(), &[dimension, counts[1]])?;
        let values = shown.map_or(Ok(Vec::new()), |(name, count, ..)| {
            read_rows::<f64>(file, name, rows.clone(), &[count, counts[2]])
        })?;
        for (patch, cell) in
            (0..rows.len()).flat_map(|patch| (0..header.element.cell_count()).map(move |cell| (patch, cell)))
        {
            let [of_geometry, of_velocity, of_shown] =
                bases.each_ref().map(|basis| basis.cell_nodes[cell].iter());
            let nodes = of_geometry.map(|node| points[patch * counts[0] + node]);
            if cut.crosses(nodes.clone()) {
                let vector = |node: &usize| {
                    Vector::from_fn(|axis, _| {
                        if axis < dimension {
                            velocity[(patch * dimension + axis) * counts[1] + node]
                        } else {
                            0.0
                        }
                    })
                };
                let scalar = of_shown.filter_map(|node| {
                    shown.map(|(_, count, index, factor)| {
                        factor * values[(patch * count + index) * counts[2] + node]
                    })
                });
                cut.cells.push(CutCell {
                    nodes: nodes.collect(),
                    velocity: of_velocity.map(vector).collect(),
                    scalar: scalar.collect(),
                });
            }
        }
    }
    Ok(cut)
}
