//! A uniform force that holds the mean velocity, and so the flow rate through a periodic duct.
//!
//! The force is eliminated. Of the momentum equations, the one combination that it would balance is
//! replaced by the condition on the mean.

use crate::{
    parallel::World,
    simd::sums_over,
    space::{Constraints, FlowSpace, Vector},
};
use std::rc::Rc;

pub struct BulkVelocity {
    world: World,
    dimension: usize,
    pub direction: Vector,
    speed: f64,
    /// The integrals of the nodes' functions, their lumped masses, and the whole volume.
    volumes: Rc<[f64]>,
    masses: Rc<[f64]>,
    volume: f64,
    /// The load of a unit force along the direction, on the free unknowns, and its sum along that direction.
    load: Vec<f64>,
    free_volume: f64,
    /// Whether oblique slip walls turn that load into other components.
    is_turned: bool,
}

impl BulkVelocity {
    /// Collective.
    pub fn new(
        space: &FlowSpace,
        [volumes, masses]: [&Rc<[f64]>; 2],
        constraints: &Constraints,
        velocity: Vector,
    ) -> Self {
        let (world, direction) = (space.world(), velocity.normalize());
        let mut load: Vec<f64> = (0..space.components)
            .flat_map(|axis| volumes.iter().map(move |volume| direction[axis] * volume))
            .collect();
        constraints.replace(&mut load, |_| 0.0);
        let free = load.iter().zip(masses.iter().cycle()).map(|(load, mass)| load * load / mass);
        Self {
            world,
            dimension: space.components,
            direction,
            speed: velocity.norm(),
            volumes: Rc::clone(volumes),
            masses: Rc::clone(masses),
            volume: world.sum(volumes.iter().sum::<f64>()),
            free_volume: world.sum(free.sum::<f64>()),
            load,
            is_turned: !constraints.normals.is_empty(),
        }
    }

    /// Collective. What the mean velocity of a `flow` lacks.
    pub fn shortfall(&self, flow: &[f64]) -> f64 {
        let moment = |axis: usize| {
            self.direction[axis] * self.world.dot(&self.volumes, &flow[axis * self.volumes.len()..])
        };
        self.speed - (0..self.dimension).map(moment).sum::<f64>() / self.volume
    }

    /// Collective. Changes the momentum `rows` of the residual at `flow`, or, if it `is_change`, of the
    /// Jacobian's product with it. The `rate` weighs the condition on the mean. Returns the force that the rows then
    /// stand for.
    pub fn impose(&self, rate: f64, flow: &[f64], is_change: bool, rows: &mut [f64]) -> f64 {
        let (volumes, mut sums) = (&self.volumes, [0.0; 2]);
        let axes = (0..self.dimension).filter(|&axis| self.direction[axis] != 0.0 || self.is_turned);
        for axis in axes.clone() {
            let [rows, flow, load] = [&*rows, flow, &self.load].map(|vector| &vector[axis * volumes.len()..]);
            let [force, moment] =
                sums_over([rows, flow, load, volumes, &self.masses], |[row, value, load, volume, mass]| {
                    [row * load / mass, value * volume]
                });
            sums = [sums[0] + force, sums[1] + moment * self.direction[axis]];
        }
        self.world.sum_each(&mut sums);
        let (force, excess) =
            (sums[0] / self.free_volume, sums[1] / self.volume - if is_change { 0.0 } else { self.speed });
        let change = rate * excess - force;
        for entries in axes.map(|axis| axis * volumes.len()..(axis + 1) * volumes.len()) {
            rows[entries.clone()]
                .iter_mut()
                .zip(&self.load[entries])
                .for_each(|(row, load)| *row += change * load);
        }
        -change
    }
}
