//! The tables and the geometry that the kernel works with, for any form.

use super::dense::Tables;
use crate::{
    element::{CellBasis, Element, MassInverse, PatchGrid},
    operator::{
        form::Features,
        geometry::{Geometry, Modes},
        restriction::Batches,
        workspace::Sizes,
    },
    simd::{InstructionSet, Real},
    space::MixedSpace,
};

/// Whether a cell with so many `points` along an edge is worked on as a whole. A larger one would not fit the first cache.
pub const fn is_one_plane(dimension: usize, points: usize) -> bool {
    dimension == 2 || points <= 3
}

pub struct PatchKernel<T> {
    pub instructions: InstructionSet,
    /// The element of the first field, in which the kernel sees all fields.
    pub element: Element,
    pub grid: PatchGrid,
    pub geometry: Geometry<T>,
    pub modes: Modes,
    pub sizes: Sizes,
    /// The quadrature weights of the reference cell.
    pub weights: Vec<T>,
    /// What is left of each point's measure for the test functions' factors. Sum factorisation has the weights in its tables.
    pub measure_shares: Vec<T>,
    /// For sum factorisation, with the first node of each cell in a patch.
    pub basis: CellBasis<T>,
    pub mass_inverse: MassInverse<T>,
    pub cell_origins: Vec<usize>,
    /// If there are any, they replace sum factorisation.
    pub tables: Option<Tables<T>>,
}

impl<T: Real> PatchKernel<T> {
    /// Lengths are multiples of the `unit`.
    pub fn new(
        space: &MixedSpace,
        batches: &Batches<T>,
        instructions: InstructionSet,
        features: Features,
        unit: f64,
    ) -> Self {
        let (nodes, element) = (space.first(), space.first().element);
        let (is_sum_factorized, weights) =
            (features.is_sum_factorized(element), element.quadrature().weights);
        let modes = Modes::new(space, features.projects_globally, is_sum_factorized);
        let planes = if is_sum_factorized && !is_one_plane(element.dimension, element.degree + 1) {
            element.degree + 1
        } else {
            1
        };
        Self {
            instructions,
            element,
            grid: element.grid(),
            geometry: Geometry::new(nodes, batches, &modes, is_sum_factorized, features.has_laplacians, unit),
            sizes: Sizes {
                nodes: nodes.node_count(),
                cells: element.cell_count(),
                planes,
                points: weights.len() / planes,
                modes: modes.count(),
                keeps_slopes: !is_sum_factorized,
            },
            modes,
            measure_shares: weights
                .iter()
                .map(|weight| T::of(if is_sum_factorized { 1.0 / weight } else { 1.0 }))
                .collect(),
            weights: weights.into_iter().map(T::of).collect(),
            basis: CellBasis::new(element.degree),
            mass_inverse: MassInverse::new(element.degree),
            cell_origins: nodes.basis.cell_nodes.iter().map(|nodes| nodes[0]).collect(),
            tables: (!is_sum_factorized).then(|| Tables::new(&nodes.basis, features.has_laplacians)),
        }
    }
}
