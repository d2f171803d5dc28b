//! The preconditioner of a time step: one sweep of pressure correction, in single precision.
//!
//! 1. Solve the momentum block A v = r_v.
//! 2. Solve (L / sigma + C) phi = r_p - B v by multigrid, where L is the Laplacian and C the
//!    pressure's stabilization. The pressure is phi + nu M^-1 (r_p - B v).
//! 3. Correct the velocity by -(sigma M)^-1 G phi.

use super::{
    Discrete, Tuning, knob,
    momentum::{Convection, Diffusion},
    multigrid::Multigrid,
};
use crate::{
    Result,
    operator::{Known, Operator},
    physics::{Equations, Linear, terms},
    space::Fields,
};

/// A factor for the equations of each node. With it every residual has the units of the root of a
/// power, so that one norm weighs momentum and continuity alike, in any units.
#[derive(Default)]
pub struct RowScale {
    pub velocity: Vec<f64>,
    pub pressure: Vec<f64>,
}

impl RowScale {
    /// One for each entry of a vector of the given length.
    pub fn factors(&self, length: usize) -> impl Iterator<Item = &f64> {
        self.velocity.iter().cycle().take(length - self.pressure.len()).chain(&self.pressure)
    }

    pub fn apply(&self, residual: &mut [f64]) {
        let (momentum, continuity) = residual.split_at_mut(residual.len() - self.pressure.len());
        let components = momentum.chunks_mut(self.velocity.len().max(1)).map(|rows| (rows, &self.velocity));
        for (rows, factors) in components.chain([(continuity, &self.pressure)]) {
            rows.iter_mut().zip(factors).for_each(|(row, factor)| *row *= factor);
        }
    }
}

pub struct PressureCorrection {
    pub row_scale: RowScale,
    tuning: Option<Tuning>,
    /// Of the current step.
    equations: Equations,
    operator: Operator<f32>,
    diffusion: Diffusion,
    convection: Option<Convection>,
    convects: bool,
    pressure: Multigrid<{ terms::SCALAR_DIFFUSION | terms::PRESSURE_LPS }>,
    inverse_volumes: Vec<f32>,
    correction: Fields<f32>,
    product: Fields<f32>,
    variant: usize,
}

impl PressureCorrection {
    /// Collective.
    pub fn new(discrete: &Discrete) -> Self {
        let space = &discrete.space;
        Self {
            row_scale: RowScale::default(),
            tuning: None,
            equations: discrete.equations,
            operator: Operator::new(space, discrete.instructions),
            diffusion: Diffusion::new(discrete),
            convection: None,
            convects: false,
            pressure: Multigrid::new(&space.pressure, &|_| false, discrete.instructions, c"pressure_coarse_"),
            inverse_volumes: discrete.node_volumes.iter().map(|volume| (1.0 / volume) as f32).collect(),
            correction: space.fields(),
            product: space.fields(),
            variant: knob("K_VAR", 0.0) as usize,
        }
    }

    /// Collective. What it builds depends on `tuning` alone, so a resumed run builds the same.
    pub fn tune(&mut self, discrete: &Discrete, tuning: Tuning) -> Result<()> {
        if self.tuning.replace(tuning) == Some(tuning) {
            return Ok(());
        }
        self.diffusion.tune(discrete, tuning)?;
        let Tuning { mass, viscosity, reference_speed } = tuning;
        let schur = Equations {
            diffusion: knob("K_GAMMA", 1.0) / mass,
            viscosity,
            reference_speed,
            ..discrete.equations
        };
        let diagonal = self.pressure.tune(schur, discrete.pressure_floats())?;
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

    /// Collective. Takes the coefficients and the convecting velocity of a step in which the flow
    /// passes up to `reach` nodes.
    pub fn linearize(&mut self, discrete: &Discrete, equations: Equations, reach: f64) -> Result<()> {
        (self.equations, self.convects) = (equations, reach > knob("K_REACH", 5.0));
        if self.convects {
            let convection = match &mut self.convection {
                Some(convection) => convection,
                empty => empty.insert(Convection::new(discrete)?),
            };
            for component in 0..discrete.space.components {
                let values =
                    convection.base.local_mut(component).iter_mut().zip(discrete.base.local(component));
                values.for_each(|(narrow, &wide)| *narrow = wide as f32);
            }
        }
        Ok(())
    }

    fn solve_momentum(&mut self, discrete: &Discrete) -> Result<()> {
        match self.convection.as_mut().filter(|_| self.convects) {
            Some(convection) => convection.solve(
                discrete,
                self.equations,
                &self.row_scale.velocity,
                &self.operator,
                &mut self.diffusion,
                &mut self.correction.velocity,
            ),
            None => self.diffusion.solve(&self.operator, &mut self.correction),
        }
    }

    /// Collective.
    pub fn apply(&mut self, discrete: &Discrete, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let Tuning { mass, viscosity, .. } =
            self.tuning.expect("the preconditioner is tuned before it is applied");
        let velocities = discrete.space.velocity_length();
        self.correction.velocity.read_unscaled(&self.row_scale.velocity, residual);
        self.correction.pressure.read_unscaled(&self.row_scale.pressure, &residual[velocities..]);
        if self.variant != 2 {
            self.solve_momentum(discrete)?;
            self.operator.apply(
                Linear::<{ terms::CONTINUITY }>(self.equations),
                Known::default(),
                &mut self.correction,
                &mut self.product,
            );
        } else {
            self.product.pressure.clear();
        }
        let defects = self.product.pressure.owned_mut(0);
        defects
            .iter_mut()
            .zip(self.correction.pressure.owned(0))
            .for_each(|(divergence, residual)| *divergence = residual - *divergence);
        let potential = self.pressure.cycle(|rhs| rhs.copy_from_slice(defects))?;
        for (pressure, ((potential, defect), inverse_volume)) in correction[velocities..]
            .iter_mut()
            .zip(potential.iter().zip(&*defects).zip(&self.inverse_volumes))
        {
            *pressure = f64::from(potential + viscosity as f32 * defect * inverse_volume);
        }
        self.correction.pressure.read(potential);
        if self.variant == 2 {
            self.correction.pressure.read(&correction[velocities..]);
        }
        if self.variant != 3 {
            self.operator.apply(
                Linear::<{ terms::PRESSURE_FORCE }>(self.equations),
                Known::default(),
                &mut self.correction,
                &mut self.product,
            );
            discrete.boundary.constraints.project(&mut self.product.velocity);
            if self.variant == 1 {
                self.diffusion.solve(&self.operator, &mut self.product)?;
            }
            for component in 0..discrete.space.components {
                let pushes = self.product.velocity.owned(component).iter().zip(&self.inverse_volumes);
                for (velocity, (push, inverse_volume)) in
                    self.correction.velocity.owned_mut(component).iter_mut().zip(pushes)
                {
                    *velocity -=
                        if self.variant == 0 { push * inverse_volume * (1.0 / mass) as f32 } else { *push };
                }
            }
        }
        if self.variant == 2 {
            self.solve_momentum(discrete)?;
        }
        self.correction.velocity.write(correction);
        discrete
            .boundary
            .constraints
            .entries(discrete.space.velocity.owned())
            .for_each(|entry| correction[entry] = residual[entry]);
        Ok(())
    }
}
