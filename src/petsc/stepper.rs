//! Implicit time steps by TS, for F(t, u, du/dt) = 0.

use super::{
    Index, KrylovSettings, LinearSystem, Matrix, SolveReport, Tolerances, Vector, blame_options,
    krylov::preconditioner_of,
    nonlinear::Nonlinear,
    shell::{Context, Shell},
    sys, vector, world,
};
use crate::Result;
use std::{ffi::c_void, ptr::null_mut};

/// A differential-algebraic system. As a [`LinearSystem`] it is the last linearisation.
pub trait ImplicitSystem: LinearSystem {
    /// Turns the integrator's guess for the state at `time` into the first iterate.
    fn first_guess(&mut self, time: f64, state: &mut [f64]) -> Result<()>;
    fn residual(&mut self, time: f64, state: &[f64], rate: &[f64], residual: &mut [f64]) -> Result<()>;
    /// Prepares dF/du + `shift` dF/d(du/dt) at `state`.
    fn linearize(&mut self, state: &[f64], shift: f64) -> Result<()>;
    /// The matrix that `linearize` fills, for a preconditioner of PETSc's that needs one.
    fn matrix(&self) -> Option<&Matrix>;
}

handle!(Handle, TS, TSDestroy);

pub struct Stepper {
    handle: Handle,
    nonlinear: Nonlinear,
    jacobian: Shell,
    state: Vector,
    viewed: bool,
}

impl Stepper {
    /// A backward Euler integrator, unless the user's options choose another.
    pub fn new(length: usize, is_linear: bool, settings: KrylovSettings) -> Result<Self> {
        let (mut handle, state) = (Handle::null(), Vector::new(length)?);
        let (mut newton, mut controller) = (null_mut(), null_mut());
        // SAFETY: PETSc fills in the handles; the integrator owns the inner ones.
        unsafe {
            call!(TSCreate(world(), &mut handle.0));
            let integrator = handle.0;
            call!(TSSetType(integrator, c"beuler".as_ptr()));
            call!(TSSetEquationType(integrator, sys::TS_EQ_DAE_IMPLICIT_INDEX2));
            call!(TSSetSolution(integrator, state.raw()));
            call!(TSSetMaxSteps(integrator, Index::MAX - 1));
            call!(TSSetExactFinalTime(integrator, sys::TS_EXACTFINALTIME_STEPOVER));
            call!(TSSetErrorIfStepFails(integrator, super::FALSE));
            call!(TSGetSNES(integrator, &mut newton));
            let nonlinear = Nonlinear::configure(newton, is_linear, settings)?;
            super::checked(sys::TSSetFromOptions(integrator) as i64).map_err(blame_options)?;
            // The caller chooses the steps.
            call!(TSGetAdapt(integrator, &mut controller));
            call!(TSAdaptSetType(controller, c"none".as_ptr()));
            Ok(Self { handle, nonlinear, jacobian: Shell::new(length)?, state, viewed: false })
        }
    }

    /// Whether the user's options replace backward Euler, whose rate is (u - u_old) / step.
    pub fn is_replaced() -> Result<bool> {
        Ok(super::text_option(c"-ts_type")?.is_some_and(|kind| kind != "beuler"))
    }

    /// Whether the user's options choose how a step is solved, or how closely.
    pub fn has_solver_options() -> Result<bool> {
        let names = [
            c"-ksp_type",
            c"-ksp_rtol",
            c"-ksp_atol",
            c"-ksp_max_it",
            c"-pc_type",
            c"-snes_type",
            c"-snes_rtol",
            c"-snes_atol",
            c"-snes_stol",
            c"-snes_max_it",
            c"-ksp_divtol",
        ];
        names.into_iter().try_fold(Self::is_replaced()?, |found, name| Ok(found || super::has_option(name)?))
    }

    /// Leaves each linear solve to the system's preconditioner, which must then solve it.
    pub fn delegate(&mut self) -> Result<()> {
        let solver = self.nonlinear.krylov;
        // One step of Richardson's iteration is the same, and has residuals to show.
        let is_watched =
            super::has_option(c"-ksp_monitor")? || super::has_option(c"-ksp_monitor_true_residual")?;
        let (kind, norm) = match is_watched {
            true => (c"richardson", sys::KSP_NORM_UNPRECONDITIONED),
            false => (c"preonly", sys::KSP_NORM_NONE),
        };
        // SAFETY: the handle is live, and the test takes no context.
        unsafe {
            call!(KSPSetType(solver, kind.as_ptr()));
            call!(KSPSetPCSide(solver, sys::PC_LEFT));
            call!(KSPSetNormType(solver, norm));
            call!(KSPSetConvergenceTest(solver, Some(sys::KSPConvergedSkip), null_mut(), None));
            call!(KSPSetTolerances(solver, 0.0, 0.0, 1e5, 1));
        }
        Ok(())
    }

    pub fn needs_matrix(&self) -> Result<bool> {
        self.nonlinear.needs_matrix()
    }

    /// The state that [`Self::step`] advances.
    pub fn state(&mut self) -> &mut Vector {
        &mut self.state
    }

    /// Takes step number `number + 1`, from `time`.
    pub fn step<S: ImplicitSystem>(
        &mut self,
        system: &mut S,
        number: u64,
        time: f64,
        step: f64,
        tolerances: Tolerances,
    ) -> Result<SolveReport> {
        let (integrator, jacobian) = (self.handle.0, self.jacobian.raw());
        let matrix = system.matrix().map_or(jacobian, Matrix::raw);
        self.nonlinear.set_tolerances(tolerances)?;
        let before = self.counts()?;
        let mut context = Context::new(system);
        let pointer: *mut c_void = (&raw mut context).cast();
        // SAFETY: the context outlives the step, which is the only place where callbacks run.
        let code = unsafe {
            self.jacobian.bind::<S>(preconditioner_of(self.nonlinear.krylov)?, pointer)?;
            call!(TSSetIFunction(integrator, null_mut(), Some(residual::<S>), pointer));
            call!(TSSetIJacobian(integrator, jacobian, matrix, Some(linearize::<S>), pointer));
            call!(TSSetPreStage(integrator, Some(note_stage)));
            call!(SNESSetComputeInitialGuess(self.nonlinear.newton, Some(first_guess::<S>), pointer));
            call!(TSSetStepNumber(integrator, number as Index));
            call!(TSSetTime(integrator, time));
            call!(TSSetTimeStep(integrator, step));
            call!(TSSetConvergedReason(integrator, sys::TS_CONVERGED_ITERATING));
            sys::TSStep(integrator)
        };
        context.outcome(code)?;
        let (after, failure) = (self.counts()?, self.failure(time, step)?);
        show(
            &self.handle,
            &self.state,
            failure.is_none().then_some((number, time + step)),
            &mut self.viewed,
        )?;
        Ok(SolveReport {
            krylov_iterations: after[0] - before[0],
            newton_iterations: after[1] - before[1],
            failure,
        })
    }

    /// Krylov and Newton iterations so far.
    fn counts(&self) -> Result<[usize; 2]> {
        let (mut krylov, mut newton) = (0, 0);
        // SAFETY: the handle is live.
        unsafe {
            call!(TSGetKSPIterations(self.handle.0, &mut krylov));
            call!(TSGetSNESIterations(self.handle.0, &mut newton));
        }
        Ok([krylov as usize, newton as usize])
    }

    /// Some versions of PETSc retry a failed step with a shorter one; that is a failure too.
    fn failure(&self, time: f64, step: f64) -> Result<Option<String>> {
        let (mut reason, mut reached) = (0, 0.0);
        // SAFETY: the handle is live.
        unsafe {
            call!(TSGetConvergedReason(self.handle.0, &mut reason));
            call!(TSGetTime(self.handle.0, &mut reached));
        }
        (reason < 0 || reached < time + 0.99 * step).then(|| self.nonlinear.reason()).transpose()
    }
}

/// Tells the user's monitors of a step that was `taken`, by its number from 0 and its end, and views the integrator once.
pub(super) fn show(
    handle: &Handle,
    state: &Vector,
    taken: Option<(u64, f64)>,
    viewed: &mut bool,
) -> Result<()> {
    // SAFETY: the handles are live; monitors and viewers call none of our callbacks.
    unsafe {
        if let Some((number, end)) = taken {
            call!(TSMonitor(handle.0, number as Index + 1, end, state.raw()));
        }
        if !std::mem::replace(viewed, true) {
            call!(TSViewFromOptions(handle.0, null_mut(), c"-ts_view".as_ptr()));
        }
    }
    Ok(())
}

thread_local! {
    /// The time of the stage being solved, which SNES does not pass to its first guess.
    static STAGE_TIME: std::cell::Cell<f64> = const { std::cell::Cell::new(0.0) };
}

unsafe extern "C" fn note_stage(_: sys::TS, time: f64) -> sys::PetscErrorCode {
    STAGE_TIME.set(time);
    0
}

unsafe extern "C" fn first_guess<S: ImplicitSystem>(
    _: sys::SNES,
    state: sys::Vec,
    context: *mut c_void,
) -> sys::PetscErrorCode {
    // SAFETY: `step` registered a live `Context<S>`, and PETSc passes a live vector.
    unsafe {
        Context::<S>::enter(context, |system| {
            vector::write(state, |state| system.first_guess(STAGE_TIME.get(), state))?
        })
    }
}

unsafe extern "C" fn residual<S: ImplicitSystem>(
    _: sys::TS,
    time: f64,
    state: sys::Vec,
    rate: sys::Vec,
    output: sys::Vec,
    context: *mut c_void,
) -> sys::PetscErrorCode {
    // SAFETY: `step` registered a live `Context<S>`, and the output is distinct from the inputs.
    unsafe {
        Context::<S>::enter(context, |system| {
            vector::read(state, |state| {
                vector::read(rate, |rate| {
                    vector::write(output, |output| system.residual(time, state, rate, output))
                })
            })???
        })
    }
}

#[allow(clippy::too_many_arguments)]
unsafe extern "C" fn linearize<S: ImplicitSystem>(
    _: sys::TS,
    _: f64,
    state: sys::Vec,
    _: sys::Vec,
    shift: f64,
    _: sys::Mat,
    _: sys::Mat,
    context: *mut c_void,
) -> sys::PetscErrorCode {
    // SAFETY: `step` registered a live `Context<S>`, and PETSc passes a live vector.
    unsafe {
        Context::<S>::enter(context, |system| vector::read(state, |state| system.linearize(state, shift))?)
    }
}
