//! The matrix of [`DiscreteProblem::multiply`], or one near it, for factorisations and for preconditioners of the user's choice.

use super::{
    discrete::DiscreteProblem,
    linearization::{Jacobian, with_form},
    row_scale::RowScale,
};
use crate::{
    Result,
    operator::{Assembler, Masks},
    petsc::{Index, Matrix},
    physics::{Constants, Equations, GRADIENT_FORM, Linear, Stabilization, ViscosityChange, WeightRule},
};

/// This share of its estimate is added to the diagonal, which lets LU do without pivoting.
pub const SHIFT: f64 = 1e-9;
/// The constants of [`Approximation::Damped`].
const PRESSURE_DAMPING: f64 = 0.5;
const VELOCITY_DAMPING: f64 = 0.3;

#[derive(Clone, Copy, PartialEq)]
pub enum Approximation {
    /// Unless the projection is global, which makes a dense matrix.
    Exact,
    /// With nothing projected.
    Unprojected,
    /// With enough viscosity, and diffusion of the pressure, to keep an incomplete factorisation stable.
    Damped,
}

pub struct Assembled {
    assembler: Assembler,
    approximation: Approximation,
    fixed: Vec<usize>,
    pub first_row: usize,
    pub matrix: Matrix,
}

impl Assembled {
    /// Collective.
    pub fn new(discrete: &DiscreteProblem, approximation: Approximation) -> Result<Self> {
        Self::with_scalars(discrete, approximation, 0)
    }

    /// Collective. With room for so many scalars after the flow, in each rank's rows.
    pub fn with_scalars(
        discrete: &DiscreteProblem,
        approximation: Approximation,
        count: usize,
    ) -> Result<Self> {
        let (approximation, stabilization) = match (approximation, discrete.fixed.problem.stabilization) {
            (_, kind) if kind.is_nonconforming() => (Approximation::Exact, kind),
            (Approximation::Damped, _) => (approximation, Stabilization::Gradient),
            (_, kind) if kind.has_dense_matrix() => (Approximation::Unprojected, kind),
            pair => pair,
        };
        let mut features = stabilization.features();
        features.needs_owned_data |= discrete.fixed.problem.has_law();
        let assembler = Assembler::new(&discrete.fixed.space.mixed(), discrete.fixed.instructions, features)
            .with_faces(
                &discrete.fixed.problem.face_labels(&discrete.fixed.space),
                &discrete.fixed.problem.held(),
            );
        let fixed: Vec<_> = discrete.fixed.constraints.entries().collect();
        let mut space = discrete.fixed.space.mixed();
        space.fields.extend(vec![(discrete.fixed.space.velocity.clone(), 1); count]);
        let mut matrix = assembler.matrix_on(&space, approximation != Approximation::Exact)?;
        if count > 0 {
            matrix.allow_sending(space.world())?;
        }
        let first_row = space.world().offset(space.length() as u64) as usize;
        Ok(Self { assembler, approximation, fixed, first_row, matrix })
    }

    /// Collective.
    pub fn fill(&mut self, discrete: &DiscreteProblem, jacobian: Jacobian, scale: &RowScale) -> Result<()> {
        self.fill_with_shift(discrete, jacobian, scale, SHIFT)
    }

    /// Collective. With no `shift`, the matrix serves only for products.
    pub fn fill_with_shift(
        &mut self,
        discrete: &DiscreteProblem,
        jacobian: Jacobian,
        scale: &RowScale,
        shift: f64,
    ) -> Result<()> {
        self.start_filling(discrete, jacobian, scale, shift)?;
        self.matrix.finish()
    }

    /// Collective. Sets the flow's block, and leaves the matrix to be finished.
    pub fn start_filling(
        &mut self,
        discrete: &DiscreteProblem,
        mut jacobian: Jacobian,
        scale: &RowScale,
        shift: f64,
    ) -> Result<()> {
        let (Self { assembler, approximation, fixed, first_row, matrix }, space) =
            (self, &discrete.fixed.space);
        let row_scale: Vec<f64> = scale.factors(space.length()).copied().collect();
        let masks = Masks {
            fixed,
            normals: &discrete.fixed.constraints.normals,
            row_scale: Some(&row_scale),
            is_transposed: jacobian.is_transposed,
            origin: Some([*first_row; 2]),
            is_addition: false,
        };
        jacobian.equations.mode.is_adjoint &= !jacobian.is_transposed;
        matrix.clear()?;
        jacobian.equations.mode.is_unprojected = *approximation != Approximation::Exact;
        if *approximation == Approximation::Damped {
            let constants =
                Constants { pressure: PRESSURE_DAMPING, gradient: VELOCITY_DAMPING, ..Default::default() };
            let damped = Equations {
                constants,
                stabilization: Stabilization::Gradient,
                rule: WeightRule::Standard,
                subgrid: Default::default(),
                ..jacobian.equations
            };
            assembler.assemble(
                Linear::<GRADIENT_FORM>(damped),
                discrete.known(Jacobian { newton: false, ..jacobian }),
                masks,
                matrix,
            )?;
        } else {
            with_form!(discrete.fixed.problem, jacobian, form => assembler.assemble(form, discrete.known(jacobian), masks, matrix))?;
            if let Some(known) =
                DiscreteProblem::shear_dependence(&discrete.data).filter(|_| !jacobian.is_at_rest)
            {
                let form = ViscosityChange(jacobian.equations.unprojected());
                assembler.assemble(form, known, Masks { is_addition: true, ..masks }, matrix)?;
            }
        }
        let first_row = *first_row as Index;
        for (row, &factor) in (first_row..).zip(&row_scale) {
            matrix.add(&[row], &[row], &[shift * scale.diagonal(factor)])?;
        }
        // A spring on one node holds each floating pressure.
        for node in discrete
            .fixed
            .closed
            .nodes
            .anchors(discrete.fixed.closed_regions())
            .into_iter()
            .filter(|_| shift > 0.0)
        {
            let row = [first_row + (space.velocity_length() + node) as Index];
            matrix.add(&row, &row, &[scale.diagonal(scale.pressure[node])])?;
        }
        Ok(())
    }
}
