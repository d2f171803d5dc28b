//! The map of a file's element, as weights of its nodes.

use super::kind::{Kind, Topology};
use crate::reference::Point;
use nalgebra::{DMatrix, DVector};

/// A weight this small is rounding.
const ROUNDING: f64 = 1e-9;

/// A pyramid's first two coordinates, as shares of its section at that height.
fn in_section([x, y, z]: Point) -> [f64; 2] {
    if z < 1.0 { [x / (1.0 - z), y / (1.0 - z)] } else { [0.0; 2] }
}

/// The share of each corner in a point of a straight element.
pub fn corner_shares(topology: Topology, at: Point) -> Vec<f64> {
    let ([x, y, z], along) = (at, |far: i32, at: f64| if far == 1 { at } else { 1.0 - at });
    let share = |&[i, j, k]: &[i32; 3]| {
        let of_simplex = |rest: f64| [rest, x, y][(i + 2 * j) as usize];
        match topology {
            Topology::Tetrahedron | Topology::Pyramid if k == 1 => z,
            Topology::Triangle | Topology::Tetrahedron => of_simplex(1.0 - x - y - z),
            Topology::Prism => of_simplex(1.0 - x - y) * along(k, z),
            Topology::Pyramid => along(i, in_section(at)[0]) * along(j, in_section(at)[1]) * (1.0 - z),
            _ => along(i, x) * along(j, y) * along(k, z),
        }
    };
    topology
        .corners()
        .iter()
        .map(share)
        .map(|share| if share.abs() < ROUNDING { 0.0 } else { share })
        .collect()
}

/// One function for each node of a complete element. A pyramid's are the rational ones of Bergot, Cohen and Duruflé (2010).
fn complete_functions(kind: Kind, places: &[Point], at: Point) -> Vec<f64> {
    let centered = |along: f64, power: i32| (2.0 * along - 1.0).powi(power);
    let function = |place: &Point| {
        let [i, j, k] = place.map(|along| (along * kind.order as f64).round() as i32);
        let ([x, y], fading) = match kind.topology {
            Topology::Pyramid => (in_section(at), (1.0 - at[2]).powi(i.max(j))),
            _ => ([at[0], at[1]], 1.0),
        };
        centered(x, i) * centered(y, j) * centered(at[2], k) * fading
    };
    places.iter().map(function).collect()
}

/// The corners' functions, and each edge's bulges. Those fade linearly across a quadrilateral, and as polynomials across a triangle.
fn edge_functions(Kind { topology, order, .. }: Kind, at: Point) -> Vec<f64> {
    let mut functions = corner_shares(topology, at);
    for edge in topology.edges() {
        let (from, to) = (functions[edge[0]], functions[edge[1]]);
        let heights = [0, 1].map(|end| topology.corners()[edge[end]][2]);
        let reach = match (topology, heights) {
            (Topology::Triangle | Topology::Tetrahedron, _) | (Topology::Pyramid, [_, 1]) => 1.0,
            (Topology::Pyramid, _) => (from + to) / (1.0 - at[2]),
            (Topology::Prism, [0, 0]) => 1.0 - at[2],
            (Topology::Prism, [1, 1]) => at[2],
            _ => from + to,
        };
        let bulge = |power: i32| from * to / reach * ((to - from) / reach).powi(power);
        functions
            .extend((0..order as i32 - 1).map(|power| if from * to == 0.0 { 0.0 } else { bulge(power) }));
    }
    functions
}

pub struct Interpolation {
    kind: Kind,
    places: Vec<Point>,
    /// `[node, function]`
    inverse: DMatrix<f64>,
}

impl Interpolation {
    pub fn new(kind: Kind) -> Self {
        let mut new = Self { kind, places: kind.places(), inverse: DMatrix::zeros(0, 0) };
        let columns: Vec<_> = new.places.iter().map(|&place| new.functions(place)).collect();
        new.inverse =
            DMatrix::from_columns(&columns).lu().try_inverse().expect("the nodes determine the map");
        new
    }

    fn functions(&self, at: Point) -> DVector<f64> {
        DVector::from_vec(match self.kind.is_complete {
            true => complete_functions(self.kind, &self.places, at),
            false => edge_functions(self.kind, at),
        })
    }

    /// The (node, weight) pairs of a point, with the heaviest first.
    pub fn weights(&self, at: Point) -> Vec<(usize, f64)> {
        let all = &self.inverse * self.functions(at);
        let mut weights: Vec<_> =
            all.iter().copied().enumerate().filter(|(_, w)| w.abs() > ROUNDING).collect();
        weights.sort_by(|a, b| b.1.total_cmp(&a.1));
        weights
    }
}
