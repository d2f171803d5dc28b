//! What follows from a flow through its weak form: vortices, the forces' power, and the boundary's reactions.

use crate::{
    Result,
    operator::{MassSolver, Selection},
    parallel::Ghosted,
    physics::{Equations, Linear, Vortices},
    solver::{problem::ConvectionForm, simulation::Simulation, system::Uses},
    space::Fields,
};

/// Fields on some patches. The velocities have their ghosts.
pub struct Reactions<'a> {
    pub forces: &'a Ghosted<f64>,
    pub velocity: &'a Ghosted<f64>,
    pub convecting: &'a Ghosted<f64>,
}

impl Simulation {
    /// Collective. The vorticity in the velocity's place, and the Q-criterion in the pressure's. They are averaged
    /// around each node, or projected if the element has no lumped mass.
    pub fn vortices(&mut self) -> Result<Fields<f64>> {
        let discrete = &mut self.discrete;
        discrete.apply(Vortices, &self.state.levels[0].values).write(&mut self.scratch);
        let (space, mut vortices) = (&discrete.space, discrete.space.fields());
        if space.velocity.element.is_tensor() {
            let volumes = discrete
                .node_volumes
                .iter()
                .cycle()
                .take(space.velocity_length())
                .chain(&*discrete.pressure_volumes);
            self.scratch.iter_mut().zip(volumes).for_each(|(value, volume)| *value /= volume);
            vortices.set(&self.scratch);
        } else {
            vortices.read(&self.scratch);
            MassSolver::new(&space.velocity, &|_, _| 1.0)?.solve(&mut vortices.velocity)?;
            MassSolver::new(&space.pressure, &|_, _| 1.0)?.solve(&mut vortices.pressure)?;
        }
        Ok(vortices)
    }

    /// Collective. The power of the force, of the tractions and of the force that holds the mean velocity.
    pub fn power_of_forces(&mut self) -> Result<f64> {
        let Self { discrete, state, .. } = self;
        discrete.set_force_time(state.time())?;
        let driving = state.driving_force
            * discrete.problem.bulk_velocity.map_or(0.0, |held| held.norm())
            * discrete.volume;
        let Some(load) = discrete.forcing.load() else { return Ok(driving) };
        let loads = (0..load.components()).flat_map(|axis| load.owned(axis));
        Ok(driving
            + discrete
                .world()
                .sum(loads.zip(&state.levels[0].values).map(|(load, value)| load * value).sum::<f64>()))
    }

    /// Collective. The residual of the momentum equation at the owned nodes `within` some patches: the
    /// force with which the boundary holds each, less the hydrostatic pressure's. It depends on the state alone, so a restart keeps it.
    ///
    /// The skew-symmetric `form` counts half of the momentum that a prescribed velocity carries in.
    pub fn reactions(&mut self, within: &Selection, form: ConvectionForm) -> Result<Reactions<'_>> {
        let Self { discrete, state, .. } = self;
        discrete.set_coefficient_time(state.time())?;
        discrete.set_force_time(state.time())?;
        let (owned, axes) = (discrete.space.velocity.owned(), 0..discrete.space.components);
        let runs = axes.flat_map(|axis| within.spans.iter().map(move |span| (axis, span.clone())));
        let all = 0..discrete.space.pressure.owned();
        let of_pressure =
            if discrete.space.is_equal_order() { &within.spans } else { std::slice::from_ref(&all) };
        state.write_flow([&within.spans, of_pressure], &mut discrete.input);
        for (axis, span) in runs.clone() {
            state.write_rate(axis * owned + span.start, &mut discrete.rate.owned_mut(axis)[span]);
        }

        let (equations, uses) = (
            Equations { skewness: form.skewness(), ..discrete.equations },
            Uses { rate: true, own_velocity: true, data: true },
        );
        with_terms!(discrete.problem, TERMS => discrete.apply_to_input(Some(within), Linear::<TERMS>(equations), uses));
        let driving =
            discrete.bulk.as_ref().map_or(Default::default(), |bulk| bulk.direction() * state.driving_force);
        for (axis, span) in runs {
            let (reactions, load) = (
                discrete.output.velocity.owned_mut(axis),
                discrete.forcing.load().map(|load| load.owned(axis)),
            );
            span.for_each(|node| {
                reactions[node] -=
                    driving[axis] * discrete.node_volumes[node] + load.map_or(0.0, |load| load[node])
            });
        }
        let convecting = if discrete.is_nonlinear() { &discrete.input.velocity } else { &discrete.base };
        Ok(Reactions { forces: &discrete.output.velocity, velocity: &discrete.input.velocity, convecting })
    }
}
