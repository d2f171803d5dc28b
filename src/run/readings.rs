//! What a case asks to be measured at every step: probes, forces, torques and fluxes.

use crate::{
    Error, Result,
    analysis::{Fluxes, Forces, Sampler, field_names},
    case::Reports,
    mesh::describe_point,
    solver::{DiscreteProblem, Simulation},
};
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Readings {
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub forces: BTreeMap<String, Vec<f64>>,
    /// In 2D, only the component along z.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub torques: BTreeMap<String, Vec<f64>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub fluxes: BTreeMap<String, f64>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub probes: BTreeMap<String, Probe>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Probe {
    pub velocity: Vec<f64>,
    pub pressure: f64,
}

impl Readings {
    /// Each number, with its name in `history.csv`.
    pub fn columns(&self) -> Vec<(String, f64)> {
        let mut columns = Vec::new();
        for (kind, vectors) in [("force", &self.forces), ("torque", &self.torques)] {
            for (name, vector) in vectors {
                let axes = if vector.len() == 1 { &["z"][..] } else { &["x", "y", "z"] };
                columns.extend(
                    axes.iter().zip(vector).map(|(axis, &value)| (format!("{kind}_{name}_{axis}"), value)),
                );
            }
        }
        columns.extend(self.fluxes.iter().map(|(name, &flux)| (format!("flux_{name}"), flux)));
        for (name, Probe { velocity, pressure }) in &self.probes {
            let fields = field_names(velocity.len()).into_iter().zip(velocity.iter().chain([pressure]));
            columns.extend(fields.map(|(field, &value)| (format!("probe_{name}_{field}"), value)));
        }
        columns
    }
}

pub struct Monitors {
    probes: Sampler,
    forces: Option<Forces>,
    fluxes: Fluxes,
}

impl Monitors {
    /// Collective.
    pub fn new(discrete: &DiscreteProblem, reports: &Reports) -> Result<Self> {
        let space = &discrete.fixed.space;
        let probes = Sampler::new(space, reports.probes.iter().map(|probe| probe.points[0]).collect());
        if let Some((probe, _)) = reports.probes.iter().zip(&probes.inside).find(|(_, inside)| !**inside) {
            let place = describe_point(probe.points[0], space.dimension());
            return Err(Error::Input(format!(
                "{}: {place} lies outside the mesh. Move the probe into the fluid.",
                probe.origin
            )));
        }
        let forces = (!reports.forces.is_empty())
            .then(|| Forces::new(discrete, &reports.forces, reports.torque_center));
        Ok(Self { probes, forces, fluxes: Fluxes::new(&space.velocity, &reports.fluxes) })
    }

    /// Collective.
    pub fn read(&mut self, reports: &Reports, simulation: &mut Simulation) -> Result<Readings> {
        let (mut readings, dimension) = (Readings::default(), simulation.discrete.fixed.space.dimension());
        if let Some(forces) = &mut self.forces {
            for (boundary, load) in reports.forces.iter().zip(forces.measure(simulation)?) {
                readings.forces.insert(boundary.name.clone(), load.force.as_slice()[..dimension].to_vec());
                readings.torques.insert(
                    boundary.name.clone(),
                    load.torque.as_slice()[if dimension == 2 { 2 } else { 0 }..].to_vec(),
                );
            }
        }
        if reports.probes.len() + reports.fluxes.len() > 0 {
            let (space, flow) = simulation.flow();
            let names = reports.fluxes.iter().map(|boundary| boundary.name.clone());
            readings.fluxes = names.zip(self.fluxes.measure(&space.velocity, &flow.velocity)).collect();
            for (probe, values) in
                reports.probes.iter().zip(self.probes.sample_flow(flow).chunks_exact(dimension + 1))
            {
                readings.probes.insert(
                    probe.name.clone(),
                    Probe { velocity: values[..dimension].to_vec(), pressure: values[dimension] },
                );
            }
        }
        Ok(readings)
    }
}
