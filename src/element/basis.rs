//! The nodal basis of any family on its reference cell, at any point.

use super::{Element, Family, MAX_DEGREE, lagrange, lobatto};
use crate::reference::{Point, Reference, barycentric};
use nalgebra::{DMatrix, DVector, Matrix3, Vector3};

type Vector = Vector3<f64>;

/// A function at a point, with its reference derivatives.
#[derive(Clone, Copy, Default)]
pub struct Taylor {
    pub value: f64,
    pub gradient: Vector,
    pub hessian: Matrix3<f64>,
}

/// offset + slope . x
#[derive(Clone, Copy)]
struct Factor {
    offset: f64,
    slope: Vector,
}

impl Factor {
    /// A tensor-product cell's coordinate along an axis, or a simplex's barycentric coordinate of a corner.
    fn coordinate(reference: Reference, index: usize) -> Self {
        match reference.is_simplex() {
            true => Self { offset: f64::from(index == 0), slope: -Vector::from(reference.normal(index)) },
            false => Self { offset: 0.0, slope: Vector::ith(index, 1.0) },
        }
    }

    /// Shifted and scaled to be 0 where it was `zero`, and 1 where it was `one`.
    fn between(self, zero: f64, one: f64) -> Self {
        Self { offset: (self.offset - zero) / (one - zero), slope: self.slope / (one - zero) }
    }
}

fn expand(product: &[Factor], at: Point) -> Taylor {
    product.iter().fold(Taylor { value: 1.0, ..Default::default() }, |so_far, factor| {
        let (value, mixed) =
            (factor.offset + factor.slope.dot(&Vector::from(at)), so_far.gradient * factor.slope.transpose());
        Taylor {
            value: so_far.value * value,
            gradient: so_far.gradient * value + factor.slope * so_far.value,
            hessian: so_far.hessian * value + mixed + mixed.transpose(),
        }
    })
}

pub struct Basis {
    pub reference: Reference,
    /// Those of the plain element, in the order of [`Reference::lattice`]; then one for each bubble.
    pub nodes: Vec<Point>,
    /// They span the space.
    products: Vec<Vec<Factor>>,
    /// `[product, node]`: the nodal functions, unless the products themselves are.
    mixing: Option<DMatrix<f64>>,
    edge_nodes: Option<Vec<f64>>,
}

impl Basis {
    pub fn new(element: Element) -> Self {
        let (reference, degree) = (element.reference(), element.degree);
        let coordinate = |index: usize| Factor::coordinate(reference, index);
        let (corners, edge) = (0..reference.corner_count(), lobatto(degree.max(1) + 1));
        let (nodes, products) = match element.family {
            Family::Simplex if degree == 0 => (vec![reference.center()], vec![Vec::new()]),
            Family::CrouzeixRaviart => {
                let share = 1.0 / reference.dimension as f64;
                let middle = |face: usize| {
                    std::array::from_fn(|axis| {
                        if axis + 1 == face || axis >= reference.dimension { 0.0 } else { share }
                    })
                };
                corners.map(|face| (middle(face), vec![coordinate(face).between(share, 0.0)])).unzip()
            }
            Family::Simplex | Family::SimplexBubble => {
                let step = 1.0 / degree as f64;
                let function = |node: Point| {
                    let along = corners.clone().zip(barycentric(node)).flat_map(|(corner, share)| {
                        (0..(share / step).round() as usize)
                            .map(move |zero| coordinate(corner).between(zero as f64 * step, share))
                    });
                    (node, along.collect())
                };
                reference.even_points(degree).into_iter().map(function).unzip()
            }
            _ => {
                let function = |site: [u32; 3]| {
                    let node = site.map(|along| edge[along as usize]);
                    let along = (0..reference.dimension).flat_map(|axis| {
                        edge.iter()
                            .filter(move |&&zero| zero != node[axis])
                            .map(move |&zero| coordinate(axis).between(zero, node[axis]))
                    });
                    (node, along.collect())
                };
                reference.lattice(degree as u32).into_iter().map(function).unzip()
            }
        };
        let mut basis = Self {
            reference,
            nodes,
            products,
            mixing: None,
            edge_nodes: element.is_tensor().then_some(edge),
        };
        basis.enrich(bubbles(element));
        basis
    }

    /// Adds what is new in the span of some `bubbles`, by Gauss-Jordan elimination at a lattice of inner points.
    /// Each pivot becomes a node. Ties go to the first, so that no rounding changes what a checkpoint means.
    fn enrich(&mut self, bubbles: Vec<Vec<Factor>>) {
        if bubbles.is_empty() {
            return;
        }
        let plain = self.nodes.len();
        self.products.extend(bubbles);
        let points = [self.nodes.clone(), self.reference.even_points(12)].concat();
        // Each function is its coefficients, followed by its values at the points.
        let count = self.products.len();
        let function = |(index, product): (usize, &Vec<Factor>)| {
            let values = points.iter().map(|&point| expand(product, point).value);
            DVector::from_vec((0..count).map(|other| f64::from(other == index)).chain(values).collect())
        };
        let mut nodal: Vec<_> = self.products.iter().enumerate().map(function).collect();
        let mut pending = nodal.split_off(plain);
        for (node, function) in nodal.iter().enumerate() {
            pending.iter_mut().for_each(|other| *other -= function * other[count + node]);
        }
        loop {
            let largest =
                pending.iter().map(|function| function.rows(count, points.len()).amax()).fold(0.0, f64::max);
            let mut places = (0..pending.len())
                .flat_map(|index| (count..count + points.len()).map(move |row| (index, row)));
            let Some((index, row)) =
                places.find(|&(index, row)| pending[index][row].abs() > (0.999 * largest).max(1e-10))
            else {
                break;
            };
            let pivot = pending.remove(index);
            let pivot = &pivot / pivot[row];
            nodal.iter_mut().chain(&mut pending).for_each(|other| *other -= &pivot * other[row]);
            nodal.push(pivot);
            self.nodes.push(points[row - count]);
        }
        self.mixing = Some(DMatrix::from_fn(count, nodal.len(), |product, node| nodal[node][product]));
    }

    /// The nodes along an axis, if the basis is a tensor product.
    pub fn edge_nodes(&self) -> Option<&[f64]> {
        self.edge_nodes.as_deref()
    }

    /// The value and reference gradient of each function.
    pub fn at(&self, point: Point) -> Vec<(f64, Vector)> {
        let Some(nodes) = &self.edge_nodes else {
            return self
                .expansions(point)
                .into_iter()
                .map(|function| (function.value, function.gradient))
                .collect();
        };
        let (side, mut factors) = (nodes.len(), [[(1.0, 0.0); MAX_DEGREE + 1]; 3]);
        for (axis, node) in
            (0..self.reference.dimension).flat_map(|axis| (0..side).map(move |node| (axis, node)))
        {
            factors[axis][node] = lagrange(nodes, node, point[axis]);
        }
        let product = |node: usize| {
            let [x, y, z] =
                [factors[0][node % side], factors[1][node / side % side], factors[2][node / (side * side)]];
            (x.0 * y.0 * z.0, Vector::new(x.1 * y.0 * z.0, x.0 * y.1 * z.0, x.0 * y.0 * z.1))
        };
        (0..self.nodes.len()).map(product).collect()
    }

    /// [`Self::at`], with second derivatives.
    pub fn expansions(&self, point: Point) -> Vec<Taylor> {
        let products: Vec<_> = self.products.iter().map(|product| expand(product, point)).collect();
        let Some(mixing) = &self.mixing else { return products };
        let mix = |node: usize| {
            let parts = products.iter().enumerate().map(|(index, product)| (mixing[(index, node)], product));
            parts.filter(|(share, _)| *share != 0.0).fold(Taylor::default(), |sum, (share, product)| Taylor {
                value: sum.value + product.value * share,
                gradient: sum.gradient + product.gradient * share,
                hessian: sum.hessian + product.hessian * share,
            })
        };
        (0..self.nodes.len()).map(mix).collect()
    }
}

/// The products that a family adds to the plain element. They need not be independent of it, or of each other.
fn bubbles(element: Element) -> Vec<Vec<Factor>> {
    let (reference, power) = (element.reference(), element.degree.saturating_sub(1) as u32);
    let (coordinate, middle) = (|index: usize| Factor::coordinate(reference, index), reference.center()[0]);
    let powers = match element.family {
        Family::TensorBubble1 => (0..element.dimension)
            .map(|axis| std::array::from_fn(|other| power * u32::from(other == axis)))
            .collect(),
        Family::TensorBubble2 | Family::SimplexBubble => reference.lattice(power),
        _ => Vec::new(),
    };
    let lowest = (0..reference.face_count()).map(|face| match reference.is_simplex() {
        true => coordinate(face).between(0.0, middle),
        false => coordinate(face / 2).between((face % 2) as f64, middle),
    });
    let centered =
        |axis: usize| coordinate(axis + usize::from(reference.is_simplex())).between(middle, 2.0 * middle);
    let product = |powers: [u32; 3]| {
        lowest
            .clone()
            .chain((0..3).flat_map(move |axis| (0..powers[axis]).map(move |_| centered(axis))))
            .collect()
    };
    powers.into_iter().map(product).collect()
}
