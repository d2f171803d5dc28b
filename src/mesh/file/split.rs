//! Turns a file's elements into cells of one shape, with their nodes on a lattice.

use super::{
    interpolation::{Interpolation, corner_shares},
    kind::{Kind, Topology},
};
use crate::reference::{Point, Reference};
use nalgebra::{Matrix3, Vector3};
use rustc_hash::FxHashMap;

/// Times this, a corner's share in any node on a face is a whole number.
const DENOMINATOR: f64 = (1_u64 << 20) as f64 * 25_515.0;

/// The corners of each part, in the reference element.
type Parts = Vec<Vec<Point>>;

/// A quadrilateral or hexahedron at each corner. They meet in the middles of the edges, the faces and the element.
fn corner_cubes(topology: Topology) -> Parts {
    let all: Vec<usize> = (0..topology.corners().len()).collect();
    let cube = |corner: usize| {
        let at_corner = topology.edges().iter().filter(|edge| edge.contains(&corner));
        let ends: Vec<usize> = at_corner.map(|edge| edge[0] + edge[1] - corner).collect();
        let vertex = |bits: usize| {
            let chosen = ends.iter().enumerate().filter(|(axis, _)| bits >> axis & 1 == 1);
            let held: Vec<usize> = chosen.map(|(_, &end)| end).chain([corner]).collect();
            let side = topology.sides().iter().find(|side| held.iter().all(|own| side.contains(own)));
            topology.middle_of(if held.len() <= 2 { &held } else { side.map_or(&all, |side| side) })
        };
        (0..1 << ends.len()).map(vertex).collect()
    };
    all.iter().copied().map(cube).collect()
}

/// Cones from the lowest-numbered of the `vertices` to the sides that lack it. Every quadrilateral face is then cut through its own lowest
/// vertex, so neighbours agree (Dompierre and others, 1999).
fn cones(topology: Topology, vertices: &[u32]) -> Vec<[usize; 4]> {
    let lowest = |corners: &[usize]| (0..corners.len()).min_by_key(|&at| vertices[corners[at]]).unwrap_or(0);
    let apex = lowest(&[0, 1, 2, 3, 4, 5, 6, 7][..topology.corners().len()]);
    let far = topology.sides().iter().filter(|side| !side.contains(&apex));
    far.flat_map(|side| {
        let at = |step: usize| side[(lowest(side) + step) % side.len()];
        (1..side.len().max(3) - 1).map(|step| [apex, at(0), at(step), at(step + 1)]).collect::<Vec<_>>()
    })
    .collect()
}

/// Of a simplex.
fn signed_volume(dimension: usize, corner: impl Fn(usize) -> Point) -> f64 {
    let edge = |axis: usize| match axis < dimension {
        true => Vector3::from(corner(axis + 1)) - Vector3::from(corner(0)),
        false => Vector3::z(),
    };
    Matrix3::from_columns(&[0, 1, 2].map(edge)).determinant()
}

/// A node of the parts of an element.
struct Node {
    place: Point,
    /// Of the element's own nodes.
    weights: Vec<(usize, f64)>,
    /// Of its corners, times [`DENOMINATOR`]. They name the node alike for all elements that have it.
    shares: Vec<(usize, u64)>,
}

struct Part {
    nodes: Vec<usize>,
    /// For each of its faces, the element's side that holds it.
    sides: Vec<Option<usize>>,
    /// Of a simplex: its corners among the element's, and its volume in the reference element.
    cone: Option<([usize; 4], f64)>,
}

/// How all elements of one kind are split, if their vertices stand in the same order.
#[derive(Default)]
struct Pattern {
    nodes: Vec<Node>,
    parts: Vec<Part>,
}

pub struct Splitter {
    reference: Reference,
    /// Of the cells.
    order: usize,
    /// Whether each element is a cell as it stands.
    is_whole: bool,
    interpolations: FxHashMap<Kind, Interpolation>,
    patterns: FxHashMap<(Kind, Vec<[usize; 4]>), Pattern>,
    /// The new nodes that several elements may have.
    shared: FxHashMap<u128, u32>,
    pub points: Vec<Point>,
    /// `[cell][node]`
    pub cells: Vec<u32>,
    /// `[cell][face]`, for the last element alone: its side that holds the face.
    pub sides: Vec<Option<usize>>,
}

impl Splitter {
    pub fn new(reference: Reference, order: usize, is_whole: bool, points: Vec<Point>) -> Self {
        Self {
            reference,
            order,
            is_whole,
            points,
            interpolations: Default::default(),
            patterns: Default::default(),
            shared: Default::default(),
            cells: Vec::new(),
            sides: Vec::new(),
        }
    }

    fn pattern(&mut self, kind: Kind, cones: &[[usize; 4]]) -> Pattern {
        let (reference, topology, mut pattern) = (self.reference, kind.topology, Pattern::default());
        let interpolation = self.interpolations.entry(kind).or_insert_with(|| Interpolation::new(kind));
        let of_cone = |cone: &[usize; 4]| cone.iter().map(|&corner| topology.middle_of(&[corner])).collect();
        let parts: Parts = match () {
            () if !cones.is_empty() => cones.iter().map(of_cone).collect(),
            () if self.is_whole || reference.is_simplex() => vec![reference.corners()],
            () => corner_cubes(topology),
        };
        for (index, corners) in parts.iter().enumerate() {
            let mut node_at = |at: Point| {
                let place = reference.interpolate(corners, at);
                let is_there = |node: &Node| (Vector3::from(node.place) - Vector3::from(place)).amax() < 1e-9;
                pattern.nodes.iter().position(is_there).unwrap_or_else(|| {
                    let shares = corner_shares(topology, place).into_iter().enumerate();
                    let shares = shares.map(|(corner, share)| (corner, (share * DENOMINATOR).round() as u64));
                    let (weights, shares) = (interpolation.weights(place), shares.filter(|pair| pair.1 > 0));
                    pattern.nodes.push(Node { place, weights, shares: shares.collect() });
                    pattern.nodes.len() - 1
                })
            };
            let nodes = reference.even_points(self.order).into_iter().map(&mut node_at).collect();
            let side_of = |face: usize| {
                let shares: Vec<_> =
                    reference.face_corners(face).map(|own| corner_shares(topology, corners[own])).collect();
                let has_share = |corner: usize| shares.iter().any(|shares| shares[corner] != 0.0);
                let holds =
                    |side: &&[usize]| (0..shares[0].len()).all(|c| side.contains(&c) || !has_share(c));
                topology.sides().iter().position(holds)
            };
            pattern.parts.push(Part {
                nodes,
                sides: (0..reference.face_count()).map(side_of).collect(),
                cone: cones
                    .get(index)
                    .map(|&cone| (cone, signed_volume(reference.dimension, |c| corners[c]))),
            });
        }
        pattern
    }

    /// Adds the cells of the element with these `nodes`. Returns false if its simplices would overlap.
    pub fn add(&mut self, kind: Kind, nodes: &[u32]) -> bool {
        let is_cut = self.reference.is_simplex() && kind.topology != Topology::of(self.reference);
        let key = (kind, if is_cut { cones(kind.topology, nodes) } else { Vec::new() });
        if !self.patterns.contains_key(&key) {
            let pattern = self.pattern(kind, &key.1);
            self.patterns.insert(key.clone(), pattern);
        }
        let (Self { patterns, shared, points, cells, sides, reference, .. }, corners) =
            (self, kind.topology.corners().len());
        let number = |node: &Node| {
            let first = nodes[node.weights[0].0];
            if node.weights.len() == 1 {
                return first;
            }
            let mut new = || {
                // Differences keep a node of a flat wall in it.
                let point = |node: u32| Vector3::from(points[node as usize]);
                let offsets =
                    node.weights.iter().map(|&(own, share)| (point(nodes[own]) - point(first)) * share);
                points.push((point(first) + offsets.sum::<Vector3<f64>>()).into());
                points.len() as u32 - 1
            };
            if node.shares.len() == corners {
                return new();
            }
            let hash = |&(corner, share): &(usize, u64)| {
                xxhash_rust::xxh3::xxh3_128_with_seed(&share.to_le_bytes(), nodes[corner].into())
            };
            *shared.entry(node.shares.iter().map(hash).fold(0, u128::wrapping_add)).or_insert_with(new)
        };
        let pattern = &patterns[&key];
        let numbers: Vec<u32> = pattern.nodes.iter().map(number).collect();
        cells.extend(pattern.parts.iter().flat_map(|part| &part.nodes).map(|&node| numbers[node]));
        sides.splice(.., pattern.parts.iter().flat_map(|part| &part.sides).copied());
        let signs = pattern.parts.iter().filter_map(|part| part.cone).map(|(cone, volume)| {
            volume * signed_volume(reference.dimension, |corner| points[nodes[cone[corner]] as usize]) > 0.0
        });
        signs.clone().all(|is_positive| is_positive) || !signs.into_iter().any(|is_positive| is_positive)
    }
}
