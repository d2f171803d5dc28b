//! Properties of every element and method off the default.

use super::default_method::{Bench, combine, equations};
use crate::{
    element::{
        Element,
        Family::{self, *},
        ProjectionSpace,
    },
    mesh::{
        Level, Mesh,
        testing::{graded, scrambled},
    },
    operator::couplings,
    parallel::{World, testing::on_ranks},
    physics::{
        equations::{Equations, Part},
        forms::{Linear, Tangent},
        method::{Stabilization, WeightRule},
        term_set::{TermSet, with_terms},
        terms::*,
    },
    simd::InstructionSet,
    space::FlowSpace,
};
use ProjectionSpace::*;
use Stabilization::*;

#[derive(Clone, Copy, Debug)]
struct Method {
    element: Element,
    pressure_degree: usize,
    stabilization: Stabilization,
    rule: WeightRule,
}

fn method(
    family: Family,
    [dimension, degree]: [usize; 2],
    is_divided: bool,
    projection: Option<ProjectionSpace>,
    stabilization: Stabilization,
) -> Method {
    let element = Element { projection, ..Element::new(family, dimension, degree, is_divided) };
    Method { element, pressure_degree: degree, stabilization, rule: WeightRule::Standard }
}

/// Those whose stabilization is symmetric, or else the others.
fn methods(are_symmetric: bool) -> impl Iterator<Item = Method> {
    let of_size = move |size @ [dimension, degree]: [usize; 2]| {
        let mut list = match are_symmetric {
            true => vec![
                method(Tensor, size, true, Some(MappedP), Streamline),
                method(Tensor, size, true, Some(UnmappedP), Gradient),
                Method {
                    rule: WeightRule::BraackLube,
                    ..method(Tensor, size, true, Some(MappedQ), Streamline)
                },
                method(Simplex, size, true, Some(MappedP), Streamline),
                method(TensorBubble1, size, false, Some(MappedP), Streamline),
                method(TensorBubble2, size, false, Some(UnmappedP), Gradient),
                method(SimplexBubble, size, false, Some(MappedP), Streamline),
                method(Tensor, size, true, Some(MappedQ), CoarserMesh),
                method(Simplex, size, true, Some(MappedP), LowRegularity),
                method(Tensor, size, true, Some(MappedQ), LeastSquares),
                method(Tensor, size, false, None, InteriorPenalty),
                method(Simplex, size, true, None, PatchPenalty),
                method(Simplex, size, false, None, GlobalProjection),
            ],
            false => vec![method(Tensor, size, false, None, Supg), method(Simplex, size, false, None, Supg)],
        };
        if degree > 1 && dimension == 2 {
            list.extend(are_symmetric.then(|| method(Tensor, size, false, None, LowerDegree)));
            list.extend(
                list.clone().into_iter().map(|method| Method { pressure_degree: degree - 1, ..method }),
            );
        } else if degree == 1 && !are_symmetric {
            let nonconforming =
                Method { pressure_degree: 0, ..method(CrouzeixRaviart, size, false, None, Nonconforming) };
            list.extend([nonconforming, Method { rule: WeightRule::Bubble, ..nonconforming }]);
        }
        list
    };
    [[2, 1], [2, 2], [2, 3], [3, 1], [3, 2]].into_iter().flat_map(of_size)
}

impl Method {
    fn on(self, world: World, domain: crate::mesh::Domain) -> Bench {
        let level = Level::finest(&Mesh::distribute(domain, world).unwrap());
        let space = FlowSpace::new(&level, self.element, self.pressure_degree);
        Bench::of(space, InstructionSet::available()[0], self.stabilization).with_faces()
    }

    fn bench(self, world: World) -> Bench {
        self.on(
            world,
            scrambled(
                self.element.reference(),
                5 - self.element.dimension as u32,
                0,
                self.element.is_divided,
            ),
        )
    }

    fn equations(self) -> Equations {
        let (Self { stabilization, rule, .. }, degree) = (self, self.element.degree);
        Equations {
            stabilization,
            rule,
            degree,
            is_taylor_hood: self.pressure_degree < degree,
            implicitness: 1.0,
            reaction: equations().mass,
            ..equations()
        }
    }

    /// The stabilization alone.
    fn penalty(self, bench: &Bench, base: &[f64], flow: &[f64]) -> Vec<f64> {
        match self.stabilization {
            Gradient => bench.apply(Linear::<{ PRESSURE_LPS | GRADIENT_LPS }>(self.equations()), base, flow),
            Streamline | GlobalProjection => bench.apply(
                Linear::<{ PRESSURE_LPS | STREAMLINE_LPS | DIVERGENCE_LPS }>(self.equations()),
                base,
                flow,
            ),
            _ => bench.apply(
                Linear::<VARIANT_FORM>(self.equations().with_part(Part::Stabilization)),
                base,
                flow,
            ),
        }
    }
}

#[test]
fn each_form_is_symmetric_and_not_negative() {
    on_ranks(3, |world| {
        for method in methods(true) {
            let bench = method.bench(world);
            let [base, u, z] = [1, 2, 3].map(|seed| bench.random(seed));
            let [su, sz] = [&u, &z].map(|flow| method.penalty(&bench, &base, flow));
            let (uu, zz, uz) = (bench.dot(&su, &u), bench.dot(&sz, &z), bench.dot(&su, &z));
            assert!(uu > 0.0 && zz > 0.0 && uz * uz < uu * zz, "{method:?}");
            assert!((uz - bench.dot(&sz, &u)).abs() < 1e-10 * uu, "{method:?}");
        }
    });
}

#[test]
fn each_form_is_zero_on_its_coarse_space_and_not_beyond() {
    on_ranks(3, |world| {
        for method in methods(true).filter(|method| method.pressure_degree == method.element.degree) {
            let (element, is_affine) = (
                method.element,
                method.element.reference().is_simplex() || method.element.projection == Some(UnmappedP),
            );
            let bench = match is_affine {
                true => method.bench(world),
                false => method.on(
                    world,
                    crate::mesh::Domain {
                        is_divided: element.is_divided,
                        ..graded(&[4, 6, 4][..element.dimension])
                    },
                ),
            };
            // The residual holds the velocity itself, and not only its gradient.
            let lost = |field: usize| {
                method.stabilization == LowerDegree
                    || method.stabilization == LeastSquares && field < element.dimension
            };
            let size = |beyond: usize| {
                let power = |field: usize, [x, y, z]: [f64; 3]| {
                    (x - 0.7 * y + 0.4 * z * (element.dimension - 2) as f64 + field as f64)
                        .powi((element.degree + beyond - usize::from(lost(field))) as i32)
                };
                let product = method.penalty(&bench, &bench.sample(|_, _| 1.0), &bench.sample(power));
                bench.dot(&product, &product).sqrt()
            };
            assert!(size(0) < 1e-6 * size(1), "{method:?}");
        }
    });
}

#[test]
fn jacobians_match_differences_and_matrices_match_products() {
    on_ranks(3, |world| {
        for method in methods(true).chain(methods(false)) {
            let (bench, equations, step) = (method.bench(world), method.equations(), 1e-6);
            let (state, direction) = (bench.random(1), bench.random(2));
            with_terms!(TermSet::of(method.stabilization, false), TERMS => {
                let [ahead, behind] = [step, -step].map(|step| {
                    let moved = combine(&state, step, &direction);
                    bench.apply(Linear::<TERMS>(equations), &moved, &moved)
                });
                let difference: Vec<f64> = ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / (2.0 * step)).collect();
                let product = bench.apply(Tangent::<TERMS>(equations), &state, &direction);
                assert!(bench.relative_difference(&difference, &product) < 1e-6, "{method:?}");
                // The unprojected form must fit Galerkin's stencil, beyond which the matrix takes no entry.
                for is_unprojected in [false, true] {
                    let form = Tangent::<TERMS>(if is_unprojected { equations.unprojected() } else { equations });
                    if if is_unprojected { method.stabilization.features().interior_faces.is_none() } else { method.stabilization != GlobalProjection } {
                        let assembled = bench.assembled_product(form, &state, &direction);
                        assert!(bench.relative_difference(&assembled, &bench.apply(form, &state, &direction)) < 1e-12, "{method:?}");
                    }
                }
            });
        }
    });
}

/// An operator for a variant always takes the tables.
#[test]
fn dense_tables_and_sum_factorisation_agree() {
    on_ranks(3, |world| {
        for (size, space) in
            [[2, 2], [2, 5], [3, 3]].into_iter().flat_map(|size| [(size, MappedQ), (size, MappedP)])
        {
            for (pressure_degree, is_graded) in [(size[1], false), (size[1] - 1, false), (size[1] - 1, true)]
            {
                let tuned = Method { pressure_degree, ..method(Tensor, size, true, Some(space), Streamline) };
                let [fast, plain] = [tuned, Method { stabilization: LeastSquares, ..tuned }].map(|method| {
                    let bench = if is_graded {
                        method.on(world, graded(&[4, 6, 2][..size[0]]))
                    } else {
                        method.bench(world)
                    };
                    assert_eq!(
                        method.stabilization.features().is_sum_factorized(method.element),
                        method.stabilization == Streamline
                    );
                    (
                        bench.apply(
                            Tangent::<STREAMLINE_FORM>(tuned.equations()),
                            &bench.random(1),
                            &bench.random(2),
                        ),
                        bench,
                    )
                });

                assert!(fast.1.relative_difference(&fast.0, &plain.0) < 1e-11, "{tuned:?}");
            }
        }
    });
}

/// Lemmas 5.1 and 5.3 of Matthies, Skrzypacz and Tobiska (2007): for linear simplices, and only for them, the
/// fluctuation of the gradient is the gradient of the fluctuation.
#[test]
fn on_linear_simplices_projection_is_subgrid_modelling() {
    on_ranks(3, |world| {
        for (size, (family, is_divided)) in [[2, 1], [3, 1], [2, 2]]
            .into_iter()
            .flat_map(|size| [(size, (Simplex, true)), (size, (SimplexBubble, false))])
        {
            let [projected, interpolated] = [Gradient, CoarserMesh].map(|kind| {
                let method = Method {
                    rule: WeightRule::BraackBurman,
                    ..method(family, size, is_divided, Some(MappedP), kind)
                };
                let bench = method.bench(world);
                (method.penalty(&bench, &bench.random(1), &bench.random(2)), bench)
            });
            let difference = projected.1.relative_difference(&projected.0, &interpolated.0);
            assert!(
                if size[1] == 1 { difference < 1e-12 } else { difference > 1e-3 },
                "{family:?} {size:?}: {difference}"
            );
        }
    });
}

/// Tables 1 and 2 of the same paper. For r = 1 the d bubbles are one.
#[test]
fn rows_have_the_published_numbers_of_entries() {
    on_ranks(1, |world| {
        for (dimension, r, is_divided) in (2..=3)
            .flat_map(|dimension| (1..=3).flat_map(move |r| [(dimension, r, true), (dimension, r, false)]))
        {
            let (family, space) = if is_divided { (Tensor, MappedQ) } else { (TensorBubble1, MappedP) };
            let method = method(family, [dimension, r], is_divided, Some(space), Streamline);
            let bench = method.on(world, scrambled(method.element.reference(), 2, 0, is_divided));
            let (nodes, span) = (&bench.space.velocity, if is_divided { 2 * r } else { r });
            let bubbles = if is_divided {
                0
            } else if r == 1 {
                1
            } else {
                dimension
            };
            // A vertex, an edge, a face or a cell is shared across so many axes.
            let entries = |shared: usize| {
                (2 * span + 1).pow(shared as u32) * (span + 1).pow((dimension - shared) as u32)
                    + (bubbles << shared)
            };
            let mut patches = vec![0_usize; nodes.owned()];
            (0..nodes.level.owned)
                .flat_map(|patch| nodes.patch_nodes(patch))
                .for_each(|&node| patches[node as usize] += 1);
            for (count, patches) in couplings(nodes, nodes, false).into_iter().zip(&patches) {
                assert_eq!(count[0], entries(patches.ilog2() as usize));
            }
            // The middle vertex's pressure really reaches that far.
            let (middle, mut unit) = (
                patches.iter().position(|&count| count == 1 << dimension).unwrap(),
                bench.sample(|_, _| 0.0),
            );
            unit[dimension * nodes.owned() + middle] = 1.0;
            let product = bench.apply(Linear::<STREAMLINE_FORM>(method.equations()), &bench.random(1), &unit);
            assert_eq!(
                product[dimension * nodes.owned()..].iter().filter(|entry| **entry != 0.0).count(),
                entries(dimension)
            );
        }
    });
}
