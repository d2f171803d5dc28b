use super::*;
use crate::reference::{Point, barycentric};
use nalgebra::{DMatrix, Vector3};

/// Each element of Matthies, Skrzypacz and Tobiska (2007), with the largest projection space that it allows.
fn pairs() -> impl Iterator<Item = (PatchBasis, ProjectionSpace)> {
    use {Family::*, ProjectionSpace::*};
    let kinds = [
        (Tensor, true, MappedQ),
        (Simplex, true, MappedP),
        (TensorBubble1, false, MappedP),
        (TensorBubble2, false, MappedQ),
        (SimplexBubble, false, MappedP),
    ];
    let sizes = (1..=MAX_DEGREE).flat_map(|degree| [(2, degree), (3, degree)]);
    sizes.flat_map(move |(dimension, degree)| {
        kinds.map(|(family, is_divided, space)| {
            (PatchBasis::new(Element::new(family, dimension, degree, is_divided)), space)
        })
    })
}

#[test]
fn rules_on_simplices_integrate_powers_exactly() {
    let factorial = |n: u32| (1..=n).map(f64::from).product::<f64>();
    for (dimension, count) in (1..=3).flat_map(|dimension| (1..=8).map(move |count| (dimension, count))) {
        let reference = Element::new(Family::Simplex, dimension, 1, false).reference();
        let rule = Quadrature::gauss(reference, count);
        for powers in reference.lattice(2 * count as u32 - 1) {
            let monomial =
                |point: &Point| (0..3).map(|axis| point[axis].powi(powers[axis] as i32)).product::<f64>();
            let found: f64 =
                rule.points.iter().zip(&rule.weights).map(|(point, weight)| weight * monomial(point)).sum();
            let exact = powers.map(factorial).iter().product::<f64>()
                / factorial(powers.iter().sum::<u32>() + dimension as u32);
            assert!((found / exact - 1.0).abs() < 1e-11, "{dimension}D, {count} points, {powers:?}");
        }
    }
}

#[test]
fn bases_are_nodal_and_reproduce_polynomials_with_their_derivatives() {
    for (patch, _) in pairs() {
        let (basis, degree) = (&patch.cell, patch.element.degree as i32);
        for (index, &node) in basis.nodes.iter().enumerate() {
            assert!(
                basis
                    .at(node)
                    .iter()
                    .enumerate()
                    .all(|(other, (value, _))| (value - f64::from(other == index)).abs() < 1e-9)
            );
        }
        let slope = Vector3::new(1.0, -0.7, 0.4 * (patch.element.dimension - 2) as f64);
        let (linear, point) = (
            |point: Point| 1.0 + slope.dot(&Vector3::from(point)),
            basis.reference.center().map(|along| 0.83 * along),
        );
        let parts = basis
            .expansions(point)
            .into_iter()
            .zip(basis.nodes.iter().map(|&node| linear(node).powi(degree)));
        let hessian: nalgebra::Matrix3<f64> = parts.map(|(function, value)| function.hessian * value).sum();
        let exact =
            slope * slope.transpose() * f64::from(degree * (degree - 1)) * linear(point).powi(degree - 2);
        assert!((hessian - exact).amax() < 1e-7, "{}", patch.element);
    }
}

#[test]
fn enriched_spaces_have_their_dimensions() {
    let expected = [
        (Family::TensorBubble1, [5, 11, 18]),
        (Family::TensorBubble2, [5, 12, 21]),
        (Family::SimplexBubble, [4, 9, 15]),
    ];
    for (family, counts) in expected {
        assert_eq!(
            [1, 2, 3].map(|degree| Basis::new(Element::new(family, 2, degree, false)).nodes.len()),
            counts
        );
    }
}

/// The least cosine between a function of the projection space and those that vanish on the patch's rim.
#[test]
fn the_local_inf_sup_constant_is_positive() {
    for (patch, space) in pairs() {
        let (element, reference) = (patch.element, patch.cell.reference);
        let (rule, degree) = (Quadrature::gauss(reference, element.gauss_count() + 1), element.degree as u32);
        let mut modes = reference.lattice(degree - 1);
        modes.retain(|powers| space == ProjectionSpace::MappedQ || powers.iter().sum::<u32>() < degree);
        let is_inner = |node: &usize| match reference.is_simplex() {
            true => !barycentric(patch.nodes[*node])[..=element.dimension].contains(&0.0),
            false => patch.nodes[*node][..element.dimension].iter().all(|&along| 0.0 < along && along < 1.0),
        };
        let inner: Vec<usize> = (0..patch.nodes.len()).filter(is_inner).collect();
        let rows = element.cell_count() * rule.points.len();
        let (mut functions, mut coarse) =
            (DMatrix::zeros(rows, inner.len()), DMatrix::zeros(rows, modes.len()));
        for row in 0..rows {
            let (cell, point) = (row / rule.points.len(), row % rule.points.len());
            let (place, scale) = (patch.place(cell, rule.points[point]), rule.weights[point].sqrt());
            for (node, (value, _)) in patch.cell_nodes[cell].iter().zip(patch.cell.at(rule.points[point])) {
                inner
                    .binary_search(node)
                    .into_iter()
                    .for_each(|column| functions[(row, column)] = scale * value);
            }
            for (column, powers) in modes.iter().enumerate() {
                coarse[(row, column)] = scale
                    * (0..3).map(|axis| orthonormal(powers[axis] as usize, place[axis])).product::<f64>();
            }
        }
        assert!(inner.len() >= modes.len());
        let constant = functions.qr().q().tr_mul(&coarse.qr().q()).singular_values().min();
        assert!(constant > 0.02, "{element} in {}D: {constant}", element.dimension);
    }
}
