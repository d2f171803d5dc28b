//! The velocity with which a potential phi changes the divergence: -(sigma M)^-1 G phi. It is in single
//! precision, and in units of the node spacing.

use super::simplex_mass::SimplexMass;
use crate::{
    operator::{Known, Operator},
    parallel::Ghosted,
    physics::{Equations, Linear, terms},
    simd::update,
    solver::problem::Discretization,
    space::Fields,
};

pub struct Projection<'a> {
    pub fixed: &'a Discretization,
    pub operator: &'a Operator<f32>,
    /// In the case's units, with sigma as their mass.
    pub equations: Equations,
    pub viscosity: Option<&'a Ghosted<f32>>,
    pub inverse_volumes: &'a [f32],
    /// Of [`super::helmholtz::HelmholtzInverse::box_masses`].
    pub inverse_box_masses: &'a [f32],
    /// Whether M is the lumped matrix. With that alone, a split step would keep an error of first order.
    pub is_lumped: bool,
    /// On simplices it takes the place of those.
    pub simplex_mass: Option<&'a mut SimplexMass>,
    /// Their pressure is phi.
    pub fields: &'a mut Fields<f32>,
    pub scratch: &'a mut Fields<f32>,
}

impl Projection<'_> {
    /// Collective. Sets the velocity of the fields.
    pub fn find_velocity(&mut self) {
        let (constraints, equations) = (&self.fixed.constraints, self.equations.in_units(self.fixed.spacing));
        let divide = |field: &mut Ghosted<f32>, inverses: &[f32], factor: f32| {
            constraints.project(field);
            for component in 0..field.components() {
                update(field.owned_mut(component), (inverses,), move |value, (inverse,)| {
                    value * (factor * inverse)
                });
            }
        };
        self.operator.apply(
            Linear::<{ terms::PRESSURE_FORCE }>(equations),
            Known::default(),
            self.fields,
            self.scratch,
        );
        if let Some(mass) = &mut self.simplex_mass {
            let (moments, velocity) = (&mut self.scratch.velocity, &mut self.fields.velocity);
            return mass.solve(self.operator, constraints, (-1.0 / equations.mass) as f32, moments, velocity);
        }
        if self.is_lumped {
            std::mem::swap(&mut self.scratch.velocity, &mut self.fields.velocity);
        } else {
            divide(&mut self.scratch.velocity, self.inverse_volumes, 1.0);
            self.operator.apply_mass_inverse(None, &mut self.scratch.velocity, &mut self.fields.velocity);
        }
        let inverses = if self.is_lumped { self.inverse_volumes } else { self.inverse_box_masses };
        divide(&mut self.fields.velocity, inverses, (-1.0 / equations.mass) as f32);
    }

    /// Collective. What a `potential` and its velocity add to the continuity equation.
    pub fn schur_product(&mut self, potential: &[f32]) -> &[f32] {
        self.fields.pressure.read(potential);
        self.find_velocity();
        let form = Linear::<{ terms::CONTINUITY | terms::PRESSURE_LPS }>(
            self.equations.in_units(self.fixed.spacing),
        );
        self.operator.apply(
            form,
            Known { coefficient: self.viscosity, ..Default::default() },
            self.fields,
            self.scratch,
        );
        self.scratch.pressure.owned(0)
    }
}
