//! Assembled sparse matrices, of which each rank fills only its own rows.

use super::{Index, Vector, sys, world};
use crate::{Result, parallel::World};
use std::{collections::BTreeMap, ptr::null};

handle!(Handle, Mat, MatDestroy);

pub struct Matrix(Handle, Option<Outbox>);

/// Entries of other ranks' rows. PETSc would add them in the order of their arrival, so that no run would repeat bit for bit.
struct Outbox {
    world: World,
    /// The first row of each rank, and then the number of rows.
    starts: Vec<Index>,
    /// By rank: for each row its number, its length, its columns and the bits of its entries.
    rows: BTreeMap<usize, Vec<u64>>,
}

impl Matrix {
    /// A square matrix with room, in each owned row, for so many entries in `own` and `foreign` columns.
    pub fn new(own: &[Index], foreign: &[Index]) -> Result<Self> {
        assert_eq!(own.len(), foreign.len());
        let (mut handle, rows) = (Handle::null(), own.len() as Index);
        // SAFETY: both arrays have an entry for each local row.
        unsafe {
            call!(MatCreateAIJ(
                world(),
                rows,
                rows,
                -1,
                -1,
                0,
                own.as_ptr(),
                0,
                foreign.as_ptr(),
                &mut handle.0
            ));
            // Makes an off-rank entry an error, and assembly free of messages.
            call!(MatSetOption(handle.0, sys::MAT_NO_OFF_PROC_ENTRIES, super::TRUE));
        }
        Ok(Self(handle, None))
    }

    /// As [`Self::new`], where rows and entries are dense blocks of `size` by `size`.
    pub fn blocked(size: usize, own: &[Index], foreign: &[Index], is_for_multigrid: bool) -> Result<Self> {
        assert_eq!(own.len(), foreign.len());
        // Algebraic multigrid takes only the plain format.
        let format = if is_for_multigrid { c"aij" } else { c"baij" };
        let (mut handle, rows) = (Handle::null(), (size * own.len()) as Index);
        // SAFETY: both arrays have an entry for each local row of blocks.
        unsafe {
            call!(MatCreate(world(), &mut handle.0));
            call!(MatSetSizes(handle.0, rows, rows, -1, -1));
            call!(MatSetType(handle.0, format.as_ptr()));
            call!(MatXAIJSetPreallocation(
                handle.0,
                size as Index,
                own.as_ptr(),
                foreign.as_ptr(),
                null(),
                null()
            ));
            call!(MatSetOption(handle.0, sys::MAT_NO_OFF_PROC_ENTRIES, super::TRUE));
        }
        Ok(Self(handle, None))
    }

    /// Sets one row of a [`Self::blocked`] matrix, from `[row within it][column][column within that]`.
    pub fn set_blocks(&mut self, row: Index, columns: &[Index], entries: &[f64]) -> Result<()> {
        let mut size = 0;
        // SAFETY: the lengths agree, as asserted.
        unsafe {
            call!(MatGetBlockSize(self.raw(), &mut size));
            assert_eq!(entries.len(), columns.len() * (size * size) as usize);
            call!(MatSetValuesBlocked(
                self.raw(),
                1,
                &row,
                columns.len() as Index,
                columns.as_ptr(),
                entries.as_ptr(),
                sys::INSERT_VALUES
            ));
        }
        Ok(())
    }

    pub(super) fn raw(&self) -> sys::Mat {
        self.0.0
    }

    /// Lets a rank add to others' rows.
    pub fn allow_sending(&mut self, world: World) -> Result<()> {
        let mut starts = null();
        // SAFETY: the handle is live, and PETSc's array has an entry for each rank and one more.
        let starts = unsafe {
            call!(MatGetOwnershipRanges(self.raw(), &mut starts));
            std::slice::from_raw_parts(starts, world.size + 1).to_vec()
        };
        self.1 = Some(Outbox { world, starts, rows: BTreeMap::new() });
        Ok(())
    }

    /// From now on, makes no room for an entry that is exactly zero.
    pub fn drop_zeros(&mut self) -> Result<()> {
        // SAFETY: the handle is live.
        unsafe { call!(MatSetOption(self.raw(), sys::MAT_IGNORE_ZERO_ENTRIES, super::TRUE)) };
        Ok(())
    }

    pub fn clear(&mut self) -> Result<()> {
        // SAFETY: the handle is live.
        unsafe { call!(MatZeroEntries(self.raw())) };
        Ok(())
    }

    /// Adds a dense block, `[row][column]`. Negative rows and columns are skipped.
    pub fn add(&mut self, rows: &[Index], columns: &[Index], block: &[f64]) -> Result<()> {
        assert_eq!(block.len(), rows.len() * columns.len());
        let Some(Outbox { world, starts, rows: outgoing }) = &mut self.1 else {
            return self.add_own(rows, columns, block);
        };
        let mut own = rows.to_vec();
        for (row, entries) in
            own.iter_mut().zip(block.chunks(columns.len().max(1))).filter(|(row, _)| **row >= 0)
        {
            let owner = starts.partition_point(|start| start <= row) - 1;
            if owner != world.rank {
                let numbers = [std::mem::replace(row, -1) as u64, columns.len() as u64]
                    .into_iter()
                    .chain(columns.iter().map(|&column| column as u64));
                outgoing
                    .entry(owner)
                    .or_default()
                    .extend(numbers.chain(entries.iter().map(|entry| entry.to_bits())));
            }
        }
        self.add_own(&own, columns, block)
    }

    fn add_own(&mut self, rows: &[Index], columns: &[Index], block: &[f64]) -> Result<()> {
        assert_eq!(block.len(), rows.len() * columns.len());
        let (height, width) = (rows.len() as Index, columns.len() as Index);
        // SAFETY: the lengths agree, as asserted.
        unsafe {
            call!(MatSetValues(
                self.raw(),
                height,
                rows.as_ptr(),
                width,
                columns.as_ptr(),
                block.as_ptr(),
                sys::ADD_VALUES
            ));
        }
        Ok(())
    }

    /// Collective. Ends a round of [`Self::add`].
    pub fn finish(&mut self) -> Result<()> {
        if let Some(Outbox { world, rows, .. }) = &mut self.1 {
            let counts: Vec<usize> =
                (0..world.size).map(|rank| rows.get(&rank).map_or(0, Vec::len)).collect();
            let arrived =
                world.exchange(&std::mem::take(rows).into_values().flatten().collect::<Vec<_>>(), &counts).0;
            let mut rest = &arrived[..];
            while let [row, length, numbers @ ..] = rest {
                let (columns, entries) = numbers[..2 * *length as usize].split_at(*length as usize);
                self.add_own(
                    &[*row as Index],
                    &columns.iter().map(|&column| column as Index).collect::<Vec<_>>(),
                    bytemuck::cast_slice(entries),
                )?;
                rest = &numbers[2 * columns.len()..];
            }
        }
        // SAFETY: the handle is live.
        unsafe {
            call!(MatAssemblyBegin(self.raw(), sys::MAT_FINAL_ASSEMBLY));
            call!(MatAssemblyEnd(self.raw(), sys::MAT_FINAL_ASSEMBLY));
        }
        Ok(())
    }

    pub fn multiply(&self, input: &Vector, output: &mut Vector) -> Result<()> {
        // SAFETY: the handles are live and distinct; PETSc checks their sizes.
        unsafe { call!(MatMult(self.raw(), input.raw(), output.raw())) };
        Ok(())
    }

    /// The number of stored entries, on all ranks together.
    pub fn entries(&self) -> Result<f64> {
        // SAFETY: `MatInfo` is a plain struct of numbers, which PETSc fills in.
        unsafe {
            let mut info: sys::MatInfo = std::mem::zeroed();
            call!(MatGetInfo(self.raw(), sys::MAT_GLOBAL_SUM, &mut info));
            Ok(info.nz_used)
        }
    }
}
