//! The rows of a steady scalar, and the solve for those scalars that do not act on the flow.

use crate::{
    Error, Result,
    solver::{
        problem::Stopping,
        system::DiscreteProblem,
        transport::{ScalarRows, ScalarSolver, ScalarSystem},
    },
    text::brief,
    timing::{self, Activity},
};

/// Of all that sources and fluxes bring in or take out: a net input that is only the error of their quadrature.
const NET_INPUT: f64 = 1e-3;
/// The damping of overshoots moves by this share of the way in an iteration. After so many it stays.
pub const DAMPING_SHARE: f64 = 0.5;
pub const DAMPING_ITERATIONS: usize = 12;
/// A scalar is solved this much more closely than the flow, which costs little.
const CLOSER: f64 = 0.01;
/// Of the diagonal's product with the values.
const ROUND_OFF: f64 = 1e-14;

/// Collective. The rows of the scalar with this `index`. They are weighed as those of a velocity with this `gain` and Laplacian's
/// diagonal, its `stiffness`, if the scalar's range stood for the flow's speed.
pub fn steady_rows(
    system: &ScalarSystem,
    discrete: &DiscreteProblem,
    index: usize,
    (stiffness, gain): (&[f64], f64),
) -> Result<ScalarRows> {
    let (data, equation, length) = (
        &discrete.data.scalars[index],
        ScalarSystem::equation(discrete, index),
        discrete.data.equations.length,
    );
    let (diffusivity, speed) = (data.mean_diffusivity, discrete.data.equations.reference_speed);
    let factor = gain * speed.max(diffusivity / length) / discrete.scalar_scale(index);
    let roots =
        discrete.fixed.node_masses.iter().zip(stiffness).enumerate().map(|(node, (mass, stiffness))| {
            let local = data
                .diffusivity
                .as_ref()
                .map_or(diffusivity, |field| field.owned(0)[node].max(1e-6 * diffusivity));
            (local * stiffness + speed * (stiffness * mass).sqrt()).sqrt()
        });
    let (scale, diagonal) = roots.map(|root| (factor / root, factor * root)).unzip();
    let rate = (diffusivity / length + speed) / length;
    let held_means =
        floating_means(system, discrete, index)?.into_iter().map(|mean| Some([mean?, rate])).collect();
    Ok(ScalarRows { index, equation, scale, diagonal, held_means })
}

/// Collective. For each region in which no boundary sets the scalar's level, its initial mean, which it then keeps.
fn floating_means(
    system: &ScalarSystem,
    discrete: &DiscreteProblem,
    index: usize,
) -> Result<Vec<Option<f64>>> {
    let (fixed, data, scalar) =
        (&discrete.fixed, &discrete.data.scalars[index], &discrete.fixed.problem.scalars[index]);
    let transfer = system.regions.sums([&data.transferred(fixed, 1.0)[..]], |[transfer]| transfer);
    let has_values = system.regions_with_values(discrete, index);
    let integrals = system
        .regions
        .sums([&data.initial(fixed, scalar)?[..], &fixed.node_volumes], |[value, volume]| value * volume);
    let mut load = data.load.clone();
    load.resize(fixed.positions.len(), 0.0);
    let (net, gross) = (
        system.regions.sums([&load[..]], |[load]| load),
        system.regions.sums([&load[..]], |[load]| load.abs()),
    );
    let mean = |region: usize| match has_values[region] || transfer[region] > 0.0 {
        true => Ok(None),
        false if net[region].abs() <= NET_INPUT * gross[region] => {
            Ok(Some(integrals[region] / system.region_volumes[region]))
        }
        false => Err(Error::Input(format!(
            "{}: the scalar {} has no steady state. Its source and its fluxes bring in {} in unit time, and no boundary sets its level. \
             Give it a value or a heat transfer on a boundary, such as the inlet; or add a [time] table.",
            scalar.origin,
            scalar.name,
            brief(net[region])
        ))),
    };
    (0..system.regions.count).map(mean).collect()
}

/// The scalars that do not act on the flow, with the flow that carries them.
pub struct Passive<'a> {
    pub system: &'a mut ScalarSystem,
    pub discrete: &'a mut DiscreteProblem,
    pub stiffness: &'a [f64],
    pub stopping: Stopping,
}

impl Passive<'_> {
    fn indices(&self) -> Vec<usize> {
        (0..self.discrete.data.scalars.len())
            .filter(|&index| !self.discrete.fixed.problem.is_active(index))
            .collect()
    }

    /// Collective. Refuses a scalar that has no steady state.
    pub fn check(&self) -> Result<()> {
        self.indices()
            .into_iter()
            .try_for_each(|index| floating_means(self.system, self.discrete, index).map(drop))
    }

    /// Collective. Sets the `residual` of some `values`, and returns its norm.
    fn residual(&mut self, rows: &ScalarRows, values: &[f64], residual: &mut [f64]) -> f64 {
        self.system.input.read(values);
        self.system.residual(self.discrete, rows.index, false, residual);
        rows.finish((self.system, self.discrete), values, false, residual);
        self.discrete.world().norm(residual)
    }

    /// Collective. Solves for them in a `flow`, from their values among all `scalars`. Returns the iterations.
    pub fn solve(&mut self, flow: &[f64], scalars: &mut [f64]) -> Result<usize> {
        let (_timer, mut iterations) = (timing::start(Activity::Scalars), 0);
        self.discrete.input.set(flow);
        self.system.convect(self.discrete);
        for index in self.indices() {
            iterations += self.solve_one(index, &mut scalars[self.discrete.scalar_range(index)])?;
        }
        Ok(iterations)
    }

    fn solve_one(&mut self, index: usize, values: &mut [f64]) -> Result<usize> {
        let (rows, scalar) = (
            steady_rows(self.system, self.discrete, index, (self.stiffness, 1.0))?,
            &self.discrete.fixed.problem.scalars[index],
        );
        let (name, mut rest, mut residual) =
            (scalar.name.clone(), vec![scalar.reference; values.len()], values.to_vec());
        self.discrete.data.scalars[index].impose(&mut rest);
        self.discrete.data.scalars[index].impose(values);
        self.system.damp(self.discrete, index, values, 1.0);
        self.system.upwind(self.discrete, index);
        let first = self.residual(&rows, &rest, &mut residual);
        let mut solver = None;
        let (mut iterations, mut dampings, mut is_filled, mut last) = (0, 0, false, f64::INFINITY);
        loop {
            let norm = self.residual(&rows, values, &mut residual);
            let sizes: Vec<f64> =
                values.iter().zip(&rows.diagonal).map(|(value, diagonal)| value * diagonal).collect();
            let floor = ROUND_OFF * self.discrete.world().norm(&sizes);
            let wanted = (self.stopping.tolerance * first).max(floor / CLOSER);
            if norm > wanted && norm < 0.5 * last {
                let solver = match &mut solver {
                    Some(solver) => solver,
                    empty => empty.insert(ScalarSolver::new(
                        self.system,
                        &self.discrete.fixed,
                        self.stopping.max_iterations,
                    )?),
                };
                if !std::mem::replace(&mut is_filled, true) {
                    solver.inverse.fill(self.system, self.discrete, &rows)?;
                }
                let factor = (CLOSER * wanted / norm).max(1e-12);
                iterations += solver
                    .correct((self.system, self.discrete), &rows, (&residual, factor), values)?
                    .krylov_iterations;
                last = norm;
            } else if norm > wanted || norm.is_nan() {
                return Err(Error::Solver(format!(
                    "the steady flow was found, but not the scalar {name}: its residual got no lower than {:.1e} of the first. Raise \
                     solver.max_iterations, refine the mesh where it has layers, or check that its diffusivity is positive everywhere.",
                    norm / first
                )));
            } else if dampings == DAMPING_ITERATIONS
                || iterations == 0
                || self.system.damp(self.discrete, index, values, DAMPING_SHARE) == 0.0
            {
                return Ok(iterations);
            } else {
                self.system.upwind(self.discrete, index);
                (dampings, is_filled, last) = (dampings + 1, false, f64::INFINITY);
            }
        }
    }
}
