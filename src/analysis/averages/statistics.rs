//! Running means and covariances at each node, weighted by the step.

use crate::{
    parallel::Ghosted,
    space::{Fields, FlowSpace},
};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

pub struct Statistics {
    /// When the first sample's interval began, and the length of all of them.
    pub start: f64,
    pub duration: f64,
    /// The mean of each field, then the covariance of each of the [`pairs`]. Each scalar follows, with its mean, its variance,
    /// and its covariance with each component of the velocity.
    pub moments: Ghosted<f64>,
    /// Their names.
    pub scalars: Vec<String>,
    pub surfaces: Vec<SurfaceMean>,
    /// For readings whose meaning a restart may change, by the start of their keys in the summary.
    pub definitions: BTreeMap<String, Definition>,
}

/// The numbers that give a reading its meaning, such as a probe's place, and the time since which they have held.
#[derive(Clone, Serialize, Deserialize)]
pub struct Definition {
    pub numbers: Vec<f64>,
    pub start: f64,
}

/// The mean of the fluid's stress on a boundary. It may have begun later than the other statistics.
pub struct SurfaceMean {
    pub name: String,
    pub start: f64,
    pub duration: f64,
    /// The boundary's owned nodes in ascending order, each with the moments of the viscous traction and of the pressure.
    pub nodes: Vec<u32>,
    pub moments: Vec<[f64; 4]>,
    /// `[node][scalar]`: those of its value and of its flux.
    pub of_scalars: Vec<f64>,
}

impl SurfaceMean {
    /// Lets these `moments`, and those `of_scalars`, stand for the time from `begin` to `end`.
    pub fn add(&mut self, moments: &[[f64; 4]], of_scalars: &[f64], [begin, end]: [f64; 2]) {
        if self.duration == 0.0 {
            self.start = begin;
        }
        self.duration += end - begin;
        let share = (end - begin) / self.duration;
        let pairs = self
            .moments
            .as_flattened_mut()
            .iter_mut()
            .zip(moments.as_flattened())
            .chain(self.of_scalars.iter_mut().zip(of_scalars));
        pairs.for_each(|(mean, value)| *mean += share * (value - *mean));
    }
}

/// The names of the velocity's components and the pressure.
pub fn field_names(dimension: usize) -> Vec<&'static str> {
    [&["u", "v", "w"][..dimension], &["p"]].concat()
}

/// The fields whose covariances are kept: each with itself, then the velocity's components with each other.
pub fn pairs(dimension: usize) -> impl Iterator<Item = [usize; 2]> + Clone {
    let mixed =
        (0..dimension).flat_map(move |first| (first + 1..dimension).map(move |second| [first, second]));
    (0..=dimension).map(|field| [field; 2]).chain(mixed)
}

/// Where the moments of the scalar with this `index` start. Those of the flow end at the first one's.
pub fn scalar_start(dimension: usize, index: usize) -> usize {
    dimension + 1 + pairs(dimension).count() + index * (2 + dimension)
}

/// The place of each covariance among the moments of a flow with so many `scalars`, and the places of its two means.
pub fn covariances(dimension: usize, scalars: usize) -> impl Iterator<Item = (usize, [usize; 2])> + Clone {
    let of_scalars = (0..scalars).map(move |index| scalar_start(dimension, index)).flat_map(move |mean| {
        (mean + 1..).zip([mean].into_iter().chain(0..dimension).map(move |other| [other, mean]))
    });
    (dimension + 1..).zip(pairs(dimension)).chain(of_scalars)
}

/// The columns of some `scalars` in a table of statistics, as [`scalar_columns`] fills them.
pub fn scalar_column_names(dimension: usize, scalars: &[String]) -> Vec<String> {
    let of_scalar = |name: &String| {
        let fluxes =
            field_names(dimension).into_iter().take(dimension).map(|component| format!("{component}{name}"));
        [format!("{name}_mean"), format!("{name}_rms")].into_iter().chain(fluxes).collect::<Vec<_>>()
    };
    scalars.iter().flat_map(of_scalar).collect()
}

/// From all moments at one place.
pub fn scalar_columns(dimension: usize, moments: &[f64]) -> impl Iterator<Item = f64> {
    let each = moments[scalar_start(dimension, 0)..].chunks_exact(2 + dimension);
    each.flat_map(|own| [own[0], own[1].max(0.0).sqrt()].into_iter().chain(own[2..].iter().copied()))
}

/// The columns of a table of statistics, as [`columns`] fills them.
pub fn column_names(dimension: usize) -> Vec<String> {
    let fields = field_names(dimension);
    let singles = ["mean", "rms"]
        .into_iter()
        .flat_map(|kind| fields.iter().map(move |field| format!("{field}_{kind}")));
    singles.chain(pairs(dimension).map(|[first, second]| [fields[first], fields[second]].concat())).collect()
}

/// From the moments at one place. An interpolated variance may dip below zero.
pub fn columns(dimension: usize, moments: &[f64]) -> impl Iterator<Item = f64> {
    let (means, covariances) = moments[..scalar_start(dimension, 0)].split_at(dimension + 1);
    let deviations = covariances[..=dimension].iter().map(|variance| variance.max(0.0).sqrt());
    means.iter().copied().chain(deviations).chain(covariances.iter().copied())
}

impl Statistics {
    pub fn new(space: &FlowSpace, scalars: Vec<String>) -> Self {
        let count = scalar_start(space.dimension(), scalars.len());
        Self {
            start: 0.0,
            duration: 0.0,
            moments: Ghosted::new(&space.velocity.halo, count),
            scalars,
            surfaces: Vec::new(),
            definitions: BTreeMap::new(),
        }
    }

    /// Lets `flow`, whose pressure is on the velocity's nodes, and the `scalars` stand for the time from `begin` to `end`. The update
    /// is West's (1979), which loses no digits to a mean that is large beside the fluctuations.
    pub fn add(&mut self, flow: &Fields<f64>, scalars: &[f64], [begin, end]: [f64; 2]) {
        if self.duration == 0.0 {
            self.start = begin;
        }
        self.duration += end - begin;
        let (share, dimension) = ((end - begin) / self.duration, flow.velocity.components());
        let owned = self.moments.owned_count();
        // Each with the place of its mean.
        let of_flow =
            (0..dimension).map(|axis| flow.velocity.owned(axis)).chain([flow.pressure.owned(0)]).enumerate();
        let fields = of_flow.chain(
            (0..self.scalars.len())
                .map(|index| (scalar_start(dimension, index), &scalars[index * owned..][..owned])),
        );
        const CHUNK: usize = 256;
        let mut deviations = vec![[0.0; CHUNK]; self.moments.components()];
        for first in (0..owned).step_by(CHUNK) {
            for (index, field) in fields.clone() {
                let (deviations, values) = (
                    &mut deviations[index],
                    self.moments.owned_mut(index)[first..].iter_mut().zip(&field[first..]),
                );
                for (deviation, (mean, value)) in deviations.iter_mut().zip(values) {
                    *deviation = value - *mean;
                    *mean += share * *deviation;
                }
            }
            for (index, [a, b]) in covariances(dimension, self.scalars.len()) {
                let products = deviations[a].iter().zip(&deviations[b]);
                for (covariance, (a, b)) in self.moments.owned_mut(index)[first..].iter_mut().zip(products) {
                    *covariance = (1.0 - share) * (*covariance + share * a * b);
                }
            }
        }
    }
}
