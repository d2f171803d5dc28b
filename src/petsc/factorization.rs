//! Solves with an assembled matrix: its factorisation, or algebraic multigrid.

use super::{
    Index, Matrix, Vector,
    krylov::{Solver, preconditioner_of},
    sys,
};
use crate::{Error, Result, parallel};
use std::{ffi::CStr, ptr::null_mut};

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
    /// Of a symmetric positive definite matrix on a mesh of this dimension: complete if it is small, or else algebraic multigrid.
    Elliptic(usize),
    /// Of a large one with strong and weak couplings: hypre's algebraic multigrid, or else PETSc's own.
    Anisotropic,
    /// Of a large coupled matrix: some cycles of multigrid on plain aggregates.
    Aggregated,
    /// Of a large one of convection and diffusion: one such cycle, built anew for each matrix.
    Convective,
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
            Self::Convective => &[
                ("pc_gamg_agg_nsmooths", "0"),
                ("pc_gamg_reuse_interpolation", "false"),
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
    let mut present = super::FALSE;
    // SAFETY: the name is a C string.
    unsafe { call!(PetscHasExternalPackage(name.as_ptr(), &mut present)) };
    Ok(present != super::FALSE)
}

/// One application of a factorisation, which follows the matrix when that is filled anew.
pub struct AssembledSolver(Solver);

/// Beyond this many rows, in 2D and in 3D, algebraic multigrid is cheaper.
const LARGEST_FACTORISED: [Index; 2] = [6000, 3000];

impl AssembledSolver {
    pub fn new(matrix: &Matrix, factorization: Factorization, prefix: &CStr) -> Result<Self> {
        factorization
            .options()?
            .iter()
            .try_for_each(|(name, value)| super::default_option(prefix, name, value))?;
        // PETSc's bound on a pivot is absolute, so in some units it would refuse a sound matrix.
        for part in ["", "sub_", "redundant_", "mg_coarse_sub_"] {
            super::default_option(prefix, &format!("{part}pc_factor_zeropivot"), "1e-200")?;
        }
        // The usual triple product of algebraic multigrid adds the ranks' shares as they arrive, so runs would not repeat.
        // On one rank PETSc refuses this other one.
        // SAFETY: the matrix is live.
        if unsafe { super::is_type(matrix.raw(), c"mpiaij") }? {
            super::default_option(c"", "matptap_via", "allatonce")?;
        }
        let (mut rows, mut own_rows) = (0, 0);
        // SAFETY: the matrix is live, and `Solver::new` passes a live handle.
        let solver = unsafe {
            call!(MatGetSize(matrix.raw(), &mut rows, null_mut()));
            call!(MatGetLocalSize(matrix.raw(), &mut own_rows, null_mut()));
            Solver::new(
                [Vector::new(own_rows as usize)?, Vector::new(own_rows as usize)?],
                prefix,
                matrix.raw(),
                |solver| {
                    call!(KSPSetType(solver, c"preonly".as_ptr()));
                    let kind = match factorization {
                        Factorization::Elliptic(dimension) if rows > LARGEST_FACTORISED[dimension - 2] => {
                            c"gamg"
                        }
                        Factorization::Pivoted if has_package(c"mumps")? => c"lu",
                        Factorization::Complete | Factorization::Elliptic(_) | Factorization::Pivoted => {
                            c"redundant"
                        }
                        Factorization::Incomplete | Factorization::Reordered | Factorization::Mass => {
                            c"bjacobi"
                        }
                        Factorization::Anisotropic if has_package(c"hypre")? => c"hypre",
                        Factorization::Anisotropic
                        | Factorization::Aggregated
                        | Factorization::Convective => c"gamg",
                    };
                    call!(PCSetType(preconditioner_of(solver)?, kind.as_ptr()));
                    Ok(())
                },
            )?
        };
        Ok(Self(solver))
    }

    /// Solves for the right-hand side that `fill` writes.
    pub fn solve(&mut self, fill: impl FnOnce(&mut [f64])) -> Result<&Vector> {
        let (solver, mut reason) = (&mut self.0, sys::PC_NOERROR);
        solver.rhs.write(fill)?;
        // SAFETY: all handles are live, and no callback is involved.
        unsafe {
            call!(KSPSolve(solver.raw(), solver.rhs.raw(), solver.solution.raw()));
            call!(PCGetFailedReason(preconditioner_of(solver.raw())?, &mut reason));
        }
        // Only some ranks may know. A zero pivot just spoils the solution, from which continuation can recover.
        if reason == sys::PC_FACTOR_OUTMEMORY || reason == sys::PC_FACTOR_OTHER {
            parallel::abort(&Error::System(
                "a factorisation failed, most likely for lack of memory. Use more nodes or fewer cells, and --resume.".into(),
            ));
        }
        Ok(&solver.solution)
    }
}
