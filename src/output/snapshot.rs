//! The flow at one time, as a VTKHDF file with one piece for each rank.

use super::hdf;
use crate::{
    Result,
    analysis::{Statistics, statistics::pairs},
    element::{Interpolator, PatchElement},
    mesh::Point,
    space::{Fields, Space},
};
use hdf5::types::FixedAscii;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// The name of each field, and the shape of its value at a point.
pub const ARRAYS: [(&str, &[usize]); 4] =
    [("velocity", &[3]), ("pressure", &[]), ("vorticity", &[3]), ("q_criterion", &[])];

const STATISTICS: [(&str, &[usize]); 4] =
    [("velocity_mean", &[3]), ("pressure_mean", &[]), ("reynolds_stress", &[6]), ("pressure_variance", &[])];

/// The local values of each component of each array. One that a plane flow lacks is zero.
type Components<'a> = [Vec<Option<&'a [f64]>>; 4];

/// The lengths of a snapshot's datasets.
#[derive(Serialize, Deserialize)]
pub struct Counts {
    pub pieces: usize,
    pub points: usize,
    pub cells: usize,
    pub connectivity: usize,
}

/// Collective. `vortices` has the vorticity and the Q-criterion.
pub fn write(path: &Path, space: &Space, [flow, vortices]: [&Fields<f64>; 2], time: f64) -> Result<Counts> {
    let (velocity, vorticity) = (flow.velocity.locals().map(Some), vortices.velocity.locals().map(Some));
    let components = [
        velocity.chain([None]).take(3).collect(),
        vec![Some(flow.pressure.local(0))],
        if space.dimension() == 3 {
            vorticity.collect()
        } else {
            [None, None].into_iter().chain(vorticity).take(3).collect()
        },
        vec![Some(vortices.pressure.local(0))],
    ];
    write_arrays(path, space, ARRAYS, &components, time)
}

/// Collective. The moments' ghosts must be up to date.
pub fn write_statistics(path: &Path, space: &Space, statistics: &Statistics, time: f64) -> Result<()> {
    let (dimension, moment) = (space.dimension(), |index: usize| statistics.moments.local(index));
    let covariance = |pair: [usize; 2]| {
        pairs(dimension).position(|kept| kept == pair).map(|index| moment(dimension + 1 + index))
    };
    // ParaView's order for a symmetric tensor.
    let stresses = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]]
        .map(|pair| covariance(pair).filter(|_| pair[1] < dimension));
    let components = [
        (0..3).map(|axis| (axis < dimension).then(|| moment(axis))).collect(),
        vec![Some(moment(dimension))],
        stresses.into(),
        vec![covariance([dimension; 2])],
    ];
    write_arrays(path, space, STATISTICS, &components, time).map(drop)
}

fn write_arrays(
    path: &Path,
    space: &Space,
    arrays: [(&str, &[usize]); 4],
    components: &Components,
    time: f64,
) -> Result<Counts> {
    let (world, piece) = (space.world(), Piece::new(space, components));
    let numbers =
        3 * piece.points.len() + piece.arrays.iter().map(Vec::len).sum::<usize>() + piece.connectivity.len();
    hdf::write_file(
        world,
        path,
        0,
        8 * numbers + 9 * piece.cells + 32,
        |file| piece.write(file, arrays, time),
        |_| Ok(()),
    )?;
    let [points, cells, connectivity] =
        [piece.points.len(), piece.cells, piece.connectivity.len()].map(|own| world.sum(own));
    Ok(Counts { pieces: world.size, points, cells, connectivity })
}

/// The groups and attributes that mark an unstructured grid of that `version` of the format.
pub fn create_root(file: &hdf5::File, version: i64) -> hdf5::Result<hdf5::Group> {
    let root = hdf::create_group(file, "VTKHDF")?;
    for name in ["PointData", "CellData", "FieldData"] {
        hdf::create_group(&root, name)?;
    }
    root.new_attr::<i64>().shape(2).create("Version")?.write_raw(&[version, 0])?;
    let kind = FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("it fits");
    root.new_attr::<FixedAscii<16>>().create("Type")?.write_scalar(&kind)?;
    Ok(root)
}

/// A rank's cells, as VTK's cells of the same degree.
#[derive(Default)]
struct Piece {
    points: Vec<Point>,
    /// `[point][component]`
    arrays: [Vec<f64>; 4],
    connectivity: Vec<i64>,
    cells: usize,
    cell_type: u8,
}

impl Piece {
    fn new(nodes: &Space, components: &Components) -> Self {
        let PatchElement { dimension, degree, .. } = nodes.element;
        // VTK's nodes are evenly spaced.
        let grid: Vec<f64> = (0..=degree).map(|node| node as f64 / degree as f64).collect();
        let resample = Interpolator::new(degree, &vec![&grid[..]; dimension]).values;
        let order = vtk_order(dimension, degree);
        // VTK finds points in its quadratic cells more surely than in curved Lagrange cells. Their nodes are in the same order.
        let cell_type = [[9, 12], [28, 29], [70, 72]][degree.min(3) - 1][dimension - 2];
        let mut piece = Self { cell_type, ..Default::default() };
        let mut point_of_node: Vec<Option<u32>> = vec![None; nodes.halo.local];
        let (mut points, mut nodal, mut locals, mut values) =
            (Vec::new(), Vec::new(), Vec::new(), vec![Vec::new(); components.iter().flatten().count()]);
        for (patch, cell) in nodes.owned_cells() {
            nodes.mesh().domain.shape.cell_points(nodes.cell(patch, cell), dimension, &grid, &mut points);
            locals.clear();
            locals.extend(nodes.cell_nodes(patch, cell));
            // Up to degree 2, our nodes are evenly spaced too.
            for (field, values) in components.iter().flatten().zip(&mut values).filter(|_| degree > 2) {
                nodal.clear();
                nodal.extend(locals.iter().map(|&node| field.map_or(0.0, |field| field[node])));
                resample.apply(&nodal, values);
            }
            let edge = |axis: usize| {
                nalgebra::Vector3::from(points[(degree + 1).pow(axis as u32)])
                    - nalgebra::Vector3::from(points[0])
            };
            let normal = if dimension == 3 { edge(2) } else { nalgebra::Vector3::z() };
            let (is_mirrored, tolerance) =
                (edge(0).cross(&edge(1)).dot(&normal) < 0.0, 1e-3 * edge(0).norm().min(edge(1).norm()));
            for &index in &order {
                // VTK counts the volume of a mirrored cell as negative.
                let index = if is_mirrored { index + degree - 2 * (index % (degree + 1)) } else { index };
                // Across a period one node lies in two places.
                let is_here = |&point: &u32| {
                    (0..3).all(|axis| {
                        (piece.points[point as usize][axis] - points[index][axis]).abs() < tolerance
                    })
                };
                let point = point_of_node[locals[index]].filter(is_here).unwrap_or_else(|| {
                    piece.points.push(points[index]);
                    let mut resampled = values.iter();
                    for (array, fields) in piece.arrays.iter_mut().zip(components) {
                        array.extend(fields.iter().zip(&mut resampled).map(
                            |(field, resampled)| match field {
                                Some(field) if degree <= 2 => field[locals[index]],
                                _ => resampled.get(index).copied().unwrap_or(0.0),
                            },
                        ));
                    }
                    piece.points.len() as u32 - 1
                });
                point_of_node[locals[index]] = Some(point);
                piece.connectivity.push(point.into());
            }
            piece.cells += 1;
        }
        piece
    }

    fn write(&self, file: &mut hdf::Writer, arrays: [(&str, &[usize]); 4], time: f64) -> hdf5::Result<()> {
        create_root(&file.file, 1)?;
        let counts = [
            ("Points", self.points.len()),
            ("Cells", self.cells),
            ("ConnectivityIds", self.connectivity.len()),
        ];
        for (name, count) in counts {
            file.stacked(&format!("VTKHDF/NumberOf{name}"), &[], &[count as i64])?;
        }
        let offsets: Vec<i64> = (0..=self.cells)
            .map(|cell| (cell * self.connectivity.len() / self.cells.max(1)) as i64)
            .collect();
        file.stacked("VTKHDF/Points", &[3], self.points.as_flattened())?;
        file.stacked("VTKHDF/Connectivity", &[], &self.connectivity)?;
        file.stacked("VTKHDF/Offsets", &[], &offsets)?;
        file.stacked("VTKHDF/Types", &[], &vec![self.cell_type; self.cells])?;
        for ((name, shape), values) in arrays.into_iter().zip(&self.arrays) {
            file.stacked(&format!("VTKHDF/PointData/{name}"), shape, values)?;
        }
        file.shared("VTKHDF/FieldData/TimeValue", &[], &[time])
    }
}

/// Our number of each node of VTK's Lagrange cell: corners, then edges, faces and the interior.
pub fn vtk_order(dimension: usize, degree: usize) -> Vec<usize> {
    // Along each axis an entity lies at the near end (0), at the far end (1), or in between (-).
    const SQUARE: &str = "000 100 110 010  -00 1-0 -10 0-0  --0";
    const CUBE: &str = "000 100 110 010 001 101 111 011  -00 1-0 -10 0-0 -01 1-1 -11 0-1 00- 10- 11- 01-  0-- 1-- -0- -1- --0 --1  ---";
    let element = PatchElement { dimension, degree, cells: 1 };
    let nodes_of = |entity: &'static str| {
        let kind = move |along: usize| {
            if along == 0 {
                '0'
            } else if along == degree {
                '1'
            } else {
                '-'
            }
        };
        (0..element.node_count())
            .filter(move |&node| entity.chars().eq(element.node_position(node).map(kind)))
    };
    if dimension == 2 { SQUARE } else { CUBE }.split_whitespace().flat_map(nodes_of).collect()
}
