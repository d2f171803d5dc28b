//! The few parts of PETSc that lpsflow calls, behind safe types.
//!
//! Nothing here assumes a version beyond 3.18, or an index width. Solvers take plain slices of the
//! entries that this rank owns.
#![allow(unsafe_code)]

/// Calls PETSc and returns its error, if any, from the enclosing function.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        crate::petsc::checked(crate::petsc::sys::$function($($argument),*) as i64)?
    };
}

/// Defines the owner of a PETSc handle, which destroys it when dropped.
macro_rules! handle {
    ($name:ident, $raw:ident, $destroy:ident) => {
        pub(super) struct $name(pub(super) crate::petsc::sys::$raw);

        impl $name {
            pub(super) fn null() -> Self {
                Self(std::ptr::null_mut())
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                // Destroying may be collective.
                if !crate::petsc::has_failed() {
                    // SAFETY: the handle is null or ours, and destroying null does nothing.
                    unsafe { crate::petsc::sys::$destroy(&mut self.0) };
                }
            }
        }
    };
}

mod factorization;
mod field_vector;
mod krylov;
mod linear_stepper;
mod matrix;
mod memory;
mod minimizer;
mod newton;
mod nonlinear;
mod shell;
mod stepper;
mod vector;

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks)]
mod sys {
    include!(concat!(env!("OUT_DIR"), "/petsc.rs"));
}

pub use factorization::{AssembledSolver, Factorization};
pub use krylov::{FieldKrylov, Krylov, KrylovSettings, SolveReport};
pub use linear_stepper::LinearStepper;
pub use matrix::Matrix;
pub use minimizer::{Minimizer, Objective};
pub use newton::{Newton, NonlinearSystem};
pub use nonlinear::Tolerances;
pub use shell::{FieldSystem, LinearSystem};
pub use stepper::{ImplicitSystem, Stepper};
pub use vector::{Index, Vector};

use crate::{Error, Result, parallel::Mpi};
use std::{
    cell::{Cell, RefCell},
    ffi::{CStr, CString, c_char, c_int, c_void},
    ptr::null_mut,
    rc::Rc,
};

// `PetscBool` is an enum up to PETSc 3.23, and C's `bool` after.
const TRUE: sys::PetscBool = true as _;
const FALSE: sys::PetscBool = false as _;

thread_local! {
    /// The options that are ours, not the user's.
    static DEFAULTS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
    static HAS_FAILED: Cell<bool> = const { Cell::new(false) };
    static LAST_MESSAGE: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Keeps PETSc running. Every other value of this module must be dropped before it.
pub struct Petsc {
    /// PETSc keeps pointers into its command line.
    _arguments: (Vec<CString>, Vec<*mut c_char>),
    _mpi: Rc<Mpi>,
}

impl Petsc {
    pub fn start(mpi: &Rc<Mpi>, options: &[String]) -> Result<Self> {
        // PETSc's signal handler would report a batch system's warning as a crash.
        let words = ["lpsflow", "-no_signal_handler"].into_iter().chain(options.iter().map(String::as_str));
        let owned: Vec<CString> = words.map(|word| CString::new(word).unwrap_or_default()).collect();
        let mut pointers: Vec<_> =
            owned.iter().map(|word| word.as_ptr().cast_mut()).chain([null_mut()]).collect();
        let (mut count, mut vector) = (owned.len() as c_int, pointers.as_mut_ptr());
        let mut start = || {
            // SAFETY: the strings outlive PETSc, and the handler has the signature that it expects.
            unsafe {
                call!(PetscPushErrorHandler(Some(keep_message), null_mut()));
                call!(PetscInitialize(&mut count, &mut vector, null_mut(), null_mut()));
            }
            Ok(())
        };
        start().map_err(blame_options)?;
        memory::use_huge_pages();
        Ok(Self { _arguments: (owned, pointers), _mpi: Rc::clone(mpi) })
    }
}

impl Drop for Petsc {
    fn drop(&mut self) {
        // Newer PETSc would blame the user for those that went unused.
        let _ = forget_defaults();
        // SAFETY: PETSc is running, and so is MPI, which this value keeps.
        unsafe { sys::PetscFinalize() };
    }
}

/// Whether the user gave the option `name`, dash included.
pub fn has_option(name: &CStr) -> Result<bool> {
    let mut present = FALSE;
    // SAFETY: null selects the global options and no prefix.
    unsafe { call!(PetscOptionsHasName(null_mut(), null_mut(), name.as_ptr(), &mut present)) };
    Ok(present != FALSE)
}

/// Sets an option that no function of PETSc's reaches, unless the user has.
fn default_option(prefix: &CStr, name: &str, value: &str) -> Result<()> {
    let [name, value] = [format!("-{}{name}", prefix.to_string_lossy()), value.into()]
        .map(|text| CString::new(text).expect("it has no zero byte"));
    if !has_option(&name)? {
        DEFAULTS.with_borrow_mut(|ours| ours.push(name.to_string_lossy().into_owned()));
        // SAFETY: null selects the global options, which copy both strings.
        unsafe { call!(PetscOptionsSetValue(null_mut(), name.as_ptr(), value.as_ptr())) };
    }
    Ok(())
}

/// Takes back those options, which an earlier run has chosen for its own size.
pub fn forget_defaults() -> Result<()> {
    for name in DEFAULTS.take() {
        let name = CString::new(name).expect("it has no zero byte");
        // SAFETY: null selects the global options.
        unsafe { call!(PetscOptionsClearValue(null_mut(), name.as_ptr())) };
    }
    Ok(())
}

/// The value of the option `name`, if the user gave it.
fn text_option(name: &CStr) -> Result<Option<String>> {
    let (mut value, mut present) = ([0 as c_char; 256], FALSE);
    // SAFETY: PETSc writes at most the given length, and ends the string.
    unsafe {
        call!(PetscOptionsGetString(
            null_mut(),
            null_mut(),
            name.as_ptr(),
            value.as_mut_ptr(),
            value.len(),
            &mut present
        ));
        Ok((present != FALSE).then(|| text(value.as_ptr())))
    }
}

/// The value of the integer option `name`, if the user gave it.
pub fn integer_option(name: &CStr) -> Result<Option<u64>> {
    let (mut value, mut present) = (0, FALSE);
    // SAFETY: null selects the global options and no prefix.
    let code =
        unsafe { sys::PetscOptionsGetInt(null_mut(), null_mut(), name.as_ptr(), &mut value, &mut present) };
    checked(code as i64).map_err(blame_options)?;
    Ok((present != FALSE).then_some(value.max(0) as u64))
}

/// The names and values of all options, from wherever they came.
fn option_words() -> Result<Vec<String>> {
    let mut all = null_mut();
    // SAFETY: PETSc allocates the string, which is copied before its own allocator frees it.
    unsafe {
        call!(PetscOptionsGetAll(null_mut(), &mut all));
        let words = text(all).split_whitespace().map(String::from).collect();
        memory::free(all.cast());
        Ok(words)
    }
}

/// The user's options that nothing has asked for so far.
pub fn unused_options() -> Result<Vec<String>> {
    let (mut count, mut names, mut values) = (0, null_mut(), null_mut());
    // SAFETY: PETSc lends `count` strings, which are copied before they are handed back.
    unsafe {
        call!(PetscOptionsLeftGet(null_mut(), &mut count, &mut names, &mut values));
        let unused = (0..count as usize)
            .map(|index| format!("-{}", text(*names.add(index))))
            .filter(|name| DEFAULTS.with_borrow(|ours| !ours.contains(name)))
            .collect();
        call!(PetscOptionsLeftRestore(null_mut(), &mut count, &mut names, &mut values));
        Ok(unused)
    }
}

/// # Safety
/// `string` is null or ends in a zero byte.
unsafe fn text(string: *const c_char) -> String {
    if string.is_null() {
        String::new()
    } else {
        // SAFETY: as the caller promises.
        unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned()
    }
}

/// Keeps the first message of an error in place of printing a trace on every rank.
#[allow(clippy::too_many_arguments)]
unsafe extern "C" fn keep_message(
    _: sys::MPI_Comm,
    _: c_int,
    function: *const c_char,
    _: *const c_char,
    code: sys::PetscErrorCode,
    kind: sys::PetscErrorType,
    message: *const c_char,
    _: *mut c_void,
) -> sys::PetscErrorCode {
    if kind == sys::PETSC_ERROR_INITIAL {
        // SAFETY: PETSc passes C strings or null.
        LAST_MESSAGE.set(unsafe { format!("{} (in {})", text(message).trim(), text(function)) });
    }
    code
}

fn checked(code: i64) -> Result<()> {
    if code == 0 {
        Ok(())
    } else {
        HAS_FAILED.set(true);
        Err(Error::Library(format!("PETSc error {code}: {}", LAST_MESSAGE.take())))
    }
}

/// Whether a call has failed on this rank. The others may not know, so nothing collective may follow.
pub fn has_failed() -> bool {
    HAS_FAILED.get() || std::thread::panicking()
}

/// For when all ranks have met again.
pub fn forget_failure() {
    HAS_FAILED.set(false);
}

/// Of the library that is loaded.
pub fn version() -> String {
    let (mut major, mut minor, mut patch) = (0, 0, 0);
    // SAFETY: it needs no running PETSc, and skips a null pointer.
    unsafe { sys::PetscGetVersionNumber(&mut major, &mut minor, &mut patch, null_mut()) };
    format!("{major}.{minor}.{patch}, with {}-bit indices", Index::BITS)
}

/// For calls that can only fail because of what the user wrote after `--`.
fn blame_options(error: Error) -> Error {
    Error::Input(format!("{error}. Check the options after `--`."))
}

fn world() -> sys::MPI_Comm {
    // SAFETY: PETSc sets this once, when it starts.
    unsafe { sys::PETSC_COMM_WORLD }
}

/// Whether a PETSc object is of the named type.
///
/// # Safety
/// `object` is a live PETSc handle.
unsafe fn is_type<T>(object: *mut T, name: &CStr) -> Result<bool> {
    let mut same = FALSE;
    // SAFETY: every PETSc handle points to a `PetscObject`.
    unsafe { call!(PetscObjectTypeCompare(object.cast(), name.as_ptr(), &mut same)) };
    Ok(same != FALSE)
}
