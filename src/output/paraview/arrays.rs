//! The named fields that a snapshot holds.

use crate::{
    analysis::{
        Statistics,
        statistics::{pairs, scalar_start},
    },
    parallel::Ghosted,
    solver::DiscreteProblem,
    space::{Fields, FlowSpace, Space},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Those of the flow, which a case may choose among.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Field {
    Velocity,
    Pressure,
    Vorticity,
    QCriterion,
}

impl Field {
    pub const ALL: [Self; 4] = [Self::Velocity, Self::Pressure, Self::Vorticity, Self::QCriterion];

    pub fn needs_gradient(self) -> bool {
        matches!(self, Self::Vorticity | Self::QCriterion)
    }
}

pub struct Array<'a> {
    pub name: &'a str,
    /// Of its value at a point.
    pub shape: &'a [usize],
    pub space: &'a Space,
    /// The local values of each, with current ghosts. One that a plane flow lacks is zero.
    pub components: Vec<Option<&'a [f64]>>,
}

impl<'a> Array<'a> {
    pub fn scalar(name: &'a str, space: &'a Space, values: &'a [f64]) -> Self {
        Self { name, shape: &[], space, components: vec![Some(values)] }
    }

    /// The first components of `field`, one for each axis.
    pub fn vector(name: &'a str, space: &'a Space, field: &'a Ghosted<f64>) -> Self {
        let components = (0..3).map(|axis| (axis < space.dimension()).then(|| field.local(axis))).collect();
        Self { name, shape: &[3], space, components }
    }
}

/// `vortices` has the vorticity and the Q-criterion, if they are among the `wanted`.
pub fn flow_arrays<'a>(
    space: &'a FlowSpace,
    flow: &'a Fields<f64>,
    vortices: Option<&'a Fields<f64>>,
    wanted: &[Field],
) -> Vec<Array<'a>> {
    let array = |field: Field| {
        Some(match field {
            Field::Velocity => Array::vector("velocity", &space.velocity, &flow.velocity),
            Field::Pressure => Array::scalar("pressure", &space.pressure, flow.pressure.local(0)),
            Field::Vorticity if space.dimension() == 2 => {
                let components = vec![None, None, Some(vortices?.velocity.local(0))];
                Array { name: "vorticity", shape: &[3], space: &space.velocity, components }
            }
            Field::Vorticity => Array::vector("vorticity", &space.velocity, &vortices?.velocity),
            Field::QCriterion => Array::scalar("q_criterion", &space.pressure, vortices?.pressure.local(0)),
        })
    };
    Field::ALL.into_iter().filter(|field| wanted.contains(field)).filter_map(array).collect()
}

/// The scalars as the simulation has loaded them, and a viscosity that depends on the solution.
pub fn scalar_arrays(discrete: &DiscreteProblem) -> impl Iterator<Item = Array<'_>> {
    let viscosity = discrete
        .data
        .viscosity
        .as_ref()
        .filter(|_| discrete.data.law.is_some())
        .map(|field| ("viscosity", field));
    let fields = discrete.scalar_fields().into_iter().chain(viscosity);
    fields.map(|(name, field)| Array::scalar(name, &discrete.fixed.space.velocity, field.local(0)))
}

/// Those of each scalar's mean, variance and turbulent flux.
pub fn scalar_statistics_names(statistics: &Statistics) -> Vec<[String; 3]> {
    statistics
        .scalars
        .iter()
        .map(|name| ["mean", "variance", "turbulent_flux"].map(|kind| format!("{name}_{kind}")))
        .collect()
}

/// `space` is the velocity's, and the `names` are those of [`scalar_statistics_names`].
pub fn statistics_arrays<'a>(
    space: &'a Space,
    statistics: &'a Statistics,
    names: &'a [[String; 3]],
) -> Vec<Array<'a>> {
    let (dimension, moments) = (space.dimension(), &statistics.moments);
    let covariance = |pair: [usize; 2]| {
        pairs(dimension).position(|kept| kept == pair).map(|index| moments.local(dimension + 1 + index))
    };
    // ParaView's order for a symmetric tensor.
    let stresses = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]]
        .map(|pair| covariance(pair).filter(|_| pair[1] < dimension));
    let of_scalars = names.iter().enumerate().flat_map(|(index, [mean, variance, flux])| {
        let first = scalar_start(dimension, index);
        let components =
            (0..3).map(|axis| (axis < dimension).then(|| moments.local(first + 2 + axis))).collect();
        [
            Array::scalar(mean, space, moments.local(first)),
            Array::scalar(variance, space, moments.local(first + 1)),
            Array { name: flux, shape: &[3], space, components },
        ]
    });
    [
        Array::vector("velocity_mean", space, moments),
        Array::scalar("pressure_mean", space, moments.local(dimension)),
        Array { name: "reynolds_stress", shape: &[6], space, components: stresses.into() },
        Array { name: "pressure_variance", shape: &[], space, components: vec![covariance([dimension; 2])] },
    ]
    .into_iter()
    .chain(of_scalars)
    .collect()
}

pub fn control_arrays<'a>(space: &'a FlowSpace, optimum: &'a crate::solver::Optimum) -> [Array<'a>; 3] {
    [
        Array::vector("control", &space.velocity, &optimum.control),
        Array::vector("adjoint_velocity", &space.velocity, &optimum.adjoint.velocity),
        Array::scalar("adjoint_pressure", &space.pressure, optimum.adjoint.pressure.local(0)),
    ]
}
