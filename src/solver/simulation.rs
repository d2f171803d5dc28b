//! A flow on its way to a solution.

use super::{
    diagnostics::Diagnostics,
    problem::Discretization,
    state::{State, TimeLevel},
    system::DiscreteProblem,
    transport::ScalarSystem,
};
use crate::{
    Error, Result,
    parallel::Ghosted,
    space::{Fields, FlowSpace, Transfer},
};

/// The newest level, and the step that led to it. A steady solve's steps are Newton's on the finest mesh.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepReport {
    pub diagnostics: Diagnostics,
    pub step_size: f64,
    pub krylov_iterations: usize,
    pub newton_iterations: usize,
    /// Of a split step: those of the momentum block, and of the pressure.
    pub block_iterations: [usize; 2],
    /// Of all scalars, unless they are solved together with the flow.
    pub scalar_iterations: usize,
    /// Of a time step: the errors of velocity that the residuals of momentum and of continuity stand for, over the
    /// flow's peak speed.
    pub residuals: [f64; 2],
    /// Whether they are too large, and the user's settings kept the step from going on.
    pub is_unsolved: bool,
    /// Whether the step is too long for the time scheme to be stable.
    pub may_be_unstable: bool,
    /// The energy that the residuals take, for a unit of volume and time.
    pub splitting_dissipation: f64,
    pub steady: Option<Convergence>,
    /// Of an optimisation: the cost, and the projected gradient's norm.
    pub descent: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Debug)]
pub struct Convergence {
    /// Relative to that of the fluid at rest.
    pub residual: f64,
    /// What continuation still adds to the viscosity.
    pub added_viscosity: f64,
}

/// What a simulation starts from.
pub enum Origin {
    /// The problem's initial field.
    Problem,
    /// Another flow, as a vector with the reduced pressure, and the values of those of the problem's scalars that it has.
    Flow(Vec<f64>, Vec<Option<Vec<f64>>>),
    Resumed(State),
}

pub struct Simulation {
    pub discrete: DiscreteProblem,
    pub state: State,
    pub report: StepReport,
    pub is_finished: bool,
    pub optimum: Option<Optimum>,
    pub scratch: Vec<f64>,
    /// The equations of the scalars, if there are any, and the scratch of their values.
    pub transport: Option<Box<ScalarSystem>>,
    pub scalar_scratch: Vec<f64>,
    /// What the boundary's values have changed in the initial field, by entry, until the start takes it.
    pub boundary_jump: Vec<(usize, f64)>,
    /// To the velocity's nodes, if the pressure has others.
    lift: Option<(Transfer<f64>, Fields<f64>)>,
}

impl Simulation {
    /// Collective.
    pub fn new(mut discrete: DiscreteProblem, origin: Origin) -> Result<Self> {
        let mut boundary_jump = Vec::new();
        let state = match origin {
            Origin::Resumed(state) => state,
            _ => {
                let (mut values, given) = match origin {
                    Origin::Flow(values, scalars) => (values, scalars),
                    _ => (discrete.fixed.interpolate(&discrete.fixed.problem.initial, 0.0)?, Vec::new()),
                };
                let mut scalars = discrete.initial_scalars()?;
                for (index, given) in
                    given.into_iter().enumerate().filter_map(|(index, given)| Some((index, given?)))
                {
                    let own = &mut scalars[discrete.scalar_range(index)];
                    own.copy_from_slice(&given);
                    discrete.data.scalars[index].impose(own);
                }
                boundary_jump = discrete.data.boundary.impose_with_jump(&mut values);
                let reference_speed = discrete.natural_speed(&values);
                let levels = vec![TimeLevel { time: 0.0, pressure_time: f64::NAN, values, scalars }];
                State {
                    step: 0,
                    levels,
                    uniform_steps: Default::default(),
                    reference_speed,
                    tuning: Default::default(),
                    driving_force: 0.0,
                    record: Default::default(),
                    impulse: Vec::new(),
                    cycle: 0,
                    control: None,
                }
            }
        };
        discrete.set_coefficient_time(state.time())?;
        discrete.data.equations.reference_speed = state.reference_speed;
        discrete.set_scalar_times([state.time(); 2])?;
        discrete.set_active_scalars(&state.levels[0].scalars);
        discrete.follow_law(&state.levels[0].values).map_err(|error| Error::Input(format!("{error}.")))?;
        let mut report = StepReport::default();
        (report.diagnostics, discrete.linearization.cfl_rates) = discrete.diagnose(&state.levels[0].values);
        Ok(Self {
            scratch: vec![0.0; discrete.fixed.space.length()],
            transport: ScalarSystem::new(&discrete.fixed),
            scalar_scratch: state.levels[0].scalars.clone(),
            discrete,
            state,
            report,
            is_finished: false,
            optimum: None,
            boundary_jump,
            lift: None,
        })
    }

    /// Collective. Velocity and pressure at the state's time, in the case's units, with current ghosts.
    pub fn flow(&mut self) -> (&FlowSpace, &Fields<f64>) {
        self.load_flow(false);
        (&self.discrete.fixed.space, &self.discrete.input)
    }

    /// Collective. Each scalar's name, and its values at the state's time with current ghosts.
    pub fn scalars(&mut self) -> Vec<(&str, &Ghosted<f64>)> {
        for index in 0..self.discrete.data.scalars.len() {
            let values = &self.state.levels[0].scalars[self.discrete.scalar_range(index)];
            let field = &mut self.discrete.data.scalars[index].field;
            field.read(values);
            field.update();
        }
        self.discrete.scalar_fields()
    }

    /// Collective. With current ghosts.
    pub fn velocity(&mut self) -> (&DiscreteProblem, &Ghosted<f64>) {
        self.load_flow(true);
        (&self.discrete, &self.discrete.input.velocity)
    }

    /// Collective. Leaves the flow in the discrete problem's input.
    fn load_flow(&mut self, is_reduced: bool) {
        let (mut flow, discrete) = (std::mem::take(&mut self.discrete.input), &mut self.discrete);
        let all = discrete.fixed.space.pair().map(|space| 0..space.owned());
        self.state.write_flow(all.each_ref().map(std::slice::from_ref), &mut flow);
        if !is_reduced {
            discrete.fixed.add_hydrostatic(
                &discrete.hydrostatic(self.state.time()),
                1.0,
                flow.pressure.owned_mut(0),
            );
            let density = discrete.fixed.problem.density;
            if density != 1.0 {
                flow.pressure.owned_mut(0).iter_mut().for_each(|pressure| *pressure *= density);
            }
        }
        flow.velocity.update();
        flow.pressure.update();
        discrete.input = flow;
    }

    /// Collective. The discrete problem, with [`Self::flow`] as its input, and an optimisation's results.
    pub fn flow_and_optimum(&mut self) -> (&DiscreteProblem, Option<&Optimum>) {
        self.flow();
        (&self.discrete, self.optimum.as_ref())
    }

    /// Collective. [`Self::flow`], with the pressure on the velocity's nodes.
    pub fn nodal_flow(&mut self) -> (&FlowSpace, &Fields<f64>) {
        self.load_flow(false);
        self.on_velocity_nodes()
    }

    /// Collective. [`Self::nodal_flow`], with the kinematic pressure less its hydrostatic part.
    pub fn reduced_nodal_flow(&mut self) -> (&FlowSpace, &Fields<f64>) {
        self.load_flow(true);
        self.on_velocity_nodes()
    }

    fn on_velocity_nodes(&mut self) -> (&FlowSpace, &Fields<f64>) {
        let DiscreteProblem { fixed: Discretization { space, instructions, .. }, input, .. } =
            &mut self.discrete;
        if space.is_equal_order() {
            return (space, input);
        }
        let (transfer, flow) = self.lift.get_or_insert_with(|| {
            let nodal = FlowSpace { pressure: space.velocity.clone(), ..space.clone() };
            (Transfer::new(&space.velocity, &space.pressure, *instructions), nodal.fields())
        });
        flow.velocity.copy_from(&input.velocity);
        flow.pressure.clear();
        transfer.add_interpolant(&mut input.pressure, &mut flow.pressure);
        flow.pressure.update();
        (space, flow)
    }
}

/// The newest iterate's results, with current ghosts.
pub struct Optimum {
    /// Projected onto the velocity's space within its region, and clipped to its bounds.
    pub control: Ghosted<f64>,
    pub adjoint: Fields<f64>,
}
