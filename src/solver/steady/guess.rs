//! A first guess for Newton's method, from the solutions on coarser meshes.

use super::{
    active::{ActiveScalars, Coupled, joined, places},
    continuation::{Continuation, Goal, Progress},
    system::SteadySystem,
};
use crate::{
    Result,
    parallel::Ghosted,
    petsc::{KrylovSettings, Newton},
    solver::{
        precondition::{FlowTransfer, Hierarchy, Levels},
        system::DiscreteProblem,
        transport::ScalarSystem,
    },
};

/// Up to this cell Reynolds number, Newton's method usually converges from rest.
const EASY_REYNOLDS_NUMBER: f64 = 8.0;

/// The same for a buoyant flow's Rayleigh number, by its height.
const EASY_RAYLEIGH_NUMBER: f64 = 1e4;
/// A fluid that thins or thickens with shear starts with this multiple of its viscosity added, which makes it nearly Newtonian.
const NEARLY_NEWTONIAN: f64 = 2.0;

pub struct Guess {
    /// With the scalars that act on it.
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
        if hierarchy.is_direct() || finest.fixed.problem.active_scalars().next().is_some() {
            return self.by_own_levels(finest);
        }
        let mut guess = self.initial(hierarchy.below.last().map_or(finest, |coarse| &coarse.discrete))?;
        for depth in (0..hierarchy.below.len()).rev() {
            let (above, rest) = hierarchy.below.split_at_mut(depth);
            let solution = self.solve(Levels::of(rest).expect("the depth is a level's"), None, guess)?;
            let (level, discrete) = match above.last_mut() {
                Some(coarse) => (&mut coarse.level, &coarse.discrete),
                None => (&mut hierarchy.level, finest),
            };
            guess = Guess { flow: vec![0.0; discrete.fixed.space.length()], added: solution.added };
            level.refine(&solution.flow, &mut guess.flow);
        }
        Ok(guess)
    }

    /// A factorised level keeps no coarser ones, and those of a cycle have no scalars, so they are built for this alone.
    fn by_own_levels(self, discrete: &DiscreteProblem) -> Result<Guess> {
        let space = &discrete.fixed.space;
        let Some(coarser) = (!Hierarchy::is_small(space)).then(|| space.coarser()).flatten() else {
            return self.initial(discrete);
        };
        let mut coarse = discrete.on(coarser)?;
        let guess = self.by_own_levels(&coarse)?;
        let has_scalars = !places(&coarse).is_empty();
        let mut hierarchy =
            if has_scalars { Hierarchy::with_scalars(&coarse)? } else { Hierarchy::factorised(&coarse)? };
        let mut system = has_scalars.then(|| ScalarSystem::new(&coarse.fixed)).flatten();
        let mut active = ActiveScalars::new(system.as_deref(), &coarse, hierarchy.is_direct())?;
        let solution =
            self.solve(hierarchy.levels(&mut coarse), Coupled::of(&mut system, &mut active), guess)?;
        let mut flow = vec![0.0; space.length()];
        let mut transfer = FlowTransfer::new(space, &coarse.fixed.space, discrete.fixed.instructions);
        transfer.interpolate(&solution.flow[..coarse.fixed.space.length()]).write(&mut flow);
        for (_, place) in places(&coarse) {
            let [mut given, mut refined] =
                [&coarse, discrete].map(|level| Ghosted::new(&level.fixed.space.velocity.halo, 1));
            given.read(&solution.flow[place]);
            transfer.of_velocity.add_interpolant(&mut given, &mut refined);
            flow.extend(refined.owned(0));
        }
        Ok(Guess { flow, ..solution })
    }

    fn initial(self, discrete: &DiscreteProblem) -> Result<Guess> {
        let nodes = discrete.world().sum(discrete.fixed.positions.len() as f64);
        let spacing = (discrete.fixed.volume / nodes).powf(1.0 / discrete.fixed.space.dimension() as f64);
        let flow = discrete.initial_flow()?;
        let easy = discrete.natural_speed(&flow) * spacing / EASY_REYNOLDS_NUMBER;
        let (problem, viscosity) = (&discrete.fixed.problem, discrete.nominal_viscosity());
        let mut added = if problem.is_nonlinear() {
            (easy - if problem.has_law() || problem.has_buoyancy() { viscosity } else { self.goal.viscosity })
                .max(0.0)
        } else {
            0.0
        };
        if problem.has_shear_law() {
            added = added.max(NEARLY_NEWTONIAN * viscosity);
        }
        for (scalar, data) in
            problem.scalars.iter().zip(&discrete.data.scalars).filter(|(scalar, _)| scalar.is_buoyant())
        {
            // The root of (nu + added) (k + added) = g s h^3 / Ra.
            let product = scalar.buoyancy.norm() * data.span * data.height.powi(3) / EASY_RAYLEIGH_NUMBER;
            let (mean, half_gap) =
                ((viscosity + data.mean_diffusivity) / 2.0, (viscosity - data.mean_diffusivity) / 2.0);
            added = added.max((half_gap * half_gap + product).sqrt() - mean);
        }
        Ok(Guess { flow: joined(discrete, &flow, &discrete.initial_scalars()?), added })
    }

    /// As far as the level gets.
    fn solve<'a>(
        self,
        levels: Levels<'a>,
        scalars: Option<Coupled<'a>>,
        Guess { flow, added }: Guess,
    ) -> Result<Guess> {
        let mut system = SteadySystem::new(levels, scalars);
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
