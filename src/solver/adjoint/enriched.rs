//! Dual weighted residuals (Becker and Rannacher, 2001), with the adjoint solved at one degree more.
//!
//! The flow's residual in that space, tested with the adjoint, is to first order what solving there would change
//! in a goal. That takes in the errors of the stabilization and of a curved wall's shape.

use super::linear_solve::AdjointSolver;
use crate::{
    Result,
    element::Element,
    parallel::Ghosted,
    simd::InstructionSet,
    solver::{problem::Stopping, simulation::Simulation, system::DiscreteProblem},
    space::{FlowSpace, Transfer},
};

/// The residual is nearly orthogonal to what a loose solve leaves.
const STOPPING: Stopping = Stopping { tolerance: 1e-4, max_iterations: 300 };

pub struct Enriched {
    pub discrete: DiscreteProblem,
    /// The simulation's, on this space.
    pub flow: Vec<f64>,
    plain: FlowSpace,
}

/// Collective. A vector of one space, interpolated in another on the same patches.
fn interpolate(vector: &[f64], from: &FlowSpace, to: &FlowSpace, instructions: InstructionSet) -> Vec<f64> {
    let (mut source, mut target, mut result) = (from.fields(), to.fields(), vec![0.0; to.length()]);
    source.read(vector);
    Transfer::<f64>::new(&to.velocity, &from.velocity, instructions)
        .add_interpolant(&mut source.velocity, &mut target.velocity);
    Transfer::<f64>::new(&to.pressure, &from.pressure, instructions)
        .add_interpolant(&mut source.pressure, &mut target.pressure);
    target.write(&mut result);
    result
}

impl DiscreteProblem {
    /// Collective. Of the steady equations, in the constrained rows too. Those of continuity change sign, as the adjoint's pressure does.
    pub fn whole_residual(&mut self, flow: &[f64]) -> Vec<f64> {
        let mut residual = vec![0.0; flow.len()];
        self.steady_terms(flow, &mut residual);
        self.data.loads.subtract_from(&mut residual);
        let continuity = &mut residual[self.fixed.space.velocity_length()..];
        self.fixed.closed.absorb_net_flux(continuity);
        continuity.iter_mut().for_each(|row| *row = -*row);
        residual
    }
}

impl Enriched {
    /// Collective.
    pub fn new(simulation: &Simulation) -> Result<Self> {
        let (own, plain) = (&simulation.discrete, simulation.discrete.fixed.space.clone());
        let degree = plain.velocity.element.degree + 1;
        let element = Element { degree, mapping_degree: degree, ..plain.velocity.element };
        let mut discrete =
            own.on(FlowSpace::new(&plain.velocity.level, element, plain.pressure.element.degree + 1))?;
        discrete.follow(own)?;
        let mut flow = interpolate(
            &simulation.state.levels[0].values,
            &plain,
            &discrete.fixed.space,
            own.fixed.instructions,
        );
        discrete.data.boundary.impose(&mut flow);
        Ok(Self { discrete, flow, plain })
    }

    /// Collective. A vector of the simulation's space, on this one.
    pub fn lift(&self, vector: &[f64]) -> Vec<f64> {
        interpolate(vector, &self.plain, &self.discrete.fixed.space, self.discrete.fixed.instructions)
    }

    /// Collective. The residual tested with the adjoint for a `load`, whose constrained values are those of `adjoint`; and
    /// each owned patch's part in that.
    pub fn weigh_residual(&mut self, load: Vec<f64>, mut adjoint: Vec<f64>) -> Result<(f64, Vec<f64>)> {
        let mut solver = AdjointSolver::new(&self.discrete, STOPPING, false)?;
        solver.linearize(&mut self.discrete, &self.flow)?;
        solver.solve(&mut self.discrete, load, &mut adjoint)?;
        let (residual, space) = (self.discrete.whole_residual(&self.flow), &self.discrete.fixed.space);
        let total = space.world().dot(&residual, &adjoint);
        // The part that the flow's own space holds would add large terms that nearly cancel.
        let smooth = self.lift(&interpolate(&adjoint, space, &self.plain, self.discrete.fixed.instructions));
        let products: Vec<f64> =
            (0..residual.len()).map(|entry| residual[entry] * (adjoint[entry] - smooth[entry])).collect();
        let (mut shares, mut parts) = (space.fields::<f64>(), vec![0.0; space.velocity.level.owned]);
        shares.read(&products);
        for (nodes, field) in space.pair().into_iter().zip([&mut shares.velocity, &mut shares.pressure]) {
            let mut counts = Ghosted::<f64>::new(&nodes.halo, 1);
            (0..parts.len())
                .flat_map(|patch| nodes.patch_nodes(patch))
                .for_each(|&node| counts.local_mut(0)[node as usize] += 1.0);
            counts.accumulate();
            for component in 0..field.components() {
                field
                    .owned_mut(component)
                    .iter_mut()
                    .zip(counts.owned(0))
                    .for_each(|(share, count)| *share /= count);
            }
            field.update();
            for (patch, part) in parts.iter_mut().enumerate() {
                *part += field
                    .locals()
                    .flat_map(|values| nodes.patch_nodes(patch).iter().map(|&node| values[node as usize]))
                    .sum::<f64>();
            }
        }
        Ok((total, parts))
    }
}
