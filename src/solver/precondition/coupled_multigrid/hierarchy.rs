//! Builds the levels, and chooses how each is inverted.

use super::{
    cycle::Levels,
    level::{Bottom, Coarse, CoupledLevel, Cycle, Inverse},
    segregated::Segregated,
    smoother::Smoother,
    transfer::FlowTransfer,
};
use crate::{
    Result,
    operator::node_volumes,
    petsc::{AssembledSolver, Factorization, Krylov, KrylovSettings},
    solver::{
        precondition::low_order::{LowOrderMatrix, Stencil},
        problem::{BoundaryValues, Preconditioner},
        system::{Approximation, Assembled, DiscreteProblem, RowScale},
    },
    space::{FlowSpace, Space, Transfer},
};

/// In 2D and in 3D, the most unknowns for which a level's own matrix is factorised, and its low-order one.
const LARGEST_DIRECT: [u64; 2] = [15_000, 3000];
const LARGEST_BOTTOM: [u64; 2] = [100_000, 10_000];
/// For simplices, and for a method that cannot be split, the cycle is slower and less sure, so a factorisation pays for longer.
const LARGEST_UNUSUAL: [u64; 2] = [300_000, 40_000];
/// As a last resort. Either takes about 3 GB at degree 2.
const LARGEST_RESORT: [u64; 2] = [600_000, 100_000];
/// The smoother's steps. The last level takes more, because the bottom under it is of first order.
const STEPS: usize = 8;
const LAST_STEPS: usize = 12;
/// The smoother stops early once it has cut the residual by this.
const SMOOTHING_TOLERANCE: f64 = 0.05;

pub struct Hierarchy {
    pub level: CoupledLevel,
    /// Finest first.
    pub below: Vec<Coarse>,
}

fn is_within(limits: [u64; 2], space: &FlowSpace) -> bool {
    space.unknowns() <= limits[space.dimension() - 2]
}

fn is_usual(discrete: &DiscreteProblem) -> bool {
    discrete.fixed.is_splittable && discrete.fixed.space.velocity.element.is_tensor()
}

impl Hierarchy {
    /// Collective.
    pub fn new(finest: &DiscreteProblem) -> Result<Self> {
        Self::from(finest, Self::prefers_factorization(finest))
    }

    /// Collective.
    pub fn prefers_factorization(discrete: &DiscreteProblem) -> bool {
        let (problem, space) = (&discrete.fixed.problem, &discrete.fixed.space);
        match problem.preconditioner {
            Preconditioner::Automatic => {
                problem.defeats_multigrid(space.is_equal_order())
                    || !is_usual(discrete) && is_within(LARGEST_UNUSUAL, space)
            }
            Preconditioner::Multigrid => false,
            Preconditioner::Direct | Preconditioner::Compact => true,
        }
    }

    /// Collective. For a steady flow that scalars act on. One factorisation of it all pays for longer than the flow's own.
    pub fn with_scalars(discrete: &DiscreteProblem) -> Result<Self> {
        let is_automatic = discrete.fixed.problem.preconditioner == Preconditioner::Automatic;
        Self::from(
            discrete,
            Self::prefers_factorization(discrete)
                || is_automatic && is_within(LARGEST_UNUSUAL, &discrete.fixed.space),
        )
    }

    /// Collective. With one level.
    pub fn factorised(discrete: &DiscreteProblem) -> Result<Self> {
        Self::from(discrete, true)
    }

    /// Collective. Whether a factorisation is so cheap that no coarser level pays.
    pub fn is_small(space: &FlowSpace) -> bool {
        is_within(LARGEST_DIRECT, space)
    }

    /// Collective. Whether [`Self::factorised`] is worth trying when all else has failed.
    pub fn can_factorise(space: &FlowSpace) -> bool {
        is_within(LARGEST_RESORT, space)
    }

    fn from(discrete: &DiscreteProblem, is_direct: bool) -> Result<Self> {
        let (space, problem, instructions) =
            (&discrete.fixed.space, &discrete.fixed.problem, discrete.fixed.instructions);
        let stencil_of = |space: &Space| space.element.is_tensor().then(|| Stencil::new(space));
        let stiffness_of = |stencil: Option<&Stencil>, masses: &[f64]| -> Vec<f64> {
            let dimension = space.dimension() as f64;
            let estimate = |mass: f64| 2.0 * dimension * mass.powf(1.0 - 2.0 / dimension);
            masses
                .iter()
                .enumerate()
                .map(|(node, &mass)| {
                    stencil.map_or_else(|| estimate(mass), |stencil| stencil.stiffness(node))
                })
                .collect()
        };
        let stencil = stencil_of(&space.velocity);
        let of_velocity = stiffness_of(stencil.as_ref(), &discrete.fixed.node_masses);
        let of_pressure = if space.is_equal_order() {
            of_velocity.clone()
        } else {
            stiffness_of(stencil_of(&space.pressure).as_ref(), &discrete.fixed.pressure_masses)
        };
        let level = |inverse| CoupledLevel {
            scale: RowScale::default(),
            jacobian: discrete.jacobian(),
            is_ready: false,
            applications: 0,
            keeps_factorization: false,
            stiffness: [of_velocity, of_pressure],
            inverse,
        };
        if is_direct || Self::is_small(space) {
            let assembled = Assembled::new(
                discrete,
                if problem.preconditioner == Preconditioner::Compact {
                    Approximation::Unprojected
                } else {
                    Approximation::Exact
                },
            )?;
            let is_plain = is_usual(discrete) && space.is_equal_order();
            let solver = AssembledSolver::new(
                &assembled.matrix,
                if is_plain { Factorization::Complete } else { Factorization::Pivoted },
                c"direct_",
            )?;
            return Ok(Self { level: level(Inverse::Direct(assembled.into(), solver)), below: Vec::new() });
        }
        let (coarse, bottom, below) = match space.coarser() {
            Some(coarse) => {
                let discrete = discrete.on(coarse.clone())?;
                let Self { level, mut below } = Self::from(&discrete, false)?;
                below.insert(0, Coarse { discrete, level });
                (coarse, None, below)
            }
            None => {
                let nodes = space.velocity.bottom();
                let coarse = FlowSpace::around(nodes.clone(), nodes.element.degree);
                let factorization = if is_within(LARGEST_BOTTOM, &coarse) {
                    Factorization::Complete
                } else {
                    Factorization::Aggregated
                };
                let bottom = Bottom {
                    low_order: LowOrderMatrix::new(&nodes, Stencil::new(&nodes), factorization, c"bottom_")?,
                    volumes: node_volumes(&nodes),
                    constraints: BoundaryValues::new(&nodes, &nodes.positions(), &problem.conditions)
                        .constraints,
                };
                (coarse, Some(bottom), Vec::new())
            }
        };
        let steps = if bottom.is_some() { LAST_STEPS } else { STEPS };
        let is_long = bottom.is_some()
            && discrete.fixed.is_splittable
            && space.velocity.element.projects_on_one_cell()
            && stencil.as_ref().is_some_and(|stencil| stencil.long_share(space.world()) > 0.5);
        let cycle = Cycle {
            segregated: is_long.then(|| Segregated::new(discrete)),
            smoother: Smoother::new(discrete, stencil)?,
            krylov: Krylov::new(
                space.length(),
                c"smoother_",
                KrylovSettings { tolerance: SMOOTHING_TOLERANCE, max_iterations: steps, restart: steps },
            )?,
            transfer: FlowTransfer::new(space, &coarse, instructions),
            averaging: (!space.velocity.element.is_tensor())
                .then(|| Transfer::sharpened(&space.velocity, &coarse.velocity, instructions)),
            vectors: [(); 2].map(|()| vec![0.0; coarse.length()]),
            bottom,
        };
        Ok(Self { level: level(Inverse::Cycle(cycle.into())), below })
    }

    /// For a series of solves whose flows differ little.
    pub fn keep_factorizations(&mut self) {
        self.below.last_mut().map_or(&mut self.level, |coarse| &mut coarse.level).keeps_factorization = true;
    }

    pub fn is_direct(&self) -> bool {
        matches!(self.level.inverse, Inverse::Direct(..))
    }

    /// `finest` is the problem that it was built for.
    pub fn levels<'a>(&'a mut self, finest: &'a mut DiscreteProblem) -> Levels<'a> {
        Levels { discrete: finest, level: &mut self.level, below: &mut self.below }
    }
}
