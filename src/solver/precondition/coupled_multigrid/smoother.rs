//! The incomplete factorisation inside a level's smoother.

use crate::{
    Result,
    parallel::Ghosted,
    petsc::{AssembledSolver, Factorization},
    solver::{
        precondition::low_order::{Coefficients, LowOrderMatrix, Stencil},
        system::{Approximation, Assembled, DiscreteProblem, Jacobian, RowScale},
    },
    space::Transfer,
};

pub enum Smoother {
    /// Of finite volumes on the nodes of a tensor element.
    Nodal(Box<LowOrderMatrix>, Option<Box<Lift>>),
    /// Of the element's own matrix, damped.
    Elemental(Box<Assembled>, AssembledSolver),
}

/// Takes a pressure of lower degree to the velocity's nodes and back, each way weighted by the lumped masses.
pub struct Lift {
    transfer: Transfer<f64>,
    own: Ghosted<f64>,
    nodal: Ghosted<f64>,
    correction: Vec<f64>,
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
        let lift = (!space.is_equal_order()).then(|| Lift {
            transfer: Transfer::new(&space.velocity, &space.pressure, discrete.fixed.instructions),
            own: Ghosted::new(&space.pressure.halo, 1),
            nodal: Ghosted::new(&space.velocity.halo, 1),
            correction: vec![0.0; space.velocity_length() + space.velocity.owned()],
        });
        Ok(Self::Nodal(
            LowOrderMatrix::new(&space.velocity, stencil, Factorization::Incomplete, c"compact_")?.into(),
            lift.map(Box::new),
        ))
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
            Self::Nodal(low_order, _) => low_order.fill(given),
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
        let (RowScale { velocity, pressure, .. }, last, velocities) =
            (scale, discrete.fixed.space.components, discrete.fixed.space.velocity_length());
        let momentum = |field: usize, node: usize| residual[field * velocity.len() + node] / velocity[node];
        let continuity = |node: usize| residual[velocities + node] / pressure[node];
        match self {
            Self::Elemental(_, solver) => solver
                .solve(|rhs| rhs.copy_from_slice(residual))?
                .read(|solution| correction.copy_from_slice(solution)),
            Self::Nodal(low_order, None) => low_order.solve(
                |field, node| if field == last { continuity(node) } else { momentum(field, node) },
                correction,
            ),
            Self::Nodal(low_order, Some(lift)) => {
                let (Lift { transfer, own, nodal, correction: whole }, fine, coarse) =
                    (&mut **lift, &discrete.fixed.node_volumes, &discrete.fixed.pressure_volumes);
                own.owned_mut(0)
                    .iter_mut()
                    .enumerate()
                    .for_each(|(node, source)| *source = continuity(node) / coarse[node]);
                nodal.clear();
                transfer.add_interpolant(own, nodal);
                low_order.solve(
                    |field, node| {
                        if field == last { nodal.owned(0)[node] * fine[node] } else { momentum(field, node) }
                    },
                    whole,
                )?;
                nodal
                    .owned_mut(0)
                    .iter_mut()
                    .enumerate()
                    .for_each(|(node, moment)| *moment = whole[velocities + node] * fine[node]);
                transfer.restrict(nodal, own);
                correction[..velocities].copy_from_slice(&whole[..velocities]);
                correction[velocities..]
                    .iter_mut()
                    .enumerate()
                    .for_each(|(node, value)| *value = own.owned(0)[node] / coarse[node]);
                Ok(())
            }
        }
    }
}
