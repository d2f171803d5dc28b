//! One level of the cycle, and what it keeps.

use super::{segregated::Segregated, smoother::Smoother, transfer::FlowTransfer};
use crate::{
    parallel::Ghosted,
    petsc::{AssembledSolver, Krylov},
    solver::{
        precondition::low_order::LowOrderMatrix,
        system::{Assembled, DiscreteProblem, Jacobian, RowScale},
    },
    space::{Constraints, Transfer},
};

/// A level below the finest.
pub struct Coarse {
    pub discrete: DiscreteProblem,
    pub level: CoupledLevel,
}

pub struct CoupledLevel {
    pub scale: RowScale,
    /// What its product is of.
    pub jacobian: Jacobian,
    /// Whether it has been linearised at all.
    pub is_ready: bool,
    /// Of its factorisation, since it was last linearised.
    pub applications: usize,
    /// Whether an old factorisation serves for as long as the solves stay short.
    pub keeps_factorization: bool,
    /// The Laplacian's diagonal, on the velocity's nodes and on the pressure's.
    pub stiffness: [Vec<f64>; 2],
    pub inverse: Inverse,
}

pub enum Inverse {
    Direct(Box<Assembled>, AssembledSolver),
    Cycle(Box<Cycle>),
}

pub struct Cycle {
    pub smoother: Smoother,
    /// If the cells are long, and no coarser level has them.
    pub segregated: Option<Segregated>,
    pub krylov: Krylov,
    pub transfer: FlowTransfer,
    /// For means around the coarse nodes, if the element has no lumped mass.
    pub averaging: Option<Transfer<f64>>,
    /// On the coarse level.
    pub vectors: [Vec<f64>; 2],
    /// Under the last level.
    pub bottom: Option<Bottom>,
}

/// The low-order matrix on [`crate::space::Space::bottom`].
pub struct Bottom {
    pub low_order: LowOrderMatrix,
    pub volumes: Vec<f64>,
    pub constraints: std::rc::Rc<Constraints>,
}

impl CoupledLevel {
    /// Collective. Weighs the rows by estimates of the momentum block's diagonal and of its Schur complement's.
    pub fn rescale(&mut self, discrete: &DiscreteProblem, jacobian: Jacobian) {
        let equations = jacobian.equations;
        let diagonal = |viscosity: f64, volume: f64, stiffness: f64| {
            let viscosity = if jacobian.is_at_rest { equations.viscosity } else { viscosity };
            viscosity * stiffness
                + equations.reference_speed * (stiffness * volume).sqrt()
                + equations.mass * volume
        };
        let [velocity, pressure] = [(&discrete.fixed.node_masses, 0), (&discrete.fixed.pressure_masses, 1)]
            .map(|(masses, side)| masses.iter().zip(&self.stiffness[side]).enumerate());
        self.scale = RowScale::new(
            discrete.world(),
            velocity
                .map(|(node, (&volume, &stiffness))| {
                    1.0 / diagonal(discrete.data.viscosity_at(node), volume, stiffness).sqrt()
                })
                .collect(),
            pressure
                .map(|(node, (&volume, &stiffness))| {
                    (2.0 * diagonal(
                        discrete.data.viscosity_at(discrete.fixed.velocity_node_near(node)),
                        volume,
                        stiffness,
                    ) / (volume * stiffness))
                        .sqrt()
                })
                .collect(),
        );
    }

    /// Collective. Interpolates a vector of the next coarser level.
    pub fn refine(&mut self, coarse: &[f64], fine: &mut [f64]) {
        let Inverse::Cycle(cycle) = &mut self.inverse else { unreachable!("a factorised level is the last") };
        cycle.transfer.interpolate(coarse).write(fine);
    }
}

impl Cycle {
    /// Leaves the mean of a velocity around each coarse node in `coarse`.
    pub fn average(&mut self, field: &Ghosted<f64>, masses: &[f64]) {
        let (transfer, fine, coarse) = (
            self.averaging.as_mut().unwrap_or(&mut self.transfer.of_velocity),
            &mut self.transfer.fine.velocity,
            &mut self.transfer.coarse.velocity,
        );
        fine.owned_mut(0).copy_from_slice(masses);
        transfer.restrict(fine, coarse);
        let totals = coarse.owned(0).to_vec();
        for axis in 0..field.components() {
            let moments = field.owned(axis).iter().zip(masses).map(|(value, mass)| value * mass);
            fine.owned_mut(axis).iter_mut().zip(moments).for_each(|(slot, moment)| *slot = moment);
        }
        transfer.restrict(fine, coarse);
        for axis in 0..field.components() {
            coarse
                .owned_mut(axis)
                .iter_mut()
                .zip(&totals)
                .for_each(|(moment, &total)| *moment = if total > 0.0 { *moment / total } else { 0.0 });
        }
    }
}
