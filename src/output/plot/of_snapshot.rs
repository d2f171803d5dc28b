//! Cuts a snapshot, or the file of the time averages.

use super::{
    cut::{Cut, CutCell, NO_BOUNDS, widened},
    view::{Quantity, View},
};
use crate::{
    element::{Basis, Element, Family, MAX_DEGREE, Table, Tensor},
    mesh::Point,
    output::{hdf::read_rows, paraview::vtk},
    space::Vector,
};
use std::{ops::Range, path::Path};

/// The file may be larger than the memory.
const CELLS_AT_ONCE: usize = 1 << 15;

/// The rows of some cells of a snapshot.
struct Piece {
    points: Range<usize>,
    connectivity: Range<usize>,
    /// The number that the connectivity gives the first of the points.
    first_point: usize,
}

pub struct Snapshot {
    file: hdf5::File,
    pieces: Vec<Piece>,
    /// It has the shape and the degree of the cells.
    element: Element,
}

impl Snapshot {
    pub fn open(path: &Path) -> hdf5::Result<Self> {
        let file = hdf5::File::open(path)?;
        let counts = |name: &str| file.dataset(&format!("VTKHDF/NumberOf{name}"))?.read_raw::<usize>();
        let (points, corners) = (counts("Points")?, counts("ConnectivityIds")?);
        let reference = vtk::reference_of(read_rows::<u8>(&file, "VTKHDF/Types", 0..1, &[])?[0])
            .ok_or("its cells are of an unknown type")?;
        let cells: usize = counts("Cells")?.iter().sum();
        let degree = (1..=MAX_DEGREE)
            .find(|&degree| reference.lattice(degree as u32).len() * cells == corners.iter().sum::<usize>())
            .ok_or("its cells are of an unknown degree")?;
        let (at_once, mut starts, mut pieces) =
            (CELLS_AT_ONCE * reference.lattice(degree as u32).len(), [0; 2], Vec::new());
        for (points, corners) in points.into_iter().zip(corners) {
            for first in (0..corners).step_by(at_once) {
                let connectivity = starts[1] + first..starts[1] + corners.min(first + at_once);
                let used = read_rows::<usize>(&file, "VTKHDF/Connectivity", connectivity.clone(), &[])?;
                let (low, high) = used
                    .iter()
                    .fold((usize::MAX, 0), |(low, high), &point| (low.min(point), high.max(point)));
                pieces.push(Piece {
                    points: starts[0] + low..starts[0] + high + 1,
                    connectivity,
                    first_point: low,
                });
            }
            starts = [starts[0] + points, starts[1] + corners];
        }
        let family = if reference.is_simplex() { Family::Simplex } else { Family::Tensor };
        Ok(Self { file, pieces, element: Element::new(family, reference.dimension, degree, false) })
    }

    fn vectors(&self, name: &str, piece: &Piece) -> hdf5::Result<Vec<Point>> {
        Ok(read_rows(&self.file, &format!("VTKHDF/{name}"), piece.points.clone(), &[3])?
            .as_chunks()
            .0
            .to_vec())
    }

    fn has(&self, array: &str) -> bool {
        self.file.link_exists(&format!("VTKHDF/PointData/{array}"))
    }

    /// Whether it holds all that a `view` needs.
    pub fn serves(&self, view: &View) -> bool {
        let (has_scalar, has_velocity) =
            (array_of(view).is_some_and(|name| self.has(&name)), self.has(velocity_of(view)));
        let is_derived =
            array_of(view).is_none() || matches!(view.quantity, Quantity::Vorticity | Quantity::QCriterion);
        (has_scalar || is_derived && has_velocity) && (has_velocity || !view.has_streamlines)
    }

    /// At each point; or none, if they follow from the velocity.
    fn scalars(&self, view: &View, normal: usize, piece: &Piece) -> hdf5::Result<Vec<f64>> {
        let Some(name) = array_of(view).filter(|name| self.has(name)) else { return Ok(Vec::new()) };
        let read = |shape: &[usize]| {
            read_rows::<f64>(&self.file, &format!("VTKHDF/PointData/{name}"), piece.points.clone(), shape)
        };
        let of = |width: usize, pick: &dyn Fn(&[f64]) -> f64| {
            Ok(read(&[width])?.chunks_exact(width).map(pick).collect())
        };
        match view.quantity {
            Quantity::Vorticity => of(3, &|vorticity| vorticity[normal]),
            Quantity::Control | Quantity::Adjoint => {
                of(3, &|vector| Vector::from_column_slice(vector).norm())
            }
            Quantity::Tke => of(6, &|stress| stress[..3].iter().sum::<f64>() / 2.0),
            _ => read(&[]),
        }
    }

    pub fn cut(&self, view: &View) -> hdf5::Result<Cut> {
        let (Element { dimension, degree, .. }, mut bounds) = (self.element, NO_BOUNDS);
        for piece in &self.pieces {
            bounds = self.vectors("Points", piece)?.iter().fold(bounds, widened);
        }
        let time = read_rows(&self.file, "VTKHDF/FieldData/TimeValue", 0..1, &[])?[0];
        let (mut cut, order) = (
            Cut::new([self.element; 3], bounds, view.plane, time),
            vtk::node_order(self.element.reference(), degree, false),
        );
        // A simplex's own nodes are evenly spaced, as VTK's are.
        let even: Vec<f64> = (0..=degree).map(|node| node as f64 / degree as f64).collect();
        let to_nodes = Basis::new(self.element)
            .edge_nodes()
            .map(|nodes| Tensor::power(&Table::values(&even, nodes), dimension));
        for piece in &self.pieces {
            let (points, scalars) =
                (self.vectors("Points", piece)?, self.scalars(view, cut.plane.axis, piece)?);
            let velocity = match self.has(velocity_of(view)) {
                true => self.vectors(&format!("PointData/{}", velocity_of(view)), piece)?,
                false => vec![[0.0; 3]; points.len()],
            };
            let mut connectivity =
                read_rows::<usize>(&self.file, "VTKHDF/Connectivity", piece.connectivity.clone(), &[])?;
            connectivity.iter_mut().for_each(|point| *point -= piece.first_point);
            for cell in connectivity.chunks_exact(order.len()) {
                if !cut.crosses(cell.iter().map(|&point| points[point])) {
                    continue;
                }
                let nodal = |at: &dyn Fn(usize) -> f64| {
                    let (mut given, mut nodal) = (vec![0.0; order.len()], Vec::new());
                    order.iter().zip(cell).for_each(|(&node, &point)| given[node] = at(point));
                    let Some(to_nodes) = &to_nodes else { return given };
                    to_nodes.apply(&given, &mut nodal);
                    nodal
                };
                let vectors = |all: &[Point]| {
                    let [x, y, z] = [0, 1, 2].map(|axis| nodal(&|point| all[point][axis]));
                    (0..order.len()).map(move |node| [x[node], y[node], z[node]])
                };
                cut.cells.push(CutCell {
                    nodes: vectors(&points).collect(),
                    velocity: vectors(&velocity).map(Vector::from).collect(),
                    scalar: if scalars.is_empty() { Vec::new() } else { nodal(&|point| scalars[point]) },
                });
            }
        }
        Ok(cut)
    }
}

fn velocity_of(view: &View) -> &'static str {
    if view.is_mean { "velocity_mean" } else { "velocity" }
}

/// The array that gives the quantity, unless that is the velocity's.
fn array_of(view: &View) -> Option<String> {
    Some(String::from(match view.quantity {
        Quantity::Speed | Quantity::U | Quantity::V | Quantity::W => return None,
        Quantity::Pressure if view.is_mean => "pressure_mean",
        Quantity::Pressure => "pressure",
        Quantity::Vorticity => "vorticity",
        Quantity::QCriterion => "q_criterion",
        Quantity::Tke => "reynolds_stress",
        Quantity::Control => "control",
        Quantity::Adjoint => "adjoint_velocity",
        Quantity::Scalar if view.is_mean => return Some(format!("{}_mean", view.name)),
        Quantity::Scalar => &view.name,
    }))
}
