//! The pressure's equation in a time step: (S / sigma + C) phi = defect, where S = B M^-1 B^T is the Schur
//! complement of the mass matrix, and C the pressure's stabilization.
//!
//! Multigrid on the Laplacian preconditions it. In a closed box the Laplacian also stands in for S, which it never falls
//! far below there. On open faces and skewed cells it does, and a split step would then be unstable.

use super::{openings::Openings, projection::Projection};
use crate::{
    Result,
    parallel::Ghosted,
    petsc::{FieldKrylov, FieldSystem, KrylovSettings},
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

/// Up to this share of the Laplacian's weight, the stabilization is left out of it. That halves the cost of a product, and
/// the sum still lies near (S / sigma + C), since S is small where C is large.
const SLIGHT_STABILIZATION: f64 = 0.35;

pub struct Pressure {
    inverse: Inverse,
    /// Made when a step first needs it.
    krylov: Option<FieldKrylov>,
    pub is_closed_box: bool,
    /// Whether the Laplacian has the stabilization with it.
    is_stabilized: bool,
    inverse_diagonal: Vec<f32>,
    /// The right-hand side and the solution.
    fields: [Ghosted<f32>; 2],
}

/// Multigrid keeps phi at zero on the openings, which have their own solve.
struct Inverse {
    multigrid: Multigrid<{ terms::PRESSURE_LPS }>,
    openings: Option<Openings>,
}

impl Inverse {
    fn apply(&mut self, defects: &[f32], potential: &mut [f32]) -> Result<()> {
        potential.copy_from_slice(self.multigrid.cycle(|rhs| rhs.copy_from_slice(defects))?);
        self.openings.as_mut().map_or(Ok(()), |openings| {
            openings.solve(|node| defects[node], |node, value| potential[node] = value)
        })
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
            is_stabilized: true,
            inverse_diagonal: Vec::new(),
            fields: [(); 2].map(|()| Ghosted::new(&space.halo, 1)),
        }
    }

    /// Collective. The `form` has about 1 / sigma as its diffusion, and `stabilization` is its largest weight. Returns the diagonal.
    pub fn tune(&mut self, form: Poisson, stabilization: f64) -> Result<Vec<f32>> {
        self.is_stabilized = stabilization > SLIGHT_STABILIZATION * form.diffusion;
        let diagonal = self.inverse.multigrid.tune(self.laplacian(form))?;
        self.inverse.openings.iter_mut().try_for_each(|openings| openings.tune(&form, &diagonal))?;
        self.inverse_diagonal = diagonal.iter().map(|entry| 1.0 / entry).collect();
        self.krylov.iter_mut().for_each(|krylov| krylov.set_weights(self.inverse_diagonal.clone()));
        Ok(diagonal)
    }

    fn laplacian(&self, mut form: Poisson) -> Poisson {
        form.equations.constants.pressure *= f64::from(self.is_stabilized);
        form
    }

    /// Collective. One cycle of multigrid.
    pub fn approximate(&mut self, defects: &[f32], potential: &mut [f32]) -> Result<()> {
        self.inverse.apply(defects, potential)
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
        let (fixed, equations) = (projection.fixed, projection.equations);
        let is_exact = is_exact || !self.is_closed_box;
        let laplacian =
            (!is_exact).then(|| self.laplacian(Poisson { diffusion: 1.0 / equations.mass, equations }));
        let [rhs, solution] = &mut self.fields;
        let krylov = match &mut self.krylov {
            Some(krylov) => krylov,
            empty => {
                let settings =
                    KrylovSettings { tolerance, max_iterations: MAX_ITERATIONS[0], restart: RESTART };
                let machine = (fixed.world(), fixed.instructions);
                let mut new =
                    FieldKrylov::for_field(rhs, machine, c"pressure_", settings)?.after_one_sweep()?;
                new.set_weights(self.inverse_diagonal.clone());
                empty.insert(new)
            }
        };
        rhs.read(defects);
        // Rounding in single precision leaves a net source, for which there is no solution.
        fixed.closed.absorb_net_flux(rhs.owned_mut(0));
        let limit = MAX_ITERATIONS[usize::from(is_exact && tolerance >= LOOSEST)];
        krylov.set_defaults(tolerance * LOOSENING[usize::from(is_exact)], floor, limit)?;
        let mut system = PressureSystem { inverse: &mut self.inverse, projection, laplacian };
        krylov.solve_field(&mut system, [rhs, solution])?;
        std::mem::swap(solution, &mut projection.fields.pressure);
        Ok(krylov.report()?.krylov_iterations)
    }
}

struct PressureSystem<'a, 'b> {
    inverse: &'a mut Inverse,
    projection: &'a mut Projection<'b>,
    /// If it stands in for S.
    laplacian: Option<Poisson>,
}

impl FieldSystem for PressureSystem<'_, '_> {
    fn multiply(&mut self, input: &mut Ghosted<f32>, output: &mut Ghosted<f32>) {
        match self.laplacian {
            Some(form) => self.inverse.multigrid.multiply(form, input, output),
            None => output.read(self.projection.schur_product(input.owned(0))),
        }
    }

    fn precondition(&mut self, residual: &Ghosted<f32>, correction: &mut Ghosted<f32>) -> Result<()> {
        self.inverse.apply(residual.owned(0), correction.owned_mut(0))
    }
}
