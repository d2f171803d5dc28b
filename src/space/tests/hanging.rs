use crate::{
    element::{Element, Family, MAX_DEGREE},
    mesh::{
        Domain, GradedBox, Level, Mesh, Point, SurfaceKind, file,
        testing::{distorted, graded, noise, refined_at_random},
    },
    parallel::{Ghosted, Halo, World, testing::on_ranks},
    simd::InstructionSet,
    space::{
        boundary::{Constraints, Faces, Vector},
        geometry::PatchPoints,
        nodes::Space,
        transfer::Transfer,
    },
};
use std::rc::Rc;

fn space_on(domain: Domain, shares: &[f64], degree: usize, world: World) -> Rc<Space> {
    let element = Element::new(Family::Tensor, domain.dimension(), degree, true);
    let mesh = Mesh::distribute(refined_at_random(domain, shares), world).unwrap();
    let space = Space::new(&Level::finest(&mesh), element);
    assert!(world.any((0..space.halo.local as u32).any(|node| !space.hanging().masters(node).is_empty())));
    space
}

fn hierarchy(finest: Rc<Space>) -> Vec<Rc<Space>> {
    let mut spaces: Vec<_> = std::iter::successors(Some(finest), |space| space.coarser()).collect();
    spaces.push(spaces[spaces.len() - 1].bottom());
    spaces
}

/// Of straight cells, periodic along x if so wanted.
fn spaces(world: World, is_periodic: bool) -> impl Iterator<Item = Rc<Space>> {
    (1..=MAX_DEGREE).flat_map(move |degree| {
        let solid: &[f64] = if degree <= 2 { &[0.4, 0.1, 0.02] } else { &[0.3, 0.03] };
        let plane: &[f64] = &[0.4, 0.3, 0.2];
        [(distorted(2, 3, 2), plane), (graded(&[32, 16]), plane), (distorted(3, 2, 0), solid)].map(
            |(mut domain, shares)| {
                if is_periodic {
                    domain.make_periodic(0, 1).unwrap();
                }
                space_on(domain, shares, degree, world)
            },
        )
    })
}

fn pipe() -> Domain {
    let coarse = file::read(
        concat!(env!("CARGO_MANIFEST_DIR"), "/meshes/pipe.msh").as_ref(),
        &file::Choice { scale: 1.0, fluid: &[] },
    )
    .unwrap();
    let mut domain = coarse.into_domain(1, true, &|_| false).unwrap();
    let wall = domain.boundaries.iter().position(|boundary| boundary.name == "wall").unwrap();
    domain.curve(&[(wall, SurfaceKind::Cylinder)]).unwrap();
    domain
}

fn sample(space: &Space, halo: &Rc<Halo>, function: impl Fn(Point) -> f64) -> Ghosted<f64> {
    let mut field = Ghosted::new(halo, 1);
    field.read(&space.positions().into_iter().map(function).collect::<Vec<_>>());
    field.update();
    field
}

/// At every node of every patch, through both halos.
fn assert_reproduces(space: &Space, function: impl Fn(Point) -> f64) {
    let mut finder = PatchPoints::new(&space.basis);
    for (halo, patches) in [(&space.halo, space.level.owned), (&space.wide_halo, space.level.patches.len())] {
        let field = sample(space, halo, &function);
        for patch in 0..patches {
            for (&node, &point) in space.patch_nodes(patch).iter().zip(finder.of(space, patch)) {
                assert!(
                    (field.local(0)[node as usize] - function(point)).abs() < 1e-11,
                    "{:?}",
                    space.element
                );
            }
        }
    }
}

#[test]
fn hanging_nodes_reproduce_polynomials_on_every_level() {
    on_ranks(3, |world| {
        for (is_periodic, slope) in [(false, 1.0), (true, 0.0)] {
            for space in spaces(world, is_periodic).flat_map(hierarchy) {
                let degree = space.element.degree as i32;
                assert_reproduces(&space, |[x, y, z]| (slope * x - 0.7 * y + 0.4 * z + 0.2).powi(degree));
            }
        }
    });
}

#[test]
fn any_field_is_continuous_across_hanging_faces_and_edges() {
    on_ranks(3, |world| {
        for space in spaces(world, true) {
            let field = sample(&space, &space.wide_halo, |point| noise(point.map(f64::to_bits)));
            // A patch's thirds are its larger neighbour's sixths and twelfths.
            let at = space.element.reference().even_points(if space.dimension() == 2 { 12 } else { 6 });
            let is_outer =
                |point: &Point| point[..space.dimension()].iter().any(|along| [0.0, 1.0].contains(along));
            let at: Vec<Point> = at.into_iter().filter(is_outer).collect();
            let rows: Vec<_> = at.iter().map(|&point| space.basis.cell.at(point)).collect();
            let (mut seen, mut points) = (rustc_hash::FxHashMap::default(), Vec::new());
            for patch in 0..space.level.patches.len() {
                for cell in 0..space.element.cell_count() {
                    space.cell_points(patch, cell, &at, &mut points);
                    for (point, row) in points.iter().zip(&rows) {
                        let terms = space.cell_nodes(patch, cell).zip(row);
                        let value: f64 = terms.map(|(node, (weight, _))| weight * field.local(0)[node]).sum();
                        let [x, y, z] = point.map(|along| (along * 1e9).round() as i64);
                        assert!(
                            (*seen.entry([x % 1_000_000_000, y, z]).or_insert(value) - value).abs() < 1e-10
                        );
                    }
                }
            }
        }
    });
}

#[test]
fn bent_cells_leave_no_gap_to_their_larger_neighbours() {
    on_ranks(3, |world| {
        let warped = GradedBox::new(&[0.0; 2], &[1.0; 2], &[32, 32], &[1.5, 0.0], 0).with_distortion(0.25);
        for (domain, degree) in [(pipe(), 1), (pipe(), 3), (warped.into_domain(true), 2)] {
            for space in hierarchy(space_on(domain, &[0.3, 0.03], degree, world)) {
                assert_reproduces(&space, |[x, y, z]| x - 2.0 * y + 3.0 * z);
            }
        }
    });
}

#[test]
fn accumulation_is_the_transpose_of_an_update_and_ghost_patches_complete_it() {
    on_ranks(3, |world| {
        for space in spaces(world, true) {
            let x = sample(&space, &space.halo, |point| noise(point.map(f64::to_bits)));
            let (mut y, mut seen, mut product) =
                (Ghosted::<f64>::new(&space.halo, 1), vec![0.0; space.wide_halo.local], 0.0);
            for (patch, address) in space.level.patches.iter().enumerate() {
                for (index, &node) in space.patch_nodes(patch).iter().enumerate() {
                    let (value, node) = (noise((address, index)), node as usize);
                    space
                        .hanging()
                        .unknowns(node)
                        .for_each(|(master, weight)| seen[master] += weight * value);
                    if patch < space.level.owned {
                        y.local_mut(0)[node] += value;
                        product += value * x.local(0)[node];
                    }
                }
            }
            y.accumulate();
            let transposed: f64 = x.owned(0).iter().zip(y.owned(0)).map(|(x, y)| x * y).sum();
            assert!(world.sum(product - transposed).abs() < 1e-9);
            assert!(y.owned(0).iter().zip(seen).all(|(sent, seen)| (sent - seen).abs() < 1e-12));
        }
    });
}

#[test]
fn each_level_interpolates_the_next_exactly() {
    on_ranks(3, |world| {
        // A stretch makes the levels differ in shape.
        for finest in spaces(world, false).filter(|space| space.mesh().domain.graded_box().is_none()) {
            let levels = hierarchy(finest);
            assert!(levels[0].dimension() == 3 || levels.len() > 3);
            for (fine, coarse) in levels.iter().zip(&levels[1..]) {
                let power = |[x, y, z]: Point| (x - 0.7 * y + 0.4 * z).powi(coarse.element.degree as i32);
                let mut difference = sample(fine, &fine.halo, |point| -power(point));
                Transfer::new(fine, coarse, InstructionSet::available()[0])
                    .add_interpolant(&mut sample(coarse, &coarse.halo, power), &mut difference);
                assert!(difference.owned(0).iter().all(|value| value.abs() < 1e-12));
            }
        }
    });
}

#[test]
fn nothing_leaks_through_a_curved_slip_wall_with_hanging_nodes() {
    on_ranks(3, |world| {
        let space = space_on(pipe(), &[0.3, 0.03], 2, world);
        let constraints = Constraints::new(&space, vec![false; 3 * space.owned()], |_| true, |_| false);
        let mut field = Ghosted::<f64>::new(&space.halo, 3);
        field.read(&(0..3 * space.owned()).map(noise).collect::<Vec<_>>());
        constraints.project(&mut field);
        field.update();
        let (faces, mut fluxes) = (Faces::owned(&space, |_| true), [0.0; 2]);
        for &face in &faces.list {
            let velocity = |node| {
                Vector::from_fn(|axis, _| field.local(axis)[space.cell_node(face.patch, face.cell, node)])
            };
            for point in faces.points(face) {
                fluxes[0] += point.value(velocity).dot(&point.normal) * point.area;
                fluxes[1] += point.value(velocity).norm() * point.area;
            }
        }
        world.sum_each(&mut fluxes);
        assert!(fluxes[0].abs() < 1e-12 && fluxes[1] > 1.0, "{fluxes:?}");
    });
}
