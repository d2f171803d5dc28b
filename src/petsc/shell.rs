//! Lets PETSc call a matrix-free product and a preconditioner that are written in Rust.
//!
//! The callbacks get a pointer to a [`Context`] on the stack of the solve that is running. Every
//! solve binds its own context first, so a pointer left from an earlier one is never followed.

use super::{Index, checked, field_vector::with_field, sys, vector, world};
use crate::{Error, Result, parallel::Ghosted};
use std::{ffi::c_void, ptr::null_mut};

pub trait LinearSystem {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]);
    /// Approximates the inverse. It may differ from call to call.
    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()>;
}

/// The same on fields in single precision. Of an argument it may change only the ghosts.
pub trait FieldSystem {
    fn multiply(&mut self, input: &mut Ghosted<f32>, output: &mut Ghosted<f32>);
    fn precondition(&mut self, residual: &Ghosted<f32>, correction: &mut Ghosted<f32>) -> Result<()>;
}

/// A system, as seen through PETSc's vectors of the type that it works on.
pub(super) trait Operations {
    /// The preconditioner if it `inverts`, or else the product.
    ///
    /// # Safety
    /// The vectors are live, distinct and of that type.
    unsafe fn apply(&mut self, inverts: bool, input: sys::Vec, output: sys::Vec) -> Result<()>;
}

impl<S: LinearSystem> Operations for S {
    unsafe fn apply(&mut self, inverts: bool, input: sys::Vec, output: sys::Vec) -> Result<()> {
        let mut apply = |input: &[f64], output: &mut [f64]| match inverts {
            true => self.precondition(input, output),
            false => {
                self.multiply(input, output);
                Ok(())
            }
        };
        // SAFETY: as the caller promises.
        unsafe { vector::read(input, |input| vector::write(output, |output| apply(input, output)))?? }
    }
}

pub(super) struct OnFields<'a>(pub &'a mut dyn FieldSystem);

impl Operations for OnFields<'_> {
    unsafe fn apply(&mut self, inverts: bool, input: sys::Vec, output: sys::Vec) -> Result<()> {
        let mut apply = |input: &mut Ghosted<f32>, output: &mut Ghosted<f32>| match inverts {
            true => self.0.precondition(input, output),
            false => {
                self.0.multiply(input, output);
                Ok(())
            }
        };
        // SAFETY: as the caller promises.
        unsafe { with_field(input, |input| with_field(output, |output| apply(input, output))) }
    }
}

pub(super) struct Context<'a, S> {
    pub system: &'a mut S,
    /// Why a callback failed; PETSc itself carries only a number.
    failure: Option<Error>,
}

/// `PETSC_ERR_USER`
const CALLBACK_FAILED: i32 = 83;

impl<'a, S> Context<'a, S> {
    pub fn new(system: &'a mut S) -> Self {
        Self { system, failure: None }
    }

    /// The body of a callback.
    ///
    /// # Safety
    /// `context` points to a live `Self` that no other callback is using.
    pub unsafe fn enter(
        context: *mut c_void,
        body: impl FnOnce(&mut S) -> Result<()>,
    ) -> sys::PetscErrorCode {
        // SAFETY: as the caller promises.
        let context = unsafe { &mut *context.cast::<Self>() };
        context.failure = body(context.system).err();
        if context.failure.is_some() { CALLBACK_FAILED as _ } else { 0 }
    }

    /// The result of a solve that returned `code`.
    pub fn outcome(self, code: sys::PetscErrorCode) -> Result<()> {
        self.failure.map_or_else(|| checked(code as i64), Err)
    }
}

handle!(Handle, Mat, MatDestroy);

/// A matrix that has only a product.
pub(super) struct Shell(Handle);

impl Shell {
    pub fn new(length: usize) -> Result<Self> {
        let (mut handle, rows) = (Handle::null(), length as Index);
        // SAFETY: PETSc fills in the handle; -1 lets it add up the global size.
        unsafe { call!(MatCreateShell(world(), rows, rows, -1, -1, null_mut(), &mut handle.0)) };
        Ok(Self(handle))
    }

    pub fn raw(&self) -> sys::Mat {
        self.0.0
    }

    /// Routes this matrix's product, and `preconditioner` if that is a shell, to `context`.
    ///
    /// # Safety
    /// `context` points to a `Context<S>` that outlives every use of the two before the next `bind`.
    pub unsafe fn bind<S: Operations>(&self, preconditioner: sys::PC, context: *mut c_void) -> Result<()> {
        let product: unsafe extern "C" fn(sys::Mat, sys::Vec, sys::Vec) -> sys::PetscErrorCode =
            multiply::<S>;
        // SAFETY: PETSc casts the operation back to the signature of a product. The type that
        // it takes in between differs from version to version.
        #[allow(clippy::missing_transmute_annotations)]
        unsafe {
            call!(MatShellSetContext(self.raw(), context));
            call!(MatShellSetOperation(self.raw(), sys::MATOP_MULT, std::mem::transmute(product)));
            call!(PCShellSetContext(preconditioner, context));
            call!(PCShellSetApply(preconditioner, Some(precondition::<S>)));
        }
        Ok(())
    }
}

unsafe extern "C" fn multiply<S: Operations>(
    matrix: sys::Mat,
    input: sys::Vec,
    output: sys::Vec,
) -> sys::PetscErrorCode {
    let mut context: *mut c_void = null_mut();
    // SAFETY: `bind` stored a live `Context<S>`, and PETSc passes two distinct vectors.
    unsafe {
        sys::MatShellGetContext(matrix, (&raw mut context).cast());
        Context::<S>::enter(context, |system| system.apply(false, input, output))
    }
}

unsafe extern "C" fn precondition<S: Operations>(
    shell: sys::PC,
    input: sys::Vec,
    output: sys::Vec,
) -> sys::PetscErrorCode {
    let mut context: *mut c_void = null_mut();
    // SAFETY: `bind` stored a live `Context<S>`, and PETSc passes two distinct vectors.
    unsafe {
        sys::PCShellGetContext(shell, (&raw mut context).cast());
        Context::<S>::enter(context, |system| system.apply(true, input, output))
    }
}
