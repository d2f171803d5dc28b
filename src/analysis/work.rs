//! The rate at which the flow gains energy from outside.

use super::forces::on_cell;
use crate::{
    Result,
    operator::Selection,
    solver::{Condition, ConvectionForm, Discrete, Simulation},
    space::Faces,
};
use std::rc::Rc;

/// The boundaries that move, or that the fluid may cross.
pub struct Work {
    boundaries: Option<(Selection, Faces)>,
    /// The owned nodes with a prescribed velocity.
    nodes: Vec<u32>,
}

impl Work {
    /// Collective.
    pub fn new(discrete: &Discrete) -> Self {
        let (space, conditions) = (&*discrete.space.velocity, &discrete.problem.conditions);
        let is_active =
            |condition: &Condition| matches!(condition, Condition::Velocity(_)) || condition.is_open();
        let has_tag = |tag: u32| is_active(&conditions[tag as usize]);
        // The skew form's reactions already hold the energy that a prescribed velocity carries in.
        let is_skew = discrete.problem.convection == ConvectionForm::SkewSymmetric;
        let carries = |tag: u32| has_tag(tag) && (conditions[tag as usize].is_open() || !is_skew);
        let boundaries = conditions.iter().any(is_active).then(|| {
            (discrete.select(space.touches(&space.nodes_on(has_tag))), Faces::owned(space, carries))
        });
        Self {
            boundaries,
            nodes: space.nodes_on(|tag| matches!(conditions[tag as usize], Condition::Velocity(_))),
        }
    }

    /// Collective. The power of forces and of the boundary's stress, and the energy carried in, for a unit volume.
    pub fn measure(&self, simulation: &mut Simulation) -> Result<f64> {
        let (of_forces, volume) = (simulation.power_of_forces()?, simulation.discrete.volume);
        let Some((within, faces)) = &self.boundaries else { return Ok(of_forces / volume) };
        let space = Rc::clone(&simulation.discrete.space.velocity);
        let is_outflow: Vec<_> = simulation
            .discrete
            .problem
            .conditions
            .iter()
            .map(|kind| matches!(kind, Condition::Outflow(_)))
            .collect();
        let (fields, mut power) =
            (simulation.reactions(within, simulation.discrete.problem.convection)?, 0.0);
        for axis in 0..space.dimension() {
            let (forces, velocity) = (fields.forces.owned(axis), fields.velocity.owned(axis));
            power +=
                self.nodes.iter().map(|&node| forces[node as usize] * velocity[node as usize]).sum::<f64>();
        }
        for &face in &faces.list {
            for point in faces.points(face) {
                let outward = point.value(on_cell(&space, face, fields.convecting)).dot(&point.normal);
                if outward > 0.0 || outward < 0.0 && !is_outflow[face.tag as usize] {
                    power -= outward * point.value(on_cell(&space, face, fields.velocity)).norm_squared()
                        / 2.0
                        * point.area;
                }
            }
        }
        Ok((of_forces + space.world().sum(power)) / volume)
    }
}
