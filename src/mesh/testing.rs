//! Meshes and seeded numbers for tests.

use super::{
    Point,
    domain::{Domain, depth_in_patch},
    geometry::{GradedBox, Mapped, Shape},
    topology::Cell,
};
use crate::reference::{CellShape, Reference};

/// A number in (-1, 1) that depends only on `seed`.
pub fn noise(seed: impl std::hash::Hash) -> f64 {
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    seed.hash(&mut hasher);
    hasher.digest() as i64 as f64 / i64::MAX as f64
}

/// The unit box, graded differently along each axis.
pub fn graded(cells: &[u64]) -> Domain {
    let dimension = cells.len();
    GradedBox::new(&[0.0; 3][..dimension], &[1.0; 3][..dimension], cells, &[1.5, 0.7, 1.1][..dimension], 0)
        .into_domain(true)
}

/// Each round splits about its share of the patches, and the first patch in any case.
pub fn refined_at_random(mut domain: Domain, shares: &[f64]) -> Domain {
    for (round, share) in shares.iter().enumerate() {
        let is_marked = |&(index, patch): &(usize, Cell)| index == 0 || noise((round, patch)).abs() < *share;
        let marked: Vec<_> =
            domain.tree.leaves().enumerate().filter(is_marked).map(|(_, patch)| patch).collect();
        domain.refine(marked);
    }
    domain
}

/// [`scrambled`] quadrilaterals or hexahedra in divided patches.
pub fn distorted(dimension: usize, count: u32, patch_depth: u8) -> Domain {
    scrambled(Reference { shape: CellShape::Cube, dimension }, count, patch_depth, true)
}

/// The unit box in `count` cubes a side, with its vertices moved, and every root turned and mirrored
/// at random. The boundaries are named as a box's are, and opposite ones match.
pub fn scrambled(reference: Reference, count: u32, patch_depth: u8, is_divided: bool) -> Domain {
    let (dimension, side) = (reference.dimension, count + 1);
    let reach = if reference.is_simplex() { 0.14 } else { 0.2 };
    let point = |vertex: u32| -> Point {
        let site = [vertex % side, vertex / side % side, vertex / (side * side)];
        let seed = site.iter().rfold(0, |seed, along| seed * side + along % count);
        std::array::from_fn(|axis| {
            let shift = if site[axis].is_multiple_of(count) { 0.0 } else { reach * noise((seed, axis)) };
            (f64::from(site[axis]) + shift) / f64::from(count)
        })
    };
    let mut plain = GradedBox::new(&[], &[], &vec![1; dimension], &[], 0).with_shape(reference.shape);
    plain.roots[..dimension].fill(count.into());
    let turned = |(root, vertices): (u32, [u32; 8])| {
        let mut order: Vec<usize> =
            (0..if reference.is_simplex() { dimension + 1 } else { dimension }).collect();
        order.sort_by(|a, b| noise((root, a, "turn")).total_cmp(&noise((root, b, "turn"))));
        std::array::from_fn(|corner| {
            if reference.is_simplex() {
                return vertices[order[corner % order.len()]];
            }
            let is_far = |&axis: &usize| (corner >> axis & 1 == 1) != (noise((root, axis, "mirror")) > 0.0);
            vertices[(0..dimension).filter(is_far).map(|axis| 1 << order[axis]).sum::<usize>()]
        })
    };
    let cells: Vec<[u32; 8]> = (0..).zip(plain.root_vertices()).map(turned).collect();
    let (forest, boundaries) = plain.connect(&cells);
    let points = (0..side.pow(dimension as u32)).map(point).collect();
    let nodes = cells.iter().flat_map(|corners| &corners[..reference.corner_count()]).copied().collect();
    let shape = Shape::Mapped(Mapped::new(reference, 1, points, nodes, vec![0; cells.len()]));
    Domain::new(forest, shape, boundaries, patch_depth + depth_in_patch(reference, is_divided), is_divided)
}
