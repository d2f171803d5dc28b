//! A run's statistics: when they take a sample, and their files.

use super::{requests::Requests, signals};
use crate::{
    Result,
    analysis::{
        Friction, Profile, ProfileLayout, Statistics, Surface, SurfaceMean, WallUnits, statistics::Definition,
    },
    output::{Folder, write_statistics, write_table},
    run::{
        job::{Event, Listener},
        readings::Signal,
        summary::Averaged,
    },
    solver::Simulation,
    text::brief,
};
use std::cell::OnceCell;

pub struct Averages {
    /// Infinite if the case asks for none. Those from before a restart are then only carried along.
    start: f64,
    /// That of `profile.csv` if there is one, once it has been needed.
    layout: OnceCell<Option<ProfileLayout>>,
    statistics: Option<Statistics>,
    wall_units: Option<WallUnits>,
    of_signals: serde_json::Map<String, serde_json::Value>,
}

impl Averages {
    /// `stored` are those of the checkpoint that the run resumes from.
    pub fn new(
        requests: &Requests,
        stored: Option<Statistics>,
        simulation: &Simulation,
        notify: Listener,
    ) -> Self {
        let wanted = requests.reports.averaging.as_ref();
        let (start, now) = (wanted.map_or(f64::INFINITY, |wanted| wanted.start), simulation.state.time());
        let mut statistics = stored.filter(|stored| wanted.is_none() || start <= stored.start);
        if statistics.is_none()
            && start < now - crate::solver::SLACK * simulation.state.uniform_steps.step_size
        {
            notify(Event::Warning(format!(
                "statistics.start has passed, so the averages begin now, at t = {}",
                brief(now)
            )));
        }
        if let Some(statistics) = &mut statistics {
            // After a leg that kept no statistics, the history has rows that the other averages lack.
            let gap = now - statistics.start - statistics.duration;
            let known_gap = statistics.definitions.get("").and_then(|all| all.numbers.first().copied());
            if wanted.is_some() && gap > known_gap.unwrap_or(0.0) + 1e-9 * now {
                statistics.definitions.insert(String::new(), Definition { numbers: vec![gap], start: now });
                notify(Event::Warning(format!(
                    "the averages have a gap, so those of forces and probes begin now, at t = {}",
                    brief(now)
                )));
            }
            for name in signals::define(statistics, &requests.reports, now) {
                notify(Event::Warning(format!(
                    "the meaning of {name} has changed, so those averages begin now, at t = {}",
                    brief(now)
                )));
            }
            let (surfaces, world) = (
                requests.surfaces.iter().flat_map(|own| &own.tractions.surfaces),
                simulation.discrete.world(),
            );
            let is_of = |mean: &SurfaceMean, surface: &Surface| {
                mean.name == surface.boundary.name && !world.any(mean.nodes != surface.nodes())
            };
            statistics.surfaces.retain(|mean| surfaces.clone().any(|surface| is_of(mean, surface)));
            for name in surfaces.map(|surface| &surface.boundary.name).filter(|_| wanted.is_some()) {
                if statistics.surfaces.iter().all(|mean| mean.name != *name) {
                    notify(Event::Warning(format!(
                        "the checkpoint has no averages on `{name}`, so those begin now, at t = {}",
                        brief(now)
                    )));
                }
            }
        }
        Self { start, layout: OnceCell::new(), statistics, wall_units: None, of_signals: Default::default() }
    }

    /// How many fields they keep at each node.
    pub fn moment_count(&self) -> usize {
        self.statistics.as_ref().map_or(0, |statistics| statistics.moments.components())
    }

    /// Collective. Call it once after each step.
    pub fn sample(&mut self, requests: &mut Requests, simulation: &mut Simulation) -> Result<()> {
        let [newest, before, ..] = &simulation.state.levels[..] else { return Ok(()) };
        let span = [before.time.max(self.start), newest.time];
        if span[1] - span[0] <= crate::solver::SLACK * (newest.time - before.time) {
            return Ok(());
        }
        let (names, scalars) = (
            simulation.discrete.fixed.problem.scalar_names(),
            std::mem::take(&mut simulation.state.levels[0].scalars),
        );
        let (space, flow) = simulation.nodal_flow();
        let statistics = self.statistics.get_or_insert_with(|| {
            let mut statistics = Statistics::new(space, names);
            signals::define(&mut statistics, &requests.reports, span[0]);
            statistics
        });
        statistics.add(flow, &scalars, span);
        simulation.state.levels[0].scalars = scalars;
        let Some(surfaces) = &mut requests.surfaces else { return Ok(()) };
        surfaces.tractions.measure(simulation)?;
        for surface in &surfaces.tractions.surfaces {
            let means = &mut statistics.surfaces;
            let index =
                means.iter().position(|mean| mean.name == surface.boundary.name).unwrap_or_else(|| {
                    means.push(surface.new_mean());
                    means.len() - 1
                });
            means[index].add(&surface.moments, &surface.of_scalars, span);
        }
        Ok(())
    }

    /// Collective. With current ghosts; nothing before the first sample.
    pub fn current(&mut self) -> Option<&Statistics> {
        self.statistics.iter_mut().for_each(|statistics| statistics.moments.update());
        self.statistics.as_ref()
    }

    /// Collective.
    pub fn write(
        &mut self,
        folder: &Folder,
        requests: &mut Requests,
        simulation: &mut Simulation,
    ) -> Result<()> {
        self.write_signals(folder, requests, simulation)?;
        self.current();
        let (Some(statistics), discrete) = (&self.statistics, &simulation.discrete) else { return Ok(()) };
        write_statistics(
            &folder.statistics(),
            &discrete.fixed.space.velocity,
            statistics,
            simulation.state.time(),
            requests.reports.precision,
        )?;
        let (Some(wanted), homogeneous) = (&requests.reports.averaging, &requests.homogeneous) else {
            return Ok(());
        };
        let write = |path: std::path::PathBuf, profile: Profile| {
            discrete.world().on_root(|| write_table(&path, &profile.names, &profile.values))
        };
        let friction = std::cell::LazyCell::new(|| Friction::new(discrete, statistics, homogeneous));
        for (line, station) in wanted.profiles.iter().zip(&requests.stations) {
            write(folder.station(&line.name), station.profile(discrete, homogeneous, statistics, &friction))?;
        }
        let layout = self.layout.get_or_init(|| {
            wanted
                .axes_of_box
                .clone()
                .map(ProfileLayout::Lattice)
                .or_else(|| ProfileLayout::find(discrete, homogeneous))
        });
        let profile = layout.as_ref().map(|layout| layout.profile(discrete, homogeneous, statistics));
        self.wall_units = profile.as_ref().and_then(|profile| profile.wall_units);
        profile.map_or(Ok(()), |profile| write(folder.profile(), profile))
    }

    fn write_signals(
        &mut self,
        folder: &Folder,
        requests: &mut Requests,
        simulation: &mut Simulation,
    ) -> Result<()> {
        let Some(statistics) = self.statistics.as_ref().filter(|_| self.start.is_finite()) else {
            return Ok(());
        };
        let readings = requests.read(simulation)?;
        let driving = simulation
            .discrete
            .fixed
            .problem
            .bulk_velocity
            .map(|_| Signal::number(&["driving_force"], "driving_force".into(), 0.0));
        let list: Vec<_> = readings.measured().chain(readings.derived()).chain(driving).collect();
        let time_scale =
            requests.reports.reference.and_then(|reference| Some(reference.length? / reference.speed));
        if !list.is_empty() {
            self.of_signals = simulation
                .discrete
                .world()
                .share(|| signals::write(folder, &list, statistics, time_scale))?;
        }
        Ok(())
    }

    /// As of the last [`Self::write`].
    pub fn summary(&self) -> Option<Averaged> {
        self.statistics.as_ref().map(|&Statistics { start, duration, .. }| Averaged {
            start,
            duration,
            wall_units: self.wall_units,
            of_signals: self.of_signals.clone(),
        })
    }
}
