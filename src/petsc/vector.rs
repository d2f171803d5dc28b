//! Distributed vectors.

use super::{sys, world};
use crate::Result;
use std::ptr::{null, null_mut};

/// PETSc's index type: 32 or 64 bits, as it was configured.
pub type Index = sys::PetscInt;

handle!(Handle, Vec, VecDestroy);

pub struct Vector(Handle);

impl Vector {
    /// A zero vector of which this rank owns `length` entries.
    pub fn new(length: usize) -> Result<Self> {
        let mut handle = Handle::null();
        // SAFETY: PETSc fills in the handle; -1 lets it add up the global length.
        unsafe {
            call!(VecCreateMPI(world(), length as Index, -1, &mut handle.0));
            call!(VecSet(handle.0, 0.0));
        }
        Ok(Self(handle))
    }

    /// It must be lent its entries before each use.
    pub(super) fn without_entries(length: usize) -> Result<Self> {
        let mut handle = Handle::null();
        // SAFETY: PETSc fills in the handle, and takes null for an array that comes later.
        unsafe { call!(VecCreateMPIWithArray(world(), 1, length as Index, -1, null(), &mut handle.0)) };
        Ok(Self(handle))
    }

    pub(super) fn raw(&self) -> sys::Vec {
        self.0.0
    }

    pub fn read<R>(&self, reader: impl FnOnce(&[f64]) -> R) -> Result<R> {
        // SAFETY: the handle is live, and `&self` rules out a writer.
        unsafe { read(self.raw(), reader) }
    }

    pub fn write<R>(&mut self, writer: impl FnOnce(&mut [f64]) -> R) -> Result<R> {
        // SAFETY: the handle is live, and `&mut self` rules out any other access.
        unsafe { write(self.raw(), writer) }
    }
}

/// # Safety
/// `vector` is live, and nothing writes to it meanwhile.
pub(super) unsafe fn read<R>(vector: sys::Vec, reader: impl FnOnce(&[f64]) -> R) -> Result<R> {
    let (mut length, mut data) = (0, null());
    // SAFETY: PETSc lends `length` entries until they are restored. With none, `data` may be null.
    unsafe {
        call!(VecGetLocalSize(vector, &mut length));
        call!(VecGetArrayRead(vector, &mut data));
        let result =
            reader(if length == 0 { &[] } else { std::slice::from_raw_parts(data, length as usize) });
        call!(VecRestoreArrayRead(vector, &mut data));
        Ok(result)
    }
}

/// # Safety
/// `vector` is live, and nothing else reads or writes it meanwhile.
pub(super) unsafe fn write<R>(vector: sys::Vec, writer: impl FnOnce(&mut [f64]) -> R) -> Result<R> {
    let (mut length, mut data) = (0, null_mut());
    // SAFETY: PETSc lends `length` entries until they are restored. With none, `data` may be null.
    unsafe {
        call!(VecGetLocalSize(vector, &mut length));
        call!(VecGetArray(vector, &mut data));
        let result =
            writer(if length == 0 { &mut [] } else { std::slice::from_raw_parts_mut(data, length as usize) });
        call!(VecRestoreArray(vector, &mut data));
        Ok(result)
    }
}
