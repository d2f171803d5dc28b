//! The pressure's equation in a time step: (gamma L / sigma + C) phi = defect, where L is the
//! Laplacian and C the pressure's stabilization.

use super::{Discrete, Stopping, Tuning, boundary::openness, multigrid::Multigrid};
use crate::{
    Result,
    petsc::{Krylov, LinearSystem, SolveReport},
    physics::{Equations, terms},
};

/// gamma in a preconditioner. B M^-1 G equals L on smooth pressures, but vanishes on those that alternate
/// from node to node. A value between takes a quarter fewer iterations than 1, which a split step needs.
const LAPLACIAN_SHARE: f64 = 0.6;
/// Of the tolerance. The next step takes up what this solve leaves of the divergence.
const LOOSENING: f64 = 6.0;
const RESTART: usize = 12;

pub struct Pressure {
    system: System,
    /// Made when a step first needs it.
    krylov: Option<Krylov>,
    /// The nodes on open boundaries, where multigrid keeps phi at zero.
    open_nodes: Vec<u32>,
}

struct System {
    multigrid: Multigrid<{ terms::SCALAR_DIFFUSION | terms::PRESSURE_LPS }>,
    /// Of this step. Multigrid has those of an earlier one that are near.
    equations: Equations,
    /// The root of the diagonal, and its inverse.
    weights: Vec<f32>,
    scale: Vec<f32>,
}

impl Pressure {
    /// Collective.
    pub fn new(discrete: &Discrete) -> Self {
        let (space, openness) =
            (&discrete.space.pressure, openness(&discrete.space.velocity, &discrete.problem.conditions));
        let most_open = openness.iter().copied().fold(0.0, f64::max);
        let is_open =
            |tag: u32| discrete.closed_regions().contains(&false) && openness[tag as usize] > most_open / 4.0;
        let multigrid =
            Multigrid::new(space, &is_open, discrete.instructions, discrete.spacing, c"pressure_coarse_");
        Self {
            system: System {
                multigrid,
                equations: discrete.equations,
                weights: Vec::new(),
                scale: Vec::new(),
            },
            krylov: None,
            open_nodes: space.nodes_on(is_open),
        }
    }

    /// Collective. Returns the diagonal.
    pub fn tune(&mut self, discrete: &Discrete, tuning: Tuning, is_split: bool) -> Result<Vec<f32>> {
        let Tuning { mass, viscosity, reference_speed } = tuning;
        let diffusion = if is_split { 1.0 } else { LAPLACIAN_SHARE } / mass;
        let schur = Equations { diffusion, viscosity, reference_speed, ..discrete.equations };
        let diagonal = self.system.multigrid.tune(schur)?;
        (self.system.weights, self.system.scale) =
            diagonal.iter().map(|entry| (entry.sqrt(), 1.0 / entry.sqrt())).unzip();
        Ok(diagonal)
    }

    /// Collective. One cycle of multigrid.
    pub fn approximate(&mut self, defects: &[f32], potential: &mut [f32]) -> Result<()> {
        potential.copy_from_slice(self.system.multigrid.cycle(|rhs| rhs.copy_from_slice(defects))?);
        self.relax_open_nodes(defects, potential);
        Ok(())
    }

    /// Collective. `mass` is sigma.
    pub fn solve(
        &mut self,
        discrete: &Discrete,
        mass: f64,
        (stopping, floor): (Stopping, f64),
        defects: &[f32],
        potential: &mut [f32],
    ) -> Result<SolveReport> {
        let krylov = match &mut self.krylov {
            Some(krylov) => krylov,
            empty => empty.insert(
                Krylov::new(
                    defects.len(),
                    c"pressure_",
                    Stopping { tolerance: LOOSENING * stopping.tolerance, ..stopping }.krylov(RESTART),
                )?
                .after_one_sweep()?,
            ),
        };
        krylov.rhs().write(|rhs| {
            rhs.iter_mut().zip(defects).for_each(|(row, &defect)| *row = defect.into());
            // Rounding in single precision leaves a net source, for which there is no solution.
            discrete.closed.absorb_net_flux(rhs);
            rhs.iter_mut().zip(&self.system.scale).for_each(|(row, &scale)| *row *= f64::from(scale));
            self.open_nodes.iter().for_each(|&node| rhs[node as usize] = 0.0);
        })?;
        krylov.set_floor(floor)?;
        self.system.equations = Equations { diffusion: 1.0 / mass, ..discrete.equations };
        (krylov.solve(&mut self.system)?).read(|solution| {
            potential.iter_mut().zip(solution).for_each(|(value, &entry)| *value = entry as f32)
        })?;
        let report = krylov.report();
        self.relax_open_nodes(defects, potential);
        report
    }

    /// By Jacobi's method.
    fn relax_open_nodes(&self, defects: &[f32], potential: &mut [f32]) {
        for node in self.open_nodes.iter().map(|&node| node as usize) {
            potential[node] = 0.5 * self.system.scale[node].powi(2) * defects[node];
        }
    }
}

impl LinearSystem for System {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        let product = self.multigrid.multiply(self.equations, input).iter().zip(&self.scale);
        output.iter_mut().zip(product).for_each(|(row, (value, scale))| *row = (value * scale).into());
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let rows = residual.iter().zip(&self.weights);
        let solution = self.multigrid.cycle(|rhs| {
            rhs.iter_mut().zip(rows).for_each(|(value, (&row, weight))| *value = row as f32 * weight)
        })?;
        correction.iter_mut().zip(solution).for_each(|(entry, &value)| *entry = value.into());
        Ok(())
    }
}
