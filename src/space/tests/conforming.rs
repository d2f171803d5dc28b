use crate::{
    element::{Element, Family},
    mesh::{
        Domain, Level, Mesh, Point,
        testing::{graded, noise, scrambled},
    },
    parallel::{Ghosted, World, testing::on_ranks},
    space::{geometry::PatchPoints, nodes::Space, transfer::Transfer},
};
use std::rc::Rc;

/// Each with the nodes that a patch adds to the lattice of its degree.
fn elements() -> Vec<(Element, u64)> {
    let table = [
        (Family::Tensor, 2, 1, true, 0),
        (Family::Tensor, 2, 3, true, 0),
        (Family::Tensor, 3, 2, true, 0),
        (Family::Tensor, 3, 3, false, 0),
        (Family::TensorBubble1, 2, 1, false, 1),
        (Family::TensorBubble1, 3, 2, false, 3),
        (Family::TensorBubble2, 2, 2, false, 3),
        (Family::Simplex, 2, 2, true, 4),
        (Family::Simplex, 2, 5, false, 0),
        (Family::Simplex, 3, 1, true, 1),
        (Family::Simplex, 3, 3, true, 15),
        (Family::Simplex, 3, 4, false, 0),
        (Family::SimplexBubble, 2, 2, false, 3),
        (Family::SimplexBubble, 3, 1, false, 1),
        (Family::CrouzeixRaviart, 2, 1, false, 0),
        (Family::CrouzeixRaviart, 3, 1, false, 0),
    ];
    table
        .map(|(family, dimension, degree, is_divided, added)| {
            (Element::new(family, dimension, degree, is_divided), added)
        })
        .into()
}

fn space_on(domain: Domain, element: Element, world: World) -> Rc<Space> {
    Space::new(&Level::finest(&Mesh::distribute(domain, world).unwrap()), element)
}

/// On 3 roots a side, refined often enough for 3 ranks to have a coarser level.
fn scrambled_space(element: Element, world: World) -> Rc<Space> {
    let reference = element.reference();
    let depth = if element.dimension == 2 { 3 } else { 2 - u8::from(reference.is_simplex()) };
    space_on(scrambled(reference, 3, depth, element.is_divided), element, world)
}

/// Each with its number of nodes, and of those on the boundary.
fn spaces(world: World) -> Vec<(Rc<Space>, [u64; 2])> {
    let lattice = |cells: &[u64], degree: usize| {
        let count = |less: u64| cells.iter().map(|cells| cells * degree as u64 + 1 - less).product::<u64>();
        [count(0), count(0) - count(2)]
    };
    let mut spaces = Vec::new();
    for (cells, degree) in [(vec![32_u64, 16], 3), (vec![16, 16, 24], 2), (vec![2, 4], 1)] {
        let element = Element::new(Family::Tensor, cells.len(), degree, true);
        spaces.push((space_on(graded(&cells), element, world), lattice(&cells, degree)));
    }
    for (element, added) in elements() {
        let space = scrambled_space(element, world);
        let (dimension, patches) = (element.dimension as u64, space.mesh().domain.patch_count());
        let side = 3_u64 << (space.level.tree.depth() + u8::from(element.is_tensor() && element.is_divided));
        let [all, outer] = if element.is_continuous() {
            lattice(&vec![side; element.dimension], element.degree)
        } else {
            let outer = 2 * dimension * (dimension - 1) * side.pow(dimension as u32 - 1);
            [((dimension + 1) * patches + outer) / 2, outer]
        };
        spaces.push((space, [all + added * patches, outer]));
    }
    spaces
}

#[test]
fn every_node_is_owned_once_and_all_patches_agree_on_where_it_lies() {
    on_ranks(3, |world| {
        for (space, counts) in spaces(world) {
            let found = [space.owned(), space.nodes_on(|_| true).len()].map(|own| world.sum(own as u64));
            assert_eq!(found, counts, "{:?}", space.element);
            let (positions, mut field) = (space.positions(), Ghosted::<f64>::new(&space.wide_halo, 3));
            assert!(space.nodes_on(|tag| tag == 3).iter().all(|&node| positions[node as usize][1] == 1.0));
            field.read(
                &(0..3).flat_map(|axis| positions.iter().map(move |point| point[axis])).collect::<Vec<_>>(),
            );
            field.update();
            let mut finder = PatchPoints::new(&space.basis);
            for patch in 0..space.level.patches.len() {
                for (&node, point) in space.patch_nodes(patch).iter().zip(finder.of(&space, patch)) {
                    let agrees = |axis: usize| (field.local(axis)[node as usize] - point[axis]).abs() < 1e-14;
                    assert!((0..3).all(agrees), "{:?}", space.element);
                }
            }
        }
    });
}

#[test]
fn ranks_are_balanced_and_hold_every_patch_of_their_nodes() {
    on_ranks(3, |world| {
        for (space, _) in spaces(world) {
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
        let highest = Element::new(Family::Tensor, 3, 5, true);
        let highest = space_on(scrambled(highest.reference(), 2, 1, true), highest, world);
        for fine in
            elements().into_iter().map(|(element, _)| scrambled_space(element, world)).chain([highest])
        {
            for coarse in [fine.bottom(), fine.coarser().unwrap()] {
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
                assert!(difference.owned(0).iter().all(|value| value.abs() < 1e-12), "{:?}", fine.element);

                let (mut x, y) = (sample(&coarse, &random), sample(&fine, &random));
                let (mut px, mut ry) = (sample(&fine, &|_| 0.0), sample(&coarse, &|_| 0.0));
                transfer.add_interpolant(&mut x, &mut px);
                transfer.restrict(&y, &mut ry);
                let dot = |a: &Ghosted<f64>, b: &Ghosted<f64>| world.dot(a.owned(0), b.owned(0));
                assert!((dot(&px, &y) - dot(&x, &ry)).abs() < 1e-9);
            }
        }
    });
}
