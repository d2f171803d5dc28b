//! A type of TS for steps that are linear, and that the system solves itself. It works in the caller's storage, where
//! backward Euler would keep six vectors and copy the flow between them.

use super::{
    ImplicitSystem, Index, blame_options, checked,
    shell::Context,
    stepper::{Handle, show},
    sys,
    vector::{self, Vector},
    world,
};
use crate::{Result, simd::update};
use std::{ffi::c_void, ptr::null_mut};

pub struct LinearStepper {
    handle: Handle,
    /// It has no entries of its own.
    state: Vector,
    residual: Vec<f64>,
    correction: Vec<f64>,
    viewed: bool,
}

/// What the integrator's one operation works with.
struct Work<'a, S> {
    system: &'a mut S,
    residual: &'a mut [f64],
    correction: &'a mut [f64],
    step: f64,
    end: f64,
}

impl LinearStepper {
    /// Whether the user's options ask nothing of the Newton and Krylov solvers, which this type does without.
    pub fn is_enough() -> Result<bool> {
        let is_about_solver = |name: &String| {
            ["-ksp_", "-snes_", "-pc_", "-ts_"].iter().any(|prefix| name.starts_with(prefix))
                && !["-ts_max_steps", "-ts_monitor", "-ts_view"].contains(&name.as_str())
        };
        Ok(!super::option_words()?.iter().any(is_about_solver))
    }

    pub fn new(length: usize) -> Result<Self> {
        let (mut handle, state) = (Handle::null(), Vector::without_entries(length)?);
        // SAFETY: PETSc fills in the handle, and copies the type's name.
        unsafe {
            call!(TSRegister(c"lpsflow-linear".as_ptr(), Some(create)));
            call!(TSCreate(world(), &mut handle.0));
            call!(TSSetType(handle.0, c"lpsflow-linear".as_ptr()));
            call!(TSSetSolution(handle.0, state.raw()));
            call!(TSSetMaxSteps(handle.0, Index::MAX - 1));
            call!(TSSetExactFinalTime(handle.0, sys::TS_EXACTFINALTIME_STEPOVER));
            checked(sys::TSSetFromOptions(handle.0) as i64).map_err(blame_options)?;
        }
        Ok(Self { handle, state, residual: vec![0.0; length], correction: vec![0.0; length], viewed: false })
    }

    /// Takes step number `number + 1` from `time`, into `flow`. The system knows the old level, and is given no rate.
    pub fn step<S: ImplicitSystem>(
        &mut self,
        system: &mut S,
        number: u64,
        [time, step]: [f64; 2],
        flow: &mut [f64],
    ) -> Result<()> {
        assert_eq!(flow.len(), self.residual.len());
        let (integrator, residual, correction) = (self.handle.0, &mut self.residual, &mut self.correction);
        let mut work = Work { system, residual, correction, step, end: time + step };
        let mut context = Context::new(&mut work);
        // SAFETY: the context outlives the step, and the vector gives back the flow, which has its length, before this returns.
        unsafe {
            (*integrator).ops[0].step = Some(take_step::<S>);
            call!(TSSetApplicationContext(integrator, (&raw mut context).cast()));
            call!(TSSetStepNumber(integrator, number as Index));
            call!(TSSetTime(integrator, time));
            call!(TSSetTimeStep(integrator, step));
            call!(VecPlaceArray(self.state.raw(), flow.as_mut_ptr()));
            let code = sys::TSStep(integrator);
            let outcome = context.outcome(code).and_then(|()| {
                show(&self.handle, &self.state, Some((number, time + step)), &mut self.viewed)
            });
            call!(VecResetArray(self.state.raw()));
            outcome
        }
    }
}

/// Each step sets the one operation, for its own type of system.
unsafe extern "C" fn create(_: sys::TS) -> sys::PetscErrorCode {
    0
}

unsafe extern "C" fn take_step<S: ImplicitSystem>(integrator: sys::TS) -> sys::PetscErrorCode {
    let (mut context, mut state): (*mut c_void, _) = (null_mut(), null_mut());
    // SAFETY: `step` has stored a live `Context<Work<S>>`, and has given the solution its entries.
    unsafe {
        sys::TSGetApplicationContext(integrator, (&raw mut context).cast());
        sys::TSGetSolution(integrator, &mut state);
        Context::<Work<S>>::enter(context, |Work { system, residual, correction, step, end }| {
            vector::write(state, |flow| -> Result<()> {
                system.first_guess(*end, flow)?;
                system.residual(*end, flow, &[], residual)?;
                system.linearize(flow, 1.0 / *step)?;
                system.precondition(residual, correction)?;
                update(flow, (&**correction,), |guess, (correction,)| guess - correction);
                Ok(())
            })??;
            call!(TSSetTime(integrator, *end));
            Ok(())
        })
    }
}
