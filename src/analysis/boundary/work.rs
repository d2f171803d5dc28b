//! The rate at which the flow gains energy from outside.

use super::forces::on_cell;
use crate::{
    Result,
    operator::Selection,
    physics::{FaceKind, strain_on_face, transposed_traction},
    solver::{Condition, ConvectionForm, DiscreteProblem, Simulation},
    space::Faces,
};
use std::rc::Rc;

/// The boundaries that move, or that the fluid may cross.
pub struct Work {
    boundaries: Option<(Selection, Faces)>,
    /// The owned nodes with a prescribed velocity.
    nodes: Vec<u32>,
    /// Those on which a viscous term of the weak form has a power.
    sheared: Faces,
    has_curved_slip: bool,
}

impl Work {
    /// Collective.
    pub fn new(discrete: &DiscreteProblem) -> Self {
        let (space, conditions) = (&*discrete.fixed.space.velocity, &discrete.fixed.problem.conditions);
        let is_active = |condition: &Condition| condition.is_moving() || condition.is_open();
        let has_tag = |tag: u32| is_active(&conditions[tag as usize]);
        // The skew form's reactions already hold the energy that a prescribed velocity carries in.
        let is_skew = discrete.fixed.problem.convection == ConvectionForm::SkewSymmetric;
        let carries = |tag: u32| has_tag(tag) && (conditions[tag as usize].is_open() || !is_skew);
        let boundaries = conditions.iter().any(is_active).then(|| {
            (discrete.fixed.select(space.touches(&space.nodes_on(has_tag))), Faces::owned(space, carries))
        });
        let kinds = discrete.fixed.problem.face_kinds(&discrete.fixed.space);
        let has_curved_slip =
            kinds.contains(&Some(FaceKind::Slip)) && space.mesh().domain.graded_box().is_none();
        let is_sheared = |tag: u32| match kinds[tag as usize] {
            Some(FaceKind::Pressure) => true,
            Some(FaceKind::Outflow) if discrete.fixed.problem.has_stress() => true,
            kind => {
                has_curved_slip && !discrete.fixed.problem.has_stress() && (kind.is_some() || has_tag(tag))
            }
        };
        Self {
            sheared: Faces::owned(space, is_sheared),
            has_curved_slip,
            boundaries,
            nodes: space.nodes_on(|tag| conditions[tag as usize].is_moving()),
        }
    }

    /// Collective. For a unit volume: the power of forces and of the boundary's stress, with the energy carried in; and what
    /// the boundary adds to the viscous dissipation.
    pub fn measure(&self, simulation: &mut Simulation) -> Result<[f64; 2]> {
        let [power, dissipation] = self.of_shear(simulation);
        Ok([self.of_loads(simulation)? + power, dissipation])
    }

    /// The Laplacian's dissipation lacks the power of the transposed traction on the whole boundary. A curved slip wall brings
    /// its own part in, so there the other faces' parts join both sides of the budget, which is then that of the true stress.
    fn of_shear(&self, simulation: &mut Simulation) -> [f64; 2] {
        if !simulation.discrete.world().any(!self.sheared.list.is_empty()) {
            return [0.0; 2];
        }
        let (discrete, velocity) = simulation.velocity();
        let (space, has_stress, mut totals) =
            (&*discrete.fixed.space.velocity, discrete.fixed.problem.has_stress(), [0.0; 2]);
        for &face in &self.sheared.list {
            let (kind, field) = (
                discrete.fixed.problem.conditions[face.tag as usize].face_kind(false),
                on_cell(space, face, velocity),
            );
            for point in self.sheared.points(face) {
                let (along, moved) = (point.surface_gradient(field), point.value(field) * point.area);
                let viscosity = discrete.viscosity_on(face, &point, &strain_on_face(point.normal, along));
                let own = kind.map_or(0.0, |kind| {
                    kind.viscous_flux(has_stress, viscosity, point.normal, along).dot(&moved)
                });
                let transposed = match self.has_curved_slip && !has_stress {
                    true => transposed_traction(viscosity, point.normal, along).dot(&moved),
                    false => 0.0,
                };
                totals = [totals[0] + transposed - own, totals[1] + transposed];
            }
        }
        space.world().sum_each(&mut totals);
        totals.map(|total| total / discrete.fixed.volume)
    }

    fn of_loads(&self, simulation: &mut Simulation) -> Result<f64> {
        let (of_forces, volume) =
            (simulation.discrete.power_of_forces(&simulation.state)?, simulation.discrete.fixed.volume);
        let Some((within, faces)) = &self.boundaries else { return Ok(of_forces / volume) };
        let space = Rc::clone(&simulation.discrete.fixed.space.velocity);
        let is_outflow: Vec<_> = simulation
            .discrete
            .fixed
            .problem
            .conditions
            .iter()
            .map(|kind| matches!(kind, Condition::Outflow(_)))
            .collect();
        let (fields, mut power) = (
            simulation.discrete.reactions(
                &simulation.state,
                within,
                simulation.discrete.fixed.problem.convection,
            )?,
            0.0,
        );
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
