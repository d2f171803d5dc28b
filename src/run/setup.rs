//! From a case file to a discrete problem, with every check that comes before the first step.

use super::memory;
use crate::{
    Error, Result,
    analysis::Sampler,
    case::{Case, Reports},
    mesh::{Level, Mesh, describe_point},
    parallel::World,
    simd::InstructionSet,
    solver::{Discrete, TimeSettings},
    space::FlowSpace,
};
use std::path::Path;

pub struct Setup {
    pub discrete: Discrete,
    pub time: TimeSettings,
    pub requests: Requests,
}

/// The case's outputs, with their points located.
pub struct Requests {
    pub reports: Reports,
    pub probes: Sampler,
    pub lines: Vec<Sampler>,
    pub case_text: String,
}

impl Setup {
    /// Collective. Refuses a case that would not fit the memory of `ranks` ranks like these.
    pub fn new(world: World, path: &Path, overrides: &[String], ranks: usize) -> Result<Self> {
        let available = memory::available_per_rank(world);
        Self::of(world, Case::load(world, path, overrides, &|size| memory::admit(size, ranks, available))?)
    }

    /// Collective.
    pub fn of(world: World, case: Case) -> Result<Self> {
        let Case { domain, degree, problem, time, reports, text } = case;
        let instructions = world.agree(InstructionSet::chosen())?;
        let space = FlowSpace::equal_order(&Level::finest(&Mesh::distribute(domain, world)?), degree);
        let probes = Sampler::new(&space, reports.probes.iter().map(|probe| probe.points[0]).collect());
        if let Some((probe, _)) = reports.probes.iter().zip(&probes.inside).find(|(_, inside)| !**inside) {
            let place = describe_point(probe.points[0], space.dimension());
            return Err(Error::Input(format!(
                "{}: {place} lies outside the mesh. Move the probe into the fluid.",
                probe.origin
            )));
        }
        let lines: Vec<_> =
            reports.lines.iter().map(|line| Sampler::new(&space, line.points.clone())).collect();
        if let Some((line, _)) =
            reports.lines.iter().zip(&lines).find(|(_, sampler)| !sampler.inside.contains(&true))
        {
            return Err(Error::Input(format!(
                "{}: the whole line lies outside the mesh. Move it into the fluid.",
                line.origin
            )));
        }
        let discrete = Discrete::new(problem, space, instructions)?;
        Ok(Self { discrete, time, requests: Requests { reports, probes, lines, case_text: text } })
    }
}
