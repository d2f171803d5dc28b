//! The discrete equations of a problem on a mesh.

use super::linearization::Linearization;
use crate::{
    Result,
    mesh::{Domain, Level, Mesh},
    parallel::{Ghosted, World},
    simd::InstructionSet,
    solver::problem::{Data, Discretization, Hydrostatic, Problem, ScalarData, settle_references},
    space::{Fields, FlowSpace},
};

/// Each of its parts changes at its own pace. Code that takes no product borrows only those that it needs.
pub struct DiscreteProblem {
    pub fixed: Discretization,
    pub data: Data,
    pub linearization: Linearization,
    /// The scratch of products: their argument, and their result.
    pub input: Fields<f64>,
    pub output: Fields<f64>,
    /// The force that held the mean velocity in the last residual.
    pub driving_force: f64,
}

impl DiscreteProblem {
    /// Collective. Checks the data at time zero.
    pub fn new(mut problem: Problem, space: FlowSpace, instructions: InstructionSet) -> Result<Self> {
        settle_references(&mut problem, &space.velocity);
        let discrete = Self::unchecked(problem, space, instructions, None)?;
        discrete.data.boundary.inlets().try_for_each(|inlet| inlet.check())?;
        discrete.check_flux(0.0).map(|()| discrete)
    }

    /// Collective. The same problem and elements on another mesh.
    pub fn remeshed(&self, domain: Domain) -> Result<Self> {
        let (Discretization { problem, space, instructions, .. }, world) = (&self.fixed, self.world());
        let level = Level::finest(&Mesh::distribute(domain, world)?);
        let space = FlowSpace::new(&level, space.velocity.element, space.pressure.element.degree);
        Self::unchecked(problem.clone(), space, *instructions, None)
    }

    /// Collective. The same problem on another space, with the same reduced pressure at time zero.
    pub fn on(&self, space: FlowSpace) -> Result<Self> {
        Self::unchecked(
            self.fixed.problem.clone(),
            space,
            self.fixed.instructions,
            Some(self.hydrostatic(0.0)),
        )
    }

    fn unchecked(
        problem: Problem,
        space: FlowSpace,
        instructions: InstructionSet,
        hydrostatic: Option<Hydrostatic>,
    ) -> Result<Self> {
        let (fixed, mut boundary) = Discretization::new(problem, space, instructions);
        boundary.add_inlets(&fixed.space.velocity, &fixed.positions, &fixed.problem)?;
        let mut discrete = Self {
            data: Data::new(&fixed, boundary, hydrostatic),
            linearization: Linearization::new(&fixed),
            input: fixed.space.fields(),
            output: fixed.space.fields(),
            driving_force: 0.0,
            fixed,
        };
        discrete.fixed.move_boundary(&mut discrete.data.boundary, 0.0)?;
        let scalars =
            discrete.fixed.problem.scalars.iter().map(|scalar| ScalarData::new(&discrete.fixed, scalar));
        discrete.data.scalars = scalars.collect::<Result<_>>()?;
        discrete.set_force_time(0.0)?;
        discrete.settle_law()?;
        discrete.set_coefficient_time(0.0)?;
        Ok(discrete)
    }

    pub fn world(&self) -> World {
        self.fixed.world()
    }

    pub fn is_nonlinear(&self) -> bool {
        self.fixed.problem.is_nonlinear()
    }

    /// Collective.
    pub fn hydrostatic(&self, time: f64) -> Hydrostatic {
        self.data.loads.hydrostatic_at(&self.fixed.space.velocity, &self.fixed.problem, time)
    }

    /// Collective. Turns the whole pressure of a `vector` at this `time` into the reduced one.
    pub fn reduce_pressure(&self, time: f64, vector: &mut [f64]) {
        self.fixed.add_hydrostatic(
            &self.hydrostatic(time),
            -1.0,
            &mut vector[self.fixed.space.velocity_length()..],
        );
    }

    /// Collective. The initial field, with the boundary's values. Valid before the first step.
    pub fn initial_flow(&self) -> Result<Vec<f64>> {
        let mut vector = self.fixed.interpolate(&self.fixed.problem.initial, 0.0)?;
        self.data.boundary.impose(&mut vector);
        Ok(vector)
    }

    /// Collective. The boundary's values at a `time`, and zero elsewhere.
    pub fn prescribed_velocity(&self, time: f64) -> Ghosted<f64> {
        let (space, mut boundary) = (&self.fixed.space, self.data.boundary.clone());
        let (mut vector, mut field) =
            (vec![0.0; space.length()], Ghosted::new(&space.velocity.halo, space.components));
        // A formula that is not finite is reported by the step that meets it.
        if self.fixed.move_boundary(&mut boundary, time).is_ok() {
            boundary.impose(&mut vector);
        }
        field.read(&vector);
        field.update();
        field
    }

    /// Collective. A reference speed for a flow that starts as `vector`.
    pub fn natural_speed(&self, vector: &[f64]) -> f64 {
        /// It keeps the weights finite in an ideal fluid that nothing moves.
        const LEAST_SPEED: f64 = 1e-12;
        let Self { fixed, data, .. } = self;
        if let Some(speed) = data.given_speed {
            return speed;
        }
        let mut field = vec![0.0; fixed.space.velocity_length()];
        self.linearization.base.write(&mut field);
        let speed = fixed.peak_speed(vector).max(fixed.fastest(&field).0).max(self.buoyant_speed());
        if speed > 0.0 || data.equations.viscosity > 0.0 {
            return speed;
        }
        // An ideal fluid at rest has only its force to give a scale: the speed of a fall through the domain.
        (self.mean_load() * data.equations.length).sqrt().max(LEAST_SPEED)
    }

    /// Collective. The size of the loads, for a unit mass.
    pub(super) fn mean_load(&self) -> f64 {
        let mut loads = vec![0.0; self.fixed.space.velocity_length()];
        self.data.loads.subtract_from(&mut loads);
        self.world().sum(loads.iter().map(|load| load.abs()).sum::<f64>()) / self.fixed.volume
    }
}
