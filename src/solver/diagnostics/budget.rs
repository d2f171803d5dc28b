//! The means and maxima of a flow that every step reports.

use crate::{
    operator::{Known, Operator},
    physics::{
        Budget, Constants, Equations, Fluctuation, Linear, Part, Stabilization, WeightRule, terms, with_terms,
    },
    simd::Real,
    solver::{
        problem::Discretization,
        system::{DiscreteProblem, Uses},
    },
    space::Fields,
};

/// Volume means and maxima of a flow.
#[derive(Clone, Copy, Debug, Default)]
pub struct Diagnostics {
    pub kinetic_energy: f64,
    pub viscous_dissipation: f64,
    pub stabilization_dissipation: f64,
    pub model_dissipation: f64,
    pub enstrophy: f64,
    /// The root mean square of div v.
    pub divergence: f64,
    pub max_speed: f64,
    /// The largest number of node spacings that the flow passes in unit time.
    pub cfl_rate: f64,
}

/// Collective. By an `operator` with this `unit` of length. It also returns [`Diagnostics::cfl_rate`] for each owned patch.
pub fn measure_budget<T: Real>(
    fixed: &Discretization,
    (operator, unit): (&Operator<T>, f64),
    equations: Equations,
    known: Known<T>,
    flow: &Fields<T>,
) -> (Diagnostics, Vec<f64>) {
    let mut rates = vec![0.0; fixed.space.velocity.level.owned];
    let keep_rate = |patch: usize, _, [_, rate]: [f64; 2]| rates[patch] = rate / unit;
    let (sums, [square_speed, cfl_rate]) = with_terms!(fixed.problem.terms(), TERMS, terms::MODELLED_FORM => {
        operator.measure(Budget::<TERMS>(equations.in_units(unit)), known, flow, keep_rate)
    });
    let volume = fixed.volume / unit.powi(fixed.space.dimension() as i32);
    let [kinetic_energy, enstrophy, divergence, viscous, stabilization, model] = sums.map(|sum| sum / volume);
    let diagnostics = Diagnostics {
        kinetic_energy,
        enstrophy: enstrophy / (unit * unit),
        viscous_dissipation: viscous / unit,
        stabilization_dissipation: stabilization / unit,
        model_dissipation: model / unit,
        divergence: divergence.sqrt() / unit,
        max_speed: square_speed.sqrt(),
        cfl_rate: cfl_rate / unit,
    };
    (diagnostics, rates)
}

impl DiscreteProblem {
    /// Collective. It also returns [`Diagnostics::cfl_rate`] for each owned patch.
    pub fn diagnose(&mut self, vector: &[f64]) -> (Diagnostics, Vec<f64>) {
        let of_variant =
            self.fixed.problem.stabilization.is_variant().then(|| self.variant_dissipation(vector));
        let equations = match of_variant {
            Some(_) => Equations {
                constants: Constants::default(),
                stabilization: Stabilization::Streamline,
                rule: WeightRule::Standard,
                ..self.data.equations.unprojected()
            },
            None => self.data.equations,
        };
        self.input.set(vector);
        let base = (!self.is_nonlinear()).then_some(&self.linearization.base);
        let known = Known { base, ..self.data.known() };
        let (mut diagnostics, rates) =
            measure_budget(&self.fixed, (&self.fixed.operator, 1.0), equations, known, &self.input);
        diagnostics.stabilization_dissipation = of_variant.unwrap_or(diagnostics.stabilization_dissipation);
        (diagnostics, rates)
    }

    /// Collective. The stabilization, tested with the flow. A residual holds the last solve's time derivative.
    fn variant_dissipation(&mut self, vector: &[f64]) -> f64 {
        let (form, mut product) = (
            Linear::<{ terms::VARIANT_FORM }>(self.data.equations.with_part(Part::Stabilization)),
            vector.to_vec(),
        );
        self.input.read(vector);
        self.apply_to_input(None, form, Uses { rate: true, own_velocity: true, data: true })
            .write(&mut product);
        self.world().dot(vector, &product) / self.fixed.volume
    }

    /// Collective. [`Fluctuation`] on each owned patch.
    pub fn fluctuations(&mut self, vector: &[f64]) -> Vec<f64> {
        let (mut sizes, known) = (vec![0.0; self.fixed.space.velocity.level.owned], self.data.known());
        self.input.set(vector);
        self.fixed.operator.measure(
            Fluctuation(self.data.equations),
            known,
            &self.input,
            |patch, [size], []| sizes[patch] = size,
        );
        sizes
    }
}
