//! Snapshots for ParaView: a VTKHDF file for each, with one piece for each rank, and a list of them.

use super::{Folder, Numbered, hdf, replace_file};
use crate::{
    Result,
    element::{Interpolator, PatchElement},
    mesh::Point,
    parallel::World,
    space::{Fields, FlowSpace},
};
use hdf5::types::FixedAscii;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// ParaView's format for a series of files.
#[derive(Serialize, Deserialize)]
struct Series {
    #[serde(rename = "file-series-version")]
    version: String,
    files: Vec<Snapshot>,
}

#[derive(Serialize, Deserialize)]
struct Snapshot {
    /// Relative to the list, so that the folder can move.
    name: String,
    time: f64,
}

pub struct FieldSeries {
    world: World,
    files: Numbered,
    list: PathBuf,
    series: Series,
}

fn name_of(step: u64) -> String {
    format!("fields/step-{step:08}.vtkhdf")
}

impl FieldSeries {
    /// Collective. Continues the folder's list, less the snapshots whose files are gone.
    pub fn open(world: World, folder: &Folder) -> Result<Self> {
        let series = world.share(|| {
            let listed = std::fs::read(folder.series())
                .ok()
                .and_then(|text| serde_json::from_slice::<Series>(&text).ok());
            let mut files = listed.map_or(Vec::new(), |series| series.files);
            files.retain(|snapshot| folder.path.join(&snapshot.name).exists());
            Ok(Series { version: "1.0".into(), files })
        })?;
        let opened = Self { world, files: folder.fields(), list: folder.series(), series };
        opened.write_list().map(|()| opened)
    }

    fn write_list(&self) -> Result<()> {
        self.world.on_root(|| {
            replace_file(
                &self.list,
                &serde_json::to_vec_pretty(&self.series).expect("the list is plain data"),
            )
        })
    }

    pub fn has(&self, step: u64) -> bool {
        self.series.files.last().is_some_and(|last| last.name == name_of(step))
    }

    /// Collective.
    pub fn write(&mut self, space: &FlowSpace, flow: &Fields<f64>, step: u64, time: f64) -> Result<()> {
        let (piece, ranks) = (Piece::new(space, flow), self.world.size as i64);
        hdf::write_file(
            self.world,
            &self.files.path(step),
            0,
            |file| piece.write(file, ranks, time),
            |_| Ok(()),
        )?;
        self.series.files.push(Snapshot { name: name_of(step), time });
        self.write_list()
    }
}

/// A rank's cells, as VTK's cells of the same degree.
#[derive(Default)]
struct Piece {
    points: Vec<Point>,
    velocity: Vec<[f64; 3]>,
    pressure: Vec<f64>,
    connectivity: Vec<i64>,
    cells: usize,
    cell_type: u8,
}

impl Piece {
    fn new(space: &FlowSpace, flow: &Fields<f64>) -> Self {
        let nodes = &*space.velocity;
        let PatchElement { dimension, degree, .. } = nodes.element;
        // VTK's nodes are evenly spaced.
        let grid: Vec<f64> = (0..=degree).map(|node| node as f64 / degree as f64).collect();
        let resample = Interpolator::new(degree, &vec![&grid[..]; dimension]).values;
        let order = vtk_order(dimension, degree);
        let cell_type = [[9, 12], [70, 72]][usize::from(degree > 1)][dimension - 2];
        let mut piece = Self { cell_type, ..Default::default() };
        let mut point_of_node: Vec<Option<u32>> = vec![None; nodes.halo.local];
        let (mut points, mut nodal, mut locals, mut values) =
            (Vec::new(), Vec::new(), Vec::new(), vec![Vec::new(); dimension + 1]);
        for (patch, cell) in nodes.owned_cells() {
            nodes.mesh().domain.shape.cell_points(nodes.cell(patch, cell), dimension, &grid, &mut points);
            locals.clear();
            locals.extend(nodes.cell_nodes(patch, cell));
            for (field, values) in flow.scalars().zip(&mut values) {
                nodal.clear();
                nodal.extend(locals.iter().map(|&node| field[node]));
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
                    piece.velocity.push(std::array::from_fn(|axis| {
                        if axis < dimension { values[axis][index] } else { 0.0 }
                    }));
                    piece.pressure.push(values[dimension][index]);
                    piece.points.len() as u32 - 1
                });
                point_of_node[locals[index]] = Some(point);
                piece.connectivity.push(point.into());
            }
            piece.cells += 1;
        }
        piece
    }

    fn write(&self, file: &mut hdf::Writer, ranks: i64, time: f64) -> hdf5::Result<()> {
        for group in ["", "/PointData", "/CellData", "/FieldData", "/Steps", "/Steps/PointDataOffsets"] {
            file.group(&format!("VTKHDF{group}"))?;
        }
        file.array_attribute("VTKHDF", "Version", &[1_i64, 0])?;
        file.attribute("VTKHDF", "Type", FixedAscii::<16>::from_ascii("UnstructuredGrid").expect("it fits"))?;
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
        file.stacked("VTKHDF/PointData/velocity", &[3], self.velocity.as_flattened())?;
        file.stacked("VTKHDF/PointData/pressure", &[], &self.pressure)?;
        // A series of one step, so that the file knows its time without the list.
        file.attribute("VTKHDF/Steps", "NSteps", 1_i64)?;
        file.shared("VTKHDF/Steps/Values", &[], &[time])?;
        file.shared("VTKHDF/Steps/NumberOfParts", &[], &[ranks])?;
        for name in [
            "PartOffsets",
            "PointOffsets",
            "CellOffsets",
            "ConnectivityIdOffsets",
            "PointDataOffsets/velocity",
            "PointDataOffsets/pressure",
        ] {
            file.shared(&format!("VTKHDF/Steps/{name}"), &[], &[0_i64])?;
        }
        Ok(())
    }
}

/// Our number of each node of VTK's Lagrange cell: corners, then edges, faces and the interior.
fn vtk_order(dimension: usize, degree: usize) -> Vec<usize> {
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
