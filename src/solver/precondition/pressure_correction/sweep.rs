//! One sweep of pressure correction, in single precision and in units of the node spacing.
//!
//! 1. Solve the momentum block A v = r_v.
//! 2. Solve (S / sigma + C) phi = r_p - B v. The pressure is phi + nu M^-1 (r_p - B v).
//! 3. Correct the velocity by -(sigma M)^-1 G phi.
//!
//! With loose solves it preconditions the coupled iteration. With close ones it is a *split* step.

use super::{
    helmholtz::{stiffness, viscous_share},
    momentum::Momentum,
    pressure::Pressure,
    projection::Projection,
    simplex_mass::SimplexMass,
};
use crate::{
    Result,
    operator::{Known, Operator},
    physics::{Equations, Linear, Poisson, terms, with_terms},
    solver::{
        problem::{Coupling, Data, Discretization, LOOSEST},
        state::Tuning,
        system::{Jacobian, Linearization, RowScale, Rows},
    },
    space::Fields,
    timing::{self, Activity},
};

/// Once viscosity has this mean share of the diagonal, a split pressure lags too far behind.
const LARGEST_SPLIT_SHARE: f64 = 0.5;

/// Single precision can be relied on no further.
const TIGHTEST_SPLIT: f64 = 1e-4;
/// Of a sweep's whole residual. What a block has below this is rounding.
const ROUNDING: f64 = 1e-6;

/// S equals the Laplacian on smooth pressures, but vanishes on those that alternate from node to node. In a
/// preconditioner, this share of the Laplacian takes a quarter fewer iterations than all of it.
const LAPLACIAN_SHARE: f64 = 0.6;

pub struct PressureCorrection {
    pub row_scale: RowScale,
    /// Takes a scaled residual to units of the node spacing, in which continuity has these factors.
    conversion: f64,
    continuity_scale: Vec<f64>,
    coupling: Coupling,
    pub is_split: bool,
    /// Of the solves in a split step.
    tolerance: f64,
    /// Of the momentum block and of the pressure, since they were last taken.
    pub iterations: [usize; 2],
    /// For each node, 1 / (1 + CFL^2). What a sweep leaves of momentum is rough, and convection resists a rough error by that
    /// much more than the square of the row's scale allows for.
    pub convective_weights: Vec<f64>,
    home_patches: Vec<u32>,
    /// For each node: the square of inertia's share of the diagonal, over the row's scale.
    impulse_factors: Vec<f64>,
    tuning: Option<Tuning>,
    /// What a preconditioning sweep takes for sigma.
    inertia: f64,
    jacobian: Jacobian,
    /// At the pressure's nodes, if the viscosity varies in space.
    viscosities: Vec<f64>,
    bulk_rate: f64,
    momentum: Momentum,
    pressure: Pressure,
    inverse_volumes: Vec<f32>,
    inverse_box_masses: Vec<f32>,
    simplex_mass: Option<SimplexMass>,
    /// The inverse volumes of the pressure's nodes, if they are others.
    of_pressure: Option<Vec<f32>>,
    correction: Fields<f32>,
    defects: Vec<f32>,
}

/// Collective. For a step with this factor of its `mass` term.
pub fn is_worth_splitting(fixed: &Discretization, mass: f64, viscosity: f64) -> bool {
    let stiffness = stiffness(&Operator::in_units(fixed.space.mixed(), fixed.instructions, fixed.spacing));
    viscous_share(fixed, &stiffness, mass, viscosity) < LARGEST_SPLIT_SHARE
}

impl PressureCorrection {
    /// Collective.
    pub fn new(fixed: &Discretization, coupling: Coupling, tolerance: f64) -> Self {
        let unit_volume = fixed.spacing.powi(fixed.space.dimension() as i32);
        let invert = |volumes: &[f64]| volumes.iter().map(|volume| (unit_volume / volume) as f32).collect();
        let momentum = Momentum::new(fixed);
        Self {
            inverse_box_masses: momentum.block.helmholtz.box_masses.iter().map(|mass| 1.0 / mass).collect(),
            row_scale: RowScale::default(),
            conversion: 1.0,
            continuity_scale: Vec::new(),
            coupling,
            is_split: false,
            tolerance: if coupling == Coupling::Split {
                tolerance.clamp(TIGHTEST_SPLIT, LOOSEST)
            } else {
                LOOSEST
            },
            convective_weights: Vec::new(),
            impulse_factors: Vec::new(),
            home_patches: fixed.space.velocity.home_patches(),
            iterations: [0; 2],
            tuning: None,
            inertia: 0.0,
            jacobian: Jacobian::default(),
            viscosities: Vec::new(),
            bulk_rate: 0.0,
            simplex_mass: (!fixed.space.velocity.element.is_tensor())
                .then(|| SimplexMass::new(&momentum.block.operator)),
            momentum,
            pressure: Pressure::new(fixed),
            inverse_volumes: invert(&fixed.node_masses),
            of_pressure: (!fixed.space.is_equal_order()).then(|| invert(&fixed.pressure_masses)),
            correction: fixed.space.fields(),
            defects: vec![0.0; fixed.space.pressure.owned()],
        }
    }

    /// Collective. Of the `equations` it takes only what never changes. So what it builds depends on
    /// `tuning` alone, so a resumed run builds the same. The `friction` of the
    /// walls is a rate, for a unit viscosity.
    pub fn tune(
        &mut self,
        fixed: &Discretization,
        equations: Equations,
        tuning: Tuning,
        friction: f64,
    ) -> Result<()> {
        if self.tuning.replace(tuning) == Some(tuning) {
            return Ok(());
        }
        let Tuning { mass, viscosity, reference_speed } = tuning;
        self.momentum.tune(fixed, tuning)?;
        self.is_split = match self.coupling {
            Coupling::Automatic => self.momentum.block.helmholtz.share < LARGEST_SPLIT_SHARE,
            chosen => chosen == Coupling::Split,
        };
        // In a long channel the walls resist a smooth pressure far more than inertia does.
        self.inertia = if self.is_split { mass } else { mass + friction * viscosity };
        let diffusion = if self.is_split { 1.0 } else { LAPLACIAN_SHARE } / self.inertia;
        let diagonal = self
            .pressure
            .tune(Poisson { diffusion, equations: Equations { viscosity, reference_speed, ..equations } })?;
        let inverse_volumes = self.of_pressure.as_ref().unwrap_or(&self.inverse_volumes);
        let of_pressure = |(&diagonal, &inverse_volume): (&f32, &f32)| {
            (1.0 / f64::from(diagonal) + viscosity / fixed.spacing * f64::from(inverse_volume)).sqrt()
        };
        self.continuity_scale = diagonal.iter().zip(inverse_volumes).map(of_pressure).collect();
        let root_area = fixed.space.velocity.area_of(fixed.spacing).sqrt();
        let [velocity, pressure] = [&self.momentum.scale, &self.continuity_scale]
            .map(|factors| factors.iter().map(|factor| factor / root_area).collect());
        self.row_scale = RowScale::new(fixed.world(), velocity, pressure);
        self.conversion = 1.0 / (self.row_scale.gain * root_area);
        let parts = self.momentum.scale.iter().zip(&self.inverse_volumes).zip(&self.row_scale.velocity);
        let factor = |((own, &inverse_volume), scale): ((&f64, &f32), &f64)| {
            (mass * fixed.spacing * own * own / f64::from(inverse_volume)).powi(2) / scale
        };
        self.impulse_factors = parts.filter(|_| self.is_split).map(factor).collect();
        Ok(())
    }

    /// Appends what the momentum rows of a scaled `residual` amount to in a step of this `size`. Where convection or viscosity
    /// outweighs inertia the flow forgets them by itself, and handing them on would make it ring.
    pub fn append_impulse(&self, residual: &[f64], size: f64, impulse: &mut Vec<f64>) {
        let nodes = self.inverse_volumes.len();
        for rows in residual[..residual.len() - self.defects.len()].chunks(nodes.max(1)) {
            let parts = rows.iter().zip(&self.convective_weights).zip(&self.impulse_factors);
            impulse.extend(parts.map(|((row, weight), factor)| size * row * weight * factor));
        }
    }

    pub fn is_in_closed_box(&self) -> bool {
        self.pressure.is_closed_box
    }

    /// Collective. Takes a step's coefficients and convecting velocity.
    pub fn linearize(
        &mut self,
        fixed: &Discretization,
        data: &Data,
        linearization: &Linearization,
        jacobian: Jacobian,
    ) -> Result<()> {
        let _timer = timing::start(Activity::Momentum);
        (self.jacobian, self.bulk_rate) = (jacobian, data.bulk_rate(fixed));
        self.viscosities.clear();
        if data.viscosity.is_some() {
            self.viscosities.extend(
                (0..self.defects.len()).map(|node| data.viscosity_at(fixed.velocity_node_near(node))),
            );
        }
        if self.is_split {
            // The factor of the mass term is about 1.5 over the step.
            let step = 1.5 * jacobian.equations.implicitness / jacobian.equations.mass;
            let of_patches: Vec<f64> =
                linearization.cfl_rates.iter().map(|rate| 1.0 / (1.0 + (rate * step).powi(2))).collect();
            self.convective_weights.clear();
            self.convective_weights.extend(self.home_patches.iter().map(|&patch| of_patches[patch as usize]));
        }
        self.momentum.linearize(fixed, data.viscosity.as_ref(), linearization, jacobian, self.is_split)
    }

    /// Collective. A preconditioning sweep, for a `residual` with a norm near 1.
    pub fn precondition(
        &mut self,
        fixed: &Discretization,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<()> {
        // On skewed cells the approximate inverses miss so much that the outer iteration, in double precision, would crawl.
        if !fixed.space.velocity.has_box_cells() && !self.momentum.block.helmholtz.has_coarse_levels() {
            return self.sweep(fixed, residual, 1.0, correction);
        }
        let timer = timing::start(Activity::Momentum);
        self.correction.velocity.read_unscaled(&self.momentum.scale, residual);
        self.momentum.approximate(fixed, &mut self.correction)?;
        drop(timer);
        self.correct_pressure(fixed, residual, None, correction)
    }

    /// Collective. A close sweep, for a `residual` with this `norm`.
    pub fn sweep(
        &mut self,
        fixed: &Discretization,
        residual: &[f64],
        norm: f64,
        correction: &mut [f64],
    ) -> Result<()> {
        let timer = timing::start(Activity::Momentum);
        self.iterations[0] += self.momentum.solve(
            fixed,
            [self.tolerance, ROUNDING],
            residual,
            1.0 / norm,
            &mut self.correction,
        )?;
        drop(timer);
        self.correct_pressure(fixed, residual, Some(norm), correction)
    }

    /// Parts 2 and 3. A close sweep has divided the residual by its `norm`, to keep it within single precision's range.
    fn correct_pressure(
        &mut self,
        fixed: &Discretization,
        residual: &[f64],
        norm: Option<f64>,
        correction: &mut [f64],
    ) -> Result<()> {
        let (_timer, velocities) = (timing::start(Activity::Pressure), fixed.space.velocity_length());
        let (gain, restored) = (1.0 / norm.unwrap_or(1.0), self.conversion * norm.unwrap_or(1.0));
        let (block, equations) = (&mut self.momentum.block, self.jacobian.equations);
        block.operator.apply(
            Linear::<{ terms::CONTINUITY }>(equations),
            Known::default(),
            &mut self.correction,
            &mut block.product,
        );
        let rows =
            residual[velocities..].iter().zip(&self.continuity_scale).zip(block.product.pressure.owned(0));
        for (defect, ((row, scale), divergence)) in self.defects.iter_mut().zip(rows) {
            *defect = (row * gain / scale) as f32 - divergence;
        }
        self.correction.velocity.write(correction);
        let mut projection = Projection {
            fixed,
            operator: &block.operator,
            equations: Equations {
                mass: if self.is_split { equations.mass } else { self.inertia },
                ..equations
            },
            viscosity: block.viscosity.as_ref().filter(|_| !self.jacobian.is_at_rest),
            inverse_volumes: &self.inverse_volumes,
            inverse_box_masses: &self.inverse_box_masses,
            simplex_mass: self.simplex_mass.as_mut(),
            is_lumped: norm.is_none(),
            fields: &mut self.correction,
            scratch: &mut block.product,
        };
        match norm {
            Some(_) => {
                self.iterations[1] += self.pressure.solve(
                    &mut projection,
                    self.jacobian.is_at_rest,
                    [self.tolerance, ROUNDING],
                    &self.defects,
                )?
            }
            None => self.pressure.approximate(&self.defects, projection.fields.pressure.owned_mut(0))?,
        }
        projection.find_velocity();
        let (velocity, pressure) = correction.split_at_mut(velocities);
        for (component, changes) in velocity.chunks_mut(self.inverse_volumes.len().max(1)).enumerate() {
            let pairs = changes.iter_mut().zip(self.correction.velocity.owned(component));
            pairs.for_each(|(change, &projected)| *change = restored * (*change + f64::from(projected)));
        }
        let viscosity = self.tuning.expect("the preconditioner is tuned before it is applied").viscosity;
        self.divide_defects_by_mass();
        let parts = self.correction.pressure.owned(0).iter().zip(&self.defects);
        for (node, (pressure, (potential, divergence))) in pressure.iter_mut().zip(parts).enumerate() {
            // Too large a viscosity would make a split step unstable.
            let viscosity = self.viscosities.get(node).map_or(viscosity, |&local| viscosity.min(local));
            *pressure = restored * f64::from(potential + (viscosity / fixed.spacing) as f32 * divergence);
        }
        fixed.constraints.replace(correction, |entry| residual[entry]);
        Ok(())
    }

    /// Collective.
    fn divide_defects_by_mass(&mut self) {
        let Some(mass) = &mut self.simplex_mass else {
            let inverse_volumes = self.of_pressure.as_ref().unwrap_or(&self.inverse_volumes);
            return self
                .defects
                .iter_mut()
                .zip(inverse_volumes)
                .for_each(|(defect, inverse)| *defect *= inverse);
        };
        mass.divide(&self.momentum.block.operator, &mut self.defects);
    }

    /// Collective. Finds in single precision what is `remaining` of a `residual` with this `norm`, after the `change` that sweeps
    /// have made of it. Returns the change of the force that holds a mean velocity.
    pub fn find_remaining(
        &mut self,
        fixed: &Discretization,
        (residual, norm): (&[f64], f64),
        change: &[f64],
        remaining: &mut [f64],
    ) -> f64 {
        let (_timer, block) = (timing::start(Activity::Operator), &mut self.momentum.block);
        let (restored, velocities) = (self.conversion * norm, fixed.space.velocity_length());
        for (field, values) in
            [(&mut self.correction.velocity, change), (&mut self.correction.pressure, &change[velocities..])]
        {
            field.read_times(1.0 / restored, values);
        }
        let known = Known {
            base: Some(&block.base),
            coefficient: block.viscosity.as_ref().filter(|_| !self.jacobian.is_at_rest),
            ..Default::default()
        };
        with_terms!(fixed.problem.terms(), TERMS, terms::MODELLED_FORM => {
            block.operator.apply(Linear::<TERMS>(block.equations), known, &mut self.correction, &mut block.product)
        });
        let factor = restored * fixed.space.velocity.area_of(fixed.spacing);
        Rows { fixed, scale: &self.row_scale, bulk_rate: self.bulk_rate }.finish_product(
            (&block.product, factor),
            change,
            Some(residual),
            remaining,
        )
    }

    /// Collective. The square of the scaled norm that the smooth part of the `continuity` rows would have, if it were weighed
    /// by the flow that it takes to mend. The `norm` is near the rows' own.
    pub fn smooth_energy(&mut self, continuity: &[f64], norm: f64) -> Result<f64> {
        let _timer = timing::start(Activity::Pressure);
        let rows =
            continuity.iter().zip(&self.continuity_scale).map(|(row, scale)| (row / (scale * norm)) as f32);
        Ok(norm
            * norm
            * self.pressure.smooth_energy(|defects| {
                defects.iter_mut().zip(rows).for_each(|(defect, row)| *defect = row)
            })?)
    }
}
