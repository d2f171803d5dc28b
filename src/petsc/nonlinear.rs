//! The settings and the outcome of a SNES, whether it stands alone or belongs to an integrator.

use super::{Index, KrylovSettings, has_option, is_type, krylov::preconditioner_of, sys, text};
use crate::Result;
use std::ptr::{null, null_mut};

/// The factors by which each iteration cuts its residual. The user's PETSc options override them.
#[derive(Clone, Copy)]
pub struct Tolerances {
    pub krylov: f64,
    pub newton: f64,
    /// A residual below this is round-off.
    pub floor: f64,
}

/// Borrowed handles, which their owner keeps alive.
pub(super) struct Nonlinear {
    pub newton: sys::SNES,
    pub krylov: sys::KSP,
    /// Whether the user set the relative and absolute tolerance of the Krylov solver, then of Newton's.
    chosen: [bool; 4],
}

const MAX_NEWTON_ITERATIONS: Index = 30;

impl Nonlinear {
    /// Sets the defaults. If the system is `linear`, a solve is one Krylov solve.
    ///
    /// # Safety
    /// `newton` outlives the result.
    pub unsafe fn configure(newton: sys::SNES, linear: bool, settings: KrylovSettings) -> Result<Self> {
        let mut krylov = null_mut();
        // SAFETY: as the caller promises; the Krylov solver belongs to `newton`.
        unsafe {
            call!(SNESGetKSP(newton, &mut krylov));
            call!(SNESSetType(newton, if linear { c"ksponly" } else { c"newtonls" }.as_ptr()));
            call!(SNESSetTolerances(newton, 0.0, settings.tolerance, 0.0, MAX_NEWTON_ITERATIONS, 10_000));
            settings.configure(krylov)?;
        }
        let [a, b, c, d] = [c"-ksp_rtol", c"-ksp_atol", c"-snes_rtol", c"-snes_atol"].map(has_option);
        Ok(Self { newton, krylov, chosen: [a?, b?, c?, d?] })
    }

    /// Whether the user chose a preconditioner that works on an assembled matrix.
    pub fn needs_matrix(&self) -> Result<bool> {
        // SAFETY: the handles are live.
        unsafe {
            let preconditioner = preconditioner_of(self.krylov)?;
            Ok(!is_type(preconditioner, c"shell")? && !is_type(preconditioner, c"none")?)
        }
    }

    pub fn set_tolerances(&mut self, ours: Tolerances) -> Result<()> {
        let pick = |option: usize, theirs: f64, ours: f64| if self.chosen[option] { theirs } else { ours };
        let (mut relative, mut absolute, mut other, mut iterations, mut evaluations) = (0.0, 0.0, 0.0, 0, 0);
        // SAFETY: the handles are live.
        unsafe {
            call!(KSPGetTolerances(self.krylov, &mut relative, &mut absolute, &mut other, &mut iterations));
            (relative, absolute) = (pick(0, relative, ours.krylov), pick(1, absolute, ours.floor / 2.0));
            call!(KSPSetTolerances(self.krylov, relative, absolute, other, iterations));
            call!(SNESGetTolerances(
                self.newton,
                &mut absolute,
                &mut relative,
                &mut other,
                &mut iterations,
                &mut evaluations
            ));
            (relative, absolute) = (pick(2, relative, ours.newton), pick(3, absolute, ours.floor));
            call!(SNESSetTolerances(self.newton, absolute, relative, other, iterations, evaluations));
        }
        Ok(())
    }

    /// Why the last solve ended: the Krylov solver's reason if that failed, or else Newton's.
    pub fn reason(&self) -> Result<String> {
        let (mut inner, mut name) = (0, null());
        // SAFETY: the handles are live, and the names are static strings.
        unsafe {
            call!(KSPGetConvergedReason(self.krylov, &mut inner));
            if inner < 0 {
                call!(KSPGetConvergedReasonString(self.krylov, &mut name));
            } else {
                call!(SNESGetConvergedReasonString(self.newton, &mut name));
            }
            Ok(text(name))
        }
    }
}
