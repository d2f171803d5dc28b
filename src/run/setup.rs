//! From a case file to a discrete problem, with every check that comes before the first step.

use super::{memory, record::Requests};
use crate::{
    Result,
    case::{Case, Initial, Input},
    mesh::{Level, Mesh},
    parallel::World,
    simd::InstructionSet,
    solver::{DiscreteProblem, Method, check_control},
    space::FlowSpace,
};

pub struct Setup {
    pub discrete: DiscreteProblem,
    pub initial: Initial,
    pub method: Method,
    pub requests: Requests,
}

impl Setup {
    /// Collective. Refuses a case that would not fit the memory of `ranks` ranks like these.
    pub fn new(world: World, input: &Input, ranks: usize) -> Result<Self> {
        let available = memory::Available::here(world);
        Self::of(world, Case::load(world, input, 0, &|size| memory::admit(size, ranks, available))?)
    }

    /// Collective.
    pub fn of(world: World, case: Case) -> Result<Self> {
        let Case {
            domain,
            element,
            pressure_degree,
            problem,
            initial,
            method,
            adaptation,
            reports,
            text,
            lowered_weight,
        } = case;
        let instructions = world.agree(InstructionSet::chosen())?;
        let space =
            FlowSpace::new(&Level::finest(&Mesh::distribute(domain, world)?), element, pressure_degree);
        let discrete = DiscreteProblem::new(problem, space, instructions)?;
        check_control(&discrete.fixed)?;
        let requests = Requests::new(&discrete, reports, adaptation, text, lowered_weight)?;
        Ok(Self { discrete, initial, method, requests })
    }
}
