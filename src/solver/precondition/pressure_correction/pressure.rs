//! The pressure's equation in a time step: (S / sigma + C) phi = defect, where S = B M^-1 B^T is the Schur
//! complement of the mass matrix, and C the pressure's stabilization.
//!
//! Multigrid on the Laplacian preconditions it. In a closed box the Laplacian also stands in for S, which it never falls
//! far below there. On open faces and skewed cells it does, and a split step would then be unstable.

use super::{openings::Openings, projection::Projection};
use crate::{
    Result,
    petsc::{Krylov, KrylovSettings, LinearSystem},
    physics::{Poisson, terms},
    solver::{
        precondition::scalar_multigrid::Multigrid,
        problem::{Discretization, LOOSEST, openness},
    },
};

/// Of the tolerance, with the Laplacian and with S. The next step takes up what this solve leaves of the divergence.
const LOOSENING: [f64; 2] = [6.0, 4.0];
/// A solve that falls short leaves the rest to the step's own check. With S, the iterations beyond the second number would
/// only chase pressures that alternate from node to node, unless a closer solve was asked for.
const MAX_ITERATIONS: [usize; 2] = [200, 6];
/// Most solves end sooner, and each iteration before a restart keeps two vectors.
const RESTART: usize = 12;

pub struct Pressure {
    inverse: Inverse,
    /// Made when a step first needs it.
    krylov: Option<Krylov>,
    pub is_closed_box: bool,
    /// The root of the diagonal, and its inverse.
    weights: Vec<f32>,
    scale: Vec<f32>,
}

/// Multigrid keeps phi at zero on the openings, which have their own solve.
struct Inverse {
    multigrid: Multigrid<{ terms::PRESSURE_LPS }>,
    openings: Option<Openings>,
}

impl Inverse {
    fn apply<T>(&mut self, defect: impl Fn(usize) -> f32, potential: &mut [T]) -> Result<()>
    where
        T: From<f32>,
    {
        let inner = self
            .multigrid
            .cycle(|rhs| rhs.iter_mut().enumerate().for_each(|(node, row)| *row = defect(node)))?;
        potential.iter_mut().zip(inner).for_each(|(entry, &value)| *entry = value.into());
        self.openings
            .as_mut()
            .map_or(Ok(()), |openings| openings.solve(&defect, |node, value| potential[node] = value.into()))
    }
}

impl Pressure {
    /// Collective.
    pub fn new(fixed: &Discretization) -> Self {
        let (space, openness) =
            (&fixed.space.pressure, openness(&fixed.space.velocity, &fixed.problem.conditions));
        let (most_open, is_any_open) =
            (openness.iter().copied().fold(0.0, f64::max), fixed.closed_regions().contains(&false));
        let is_open = |tag: u32| is_any_open && openness[tag as usize] > most_open / 4.0;
        Self {
            inverse: Inverse {
                multigrid: Multigrid::new(
                    space,
                    &is_open,
                    fixed.instructions,
                    fixed.spacing,
                    c"pressure_coarse_",
                ),
                openings: Openings::new(&fixed.space, space.nodes_on(is_open), fixed.spacing),
            },
            krylov: None,
            is_closed_box: !is_any_open && space.has_box_cells(),
            weights: Vec::new(),
            scale: Vec::new(),
        }
    }

    /// Collective. The `form` has about 1 / sigma as its diffusion. Returns the diagonal.
    pub fn tune(&mut self, form: Poisson) -> Result<Vec<f32>> {
        let diagonal = self.inverse.multigrid.tune(form)?;
        self.inverse.openings.iter_mut().try_for_each(|openings| openings.tune(&form, &diagonal))?;
        (self.weights, self.scale) = diagonal.iter().map(|entry| (entry.sqrt(), 1.0 / entry.sqrt())).unzip();
        Ok(diagonal)
    }

    /// Collective. One cycle of multigrid.
    pub fn approximate(&mut self, defects: &[f32], potential: &mut [f32]) -> Result<()> {
        self.inverse.apply(|node| defects[node], potential)
    }

    /// Collective. The product of some `defects` with their potential, for the part that reaches beyond a few nodes.
    pub fn smooth_energy(&mut self, defects: impl FnOnce(&mut [f32])) -> Result<f64> {
        self.inverse.multigrid.coarse_energy(defects)
    }

    /// Collective. Leaves phi as the pressure of the `projection`'s fields, and returns the iterations. If it
    /// `is_exact`, it takes S even in a closed box. A residual below the `floor` is rounding.
    pub fn solve(
        &mut self,
        projection: &mut Projection,
        is_exact: bool,
        [tolerance, floor]: [f64; 2],
        defects: &[f32],
    ) -> Result<usize> {
        let krylov = match &mut self.krylov {
            Some(krylov) => krylov,
            empty => {
                let settings =
                    KrylovSettings { tolerance, max_iterations: MAX_ITERATIONS[0], restart: RESTART };
                empty.insert(Krylov::new(defects.len(), c"pressure_", settings)?.after_one_sweep()?)
            }
        };
        krylov.rhs().write(|rhs| {
            rhs.iter_mut().zip(defects).for_each(|(row, &defect)| *row = defect.into());
            // Rounding in single precision leaves a net source, for which there is no solution.
            projection.fixed.closed.absorb_net_flux(rhs);
            rhs.iter_mut().zip(&self.scale).for_each(|(row, &scale)| *row *= f64::from(scale));
        })?;
        let is_exact = is_exact || !self.is_closed_box;
        let limit = MAX_ITERATIONS[usize::from(is_exact && tolerance >= LOOSEST)];
        krylov.set_defaults(tolerance * LOOSENING[usize::from(is_exact)], floor, limit)?;
        let mut system = PressureSystem {
            inverse: &mut self.inverse,
            projection,
            is_exact,
            weights: &self.weights,
            scale: &self.scale,
        };
        krylov.solve(&mut system)?.read(|solution| projection.fields.pressure.read(solution))?;
        Ok(krylov.report()?.krylov_iterations)
    }
}

struct PressureSystem<'a, 'b> {
    inverse: &'a mut Inverse,
    projection: &'a mut Projection<'b>,
    is_exact: bool,
    weights: &'a [f32],
    scale: &'a [f32],
}

impl LinearSystem for PressureSystem<'_, '_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        let product = match self.is_exact {
            true => self.projection.schur_product(input),
            false => {
                let equations = self.projection.equations;
                self.inverse.multigrid.multiply(Poisson { diffusion: 1.0 / equations.mass, equations }, input)
            }
        };
        output
            .iter_mut()
            .zip(product.iter().zip(self.scale))
            .for_each(|(row, (value, scale))| *row = (value * scale).into());
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        self.inverse.apply(|node| residual[node] as f32 * self.weights[node], correction)
    }
}
