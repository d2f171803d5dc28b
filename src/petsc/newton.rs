//! Newton's method by SNES, for F(u) = 0, one iteration a call.

use super::{
    KrylovSettings, LinearSystem, Matrix, Tolerances, Vector, blame_options,
    krylov::preconditioner_of,
    nonlinear::Nonlinear,
    shell::{Context, Shell},
    sys, vector, world,
};
use crate::Result;
use std::{
    ffi::{CStr, c_void},
    ptr::null_mut,
};

/// As a [`LinearSystem`] it is the last linearisation.
pub trait NonlinearSystem: LinearSystem {
    fn residual(&mut self, state: &[f64], residual: &mut [f64]);

    fn linearize(&mut self, state: &[f64]) -> Result<()>;

    /// The matrix that `linearize` fills, for a preconditioner of PETSc's that needs one.
    fn matrix(&self) -> Option<&Matrix>;
}

handle!(Handle, SNES, SNESDestroy);

pub struct Newton {
    handle: Handle,
    nonlinear: Nonlinear,
    jacobian: Shell,
    state: Vector,
    residual: Vector,
}

pub struct Iteration {
    pub krylov_iterations: usize,
    /// The norm of the new residual, or PETSc's name for what went wrong.
    pub outcome: std::result::Result<f64, String>,
}

/// A line search that must go below this share of Newton's step is given up.
const SHORTEST_STEP: f64 = 0.02;

impl Newton {
    /// It takes the user's options that begin with `prefix`.
    pub fn new(length: usize, prefix: &CStr, settings: KrylovSettings) -> Result<Self> {
        let (mut handle, mut search) = (Handle::null(), null_mut());
        let [mut shortest, mut longest, mut relative, mut absolute, mut change] = [0.0; 5];
        let mut tries = 0;
        // SAFETY: PETSc fills in the handles; the solver owns the inner ones.
        unsafe {
            call!(SNESCreate(world(), &mut handle.0));
            call!(SNESSetOptionsPrefix(handle.0, prefix.as_ptr()));
            let nonlinear = Nonlinear::configure(handle.0, false, settings)?;
            // The caller judges the step of a linear solve that fell short by the residual it leaves.
            call!(SNESSetMaxLinearSolveFailures(handle.0, 2));
            call!(SNESGetLineSearch(handle.0, &mut search));
            call!(SNESLineSearchGetTolerances(
                search,
                &mut shortest,
                &mut longest,
                &mut relative,
                &mut absolute,
                &mut change,
                &mut tries
            ));
            call!(SNESLineSearchSetTolerances(
                search,
                SHORTEST_STEP,
                f64::MAX,
                relative,
                absolute,
                change,
                tries
            ));
            super::checked(sys::SNESSetFromOptions(handle.0) as i64).map_err(blame_options)?;
            call!(SNESSetTolerances(handle.0, 0.0, 0.0, 0.0, 1, 1000));
            Ok(Self {
                handle,
                nonlinear,
                jacobian: Shell::new(length)?,
                state: Vector::new(length)?,
                residual: Vector::new(length)?,
            })
        }
    }

    pub fn needs_matrix(&self) -> Result<bool> {
        self.nonlinear.needs_matrix()
    }

    /// The state that [`Self::iterate`] improves.
    pub fn state(&mut self) -> &mut Vector {
        &mut self.state
    }

    /// The linear solve cuts its residual by `forcing`.
    pub fn iterate<S: NonlinearSystem>(&mut self, system: &mut S, forcing: f64) -> Result<Iteration> {
        let (solver, jacobian) = (self.handle.0, self.jacobian.raw());
        let matrix = system.matrix().map_or(jacobian, Matrix::raw);
        self.nonlinear.set_tolerances(Tolerances { krylov: forcing, newton: 0.0, floor: 0.0 })?;
        let mut context = Context::new(system);
        let pointer: *mut c_void = (&raw mut context).cast();
        // SAFETY: the context outlives the solve, which is the only place where callbacks run.
        let code = unsafe {
            self.jacobian.bind::<S>(preconditioner_of(self.nonlinear.krylov)?, pointer)?;
            call!(SNESSetFunction(solver, self.residual.raw(), Some(residual::<S>), pointer));
            call!(SNESSetJacobian(solver, jacobian, matrix, Some(linearize::<S>), pointer));
            sys::SNESSolve(solver, null_mut(), self.state.raw())
        };
        context.outcome(code)?;
        let (mut reason, mut norm, mut krylov_iterations) = (0, 0.0, 0);
        // SAFETY: the handles are live.
        unsafe {
            call!(SNESGetConvergedReason(solver, &mut reason));
            call!(SNESGetFunctionNorm(solver, &mut norm));
            call!(KSPGetIterationNumber(self.nonlinear.krylov, &mut krylov_iterations));
        }
        let has_stepped = (reason >= 0 || reason == sys::SNES_DIVERGED_MAX_IT) && norm.is_finite();
        Ok(Iteration {
            krylov_iterations: krylov_iterations as usize,
            outcome: if has_stepped { Ok(norm) } else { Err(self.nonlinear.reason()?) },
        })
    }
}

unsafe extern "C" fn residual<S: NonlinearSystem>(
    _: sys::SNES,
    state: sys::Vec,
    output: sys::Vec,
    context: *mut c_void,
) -> sys::PetscErrorCode {
    // SAFETY: `iterate` registered a live `Context<S>`, and PETSc passes two distinct vectors.
    unsafe {
        Context::<S>::enter(context, |system| {
            vector::read(state, |state| vector::write(output, |output| system.residual(state, output)))?
        })
    }
}

unsafe extern "C" fn linearize<S: NonlinearSystem>(
    _: sys::SNES,
    state: sys::Vec,
    _: sys::Mat,
    _: sys::Mat,
    context: *mut c_void,
) -> sys::PetscErrorCode {
    // SAFETY: `iterate` registered a live `Context<S>`, and PETSc passes a live vector.
    unsafe { Context::<S>::enter(context, |system| vector::read(state, |state| system.linearize(state))?) }
}
