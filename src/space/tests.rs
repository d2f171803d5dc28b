use super::*;
use crate::{
    mesh::testing::{distorted, graded, noise},
    parallel::{Ghosted, testing::on_ranks},
};

fn spaces(world: World, degree: usize) -> Vec<(Rc<Space>, Vec<u64>)> {
    let domains = [
        (graded(&[32, 16]), vec![32, 16]),
        (graded(&[16, 16, 24]), vec![16, 16, 24]),
        (graded(&[2, 4]), vec![2, 4]),
        (distorted(2, 3, 3), vec![48, 48]),
        (distorted(3, 3, 2), vec![24, 24, 24]),
    ];
    let space = |domain| {
        FlowSpace::equal_order(&Level::finest(&Mesh::distribute(domain, world).unwrap()), degree).velocity
    };
    domains.into_iter().map(|(domain, cells)| (space(domain), cells)).collect()
}

#[test]
fn every_node_is_owned_once_and_all_patches_agree_on_where_it_lies() {
    on_ranks(3, |world| {
        for degree in 1..=3 {
            for (space, cells) in spaces(world, degree) {
                let count =
                    |less: u64| cells.iter().map(|cells| cells * degree as u64 + 1 - less).product::<u64>();
                assert_eq!(world.sum(space.owned() as u64), count(0));
                assert_eq!(world.sum(space.nodes_on(|_| true).len() as u64), count(0) - count(2));
                let (positions, mut field) = (space.positions(), Ghosted::<f64>::new(&space.wide_halo, 3));
                assert!(
                    space.nodes_on(|tag| tag == 3).iter().all(|&node| positions[node as usize][1] == 1.0)
                );
                field.read(
                    &(0..3)
                        .flat_map(|axis| positions.iter().map(move |point| point[axis]))
                        .collect::<Vec<_>>(),
                );
                field.update();
                let (finder, mut points) = (PatchPoints::new(space.element), Vec::new());
                for (patch, &address) in space.level.patches.iter().enumerate() {
                    finder.of(space.mesh(), address, &mut points);
                    for (&node, point) in space.patch_nodes(patch).iter().zip(&points) {
                        assert!(
                            (0..3).all(|axis| (field.local(axis)[node as usize] - point[axis]).abs() < 1e-14)
                        );
                    }
                }
            }
        }
    });
}

#[test]
fn ranks_are_balanced_and_hold_every_patch_of_their_nodes() {
    on_ranks(3, |world| {
        for (space, _) in spaces(world, 2) {
            let (level, patches) = (&space.level, space.mesh().domain.patch_count());
            assert!(patches < 100 || (level.owned as f64) < 1.05 * patches as f64 / 3.0);
            assert!(patches < 100 || (level.patches.len() as u64) < patches);
            let [mut sent, mut seen] =
                [&space.halo, &space.wide_halo].map(|halo| Ghosted::<f64>::new(halo, 1));
            for patch in 0..level.patches.len() {
                for &node in space.patch_nodes(patch) {
                    seen.local_mut(0)[node as usize] += 1.0;
                    if patch < level.owned {
                        sent.local_mut(0)[node as usize] += 1.0;
                    }
                }
            }
            sent.accumulate();
            assert_eq!(sent.owned(0), seen.owned(0));
        }
    });
}

#[test]
fn interpolation_keeps_linear_functions_and_restriction_is_its_transpose() {
    on_ranks(3, |world| {
        for (domain, degree) in [(distorted(2, 3, 3), 1), (distorted(3, 3, 2), 2), (distorted(3, 2, 1), 5)] {
            let level = Level::finest(&Mesh::distribute(domain, world).unwrap());
            let fine = FlowSpace::equal_order(&level, degree).velocity;
            let undivided = Space::new(&level, PatchElement { cells: 1, ..fine.element });
            for coarse in [undivided, fine.coarser().unwrap()] {
                let mut transfer =
                    Transfer::<f64>::new(&fine, &coarse, crate::simd::InstructionSet::available()[0]);
                let sample = |space: &Space, function: &dyn Fn(Point) -> f64| {
                    let mut field = Ghosted::<f64>::new(&space.halo, 1);
                    field.read(&space.positions().into_iter().map(function).collect::<Vec<_>>());
                    field
                };
                let (linear, random) =
                    (|[x, y, z]: Point| x - 2.0 * y + 3.0 * z, |point: Point| noise(point.map(f64::to_bits)));
                let mut difference = sample(&fine, &|point| -linear(point));
                transfer.add_interpolant(&mut sample(&coarse, &linear), &mut difference);
                assert!(difference.owned(0).iter().all(|value| value.abs() < 1e-13));

                let (mut x, y) = (sample(&coarse, &random), sample(&fine, &random));
                let (mut px, mut ry) = (sample(&fine, &|_| 0.0), sample(&coarse, &|_| 0.0));
                transfer.add_interpolant(&mut x, &mut px);
                transfer.restrict(&y, &mut ry);
                let dot = |a: &Ghosted<f64>, b: &Ghosted<f64>| {
                    world.sum(a.owned(0).iter().zip(b.owned(0)).map(|(a, b)| a * b).sum::<f64>())
                };
                assert!((dot(&px, &y) - dot(&x, &ry)).abs() < 1e-9);
            }
        }
    });
}
