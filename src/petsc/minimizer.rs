//! Minimisation within bounds by TAO's quasi-Newton method, one iteration a call.

use super::{Vector, blame_options, default_option, shell::Context, sys, vector, world};
use crate::Result;
use std::ffi::c_void;

pub trait Objective {
    /// Collective. Writes the gradient at `point`, and returns the value.
    fn evaluate(&mut self, point: &[f64], gradient: &mut [f64]) -> Result<f64>;
}

handle!(Handle, Tao, TaoDestroy);

pub struct Minimizer {
    handle: Handle,
    point: Vector,
}

/// A weight for each entry would make the iterations depend on the mesh.
const OPTIONS: [(&str, &str); 2] = [("mat_lmvm_hist_size", "20"), ("mat_lmvm_scale_type", "scalar")];

impl Minimizer {
    /// For a value f of size 1 and its gradient g, the first step is -2 g / |g|^2. `bounds` may be infinite.
    pub fn new(start: &[f64], bounds: [&[f64]; 2]) -> Result<Self> {
        let filled = |values: &[f64]| -> Result<Vector> {
            let mut vector = Vector::new(values.len())?;
            // PETSc's own infinity.
            let finite = values.iter().map(|value| value.clamp(f64::MIN / 4.0, f64::MAX / 4.0));
            vector
                .write(|entries| entries.iter_mut().zip(finite).for_each(|(entry, value)| *entry = value))?;
            Ok(vector)
        };
        let (mut handle, point, lower, upper) =
            (Handle::null(), filled(start)?, filled(bounds[0])?, filled(bounds[1])?);
        OPTIONS.iter().try_for_each(|(name, value)| default_option(c"tao_bqnls_", name, value))?;
        // SAFETY: PETSc fills in the handle, and takes its own references to the vectors.
        unsafe {
            call!(TaoCreate(world(), &mut handle.0));
            call!(TaoSetType(handle.0, c"bqnls".as_ptr()));
            call!(TaoSetSolution(handle.0, point.raw()));
            call!(TaoSetVariableBounds(handle.0, lower.raw(), upper.raw()));
            call!(TaoSetRecycleHistory(handle.0, super::TRUE));
            super::checked(sys::TaoSetFromOptions(handle.0) as i64).map_err(blame_options)?;
            // The caller judges convergence.
            call!(TaoSetTolerances(handle.0, 0.0, 0.0, 0.0));
            call!(TaoSetMaximumIterations(handle.0, 1));
        }
        Ok(Self { handle, point })
    }

    /// Returns the new point. It is the old one if the line search failed.
    pub fn iterate<O: Objective>(&mut self, objective: &mut O) -> Result<&Vector> {
        let mut context = Context::new(objective);
        // SAFETY: the context outlives the solve, which is the only place where the callback runs.
        let code = unsafe {
            call!(TaoSetObjectiveAndGradient(
                self.handle.0,
                std::ptr::null_mut(),
                Some(evaluate::<O>),
                (&raw mut context).cast()
            ));
            sys::TaoSolve(self.handle.0)
        };
        context.outcome(code).map(|()| &self.point)
    }
}

unsafe extern "C" fn evaluate<O: Objective>(
    _: sys::Tao,
    point: sys::Vec,
    value: *mut f64,
    gradient: sys::Vec,
    context: *mut c_void,
) -> sys::PetscErrorCode {
    // SAFETY: `iterate` registered a live `Context<O>`, and PETSc passes two distinct vectors and room for the value.
    unsafe {
        Context::<O>::enter(context, |objective| {
            *value = vector::read(point, |point| {
                vector::write(gradient, |gradient| objective.evaluate(point, gradient))
            })???;
            Ok(())
        })
    }
}
