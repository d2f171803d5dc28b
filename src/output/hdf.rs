//! One HDF5 file, written or read by all ranks through MPI-IO.

use super::{
    disk,
    files::{shared_partial, unique_word},
    partial, publish,
};
use crate::{
    Result,
    error::Writing,
    parallel::{World, abort},
};
use hdf5::{Group, H5Type, Hyperslab, SliceOrIndex, dataset::FillTime};
use ndarray::{ArrayViewD, IxDyn};
use std::{ops::Range, path::Path};

/// These rows of a dataset whose rows have the given shape.
pub fn rows_of(rows: Range<usize>, row_shape: &[usize]) -> Hyperslab {
    let slices: Vec<SliceOrIndex> =
        std::iter::once(rows).chain(row_shape.iter().map(|&length| 0..length)).map(Into::into).collect();
    slices.into()
}

/// With no time stamp, as on all our objects, so that equal runs write equal files.
pub fn create_group(parent: &Group, name: &str) -> hdf5::Result<Group> {
    parent.create_group_builder().obj_track_times(false).create(name)
}

/// MPI-IO and HDF5 hold a transfer's length in 32 bits.
const BYTES_AT_ONCE: usize = 1 << 30;

/// Every method is collective, with the same arguments on all ranks unless it says otherwise.
pub struct Writer {
    world: World,
    pub file: hdf5::File,
}

/// Ends the job if HDF5 has failed to write the `temporary` file for `path`. The other ranks may be anywhere inside the
/// library by then, and it could not close the file.
pub fn or_abort<T>(result: hdf5::Result<T>, temporary: &Path, path: &Path) -> T {
    result.writing(path).unwrap_or_else(|error| {
        let _ = std::fs::remove_file(temporary);
        abort(&error)
    })
}

/// Collective. Writes a file with a `header` of that many spare bytes, lets `finish` work on it
/// under its temporary name, and publishes it. After a failure nothing of it remains.
/// This rank's data take at most `own_bytes`.
pub fn write_file(
    world: World,
    path: &Path,
    header: u64,
    own_bytes: usize,
    fill: impl FnOnce(&mut Writer) -> hdf5::Result<()>,
    finish: impl FnOnce(&Path) -> Result<()>,
) -> Result<()> {
    let (temporary, bytes) =
        (shared_partial(path, &world.share(|| Ok(unique_word()))?), world.sum(own_bytes as u64));
    // MPI-IO must create the file itself, or hints for its striping would come too late. So another shows that an empty one fits.
    let has_room = || {
        let reserved = disk::reserve(&partial(path), 0).writing(path);
        let _ = std::fs::remove_file(partial(path));
        reserved
    };
    let outcome = world.on_root(has_room).and_then(|()| {
        let mut options = hdf5::File::with_options();
        options.fapl().mpio(world.raw(), None);
        options.fcpl().userblock(header).obj_track_times(false);
        let mut writer = Writer { world, file: or_abort(options.create(&temporary), &temporary, path) };
        let reserved = world.on_root(|| disk::reserve(&temporary, bytes).writing(path));
        if reserved.is_ok() {
            or_abort(fill(&mut writer).and_then(|()| writer.file.flush()), &temporary, path);
        }
        or_abort(writer.file.close(), &temporary, path);
        world.agree(reserved)?;
        finish(&temporary)?;
        world.on_root(|| publish(&temporary, path))
    });
    if outcome.is_err() && world.is_root() {
        let _ = std::fs::remove_file(&temporary);
    }
    outcome
}

impl Writer {
    pub fn group(&self, name: &str) -> hdf5::Result<Group> {
        create_group(&self.file, name)
    }

    pub fn attribute<T: H5Type>(&self, group: &str, name: &str, value: T) -> hdf5::Result<()> {
        self.file.group(group)?.new_attr::<T>().create(name)?.write_scalar(&value)
    }

    /// A dataset of the ranks' rows, in the order of the ranks. `values` is each rank's own.
    pub fn stacked<T: H5Type>(&mut self, name: &str, row_shape: &[usize], values: &[T]) -> hdf5::Result<()> {
        let row_length: usize = row_shape.iter().product();
        let count = (values.len() / row_length) as u64;
        let (mut first, total) = (self.world.offset(count) as usize, self.world.sum(count) as usize);
        let builder =
            self.file.new_dataset::<T>().no_chunk().fill_time(FillTime::Never).obj_track_times(false);
        let dataset = builder.shape([&[total], row_shape].concat()).create(name)?;
        for chunk in values.chunks((BYTES_AT_ONCE / size_of::<T>()).next_multiple_of(row_length)) {
            let rows = chunk.len() / row_length;
            let view = ArrayViewD::from_shape([&[rows], row_shape].concat(), chunk)?;
            dataset.write_slice(view, rows_of(first..first + rows, row_shape))?;
            first += rows;
        }
        Ok(())
    }

    /// A small dataset that all ranks know.
    pub fn shared<T: H5Type>(&mut self, name: &str, row_shape: &[usize], values: &[T]) -> hdf5::Result<()> {
        self.stacked(name, row_shape, if self.world.is_root() { values } else { &[] })
    }
}

/// Collective. Opens a file for reading on all ranks.
pub fn open(world: World, path: &Path) -> hdf5::Result<hdf5::File> {
    hdf5::File::with_options().with_fapl(|access| access.mpio(world.raw(), None)).open(path)
}

/// Some rows of a dataset, which must have rows of that shape.
pub fn read_rows<T: H5Type + Copy>(
    file: &hdf5::File,
    name: &str,
    rows: Range<usize>,
    row_shape: &[usize],
) -> hdf5::Result<Vec<T>> {
    let dataset = file.dataset(name)?;
    if dataset.shape().get(1..) != Some(row_shape) {
        return Err(format!("{name} has the shape {:?}", dataset.shape()).into());
    }
    let at_once = (BYTES_AT_ONCE / size_of::<T>()).div_ceil(row_shape.iter().product::<usize>());
    let mut values = Vec::new();
    for first in rows.clone().step_by(at_once) {
        let chunk =
            dataset.read_slice::<T, _, IxDyn>(rows_of(first..rows.end.min(first + at_once), row_shape))?;
        values.extend_from_slice(chunk.as_slice().ok_or("HDF5 returned scattered rows")?);
    }
    Ok(values)
}
