//! A problem on a space: its operator, and its data at one time.

use crate::{
    Result,
    formula::Formula,
    mesh::{Domain, Level, Mesh, Point},
    operator::{Form, Known, Operator, Selection, node_masses, node_volumes},
    parallel::{Ghosted, World},
    physics::{Equations, Flow, Linear, terms},
    simd::InstructionSet,
    solver::problem::{
        BoundaryValues, Bulk, ClosedRegions, Forcing, Hydrostatic, HydrostaticFit, Model, Problem, evaluate,
    },
    space::{Fields, FlowSpace, Space, Vector},
};
use std::{cell::OnceCell, rc::Rc};

/// What a product takes besides its argument.
#[derive(Clone, Copy, Default)]
pub struct Uses {
    /// Adds (dv/dt, w).
    pub rate: bool,
    /// The argument convects itself, unless the problem prescribes the convecting velocity.
    pub own_velocity: bool,
    /// The force and the boundary's values enter the terms that hold them.
    pub data: bool,
}

pub struct Discrete {
    pub problem: Problem,
    pub space: FlowSpace,
    pub instructions: InstructionSet,
    /// With the mass term of the reaction alone.
    pub equations: Equations,
    pub boundary: BoundaryValues,
    pub forcing: Forcing,
    pub closed: ClosedRegions,
    pub bulk: Option<Bulk>,
    /// That balanced the last residual.
    pub driving_force: f64,
    /// Of the owned nodes.
    pub positions: Vec<Point>,
    /// The same for the pressure's nodes, if they are others.
    pub pressure_positions: Option<Vec<Point>>,
    /// The integrals of the velocity's basis functions, and of the pressure's.
    pub node_volumes: Rc<[f64]>,
    pub pressure_volumes: Rc<[f64]>,
    /// The same for a tensor element. For others, a positive stand-in.
    pub node_masses: Rc<[f64]>,
    pub pressure_masses: Rc<[f64]>,
    pub volume: f64,
    /// Between the velocity's nodes, on average. It is the unit of length of all work in single precision.
    pub spacing: f64,
    /// For each owned patch, at the last diagnosis: the node spacings that the flow passes in unit time.
    pub passing_rates: Vec<f64>,
    /// The convecting velocity.
    pub base: Ghosted<f64>,
    /// With it, if Newton's form needs that.
    pub base_pressure: Option<Ghosted<f64>>,
    /// A fluid at rest.
    pub still: OnceCell<Ghosted<f64>>,
    /// Where it varies in space; `equations` then has its mean.
    pub viscosity: Option<Ghosted<f64>>,
    /// For each of the pressure's nodes a velocity node nearby, unless they are the same.
    nearest_nodes: Vec<u32>,
    /// By the continuation of a steady solve.
    pub added_viscosity: f64,
    pub coefficient_time: Option<f64>,
    pub operator: Operator<f64>,
    pub input: Fields<f64>,
    pub output: Fields<f64>,
    /// The velocity's time derivative.
    pub rate: Ghosted<f64>,
}

impl Discrete {
    /// Collective. Checks the data at time zero.
    pub fn new(problem: Problem, space: FlowSpace, instructions: InstructionSet) -> Result<Self> {
        let discrete = Self::unchecked(problem, space, instructions, None)?;
        discrete.check_flux(0.0)?;
        discrete.problem.control.iter().try_for_each(|control| control.check(&discrete))?;
        Ok(discrete)
    }

    /// Collective. The same problem and elements on another mesh.
    pub fn remeshed(&self, domain: Domain) -> Result<Self> {
        let level = Level::finest(&Mesh::distribute(domain, self.world())?);
        let space = FlowSpace::new(&level, self.space.velocity.element, self.space.pressure.element.degree);
        Self::unchecked(self.problem.clone(), space, self.instructions, None)
    }

    /// Collective. The same problem on another space, with the same reduced pressure at time zero.
    pub fn on(&self, space: FlowSpace) -> Result<Self> {
        Self::unchecked(self.problem.clone(), space, self.instructions, Some(self.hydrostatic(0.0)))
    }

    fn unchecked(
        problem: Problem,
        space: FlowSpace,
        instructions: InstructionSet,
        hydrostatic: Option<Hydrostatic>,
    ) -> Result<Self> {
        let nodes = &space.velocity;
        let (positions, of_velocity) = (nodes.positions(), volumes_and_masses(nodes));
        let [pressure_volumes, pressure_masses] =
            if space.is_equal_order() { of_velocity.clone() } else { volumes_and_masses(&space.pressure) };
        let [node_volumes, node_masses] = of_velocity;
        let volume = space.world().sum(node_volumes.iter().sum::<f64>());
        let pressure_positions = (!space.is_equal_order()).then(|| space.pressure.positions());
        let fit = HydrostaticFit::new(
            &space,
            &problem,
            pressure_positions.as_ref().unwrap_or(&positions),
            &pressure_volumes,
        );
        let reaction = if let Model::Oseen { reaction, .. } = problem.model { reaction } else { 0.0 };
        let skewness = problem.convection.skewness();
        let operator = Operator::new(space.mixed(), instructions, problem.stabilization.features())
            .with_faces(&problem.face_labels(&space), &problem.held());
        let mut discrete = Self {
            equations: Equations {
                mass: reaction,
                reaction,
                stabilization: problem.stabilization,
                rule: problem.rule,
                degree: nodes.element.degree,
                is_taylor_hood: !space.is_equal_order(),
                length: volume.powf(1.0 / space.dimension() as f64),
                implicitness: 1.0,
                skewness,
                has_stress: problem.has_stress(),
                constants: problem.constants,
                subgrid: problem.subgrid,
                reference_speed: 1.0,
                ..Default::default()
            },
            boundary: BoundaryValues::new(nodes, &positions, &problem.conditions),
            forcing: Forcing::new(nodes, &problem, fit, hydrostatic),
            closed: ClosedRegions::new(&space.pressure, &pressure_volumes),
            bulk: None,
            driving_force: 0.0,
            rate: Ghosted::new(&nodes.halo, space.components),
            passing_rates: vec![0.0; nodes.level.owned],
            volume,
            spacing: (volume / space.world().sum(positions.len() as f64))
                .powf(1.0 / space.dimension() as f64),
            base_pressure: problem
                .stabilization
                .has_residual()
                .then(|| Ghosted::new(&space.pressure.halo, 1)),
            still: OnceCell::new(),
            base: Ghosted::new(&nodes.halo, space.components),
            viscosity: problem.viscosity.depends_on_place().then(|| Ghosted::new(&nodes.halo, 1)),
            nearest_nodes: if space.is_equal_order() { Vec::new() } else { space.nearest_nodes() },
            added_viscosity: 0.0,
            coefficient_time: None,
            operator,
            input: space.fields(),
            output: space.fields(),
            problem,
            space,
            instructions,
            positions,
            pressure_positions,
            node_volumes,
            node_masses,
            pressure_volumes,
            pressure_masses,
        };
        let push = &mut discrete.uniform_push();
        discrete.closed.detect(
            &discrete.space,
            &discrete.node_masses,
            &discrete.boundary,
            &discrete.problem.conditions,
            push,
        );
        discrete.bulk = discrete.problem.bulk_velocity.map(|velocity| Bulk::new(&discrete, velocity));
        discrete.world().agree(discrete.boundary.set_time(0.0))?;
        discrete.set_coefficient_time(0.0)?;
        discrete.set_force_time(0.0)?;
        Ok(discrete)
    }

    /// Collective. -(1, div w) for each velocity basis function w: its share of the boundary's area vector, pointing in.
    pub fn uniform_push(&mut self) -> Vec<f64> {
        let (velocities, mut vector) = (self.space.velocity_length(), vec![0.0; self.space.length()]);
        vector[velocities..].fill(1.0);
        self.apply(Linear::<{ terms::PRESSURE_FORCE }>(self.equations), &vector).velocity.write(&mut vector);
        vector.truncate(velocities);
        vector
    }

    pub fn world(&self) -> World {
        self.space.world()
    }

    /// For each separate region of fluid, whether it is closed, so that only differences of pressure are determined.
    pub fn closed_regions(&self) -> &[bool] {
        &self.closed.is_closed
    }

    /// Every direction in which an owned node is held, by ascending node.
    pub fn held_directions(&self) -> Vec<(u32, Vector)> {
        self.boundary.constraints.directions()
    }

    /// At a local node.
    pub fn viscosity_at(&self, node: usize) -> f64 {
        self.viscosity.as_ref().map_or(self.equations.viscosity, |field| field.local(0)[node])
    }

    /// Near an owned node of the pressure.
    pub fn viscosity_at_pressure(&self, node: usize) -> f64 {
        self.viscosity_at(self.nearest_nodes.get(node).map_or(node, |&nearest| nearest as usize))
    }

    /// Collective. The batches that hold a `wanted` patch.
    pub fn select(&self, wanted: impl Fn(usize) -> bool) -> Selection {
        self.operator.select(self.operator.batches_with(wanted))
    }

    pub fn is_nonlinear(&self) -> bool {
        matches!(self.problem.model, Model::NavierStokes)
    }

    /// Collective. A vector with this velocity at the nodes, and zero pressure.
    pub fn interpolate(&self, velocity: &[Formula], time: f64) -> Result<Vec<f64>> {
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

    /// Collective. The boundary's values at a `time`, and zero elsewhere.
    pub fn prescribed_velocity(&self, time: f64) -> Ghosted<f64> {
        let (mut vector, mut field) =
            (vec![0.0; self.space.length()], Ghosted::new(&self.space.velocity.halo, self.space.components));
        let mut boundary = self.boundary.clone();
        // A formula that is not finite is reported by the step that meets it.
        if boundary.set_time(time).is_ok() {
            boundary.impose(&mut vector);
        }
        field.read(&vector);
        field.update();
        field
    }

    /// Collective. Makes a vector's velocity the convecting one, unless the problem prescribes that.
    pub fn convect_with(&mut self, vector: &[f64]) {
        if self.is_nonlinear() {
            self.base.read(vector);
            self.base.update();
            if let Some(pressure) = &mut self.base_pressure {
                pressure.read(&vector[self.space.velocity_length()..]);
                pressure.update();
            }
        }
    }

    pub fn known(&self) -> Known<'_, f64> {
        Known { base: Some(&self.base), coefficient: self.viscosity.as_ref(), ..Default::default() }
    }

    /// Collective. The product of a form with a vector, without regard to constraints.
    pub fn apply(&mut self, form: impl Form<Unknowns = Flow>, vector: &[f64]) -> &mut Fields<f64> {
        self.input.read(vector);
        self.apply_to_input(None, form, Uses::default())
    }

    /// Collective. [`Self::apply`] for the owned values of `input`, with only the selected patches contributing.
    pub fn apply_to_input(
        &mut self,
        within: Option<&Selection>,
        form: impl Form<Unknowns = Flow>,
        uses: Uses,
    ) -> &mut Fields<f64> {
        if uses.rate {
            self.rate.update();
        }
        let known = Known {
            base: (!uses.own_velocity || !self.is_nonlinear()).then_some(&self.base),
            coefficient: self.viscosity.as_ref(),
            source: uses.rate.then_some(&self.rate),
            potential: None,
            data: uses.data.then_some(&self.forcing.data),
        };
        self.operator.apply_within(within, form, known, &mut self.input, &mut self.output);
        &mut self.output
    }

    /// Collective. Gives each floating pressure a mean of zero.
    pub fn center_pressure(&self, vector: &mut [f64]) {
        self.closed.center(&mut vector[self.space.velocity_length()..]);
    }
}

/// Collective.
fn volumes_and_masses(space: &Space) -> [Rc<[f64]>; 2] {
    let volumes: Rc<[f64]> = node_volumes(space).into();
    [Rc::clone(&volumes), if space.element.is_tensor() { volumes } else { node_masses(space).into() }]
}
