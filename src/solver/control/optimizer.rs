//! Leads TAO through the reduced problem, one iteration a step.

use super::reduced::Reduced;
use crate::{
    Error, Result,
    operator::MassSolver,
    petsc::{Minimizer, Objective},
    solver::{
        problem::{Control, Stopping},
        simulation::{Optimum, Simulation},
        state::{ControlState, State},
    },
    space::Vector,
    timing::{self, Activity},
};

pub struct Optimizer {
    control: Control,
    reduced: Reduced,
    /// Within the control's region, for its output.
    projection: MassSolver,
    /// The newest iterate.
    accepted: Option<Trial>,
    /// Its gradient's norm, over the first one's.
    gradient_share: f64,
    is_optimal: bool,
    /// A cost that the solves cannot tell from zero, if no cost can be negative.
    negligible_cost: Option<f64>,
    search: Option<(Minimizer, Units)>,
}

#[derive(Clone)]
struct Trial {
    control: Vec<Vector>,
    cost: f64,
    gradient: Vec<Vector>,
    /// The cost's change since the search began, as TAO is told it.
    merit: f64,
}

/// What TAO sees is free of units, and its Euclidean norm is that of L2.
struct Units {
    /// From the control to TAO's unknowns, for each point.
    factors: Vec<f64>,
    cost: f64,
}

/// A change of the cost below this share of it is lost in the solves' errors. The trapezoidal rule on the gradient
/// then gives it, which is exact for Stokes and Oseen (after Hager and Zhang, 2005).
const RESOLVED: f64 = 1e-4;

impl Optimizer {
    /// Collective.
    pub fn new(
        control: Control,
        simulation: &mut Simulation,
        stopping: Stopping,
        has_guess: bool,
    ) -> Result<Self> {
        let reduced = Reduced::new(&control, simulation, stopping, has_guess)?;
        let (space, is_controlled) =
            (&simulation.discrete.fixed.space.velocity, &reduced.sampled.is_controlled);
        let projection = MassSolver::new(space, &|patch, cell| {
            f64::from(is_controlled[patch * space.element.cell_count() + cell])
        })?;
        let target = reduced.sampled.points.integral(|point| reduced.sampled.target[point].norm_squared());
        let negligible_cost = control.boundary_cost.is_empty().then_some(stopping.tolerance.powi(2) * target);
        let mut optimizer = Self {
            control,
            reduced,
            projection,
            accepted: None,
            gradient_share: 1.0,
            is_optimal: false,
            negligible_cost,
            search: None,
        };
        simulation.is_finished = false;
        if simulation.state.control.is_some() {
            simulation.discrete.data.given_speed.get_or_insert(simulation.state.reference_speed);
            let trial = optimizer.first(simulation)?;
            optimizer.accept(simulation, trial)?;
        }
        Ok(optimizer)
    }

    /// Collective. The first step finds the flow for the control nearest to zero. If a step fails, the state stays as it was.
    pub fn advance(&mut self, simulation: &mut Simulation) -> Result<()> {
        let (_timer, before): (_, State) = (timing::start(Activity::Krylov), simulation.state.clone());
        let trial = match self.accepted.take() {
            None => self.first(simulation),
            Some(accepted) if self.is_optimal => Ok(accepted),
            Some(_) if before.step > self.control.max_iterations as u64 => {
                Err(self.failure("control.max_iterations is used up"))
            }
            Some(accepted) => self.next(simulation, &accepted),
        };
        let trial = trial.inspect_err(|_| simulation.state = before)?;
        self.accept(simulation, trial)?;
        simulation.state.step += 1;
        Ok(())
    }

    fn first(&mut self, simulation: &mut Simulation) -> Result<Trial> {
        let (sampled, stored) = (&self.reduced.sampled, simulation.state.control.as_ref());
        let control: Vec<_> = (0..sampled.target.len())
            .map(|point| sampled.clip(point, stored.map_or(Vector::zeros(), |stored| stored.values[point])))
            .collect();
        let (cost, gradient) = self.reduced.evaluate(simulation, &control)?;
        Ok(Trial { control, cost, gradient, merit: 0.0 })
    }

    fn next(&mut self, simulation: &mut Simulation, accepted: &Trial) -> Result<Trial> {
        let is_fresh = self.search.is_none();
        let (mut minimizer, units) =
            self.search.take().map_or_else(|| self.begin_search(simulation, accepted), Ok)?;
        let accepted = &Trial { merit: if is_fresh { 0.0 } else { accepted.merit }, ..accepted.clone() };
        let (dimension, world) = (simulation.discrete.fixed.space.dimension(), simulation.discrete.world());
        let mut search = Search {
            reduced: &mut self.reduced,
            simulation,
            units: &units,
            accepted,
            start: None,
            last: None,
        };
        let point = minimizer.iterate(&mut search)?.read(<[f64]>::to_vec)?;
        if !world.any(search.start.as_ref() != Some(&point)) {
            // The history may have led astray. A search with none is the last resort.
            return if is_fresh {
                Err(self.failure("no step along the gradient lowers the cost"))
            } else {
                self.next(simulation, accepted)
            };
        }
        search.evaluate(&point, &mut vec![0.0; dimension * accepted.control.len()])?;
        let trial = search
            .last
            .map(|(_, trial)| trial)
            .ok_or_else(|| self.failure("the flow for the next control was not found"));
        self.search = Some((minimizer, units));
        trial
    }

    fn begin_search(&self, simulation: &Simulation, from: &Trial) -> Result<(Minimizer, Units)> {
        let (sampled, discrete) = (&self.reduced.sampled, &simulation.discrete);
        let slope = self.gradient_norm(from);
        // The regularization alone would allow the one step, and a cost that could reach zero the other.
        let step = (1.0 / self.control.regularization).min(if from.cost > 0.0 {
            2.0 * from.cost / (slope * slope)
        } else {
            f64::INFINITY
        });
        let count = discrete.world().sum(from.control.len()) as f64;
        let factors =
            sampled.points.measures.iter().map(|measure| (measure * count).sqrt() / (step * slope)).collect();
        let units = Units { factors, cost: step * slope * slope / 2.0 };
        let [start, lower, upper] = [&from.control, &sampled.bounds[0], &sampled.bounds[1]].map(|values| {
            let scaled = values.iter().zip(&units.factors).flat_map(|(value, factor)| {
                value.iter().take(discrete.fixed.space.dimension()).map(move |part| part * factor)
            });
            scaled.collect::<Vec<_>>()
        });
        Ok((Minimizer::new(&start, [&lower, &upper])?, units))
    }

    /// Collective. Of the part that the bounds let the control follow. It is zero at the optimum.
    fn gradient_norm(&self, trial: &Trial) -> f64 {
        let (sampled, weight) = (&self.reduced.sampled, self.control.regularization);
        let part = |point: usize| {
            trial.control[point] - sampled.clip(point, trial.control[point] - trial.gradient[point] / weight)
        };
        weight * sampled.points.integral(|point| part(point).norm_squared()).sqrt()
    }

    fn accept(&mut self, simulation: &mut Simulation, trial: Trial) -> Result<()> {
        let (gradient_norm, discrete) = (self.gradient_norm(&trial), &simulation.discrete);
        let first_gradient =
            simulation.state.control.as_ref().map_or(0.0, |stored| stored.first_gradient).max(gradient_norm);
        let (mut control, mut adjoint) =
            (self.reduced.sampled.points.moments(&trial.control), discrete.fixed.space.fields());
        self.projection.solve(&mut control)?;
        let [lower, upper] =
            self.control.bounds_at(&discrete.fixed.space.velocity, &discrete.fixed.positions)?;
        for axis in 0..control.components() {
            let acting = control.owned_mut(axis).iter_mut().enumerate().filter(|(_, value)| **value != 0.0);
            acting.for_each(|(node, value)| *value = value.max(lower[node][axis]).min(upper[node][axis]));
        }
        control.update();
        adjoint.set(&self.reduced.adjoint);
        simulation.optimum = Some(Optimum { control, adjoint });
        simulation.state.control = Some(ControlState { values: trial.control.clone(), first_gradient });
        [simulation.report.krylov_iterations, simulation.report.newton_iterations] =
            std::mem::take(&mut self.reduced.iterations);
        simulation.report.descent = Some([trial.cost, gradient_norm]);
        self.is_optimal = gradient_norm <= self.control.tolerance * first_gradient
            || self.negligible_cost.is_some_and(|least| trial.cost <= least);
        simulation.is_finished = self.is_optimal;
        (self.accepted, self.gradient_share) = (Some(trial), gradient_norm / first_gradient);
        Ok(())
    }

    fn failure(&self, what: &str) -> Error {
        let share = self.gradient_share;
        Error::Solver(format!(
            "the optimisation did not converge: {what}, with the gradient at {share:.1e} of its first size. Raise control.max_iterations or \
             control.regularization, loosen control.tolerance, or tighten solver.tolerance."
        ))
    }
}

/// One line search.
struct Search<'a> {
    reduced: &'a mut Reduced,
    simulation: &'a mut Simulation,
    units: &'a Units,
    accepted: &'a Trial,
    /// TAO's unknowns for the accepted iterate, which it asks for first.
    start: Option<Vec<f64>>,
    /// Those whose flow the simulation holds.
    last: Option<(Vec<f64>, Trial)>,
}

impl Search<'_> {
    /// Collective. Nothing, if the control is too strong for the flow to be found.
    fn attempt(&mut self, unknowns: &[f64]) -> Result<Option<Trial>> {
        let (discrete, from, state) =
            (&self.simulation.discrete, self.accepted, self.simulation.state.clone());
        let (is_nonlinear, dimension) = (discrete.is_nonlinear(), discrete.fixed.space.dimension());
        let vectors = unknowns.chunks_exact(dimension).zip(&self.units.factors).map(|(parts, factor)| {
            Vector::from_fn(|axis, _| parts.get(axis).map_or(0.0, |part| part / factor))
        });
        let control: Vec<_> =
            vectors.enumerate().map(|(point, value)| self.reduced.sampled.clip(point, value)).collect();
        let (cost, gradient) = match self.reduced.evaluate(self.simulation, &control) {
            Err(Error::Solver(_)) if is_nonlinear => {
                self.simulation.state = state;
                return Ok(None);
            }
            outcome => outcome?,
        };
        let change = match cost - from.cost {
            change if is_nonlinear && change.abs() > RESOLVED * cost.abs() => change,
            _ => self.reduced.sampled.points.integral(|point| {
                (gradient[point] + from.gradient[point]).dot(&(control[point] - from.control[point])) / 2.0
            }),
        };
        Ok(Some(Trial { control, cost, gradient, merit: from.merit + change }))
    }
}

impl Objective for Search<'_> {
    fn evaluate(&mut self, unknowns: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let (world, dimension) =
            (self.simulation.discrete.world(), self.simulation.discrete.fixed.space.dimension());
        let is_start = !world.any(self.start.get_or_insert_with(|| unknowns.to_vec()) != unknowns);
        if !is_start && world.any(self.last.as_ref().is_none_or(|(last, _)| last != unknowns)) {
            self.last = self.attempt(unknowns)?.map(|trial| (unknowns.to_vec(), trial));
        }
        // A control with no flow counts as a steep rise, from which the search backs away.
        let (trial, sign, rise) = match &self.last {
            Some((_, trial)) if !is_start => (trial, 1.0, 0.0),
            _ if is_start => (self.accepted, 1.0, 0.0),
            _ => (self.accepted, -1.0, self.units.cost),
        };
        for (point, parts) in gradient.chunks_exact_mut(dimension).enumerate() {
            let factor = sign * self.reduced.sampled.points.measures[point]
                / (self.units.factors[point] * self.units.cost);
            parts.iter_mut().zip(&trial.gradient[point]).for_each(|(part, value)| *part = value * factor);
        }
        Ok(1.0 + (trial.merit + rise) / self.units.cost)
    }
}
