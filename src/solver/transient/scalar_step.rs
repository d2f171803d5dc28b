//! The scalars' part of a time step. They are solved one by one, once the step's flow is known.

use super::scheme::Step;
use crate::{
    Error, Result,
    physics::ScalarEquation,
    simd::{sums_over, update},
    solver::{
        precondition::SingleSystem,
        problem::Stopping,
        simulation::Simulation,
        state::{State, Tuning},
        system::DiscreteProblem,
        transport::{ScalarRows, ScalarSolver, ScalarSystem, SingleScalars},
    },
    timing::{self, Activity},
};

/// BDF3's guess multiplies an error that alternates from step to step by 15.
const LOOSEST_OF_THIRD_ORDER: f64 = 0.02;
/// A smooth error shows in the residual less than a rough one, by the diagonal over that of the mass term. Beyond this ratio, the
/// residual is cut further, with its square: the guess's error is then mostly rough, and hides the smooth one.
const STIFF: f64 = 10.0;
/// The damping of overshoots follows the last step's roughness, and so its errors too.
const LOOSEST_IF_DAMPED: f64 = 0.01;
/// Fluid that enters without a value takes the one on the boundary, so an error there fills the domain and is never flushed out.
const LOOSEST_WITHOUT_INFLOW_VALUE: f64 = 1e-3;
const CLOSEST_IF_STIFF: f64 = 1e-7;
/// A solve in single precision cuts the residual by no more. Beyond the second factor its own check meets rounding, so the residual is taken anew.
const SINGLE_CUTS: [f64; 2] = [1e-4, 1e-3];
/// Of the diagonal's product with the values: a residual that is round-off, and one that may be if it no longer falls.
const ROUND_OFF: [f64; 2] = [1e-14, 1e-11];
/// The same: a residual that is some thirty times the rounding of single precision, and so may be taken in that.
const SINGLE_PRECISION: f64 = 4e-6;
/// The assembled matrix takes over once a solve has gained less than this, and at once beyond this CFL number.
const LEAST_GAIN: f64 = 0.5;
const LARGEST_CFL: f64 = 100.0;
/// A diffusivity that changes in time retunes the preconditioner at each power of this.
const DRIFT: f64 = 1.15;

pub struct ScalarStepper {
    /// If the method can be split.
    single: Option<SingleScalars>,
    /// If not: for each row, an estimate of what that has as its scale.
    scale: Vec<f64>,
    /// For each scalar. It is made when a step first needs it.
    assembled: Vec<Option<ScalarSolver>>,
    /// For each scalar, its diagonal over that of the mass term alone, in the mean, and the tuning that this was taken for.
    stiffness: Vec<(f64, Tuning)>,
    stopping: Stopping,
    /// For each scalar and region, whether it has a prescribed value there.
    has_values: Vec<Vec<bool>>,
    rows: Vec<f64>,
}

/// One scalar in one step.
struct Equations<'a> {
    system: &'a mut ScalarSystem,
    discrete: &'a DiscreteProblem,
    state: &'a State,
    step: Step,
    index: usize,
}

impl Equations<'_> {
    fn of_change(&self) -> ScalarEquation {
        ScalarSystem::equation(self.discrete, self.index)
            .stepped(self.step.rate_factor / self.step.size, self.step.implicitness)
    }

    /// Leaves the scalar at the time of the step's balance in the system's input, with its rate of change.
    fn load(&mut self, values: &[f64]) {
        let range = self.discrete.scalar_range(self.index);
        let first = self.discrete.fixed.space.length() + range.start;
        self.step.write_rate((self.state, first), 1.0, (values, false), &mut self.system.rate);
        self.step
            .write_balanced([values, &self.state.levels[0].scalars[range]], self.system.input.owned_mut(0));
    }

    /// Collective.
    fn residual(&mut self, values: &[f64], rows: &mut [f64]) {
        self.load(values);
        self.system.residual(self.discrete, self.index, true, rows);
        self.discrete.data.scalars[self.index].constraints.replace(rows, |_| 0.0);
    }

    /// Collective. Where no value is prescribed, a uniform shift makes up for what the solvers have left of the integral's balance.
    fn conserve(&mut self, has_values: &[bool], values: &mut [f64]) {
        if !has_values.contains(&false) {
            return;
        }
        self.load(values);
        let (imbalances, equations) =
            (self.system.imbalances(self.discrete, self.index), self.of_change().equations);
        for (region, nodes) in self.system.regions.runs().filter(|&(region, _)| !has_values[region]) {
            let [imbalance, transfer] = imbalances[region];
            let shift = imbalance
                / (equations.mass * self.system.region_volumes[region] + equations.implicitness * transfer);
            values[nodes].iter_mut().for_each(|value| *value -= shift);
        }
    }
}

impl ScalarStepper {
    /// Collective.
    pub fn new(simulation: &Simulation, stopping: Stopping) -> Option<Box<Self>> {
        let (system, discrete) = (simulation.transport.as_ref()?, &simulation.discrete);
        Some(Box::new(Self {
            single: discrete.fixed.is_splittable.then(|| SingleScalars::new(&discrete.fixed)),
            scale: Vec::new(),
            assembled: discrete.data.scalars.iter().map(|_| None).collect(),
            stiffness: vec![Default::default(); discrete.data.scalars.len()],
            stopping,
            has_values: (0..discrete.data.scalars.len())
                .map(|index| system.regions_with_values(discrete, index))
                .collect(),
            rows: vec![0.0; discrete.fixed.positions.len()],
        }))
    }

    /// Collective. Moves the scalars' data to the step's times, and shows the flow their extrapolation.
    pub fn predict(&mut self, simulation: &mut Simulation, step: &Step) -> Result<()> {
        let Simulation { discrete, state, .. } = simulation;
        discrete.set_scalar_times([step.end, step.balance_time()])?;
        for index in discrete.fixed.problem.active_scalars() {
            guess(discrete, state, step, index, &mut self.rows);
            let old = &state.levels[0].scalars[discrete.scalar_range(index)];
            step.write_balanced([&self.rows, old], discrete.data.scalars[index].field.owned_mut(0));
        }
        Ok(())
    }

    /// Collective. Sets the simulation's scratch of scalars, for the flow in its other scratch. The preconditioner's factor of the
    /// mass term is to be this `mass`. The flow's `own` equations are given if single precision serves them. Returns the iterations.
    pub fn solve(
        &mut self,
        simulation: &mut Simulation,
        step: Step,
        mass: f64,
        own: Option<&mut SingleSystem>,
    ) -> Result<usize> {
        let _timer = timing::start(Activity::Scalars);
        let Simulation { discrete, state, scratch: flow, scalar_scratch, transport, report, .. } = simulation;
        let Some(system) = transport else { return Ok(0) };
        let (mut iterations, is_long) = (0, step.size * report.diagnostics.cfl_rate > LARGEST_CFL);
        let is_single = match self.single.as_mut().zip(own).filter(|_| !is_long) {
            Some((single, own)) => {
                single.convect(system, discrete, own, flow);
                true
            }
            None => {
                convect(system, discrete, (state, &step), flow);
                self.single.iter_mut().for_each(|single| single.take_flow(system, &discrete.fixed));
                false
            }
        };
        let mut has_double = !is_single;
        for index in 0..discrete.data.scalars.len() {
            let range = discrete.scalar_range(index);
            system.damp(discrete, index, &state.levels[0].scalars[range.clone()], 1.0);
            system.upwind(discrete, index);
            let (equations, values) =
                (Equations { system, discrete, state, step, index }, &mut scalar_scratch[range]);
            let mut diffusivity = discrete.data.scalars[index].mean_diffusivity;
            if discrete.fixed.problem.scalars[index].diffusivity.depends_on_time() {
                diffusivity = DRIFT.powf(diffusivity.log(DRIFT).round());
            }
            let tuning = Tuning { mass, viscosity: step.implicitness * diffusivity, reference_speed: 0.0 };
            match &mut self.single {
                Some(single) => {
                    single.linearize((equations.system, discrete), index, equations.of_change(), tuning)?
                }
                None => self.scale = estimated_scale(discrete, tuning),
            }
            if self.stiffness[index].1 != tuning {
                self.stiffness[index] = (stiffness(discrete, self.scale(index), tuning), tuning);
            }
            guess(discrete, state, &step, index, values);
            let (count, is_solved) =
                if is_single { self.solve_in_single(&equations, values)? } else { (0, false) };
            if !is_solved && !std::mem::replace(&mut has_double, true) {
                convect(system, discrete, (state, &step), flow);
            }
            let mut equations = Equations { system, discrete, state, step, index };
            iterations += count + if is_solved { 0 } else { self.iterate(&mut equations, is_long, values)? };
            equations.conserve(&self.has_values[index], values);
        }
        Ok(iterations)
    }

    fn scale(&self, index: usize) -> &[f64] {
        self.single.as_ref().map_or(&self.scale, |single| single.scale(index))
    }

    /// Collective. The factor by which a step cuts the residual of its guess.
    fn reduction(&self, equations: &Equations) -> f64 {
        let &Equations { discrete, step, index, .. } = equations;
        let loosest = match () {
            () if equations.system.enters_without_value(discrete, index) => LOOSEST_WITHOUT_INFLOW_VALUE,
            () if discrete.fixed.problem.scalars[index].damps_overshoots => LOOSEST_IF_DAMPED,
            () if step.scheme.order() > 2 => LOOSEST_OF_THIRD_ORDER,
            () => 1.0,
        };
        let usual = step.tolerance(self.stopping.tolerance).min(loosest);
        usual.min((usual * (STIFF / self.stiffness[index].0).powi(2)).max(CLOSEST_IF_STIFF))
    }

    /// Collective. Takes the residual too in single precision, if that resolves it. Returns the iterations, and whether the `values` are solved for.
    fn solve_in_single(&mut self, equations: &Equations, values: &mut [f64]) -> Result<(usize, bool)> {
        let (&Equations { discrete, state, step, index, .. }, reduction) =
            (equations, self.reduction(equations));
        let Some(single) = self.single.as_mut().filter(|_| reduction >= SINGLE_CUTS[1]) else {
            return Ok((0, false));
        };
        let first = discrete.fixed.space.length() + discrete.scalar_range(index).start;
        let [unit, norm, size] = single.residual(discrete, index, values, |factor, rate| {
            step.write_rate((state, first), factor, (values, false), rate)
        });
        match norm > SINGLE_PRECISION * size && norm.is_finite() {
            true => single.correct(discrete, (index, equations.of_change()), [unit, norm, reduction], values),
            false => Ok((0, false)),
        }
    }

    /// Collective. Goes on until the residual shows that the `values` are solved for. A step that `is_long` takes the matrix at once.
    fn iterate(&mut self, equations: &mut Equations, mut is_long: bool, values: &mut [f64]) -> Result<usize> {
        let (discrete, index) = (equations.discrete, equations.index);
        let (name, area) = (
            &discrete.fixed.problem.scalars[index].name,
            discrete.fixed.space.velocity.area_of(discrete.fixed.spacing),
        );
        let reduction = self.reduction(equations);
        let (mut iterations, mut first, mut last, mut has_matrix) = (0, None, f64::INFINITY, false);
        equations.residual(values, &mut self.rows);
        loop {
            let mut squares =
                sums_over([&self.rows[..], values, self.scale(index)], |[row, value, scale]| {
                    [(row * scale).powi(2), (value / scale).powi(2)]
                });
            discrete.world().sum_each(&mut squares);
            let (norm, size) = (squares[0].sqrt(), squares[1].sqrt() * area);
            if !(norm + size).is_finite() {
                return Err(Error::Solver(format!("the scalar {name} blew up: it is no longer finite")));
            }
            let (first, has_stalled) = (*first.get_or_insert(norm), norm > LEAST_GAIN * last);
            let wanted = (reduction * first).max(ROUND_OFF[usize::from(has_stalled)] * size);
            if norm <= wanted {
                return Ok(iterations);
            } else if has_stalled && has_matrix {
                return Err(Error::Solver(format!("the solve for the scalar {name} did not converge")));
            }
            (last, is_long) = (norm, is_long || has_stalled || self.single.is_none());
            let factor = (wanted / norm).min(LEAST_GAIN * LEAST_GAIN);
            match self.single.as_mut().filter(|_| !is_long) {
                Some(single) => {
                    let sizes = [
                        single.take_residual(&discrete.fixed, &self.rows, norm),
                        1.0,
                        factor.max(SINGLE_CUTS[0]),
                    ];
                    let (count, has_converged) =
                        single.correct(discrete, (index, equations.of_change()), sizes, values)?;
                    iterations += count;
                    if has_converged && wanted >= SINGLE_CUTS[1] * norm {
                        return Ok(iterations);
                    }
                }
                None => {
                    iterations += self.correct_by_matrix(
                        equations,
                        !std::mem::replace(&mut has_matrix, true),
                        factor,
                        values,
                    )?
                }
            }
            equations.residual(values, &mut self.rows);
        }
    }

    /// Collective. Cuts the residual by a `factor`. The matrix is filled if the equations `are_new`.
    fn correct_by_matrix(
        &mut self,
        equations: &mut Equations,
        are_new: bool,
        factor: f64,
        values: &mut [f64],
    ) -> Result<usize> {
        let (discrete, index) = (equations.discrete, equations.index);
        let (inverse_roots, area) =
            (self.scale(index), discrete.fixed.space.velocity.area_of(discrete.fixed.spacing));
        let rows = ScalarRows {
            index,
            equation: equations.of_change(),
            scale: inverse_roots.iter().map(|factor| factor / area).collect(),
            diagonal: inverse_roots.iter().map(|factor| factor.recip()).collect(),
            held_means: vec![None; equations.system.regions.count],
        };
        let solver = match &mut self.assembled[index] {
            Some(solver) => solver,
            empty => empty.insert(ScalarSolver::new(
                equations.system,
                &discrete.fixed,
                self.stopping.max_iterations,
            )?),
        };
        if are_new {
            solver.inverse.fill(equations.system, discrete, &rows)?;
        }
        update(&mut self.rows, (&rows.scale[..],), |row, (factor,)| row * factor);
        Ok(solver
            .correct((equations.system, discrete), &rows, (&self.rows, factor), values)?
            .krylov_iterations)
    }
}

/// Collective. Lets the velocity at the time of the step's balance carry the scalars, in double precision. The step ends at this `flow`.
fn convect(
    system: &mut ScalarSystem,
    discrete: &mut DiscreteProblem,
    (state, step): (&State, &Step),
    flow: &[f64],
) {
    if step.implicitness < 1.0 {
        let mut balanced = vec![0.0; flow.len()];
        step.write_balanced([flow, &state.levels[0].values], &mut balanced);
        discrete.input.set(&balanced);
    } else {
        discrete.input.set(flow);
    }
    system.convect(discrete);
}

/// Sets the `values` of one scalar to its extrapolation to the step's end, with the boundary's values.
fn guess(discrete: &DiscreteProblem, state: &State, step: &Step, index: usize, values: &mut [f64]) {
    let first = discrete.fixed.space.length() + discrete.scalar_range(index).start;
    state.extrapolate(step.guess_levels[0], |level| level.time, step.end, first, values);
    discrete.data.scalars[index].impose(values);
}

/// For each row, the inverse root of its diagonal in units of the mean node spacing, as if the cells were cubes.
fn estimated_scale(discrete: &DiscreteProblem, tuning: Tuning) -> Vec<f64> {
    let (fixed, dimension) = (&discrete.fixed, discrete.fixed.space.dimension() as f64);
    let diagonal = |mass: f64| {
        tuning.mass * mass + tuning.viscosity * 2.0 * dimension * mass.powf(1.0 - 2.0 / dimension)
    };
    fixed
        .node_masses
        .iter()
        .map(|&mass| (fixed.space.velocity.area_of(fixed.spacing) / diagonal(mass)).sqrt())
        .collect()
}

/// Collective. The diagonal over that of the mass term alone, in the mean over the volume. The `scale` is its inverse root.
fn stiffness(discrete: &DiscreteProblem, scale: &[f64], tuning: Tuning) -> f64 {
    let fixed = &discrete.fixed;
    let mut sums = sums_over([scale, &fixed.node_masses], |[scale, mass]| [scale.powi(-2), mass]);
    fixed.world().sum_each(&mut sums);
    fixed.space.velocity.area_of(fixed.spacing) * sums[0] / (tuning.mass * sums[1])
}
