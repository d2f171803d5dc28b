//! One sweep of pressure correction, in single precision and in units of the node spacing.
//!
//! 1. Solve the momentum block A v = r_v.
//! 2. Solve (S / sigma + C) phi = r_p - B v. The pressure is phi + nu M^-1 (r_p - B v).
//! 3. Correct the velocity by u = -(sigma M)^-1 G phi. Convection by b turns that into b . grad u, which is nearly the gradient of
//!    b . u, so the pressure takes that off.
//!
//! With loose solves it preconditions the coupled iteration. With close ones it is a *split* step.

use super::{pressure::Pressure, projection::Projection, simplex_mass::SimplexMass, single::SingleSystem};
use crate::{
    Result,
    operator::{Known, Operator},
    physics::{Equations, Linear, Poisson, pressure_weight, terms},
    simd::update,
    solver::{
        precondition::convection_diffusion::{ConvectionDiffusion, stiffness, viscous_share},
        problem::{Coupling, Data, Discretization, LOOSEST},
        state::Tuning,
        system::{Jacobian, Linearization, RowScale, Rows},
    },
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

/// What a close sweep may save on. The default is nothing.
#[derive(Clone, Copy, Default)]
pub struct Economy {
    /// Whether the Laplacian stands in for S in a closed box. That hardly cuts the divergence that an earlier such sweep has left.
    pub is_rough: bool,
    /// Whether the pressure takes off the gradient that convection makes of the correction, which spares further sweeps.
    pub follows_convection: bool,
}

pub struct PressureCorrection {
    pub system: SingleSystem,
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
    momentum: ConvectionDiffusion,
    pressure: Pressure,
    inverse_volumes: Vec<f32>,
    inverse_box_masses: Vec<f32>,
    simplex_mass: Option<SimplexMass>,
    /// The inverse volumes of the pressure's nodes, if they are others.
    of_pressure: Option<Vec<f32>>,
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
        let system = SingleSystem::new(fixed);
        let is_fixed = fixed.problem.conditions.iter().map(|condition| condition.is_fixed()).collect();
        let momentum = ConvectionDiffusion::new(
            &system.operator,
            fixed.space.components,
            is_fixed,
            [c"momentum_", c"fast_", c"velocity_coarse_"],
        );
        Self {
            inverse_box_masses: momentum.helmholtz.box_masses.iter().map(|mass| 1.0 / mass).collect(),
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
                .then(|| SimplexMass::new(&system.operator)),
            momentum,
            pressure: Pressure::new(fixed),
            inverse_volumes: invert(&fixed.node_masses),
            of_pressure: (!fixed.space.is_equal_order()).then(|| invert(&fixed.pressure_masses)),
            system,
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
            Coupling::Automatic => self.momentum.helmholtz.share < LARGEST_SPLIT_SHARE,
            chosen => chosen == Coupling::Split,
        };
        // In a long channel the walls resist a smooth pressure far more than inertia does.
        self.inertia = if self.is_split { mass } else { mass + friction * viscosity };
        let diffusion = if self.is_split { 1.0 } else { LAPLACIAN_SHARE } / self.inertia;
        let equations = Equations { viscosity, reference_speed, ..equations };
        // Where the viscosity varies, it may be as good as zero.
        let least_viscous =
            Equations { viscosity: viscosity * f64::from(self.system.viscosity.is_none()), ..equations };
        let stabilization =
            pressure_weight(&least_viscous, fixed.world().max(self.system.operator.largest_spacing()));
        let diagonal = self.pressure.tune(Poisson { diffusion, equations }, stabilization)?;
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

    /// Sets the `impulse` to what the momentum rows of a scaled `residual` amount to in a step of this `size`. Where convection or viscosity
    /// outweighs inertia the flow forgets them by itself, and handing them on would make it ring.
    pub fn write_impulse(&self, residual: &[f64], size: f64, impulse: &mut Vec<f64>) {
        let nodes = self.inverse_volumes.len().max(1);
        impulse.resize(residual.len() - self.defects.len(), 0.0);
        for (impulse, rows) in impulse.chunks_mut(nodes).zip(residual.chunks(nodes)) {
            let sources = (rows, &self.convective_weights[..], &self.impulse_factors[..]);
            update(impulse, sources, move |_, (row, weight, factor)| size * row * weight * factor);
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
            self.convective_weights.resize(self.home_patches.len(), 0.0);
            update(&mut self.convective_weights, (&self.home_patches[..],), |_, (patch,)| {
                of_patches[patch as usize]
            });
        }
        self.system.equations = jacobian.equations.in_units(fixed.spacing);
        self.system.base.copy_from(&linearization.base);
        self.system.take_viscosity(fixed, data);
        self.momentum.linearize(
            fixed,
            (&self.system.operator, self.system.equations),
            &linearization.cfl_rates,
            self.is_split,
        )
    }

    /// Collective. A preconditioning sweep, for a `residual` with a norm near 1.
    pub fn precondition(
        &mut self,
        fixed: &Discretization,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<()> {
        // On skewed cells, or in a step that sweeps could not solve, the approximate inverses miss so much that the outer
        // iteration, in double precision, would crawl.
        let is_hard = self.is_split || !fixed.space.velocity.has_box_cells();
        if is_hard && !self.momentum.helmholtz.has_coarse_levels() {
            let of_split_steps = self.iterations;
            let economy = Economy { follows_convection: true, ..Default::default() };
            self.sweep(fixed, (residual, 1.0), economy, correction)?;
            self.iterations = of_split_steps;
            return Ok(());
        }
        let timer = timing::start(Activity::Momentum);
        self.system.solve_momentum(fixed, &mut self.momentum, None, (residual, 1.0))?;
        drop(timer);
        self.correct_pressure(fixed, residual, None, correction)
    }

    /// Collective. A close sweep, for a `residual` with this `norm`.
    pub fn sweep(
        &mut self,
        fixed: &Discretization,
        (residual, norm): (&[f64], f64),
        economy: Economy,
        correction: &mut [f64],
    ) -> Result<()> {
        let (timer, tolerances) = (timing::start(Activity::Momentum), Some([self.tolerance, ROUNDING]));
        self.iterations[0] +=
            self.system.solve_momentum(fixed, &mut self.momentum, tolerances, (residual, 1.0 / norm))?;
        drop(timer);
        self.correct_pressure(fixed, residual, Some((norm, economy)), correction)
    }

    /// Parts 2 and 3. A `close` sweep has divided the residual by its norm, to keep it within single precision's range.
    fn correct_pressure(
        &mut self,
        fixed: &Discretization,
        residual: &[f64],
        close: Option<(f64, Economy)>,
        correction: &mut [f64],
    ) -> Result<()> {
        let (_timer, velocities) = (timing::start(Activity::Pressure), fixed.space.velocity_length());
        let norm = close.map_or(1.0, |(norm, _)| norm);
        let (gain, restored) = (1.0 / norm, self.conversion * norm);
        let (system, equations) = (&mut self.system, self.jacobian.equations);
        let continuity = Linear::<{ terms::CONTINUITY }>(equations);
        system.operator.apply(continuity, Known::default(), &mut system.input, &mut system.product);
        let rows = (&residual[velocities..], &self.continuity_scale[..], system.product.pressure.owned(0));
        update(&mut self.defects, rows, move |_, (row, scale, divergence)| {
            (row * gain / scale) as f32 - divergence
        });
        std::mem::swap(&mut system.input.velocity, &mut system.spare);
        let mut projection = Projection {
            fixed,
            operator: &system.operator,
            equations: Equations {
                mass: if self.is_split { equations.mass } else { self.inertia },
                ..equations
            },
            viscosity: system.viscosity.as_ref().filter(|_| !self.jacobian.is_at_rest),
            inverse_volumes: &self.inverse_volumes,
            inverse_box_masses: &self.inverse_box_masses,
            simplex_mass: self.simplex_mass.as_mut(),
            is_lumped: close.is_none(),
            fields: &mut system.input,
            scratch: &mut system.product,
        };
        match close {
            Some((_, economy)) => {
                self.iterations[1] += self.pressure.solve(
                    &mut projection,
                    !economy.is_rough || self.jacobian.is_at_rest,
                    [self.tolerance, ROUNDING],
                    &self.defects,
                )?
            }
            None => self.pressure.approximate(&self.defects, projection.fields.pressure.owned_mut(0))?,
        }
        projection.find_velocity();
        self.complete_pressure(fixed, close.is_none_or(|(_, economy)| economy.follows_convection));
        let SingleSystem { input, spare, .. } = &self.system;
        let (velocity, pressure) = correction.split_at_mut(velocities);
        for (component, changes) in velocity.chunks_mut(self.inverse_volumes.len().max(1)).enumerate() {
            let parts = (spare.owned(component), input.velocity.owned(component));
            update(changes, parts, move |_, (first, projected)| restored * f64::from(first + projected));
        }
        input.pressure.write_plus([restored, 0.0], &[], pressure);
        fixed.constraints.replace(correction, |entry| residual[entry]);
        Ok(())
    }

    /// Collective. Adds to phi the gradients that viscosity and convection make of the velocity's correction.
    fn complete_pressure(&mut self, fixed: &Discretization, follows_convection: bool) {
        let viscosity = self.tuning.expect("the preconditioner is tuned before it is applied").viscosity;
        self.divide_defects_by_mass();
        let SingleSystem { input, base, .. } = &mut self.system;
        let (pressure, per_spacing) = (input.pressure.owned_mut(0), 1.0 / fixed.spacing);
        match self.viscosities.is_empty() {
            true => update(pressure, (&self.defects[..],), move |phi, (divergence,)| {
                phi + (viscosity * per_spacing) as f32 * divergence
            }),
            // Too large a viscosity would make a split step unstable.
            false => update(
                pressure,
                (&self.defects[..], &self.viscosities[..]),
                move |phi, (divergence, local)| {
                    phi + (viscosity.min(local) * per_spacing) as f32 * divergence
                },
            ),
        }
        // On an open face the pressure is not free to take it up, and the steps would be unstable.
        let is_open = fixed.closed_regions().contains(&false);
        let is_convected = follows_convection && self.is_split && !self.jacobian.is_at_rest;
        if !is_convected || !fixed.space.is_equal_order() || is_open {
            return;
        }
        // In a long step, the part that is no gradient would grow.
        let implicitness = self.jacobian.equations.implicitness as f32;
        for axis in 0..fixed.space.components {
            let sources = (base.owned(axis), input.velocity.owned(axis), &self.convective_weights[..]);
            update(pressure, sources, move |phi, (b, u, weight)| phi - implicitness * b * u * weight as f32);
        }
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
        mass.divide(&self.system.operator, &mut self.defects);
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
        let (_timer, system) = (timing::start(Activity::Operator), &mut self.system);
        let (restored, velocities) = (self.conversion * norm, fixed.space.velocity_length());
        system.input.velocity.read_times(1.0 / restored, change);
        system.input.pressure.read_times(1.0 / restored, &change[velocities..]);
        system.apply_terms(fixed, system.equations, self.jacobian.is_at_rest, false);
        let factor = restored * fixed.space.velocity.area_of(fixed.spacing);
        Rows { fixed, scale: &self.row_scale, bulk_rate: self.bulk_rate }.finish_product(
            (&system.product, factor),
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
