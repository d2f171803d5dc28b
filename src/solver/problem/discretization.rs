//! A problem on a mesh: all that stays fixed while it is solved.

use super::{
    boundary_values::BoundaryValues,
    bulk_velocity::BulkVelocity,
    closed_regions::ClosedRegions,
    definition::{Problem, evaluate, evaluate_coefficient},
    hydrostatic::Hydrostatic,
};
use crate::{
    Result,
    formula::Formula,
    mesh::Point,
    operator::{Known, Operator, Selection, node_masses, node_volumes},
    parallel::{Ghosted, World},
    physics::{Equations, Linear, terms},
    simd::{InstructionSet, sum_over},
    space::{Constraints, FlowSpace, Space, Vector},
};
use std::rc::Rc;

pub struct Discretization {
    pub problem: Problem,
    pub space: FlowSpace,
    pub instructions: InstructionSet,
    pub operator: Operator<f64>,
    /// The answer of [`Problem::is_splittable`].
    pub is_splittable: bool,
    pub constraints: Rc<Constraints>,
    pub closed: ClosedRegions,
    pub bulk: Option<BulkVelocity>,
    /// Of the velocity's owned nodes, and of the pressure's if they are others.
    pub positions: Vec<Point>,
    pressure_positions: Option<Vec<Point>>,
    /// The integrals of the velocity's basis functions, and of the pressure's.
    pub node_volumes: Rc<[f64]>,
    pub pressure_volumes: Rc<[f64]>,
    /// The same for a tensor-product element. For others they are a lumped mass, which is always positive.
    pub node_masses: Rc<[f64]>,
    pub pressure_masses: Rc<[f64]>,
    pub volume: f64,
    /// The mean distance between the velocity's nodes. It is the unit of length of all work in single precision.
    pub spacing: f64,
    /// For each of the pressure's nodes a velocity node nearby, unless they are the same.
    nearest_nodes: Vec<u32>,
}

impl Discretization {
    /// Collective. It also returns the boundary's values, which have no time yet.
    pub fn new(problem: Problem, space: FlowSpace, instructions: InstructionSet) -> (Self, BoundaryValues) {
        let (positions, of_velocity) = (space.velocity.positions(), volumes_and_masses(&space.velocity));
        let [pressure_volumes, pressure_masses] =
            if space.is_equal_order() { of_velocity.clone() } else { volumes_and_masses(&space.pressure) };
        let [node_volumes, node_masses] = of_velocity;
        let volume = space.world().sum(node_volumes.iter().sum::<f64>());
        let boundary = BoundaryValues::new(&space.velocity, &positions, &problem.conditions);
        let constraints = Rc::clone(&boundary.constraints);
        let operator = Operator::new(space.mixed(), instructions, problem.stabilization.features())
            .with_faces(&problem.face_labels(&space), &problem.held());
        let mut new = Self {
            operator,
            is_splittable: problem.is_splittable(space.velocity.element, space.pressure.element.degree),
            closed: ClosedRegions::new(&space.pressure, &pressure_volumes),
            bulk: problem.bulk_velocity.map(|velocity| {
                BulkVelocity::new(&space, [&node_volumes, &node_masses], &constraints, velocity)
            }),
            spacing: (volume / space.world().sum(positions.len() as f64))
                .powf(1.0 / space.dimension() as f64),
            pressure_positions: (!space.is_equal_order()).then(|| space.pressure.positions()),
            nearest_nodes: if space.is_equal_order() { Vec::new() } else { space.nearest_nodes() },
            problem,
            space,
            instructions,
            constraints,
            positions,
            node_volumes,
            pressure_volumes,
            node_masses,
            pressure_masses,
            volume,
        };
        let push = &mut new.uniform_push();
        new.closed.detect(&new.space, &new.node_masses, &boundary, &new.problem.conditions, push);
        (new, boundary)
    }

    /// Collective. Sets the `boundary`'s values for a `time`, with no net flux into a closed region. Returns whether they are new.
    pub fn move_boundary(&self, boundary: &mut BoundaryValues, time: f64) -> Result<bool> {
        let is_new = self.world().agree(boundary.set_time(time))?;
        if is_new {
            self.closed.balance(&self.space.velocity, boundary);
        }
        Ok(is_new)
    }

    pub fn world(&self) -> World {
        self.space.world()
    }

    /// The side of a cube as large as the domain.
    pub fn length(&self) -> f64 {
        self.volume.powf(1.0 / self.space.dimension() as f64)
    }

    /// Collective. Sets a coefficient's `field`, if it has one, to a `formula` plus what is `added`. Returns its mean.
    pub fn set_coefficient(
        &self,
        formula: &Formula,
        time: f64,
        added: f64,
        field: Option<&mut Ghosted<f64>>,
    ) -> Result<f64> {
        let evaluate = |points: &[Point], values: &mut [f64]| {
            self.world().agree(evaluate_coefficient(formula, points, self.space.dimension(), time, values))
        };
        let Some(field) = field else {
            let mut uniform = [0.0];
            return evaluate(&[[0.0; 3]], &mut uniform).map(|()| uniform[0] + added);
        };
        evaluate(&self.positions, field.owned_mut(0))?;
        field.owned_mut(0).iter_mut().for_each(|value| *value += added);
        field.update();
        Ok(self.mean(field.owned(0)))
    }

    /// Collective. Over the volume, of a field with these `values` on the velocity's nodes.
    pub fn mean(&self, values: &[f64]) -> f64 {
        self.world().dot(values, &self.node_volumes) / self.volume
    }

    /// Collective. The least and the largest of such `values`.
    pub fn extremes(&self, values: &[f64]) -> [f64; 2] {
        let mut lanes = [[f64::NEG_INFINITY; 8]; 2];
        for chunk in values.chunks(8) {
            for (lane, &value) in chunk.iter().enumerate() {
                (lanes[0][lane], lanes[1][lane]) = (lanes[0][lane].max(-value), lanes[1][lane].max(value));
            }
        }
        let mut ends = lanes.map(|lanes| lanes.into_iter().fold(f64::NEG_INFINITY, f64::max));
        self.world().max_each(&mut ends);
        [-ends[0], ends[1]]
    }

    pub fn pressure_positions(&self) -> &[Point] {
        self.pressure_positions.as_ref().unwrap_or(&self.positions)
    }

    /// A local node of the velocity that lies near an owned `node` of the pressure.
    pub fn velocity_node_near(&self, node: usize) -> usize {
        self.nearest_nodes.get(node).map_or(node, |&nearest| nearest as usize)
    }

    /// For each separate region of fluid, whether it is closed, so that only differences of pressure are determined.
    pub fn closed_regions(&self) -> &[bool] {
        &self.closed.is_closed
    }

    /// Every direction in which an owned node is held, by ascending node.
    pub fn held_directions(&self) -> Vec<(u32, Vector)> {
        self.constraints.directions()
    }

    /// Collective. The batches that hold a `wanted` patch.
    pub fn select(&self, wanted: impl Fn(usize) -> bool) -> Selection {
        self.operator.select(self.operator.batches_with(wanted))
    }

    /// Collective. -(1, div w) for each velocity basis function w: its share of the boundary's area vector, pointing in.
    pub fn uniform_push(&self) -> Vec<f64> {
        let ([mut uniform, mut product], mut push) =
            ([(); 2].map(|()| self.space.fields()), vec![0.0; self.space.velocity_length()]);
        uniform.pressure.owned_mut(0).fill(1.0);
        let form = Linear::<{ terms::PRESSURE_FORCE }>(Equations::default());
        self.operator.apply(form, Known::default(), &mut uniform, &mut product);
        product.velocity.write(&mut push);
        push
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

    /// Collective. Gives each floating pressure a mean of zero.
    pub fn center_pressure(&self, vector: &mut [f64]) {
        self.closed.center(&mut vector[self.space.velocity_length()..]);
    }

    /// Collective. The rate at which the walls slow the mean flow, for a unit viscosity.
    pub fn friction(&self) -> f64 {
        /// Walls of area A slow the mean flow in a volume V at this multiple of nu (A / V)^2. It is 3 in a channel, and 2 in a pipe.
        const FRICTION: f64 = 2.5;
        let walls = crate::space::Faces::owned(&self.space.velocity, |tag| {
            self.problem.conditions[tag as usize].is_fixed()
        });
        let area: f64 = walls.list.iter().flat_map(|&face| walls.points(face)).map(|point| point.area).sum();
        FRICTION * (self.world().sum(area) / self.volume).powi(2)
    }

    /// Adds a multiple of the `hydrostatic` pressure to the owned values of a `pressure`.
    pub fn add_hydrostatic(&self, hydrostatic: &Hydrostatic, factor: f64, pressure: &mut [f64]) {
        let positions = self.pressure_positions();
        for (region, nodes) in self.closed.nodes.runs().filter(|_| !hydrostatic.is_zero()) {
            nodes.for_each(|node| pressure[node] += factor * hydrostatic.at(region, positions[node]));
        }
    }

    /// Collective. The peak speed of a `flow`, or the mean that is held if that is more.
    pub fn peak_speed(&self, flow: &[f64]) -> f64 {
        self.fastest(flow).0.max(self.problem.bulk_velocity.map_or(0.0, |velocity| velocity.norm()))
    }

    /// Collective. The root mean square speed over the volume.
    pub fn rms_speed(&self, vector: &[f64]) -> f64 {
        let components = vector[..self.space.velocity_length()].chunks(self.node_masses.len().max(1));
        let squares = components
            .map(|values| sum_over([values, &self.node_masses], |[value, mass]| value * value * mass));
        (self.world().sum(squares.sum::<f64>()) / self.volume).sqrt()
    }

    /// Collective. The largest speed at a node, and where that is.
    pub fn fastest(&self, vector: &[f64]) -> (f64, Point) {
        let (owned, components) = (self.positions.len(), self.space.components);
        let square = |node: usize| {
            (0..components).map(|component| vector[component * owned + node].powi(2)).sum::<f64>()
        };
        let node = (0..owned).max_by(|&a, &b| square(a).abs().total_cmp(&square(b).abs()));
        let (speed, place) = node.map_or((0.0, [0.0; 3]), |node| (square(node).sqrt(), self.positions[node]));
        self.world().largest(speed, place)
    }
}

/// Collective.
fn volumes_and_masses(space: &Space) -> [Rc<[f64]>; 2] {
    let volumes: Rc<[f64]> = node_volumes(space).into();
    [Rc::clone(&volumes), if space.element.is_tensor() { volumes } else { node_masses(space).into() }]
}
