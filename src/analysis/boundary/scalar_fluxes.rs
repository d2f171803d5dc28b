//! What the flow carries of a scalar through the boundary, and what diffuses through it.
//!
//! Where a value is prescribed, the residual of the weak form gives the diffusive flux, so that the budget closes. The gradient serves
//! only to share it out among boundaries that meet at a node.

use super::forces::{has_tag, on_cell};
use crate::{
    Result,
    mesh::Boundary,
    operator::Selection,
    parallel::Ghosted,
    solver::{Condition, DiscreteProblem, ScalarCondition, Simulation},
    space::{Face, FacePoint, Faces, Space, Vector},
};
use serde::Serialize;

pub struct ScalarFluxes {
    /// The tags of each boundary.
    boundaries: Vec<Vec<u32>>,
    /// Theirs, and all on which a scalar has a value.
    faces: Faces,
    /// The patches around prescribed nodes, if the reactions are needed.
    within: Option<Selection>,
    /// `[scalar][boundary]`: its prescribed nodes, each with the boundary's share of it.
    shares: Vec<Vec<Vec<(usize, f64)>>>,
    /// Of the scalar that was last measured: its value and its flux at each point, and on the nodes what the fluxes there lack.
    at_points: Vec<[f64; 2]>,
    remainders: Vec<f64>,
    sums: Ghosted<f64>,
}

/// The terms of a scalar's integral, for a unit of time.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct ScalarBudget {
    pub storage: f64,
    pub source: f64,
    pub outflow: f64,
    /// What the solvers have left of storage + outflow = source.
    pub imbalance: f64,
}

/// Adds the integrals of a `density` times each basis function, or times its square.
fn add_moments(space: &Space, (face, point): (Face, &FacePoint), density: f64, power: i32, sums: &mut [f64]) {
    for (node, weight) in point.basis() {
        sums[space.cell_node(face.patch, face.cell, node)] += density * weight.powi(power) * point.area;
    }
}

impl ScalarFluxes {
    /// Collective. Nothing, if there are no scalars or no `boundaries`.
    pub fn new(discrete: &DiscreteProblem, boundaries: &[Boundary]) -> Option<Self> {
        let scalars = &discrete.fixed.problem.scalars;
        (!scalars.is_empty() && !boundaries.is_empty()).then(|| {
            let is_wanted = |tag: u32| has_tag(boundaries, tag);
            Self::with_tags(
                discrete,
                boundaries.iter().map(|boundary| boundary.tags.clone()).collect(),
                is_wanted,
                false,
            )
        })
    }

    fn with_tags(
        discrete: &DiscreteProblem,
        boundaries: Vec<Vec<u32>>,
        is_wanted: impl Fn(u32) -> bool,
        needs_reactions: bool,
    ) -> Self {
        let (space, scalars) = (&*discrete.fixed.space.velocity, &discrete.fixed.problem.scalars);
        let faces = Faces::owned(space, |tag| {
            is_wanted(tag) || scalars.iter().any(|scalar| scalar.conditions[tag as usize].is_value())
        });
        let mut sums = Ghosted::new(&space.halo, 1);
        let shares = scalars.iter().zip(&discrete.data.scalars).map(|(scalar, data)| {
            let mut weights = |is_counted: &dyn Fn(u32) -> bool| -> Vec<f64> {
                sums.clear();
                let points = faces.all_points().filter(|(face, _)| {
                    scalar.conditions[face.tag as usize].is_value() && is_counted(face.tag)
                });
                points
                    .for_each(|(face, point)| add_moments(space, (face, &point), 1.0, 2, sums.local_mut(0)));
                sums.accumulate_unsigned();
                data.values().map(|(node, _)| sums.owned(0)[node]).collect()
            };
            let totals = weights(&|_| true);
            let of_boundary = |tags: &Vec<u32>| {
                let nodes = data.values().zip(weights(&|tag| tags.contains(&tag))).zip(&totals);
                nodes
                    .filter(|((_, weight), _)| *weight > 0.0)
                    .map(|(((node, _), weight), total)| (node, weight / total))
                    .collect()
            };
            boundaries.iter().map(of_boundary).collect()
        });
        let has_value = |tag: u32| scalars.iter().any(|scalar| scalar.conditions[tag as usize].is_value());
        let within = (needs_reactions || boundaries.iter().flatten().any(|&tag| has_value(tag)))
            .then(|| discrete.fixed.select(space.touches(&space.nodes_on(has_value))));
        Self {
            within,
            shares: shares.collect(),
            boundaries,
            faces,
            at_points: Vec::new(),
            remainders: vec![0.0; space.owned()],
            sums,
        }
    }

    /// Collective. Readies [`Self::measure`] for the simulation's state.
    fn follow(&self, simulation: &mut Simulation) -> Result<()> {
        if let Simulation { discrete, state, transport: Some(system), .. } = simulation
            && let Some(within) = &self.within
        {
            system.follow(discrete, state, Some(within))?;
        }
        simulation.scalars();
        simulation.velocity();
        Ok(())
    }

    /// Collective. Of the scalar with this `index`.
    fn measure(&mut self, simulation: &mut Simulation, index: usize) {
        let Simulation { discrete, state, transport: Some(system), .. } = simulation else { return };
        if let Some(within) = &self.within {
            system.reactions((discrete, state), index, Some(within), &mut self.remainders);
        }
        let (time, velocity) = (state.time(), &discrete.input.velocity);
        let (space, problem, data) =
            (&*discrete.fixed.space.velocity, &discrete.fixed.problem, &discrete.data.scalars[index]);
        self.at_points.clear();
        self.sums.clear();
        for (face, point) in self.faces.all_points() {
            let at = |field: &Ghosted<f64>, node: usize| {
                field.local(0)[space.cell_node(face.patch, face.cell, node)]
            };
            let (value, condition) =
                (point.value(|node| at(&data.field, node)), &problem.conditions[face.tag as usize]);
            let by_gradient = || {
                let diffusivity = data
                    .diffusivity
                    .as_ref()
                    .map_or(data.mean_diffusivity, |field| point.value(|node| at(field, node)));
                -diffusivity * (point.gradient(|node| Vector::x() * at(&data.field, node)) * point.normal).x
            };
            let diffused = match &problem.scalars[index].conditions[face.tag as usize] {
                ScalarCondition::Value(_) => {
                    let flux = by_gradient();
                    add_moments(space, (face, &point), flux, 1, self.sums.local_mut(0));
                    flux
                }
                ScalarCondition::Flux(flux) => -flux.at(point.position, time),
                ScalarCondition::Transfer { coefficient, ambient } => {
                    coefficient.at(point.position, time) * (value - ambient.at(point.position, time))
                }
                ScalarCondition::Insulated if matches!(condition, Condition::Periodic) => by_gradient(),
                ScalarCondition::Insulated => 0.0,
            };
            let speed = match condition {
                Condition::Wall | Condition::Slip => 0.0,
                _ => point.value(on_cell(space, face, velocity)).dot(&point.normal),
            };
            self.at_points.push([value, diffused + speed * value]);
        }
        self.sums.accumulate();
        for (node, _) in data.values() {
            self.remainders[node] = -self.remainders[node] - self.sums.owned(0)[node];
        }
    }

    /// Each point of a `boundary`, with its value and its flux.
    fn points_of(&self, boundary: usize) -> impl Iterator<Item = ((Face, FacePoint<'_>), [f64; 2])> {
        self.faces
            .all_points()
            .zip(self.at_points.iter().copied())
            .filter(move |((face, _), _)| self.boundaries[boundary].contains(&face.tag))
    }

    /// This rank's part of what leaves through a `boundary`.
    fn total(&self, index: usize, boundary: usize) -> f64 {
        let at_nodes =
            self.shares[index][boundary].iter().map(|&(node, share)| share * self.remainders[node]);
        self.points_of(boundary).map(|((_, point), [_, flux])| flux * point.area).chain(at_nodes).sum()
    }

    /// Collective. `[scalar][boundary]`: what leaves in unit time.
    pub fn totals(&mut self, simulation: &mut Simulation) -> Result<Vec<Vec<f64>>> {
        self.follow(simulation)?;
        let count = self.shares.len();
        let of_scalar = |index: usize| {
            self.measure(simulation, index);
            let mut totals: Vec<f64> =
                (0..self.boundaries.len()).map(|boundary| self.total(index, boundary)).collect();
            simulation.discrete.world().sum_each(&mut totals);
            totals
        };
        Ok((0..count).map(of_scalar).collect())
    }

    /// Collective. For each boundary and each of its owned `nodes`, the moments of each scalar's value and of its flux.
    pub fn moments(&mut self, simulation: &mut Simulation, nodes: &[&[u32]]) -> Result<Vec<Vec<f64>>> {
        let (space, width) = (simulation.discrete.fixed.space.velocity.clone(), 2 * self.shares.len());
        let mut moments: Vec<_> = nodes.iter().map(|nodes| vec![0.0; width * nodes.len()]).collect();
        let mut sums = Ghosted::new(&space.halo, 2);
        self.follow(simulation)?;
        for index in 0..self.shares.len() {
            self.measure(simulation, index);
            for (boundary, (nodes, moments)) in nodes.iter().zip(&mut moments).enumerate() {
                sums.clear();
                for ((face, point), densities) in self.points_of(boundary) {
                    (0..2).for_each(|part| {
                        add_moments(&space, (face, &point), densities[part], 1, sums.local_mut(part))
                    });
                }
                sums.accumulate();
                self.shares[index][boundary]
                    .iter()
                    .for_each(|&(node, share)| sums.owned_mut(1)[node] += share * self.remainders[node]);
                for (own, &node) in moments.chunks_exact_mut(width).zip(*nodes) {
                    (0..2).for_each(|part| own[2 * index + part] = sums.owned(part)[node as usize]);
                }
            }
        }
        Ok(moments)
    }

    /// Collective. That of each scalar.
    pub fn budgets(simulation: &mut Simulation) -> Result<Vec<ScalarBudget>> {
        let (problem, world) = (&simulation.discrete.fixed.problem, simulation.discrete.world());
        if problem.scalars.is_empty() {
            return Ok(Vec::new());
        }
        let tags = (0..problem.conditions.len() as u32)
            .filter(|&tag| !matches!(problem.conditions[tag as usize], Condition::Periodic));
        let (tags, count): (Vec<u32>, _) = (tags.collect(), problem.scalars.len());
        let mut whole =
            Self::with_tags(&simulation.discrete, vec![tags.clone()], |tag| tags.contains(&tag), true);
        whole.follow(simulation)?;
        let budget = |index: usize| {
            whole.measure(simulation, index);
            let (discrete, system) = (&simulation.discrete, simulation.transport.as_ref());
            let storage =
                system.map_or(0.0, |system| world.dot(system.rate.owned(0), &discrete.fixed.node_volumes));
            let lost: f64 = system.map_or(0.0, |system| system.outflow.iter().sum());
            let mut sums = [discrete.data.scalars[index].source_integral, whole.total(index, 0), lost];
            world.sum_each(&mut sums);
            // What the flow's solver has left of the net flux of volume would otherwise count with the scalar's whole level.
            let [source, outflow] =
                [sums[0], sums[1] - sums[2] * discrete.fixed.problem.scalars[index].reference];
            ScalarBudget { storage, source, outflow, imbalance: storage + outflow - source }
        };
        Ok((0..count).map(budget).collect())
    }
}
