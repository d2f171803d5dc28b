//! Where a steady flow's error lies, and how large it is in a goal.

use super::Sampler;
use crate::{
    Result,
    mesh::{Boundary, Point},
    solver::{Enriched, Simulation},
    space::{FlowSpace, Vector},
};

#[derive(Clone, Debug)]
pub enum Goal {
    /// The fluid's force on a boundary, times a vector.
    Force(Boundary, Vector),
    /// One of the velocity's components, or else the pressure.
    Probe { name: String, point: Point, field: usize },
}

pub struct Estimate {
    /// What the goal lacks of its exact value.
    pub error: Option<f64>,
    /// For each owned patch; none is negative.
    pub indicators: Vec<f64>,
}

impl Estimate {
    /// Collective. With no goal, by the fluctuations.
    pub fn new(simulation: &mut Simulation, goal: Option<&Goal>) -> Result<Self> {
        let Some(goal) = goal else {
            let Simulation { discrete, state, transport, .. } = simulation;
            let mut indicators = discrete.fluctuations(&state.levels[0].values);
            transport.iter_mut().for_each(|system| {
                system.add_fluctuations(discrete, &state.levels[0].scalars, &mut indicators)
            });
            return Ok(Self { error: None, indicators });
        };
        let mut enriched = Enriched::new(simulation)?;
        let (space, flow) = (simulation.discrete.fixed.space.clone(), &simulation.state.levels[0].values);
        let world = space.world();
        let none = vec![0.0; enriched.flow.len()];
        let (load, boundary_values, offset) = match goal {
            // The force is minus the residual, tested with a function that is the vector on that boundary.
            Goal::Force(boundary, direction) => {
                let mut test = vec![0.0; flow.len()];
                for node in space.velocity.nodes_on(|tag| boundary.tags.contains(&tag)) {
                    (0..space.components).for_each(|axis| {
                        test[axis * space.velocity.owned() + node as usize] = direction[axis]
                    });
                }
                (none, enriched.lift(&test), world.dot(&simulation.discrete.whole_residual(flow), &test))
            }
            &Goal::Probe { point, field, .. } => {
                let weights = |space: &FlowSpace| Sampler::new(space, vec![point]).weights(space, field);
                let mut load = weights(&enriched.discrete.fixed.space);
                let offset = world.dot(&load, &enriched.flow) - world.dot(&weights(&space), flow);
                load[enriched.discrete.fixed.space.velocity_length()..]
                    .iter_mut()
                    .for_each(|weight| *weight = -*weight);
                (load, none, offset)
            }
        };
        let (weighted, parts) = enriched.weigh_residual(load, boundary_values)?;
        let is_velocity = matches!(goal, &Goal::Probe { field, .. } if field < space.components);
        let unit = if is_velocity { 1.0 } else { simulation.discrete.fixed.problem.density };
        let indicators = parts.into_iter().map(|part| unit * part.abs()).collect();
        Ok(Self { error: Some(unit * (offset - weighted)), indicators })
    }
}
