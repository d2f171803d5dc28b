//! Gives PETSc's large blocks huge pages. A Krylov space's first use would otherwise cost more than its arithmetic.

use super::{FALSE, sys};
use crate::simd::advise_huge_pages;
use std::{
    ffi::{c_char, c_int, c_void},
    sync::OnceLock,
};

type Allocate = unsafe extern "C" fn(
    usize,
    sys::PetscBool,
    c_int,
    *const c_char,
    *const c_char,
    *mut *mut c_void,
) -> sys::PetscErrorCode;

/// The allocator that PETSc's options have chosen.
static CHOSEN: OnceLock<Allocate> = OnceLock::new();

/// PETSc must be running.
pub fn use_huge_pages() {
    // SAFETY: only this thread calls PETSc. The blocks still come from the chosen allocator, so it can free them.
    unsafe {
        if let Some(chosen) = sys::PetscTrMalloc
            && CHOSEN.set(chosen).is_ok()
        {
            sys::PetscTrMalloc = Some(allocate);
        }
    }
}

unsafe extern "C" fn allocate(
    size: usize,
    clears: sys::PetscBool,
    line: c_int,
    function: *const c_char,
    file: *const c_char,
    result: *mut *mut c_void,
) -> sys::PetscErrorCode {
    let chosen = CHOSEN.get().expect("it is set before this function is installed");
    // SAFETY: the arguments are PETSc's own, and after a success the block has `size` bytes.
    unsafe {
        let code = chosen(size, FALSE, line, function, file, result);
        if code == 0 && size > 0 {
            // The advice must come before the first write.
            let block = advise_huge_pages((*result).cast(), size);
            if clears != FALSE {
                block.write_bytes(0, size);
            }
        }
        code
    }
}

/// # Safety
/// PETSc has allocated the `block`, and nothing uses it any more.
pub unsafe fn free(block: *mut c_void) {
    // SAFETY: as the caller promises.
    unsafe {
        if let Some(free) = sys::PetscTrFree {
            free(block, 0, c"free".as_ptr(), c"lpsflow".as_ptr());
        }
    }
}
