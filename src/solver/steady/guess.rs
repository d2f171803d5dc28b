//! A first guess for Newton's method, from the solutions on coarser meshes.

use super::{
    continuation::{Continuation, Goal, Progress},
    system::SteadySystem,
};
use crate::{
    Result,
    petsc::{KrylovSettings, Newton},
    solver::{
        precondition::{FlowTransfer, Hierarchy, Levels},
        system::DiscreteProblem,
    },
};

/// Up to this cell Reynolds number, Newton's method usually converges from rest.
const EASY_REYNOLDS_NUMBER: f64 = 8.0;

pub struct Guess {
    pub flow: Vec<f64>,
    /// The viscosity to add for it.
    pub added: f64,
}

/// How a coarse level is solved.
#[derive(Clone, Copy)]
pub struct CoarseSolve {
    pub goal: Goal,
    pub krylov: KrylovSettings,
}

impl CoarseSolve {
    /// Collective. For the `finest` level of a `hierarchy`.
    pub fn guess(self, hierarchy: &mut Hierarchy, finest: &DiscreteProblem) -> Result<Guess> {
        if hierarchy.is_direct() {
            return self.by_factorizations(finest);
        }
        let mut guess = self.initial(hierarchy.below.last().map_or(finest, |coarse| &coarse.discrete))?;
        for depth in (0..hierarchy.below.len()).rev() {
            let (above, rest) = hierarchy.below.split_at_mut(depth);
            let solution = self.solve(Levels::of(rest).expect("the depth is a level's"), guess)?;
            let (level, discrete) = match above.last_mut() {
                Some(coarse) => (&mut coarse.level, &coarse.discrete),
                None => (&mut hierarchy.level, finest),
            };
            guess = Guess { flow: vec![0.0; discrete.fixed.space.length()], added: solution.added };
            level.refine(&solution.flow, &mut guess.flow);
        }
        Ok(guess)
    }

    /// A factorised level keeps no coarser ones, so they are built for this alone.
    fn by_factorizations(self, discrete: &DiscreteProblem) -> Result<Guess> {
        let space = &discrete.fixed.space;
        let Some(coarser) = (!Hierarchy::is_small(space)).then(|| space.coarser()).flatten() else {
            return self.initial(discrete);
        };
        let mut coarse = discrete.on(coarser)?;
        let guess = self.by_factorizations(&coarse)?;
        let solution = self.solve(Hierarchy::factorised(&coarse)?.levels(&mut coarse), guess)?;
        let mut flow = vec![0.0; space.length()];
        let mut transfer = FlowTransfer::new(space, &coarse.fixed.space, discrete.fixed.instructions);
        transfer.interpolate(&solution.flow).write(&mut flow);
        Ok(Guess { flow, ..solution })
    }

    fn initial(self, discrete: &DiscreteProblem) -> Result<Guess> {
        let nodes = discrete.world().sum(discrete.fixed.positions.len() as f64);
        let spacing = (discrete.fixed.volume / nodes).powf(1.0 / discrete.fixed.space.dimension() as f64);
        let flow = discrete.initial_flow()?;
        let easy = discrete.natural_speed(&flow) * spacing / EASY_REYNOLDS_NUMBER;
        Ok(Guess { flow, added: (easy - self.goal.viscosity).max(0.0) })
    }

    /// As far as the level gets.
    fn solve(self, levels: Levels, Guess { flow, added }: Guess) -> Result<Guess> {
        let mut system = SteadySystem { levels, assembled: None };
        let mut newton = Newton::new(flow.len(), c"coarse_", self.krylov)?;
        let mut continuation = Continuation::new(&mut system, self.goal, flow, added)?;
        loop {
            match continuation.advance(&mut system, &mut newton)?.0 {
                Progress::Continuing => {}
                Progress::Solved => return Ok(Guess { flow: continuation.iterate, added: 0.0 }),
                Progress::Stuck(_) => {
                    return Ok(Guess {
                        flow: continuation.anchor,
                        added: continuation.solved_at.unwrap_or(added),
                    });
                }
            }
        }
    }
}
