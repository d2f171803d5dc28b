//! The equations as PETSc sees them: each row scaled, and the constrained ones replaced.

use super::discrete::{Discrete, Uses};
use crate::{
    operator::Known,
    parallel::{Ghosted, World},
    physics::{Adjoint, Equations, Linear},
    simd::{Real, sum_over},
    space::Fields,
};

/// A factor for the equations of each node. With it every residual is the root of a power, times the `gain`,
/// so that one norm weighs momentum and continuity alike, in any units.
#[derive(Clone, Default)]
pub struct RowScale {
    pub velocity: Vec<f64>,
    pub pressure: Vec<f64>,
    /// It brings the diagonal near 1, which is that of the constrained rows.
    pub gain: f64,
}

impl RowScale {
    /// Collective. From the inverse roots of the diagonal's estimates.
    pub fn new(world: World, mut velocity: Vec<f64>, mut pressure: Vec<f64>) -> Self {
        let mut totals = [velocity.iter().sum(), velocity.len() as f64];
        world.sum_each(&mut totals);
        let gain = (totals[0] / totals[1]).log2().round().exp2();
        velocity.iter_mut().chain(&mut pressure).for_each(|factor| *factor *= gain);
        Self { velocity, pressure, gain }
    }

    /// The estimate of the diagonal in a scaled row with this `factor`.
    pub fn diagonal(&self, factor: f64) -> f64 {
        self.gain * self.gain / factor
    }

    /// One for each entry of a vector of the given length.
    pub fn factors(&self, length: usize) -> impl Iterator<Item = &f64> {
        self.velocity.iter().cycle().take(length - self.pressure.len()).chain(&self.pressure)
    }

    /// The square norm of the diagonal's product with a `flow`, on this rank, to within a small factor.
    pub fn square_size(&self, flow: &[f64]) -> f64 {
        const SAMPLED: usize = 61;
        let (velocity, pressure) = flow.split_at(flow.len() - self.pressure.len());
        let fields = velocity
            .chunks(self.velocity.len().max(1))
            .map(|values| (values, &self.velocity))
            .chain([(pressure, &self.pressure)]);
        let terms = fields
            .flat_map(|(values, scale)| values.iter().step_by(SAMPLED).zip(scale.iter().step_by(SAMPLED)));
        SAMPLED as f64 * terms.map(|(value, scale)| (value * self.diagonal(*scale)).powi(2)).sum::<f64>()
    }

    /// The equations of a scaled `residual`, tested with a `flow`, on this rank.
    pub fn tested(&self, residual: &[f64], flow: &[f64]) -> f64 {
        let (velocities, nodes) = (flow.len() - self.pressure.len(), self.velocity.len().max(1));
        let fields = (0..velocities)
            .step_by(nodes)
            .map(|start| (start, &self.velocity))
            .chain([(velocities, &self.pressure)]);
        fields
            .map(|(start, factors)| {
                sum_over([&residual[start..], &flow[start..], factors], |[row, value, factor]| {
                    row * value / factor
                })
            })
            .sum()
    }

    pub fn apply(&self, residual: &mut [f64]) {
        let (momentum, continuity) = residual.split_at_mut(residual.len() - self.pressure.len());
        let components = momentum.chunks_mut(self.velocity.len().max(1)).map(|rows| (rows, &self.velocity));
        for (rows, factors) in components.chain([(continuity, &self.pressure)]) {
            rows.iter_mut().zip(factors).for_each(|(row, factor)| *row *= factor);
        }
    }
}

/// The equations, linearised about the convecting velocity.
#[derive(Clone, Copy)]
pub struct Jacobian {
    pub equations: Equations,
    /// Whether that velocity is the unknown one, and so varies too.
    pub newton: bool,
    /// Whether that velocity is taken as zero, and the viscosity as uniform.
    pub is_at_rest: bool,
    /// For adjoint equations: whether their matrix is the forward one's transpose, and not their own terms'.
    pub is_transposed: bool,
}

/// Evaluates `$body` with `$form` bound to the form of a [`Jacobian`].
macro_rules! with_form {
    ($discrete:expr, $jacobian:expr, $form:ident => $body:expr) => {
        with_terms!($discrete.problem, TERMS => if $jacobian.newton {
            let $form = crate::physics::Tangent::<TERMS>($jacobian.equations);
            $body
        } else {
            let $form = crate::physics::Linear::<TERMS>($jacobian.equations);
            $body
        })
    };
}

pub(crate) use with_form;

impl Jacobian {
    /// Of the steady equations.
    pub fn of(discrete: &Discrete) -> Self {
        Self {
            equations: discrete.equations,
            newton: discrete.is_nonlinear(),
            is_at_rest: false,
            is_transposed: false,
        }
    }

    /// What its form takes.
    pub fn known(self, discrete: &Discrete) -> Known<'_, f64> {
        let still = || Ghosted::new(&discrete.space.velocity.halo, discrete.space.components);
        match (self.is_at_rest, &discrete.base_pressure) {
            (true, _) => Known { base: Some(discrete.still.get_or_init(still)), ..Default::default() },
            (_, Some(pressure)) if self.newton => Known {
                source: Some(&discrete.rate),
                potential: Some(pressure),
                data: Some(&discrete.forcing.data),
                ..discrete.known()
            },
            _ => discrete.known(),
        }
    }
}

impl Discrete {
    /// Collective. The steady weak form at `flow`, without the load.
    pub fn steady_terms(&mut self, flow: &[f64], terms: &mut [f64]) {
        self.input.read(flow);
        let uses = Uses { rate: false, own_velocity: true, data: true };
        with_terms!(self.problem, TERMS => self.apply_to_input(None, Linear::<TERMS>(self.equations), uses))
            .write(terms);
    }

    /// Collective. In closed regions, frees the `rows` of the net flux, and of the mean of the `unknowns`' pressure.
    fn float_pressure(&self, unknowns: &[f64], rows: &mut [f64]) {
        let (momentum, continuity) = rows.split_at_mut(self.space.velocity_length());
        self.closed.stop_leaks(&unknowns[momentum.len()..], momentum);
        self.closed.absorb_net_flux(continuity);
    }

    /// Collective. Holds the mean velocity, floats closed pressures, and scales the `rows` at these `unknowns`, or for
    /// this change of them. Returns the force that holds the mean.
    pub fn finish_rows(&self, scale: &RowScale, unknowns: &[f64], is_change: bool, rows: &mut [f64]) -> f64 {
        let force = self.bulk.as_ref().map_or(0.0, |bulk| bulk.impose(self, unknowns, is_change, rows));
        self.float_pressure(unknowns, rows);
        scale.apply(rows);
        force
    }

    /// Collective. Turns the terms of the weak form at `unknowns` into the residual.
    pub fn finish_residual(&mut self, scale: &RowScale, unknowns: &[f64], residual: &mut [f64]) {
        self.forcing.subtract_from(residual);
        self.driving_force = self.finish_rows(scale, unknowns, false, residual);
        self.boundary.constraints.replace(residual, |entry| unknowns[entry]);
        self.boundary.values().for_each(|(entry, value)| residual[entry] -= value);
    }

    /// Collective. Leaves the Jacobian's terms for an `input` in the output fields.
    pub fn apply_jacobian(&mut self, jacobian: Jacobian, input: &[f64]) {
        self.input.read(input);
        // They are lent, so that all else can be read meanwhile.
        let [mut argument, mut product] = [&mut self.input, &mut self.output].map(std::mem::take);
        if jacobian.newton && jacobian.equations.mode.is_adjoint {
            self.operator.apply(
                Adjoint(jacobian.equations),
                jacobian.known(self),
                &mut argument,
                &mut product,
            );
        } else {
            with_form!(self, jacobian, form => self.operator.apply(form, jacobian.known(self), &mut argument, &mut product));
        }
        (self.input, self.output) = (argument, product);
    }

    /// Collective. Returns the change of the force that holds a mean velocity.
    pub fn multiply(
        &mut self,
        jacobian: Jacobian,
        scale: &RowScale,
        input: &[f64],
        output: &mut [f64],
    ) -> f64 {
        self.apply_jacobian(jacobian, input);
        self.finish_product(&self.output, 1.0, scale, input, output)
    }

    /// Collective. Turns the Jacobian's `terms` for an `input`, times a `factor`, into what [`Self::multiply`] gives.
    pub fn finish_product<T: Real>(
        &self,
        terms: &Fields<T>,
        factor: f64,
        scale: &RowScale,
        input: &[f64],
        output: &mut [f64],
    ) -> f64 {
        let mut force = 0.0;
        if self.bulk.is_some() || self.closed.may_leak() {
            terms.write(output);
            output.iter_mut().for_each(|row| *row *= factor);
            force = self.finish_rows(scale, input, true, output);
        } else {
            terms.velocity.write_scaled(factor, &scale.velocity, output);
            terms.pressure.write_scaled(factor, &scale.pressure, &mut output[self.space.velocity_length()..]);
        }
        self.boundary.constraints.replace(output, |entry| input[entry]);
        force
    }
}
