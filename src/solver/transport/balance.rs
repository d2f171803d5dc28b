//! What a scalar's equation says of its integral.

use super::system::ScalarSystem;
use crate::{
    Result,
    operator::Selection,
    solver::{state::State, system::DiscreteProblem},
};

impl ScalarSystem {
    /// Collective. Readies [`Self::reactions`] for a `state`, on the selected patches or on all.
    pub fn follow(
        &mut self,
        discrete: &mut DiscreteProblem,
        state: &State,
        within: Option<&Selection>,
    ) -> Result<()> {
        discrete.set_scalar_times([state.time(); 2])?;
        if self.tabulated_step == Some(state.step) {
            return Ok(());
        }
        let all = discrete.fixed.space.pair().map(|space| 0..space.owned());
        state.write_flow(all.each_ref().map(std::slice::from_ref), &mut discrete.input);
        discrete.input.velocity.update();
        discrete.input.pressure.update();
        self.convect_within(within, discrete);
        // A step takes its damping from the level before it.
        let before = state.levels.get(1).unwrap_or(&state.levels[0]);
        for index in 0..discrete.data.scalars.len() {
            self.damp(discrete, index, &before.scalars[discrete.scalar_range(index)], 1.0);
            self.upwind(discrete, index);
        }
        Ok(())
    }

    /// Collective. Sets the `reactions` to the residual of a scalar's equation in the `state`. On a prescribed node that is what
    /// diffuses in. It leaves the scalar's rate of change in its place.
    pub fn reactions(
        &mut self,
        (discrete, state): (&DiscreteProblem, &State),
        index: usize,
        within: Option<&Selection>,
        reactions: &mut [f64],
    ) {
        let range = discrete.scalar_range(index);
        state.write_rate(
            self.rate_levels,
            discrete.fixed.space.length() + range.start,
            self.rate.owned_mut(0),
        );
        self.input.read(&state.levels[0].scalars[range]);
        self.apply_within(within, discrete, index, Self::equation(discrete, index), true);
        self.output.write_plus([1.0, -1.0], &discrete.data.scalars[index].load, reactions);
    }

    /// Collective. For each region, what the input and its rate lack to the balance of the scalar's integral; and the integral
    /// of the coefficient of heat transfer. It takes convection as the flux through the boundary, which the flow's solver need not have met.
    pub fn imbalances(&mut self, discrete: &DiscreteProblem, index: usize) -> Vec<[f64; 2]> {
        let (fixed, data) = (&discrete.fixed, &discrete.data.scalars[index]);
        let (space, reference) = (&*fixed.space.velocity, fixed.problem.scalars[index].reference);
        let mut totals = vec![[0.0; 2]; self.regions.count];
        self.input.update();
        let mut add = |face: crate::space::Face,
                       point: &crate::space::FacePoint,
                       [factor, offset, transfer]: [f64; 3]| {
            let value = point.value(|node| self.input.local(0)[space.cell_node(face.patch, face.cell, node)]);
            let total = &mut totals[space.region_of(face.patch)];
            *total = [total[0] + factor * (value - offset), total[1] + transfer];
        };
        for ((face, point), &outflow) in self.permeable.all_points().zip(&self.outflow) {
            add(face, &point, [outflow, reference, 0.0]);
        }
        let faces = self.operator.boundary_faces().into_iter().flat_map(|faces| faces.all_points());
        for ((face, point), [transfer, ..]) in faces.zip(&data.transfer) {
            add(face, &point, [transfer * point.area, 0.0, transfer * point.area]);
        }
        fixed.world().sum_each(totals.as_flattened_mut());
        let (rate, volumes) = (self.rate.owned(0), &*fixed.node_volumes);
        let inside = match data.load.is_empty() {
            true => self.regions.sums([rate, volumes], |[rate, volume]| rate * volume),
            false => {
                self.regions.sums([rate, volumes, &data.load], |[rate, volume, load]| rate * volume - load)
            }
        };
        totals
            .into_iter()
            .zip(inside)
            .map(|([crossing, transfer], inside)| [crossing + inside, transfer])
            .collect()
    }

    /// Collective. For each region, whether the scalar has a prescribed value there.
    pub fn regions_with_values(&self, discrete: &DiscreteProblem, index: usize) -> Vec<bool> {
        self.regions.holding(discrete.data.scalars[index].values().map(|(node, _)| node))
    }
}
