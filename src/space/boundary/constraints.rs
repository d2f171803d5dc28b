//! The unknowns that boundary conditions take out of the solve.

use super::{
    faces::Vector,
    normals::{area_vectors, true_normals},
};
use crate::{
    parallel::Ghosted,
    simd::Real,
    space::{mapping::Matrix3, nodes::Space},
};
use std::collections::BTreeSet;

/// sin^2 of 20 degrees: faces that meet at more than twice that angle form an edge.
const EDGE: f64 = 0.117;

/// Constraints on a rank's owned nodes. P is the projection that removes their directions.
#[derive(Clone, Default)]
pub struct Constraints {
    pub owned: usize,
    /// For each component, the nodes where its value is prescribed.
    pub fixed: Vec<Vec<u32>>,
    /// Oblique directions in which a node cannot move, by ascending node. A node's are orthonormal,
    /// and have no part along its fixed components.
    pub normals: Vec<(u32, Vector)>,
}

impl Constraints {
    /// `is_fixed` is `[component][owned node]`. Nothing flows through faces whose tag `is_slip`, or along those
    /// whose tag `is_opening`.
    pub fn new(
        space: &Space,
        mut is_fixed: Vec<bool>,
        is_slip: impl Fn(u32) -> bool,
        is_opening: impl Fn(u32) -> bool,
    ) -> Self {
        let (owned, dimension, mut normals) = (space.owned(), space.dimension(), Vec::new());
        let areas = |wanted: &dyn Fn(u32) -> bool| {
            if space.has_true_normals() { true_normals(space, wanted) } else { area_vectors(space, wanted) }
        };
        let (walls, openings) = (areas(&is_slip), areas(&is_opening));
        for &node in walls.keys().chain(openings.keys()).collect::<BTreeSet<_>>() {
            let free =
                Vector::from_fn(|axis, _| f64::from(axis < dimension && !is_fixed[axis * owned + node]));
            let mut blocked = walls.get(&node).map_or(Vec::new(), |areas| blocked_directions(areas, free));
            if let Some(areas) = openings.get(&node) {
                blocked = all_but_across(areas, free, &blocked);
            }
            for normal in blocked {
                match normal.iamax() {
                    axis if (normal.abs() - Vector::ith(axis, 1.0)).amax() < 1e-12 => {
                        is_fixed[axis * owned + node] = true
                    }
                    _ => normals.push((node as u32, normal)),
                }
            }
        }
        let fixed =
            |axis: usize| (0..owned as u32).filter(|&node| is_fixed[axis * owned + node as usize]).collect();
        Self { owned, fixed: (0..dimension).map(fixed).collect(), normals }
    }

    /// Applies P to a field.
    pub fn project<T: Real>(&self, field: &mut Ghosted<T>) {
        for (component, nodes) in self.fixed.iter().enumerate() {
            let values = field.owned_mut(component);
            nodes.iter().for_each(|&node| values[node as usize] = T::default());
        }
        for &(node, normal) in &self.normals {
            let (axes, node) = (0..self.fixed.len(), node as usize);
            let along: f64 = axes.clone().map(|axis| normal[axis] * field.owned(axis)[node].wide()).sum();
            axes.for_each(|axis| field.owned_mut(axis)[node] -= T::of(along * normal[axis]));
        }
    }

    /// Sets the vector `target` to P target + (1 - P) source, where `source` gives each entry.
    pub fn replace(&self, target: &mut [f64], source: impl Fn(usize) -> f64) {
        self.entries().for_each(|entry| target[entry] = source(entry));
        for &(node, normal) in &self.normals {
            let entries = (0..self.fixed.len()).map(|axis| (axis * self.owned + node as usize, normal[axis]));
            let change: f64 =
                entries.clone().map(|(entry, part)| part * (source(entry) - target[entry])).sum();
            entries.for_each(|(entry, part)| target[entry] += change * part);
        }
    }

    /// Every direction in which a node is held, by ascending node.
    pub fn directions(&self) -> Vec<(u32, Vector)> {
        let axes = self
            .fixed
            .iter()
            .enumerate()
            .flat_map(|(axis, nodes)| nodes.iter().map(move |&node| (node, Vector::ith(axis, 1.0))));
        let mut directions: Vec<_> = axes.chain(self.normals.iter().copied()).collect();
        directions.sort_by_key(|(node, _)| *node);
        directions
    }

    /// The places of the fixed components in a vector.
    pub fn entries(&self) -> impl Iterator<Item = usize> {
        let components = self.fixed.iter().enumerate();
        components
            .flat_map(move |(axis, nodes)| nodes.iter().map(move |&node| axis * self.owned + node as usize))
    }
}

/// One direction on a smooth wall, more on an edge or a corner; each within the `free` components.
/// They span the sum of the `areas`, so that no fluid leaks through the wall (Engelman, Sani and Gresho, 1982).
fn blocked_directions(areas: &[Vector], free: Vector) -> Vec<Vector> {
    let normals = areas.iter().map(|area| area.normalize().component_mul(&free));
    let spread = (normals.map(|normal| normal * normal.transpose()).sum::<Matrix3>() / areas.len() as f64)
        .symmetric_eigen();
    let count = spread
        .eigenvalues
        .iter()
        .filter(|&&value| value > EDGE)
        .count()
        .max(usize::from(spread.eigenvalues.max() > 1e-6));
    let (sum, total) =
        (areas.iter().sum::<Vector>().component_mul(&free), areas.iter().map(Vector::norm).sum::<f64>());
    // The two sides of a thin plate cancel at its rim.
    let first = sum
        .try_normalize(1e-4 * total)
        .unwrap_or(spread.eigenvectors.column(spread.eigenvalues.imax()).into());
    match count {
        0 => Vec::new(),
        _ if count == free.sum() as usize => {
            (0..3).filter(|&axis| free[axis] > 0.0).map(|axis| Vector::ith(axis, 1.0)).collect()
        }
        1 => vec![first],
        _ => match spread.eigenvectors.column(spread.eigenvalues.imin()).into_owned() {
            edge if edge.amax() > 1.0 - 1e-15 => {
                (0..3).filter(|&axis| axis != edge.iamax()).map(|axis| Vector::ith(axis, 1.0)).collect()
            }
            edge => vec![first, first.cross(&edge).normalize()],
        },
    }
}

/// The directions within the `free` components that an opening with these `areas` blocks. It leaves only its normal, turned
/// to run along any slip wall that has `blocked` others.
fn all_but_across(areas: &[Vector], free: Vector, blocked: &[Vector]) -> Vec<Vector> {
    let without = |vector: Vector, others: &[Vector]| {
        others.iter().fold(vector, |rest, other| rest - other * other.dot(&rest))
    };
    let normal = areas.iter().sum::<Vector>() / areas.iter().map(Vector::norm).sum::<f64>();
    let across = without(normal.component_mul(&free), blocked).try_normalize(EDGE.sqrt());
    let mut basis: Vec<Vector> = across.into_iter().collect();
    // Axes that are square to it come first, and so stay axes.
    let mut axes: Vec<usize> = (0..3).filter(|&axis| free[axis] > 0.0).collect();
    axes.sort_by(|&a, &b| across.map_or(a.cmp(&b), |across| across[a].abs().total_cmp(&across[b].abs())));
    for &axis in &axes[..axes.len() - basis.len()] {
        basis.push(without(Vector::ith(axis, 1.0), &basis).normalize());
    }
    basis.split_off(usize::from(across.is_some()))
}
