//! The residual of the discrete equations, and products with their Jacobian.

use super::{
    discrete::DiscreteProblem,
    linearization::{Jacobian, with_form},
    row_scale::RowScale,
    rows::Rows,
};
use crate::{
    operator::{Form, Known, Selection},
    physics::{Adjoint, Equations, Flow, Linear, ViscosityChange, with_terms},
    space::Fields,
};

/// What a product takes besides its argument.
#[derive(Clone, Copy, Default)]
pub struct Uses {
    /// Adds (dv/dt, w).
    pub rate: bool,
    /// The argument convects itself, unless the problem prescribes the convecting velocity.
    pub own_velocity: bool,
    /// The force and the boundary's values enter the terms that hold them. Buoyancy is taken from the stored rate.
    pub data: bool,
}

impl DiscreteProblem {
    /// Collective. Makes a vector's velocity the convecting one, unless the problem prescribes that.
    pub fn convect_with(&mut self, vector: &[f64]) {
        if self.is_nonlinear() {
            self.linearization.base.read(vector);
            self.linearization.base.update();
            if let Some(pressure) = &mut self.linearization.base_pressure {
                pressure.read(&vector[self.fixed.space.velocity_length()..]);
                pressure.update();
            }
        }
    }

    /// That of the steady equations.
    pub fn jacobian(&self) -> Jacobian {
        Jacobian { equations: self.data.equations, newton: self.is_nonlinear(), ..Default::default() }
    }

    /// What the form of a `jacobian` takes besides its argument.
    pub fn known(&self, jacobian: Jacobian) -> Known<'_, f64> {
        self.linearization.known(&self.fixed, &self.data, jacobian)
    }

    pub fn rows<'a>(&'a self, scale: &'a RowScale) -> Rows<'a> {
        Rows { fixed: &self.fixed, scale, bulk_rate: self.data.bulk_rate(&self.fixed) }
    }

    /// Collective. The product of a form with a vector, without regard to constraints.
    pub fn apply(&mut self, form: impl Form<Unknowns = Flow>, vector: &[f64]) -> &mut Fields<f64> {
        self.input.read(vector);
        self.apply_to_input(None, form, Uses::default())
    }

    /// Collective. [`Self::apply`] for the owned values of `input`, with only the selected patches contributing.
    pub fn apply_to_input(
        &mut self,
        within: Option<&Selection>,
        form: impl Form<Unknowns = Flow>,
        uses: Uses,
    ) -> &mut Fields<f64> {
        let is_buoyant = uses.data && self.fixed.problem.has_buoyancy();
        if is_buoyant {
            if !uses.rate {
                self.linearization.rate.clear();
            }
            self.data.subtract_buoyancy(&self.fixed, 1.0, &mut self.linearization.rate);
        }
        if uses.rate || is_buoyant {
            self.linearization.rate.update();
        }
        let known = Known {
            base: (!uses.own_velocity || !self.is_nonlinear()).then_some(&self.linearization.base),
            source: (uses.rate || is_buoyant).then_some(&self.linearization.rate),

            data: uses.data.then_some(&self.data.loads.data),
            ..self.data.known()
        };
        self.fixed.operator.apply_within(within, form, known, &mut self.input, &mut self.output);
        &mut self.output
    }

    /// Collective. [`Self::apply_to_input`], for all of the problem's terms with these coefficients.
    pub fn apply_terms(
        &mut self,
        within: Option<&Selection>,
        equations: Equations,
        uses: Uses,
    ) -> &mut Fields<f64> {
        with_terms!(self.fixed.problem.terms(), TERMS => self.apply_to_input(within, Linear::<TERMS>(equations), uses))
    }

    /// Collective. The steady weak form at `flow`, without the load.
    pub fn steady_terms(&mut self, flow: &[f64], terms: &mut [f64]) {
        self.input.read(flow);
        self.apply_terms(None, self.data.equations, Uses { rate: false, own_velocity: true, data: true })
            .write(terms);
    }

    /// Collective. Turns the terms of the weak form at `unknowns` into the residual.
    pub fn finish_residual(&mut self, scale: &RowScale, unknowns: &[f64], residual: &mut [f64]) {
        self.data.loads.subtract_from(residual);
        self.driving_force = self.rows(scale).finish(unknowns, false, residual);
        self.fixed.constraints.replace(residual, |entry| unknowns[entry]);
        self.data.boundary.values().for_each(|(entry, value)| residual[entry] -= value);
    }

    /// Collective. Leaves the Jacobian's terms for a `vector` in the output fields.
    pub fn apply_jacobian(&mut self, jacobian: Jacobian, vector: &[f64]) {
        let Self { fixed, data, linearization, input, output, .. } = self;
        let known = linearization.known(fixed, data, jacobian);
        input.read(vector);
        if jacobian.newton && jacobian.equations.mode.is_adjoint {
            fixed.operator.apply(Adjoint(jacobian.equations), known, input, output);
        } else {
            with_form!(fixed.problem, jacobian, form => fixed.operator.apply(form, known, input, output));
        }
        if let Some(known) = Self::shear_dependence(data).filter(|_| !jacobian.is_at_rest) {
            let change = linearization.spare.get_or_insert_with(|| fixed.space.fields());
            fixed.operator.apply(ViscosityChange(jacobian.equations), known, input, change);
            output.velocity.add(1.0, &change.velocity);
        }
    }

    /// Collective. The Jacobian's product, with scaled rows. Returns the change of the force that holds a mean velocity.
    pub fn multiply(
        &mut self,
        jacobian: Jacobian,
        scale: &RowScale,
        input: &[f64],
        output: &mut [f64],
    ) -> f64 {
        self.apply_jacobian(jacobian, input);
        self.rows(scale).finish_product((&self.output, 1.0), input, None, output)
    }
}
