//! A scalar's matrix, and the solver that it preconditions: for steady scalars, and for steps that are too long for the usual one.

use super::{
    rows::ScalarRows,
    system::{ScalarSystem, face_labels, with_scalar_terms},
};
use crate::{
    Result,
    operator::{Assembler, Features, Masks, PointTable},
    petsc::{
        AssembledSolver, Factorization, Index, Krylov, KrylovSettings, LinearSystem, Matrix, SolveReport,
    },
    physics::{Transport, UPWIND_SHARE},
    solver::{
        problem::Discretization,
        system::{DiscreteProblem, SHIFT},
    },
    space::{Matrix3, MixedSpace},
};

/// In 2D and in 3D, the most nodes for which the exact matrix is factorised.
const LARGEST_DIRECT: [u64; 2] = [300_000, 20_000];
/// Beyond that, so much upwinding keeps algebraic multigrid stable.
const UPWINDING: f64 = 0.2;
const RESTART: usize = 40;

pub struct ScalarAssembler(pub Assembler);

impl ScalarAssembler {
    /// Collective.
    pub fn new(fixed: &Discretization) -> Self {
        let features = Features { needs_owned_data: true, ..Default::default() };
        let assembler =
            Assembler::new(&MixedSpace::scalar(&fixed.space.velocity), fixed.instructions, features);
        Self(assembler.with_faces(&face_labels(fixed), &|_, _| Matrix3::zeros()))
    }

    /// Collective. Adds the block of some `rows`, from this rank's `first_row` on. With a table for `upwinding`, nothing is projected.
    pub fn add(
        &self,
        (system, discrete): (&ScalarSystem, &DiscreteProblem),
        rows: &ScalarRows,
        upwinding: Option<&[f64]>,
        (matrix, first_row): (&mut Matrix, usize),
    ) -> Result<()> {
        let fixed: Vec<usize> = discrete.data.scalars[rows.index].constraints.entries().collect();
        let masks = Masks {
            fixed: &fixed,
            row_scale: Some(&rows.scale),
            origin: Some([first_row; 2]),
            ..Default::default()
        };
        let (mut known, mut equation) = (system.tables.known(discrete, rows.index), rows.equation);
        if let Some(table) = upwinding {
            (known.tabulated.in_cells[UPWIND_SHARE], equation) = (table, equation.unprojected());
        }
        with_scalar_terms!(equation, TERMS => self.0.assemble(Transport::<TERMS>(equation), known, masks, matrix))?;
        // A spring on one node holds each floating mean.
        let anchors =
            system.regions.anchors(&rows.held_means.iter().map(Option::is_some).collect::<Vec<_>>());
        rows.diagonal.iter().enumerate().try_for_each(|(node, diagonal)| {
            let row = [(first_row + node) as Index];
            matrix.add(&row, &row, &[diagonal * if anchors.contains(&node) { 1.0 } else { SHIFT }])
        })
    }
}

/// An approximate inverse of one scalar's equations.
pub struct ScalarInverse {
    assembler: ScalarAssembler,
    matrix: Matrix,
    solver: AssembledSolver,
    /// Unless the matrix is exact.
    upwinding: Option<PointTable<f64>>,
}

impl ScalarInverse {
    /// Collective.
    pub fn new(system: &ScalarSystem, fixed: &Discretization) -> Result<Self> {
        let is_direct =
            fixed.world().sum(fixed.positions.len() as u64) <= LARGEST_DIRECT[fixed.space.dimension() - 2];
        let assembler = ScalarAssembler::new(fixed);
        let matrix = assembler.0.matrix(!is_direct)?;
        let solver = match is_direct {
            true => AssembledSolver::new(&matrix, Factorization::Pivoted, c"scalar_direct_")?,
            false => AssembledSolver::new(&matrix, Factorization::Convective, c"scalar_multigrid_")?,
        };
        Ok(Self { assembler, matrix, solver, upwinding: (!is_direct).then(|| system.operator.table()) })
    }

    /// Collective.
    pub fn fill(
        &mut self,
        system: &ScalarSystem,
        discrete: &DiscreteProblem,
        rows: &ScalarRows,
    ) -> Result<()> {
        if let Some(table) = &mut self.upwinding {
            table.fill(UPWINDING);
            table
                .iter_mut()
                .zip(system.tables.upwind[rows.index].iter())
                .for_each(|(share, own)| *share = share.max(*own));
        }
        let first_row = discrete.world().offset(rows.scale.len() as u64) as usize;
        self.matrix.clear()?;
        self.assembler.add(
            (system, discrete),
            rows,
            self.upwinding.as_deref(),
            (&mut self.matrix, first_row),
        )?;
        self.matrix.finish()
    }

    /// Collective.
    pub fn apply(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.solver
            .solve(|rhs| rhs.copy_from_slice(residual))?
            .read(|solution| correction.copy_from_slice(solution))
    }
}

/// GMRES on one scalar's equations.
pub struct ScalarSolver {
    pub inverse: ScalarInverse,
    krylov: Krylov,
    max_iterations: usize,
}

struct Equations<'a> {
    system: &'a mut ScalarSystem,
    discrete: &'a DiscreteProblem,
    rows: &'a ScalarRows,
    inverse: &'a mut ScalarInverse,
}

impl ScalarSolver {
    /// Collective.
    pub fn new(system: &ScalarSystem, fixed: &Discretization, max_iterations: usize) -> Result<Self> {
        let settings = KrylovSettings { tolerance: 0.1, max_iterations, restart: RESTART };
        let krylov = Krylov::new(fixed.positions.len(), c"scalar_assembled_", settings)?;
        Ok(Self { inverse: ScalarInverse::new(system, fixed)?, krylov, max_iterations })
    }

    /// Collective. Corrects the `values` so as to cut their finished `residual` by this `factor`. The inverse must be filled.
    pub fn correct(
        &mut self,
        (system, discrete): (&mut ScalarSystem, &DiscreteProblem),
        rows: &ScalarRows,
        (residual, factor): (&[f64], f64),
        values: &mut [f64],
    ) -> Result<SolveReport> {
        self.krylov.set_defaults(factor, 0.0, self.max_iterations)?;
        self.krylov.rhs().write(|rhs| rhs.copy_from_slice(residual))?;
        let correction =
            self.krylov.solve(&mut Equations { system, discrete, rows, inverse: &mut self.inverse })?;
        correction.read(|correction| {
            values.iter_mut().zip(correction).for_each(|(value, excess)| *value -= excess)
        })?;
        discrete.data.scalars[rows.index].impose(values);
        self.krylov.report()
    }
}

impl LinearSystem for Equations<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        self.rows.multiply(self.system, self.discrete, input, output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.inverse.apply(residual, correction)
    }
}
