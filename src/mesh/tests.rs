use super::{
    Point,
    domain::Domain,
    geometry::GradedBox,
    partition::Partition,
    testing::scrambled,
    topology::{Cell, Tree},
};
use crate::reference::{CellShape, Reference};
use nalgebra::{Matrix3, Vector3};
use rustc_hash::FxHashSet;

type Vector = Vector3<f64>;

fn references() -> impl Iterator<Item = Reference> {
    [CellShape::Cube, CellShape::Simplex]
        .into_iter()
        .flat_map(|shape| [2, 3].map(|dimension| Reference { shape, dimension }))
}

fn unit_box(reference: Reference, count: u64, stretch: f64, refine: u8) -> GradedBox {
    let along = |value: f64| vec![value; reference.dimension];
    GradedBox::new(&along(0.0), &along(1.0), &vec![count; reference.dimension], &along(stretch), refine)
        .with_shape(reference.shape)
}

/// Unit boxes of every kind, at the depths 0 to 2.
fn domains(is_periodic: bool) -> impl Iterator<Item = Domain> {
    let of_depth = |reference: Reference, depth: u8| {
        let distorted = unit_box(reference, if reference.dimension == 2 { 3 } else { 2 }, 1.5, 0);
        let mut distorted = distorted.with_distortion(0.25).into_domain(false);
        distorted.tree = Tree::uniform(&distorted.forest, depth);
        [
            scrambled(reference, 2, depth, false),
            unit_box(reference, 1, 2.0, depth).into_domain(false),
            distorted,
        ]
    };
    let all =
        references().flat_map(move |reference| (0..=2).flat_map(move |depth| of_depth(reference, depth)));
    all.map(move |mut domain| {
        for axis in (0..domain.dimension()).filter(|_| is_periodic) {
            assert!(!domain.is_periodic_along(axis));
            domain.make_periodic(2 * axis, 2 * axis + 1).unwrap();
            assert_eq!(domain.is_periodic_along(axis), domain.graded_box().is_some());
        }
        domain
    })
}

pub(super) fn patches(domain: &Domain) -> impl Iterator<Item = Cell> {
    domain.tree.leaves()
}

pub(super) fn mapped(domain: &Domain, cell: Cell, at: &[Point]) -> Vec<Vector> {
    let mut points = Vec::new();
    domain.shape.cell_points(cell, at, &mut points);
    points.into_iter().map(Vector::from).collect()
}

pub(super) fn face_points(domain: &Domain, cell: Cell, face: usize) -> Vec<Vector> {
    let reference = domain.reference();
    mapped(
        domain,
        cell,
        &reference.face_corners(face).map(|corner| reference.corner(corner)).collect::<Vec<_>>(),
    )
}

/// Of a straight cell, by a rule that is exact for it. Its sign is the cell's orientation.
pub(super) fn volume(domain: &Domain, cell: Cell) -> f64 {
    let reference = domain.reference();
    let gauss = |corner: Point| corner.map(|along| 0.5 + (along - 0.5) / 3.0_f64.sqrt());
    let at: Vec<Point> = if reference.is_simplex() {
        vec![[0.0; 3]]
    } else {
        reference.corners().into_iter().map(gauss).collect()
    };
    let determinant = |&at: &Point| {
        let mut jacobian = Matrix3::identity();
        for axis in 0..reference.dimension {
            let end = |along: f64| {
                std::array::from_fn(|own| {
                    if own == axis {
                        along
                    } else if own < reference.dimension {
                        at[own]
                    } else {
                        0.0
                    }
                })
            };
            let ends = mapped(domain, cell, &[end(0.0), end(1.0)]);
            jacobian.set_column(axis, &(ends[1] - ends[0]));
        }
        jacobian.determinant()
    };
    at.iter().map(determinant).sum::<f64>() * reference.volume() / at.len() as f64
}

fn coincide(first: Vector, second: Vector, is_periodic: bool) -> bool {
    (first - second).map(|along| if is_periodic { along - along.round() } else { along }).norm() < 1e-13
}

#[test]
fn neighbours_are_mutual_and_share_their_face() {
    for is_periodic in [false, true] {
        for domain in domains(is_periodic) {
            let forest = &domain.forest;
            for (cell, face) in patches(&domain)
                .flat_map(|cell| (0..forest.reference().face_count()).map(move |face| (cell, face)))
            {
                let tag = forest.boundary_tag(cell, face);
                let Some((other, theirs)) = forest.neighbour(cell, face) else {
                    assert!(!is_periodic && tag.is_some());
                    continue;
                };
                assert_ne!((other, theirs), (cell, face));
                assert_eq!(forest.neighbour(other, theirs), Some((cell, face)));
                let shift = tag.map_or(Vector::zeros(), |tag| {
                    Vector::ith(tag as usize / 2, 1.0 - 2.0 * f64::from(tag % 2))
                });
                let beyond = face_points(&domain, other, theirs);
                for own in face_points(&domain, cell, face) {
                    assert!(beyond.iter().any(|&point| coincide(own + shift, point, false)));
                }
            }
        }
    }
}

#[test]
fn the_holders_of_a_site_are_the_cells_that_have_its_point() {
    const INTERVALS: u32 = 3;
    for is_periodic in [false, true] {
        for domain in domains(is_periodic) {
            let (forest, reference, mut images) = (&domain.forest, domain.reference(), Vec::new());
            let mut by_point = rustc_hash::FxHashMap::<[i64; 3], Vec<_>>::default();
            for cell in patches(&domain) {
                let points = mapped(&domain, cell, &reference.even_points(INTERVALS as usize));
                for (within, point) in reference.lattice(INTERVALS).into_iter().zip(points) {
                    let key = point.map(|along| {
                        (along * 1e9).round() as i64 % if is_periodic { 1_000_000_000 } else { i64::MAX }
                    });
                    by_point.entry(key.into()).or_default().push((cell, within));
                }
            }
            for expected in by_point.values() {
                let ((cell, within), mut found) = (expected[expected.len() / 2], Vec::new());
                forest.images(forest.site(cell, within, INTERVALS), INTERVALS << cell.depth, &mut images);
                for &image in &images {
                    forest.for_holders(image, INTERVALS, cell.depth, |holder, within| {
                        found.push((holder, within))
                    });
                }
                assert!(found.len() == expected.len() && expected.iter().all(|own| found.contains(own)));
            }
        }
    }
}

#[test]
fn volumes_add_to_one() {
    for domain in domains(false) {
        assert!((patches(&domain).map(|cell| volume(&domain, cell).abs()).sum::<f64>() - 1.0).abs() < 1e-12);
    }
}

#[test]
fn tagged_faces_lie_in_their_walls_and_are_counted() {
    for domain in domains(false) {
        let mut counts = [0; 6];
        for cell in patches(&domain) {
            for face in 0..domain.reference().face_count() {
                let Some(tag) = domain.forest.boundary_tag(cell, face) else { continue };
                assert!(
                    face_points(&domain, cell, face)
                        .iter()
                        .all(|point| point[tag as usize / 2] == f64::from(tag % 2))
                );
                counts[tag as usize] += 1;
            }
        }
        assert_eq!(counts, [0, 1, 2, 3, 4, 5].map(|tag| domain.face_count(&[tag])));
    }
}

#[test]
fn only_cubes_are_refined_by_dividing_a_patch() {
    let counts = references().map(|reference| {
        let domain = unit_box(reference, 2, 0.0, 0).into_domain(true);
        (domain.patch_count(), domain.cell_count(), domain.face_count(&[0]))
    });
    assert_eq!(counts.collect::<Vec<_>>(), [(1, 4, 2), (1, 8, 4), (8, 24, 2), (48, 192, 8)]);
}

#[test]
fn refined_simplices_are_kuhn_simplices_of_the_refined_box() {
    for reference in references().filter(|reference| reference.is_simplex()) {
        let domain = unit_box(reference, 1, 0.0, 3).into_domain(false);
        for cell in patches(&domain) {
            let corners = mapped(&domain, cell, &reference.corners());
            assert!(
                corners
                    .windows(2)
                    .map(|ends| ends[1] - ends[0])
                    .all(|edge| edge.max() == 0.125 && edge.norm() == 0.125)
            );
        }
    }
}

#[test]
fn children_are_even_parts_of_their_parent_unless_a_stretch_grades_them() {
    for reference in references() {
        let even = unit_box(reference, 4, 0.0, 1).with_distortion(0.25);
        for (graded, depth) in [(even.clone(), 1), (even, 2), (unit_box(reference, 2, 2.0, 1), 2)] {
            let mut domain = graded.into_domain(false);
            domain.tree = Tree::uniform(&domain.forest, depth);
            for (cell, number) in patches(&domain).zip((0..1 << reference.dimension).cycle()) {
                let in_parent = mapped(&domain, cell, &reference.child_corners(number));
                let own = mapped(&domain, cell.child(number), &reference.corners());
                assert!(own.into_iter().zip(in_parent).all(|(own, other)| coincide(own, other, false)));
            }
        }
    }
}

#[test]
fn distortion_keeps_to_its_share_and_turns_no_cell_over() {
    for (reference, stretch) in references().flat_map(|reference| [(reference, 0.0), (reference, 4.0)]) {
        let [plain, moved] = [0.0, 0.25]
            .map(|share| unit_box(reference, 8, stretch, 0).with_distortion(share).into_domain(false));
        assert_eq!((plain.as_box().is_some(), moved.as_box().is_some()), (!reference.is_simplex(), false));
        let mut furthest = 0.0_f64;
        for cell in patches(&plain) {
            assert!(volume(&moved, cell) / volume(&plain, cell) > 0.1);
            let [from, to] = [&plain, &moved].map(|domain| mapped(domain, cell, &[[0.0; 3]])[0]);
            furthest = furthest.max((to - from).norm());
        }
        assert!(stretch > 0.0 || (0.04..=0.25 / 4.0).contains(&furthest));
    }
}

#[test]
fn ghosts_are_the_cells_of_other_ranks_at_the_corners_of_a_rank() {
    for reference in references() {
        let domain = scrambled(reference, if reference.dimension == 2 { 10 } else { 3 }, 3, false);
        let (partition, dimension) = (Partition::new(&domain, 2).unwrap(), reference.dimension);
        let corners = |cell: Cell| {
            let rounded = |point: Vector| point.map(|along| (along * 1e9).round() as i64);
            mapped(&domain, cell, &reference.corners()).into_iter().map(rounded)
        };
        let [own, mut others] = [0, 1].map(|rank| partition.leaves_of(rank, &domain.tree, dimension));
        assert!(own.len().abs_diff(others.len()) < own.len() / 8);
        let touched: FxHashSet<_> = own.iter().flat_map(|&cell| corners(cell)).collect();
        others.retain(|&cell| corners(cell).any(|corner| touched.contains(&corner)));
        assert_eq!(partition.ghosts_of(0, &own, &domain.tree, &domain.forest), others);
    }
}
