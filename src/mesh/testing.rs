//! Meshes and seeded numbers for tests.

use super::*;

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
        .into_domain()
}

/// The unit box in `count` roots a side, with its inner vertices moved, and every root turned and
/// mirrored at random. The boundaries are named as a box's are.
pub fn distorted(dimension: usize, count: u32, patch_depth: u8) -> Domain {
    let side = count + 1;
    let lattice = |vertex: u32| [vertex % side, vertex / side % side, vertex / (side * side)];
    let point = |vertex: u32| -> Point {
        std::array::from_fn(|axis| {
            let along = lattice(vertex)[axis];
            let shift = if along % count == 0 { 0.0 } else { 0.2 * noise((vertex, axis)) };
            (f64::from(along) + shift) / f64::from(count)
        })
    };
    let cells: Vec<[u32; 8]> = (0..count.pow(dimension as u32))
        .map(|root| {
            let mut axes: Vec<usize> = (0..dimension).collect();
            axes.sort_by(|a, b| noise((root, a, "turn")).total_cmp(&noise((root, b, "turn"))));
            let origin = root % count + side * (root / count % count + side * (root / (count * count)));
            std::array::from_fn(|corner| {
                let far = |axis: usize| (corner >> axis & 1 == 1) != (noise((root, axis, "mirror")) > 0.0);
                origin
                    + (0..dimension)
                        .filter(|&axis| far(axis))
                        .map(|axis| side.pow(axes[axis] as u32))
                        .sum::<u32>()
            })
        })
        .collect();
    let tag = |root: usize, face: usize| {
        let holds =
            |wall: u32, corner: usize| lattice(cells[root][corner])[wall as usize / 2] == count * (wall % 2);
        (0..6).find(|&wall| forest::face_corners(face, dimension).all(|corner| holds(wall, corner))).unwrap()
    };
    Domain {
        driven_tags: Vec::new(),
        periods: Vec::new(),
        forest: Forest::connect(dimension, &cells, tag).unwrap(),
        shape: Shape::Mapped(Mapped::new(
            dimension,
            1,
            (0..side.pow(3)).map(point).collect(),
            cells.iter().flat_map(|corners| &corners[..1 << dimension]).copied().collect(),
            vec![0; cells.len()],
        )),
        boundaries: graded(&vec![2; dimension]).boundaries,
        patch_depth,
    }
}
