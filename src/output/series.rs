//! The snapshots of a run as one series in time.
//!
//! Each snapshot is a file of its own, so a kill or a viewer cannot harm earlier ones. Two small
//! files list them, and are replaced whole: a VTKHDF file whose datasets are virtual, and ParaView's
//! JSON list for versions that know no time in VTKHDF.

use super::{
    Array, Folder, Numbered, disk, hdf, partial, publish, replace_file,
    snapshot::{self, Counts},
};
use crate::{Result, error::Writing, parallel::World, space::Space};
use hdf5::{Group, H5Type, Selection};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

#[derive(Serialize, Deserialize)]
struct List {
    #[serde(rename = "file-series-version")]
    version: String,
    files: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    /// Relative to the list, so that the folder can move.
    name: String,
    time: f64,
    counts: Counts,
    #[serde(default = "flow_layouts", skip_serializing_if = "is_flow")]
    arrays: Vec<Layout>,
}

/// An array's name, and the shape of its value at a point.
type Layout = (String, Vec<usize>);

/// What an entry holds if it does not say.
fn flow_layouts() -> Vec<Layout> {
    let layouts =
        [("velocity", vec![3]), ("pressure", vec![]), ("vorticity", vec![3]), ("q_criterion", vec![])];
    layouts.map(|(name, shape)| (name.to_owned(), shape)).into()
}

fn is_flow(layouts: &[Layout]) -> bool {
    flow_layouts() == layouts
}

pub struct FieldSeries {
    world: World,
    files: Numbered,
    /// The JSON list and the VTKHDF index.
    paths: [PathBuf; 2],
    list: List,
}

fn name_of(step: u64) -> String {
    format!("fields/step-{step:08}.vtkhdf")
}

impl FieldSeries {
    /// Collective. Continues the folder's series, less the snapshots whose files are gone.
    pub fn open(world: World, folder: &Folder) -> Result<Self> {
        let paths = folder.series();
        let list = world.share(|| {
            let listed =
                std::fs::read(&paths[0]).ok().and_then(|text| serde_json::from_slice::<List>(&text).ok());
            let mut files = listed.map_or(Vec::new(), |list| list.files);
            files.retain(|entry| folder.path.join(&entry.name).exists());
            Ok(List { version: "1.0".into(), files })
        })?;
        let series = Self { world, files: folder.fields(), paths, list };
        series.write_lists().map(|()| series)
    }

    pub fn has(&self, step: u64) -> bool {
        self.list.files.last().is_some_and(|last| last.name == name_of(step))
    }

    /// Collective. The cells are those of `space`. They and the `arrays` may differ from one snapshot to the next.
    pub fn write(&mut self, space: &Space, arrays: &[Array], step: u64, time: f64) -> Result<()> {
        // Viewers find a snapshot by its time, and a steady run has none. So its snapshots count up.
        let time =
            self.list.files.last().map_or(time, |last| if time > last.time { time } else { last.time + 1.0 });
        let counts = snapshot::write(&self.files.path(step), space, arrays, time)?;
        let arrays = arrays.iter().map(|array| (array.name.to_owned(), array.shape.to_vec())).collect();
        self.list.files.push(Entry { name: name_of(step), time, counts, arrays });
        self.write_lists()
    }

    fn write_lists(&self) -> Result<()> {
        let [list, index] = &self.paths;
        self.world.on_root(|| {
            if self.list.files.is_empty() {
                return self.paths.iter().try_for_each(|path| super::remove_if_present(path));
            }
            replace_file(list, &serde_json::to_vec_pretty(&self.list).expect("the list is plain data"))?;
            disk::reserve(&partial(index), 4096 * self.list.files.len() as u64).writing(index)?;
            hdf::or_abort(write_index(&partial(index), &self.list.files), index);
            publish(index)
        })
    }
}

fn write_index(path: &Path, entries: &[Entry]) -> hdf5::Result<()> {
    let file = hdf5::File::with_options().with_fcpl(|options| options.obj_track_times(false)).create(path)?;
    let root = snapshot::create_root(&file, 2)?;
    for name in ["NumberOfPoints", "NumberOfCells", "NumberOfConnectivityIds"] {
        concatenate::<i64>(&root, name, &[], entries, |counts| counts.pieces)?;
    }
    concatenate::<f64>(&root, "Points", &[3], entries, |counts| counts.points)?;
    concatenate::<i64>(&root, "Connectivity", &[], entries, |counts| counts.connectivity)?;
    concatenate::<i64>(&root, "Offsets", &[], entries, |counts| counts.cells + counts.pieces)?;
    concatenate::<u8>(&root, "Types", &[], entries, |counts| counts.cells)?;

    let steps = hdf::create_group(&root, "Steps")?;
    hdf::create_group(&steps, "PointDataOffsets")?;
    steps.new_attr::<i64>().create("NSteps")?.write_scalar(&(entries.len() as i64))?;
    let starts = |length: fn(&Counts) -> usize| -> Vec<i64> {
        entries
            .iter()
            .scan(0, |end, entry| Some(std::mem::replace(end, *end + length(&entry.counts) as i64)))
            .collect()
    };
    store(&steps, "Values", &entries.iter().map(|entry| entry.time).collect::<Vec<_>>())?;
    store(
        &steps,
        "NumberOfParts",
        &entries.iter().map(|entry| entry.counts.pieces as i64).collect::<Vec<_>>(),
    )?;
    store(&steps, "PartOffsets", &starts(|counts| counts.pieces))?;
    store(&steps, "PointOffsets", &starts(|counts| counts.points))?;
    store(&steps, "CellOffsets", &starts(|counts| counts.cells))?;
    store(&steps, "ConnectivityIdOffsets", &starts(|counts| counts.connectivity))?;
    // VTK expects the same arrays at every time.
    let is_everywhere = |layout: &&Layout| entries.iter().all(|entry| entry.arrays.contains(layout));
    for (name, shape) in entries[0].arrays.iter().filter(is_everywhere) {
        concatenate::<f64>(&root, &format!("PointData/{name}"), shape, entries, |counts| counts.points)?;
        store(&steps, &format!("PointDataOffsets/{name}"), &starts(|counts| counts.points))?;
    }
    drop((root, steps));
    file.close()
}

fn store<T: H5Type>(group: &Group, name: &str, values: &[T]) -> hdf5::Result<()> {
    group.new_dataset::<T>().obj_track_times(false).shape(values.len()).create(name)?.write_raw(values)
}

/// A virtual dataset that reads as the snapshots' datasets of that name, end to end.
fn concatenate<T: H5Type>(
    root: &Group,
    name: &str,
    row_shape: &[usize],
    entries: &[Entry],
    rows: fn(&Counts) -> usize,
) -> hdf5::Result<()> {
    let shape_with = |rows: usize| [&[rows], row_shape].concat();
    let whole = shape_with(entries.iter().map(|entry| rows(&entry.counts)).sum());
    let (mut builder, mut first) = (root.new_dataset::<T>().obj_track_times(false), 0);
    for entry in entries {
        let (count, source) = (rows(&entry.counts), format!("VTKHDF/{name}"));
        let target = hdf::rows_of(first..first + count, row_shape);
        builder = builder.virtual_map(
            &entry.name,
            source,
            shape_with(count),
            Selection::All,
            whole.clone(),
            target,
        );
        first += count;
    }
    builder.shape(whole).create(name).map(drop)
}
