//! A domain whose boundary fixes the normal velocity everywhere. Its pressure floats, and its net
//! inflow must be zero.

use super::{Condition, boundary::BoundaryValues};
use crate::{
    Error, Result,
    element::Quadrature,
    formula::Formula,
    space::{CellMapping, Space},
    text::brief,
};

/// A net flux below this share of the gross flux is put down to rounded input and faceted walls.
const TOLERATED: f64 = 1e-3;

pub struct ClosedDomain {
    /// The outflow that a unit value causes, for each of the boundary's values in turn.
    outflow_weights: Vec<f64>,
    /// If slip walls [may leak](Space::has_true_normals): what a uniform pressure adds to some free rows.
    pub leaks: Option<Vec<(usize, f64)>>,
}

impl ClosedDomain {
    /// Collective. `uniform_push` is -(1, div w) for each velocity basis function w. The pressure
    /// floats if it is zero for all that are free.
    pub fn detect(
        space: &Space,
        volumes: &[f64],
        boundary: &BoundaryValues,
        conditions: &[Condition],
        uniform_push: &mut [f64],
    ) -> Option<Self> {
        let outflow_weights = boundary.values().map(|(entry, _)| -uniform_push[entry]).collect();
        boundary.constraints.replace(uniform_push, |_| 0.0);
        let may_leak = space.has_true_normals()
            && conditions.iter().any(|condition| matches!(condition, Condition::Slip));
        let leaks = may_leak.then(|| {
            let nodes = space.nodes_on(|tag| matches!(conditions[tag as usize], Condition::Slip));
            let entries = (0..space.dimension())
                .flat_map(|axis| nodes.iter().map(move |&node| axis * space.owned() + node as usize));
            entries.map(|entry| (entry, std::mem::take(&mut uniform_push[entry]))).collect()
        });
        let area = |entry: usize| volumes[entry % volumes.len()].powf(1.0 - 1.0 / space.dimension() as f64);
        // Above degree 2 the rule is not exact on a curved face, and its errors cancel only between cells of one size.
        let is_inexact = !space.level.tree.is_uniform() && space.geometry_element().degree > 2;
        let noise = if is_inexact { 1e-3 } else { 1e-7 };
        let is_open = uniform_push.iter().enumerate().any(|(entry, push)| push.abs() > noise * area(entry));
        (!space.world().any(is_open)).then_some(Self { outflow_weights, leaks })
    }

    /// Collective. Refuses a net flux of the formulas themselves. One that only their interpolation
    /// causes is left for the continuity equation to spread over the domain.
    pub fn check_flux(
        &self,
        space: &Space,
        boundary: &BoundaryValues,
        conditions: &[Condition],
        time: f64,
    ) -> Result<()> {
        let fluxes = boundary.values().zip(&self.outflow_weights).map(|((_, value), weight)| value * weight);
        let mut at_nodes = fluxes.fold([0.0; 2], |[net, gross], flux| [net + flux, gross + flux.abs()]);
        space.world().sum_each(&mut at_nodes);
        if at_nodes[0].abs() <= TOLERATED * at_nodes[1] {
            return Ok(());
        }
        let (mut net, mut doubt, mut listed) = (0.0, 0.0, Vec::new());
        for (tag, condition) in (0..).zip(conditions) {
            if let Condition::Velocity(formulas) = condition
                && let Some(named) =
                    space.mesh().domain.boundaries.iter().find(|named| named.tags.contains(&tag))
            {
                let [inflow, uncertainty] = inflow_through(space, tag, formulas, time);
                (net, doubt) = (net + inflow, doubt + uncertainty);
                listed.extend(
                    (inflow.abs() > uncertainty).then(|| format!("`{}`: {}", named.name, brief(inflow))),
                );
            }
        }
        if net.abs() <= doubt {
            return Ok(());
        }
        let mut formulas = conditions
            .iter()
            .flat_map(|condition| (0..space.dimension()).filter_map(|axis| condition.velocity(axis)));
        let origin = formulas
            .find(|formula| formula.as_constant() != Some(0.0))
            .map_or(String::new(), |formula| formula.origin);
        Err(Error::Input(format!(
            "{origin}: the domain is closed, but its boundary velocities give a net inflow (flux) of {} at t = {} ({}). \
             An incompressible fluid cannot take that up: balance the velocities, or open a boundary.",
            brief(net),
            brief(time),
            listed.join(", ")
        )))
    }
}

/// Collective. The inflow of a velocity through the faces with this tag, and how far it may be off.
fn inflow_through(space: &Space, tag: u32, velocity: &[Option<Formula>], time: f64) -> [f64; 2] {
    let reference = space.element.reference();
    // The second rule takes the edges in, so the two differ wherever a formula jumps.
    let (rules, mut totals) =
        ([Quadrature::gauss(reference.facet(), 8), Quadrature::closed(reference.facet())], [0.0; 2]);
    for face in 0..reference.face_count() {
        let mut mappings =
            rules.each_ref().map(|rule| CellMapping::new(space, &rule.on_face(reference, face)));
        for (patch, cell) in
            space.owned_cells().filter(|&(patch, cell)| space.boundary_tag(patch, cell, face) == Some(tag))
        {
            let [[inflow, slack], [rough, _]] = mappings.each_mut().map(|mapping| {
                mapping.move_to(space, patch, cell);
                (0..mapping.points.len()).fold([0.0; 2], |[inflow, slack], point| {
                    let area = nalgebra::Vector3::from(mapping.area_vector(point, face));
                    let value = nalgebra::Vector3::from_fn(|axis, _| {
                        velocity
                            .get(axis)
                            .and_then(Option::as_ref)
                            .map_or(0.0, |formula| formula.at(mapping.points[point], time))
                    });
                    [
                        inflow - value.dot(&area),
                        slack
                            + TOLERATED * (value.dot(&area).abs() / 2.0 + 0.01 * value.norm() * area.norm()),
                    ]
                })
            });
            totals = [totals[0] + inflow, totals[1] + slack + 3.0 * (inflow - rough).abs()];
        }
    }
    space.world().sum_each(&mut totals);
    totals
}
