//! What a case asks to be measured at every step: probes, forces, torques, their coefficients, and fluxes.

use crate::{
    Error, Result,
    analysis::{Fluxes, Forces, Sampler, ScalarBudget, ScalarFluxes, field_names},
    case::Reports,
    mesh::describe_point,
    simd::sum_over,
    solver::{DiscreteProblem, Simulation},
};
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Readings {
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub forces: BTreeMap<String, Vec<f64>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub pressure_forces: BTreeMap<String, Vec<f64>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub viscous_forces: BTreeMap<String, Vec<f64>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub coefficients: BTreeMap<String, BTreeMap<&'static str, f64>>,
    /// In 2D, only the component along z.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub torques: BTreeMap<String, Vec<f64>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub fluxes: BTreeMap<String, f64>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub probes: BTreeMap<String, Probe>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub scalars: BTreeMap<String, ScalarReading>,
    /// By scalar, and then by boundary.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub scalar_fluxes: BTreeMap<String, BTreeMap<String, f64>>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Probe {
    pub velocity: Vec<f64>,
    pub pressure: f64,
    #[serde(flatten)]
    pub scalars: BTreeMap<String, f64>,
}

/// Of a scalar over the volume.
#[derive(Clone, Debug, Serialize)]
pub struct ScalarReading {
    pub mean: f64,
    pub variance: f64,
    pub min: f64,
    pub max: f64,
    /// Only at the end of a run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub budget: Option<ScalarBudget>,
}

impl ScalarReading {
    /// Collective. From its nodal `values`.
    fn of(discrete: &DiscreteProblem, values: &[f64]) -> Self {
        let (fixed, mean) = (&discrete.fixed, discrete.fixed.mean(values));
        let squares = sum_over([values, &fixed.node_masses], |[value, mass]| mass * (value - mean).powi(2));
        let [min, max] = fixed.extremes(values);
        Self { mean, variance: fixed.world().sum(squares) / fixed.volume, min, max, budget: None }
    }
}

/// A number or a vector of the readings.
pub struct Signal {
    /// The keys that lead to it in the summary.
    pub path: Vec<String>,
    /// Each component, with its name in `history.csv`.
    pub columns: Vec<(String, f64)>,
    pub is_vector: bool,
}

impl Signal {
    pub fn number(path: &[&str], column: String, value: f64) -> Self {
        Self {
            path: path.iter().map(|&key| key.into()).collect(),
            columns: vec![(column, value)],
            is_vector: false,
        }
    }

    fn vector(path: &[&str], prefix: &str, parts: &[&str], values: &[f64]) -> Self {
        let columns =
            parts.iter().zip(values).map(|(part, &value)| (format!("{prefix}_{part}"), value)).collect();
        Self { columns, is_vector: true, ..Self::number(path, String::new(), 0.0) }
    }
}

fn vectors<'a>(kind: &'a str, vectors: &'a BTreeMap<String, Vec<f64>>) -> impl Iterator<Item = Signal> {
    vectors.iter().map(move |(name, vector)| {
        let axes = if vector.len() == 1 { &["z"][..] } else { &["x", "y", "z"] };
        Signal::vector(&[&format!("{kind}s"), name], &format!("{kind}_{name}"), axes, vector)
    })
}

impl Readings {
    /// Those that are measured directly.
    pub fn measured(&self) -> impl Iterator<Item = Signal> {
        let fluxes = self
            .fluxes
            .iter()
            .map(|(name, &flux)| Signal::number(&["fluxes", name], format!("flux_{name}"), flux));
        let probes = self.probes.iter().flat_map(|(name, Probe { velocity, pressure, .. })| {
            [
                Signal::vector(
                    &["probes", name, "velocity"],
                    &format!("probe_{name}"),
                    &field_names(velocity.len()),
                    velocity,
                ),
                Signal::number(&["probes", name, "pressure"], format!("probe_{name}_p"), *pressure),
            ]
        });
        vectors("force", &self.forces).chain(vectors("torque", &self.torques)).chain(fluxes).chain(probes)
    }

    /// The parts and the coefficients of the forces, and all of the scalars. They end a row of the history, so that no other column moves.
    pub fn derived(&self) -> impl Iterator<Item = Signal> {
        let coefficients = self.coefficients.iter().flat_map(|(name, kinds)| {
            kinds.iter().map(move |(kind, &value)| {
                Signal::number(&["coefficients", name, kind], format!("{kind}_coefficient_{name}"), value)
            })
        });
        vectors("pressure_force", &self.pressure_forces)
            .chain(vectors("viscous_force", &self.viscous_forces))
            .chain(coefficients)
            .chain(self.of_scalars())
    }

    pub fn of_scalars(&self) -> impl Iterator<Item = Signal> {
        let overall = self.scalars.iter().flat_map(|(name, own)| {
            let figures =
                [("mean", own.mean), ("variance", own.variance), ("min", own.min), ("max", own.max)];
            figures.map(|(kind, value)| {
                Signal::number(&["scalars", name, kind], format!("{kind}_{name}"), value)
            })
        });
        let fluxes = self.scalar_fluxes.iter().flat_map(|(name, fluxes)| {
            fluxes.iter().map(move |(boundary, &flux)| {
                Signal::number(&["scalar_fluxes", name, boundary], format!("{name}_flux_{boundary}"), flux)
            })
        });
        let probes = self.probes.iter().flat_map(|(probe, own)| {
            own.scalars.iter().map(move |(name, &value)| {
                Signal::number(&["probes", probe, name], format!("probe_{probe}_{name}"), value)
            })
        });
        overall.chain(fluxes).chain(probes)
    }
}

pub struct Monitors {
    probes: Sampler,
    forces: Option<Forces>,
    fluxes: Fluxes,
    scalar_fluxes: Option<ScalarFluxes>,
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
        Ok(Self {
            probes,
            forces,
            fluxes: Fluxes::new(&space.velocity, &reports.fluxes),
            scalar_fluxes: ScalarFluxes::new(discrete, &reports.fluxes),
        })
    }

    /// Collective.
    pub fn read(&mut self, reports: &Reports, simulation: &mut Simulation) -> Result<Readings> {
        let (mut readings, dimension) = (Readings::default(), simulation.discrete.fixed.space.dimension());
        if let Some(forces) = &mut self.forces {
            for (boundary, load) in reports.forces.iter().zip(forces.measure(simulation)?) {
                for (forces, force) in [
                    (&mut readings.forces, load.force),
                    (&mut readings.pressure_forces, load.of_pressure),
                    (&mut readings.viscous_forces, load.force - load.of_pressure),
                ] {
                    forces.insert(boundary.name.clone(), force.as_slice()[..dimension].to_vec());
                }
                if let Some(reference) = &reports.reference {
                    readings.coefficients.insert(
                        boundary.name.clone(),
                        reference.coefficients(load, dimension).into_iter().collect(),
                    );
                }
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
                    Probe {
                        velocity: values[..dimension].to_vec(),
                        pressure: values[dimension],
                        scalars: BTreeMap::new(),
                    },
                );
            }
        }
        self.read_scalars(reports, simulation, &mut readings).map(|()| readings)
    }

    fn read_scalars(
        &mut self,
        reports: &Reports,
        simulation: &mut Simulation,
        readings: &mut Readings,
    ) -> Result<()> {
        let (discrete, values) = (&simulation.discrete, &simulation.state.levels[0].scalars);
        let names = discrete.fixed.problem.scalar_names();
        let overall =
            (0..names.len()).map(|index| ScalarReading::of(discrete, &values[discrete.scalar_range(index)]));
        readings.scalars = names.iter().cloned().zip(overall).collect();
        if let Some(fluxes) = &mut self.scalar_fluxes {
            let by_name = |totals: Vec<f64>| {
                reports.fluxes.iter().map(|boundary| boundary.name.clone()).zip(totals).collect()
            };
            readings.scalar_fluxes =
                names.iter().cloned().zip(fluxes.totals(simulation)?.into_iter().map(by_name)).collect();
        }
        if !(names.is_empty() || reports.probes.is_empty()) {
            let values = self.probes.sample_scalars(&simulation.scalars());
            for (probe, values) in reports.probes.iter().zip(values.chunks_exact(names.len())) {
                let own = readings.probes.entry(probe.name.clone());
                own.and_modify(|own| {
                    own.scalars = names.iter().cloned().zip(values.iter().copied()).collect()
                });
            }
        }
        Ok(())
    }
}
