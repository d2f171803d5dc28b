//! A problem on a space: its operator, and its data at one time.

use super::{
    Model, Problem, boundary::BoundaryValues, bulk::Bulk, closed_domain::ClosedDomain, forcing::Forcing,
    problem::evaluate,
};
use crate::{
    Error, Result,
    error::brief,
    formula::Formula,
    mesh::{Point, describe_point},
    operator::{Known, Operator, Selection, node_volumes},
    parallel::{Ghosted, World},
    physics::{Budget, Equations, FaceKind, Form, Linear, terms},
    simd::InstructionSet,
    space::{Fields, FlowSpace},
};

/// Volume means and maxima of a flow.
#[derive(Clone, Copy, Debug, Default)]
pub struct Diagnostics {
    pub kinetic_energy: f64,
    pub viscous_dissipation: f64,
    pub stabilization_dissipation: f64,
    pub model_dissipation: f64,
    pub enstrophy: f64,
    /// The root mean square of div v.
    pub divergence: f64,
    pub max_speed: f64,
    /// The largest number of node spacings that the flow passes in unit time.
    pub passing_rate: f64,
}

/// What a product takes besides its argument.
#[derive(Clone, Copy, Default)]
pub(super) struct Uses {
    /// Adds (dv/dt, w).
    pub rate: bool,
    /// The argument convects itself, unless the problem prescribes the convecting velocity.
    pub own_velocity: bool,
}

pub struct Discrete {
    pub problem: Problem,
    pub space: FlowSpace,
    pub instructions: InstructionSet,
    /// With the mass term of the reaction alone.
    pub(super) equations: Equations,
    pub(super) boundary: BoundaryValues,
    pub(super) forcing: Forcing,
    pub(super) closed: Option<ClosedDomain>,
    pub(super) bulk: Option<Bulk>,
    /// That balanced the last residual.
    pub(super) driving_force: f64,
    /// Of the owned nodes.
    pub positions: Vec<Point>,
    pub node_volumes: Vec<f64>,
    pub volume: f64,
    /// For each owned patch, at the last diagnosis: the node spacings that the flow passes in unit time.
    pub(super) passing_rates: Vec<f64>,
    /// The convecting velocity.
    pub(super) base: Ghosted<f64>,
    /// Where it varies in space; `equations` then has its mean.
    viscosity: Option<Ghosted<f64>>,
    /// By the continuation of a steady solve.
    added_viscosity: f64,
    coefficient_time: Option<f64>,
    pub(super) operator: Operator<f64>,
    pub(super) input: Fields<f64>,
    pub(super) output: Fields<f64>,
    /// The velocity's time derivative.
    pub(super) rate: Ghosted<f64>,
}

impl Discrete {
    /// Collective. Checks the data at time zero.
    pub fn new(problem: Problem, space: FlowSpace, instructions: InstructionSet) -> Result<Self> {
        let discrete = Self::unchecked(problem, space, instructions)?;
        discrete.check_flux(0.0)?;
        Ok(discrete)
    }

    /// Collective. The same problem on another space.
    pub(super) fn on(&self, space: FlowSpace) -> Result<Self> {
        Self::unchecked(self.problem.clone(), space, self.instructions)
    }

    fn unchecked(problem: Problem, space: FlowSpace, instructions: InstructionSet) -> Result<Self> {
        let nodes = &space.velocity;
        let (positions, node_volumes) = (nodes.positions(), node_volumes(nodes));
        let reaction = if let Model::Oseen { reaction, .. } = problem.model { reaction } else { 0.0 };
        let skewness = problem.convection.skewness();
        let mut discrete = Self {
            equations: Equations {
                mass: reaction,
                implicitness: 1.0,
                skewness,
                constants: problem.constants,
                subgrid: problem.subgrid,
                reference_speed: 1.0,
                ..Default::default()
            },
            boundary: BoundaryValues::new(nodes, &positions, &problem.conditions),
            forcing: Forcing::new(nodes, &problem),
            closed: None,
            bulk: None,
            driving_force: 0.0,
            rate: Ghosted::new(&nodes.halo, space.components),
            passing_rates: vec![0.0; nodes.level.owned],
            volume: space.world().sum(node_volumes.iter().sum::<f64>()),
            base: Ghosted::new(&nodes.halo, space.components),
            viscosity: problem.viscosity.depends_on_place().then(|| Ghosted::new(&nodes.halo, 1)),
            added_viscosity: 0.0,
            coefficient_time: None,
            operator: Operator::new(&space, instructions).with_faces(&face_kinds(&problem, &space)),
            input: space.fields(),
            output: space.fields(),
            problem,
            space,
            instructions,
            positions,
            node_volumes,
        };
        let velocities = discrete.space.velocity_length();
        let mut uniform = vec![0.0; discrete.space.length()];
        uniform[velocities..].fill(1.0);
        let push = &mut uniform.clone()[..velocities];
        discrete
            .apply(Linear::<{ terms::PRESSURE_FORCE }>(discrete.equations), &uniform)
            .velocity
            .write(push);
        discrete.closed =
            ClosedDomain::detect(&discrete.space.velocity, &discrete.node_volumes, &discrete.boundary, push);
        discrete.bulk = discrete.problem.bulk_velocity.map(|velocity| Bulk::new(&discrete, velocity));
        discrete.world().agree(discrete.boundary.set_time(0.0))?;
        discrete.set_coefficient_time(0.0)?;
        discrete.set_force_time(0.0)?;
        Ok(discrete)
    }

    pub fn world(&self) -> World {
        self.space.world()
    }

    /// Whether only differences of pressure are determined.
    pub fn pressure_floats(&self) -> bool {
        self.closed.is_some()
    }

    pub(super) fn face_kinds(&self) -> Vec<Option<FaceKind>> {
        face_kinds(&self.problem, &self.space)
    }

    /// At a local node.
    pub fn viscosity_at(&self, node: usize) -> f64 {
        self.viscosity.as_ref().map_or(self.equations.viscosity, |field| field.local(0)[node])
    }

    /// Collective. The batches that hold a `wanted` patch.
    pub fn select(&self, wanted: impl Fn(usize) -> bool) -> Selection {
        self.operator.select(self.operator.batches_with(wanted))
    }

    pub(super) fn is_nonlinear(&self) -> bool {
        matches!(self.problem.model, Model::NavierStokes)
    }

    /// Collective, as are the two setters below.
    pub(super) fn set_boundary_time(&mut self, time: f64) -> Result<()> {
        let changed = self.space.world().agree(self.boundary.set_time(time))?;
        if changed { self.check_flux(time) } else { Ok(()) }
    }

    fn check_flux(&self, time: f64) -> Result<()> {
        let check = |closed: &ClosedDomain| {
            closed.check_flux(&self.space.velocity, &self.boundary, &self.problem.conditions, time)
        };
        self.closed.as_ref().map_or(Ok(()), check)
    }

    pub(super) fn set_force_time(&mut self, time: f64) -> Result<()> {
        self.space.world().agree(self.forcing.set_time(
            &self.space.velocity,
            &self.node_volumes,
            &self.problem,
            time,
        ))
    }

    /// Evaluates the viscosity, and the convection of an Oseen problem.
    pub(super) fn set_coefficient_time(&mut self, time: f64) -> Result<()> {
        let (world, dimension, before) =
            (self.world(), self.space.dimension(), self.coefficient_time.replace(time));
        let is_stale =
            |formula: &Formula| before.is_none_or(|before| before != time && formula.depends_on_time());
        if let Model::Oseen { convection, .. } = &self.problem.model
            && convection.iter().any(is_stale)
        {
            let values = self.interpolate(convection, time)?;
            self.base.read(&values);
            self.base.update();
        }
        let formula = &self.problem.viscosity;
        if is_stale(formula) {
            let mut uniform = [0.0];
            let (points, values) = match &mut self.viscosity {
                Some(field) => (&self.positions[..], field.owned_mut(0)),
                None => (&[[0.0; 3]][..], &mut uniform[..]),
            };
            world.agree(evaluate(formula, points, dimension, time, values).and_then(|()| {
                let Some(node) = values.iter().position(|&value| value < 0.0) else { return Ok(()) };
                let place = describe_point(points[node], dimension);
                Err(Error::Input(format!(
                    "{} is negative at {place} and t = {}. Keep it at zero or above.",
                    formula.origin,
                    brief(time)
                )))
            }))?;
            values.iter_mut().for_each(|value| *value += self.added_viscosity);
            self.equations.viscosity = match &mut self.viscosity {
                Some(field) => {
                    field.update();
                    world.sum(weighted_sum(field.owned(0), &self.node_volumes)) / self.volume
                }
                None => uniform[0],
            };
        }
        Ok(())
    }

    /// Collective. Makes the viscosity exceed the problem's by `added`.
    pub(super) fn add_viscosity(&mut self, added: f64) -> Result<()> {
        if std::mem::replace(&mut self.added_viscosity, added) == added {
            return Ok(());
        }
        let time = self.coefficient_time.take();
        self.set_coefficient_time(time.unwrap_or(0.0))
    }

    /// Collective. Takes the coefficients of the same problem on another space.
    pub(super) fn follow(&mut self, other: &Self) -> Result<()> {
        self.equations.reference_speed = other.equations.reference_speed;
        self.add_viscosity(other.added_viscosity)
    }

    /// Collective. A vector with this velocity at the nodes, and zero pressure.
    pub(super) fn interpolate(&self, velocity: &[Formula], time: f64) -> Result<Vec<f64>> {
        let (mut vector, owned) = (vec![0.0; self.space.length()], self.positions.len());
        let outcome = velocity.iter().enumerate().try_for_each(|(component, formula)| {
            evaluate(
                formula,
                &self.positions,
                velocity.len(),
                time,
                &mut vector[component * owned..][..owned],
            )
        });
        self.world().agree(outcome.map(|()| vector))
    }

    /// Collective. The initial field, with the boundary's values. Valid before the first step.
    pub fn initial_flow(&self) -> Result<Vec<f64>> {
        let mut vector = self.interpolate(&self.problem.initial, 0.0)?;
        self.boundary.impose(&mut vector);
        Ok(vector)
    }

    /// Collective. Makes a vector's velocity the convecting one, unless the problem prescribes that.
    pub(super) fn convect_with(&mut self, vector: &[f64]) {
        if self.is_nonlinear() {
            self.base.read(vector);
            self.base.update();
        }
    }

    pub(super) fn known(&self) -> Known<'_, f64> {
        Known { base: Some(&self.base), viscosity: self.viscosity.as_ref(), source: None }
    }

    /// Collective. The product of a form with a vector, without regard to constraints.
    pub(super) fn apply(&mut self, form: impl Form, vector: &[f64]) -> &mut Fields<f64> {
        self.input.read(vector);
        self.apply_to_input(None, form, Uses::default())
    }

    /// Collective. [`Self::apply`] for the owned values of `input`, with only the selected patches contributing.
    pub(super) fn apply_to_input(
        &mut self,
        within: Option<&Selection>,
        form: impl Form,
        uses: Uses,
    ) -> &mut Fields<f64> {
        if uses.rate {
            self.rate.update();
        }
        let known = Known {
            base: (!uses.own_velocity || !self.is_nonlinear()).then_some(&self.base),
            viscosity: self.viscosity.as_ref(),
            source: uses.rate.then_some(&self.rate),
        };
        self.operator.apply_within(within, form, known, &mut self.input, &mut self.output);
        &mut self.output
    }

    /// Collective.
    pub(super) fn diagnose(&mut self, vector: &[f64]) -> Diagnostics {
        self.input.set(vector);
        let base = (!self.is_nonlinear()).then_some(&self.base);
        let known = Known { base, viscosity: self.viscosity.as_ref(), source: None };
        let keep_rate = |patch: usize, [_, rate]: [f64; 2]| self.passing_rates[patch] = rate;

        let (sums, [square_speed, passing_rate]) = with_terms!(self.problem, TERMS => {
            self.operator.measure(Budget::<TERMS>(self.equations), known, &self.input, keep_rate)
        });
        let [
            kinetic_energy,
            enstrophy,
            divergence,
            viscous_dissipation,
            stabilization_dissipation,
            model_dissipation,
        ] = sums.map(|sum| sum / self.volume);
        Diagnostics {
            kinetic_energy,
            enstrophy,
            viscous_dissipation,
            stabilization_dissipation,
            model_dissipation,
            divergence: divergence.sqrt(),
            max_speed: square_speed.sqrt(),
            passing_rate,
        }
    }

    /// Collective. Gives a floating pressure a mean of zero.
    pub(super) fn center_pressure(&self, vector: &mut [f64]) {
        if self.pressure_floats() {
            let pressure = &mut vector[self.space.velocity_length()..];
            let mean = self.world().sum(weighted_sum(pressure, &self.node_volumes)) / self.volume;
            pressure.iter_mut().for_each(|value| *value -= mean);
        }
    }

    /// Collective. Spreads a closed domain's net flux evenly, which makes continuity solvable.
    pub(super) fn absorb_net_flux(&self, continuity: &mut [f64]) {
        if self.pressure_floats() {
            let source = self.world().sum(continuity.iter().sum::<f64>()) / self.volume;
            continuity
                .iter_mut()
                .zip(&self.node_volumes)
                .for_each(|(value, volume)| *value -= source * volume);
        }
    }

    /// Collective. A reference speed for a flow that starts as `vector`.
    pub(super) fn natural_speed(&self, vector: &[f64]) -> f64 {
        if let Some(speed) = self.problem.reference_speed {
            return speed;
        }
        let mut field = vec![0.0; self.space.velocity_length()];
        self.base.write(&mut field);
        let held = self.problem.bulk_velocity.map_or(0.0, |velocity| velocity.norm());
        let speed = self.fastest(vector).0.max(self.fastest(&field).0).max(held);
        if speed > 0.0 || self.equations.viscosity > 0.0 {
            return speed;
        }
        // An ideal fluid at rest has only its force to give a scale: the speed of a fall through the domain.
        self.forcing.subtract_from(&mut field);
        let acceleration = self.world().sum(field.iter().map(|load| load.abs()).sum::<f64>()) / self.volume;
        (acceleration * self.volume.powf(1.0 / self.space.dimension() as f64)).sqrt().max(1e-12)
    }

    /// Collective. The largest speed at a node, and where that is.
    pub(super) fn fastest(&self, vector: &[f64]) -> (f64, Point) {
        let (owned, components) = (self.positions.len(), self.space.components);
        let square = |node: usize| {
            (0..components).map(|component| vector[component * owned + node].powi(2)).sum::<f64>()
        };
        let node = (0..owned).max_by(|&a, &b| square(a).abs().total_cmp(&square(b).abs()));
        let (speed, place) = node.map_or((0.0, [0.0; 3]), |node| (square(node).sqrt(), self.positions[node]));
        self.world().largest(speed, place)
    }
}

fn face_kinds(problem: &Problem, space: &FlowSpace) -> Vec<Option<FaceKind>> {
    let is_flat = space.mesh().domain.shape.is_rectilinear();
    problem.conditions.iter().map(|condition| condition.face_kind(is_flat)).collect()
}

fn weighted_sum(values: &[f64], weights: &[f64]) -> f64 {
    values.iter().zip(weights).map(|(value, weight)| value * weight).sum()
}
