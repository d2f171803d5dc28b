//! The flow at one time, as a VTKHDF file. The ranks' cells form one piece, since VTK misreads empty pieces, and a series whose
//! number of pieces changes.

use super::{
    arrays::{Array, scalar_statistics_names, statistics_arrays},
    grid::{Counts, Precision, Written, create_root},
    vtk,
};
use crate::{
    Result,
    analysis::Statistics,
    element::{Interpolator, Quadrature, Tensor},
    mesh::Point,
    output::hdf,
    space::{Space, Vector},
};
use std::path::Path;

/// Collective. The moments' ghosts must be up to date.
pub fn write_statistics(
    path: &Path,
    space: &Space,
    statistics: &Statistics,
    time: f64,
    precision: Precision,
) -> Result<()> {
    let names = scalar_statistics_names(statistics);
    write_snapshot(path, space, &statistics_arrays(space, statistics, &names), time, precision, false)
        .map(drop)
}

/// Collective. The cells take the degree of `space`. Each array's own space must have the same cells.
pub fn write_snapshot(
    path: &Path,
    space: &Space,
    arrays: &[Array],
    time: f64,
    precision: Precision,
    has_rank_pieces: bool,
) -> Result<Written> {
    let (world, piece) = (space.world(), Piece::new(space, arrays));
    let counts = [piece.points.len(), piece.is_mirrored.len(), piece.connectivity.len()];
    let components: usize = arrays.iter().map(|array| array.components.len()).sum();
    let numbers = (3 + components) * counts[0] + counts[2];
    hdf::write_file(
        world,
        path,
        0,
        8 * numbers + 9 * counts[1] + 32,
        |file| piece.write(file, space, arrays, time, precision, has_rank_pieces),
        |_| Ok(()),
    )?;
    let [points, cells, connectivity] = counts.map(|own| world.sum(own));
    let arrays = arrays.iter().map(|array| (array.name.to_owned(), array.shape.to_vec())).collect();
    Ok(Written {
        counts: Counts { pieces: if has_rank_pieces { world.size } else { 1 }, points, cells, connectivity },
        arrays,
    })
}

/// An array's values at the evenly spaced points of one cell.
struct CellValues<'a> {
    array: &'a Array<'a>,
    /// Nothing, if the points are the first nodes of the array's own cell.
    resample: Option<Tensor>,
    nodal: Vec<f64>,
    /// `[component][point]`
    resampled: Vec<Vec<f64>>,
}

impl<'a> CellValues<'a> {
    fn new(array: &'a Array<'a>, space: &Space, even: &Quadrature) -> Self {
        let element = space.element;
        // Gauss-Lobatto nodes are evenly spaced up to degree 2.
        let is_even = element.is_continuous() && (element.degree <= 2 || element.reference().is_simplex());
        let is_nodal = is_even && std::ptr::eq(array.space, space);
        Self {
            array,
            resample: (!is_nodal).then(|| Interpolator::new(&array.space.basis.cell, even).values),
            nodal: Vec::new(),
            resampled: vec![Vec::new(); array.components.len()],
        }
    }

    fn move_to(&mut self, patch: usize, cell: usize) {
        let Some(resample) = &self.resample else { return };
        for (field, values) in self.array.components.iter().zip(&mut self.resampled) {
            let Some(field) = field else { continue };
            self.nodal.clear();
            self.nodal.extend(self.array.space.cell_nodes(patch, cell).map(|node| field[node]));
            resample.apply(&self.nodal, values);
        }
    }

    /// Appends each component at one of the cell's points, which stands for a local `node`.
    fn append(&self, point: usize, node: usize, values: &mut Vec<f64>) {
        values.extend(self.array.components.iter().zip(&self.resampled).map(
            |(field, resampled)| match field {
                None => 0.0,
                Some(field) if self.resample.is_none() => field[node],
                Some(_) => resampled[point],
            },
        ));
    }
}

/// A rank's cells, as VTK's cells of the same degree. Those have evenly spaced nodes, and no bubbles.
struct Piece {
    points: Vec<Point>,
    /// Points are numbered as they first appear here.
    connectivity: Vec<i64>,
    is_mirrored: Vec<bool>,
    /// Of a cell's nodes, without and with a mirror.
    orders: [Vec<usize>; 2],
    cell_type: u8,
    /// Whether single precision would visibly bend a cell.
    has_thin_cells: bool,
}

impl Piece {
    fn new(space: &Space, arrays: &[Array]) -> Self {
        let (reference, degree) = (space.element.reference(), space.element.degree);
        let (even, lattice) = (Quadrature::even(reference, degree), reference.lattice(degree as u32));
        let orders = [false, true].map(|is_mirrored| vtk::node_order(reference, degree, is_mirrored));
        let first_along = [0, 1, 2].map(|axis| lattice.iter().position(|site| site[axis] == 1));
        let shares_points =
            space.element.is_continuous() && arrays.iter().all(|array| array.space.element.is_continuous());
        let mut piece = Self {
            cell_type: vtk::cell_type(reference, degree),
            points: Vec::with_capacity(space.halo.local),
            connectivity: Vec::with_capacity(space.owned_cells().count() * orders[0].len()),
            is_mirrored: Vec::new(),
            has_thin_cells: false,
            orders: orders.clone(),
        };
        let mut point_of_node: Vec<Option<u32>> = vec![None; space.halo.local];
        let (mut points, mut locals) = (Vec::new(), Vec::new());
        for (patch, cell) in space.owned_cells() {
            space.cell_points(patch, cell, &even.points, &mut points);
            locals.clear();
            locals.extend(space.cell_nodes(patch, cell));
            let [x, y, z] = first_along.map(|first| {
                first.map_or(Vector::z(), |first| Vector::from(points[first]) - Vector::from(points[0]))
            });
            let (is_mirrored, tolerance) = (x.cross(&y).dot(&z) < 0.0, 1e-3 * x.norm().min(y.norm()));
            let thickness =
                [x, y, z][..space.dimension()].iter().map(Vector::norm).fold(f64::INFINITY, f64::min);
            piece.has_thin_cells |=
                thickness < 1e3 * f64::from(f32::EPSILON) * Vector::from(points[0]).amax();
            for &index in &orders[usize::from(is_mirrored)] {
                // Across a period one node lies in two places.
                let is_here = |&point: &u32| {
                    (0..3).all(|axis| {
                        (piece.points[point as usize][axis] - points[index][axis]).abs() < tolerance
                    })
                };
                let known = point_of_node[locals[index]].filter(|_| shares_points).filter(is_here);
                let point = known.unwrap_or_else(|| {
                    piece.points.push(points[index]);
                    piece.points.len() as u32 - 1
                });
                point_of_node[locals[index]] = Some(point);
                piece.connectivity.push(point.into());
            }
            piece.is_mirrored.push(is_mirrored);
        }
        piece
    }

    /// `[point][component]`, at so many `points`.
    fn values_of(&self, space: &Space, array: &Array, points: usize) -> Vec<f64> {
        let even = Quadrature::even(space.element.reference(), space.element.degree);
        let (mut of_cell, mut next) = (CellValues::new(array, space, &even), 0);
        let mut values = Vec::with_capacity(points * array.components.len());
        let cells = self.connectivity.chunks_exact(self.orders[0].len()).zip(&self.is_mirrored);
        for ((patch, cell), (numbers, &is_mirrored)) in space.owned_cells().zip(cells) {
            of_cell.move_to(patch, cell);
            for (&index, &number) in self.orders[usize::from(is_mirrored)].iter().zip(numbers) {
                if number == next {
                    of_cell.append(index, space.cell_node(patch, cell, index), &mut values);
                    next += 1;
                }
            }
        }
        values
    }

    /// It holds one dataset at a time, since a snapshot would otherwise set the run's peak of memory.
    fn write(
        mut self,
        file: &mut hdf::Writer,
        space: &Space,
        arrays: &[Array],
        time: f64,
        precision: Precision,
        has_rank_pieces: bool,
    ) -> hdf5::Result<()> {
        let (world, points, cells) = (space.world(), self.points.len(), self.is_mirrored.len());
        let is_first = has_rank_pieces || world.is_root();
        let before = |own: usize| if has_rank_pieces { 0 } else { world.offset(own as u64) as i64 };
        create_root(&file.file, 1)?;
        for (name, own) in
            [("Points", points), ("Cells", cells), ("ConnectivityIds", self.connectivity.len())]
        {
            let count = [if has_rank_pieces { own } else { world.sum(own) } as i64];
            file.stacked(&format!("VTKHDF/NumberOf{name}"), &[], &count[..usize::from(is_first)])?;
        }
        let (first_point, first_corner) = (before(points), before(self.connectivity.len()));
        let offsets: Vec<i64> = (usize::from(!is_first)..=cells)
            .map(|cell| first_corner + (cell * self.orders[0].len()) as i64)
            .collect();
        let of_points = if space.world().any(self.has_thin_cells) { Precision::Double } else { precision };
        of_points.write(file, "VTKHDF/Points", &[3], std::mem::take(&mut self.points).as_flattened())?;
        let connectivity = self.connectivity.iter().map(|&point| first_point + point);
        match precision == Precision::Single && world.sum(points) <= i32::MAX as usize {
            true => file.stacked(
                "VTKHDF/Connectivity",
                &[],
                &connectivity.map(|point| point as i32).collect::<Vec<_>>(),
            )?,
            false => file.stacked("VTKHDF/Connectivity", &[], &connectivity.collect::<Vec<_>>())?,
        }
        file.stacked("VTKHDF/Offsets", &[], &offsets)?;
        file.stacked("VTKHDF/Types", &[], &vec![self.cell_type; cells])?;
        for array in arrays {
            let values = self.values_of(space, array, points);
            precision.write(file, &format!("VTKHDF/PointData/{}", array.name), array.shape, &values)?;
        }
        file.shared("VTKHDF/FieldData/TimeValue", &[], &[time])
    }
}
