//! The preconditioner of Newton's linear solves: a V-cycle on velocity and pressure together.
//!
//! Each level is the same problem on the next coarser space, matrix-free. GMRES smooths it,
//! preconditioned by an incomplete factorisation of the compact matrix.

use super::compact::{Coefficients, Compact};
use crate::{
    Result,
    operator::node_volumes,
    parallel::Ghosted,
    petsc::{AssembledSolver, Factorization, Krylov, KrylovSettings, LinearSystem},
    solver::{
        Discrete,
        boundary::BoundaryValues,
        rows::{Assembled, Jacobian, RowScale},
        stencil::Stencil,
    },
    space::{Constraints, Fields, FlowSpace, Transfer},
};

/// In 2D and in 3D, the most unknowns for which a level's own matrix is factorised, and its compact one.
const LARGEST_DIRECT: [u64; 2] = [15_000, 3000];
const LARGEST_BOTTOM: [u64; 2] = [100_000, 10_000];
/// The smoother's steps. The last level takes more, because the bottom under it is of first order.
const STEPS: usize = 8;
const LAST_STEPS: usize = 12;
/// The smoother stops early once it has cut the residual by this.
const SMOOTHING_TOLERANCE: f64 = 0.05;

/// A level below the finest.
pub struct Coarse {
    pub discrete: Discrete,
    pub level: Level,
}

pub struct Level {
    pub scale: RowScale,
    /// The Laplacian's diagonal.
    stiffness: Vec<f64>,
    inverse: Inverse,
}

enum Inverse {
    Direct(Box<Assembled>, AssembledSolver),
    Cycle(Box<Cycle>),
}

struct Cycle {
    compact: Compact,
    smoother: Krylov,
    transfer: Transfer<f64>,
    fine: Fields<f64>,
    coarse: Fields<f64>,
    /// On the coarse level.
    vectors: [Vec<f64>; 2],
    /// Under the last level.
    bottom: Option<Bottom>,
}

/// The compact matrix on undivided patches.
struct Bottom {
    compact: Compact,
    volumes: Vec<f64>,
    constraints: Constraints,
}

/// Collective. The coarser levels of a problem, finest first, and its own.
pub fn hierarchy(finest: &Discrete) -> Result<(Level, Vec<Coarse>)> {
    let is_within = |limits: [u64; 2], space: &FlowSpace| {
        space.world().sum(space.length() as u64) <= limits[space.dimension() - 2]
    };
    let stencil = Stencil::new(&finest.space.velocity);
    let (nodes, length) = (&finest.space.velocity, finest.space.length());
    let stiffness = (0..nodes.owned()).map(|node| stencil.stiffness(node)).collect();
    if is_within(LARGEST_DIRECT, &finest.space) {
        let assembled = Assembled::new(finest)?;
        let solver = AssembledSolver::new(&assembled.matrix, Factorization::Complete, c"direct_")?;
        return Ok((
            Level {
                scale: RowScale::default(),
                stiffness,
                inverse: Inverse::Direct(assembled.into(), solver),
            },
            Vec::new(),
        ));
    }
    let space = nodes.coarser().expect("a problem's patches are divided");
    let flow = FlowSpace { components: space.dimension(), ..FlowSpace::scalar(&space) };
    let (space, bottom, below) = match space.element.cells {
        2 => {
            let discrete = finest.on(flow)?;
            let (level, mut below) = hierarchy(&discrete)?;
            below.insert(0, Coarse { discrete, level });
            (below[0].discrete.space.clone(), None, below)
        }
        _ => {
            let factorization = if is_within(LARGEST_BOTTOM, &flow) {
                Factorization::Complete
            } else {
                Factorization::Aggregated
            };
            let bottom = Bottom {
                compact: Compact::new(&space, Stencil::new(&space), factorization, c"bottom_")?,
                volumes: node_volumes(&space),
                constraints: BoundaryValues::new(&space, &space.positions(), &finest.problem.conditions)
                    .constraints,
            };
            (flow, Some(bottom), Vec::new())
        }
    };
    let steps = if bottom.is_some() { LAST_STEPS } else { STEPS };
    let cycle = Cycle {
        compact: Compact::new(nodes, stencil, Factorization::Incomplete, c"compact_")?,
        smoother: Krylov::new(
            length,
            c"smoother_",
            KrylovSettings { tolerance: SMOOTHING_TOLERANCE, max_iterations: steps, restart: steps },
        )?,
        transfer: Transfer::new(nodes, &space.velocity, finest.instructions),
        fine: finest.space.fields(),
        coarse: space.fields(),
        vectors: [(); 2].map(|()| vec![0.0; space.length()]),
        bottom,
    };
    Ok((Level { scale: RowScale::default(), stiffness, inverse: Inverse::Cycle(cycle.into()) }, below))
}

impl Level {
    /// Weighs the rows by estimates of the momentum block's diagonal and of its Schur complement's.
    pub fn rescale(&mut self, discrete: &Discrete) {
        let equations = &discrete.equations;
        let nodes = discrete.node_volumes.iter().zip(&self.stiffness);
        let diagonal = |node: usize, volume: f64, stiffness: f64| {
            discrete.viscosity_at(node) * stiffness
                + equations.reference_speed * (stiffness * volume).sqrt()
                + equations.mass * volume
        };
        (self.scale.velocity, self.scale.pressure) = nodes
            .enumerate()
            .map(|(node, (&volume, &stiffness))| {
                let diagonal = diagonal(node, volume, stiffness);
                (1.0 / diagonal.sqrt(), (2.0 * diagonal / (volume * stiffness)).sqrt())
            })
            .unzip();
    }

    /// Collective. Interpolates a vector of the next coarser level.
    pub fn refine(&mut self, coarse: &[f64], fine: &mut [f64]) {
        let Inverse::Cycle(cycle) = &mut self.inverse else { unreachable!("a factorised level is the last") };
        cycle.interpolate(coarse).write(fine);
    }
}

impl Cycle {
    fn interpolate(&mut self, coarse: &[f64]) -> &mut Fields<f64> {
        self.coarse.read(coarse);
        self.fine.velocity.clear();
        self.fine.pressure.clear();
        self.transfer.add_interpolant(&mut self.coarse.velocity, &mut self.fine.velocity);
        self.transfer.add_interpolant(&mut self.coarse.pressure, &mut self.fine.pressure);
        &mut self.fine
    }

    /// Leaves the mean of a field around each coarse node in `coarse`.
    fn average(&mut self, field: &Ghosted<f64>, volumes: [&[f64]; 2]) {
        for axis in 0..field.components() {
            let moments = field.owned(axis).iter().zip(volumes[0]).map(|(value, volume)| value * volume);
            self.fine
                .velocity
                .owned_mut(axis)
                .iter_mut()
                .zip(moments)
                .for_each(|(slot, moment)| *slot = moment);
        }
        self.transfer.restrict(&self.fine.velocity, &mut self.coarse.velocity);
        for axis in 0..field.components() {
            self.coarse
                .velocity
                .owned_mut(axis)
                .iter_mut()
                .zip(volumes[1])
                .for_each(|(moment, volume)| *moment /= volume);
        }
    }
}

/// A level with all that lie below it.
pub struct Levels<'a> {
    pub discrete: &'a mut Discrete,
    pub level: &'a mut Level,
    pub below: &'a mut [Coarse],
}

impl<'a> Levels<'a> {
    pub fn of(coarse: &'a mut [Coarse]) -> Option<Self> {
        coarse.split_first_mut().map(|(Coarse { discrete, level }, below)| Self { discrete, level, below })
    }

    /// Collective. Prepares the cycle for the level's convecting velocity.
    pub fn linearize(&mut self) -> Result<()> {
        let discrete = &*self.discrete;
        let cycle = match &mut self.level.inverse {
            Inverse::Direct(assembled, _) => {
                return assembled.fill(discrete, jacobian(discrete), &self.level.scale);
            }
            Inverse::Cycle(cycle) => cycle,
        };
        let own = Coefficients {
            equations: discrete.equations,
            convecting: &discrete.base,
            viscosity: &|node| discrete.viscosity_at(node),
            volumes: &discrete.node_volumes,
            constraints: &discrete.boundary.constraints,
            pressure_floats: discrete.pressure_floats(),
        };
        cycle.compact.fill(&own)?;
        if let Some(mut next) = Levels::of(self.below) {
            cycle.average(&discrete.base, [&discrete.node_volumes, &next.discrete.node_volumes]);
            cycle.coarse.velocity.write(&mut cycle.vectors[0]);
            next.discrete.boundary.impose(&mut cycle.vectors[0]);
            next.discrete.convect_with(&cycle.vectors[0]);
            next.discrete.follow(discrete)?;
            next.level.rescale(next.discrete);
            return next.linearize();
        }
        let Some(mut bottom) = cycle.bottom.take() else { return Ok(()) };
        cycle.average(&discrete.base, [&discrete.node_volumes, &bottom.volumes]);
        let filled = bottom.compact.fill(&Coefficients {
            convecting: &cycle.coarse.velocity,
            viscosity: &|_| discrete.equations.viscosity,
            volumes: &bottom.volumes,
            constraints: &bottom.constraints,
            ..own
        });
        cycle.bottom = Some(bottom);
        filled
    }
}

pub fn jacobian(discrete: &Discrete) -> Jacobian {
    Jacobian { equations: discrete.equations, newton: discrete.is_nonlinear() }
}

impl LinearSystem for Levels<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        self.discrete.multiply(jacobian(self.discrete), &self.level.scale, input, output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let (discrete, scale) = (&mut *self.discrete, &self.level.scale);
        let cycle = match &mut self.level.inverse {
            Inverse::Direct(_, solver) => {
                return solver
                    .solve(|rhs| rhs.copy_from_slice(residual))?
                    .read(|solution| correction.copy_from_slice(solution));
            }
            Inverse::Cycle(cycle) => cycle,
        };
        cycle.fine.velocity.read_unscaled(&scale.velocity, residual);
        cycle.fine.pressure.read_unscaled(&scale.pressure, &residual[discrete.space.velocity_length()..]);
        cycle.transfer.restrict(&cycle.fine.velocity, &mut cycle.coarse.velocity);
        cycle.transfer.restrict(&cycle.fine.pressure, &mut cycle.coarse.pressure);
        let [mut coarse_residual, mut coarse_correction] = std::mem::take(&mut cycle.vectors);
        if let Some(mut next) = Levels::of(self.below) {
            next.discrete.boundary.constraints.project(&mut cycle.coarse.velocity);
            cycle.coarse.write(&mut coarse_residual);
            next.level.scale.apply(&mut coarse_residual);
            next.precondition(&coarse_residual, &mut coarse_correction)?;
        } else if let Some(bottom) = &mut cycle.bottom {
            bottom.constraints.project(&mut cycle.coarse.velocity);
            cycle.coarse.write(&mut coarse_residual);
            bottom.compact.solve(
                |field, node| coarse_residual[field * bottom.volumes.len() + node],
                &mut coarse_correction,
            )?;
        }
        let interpolant = cycle.interpolate(&coarse_correction);
        discrete.boundary.constraints.project(&mut interpolant.velocity);
        interpolant.write(correction);
        cycle.vectors = [coarse_residual, coarse_correction];

        let mut smoothing = Smoothing { discrete, scale, compact: &mut cycle.compact };
        cycle.smoother.rhs().write(|rest| {
            smoothing.multiply(correction, rest);
            rest.iter_mut().zip(residual).for_each(|(rest, residual)| *rest = residual - *rest);
        })?;
        cycle
            .smoother
            .solve(&mut smoothing)?
            .read(|change| correction.iter_mut().zip(change).for_each(|(value, change)| *value += change))
    }
}

struct Smoothing<'a> {
    discrete: &'a mut Discrete,
    scale: &'a RowScale,
    compact: &'a mut Compact,
}

impl LinearSystem for Smoothing<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        self.discrete.multiply(jacobian(self.discrete), self.scale, input, output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let (RowScale { velocity, pressure }, last) = (self.scale, self.discrete.space.components);
        let unscaled = |field: usize, node: usize| {
            residual[field * velocity.len() + node]
                / if field == last { pressure[node] } else { velocity[node] }
        };
        self.compact.solve(unscaled, correction)?;
        self.discrete.boundary.constraints.replace(correction, |entry| residual[entry]);
        Ok(())
    }
}
