//! The means and maxima of a flow that every step reports.

use crate::{
    mesh::Point,
    operator::Known,
    physics::{Budget, Constants, Equations, Fluctuation, Linear, Part, Stabilization, WeightRule, terms},
    simd::sum_over,
    solver::system::{Discrete, Uses},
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
    pub passing_rate: f64,
}

impl Discrete {
    /// Collective.
    pub fn diagnose(&mut self, vector: &[f64]) -> Diagnostics {
        let of_variant = self.problem.stabilization.is_variant().then(|| self.variant_dissipation(vector));
        let equations = match of_variant {
            Some(_) => Equations {
                constants: Constants::default(),
                stabilization: Stabilization::Streamline,
                rule: WeightRule::Standard,
                ..self.equations.unprojected()
            },
            None => self.equations,
        };
        self.input.set(vector);
        let base = (!self.is_nonlinear()).then_some(&self.base);
        let known = Known { base, coefficient: self.viscosity.as_ref(), ..Default::default() };
        let keep_rate = |patch: usize, _, [_, rate]: [f64; 2]| self.passing_rates[patch] = rate;

        let (sums, [square_speed, passing_rate]) = with_terms!(self.problem, TERMS, terms::MODELLED_FORM => {
            self.operator.measure(Budget::<TERMS>(equations), known, &self.input, keep_rate)
        });
        let [
            kinetic_energy,
            enstrophy,
            divergence,
            viscous_dissipation,
            stabilization_dissipation,
            model_dissipation,
        ] = sums.map(|sum| sum / self.volume);
        Diagnostics {
            kinetic_energy,
            enstrophy,
            viscous_dissipation,
            stabilization_dissipation: of_variant.unwrap_or(stabilization_dissipation),
            model_dissipation,
            divergence: divergence.sqrt(),
            max_speed: square_speed.sqrt(),
            passing_rate,
        }
    }

    /// Collective. The stabilization, tested with the flow. A residual holds the last solve's time derivative.
    fn variant_dissipation(&mut self, vector: &[f64]) -> f64 {
        let (form, mut product) = (
            Linear::<{ terms::VARIANT_FORM }>(self.equations.with_part(Part::Stabilization)),
            vector.to_vec(),
        );
        self.input.read(vector);
        self.apply_to_input(None, form, Uses { rate: true, own_velocity: true, data: true })
            .write(&mut product);
        self.world().dot(vector, &product) / self.volume
    }

    /// Collective. [`Fluctuation`] on each owned patch.
    pub fn fluctuations(&mut self, vector: &[f64]) -> Vec<f64> {
        let (mut sizes, known) = (
            vec![0.0; self.passing_rates.len()],
            Known { coefficient: self.viscosity.as_ref(), ..Default::default() },
        );
        self.input.set(vector);
        self.operator.measure(Fluctuation(self.equations), known, &self.input, |patch, [size], []| {
            sizes[patch] = size
        });
        sizes
    }

    /// Collective. A reference speed for a flow that starts as `vector`.
    pub fn natural_speed(&self, vector: &[f64]) -> f64 {
        if let Some(speed) = self.problem.reference_speed {
            return speed;
        }
        let mut field = vec![0.0; self.space.velocity_length()];
        self.base.write(&mut field);
        let speed = self.peak_speed(vector).max(self.fastest(&field).0);
        if speed > 0.0 || self.equations.viscosity > 0.0 {
            return speed;
        }
        // An ideal fluid at rest has only its force to give a scale: the speed of a fall through the domain.
        self.forcing.subtract_from(&mut field);
        let acceleration = self.world().sum(field.iter().map(|load| load.abs()).sum::<f64>()) / self.volume;
        (acceleration * self.volume.powf(1.0 / self.space.dimension() as f64)).sqrt().max(1e-12)
    }

    /// Collective. The peak speed of a `flow`, or the mean that is held if that is more.
    pub fn peak_speed(&self, flow: &[f64]) -> f64 {
        self.fastest(flow).0.max(self.problem.bulk_velocity.map_or(0.0, |velocity| velocity.norm()))
    }

    /// Collective. Over the volume.
    pub fn rms_speed(&self, vector: &[f64]) -> f64 {
        let components = vector[..self.space.velocity_length()].chunks(self.node_masses.len().max(1));
        let squares = components
            .map(|values| sum_over([values, &self.node_masses], |[value, mass]| value * value * mass));
        (self.world().sum(squares.sum::<f64>()) / self.volume).sqrt()
    }

    /// Collective. The largest speed at a node, and where that is.
    pub fn fastest(&self, vector: &[f64]) -> (f64, Point) {
        let (owned, components) = (self.positions.len(), self.space.components);
        let square = |node: usize| {
            (0..components).map(|component| vector[component * owned + node].powi(2)).sum::<f64>()
        };
        let node = (0..owned).max_by(|&a, &b| square(a).abs().total_cmp(&square(b).abs()));
        let (speed, place) = node.map_or((0.0, [0.0; 3]), |node| (square(node).sqrt(), self.positions[node]));
        self.world().largest(speed, place)
    }
}
