//! From a case file to a discrete problem, with every check that comes before the first step.

use super::{
    memory,
    readings::{Gauges, Readings},
};
use crate::{
    Error, Result,
    analysis::Sampler,
    case::{Adaptation, Case, Initial, Input, Reports},
    mesh::{Level, Mesh},
    parallel::World,
    simd::InstructionSet,
    solver::{Discrete, Method, Simulation, check_control},
    space::FlowSpace,
};

pub struct Setup {
    pub discrete: Discrete,
    pub initial: Initial,
    pub method: Method,
    pub requests: Requests,
}

/// The case's outputs, with their points located.
pub struct Requests {
    pub reports: Reports,
    gauges: Gauges,
    pub lines: Vec<Sampler>,
    pub adaptation: Option<Adaptation>,
    pub case_text: String,
}

impl Requests {
    /// Collective. Finds the points again, on another mesh of the same domain.
    pub fn move_to(&mut self, discrete: &Discrete) -> Result<()> {
        self.lines
            .iter_mut()
            .for_each(|line| *line = Sampler::new(&discrete.fixed.space, line.points.clone()));
        self.gauges = Gauges::new(discrete, &self.reports)?;
        Ok(())
    }

    /// Collective.
    pub fn read(&mut self, simulation: &mut Simulation) -> Result<Readings> {
        self.gauges.read(&self.reports, simulation)
    }
}

impl Setup {
    /// Collective. Refuses a case that would not fit the memory of `ranks` ranks like these.
    pub fn new(world: World, input: &Input, ranks: usize) -> Result<Self> {
        let available = memory::available_per_rank(world);
        Self::of(world, Case::load(world, input, 0, &|size| memory::admit(size, ranks, available))?)
    }

    /// Collective.
    pub fn of(world: World, case: Case) -> Result<Self> {
        let Case { domain, element, pressure_degree, problem, initial, method, adaptation, reports, text } =
            case;
        let instructions = world.agree(InstructionSet::chosen())?;
        let space =
            FlowSpace::new(&Level::finest(&Mesh::distribute(domain, world)?), element, pressure_degree);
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
        check_control(&discrete.fixed)?;
        let gauges = Gauges::new(&discrete, &reports)?;
        Ok(Self {
            discrete,
            initial,
            method,
            requests: Requests { reports, gauges, lines, adaptation, case_text: text },
        })
    }
}
