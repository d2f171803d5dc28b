//! One sweep of pressure correction, in single precision.
//!
//! 1. Solve the momentum block A v = r_v.
//! 2. Solve (L / sigma + C) phi = r_p - B v. The pressure is phi + nu M^-1 (r_p - B v).
//! 3. Correct the velocity by -(sigma M)^-1 G phi.
//!
//! With rough solves it preconditions the coupled iteration. With close ones it is a *split* step.

use super::{
    Coupling, Discrete, Stopping, Tuning, momentum::Momentum, pressure::Pressure, rows::RowScale,
    scheme::LOOSEST,
};
use crate::{
    Error, Result,
    operator::Known,
    petsc::SolveReport,
    physics::{Equations, Linear, terms},
    space::Fields,
    timing::{self, Activity},
};

/// Once viscosity has this mean share of the diagonal, a split pressure lags too far behind.
const LARGEST_SPLIT_SHARE: f64 = 0.5;

/// Single precision can be relied on no further.
const TIGHTEST_SPLIT: f64 = 1e-4;

pub struct PressureCorrection {
    pub row_scale: RowScale,
    /// Takes a scaled residual to units of the node spacing, in which continuity has these factors.
    conversion: f64,
    continuity_scale: Vec<f64>,
    coupling: Coupling,
    pub is_split: bool,
    /// Of the solves in a split step, with the residual that is round-off.
    pub stopping: (Stopping, f64),
    /// Of the momentum block and of the pressure, since they were last taken.
    pub iterations: [usize; 2],
    tuning: Option<Tuning>,
    momentum: Momentum,
    pressure: Pressure,
    inverse_volumes: Vec<f32>,
    /// The same for the pressure's nodes, if they are others.
    of_pressure: Option<Vec<f32>>,
    correction: Fields<f32>,
}

impl PressureCorrection {
    /// Collective.
    pub fn new(discrete: &Discrete, coupling: Coupling, stopping: Stopping) -> Self {
        let unit_volume = discrete.spacing.powi(discrete.space.dimension() as i32);
        let invert = |volumes: &[f64]| volumes.iter().map(|volume| (unit_volume / volume) as f32).collect();
        Self {
            row_scale: RowScale::default(),
            conversion: 1.0,
            continuity_scale: Vec::new(),
            coupling,
            is_split: false,
            stopping: (
                Stopping { tolerance: stopping.tolerance.clamp(TIGHTEST_SPLIT, LOOSEST), ..stopping },
                0.0,
            ),
            iterations: [0; 2],
            tuning: None,
            momentum: Momentum::new(discrete),
            pressure: Pressure::new(discrete),
            inverse_volumes: invert(&discrete.node_volumes),
            of_pressure: (!discrete.space.is_equal_order()).then(|| invert(&discrete.pressure_volumes)),
            correction: discrete.space.fields(),
        }
    }

    /// Collective. What it builds depends on `tuning` alone, so a resumed run builds the same.
    pub fn tune(&mut self, discrete: &Discrete, tuning: Tuning) -> Result<()> {
        if self.tuning.replace(tuning) == Some(tuning) {
            return Ok(());
        }
        self.momentum.tune(discrete, tuning)?;
        self.is_split = match self.coupling {
            Coupling::Automatic => self.momentum.block.diffusion.share < LARGEST_SPLIT_SHARE,
            chosen => chosen == Coupling::Split,
        };
        let diagonal = self.pressure.tune(discrete, tuning, self.is_split)?;
        let inverse_volumes = self.of_pressure.as_ref().unwrap_or(&self.inverse_volumes);
        let of_pressure = |(&diagonal, &inverse_volume): (&f32, &f32)| {
            (1.0 / f64::from(diagonal) + tuning.viscosity / discrete.spacing * f64::from(inverse_volume))
                .sqrt()
        };
        self.continuity_scale = diagonal.iter().zip(inverse_volumes).map(of_pressure).collect();
        let root_area = discrete.space.velocity.area_of(discrete.spacing).sqrt();
        let [velocity, pressure] = [&self.momentum.scale, &self.continuity_scale]
            .map(|factors| factors.iter().map(|factor| factor / root_area).collect());
        self.row_scale = RowScale::new(discrete.world(), velocity, pressure);
        self.conversion = 1.0 / (self.row_scale.gain * root_area);
        Ok(())
    }

    /// Collective. Takes a step's coefficients and convecting velocity.
    pub fn linearize(&mut self, discrete: &Discrete, equations: Equations) -> Result<()> {
        let _timer = timing::start(Activity::Momentum);
        self.momentum.linearize(discrete, equations, self.is_split)
    }

    fn count(&mut self, block: usize, report: SolveReport) -> Result<()> {
        self.iterations[block] += report.krylov_iterations;
        report.outcome().map_err(Error::Solver)
    }

    /// Collective.
    pub fn apply(&mut self, discrete: &Discrete, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let Tuning { mass, viscosity, .. } =
            self.tuning.expect("the preconditioner is tuned before it is applied");
        let mass = if self.is_split { self.momentum.block.equations.mass } else { mass * discrete.spacing };
        // A Krylov solver's vectors have a norm of 1, and a split step's residual is given that.
        let gain = if self.is_split { 1.0 / discrete.world().norm(residual).max(1e-300) } else { 1.0 };
        let (stopping, restored) = ((self.stopping.0, self.stopping.1 * gain), self.conversion / gain);
        let (velocities, timer) = (discrete.space.velocity_length(), timing::start(Activity::Momentum));
        if self.is_split {
            let report = self.momentum.solve(discrete, stopping, residual, gain, &mut self.correction)?;
            self.count(0, report)?;
        } else {
            self.correction.velocity.read_unscaled(&self.momentum.scale, residual);
            self.momentum.approximate(discrete, &mut self.correction)?;
        }
        drop(timer);

        let _timer = timing::start(Activity::Pressure);
        let (operator, product) = (&self.momentum.block.operator, &mut self.momentum.block.product);
        operator.apply(
            Linear::<{ terms::CONTINUITY }>(discrete.equations),
            Known::default(),
            &mut self.correction,
            product,
        );
        let (defects, potential) = (product.pressure.owned_mut(0), self.correction.pressure.owned_mut(0));
        for (defect, (row, scale)) in
            defects.iter_mut().zip(residual[velocities..].iter().zip(&self.continuity_scale))
        {
            *defect = (row * gain / scale) as f32 - *defect;
        }
        let report = match self.is_split {
            true => self.pressure.solve(discrete, mass / discrete.spacing, stopping, defects, potential)?,
            false => self.pressure.approximate(defects, potential).map(|()| SolveReport::default())?,
        };
        let parts =
            potential.iter().zip(&*defects).zip(self.of_pressure.as_ref().unwrap_or(&self.inverse_volumes));
        for (node, (pressure, ((potential, defect), inverse_volume))) in
            correction[velocities..].iter_mut().zip(parts).enumerate()
        {
            // Too large a viscosity would make a split step unstable.
            let viscosity = discrete
                .viscosity
                .as_ref()
                .map_or(viscosity, |_| viscosity.min(discrete.viscosity_at_pressure(node)));
            *pressure = restored
                * f64::from(potential + (viscosity / discrete.spacing) as f32 * defect * inverse_volume);
        }

        operator.apply(
            Linear::<{ terms::PRESSURE_FORCE }>(discrete.equations),
            Known::default(),
            &mut self.correction,
            product,
        );
        discrete.boundary.constraints.project(&mut product.velocity);
        self.correction.velocity.write(correction);
        if self.is_split {
            // With the lumped mass alone, the step would keep an error of first order.
            for component in 0..product.velocity.components() {
                let pushes = product.velocity.owned_mut(component).iter_mut();
                pushes.zip(&self.inverse_volumes).for_each(|(push, inverse_volume)| *push *= inverse_volume);
            }
            operator.apply_mass_inverse(None, product, &mut self.correction);
            std::mem::swap(&mut product.velocity, &mut self.correction.velocity);
            discrete.boundary.constraints.project(&mut product.velocity);
        }
        let inverse_mass = (1.0 / mass) as f32;
        for (component, changes) in
            correction[..velocities].chunks_mut(self.inverse_volumes.len().max(1)).enumerate()
        {
            let pushes = product.velocity.owned(component).iter().zip(&self.inverse_volumes);
            for (change, (push, inverse_volume)) in changes.iter_mut().zip(pushes) {
                *change = restored * (*change - f64::from(push * inverse_volume * inverse_mass));
            }
        }
        discrete.boundary.constraints.replace(correction, |entry| residual[entry]);
        self.count(1, report)
    }
}
