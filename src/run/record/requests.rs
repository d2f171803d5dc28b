//! The outputs that a case asks for, with their points located in the mesh.

use crate::{
    Result,
    analysis::Sampler,
    case::{Adaptation, LoweredWeight, Reports},
    run::readings::{Monitors, Readings},
    solver::{DiscreteProblem, Simulation},
};

/// The case's outputs, with their points located.
pub struct Requests {
    pub reports: Reports,
    pub monitors: Monitors,
    pub lines: Vec<Sampler>,
    pub adaptation: Option<Adaptation>,
    pub case_text: String,
    pub lowered_weight: LoweredWeight,
}

impl Requests {
    /// Collective. Finds the points again, on another mesh of the same domain.
    pub fn move_to(&mut self, discrete: &DiscreteProblem) -> Result<()> {
        self.lines
            .iter_mut()
            .for_each(|line| *line = Sampler::new(&discrete.fixed.space, line.points.clone()));
        self.monitors = Monitors::new(discrete, &self.reports)?;
        Ok(())
    }

    /// Collective.
    pub fn read(&mut self, simulation: &mut Simulation) -> Result<Readings> {
        self.monitors.read(&self.reports, simulation)
    }
}
