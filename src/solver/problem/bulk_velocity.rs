//! A uniform force that holds the mean velocity, and so the flow rate through a periodic duct.
//!
//! The force is eliminated. Of the momentum equations, the one combination that it would balance is
//! replaced by the condition on the mean.

use crate::{solver::system::Discrete, space::Vector};

pub struct Bulk {
    direction: Vector,
    speed: f64,
    /// The load of a unit force along the direction, on the free unknowns.
    load: Vec<f64>,
    /// Its sum along the direction.
    free_volume: f64,
    /// The inverse of the time in which a force changes the mean, unless the flow is steady. It only weighs the
    /// condition against the other equations.
    pub rate: Option<f64>,
}

impl Bulk {
    /// Collective.
    pub fn new(discrete: &Discrete, velocity: Vector) -> Self {
        let (direction, volumes) = (velocity.normalize(), &discrete.node_volumes);
        let mut load: Vec<f64> = (0..discrete.space.components)
            .flat_map(|axis| volumes.iter().map(move |volume| direction[axis] * volume))
            .collect();
        discrete.boundary.constraints.replace(&mut load, |_| 0.0);
        let free =
            load.iter().zip(discrete.node_masses.iter().cycle()).map(|(load, volume)| load * load / volume);
        Self {
            direction,
            speed: velocity.norm(),
            free_volume: discrete.world().sum(free.sum::<f64>()),
            load,
            rate: None,
        }
    }

    pub fn direction(&self) -> Vector {
        self.direction
    }

    /// Collective. What the mean velocity of a `flow` lacks.
    pub fn shortfall(&self, discrete: &Discrete, flow: &[f64]) -> f64 {
        let (volumes, axes) = (&discrete.node_volumes, 0..discrete.space.components);
        let moments = axes
            .map(|axis| self.direction[axis] * discrete.world().dot(volumes, &flow[axis * volumes.len()..]));
        self.speed - moments.sum::<f64>() / discrete.volume
    }

    /// Collective. Changes the momentum `rows` of the residual at `flow`, or, if it `is_change`, of the
    /// Jacobian's product with it. Returns the force that they then stand for.
    pub fn impose(&self, discrete: &Discrete, flow: &[f64], is_change: bool, rows: &mut [f64]) -> f64 {
        let (volumes, mut sums) = (&discrete.node_volumes, [0.0; 2]);
        let axes = (0..discrete.space.components)
            .filter(|&axis| self.direction[axis] != 0.0 || !discrete.boundary.constraints.normals.is_empty());
        for axis in axes.clone() {
            for (entry, (volume, mass)) in
                (axis * volumes.len()..).zip(volumes.iter().zip(&*discrete.node_masses))
            {
                sums = [
                    sums[0] + rows[entry] * self.load[entry] / mass,
                    sums[1] + flow[entry] * volume * self.direction[axis],
                ];
            }
        }
        discrete.world().sum_each(&mut sums);
        let (force, excess) = (
            sums[0] / self.free_volume,
            sums[1] / discrete.volume - if is_change { 0.0 } else { self.speed },
        );
        let size = (1.0 / discrete.volume).powf(2.0 / discrete.space.dimension() as f64);
        let change = self.rate.unwrap_or(10.0 * discrete.equations.viscosity * size) * excess - force;
        for entries in axes.map(|axis| axis * volumes.len()..(axis + 1) * volumes.len()) {
            rows[entries.clone()]
                .iter_mut()
                .zip(&self.load[entries])
                .for_each(|(row, load)| *row += change * load);
        }
        -change
    }
}
