//! What follows from a flow through its weak form: vortices, the forces' power, and the boundary's reactions.

use crate::{
    Result,
    operator::{MassSolver, Selection},
    parallel::Ghosted,
    physics::{Equations, Linear, Vortices, terms},
    solver::{
        problem::ConvectionForm,
        state::State,
        system::{DiscreteProblem, Uses},
    },
    space::Fields,
};

/// Fields on some patches. The velocities have their ghosts.
pub struct Reactions<'a> {
    pub forces: &'a Ghosted<f64>,
    pub velocity: &'a Ghosted<f64>,
    pub convecting: &'a Ghosted<f64>,
}

impl DiscreteProblem {
    /// Collective. The vorticity in the velocity's place, and the Q-criterion in the pressure's. They are averaged
    /// around each node, or projected if the element has no lumped mass.
    pub fn vortices(&mut self, flow: &[f64]) -> Result<Fields<f64>> {
        let mut moments = vec![0.0; flow.len()];
        self.apply(Vortices, flow).write(&mut moments);
        let (space, mut vortices) = (&self.fixed.space, self.fixed.space.fields());
        if space.velocity.element.is_tensor() {
            let volumes = self
                .fixed
                .node_volumes
                .iter()
                .cycle()
                .take(space.velocity_length())
                .chain(&*self.fixed.pressure_volumes);
            moments.iter_mut().zip(volumes).for_each(|(value, volume)| *value /= volume);
            vortices.set(&moments);
        } else {
            vortices.read(&moments);
            MassSolver::new(&space.velocity, &|_, _| 1.0)?.solve(&mut vortices.velocity)?;
            MassSolver::new(&space.pressure, &|_, _| 1.0)?.solve(&mut vortices.pressure)?;
        }
        Ok(vortices)
    }

    /// Collective. The power of the force, of the tractions and of the force that holds the mean velocity.
    pub fn power_of_forces(&mut self, state: &State) -> Result<f64> {
        self.set_force_time(state.time())?;
        let driving = state.driving_force
            * self.fixed.problem.bulk_velocity.map_or(0.0, |held| held.norm())
            * self.fixed.volume;
        let driving = driving + self.power_of_buoyancy(state);
        let Some(load) = self.data.loads.load() else { return Ok(driving) };
        let loads = (0..load.components()).flat_map(|axis| load.owned(axis));
        Ok(driving
            + self
                .world()
                .sum(loads.zip(&state.levels[0].values).map(|(load, value)| load * value).sum::<f64>()))
    }

    /// Collective. That of the scalars' departures from their reference values.
    fn power_of_buoyancy(&mut self, state: &State) -> f64 {
        if !self.fixed.problem.has_buoyancy() {
            return 0.0;
        }
        self.input.velocity.clear();
        self.data.subtract_buoyancy(&self.fixed, -1.0, &mut self.input.velocity);
        let (mass, mut forces) = (
            Linear::<{ terms::MASS }>(Equations { mass: 1.0, ..self.data.equations }),
            vec![0.0; self.fixed.space.velocity_length()],
        );
        self.apply_to_input(None, mass, Uses::default()).velocity.write(&mut forces);
        self.world().dot(&forces, &state.levels[0].values[..forces.len()])
    }

    /// Collective. The residual of the momentum equation at the owned nodes `within` some patches: the
    /// force with which the boundary holds each, less the hydrostatic pressure's. It depends on the state alone, so a restart keeps it.
    ///
    /// The skew-symmetric `form` counts half of the momentum that a prescribed velocity carries in.
    pub fn reactions(
        &mut self,
        state: &State,
        within: &Selection,
        form: ConvectionForm,
    ) -> Result<Reactions<'_>> {
        self.set_coefficient_time(state.time())?;
        self.set_force_time(state.time())?;
        let (owned, axes) = (self.fixed.space.velocity.owned(), 0..self.fixed.space.components);
        let runs = axes.flat_map(|axis| within.spans.iter().map(move |span| (axis, span.clone())));
        let all = 0..self.fixed.space.pressure.owned();
        let of_pressure =
            if self.fixed.space.is_equal_order() { &within.spans } else { std::slice::from_ref(&all) };
        state.write_flow([&within.spans, of_pressure], &mut self.input);
        for (axis, span) in runs.clone() {
            state.write_rate(
                usize::MAX,
                axis * owned + span.start,
                &mut self.linearization.rate.owned_mut(axis)[span],
            );
        }

        let (equations, uses) = (
            Equations { skewness: form.skewness(), ..self.data.equations },
            Uses { rate: true, own_velocity: true, data: true },
        );
        self.apply_terms(Some(within), equations, uses);
        let driving =
            self.fixed.bulk.as_ref().map_or(Default::default(), |bulk| bulk.direction * state.driving_force);
        for (axis, span) in runs {
            let (reactions, load) =
                (self.output.velocity.owned_mut(axis), self.data.loads.load().map(|load| load.owned(axis)));
            span.for_each(|node| {
                reactions[node] -=
                    driving[axis] * self.fixed.node_volumes[node] + load.map_or(0.0, |load| load[node])
            });
        }
        let convecting = if self.is_nonlinear() { &self.input.velocity } else { &self.linearization.base };
        Ok(Reactions { forces: &self.output.velocity, velocity: &self.input.velocity, convecting })
    }
}
