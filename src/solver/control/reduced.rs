//! The cost as a function of the control alone, and its gradient by the adjoint.

use super::sampled::Sampled;
use crate::{
    Result,
    operator::{Known, MassSolver, PointData},
    parallel::Ghosted,
    physics::{ForceWeight, Linear, VARIANT_FORM},
    solver::{
        adjoint::AdjointSolver,
        problem::{Approach, Control, Stopping},
        simulation::Simulation,
        steady::Steady,
        system::Jacobian,
    },
    space::Vector,
};

pub struct Reduced {
    pub sampled: Sampled,
    regularization: f64,
    steady: Steady,
    adjoint_solver: AdjointSolver,
    pub adjoint: Vec<f64>,
    /// The problem's own load, and its force where a residual reads it.
    load: Vec<f64>,
    force: Vec<Vector>,
    /// If the stabilization has a residual, which takes the control's projection onto the velocity's space.
    projection: Option<MassSolver>,
    is_restabilized: bool,
    /// Krylov's and Newton's, since they were last taken.
    pub iterations: [usize; 2],
}

impl Reduced {
    /// Collective.
    pub fn new(
        control: &Control,
        simulation: &mut Simulation,
        stopping: Stopping,
        has_guess: bool,
    ) -> Result<Self> {
        let mut steady = Steady::new(simulation, stopping, has_guess)?;
        let discrete = &simulation.discrete;
        let has_residual = discrete.fixed.problem.stabilization.has_residual();
        let (is_restabilized, mut load) = (
            has_residual && control.approach == Approach::OptimizeDiscretize,
            vec![0.0; discrete.fixed.space.velocity_length()],
        );
        discrete.data.loads.load().inspect(|own| own.write(&mut load));
        let mut adjoint_solver = AdjointSolver::new(discrete, stopping, is_restabilized)?;
        // The flow changes little from one iterate to the next.
        if discrete.is_nonlinear() {
            steady.hierarchy.keep_factorizations();
            adjoint_solver.hierarchy.keep_factorizations();
        }
        Ok(Self {
            sampled: Sampled::new(control, &discrete.fixed)?,
            regularization: control.regularization,
            steady,
            adjoint_solver,
            adjoint: vec![0.0; discrete.fixed.space.length()],
            load,
            force: discrete.data.loads.data.load.clone(),
            projection: has_residual
                .then(|| MassSolver::new(&discrete.fixed.space.velocity, &|_, _| 1.0))
                .transpose()?,
            is_restabilized,
            iterations: [0; 2],
        })
    }

    /// Collective. The cost and its gradient in L2. It leaves the control's flow in the simulation's state.
    pub fn evaluate(
        &mut self,
        simulation: &mut Simulation,
        control: &[Vector],
    ) -> Result<(f64, Vec<Vector>)> {
        self.apply(simulation, control)?;
        let [krylov, newton] = self.steady.solve(simulation)?;
        // If it followed the flow, the cost would not be smooth.
        simulation.discrete.data.given_speed = Some(simulation.state.reference_speed);
        let Sampled { points, target, is_observed, boundary_cost, .. } = &self.sampled;
        let mut misfit = points.sample(&simulation.flow().1.velocity);
        for (point, misfit) in misfit.iter_mut().enumerate() {
            *misfit = (*misfit - target[point]) * f64::from(is_observed[point / points.per_cell]);
        }
        let (discrete, flow) = (&mut simulation.discrete, &simulation.state.levels[0].values);
        let cost = points.integral(|point| {
            (misfit[point].norm_squared() + self.regularization * control[point].norm_squared()) / 2.0
        }) + discrete.world().dot(boundary_cost, flow);
        let (mut load, mut part) = (boundary_cost.clone(), vec![0.0; flow.len()]);
        points.moments(&misfit).write(&mut part);
        load.iter_mut().zip(&part).for_each(|(load, part)| *load += part);
        if self.is_restabilized {
            // The adjoint's residual holds the misfit as the state's holds the force.
            let (data, equations) =
                (PointData { load: misfit, boundary: Vec::new() }, discrete.data.equations.adjoint());
            let (known, [mut zero, mut product]) = (
                Known { data: Some(&data), ..discrete.known(Jacobian::default()) },
                [(); 2].map(|()| discrete.fixed.space.fields()),
            );
            discrete.fixed.operator.apply(Linear::<VARIANT_FORM>(equations), known, &mut zero, &mut product);
            product.write(&mut part);
            load.iter_mut().zip(&part).for_each(|(load, part)| *load -= part);
        }
        self.adjoint_solver.linearize(discrete, flow)?;
        let krylov = krylov + self.adjoint_solver.solve(discrete, load, &mut self.adjoint)?;
        self.iterations = [self.iterations[0] + krylov, self.iterations[1] + newton];
        let mut gradient = self.response(simulation)?;
        gradient
            .iter_mut()
            .zip(control)
            .for_each(|(gradient, control)| *gradient += control * self.regularization);
        Ok((cost, gradient))
    }

    /// Collective. Adds the control to the problem's own force.
    pub fn apply(&mut self, simulation: &mut Simulation, control: &[Vector]) -> Result<()> {
        let (points, forcing) = (&self.sampled.points, &mut simulation.discrete.data.loads);
        let mut load = points.moments(control);
        if let Some(projection) = &mut self.projection {
            let mut projected = points.moments(control);
            projection.solve(&mut projected)?;
            forcing.data.load = points.sample(&projected);
            forcing.data.load.iter_mut().zip(&self.force).for_each(|(force, own)| *force += own);
        }
        for (axis, own) in self.load.chunks(load.owned_count().max(1)).enumerate() {
            load.owned_mut(axis).iter_mut().zip(own).for_each(|(load, own)| *load += own);
        }
        forcing.replace_load(load);
        Ok(())
    }

    /// Collective. The transpose of [`Self::apply`], on the adjoint.
    fn response(&mut self, simulation: &mut Simulation) -> Result<Vec<Vector>> {
        let discrete = &mut simulation.discrete;
        let mut response = Ghosted::new(&discrete.fixed.space.velocity.halo, discrete.fixed.space.components);
        if let Some(projection) = self.projection.as_mut().filter(|_| !self.is_restabilized) {
            response.copy_from(&discrete.apply(ForceWeight(discrete.data.equations), &self.adjoint).velocity);
            projection.solve(&mut response)?;
        }
        for (axis, adjoint) in self.adjoint[..discrete.fixed.space.velocity_length()]
            .chunks(response.owned_count().max(1))
            .enumerate()
        {
            response.owned_mut(axis).iter_mut().zip(adjoint).for_each(|(sum, value)| *sum += value);
        }
        response.update();
        Ok(self.sampled.points.sample(&response))
    }
}
