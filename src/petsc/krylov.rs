//! Linear solves by KSP: of a matrix-free system, or of an assembled matrix.

use super::{
    Index, LinearSystem, Matrix, SolveReport, Vector, blame_options,
    shell::{Context, Shell},
    sys, world,
};
use crate::Result;
use std::{
    ffi::CStr,
    ptr::{null, null_mut},
};

handle!(Handle, KSP, KSPDestroy);

#[derive(Clone, Copy)]
pub struct KrylovSettings {
    pub tolerance: f64,
    pub max_iterations: usize,
    pub restart: usize,
}

impl KrylovSettings {
    /// Makes `solver` a flexible GMRES with a shell preconditioner.
    ///
    /// # Safety
    /// `solver` is live.
    pub(super) unsafe fn configure(self, solver: sys::KSP) -> Result<()> {
        // SAFETY: as the caller promises.
        unsafe {
            call!(KSPSetType(solver, c"fgmres".as_ptr()));
            call!(KSPGMRESSetRestart(solver, self.restart as Index));
            call!(KSPSetTolerances(solver, self.tolerance, 0.0, 1e5, self.max_iterations as Index));
            call!(PCSetType(preconditioner_of(solver)?, c"shell".as_ptr()));
        }
        Ok(())
    }
}

/// # Safety
/// `solver` is live. The result lives as long as it does.
pub(super) unsafe fn preconditioner_of(solver: sys::KSP) -> Result<sys::PC> {
    let mut preconditioner = null_mut();
    // SAFETY: as the caller promises.
    unsafe { call!(KSPGetPC(solver, &mut preconditioner)) };
    Ok(preconditioner)
}

/// A solver with its own right-hand side and solution.
struct Solver {
    handle: Handle,
    rhs: Vector,
    solution: Vector,
}

impl Solver {
    /// `configure` sets the defaults; the user's options that begin with `prefix` override them.
    fn new(
        length: usize,
        prefix: &CStr,
        matrix: sys::Mat,
        configure: impl FnOnce(sys::KSP) -> Result<()>,
    ) -> Result<Self> {
        let mut handle = Handle::null();
        // SAFETY: PETSc fills in the handle, and takes its own reference to the matrix.
        unsafe {
            call!(KSPCreate(world(), &mut handle.0));
            call!(KSPSetOptionsPrefix(handle.0, prefix.as_ptr()));
            call!(KSPSetOperators(handle.0, matrix, matrix));
            configure(handle.0)?;
            super::checked(sys::KSPSetFromOptions(handle.0) as i64).map_err(blame_options)?;
        }
        Ok(Self { handle, rhs: Vector::new(length)?, solution: Vector::new(length)? })
    }
}

/// An inner iteration on a matrix-free system. It may stop short of its tolerance.
pub struct Krylov {
    solver: Solver,
    shell: Shell,
    sweeps: usize,
}

impl Krylov {
    pub fn new(length: usize, prefix: &CStr, settings: KrylovSettings) -> Result<Self> {
        let shell = Shell::new(length)?;
        // SAFETY: `Solver::new` passes a live handle.
        let solver =
            Solver::new(length, prefix, shell.raw(), |solver| unsafe { settings.configure(solver) })?;
        Ok(Self { solver, shell, sweeps: 0 })
    }

    /// Starts each solve from the preconditioner's own answer. What that gets right then stays right, where
    /// GMRES would trade it against the rest of the residual.
    pub fn after_one_sweep(self) -> Result<Self> {
        // SAFETY: the handle is live.
        unsafe {
            call!(KSPSetInitialGuessKnoll(self.solver.handle.0, sys::PETSC_TRUE));
            call!(KSPSetInitialGuessNonzero(self.solver.handle.0, sys::PETSC_TRUE));
        };
        Ok(Self { sweeps: 1, ..self })
    }

    pub fn rhs(&mut self) -> &mut Vector {
        &mut self.solver.rhs
    }

    /// A residual below `floor` counts as zero.
    pub fn set_floor(&mut self, floor: f64) -> Result<()> {
        let (solver, mut relative, mut absolute, mut growth, mut iterations) =
            (self.solver.handle.0, 0.0, 0.0, 0.0, 0);
        // SAFETY: the handle is live.
        unsafe {
            call!(KSPGetTolerances(solver, &mut relative, &mut absolute, &mut growth, &mut iterations));
            call!(KSPSetTolerances(solver, relative, floor, growth, iterations));
        }
        Ok(())
    }

    /// Of the last solve.
    pub fn report(&self) -> Result<SolveReport> {
        let (solver, mut iterations, mut reason, mut name) = (self.solver.handle.0, 0, 0, null());
        // SAFETY: the handle is live, and the name is a static string.
        unsafe {
            call!(KSPGetIterationNumber(solver, &mut iterations));
            call!(KSPGetConvergedReason(solver, &mut reason));
            call!(KSPGetConvergedReasonString(solver, &mut name));
            let failure = (reason < 0).then(|| super::text(name));
            Ok(SolveReport {
                krylov_iterations: self.sweeps + iterations as usize,
                newton_iterations: 0,
                failure,
            })
        }
    }

    /// Solves from zero.
    pub fn solve<S: LinearSystem>(&mut self, system: &mut S) -> Result<&Vector> {
        let Solver { handle, rhs, solution } = &mut self.solver;
        let mut context = Context::new(system);
        // SAFETY: the context outlives the solve.
        let code = unsafe {
            self.shell.bind::<S>(preconditioner_of(handle.0)?, (&raw mut context).cast())?;
            sys::KSPSolve(handle.0, rhs.raw(), solution.raw())
        };
        context.outcome(code)?;
        Ok(solution)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Factorization {
    /// Every rank factorises its own copy.
    Complete,
    /// Of a large or indefinite matrix: by MUMPS, with pivoting and in parallel, if PETSc has it.
    Pivoted,
    /// Of a mass matrix: conjugate gradients to round-off.
    Mass,
    /// As `Incomplete`, for rows in no useful order.
    Reordered,
    /// Of each rank's own block, with no fill.
    Incomplete,
    /// Of a symmetric positive definite matrix: complete if it is small, or else algebraic multigrid.
    Elliptic,
    /// Of a large one with strong and weak couplings: hypre's algebraic multigrid, or else PETSc's own.
    Anisotropic,
    /// Of a large coupled matrix: some cycles of multigrid on plain aggregates.
    Aggregated,
}

impl Factorization {
    fn options(self) -> Result<&'static [(&'static str, &'static str)]> {
        Ok(match self {
            Self::Aggregated => &[
                ("ksp_type", "fgmres"),
                ("ksp_rtol", "0.1"),
                ("ksp_max_it", "5"),
                ("pc_gamg_agg_nsmooths", "0"),
                ("pc_gamg_reuse_interpolation", "true"),
                ("pc_gamg_coarse_eq_limit", "2000"),
                ("mg_levels_ksp_type", "gmres"),
                ("mg_levels_ksp_max_it", "2"),
                ("mg_levels_pc_type", "bjacobi"),
            ],
            Self::Pivoted if has_package(c"mumps")? => {
                &[("pc_factor_mat_solver_type", "mumps"), ("mat_mumps_icntl_14", "200")]
            }
            Self::Mass => {
                &[("ksp_type", "cg"), ("ksp_rtol", "1e-14"), ("ksp_atol", "1e-300"), ("ksp_max_it", "500")]
            }
            Self::Reordered => &[("sub_pc_factor_mat_ordering_type", "rcm")],
            Self::Anisotropic if has_package(c"hypre")? => &[
                ("pc_hypre_boomeramg_coarsen_type", "HMIS"),
                ("pc_hypre_boomeramg_interp_type", "ext+i"),
                ("pc_hypre_boomeramg_P_max", "4"),
                ("pc_hypre_boomeramg_relax_type_down", "l1-Gauss-Seidel"),
                ("pc_hypre_boomeramg_relax_type_up", "backward-l1-Gauss-Seidel"),
            ],
            Self::Anisotropic => &[("pc_gamg_threshold", "0.03")],
            _ => &[],
        })
    }
}

fn has_package(name: &CStr) -> Result<bool> {
    let mut present = sys::PETSC_FALSE;
    // SAFETY: the name is a C string.
    unsafe { call!(PetscHasExternalPackage(name.as_ptr(), &mut present)) };
    Ok(present != sys::PETSC_FALSE)
}

/// One application of a factorisation, which follows the matrix when that is filled anew.
pub struct AssembledSolver(Solver);

/// Beyond this many rows, algebraic multigrid is cheaper.
const LARGEST_FACTORISED: Index = 6000;

impl AssembledSolver {
    pub fn new(matrix: &Matrix, factorization: Factorization, prefix: &CStr) -> Result<Self> {
        factorization
            .options()?
            .iter()
            .try_for_each(|(name, value)| super::default_option(prefix, name, value))?;
        let (mut rows, mut own_rows) = (0, 0);
        // SAFETY: the matrix is live, and `Solver::new` passes a live handle.
        let solver = unsafe {
            call!(MatGetSize(matrix.raw(), &mut rows, null_mut()));
            call!(MatGetLocalSize(matrix.raw(), &mut own_rows, null_mut()));
            Solver::new(own_rows as usize, prefix, matrix.raw(), |solver| {
                call!(KSPSetType(solver, c"preonly".as_ptr()));
                let kind = match factorization {
                    Factorization::Elliptic if rows > LARGEST_FACTORISED => c"gamg",
                    Factorization::Pivoted if has_package(c"mumps")? => c"lu",
                    Factorization::Complete | Factorization::Elliptic | Factorization::Pivoted => {
                        c"redundant"
                    }
                    Factorization::Incomplete | Factorization::Reordered | Factorization::Mass => c"bjacobi",
                    Factorization::Anisotropic if has_package(c"hypre")? => c"hypre",
                    Factorization::Anisotropic | Factorization::Aggregated => c"gamg",
                };
                call!(PCSetType(preconditioner_of(solver)?, kind.as_ptr()));
                Ok(())
            })?
        };
        Ok(Self(solver))
    }

    /// Solves for the right-hand side that `fill` writes.
    pub fn solve(&mut self, fill: impl FnOnce(&mut [f64])) -> Result<&Vector> {
        let Solver { handle, rhs, solution } = &mut self.0;
        rhs.write(fill)?;
        // SAFETY: all handles are live, and no callback is involved.
        unsafe { call!(KSPSolve(handle.0, rhs.raw(), solution.raw())) };
        Ok(solution)
    }
}
