//! The equations of a time step in single precision, and in units of the mean node spacing.

use crate::{
    Result,
    operator::{FACE_SLOTS, Known, Operator, PointTable, Selection},
    parallel::Ghosted,
    physics::{Equations, Linear, terms, with_terms},
    solver::{
        diagnostics::{Diagnostics, measure_budget},
        precondition::convection_diffusion::{ConvectionDiffusion, Terms},
        problem::{Data, Discretization},
        system::DiscreteProblem,
    },
    space::Fields,
};

pub struct SingleSystem {
    pub operator: Operator<f32>,
    /// Of the Jacobian.
    pub equations: Equations,
    pub base: Ghosted<f32>,
    pub viscosity: Option<Ghosted<f32>>,
    /// The viscosity of a law, in cells and on faces.
    law: Option<(PointTable<f32>, Vec<[f64; FACE_SLOTS]>)>,
    /// The scratch of products: their argument, their result, and a further velocity.
    pub input: Fields<f32>,
    pub product: Fields<f32>,
    pub spare: Ghosted<f32>,
}

impl SingleSystem {
    /// Collective.
    pub fn new(fixed: &Discretization) -> Self {
        let (space, problem) = (&fixed.space, &fixed.problem);
        let field = |components: usize| Ghosted::new(&space.velocity.halo, components);
        Self {
            operator: Operator::in_units(space.mixed(), fixed.instructions, fixed.spacing)
                .with_faces(&problem.face_labels(space), &problem.held()),
            equations: Equations::default(),
            base: field(space.components),
            viscosity: problem.has_viscosity_field().then(|| field(1)),
            law: None,
            input: space.fields(),
            product: space.fields(),
            spare: field(space.components),
        }
    }

    pub fn take_viscosity(&mut self, fixed: &Discretization, data: &Data) {
        if let Some((own, given)) = self.viscosity.as_mut().zip(data.viscosity.as_ref()) {
            let values = own.local_mut(0).iter_mut().zip(given.local(0));
            values.for_each(|(own, given)| *own = (given / fixed.spacing) as f32);
        }
        let Some(law) = data.law.as_ref() else { return };
        let (table, on_faces) = self.law.get_or_insert_with(|| (self.operator.table(), Vec::new()));
        self.operator.convert_table((&fixed.operator, &law.viscosity.in_cells), fixed.spacing.recip(), table);
        on_faces.splice(.., law.viscosity.on_faces.iter().map(|value| [value / fixed.spacing, 0.0, 0.0]));
    }

    /// With the base flow and the viscosity.
    pub fn known(&self) -> Known<'_, f32> {
        let mut known =
            Known { base: Some(&self.base), coefficient: self.viscosity.as_ref(), ..Default::default() };
        if let Some((table, on_faces)) = &self.law {
            (known.tabulated.in_cells[0], known.tabulated.on_faces) = (table, on_faces);
        }
        known
    }

    /// Collective. Sets the input's velocity to the momentum block's correction for a `residual` whose rows are scaled, times a
    /// `gain`. The rest is as in [`ConvectionDiffusion::solve`].
    pub fn solve_momentum(
        &mut self,
        fixed: &Discretization,
        solver: &mut ConvectionDiffusion,
        tolerances: Option<[f64; 2]>,
        (residual, gain): (&[f64], f64),
    ) -> Result<usize> {
        let mut fields =
            [&mut self.spare, &mut self.input.velocity, &mut self.product.velocity].map(std::mem::take);
        fields[0].read_unscaled(gain, &solver.scale, residual);
        let terms = Terms {
            operator: &self.operator,
            constraints: &fixed.constraints,
            multiply: &|within, input, output| self.multiply_momentum(fixed, within, input, output),
        };
        let outcome = solver.solve(fixed, terms, tolerances, fields.each_mut());
        [self.spare, self.input.velocity, self.product.velocity] = fields;
        outcome
    }

    /// Collective. The product of the momentum block, with nothing projected, and without the constrained rows.
    pub fn multiply_momentum(
        &self,
        fixed: &Discretization,
        within: Option<&Selection>,
        input: &mut Ghosted<f32>,
        output: &mut Ghosted<f32>,
    ) {
        let known = self.known();
        let [mut argument, mut product] = [&mut *input, &mut *output]
            .map(|velocity| Fields { velocity: std::mem::take(velocity), ..Default::default() });
        with_terms!(fixed.problem.terms(), TERMS, terms::MODELLED_FORM => {
            let form = Linear::<{ terms::unprojected_momentum(TERMS) }>(self.equations);
            self.operator.apply_within(within, form, known, &mut argument, &mut product);
        });
        (*input, *output) = (argument.velocity, product.velocity);
        fixed.constraints.project(output);
    }

    /// Collective. Sets the product to all terms for the input. If they `have_rate`, the spare field is the time derivative.
    pub fn apply_terms(
        &mut self,
        fixed: &Discretization,
        equations: Equations,
        is_at_rest: bool,
        have_rate: bool,
    ) {
        if have_rate {
            self.spare.update();
        }
        let [mut input, mut product] = [&mut self.input, &mut self.product].map(std::mem::take);
        let known =
            if is_at_rest { Known { base: Some(&self.base), ..Default::default() } } else { self.known() };
        let known = Known { source: have_rate.then_some(&self.spare), ..known };
        with_terms!(fixed.problem.terms(), TERMS, terms::MODELLED_FORM => {
            self.operator.apply(Linear::<TERMS>(equations), known, &mut input, &mut product) });
        (self.input, self.product) = (input, product);
    }

    /// Collective. As [`DiscreteProblem::diagnose`].
    pub fn diagnose(&mut self, discrete: &DiscreteProblem, flow: &[f64]) -> (Diagnostics, Vec<f64>) {
        let DiscreteProblem { fixed, data, linearization, .. } = discrete;
        self.input.set(flow);
        self.take_viscosity(fixed, data);
        if !discrete.is_nonlinear() {
            self.base.copy_from(&linearization.base);
        }
        let base = (!discrete.is_nonlinear()).then_some(&self.base);
        let known = Known { base, ..self.known() };
        measure_budget(fixed, (&self.operator, fixed.spacing), data.equations, known, &self.input)
    }
}
