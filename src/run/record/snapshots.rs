//! A run's series for ParaView: of the volume, of planes and of surfaces.

use super::requests::Requests;
use crate::{
    Result,
    case::Reports,
    output::{Folder, Series, control_arrays, flow_arrays, scalar_arrays, write_snapshot},
    parallel::World,
    solver::Simulation,
};

pub struct Snapshots {
    volume: Series,
    planes: Vec<Series>,
    /// Empty, unless the case gives them an interval.
    surfaces: Vec<Series>,
}

impl Snapshots {
    /// Collective.
    pub fn open(world: World, folder: &Folder, reports: &Reports) -> Result<Self> {
        let surfaces = reports.surfaces.iter().filter(|_| reports.surfaces_every.is_some());
        Ok(Self {
            volume: Series::open(world, folder.volume_series())?,
            planes: reports
                .planes
                .iter()
                .map(|plane| Series::open(world, folder.plane_series(&plane.name)))
                .collect::<Result<_>>()?,
            surfaces: surfaces
                .map(|surface| Series::open(world, folder.surface_series(&surface.name)))
                .collect::<Result<_>>()?,
        })
    }

    /// Collective. Adds the present state to each series that lacks it, if its interval `is_due`.
    pub fn write(
        &mut self,
        requests: &mut Requests,
        simulation: &mut Simulation,
        is_due: impl Fn(Option<f64>, &Simulation) -> bool,
    ) -> Result<()> {
        let (reports, step, time) = (&requests.reports, simulation.state.step, simulation.state.time());
        let is_wanted = |series: &[Series], interval| {
            series.iter().any(|series| !series.has(step)) && is_due(interval, simulation)
        };
        let of_volume = is_wanted(std::slice::from_ref(&self.volume), reports.fields_every);
        let of_planes = is_wanted(&self.planes, reports.planes_every.or(reports.fields_every));
        let of_surfaces = is_wanted(&self.surfaces, reports.surfaces_every);
        if let Some(surfaces) = requests.surfaces.as_mut().filter(|_| of_surfaces) {
            surfaces.write_snapshots(&mut self.surfaces, reports, simulation)?;
        }
        if !(of_volume || of_planes) {
            return Ok(());
        }
        let needs_gradient = reports.fields.iter().any(|field| field.needs_gradient());
        let vortices = needs_gradient
            .then(|| simulation.discrete.vortices(&simulation.state.levels[0].values))
            .transpose()?;
        simulation.scalars();
        let (discrete, optimum) = simulation.flow_and_optimum();
        let (space, flow) = (&discrete.fixed.space, &discrete.input);
        let mut arrays = flow_arrays(space, flow, vortices.as_ref(), &reports.fields);
        arrays.extend(
            scalar_arrays(discrete)
                .filter(|array| reports.scalar_fields.iter().any(|name| name == array.name)),
        );
        arrays.extend(optimum.into_iter().flat_map(|optimum| control_arrays(space, optimum)));
        for (series, cut) in
            self.planes.iter_mut().zip(&requests.planes).filter(|(series, _)| of_planes && !series.has(step))
        {
            let values: Vec<_> = arrays.iter().map(|array| cut.sample(array)).collect();
            series.add(step, time, |path, time| {
                cut.polygons.write(space.world(), path, &values, time, reports.precision)
            })?;
        }
        if of_volume {
            let has_rank_pieces = self.volume.has_rank_pieces();
            self.volume.add(step, time, |path, time| {
                write_snapshot(path, &space.velocity, &arrays, time, reports.precision, has_rank_pieces)
            })?;
            self.volume.write_lists()?;
        }
        Ok(())
    }

    /// Collective. Planes and surfaces may be written in every step, so their lists wait for this call.
    pub fn write_lists(&mut self) -> Result<()> {
        self.planes.iter_mut().chain(&mut self.surfaces).try_for_each(Series::write_lists)
    }
}
