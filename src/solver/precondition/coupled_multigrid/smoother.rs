//! The incomplete factorisation inside a level's smoother.

use super::lift::Lift;
use crate::{
    Result,
    petsc::{AssembledSolver, Factorization},
    solver::{
        precondition::low_order::{Coefficients, LowOrderMatrix, Stencil},
        system::{Approximation, Assembled, DiscreteProblem, Jacobian, RowScale},
    },
};

pub enum Smoother {
    /// Of finite volumes on the nodes of a tensor element.
    Nodal { matrix: Box<LowOrderMatrix>, lift: Option<Box<Lift>>, rows: Vec<f64> },
    /// Of the element's own matrix, damped.
    Elemental(Box<Assembled>, AssembledSolver),
}

impl Smoother {
    /// Collective.
    pub fn new(discrete: &DiscreteProblem, stencil: Option<Stencil>) -> Result<Self> {
        let space = &discrete.fixed.space;
        let Some(stencil) = stencil else {
            let assembled = Assembled::new(discrete, Approximation::Damped)?;
            let solver = AssembledSolver::new(&assembled.matrix, Factorization::Reordered, c"compact_")?;
            return Ok(Self::Elemental(assembled.into(), solver));
        };
        // A file's cells may come in an order that runs against their own nodes', which can make the factors unstable.
        let is_disordered =
            space.velocity.element.projects_on_one_cell() && space.mesh().domain.graded_box().is_none();
        let factorization = if is_disordered { Factorization::Reordered } else { Factorization::Incomplete };
        Ok(Self::Nodal {
            matrix: LowOrderMatrix::new(&space.velocity, stencil, factorization, c"compact_")?.into(),
            lift: (!space.is_equal_order()).then(|| Lift::new(&discrete.fixed).into()),
            rows: vec![0.0; space.velocity_length() + space.velocity.owned()],
        })
    }

    /// Collective.
    pub fn fill(
        &mut self,
        discrete: &DiscreteProblem,
        jacobian: Jacobian,
        scale: &RowScale,
        given: &Coefficients,
    ) -> Result<()> {
        match self {
            Self::Nodal { matrix, .. } => matrix.fill(given),
            Self::Elemental(assembled, _) => assembled.fill(discrete, jacobian, scale),
        }
    }

    /// Collective. The `residual` has scaled rows.
    pub fn solve(
        &mut self,
        discrete: &DiscreteProblem,
        scale: &RowScale,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<()> {
        let (matrix, lift, rows) = match self {
            Self::Nodal { matrix, lift, rows } => (matrix, lift, rows),
            Self::Elemental(_, solver) => {
                return solver
                    .solve(|rhs| rhs.copy_from_slice(residual))?
                    .read(|solution| correction.copy_from_slice(solution));
            }
        };
        scale.remove(residual, &mut rows[..residual.len()]);
        match lift {
            Some(lift) => lift.solve(&discrete.fixed, matrix, rows, correction),
            None => matrix.solve(rows, correction),
        }
    }
}
