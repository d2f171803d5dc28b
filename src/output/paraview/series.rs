//! The snapshots of a run as one series in time.
//!
//! Each snapshot is a file of its own, so a kill or a viewer cannot harm earlier ones. Two small
//! files list them, and are replaced whole: a VTKHDF file whose datasets are virtual, and ParaView's
//! JSON list for versions that know no time in VTKHDF.

use super::grid::{Counts, Layout, Written, create_root};
use crate::{
    Result,
    error::Writing,
    output::{SeriesFiles, disk, hdf, partial, publish, remove_if_present, replace_file},
    parallel::World,
};
use hdf5::{Group, H5Type, Selection};
use serde::{Deserialize, Serialize};
use std::path::Path;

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

/// What an entry holds if it does not say.
fn flow_layouts() -> Vec<Layout> {
    let layouts =
        [("velocity", vec![3]), ("pressure", vec![]), ("vorticity", vec![3]), ("q_criterion", vec![])];
    layouts.map(|(name, shape)| (name.to_owned(), shape)).into()
}

fn is_flow(layouts: &[Layout]) -> bool {
    flow_layouts() == layouts
}

pub struct Series {
    world: World,
    files: SeriesFiles,
    list: List,
    /// How many of its entries the two files have.
    listed: Option<usize>,
}

impl Series {
    /// Collective. Continues a series, less the snapshots whose files are gone.
    pub fn open(world: World, files: SeriesFiles) -> Result<Self> {
        let list = world.share(|| {
            let listed = std::fs::read(&files.lists[0])
                .ok()
                .and_then(|text| serde_json::from_slice::<List>(&text).ok());
            let mut entries = listed.map_or(Vec::new(), |list| list.files);
            entries.retain(|entry| files.lists[0].with_file_name(&entry.name).exists());
            Ok(List { version: "1.0".into(), files: entries })
        })?;
        let mut series = Self { world, files, list, listed: None };
        series.write_lists().map(|()| series)
    }

    /// Whether the next snapshot should have a piece for each rank, as those of an older lpsflow on as many ranks have.
    pub fn has_rank_pieces(&self) -> bool {
        self.list.files.last().is_some_and(|last| last.counts.pieces == self.world.size)
    }

    pub fn has(&self, step: u64) -> bool {
        self.list.files.last().is_some_and(|last| last.name == self.files.relative(step))
    }

    /// Collective. Lets `write` make a snapshot with some path and time. Cells and arrays may differ from one to the next.
    pub fn add(
        &mut self,
        step: u64,
        time: f64,
        write: impl FnOnce(&Path, f64) -> Result<Written>,
    ) -> Result<()> {
        // Viewers find a snapshot by its time, and a steady run has none. So its snapshots count up.
        let time =
            self.list.files.last().map_or(time, |last| if time > last.time { time } else { last.time + 1.0 });
        let Written { counts, arrays } = write(&self.files.snapshots.path(step), time)?;
        self.list.files.push(Entry { name: self.files.relative(step), time, counts, arrays });
        Ok(())
    }

    /// Collective. Its cost grows with the series. It must come before a checkpoint, or a restart would lose snapshots.
    pub fn write_lists(&mut self) -> Result<()> {
        if self.listed == Some(self.list.files.len()) {
            return Ok(());
        }
        let [list, index] = &self.files.lists;
        self.world.on_root(|| {
            if self.list.files.is_empty() {
                return self.files.lists.iter().try_for_each(|path| remove_if_present(path));
            }
            replace_file(list, &serde_json::to_vec_pretty(&self.list).expect("the list is plain data"))?;
            let temporary = partial(index);
            disk::reserve(&temporary, 4096 * self.list.files.len() as u64).writing(index)?;
            // VTK takes the number of pieces from one step.
            let alike = self.list.files.chunk_by(|a, b| a.counts.pieces == b.counts.pieces).next_back();
            hdf::or_abort(write_index(&temporary, alike.unwrap_or_default()), &temporary, index);
            publish(&temporary, index)
        })?;
        self.listed = Some(self.list.files.len());
        Ok(())
    }
}

fn write_index(path: &Path, entries: &[Entry]) -> hdf5::Result<()> {
    let file = hdf5::File::with_options().with_fcpl(|options| options.obj_track_times(false)).create(path)?;
    let root = create_root(&file, 2)?;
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
    // These have a column for each kind of topology, of which an unstructured grid has one.
    let columns = [
        ("CellOffsets", starts(|counts| counts.cells)),
        ("ConnectivityIdOffsets", starts(|counts| counts.connectivity)),
    ];
    for (name, starts) in columns {
        steps
            .new_dataset::<i64>()
            .obj_track_times(false)
            .shape([starts.len(), 1])
            .create(name)?
            .write_raw(&starts)?;
    }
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
