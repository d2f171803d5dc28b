//! The preconditioner of a time step: one sweep of pressure correction, in single precision.
//!
//! 1. Solve the momentum block A v = r_v.
//! 2. Solve (gamma L / sigma + C) phi = r_p - B v by multigrid, where L is the Laplacian and C the
//!    pressure's stabilization. The pressure is phi + nu M^-1 (r_p - B v).
//! 3. Correct the velocity by -(sigma M)^-1 G phi.

use super::{
    Discrete, Tuning, boundary::openness, convection::Convection, diffusion::Diffusion, multigrid::Multigrid,
    rows::RowScale,
};
use crate::{
    Result,
    operator::{Known, Operator},
    physics::{Equations, Linear, terms},
    space::Fields,
};

/// gamma. B M^-1 G equals L on smooth pressures, but vanishes on those that alternate from node to
/// node. A value between took a quarter fewer iterations than 1.
const LAPLACIAN_SHARE: f64 = 0.6;

pub struct PressureCorrection {
    pub row_scale: RowScale,
    tuning: Option<Tuning>,
    /// Of the current step.
    equations: Equations,
    operator: Operator<f32>,
    diffusion: Diffusion,
    convection: Option<Convection>,
    pressure: Multigrid<{ terms::SCALAR_DIFFUSION | terms::PRESSURE_LPS }>,
    /// The nodes on open boundaries, where multigrid keeps phi at zero, each with a factor for Jacobi's method.
    open_nodes: Vec<(usize, f32)>,
    inverse_volumes: Vec<f32>,
    correction: Fields<f32>,
    product: Fields<f32>,
}

impl PressureCorrection {
    /// Collective.
    pub fn new(discrete: &Discrete) -> Self {
        let (space, openness) =
            (&discrete.space, openness(&discrete.space.velocity, &discrete.problem.conditions));
        let most_open = openness.iter().copied().fold(0.0, f64::max);
        let is_open = |tag: u32| !discrete.pressure_floats() && openness[tag as usize] > most_open / 4.0;
        Self {
            row_scale: RowScale::default(),
            tuning: None,
            equations: discrete.equations,
            operator: Operator::new(space, discrete.instructions).with_faces(&discrete.face_kinds()),
            diffusion: Diffusion::new(discrete),
            convection: None,
            pressure: Multigrid::new(&space.pressure, &is_open, discrete.instructions, c"pressure_coarse_"),
            open_nodes: space
                .pressure
                .nodes_on(is_open)
                .into_iter()
                .map(|node| (node as usize, 0.0))
                .collect(),
            inverse_volumes: discrete.node_volumes.iter().map(|volume| (1.0 / volume) as f32).collect(),
            correction: space.fields(),
            product: space.fields(),
        }
    }

    /// Collective. What it builds depends on `tuning` alone, so a resumed run builds the same.
    pub fn tune(&mut self, discrete: &Discrete, tuning: Tuning) -> Result<()> {
        if self.tuning.replace(tuning) == Some(tuning) {
            return Ok(());
        }
        self.diffusion.tune(discrete, tuning)?;
        let Tuning { mass, viscosity, reference_speed } = tuning;
        let schur =
            Equations { diffusion: LAPLACIAN_SHARE / mass, viscosity, reference_speed, ..discrete.equations };
        let diagonal = self.pressure.tune(schur, discrete.pressure_floats())?;
        self.open_nodes.iter_mut().for_each(|(node, factor)| *factor = 0.5 / diagonal[*node]);
        let of_pressure =
            |(&diagonal, volume): (&f32, &f64)| (1.0 / f64::from(diagonal) + viscosity / volume).sqrt();
        self.row_scale = RowScale {
            velocity: self
                .diffusion
                .inverse_diagonal
                .iter()
                .map(|&inverse| f64::from(inverse).sqrt())
                .collect(),
            pressure: diagonal.iter().zip(&discrete.node_volumes).map(of_pressure).collect(),
        };
        Ok(())
    }

    /// Collective. Takes a step's coefficients and convecting velocity.
    pub fn linearize(&mut self, discrete: &Discrete, equations: Equations) -> Result<()> {
        self.equations = equations;
        Convection::follow(&mut self.convection, discrete, &self.operator, equations)
    }

    /// Collective.
    pub fn apply(&mut self, discrete: &Discrete, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let Tuning { mass, viscosity, .. } =
            self.tuning.expect("the preconditioner is tuned before it is applied");
        let velocities = discrete.space.velocity_length();
        self.correction.velocity.read_unscaled(&self.row_scale.velocity, residual);
        self.correction.pressure.read_unscaled(&self.row_scale.pressure, &residual[velocities..]);
        match &mut self.convection {
            Some(convection) => convection.solve(
                discrete,
                &self.row_scale.velocity,
                &self.operator,
                &mut self.diffusion,
                &mut self.correction,
            )?,
            None => self.diffusion.solve(&self.operator, None, &mut self.correction)?,
        }
        self.operator.apply(
            Linear::<{ terms::CONTINUITY }>(self.equations),
            Known::default(),
            &mut self.correction,
            &mut self.product,
        );
        let defects = self.product.pressure.owned_mut(0);
        defects
            .iter_mut()
            .zip(self.correction.pressure.owned(0))
            .for_each(|(divergence, residual)| *divergence = residual - *divergence);
        self.correction.pressure.read(self.pressure.cycle(|rhs| rhs.copy_from_slice(defects))?);
        let potential = self.correction.pressure.owned_mut(0);
        self.open_nodes.iter().for_each(|&(node, factor)| potential[node] = factor * defects[node]);
        for (pressure, ((potential, defect), inverse_volume)) in correction[velocities..]
            .iter_mut()
            .zip(potential.iter().zip(&*defects).zip(&self.inverse_volumes))
        {
            *pressure = f64::from(potential + viscosity as f32 * defect * inverse_volume);
        }

        self.operator.apply(
            Linear::<{ terms::PRESSURE_FORCE }>(self.equations),
            Known::default(),
            &mut self.correction,
            &mut self.product,
        );
        discrete.boundary.constraints.project(&mut self.product.velocity);
        let inverse_mass = (1.0 / mass) as f32;
        for component in 0..discrete.space.components {
            let pushes = self.product.velocity.owned(component).iter().zip(&self.inverse_volumes);
            for (velocity, (push, inverse_volume)) in
                self.correction.velocity.owned_mut(component).iter_mut().zip(pushes)
            {
                *velocity -= push * inverse_volume * inverse_mass;
            }
        }
        self.correction.velocity.write(correction);
        discrete.boundary.constraints.replace(correction, |entry| residual[entry]);
        Ok(())
    }
}
