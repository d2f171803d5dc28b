//! A problem's data at one time: its coefficients, its boundary values and its loads.

use super::{
    boundary_values::BoundaryValues,
    definition::Model,
    discretization::Discretization,
    hydrostatic::{Hydrostatic, HydrostaticFit},
    law::ViscosityLaw,
    loads::Loads,
    scalar_data::ScalarData,
};
use crate::{
    operator::Known,
    parallel::Ghosted,
    physics::Equations,
    simd::{Real, update},
};

pub struct Data {
    /// Their mass term is that of the reaction alone.
    pub equations: Equations,
    pub boundary: BoundaryValues,
    pub loads: Loads,
    /// If the viscosity varies in space. The `equations` then have its mean.
    pub viscosity: Option<Ghosted<f64>>,
    /// If it depends on the solution.
    pub law: Option<Box<ViscosityLaw>>,
    pub scalars: Vec<ScalarData>,
    /// What the continuation of a steady solve adds to the problem's viscosity, and to the diffusivity of scalars that act on the flow.
    pub added_viscosity: f64,
    /// The time of the viscosity, and of an Oseen problem's convection.
    pub coefficient_time: Option<f64>,
    /// The reference speed, if the user or an optimiser has fixed it.
    pub given_speed: Option<f64>,
    /// In a time step: the inverse of the time in which a force changes the mean velocity.
    pub response_rate: Option<f64>,
}

impl Data {
    /// Collective. They have no time yet. The loads are reduced by this `hydrostatic` pressure, or else by their own.
    pub fn new(fixed: &Discretization, boundary: BoundaryValues, hydrostatic: Option<Hydrostatic>) -> Self {
        let Discretization { problem, space, .. } = fixed;
        let fit = HydrostaticFit::new(space, problem, fixed.pressure_positions(), &fixed.pressure_volumes);
        let reaction = if let Model::Oseen { reaction, .. } = problem.model { reaction } else { 0.0 };
        Self {
            equations: Equations {
                mass: reaction,
                reaction,
                stabilization: problem.stabilization,
                rule: problem.rule,
                degree: space.velocity.element.degree,
                is_taylor_hood: !space.is_equal_order(),
                length: fixed.length(),
                implicitness: 1.0,
                skewness: problem.convection.skewness(),
                rotation: problem.rotation.into(),
                has_stress: problem.has_stress(),
                constants: problem.constants,
                subgrid: problem.subgrid,
                reference_speed: 1.0,
                ..Default::default()
            },
            boundary,
            loads: Loads::new(&space.velocity, problem, fit, hydrostatic),
            viscosity: problem.has_viscosity_field().then(|| Ghosted::new(&space.velocity.halo, 1)),
            law: problem.has_law().then(|| ViscosityLaw::new(fixed).into()),
            scalars: Vec::new(),
            added_viscosity: 0.0,
            coefficient_time: None,
            given_speed: problem.reference_speed,
            response_rate: None,
        }
    }

    /// What every form of the flow takes.
    pub fn known(&self) -> Known<'_, f64> {
        let tabulated = self.law.as_ref().map(|law| law.tabulated()).unwrap_or_default();
        Known { coefficient: self.viscosity.as_ref(), tabulated, ..Default::default() }
    }

    /// Takes the buoyancy of the scalars' departures from their reference values, times a `factor`, from an `acceleration`.
    pub fn subtract_buoyancy<T: Real>(
        &self,
        fixed: &Discretization,
        factor: f64,
        acceleration: &mut Ghosted<T>,
    ) {
        for (scalar, data) in fixed.problem.scalars.iter().zip(&self.scalars) {
            for axis in (0..acceleration.components()).filter(|&axis| scalar.buoyancy[axis] != 0.0) {
                let (weight, reference) = (factor * scalar.buoyancy[axis], scalar.reference);
                update(acceleration.owned_mut(axis), (data.field.owned(0),), move |sum, (value,)| {
                    T::of(sum.wide() - weight * (value - reference))
                });
            }
        }
    }

    /// At a local node.
    pub fn viscosity_at(&self, node: usize) -> f64 {
        self.viscosity.as_ref().map_or(self.equations.viscosity, |field| field.local(0)[node])
    }

    /// The rate that weighs the condition on a held mean velocity against the other equations.
    pub fn bulk_rate(&self, fixed: &Discretization) -> f64 {
        /// Viscosity stops a steady flow in a domain of side L at about this multiple of nu / L^2.
        const VISCOUS_DECAY: f64 = 10.0;
        let inverse_square = (1.0 / fixed.volume).powf(2.0 / fixed.space.dimension() as f64);
        self.response_rate.unwrap_or(VISCOUS_DECAY * self.equations.viscosity * inverse_square)
    }
}
