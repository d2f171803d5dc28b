//! Roots that are polynomial images of the reference cell, bent onto exact surfaces where the user named them.

use super::surface::Surface;
use crate::{
    mesh::{Point, blend, topology::Cell},
    reference::{Reference, barycentric},
};
use nalgebra::Vector3;
use rustc_hash::FxHashMap;

/// A vertex, an edge or a face of a root, with a bit for each of its corners.
pub type Entity = u8;

/// A cell's vertices, edges and faces, and itself, with the smaller first.
pub fn entities(reference: Reference) -> Vec<Entity> {
    let mut entities = vec![Entity::MAX >> (8 - reference.corner_count())];
    for face in 0..reference.face_count() {
        let face: Entity = reference.face_corners(face).map(|corner| 1 << corner).sum();
        entities = entities
            .iter()
            .flat_map(|&entity| [entity, entity & face])
            .filter(|&entity| entity != 0)
            .collect();
    }
    entities.sort_by_key(|entity| entity.count_ones());
    entities
}

pub fn corners_of(entity: Entity) -> impl Iterator<Item = usize> {
    (0..8).filter(move |corner| entity >> corner & 1 == 1)
}

/// Where the node midway between two corners of a simplex stands in its lattice of two intervals.
const MIDWAY: [[usize; 4]; 4] = [[0, 1, 3, 6], [1, 2, 4, 7], [3, 4, 5, 8], [6, 7, 8, 9]];

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Mapped {
    pub reference: Reference,
    order: usize,
    #[serde(deserialize_with = "crate::parallel::exact_vector")]
    pub points: Vec<Point>,
    /// So many of them are the file's. A split has made the others.
    pub own_points: usize,
    /// `[root][node]`, in the order of the reference cell's lattice.
    #[serde(deserialize_with = "crate::parallel::exact_vector")]
    nodes: Vec<u32>,
    /// The file's tag of each root.
    #[serde(deserialize_with = "crate::parallel::exact_vector")]
    pub labels: Vec<u64>,
    /// For the roots that touch an exact surface: the edges, then the faces, that lie in some.
    pub bent: FxHashMap<usize, Vec<(Entity, Vec<Surface>)>>,
    /// Whether it is a part of a mesh with such roots.
    is_part_of_bent: bool,
    /// Whether each root, unless it is bent, is a box whose own axes are x, y and z.
    pub is_aligned: bool,
    /// Where each node stands in the lattice.
    sites: Vec<[u32; 3]>,
    /// The node at each corner.
    corner_nodes: Vec<usize>,
}

impl Mapped {
    pub fn new(
        reference: Reference,
        order: usize,
        points: Vec<Point>,
        nodes: Vec<u32>,
        labels: Vec<u64>,
    ) -> Self {
        let (sites, bent) = (reference.lattice(order as u32), FxHashMap::default());
        let node_at = |corner: Point| {
            sites.iter().position(|&site| site == corner.map(|along| along as u32 * order as u32))
        };
        let corner_nodes = reference.corners().into_iter().filter_map(node_at).collect();
        Self {
            reference,
            order,
            own_points: points.len(),
            points,
            nodes,
            labels,
            bent,
            is_part_of_bent: false,
            is_aligned: false,
            sites,
            corner_nodes,
        }
    }

    pub fn is_curved(&self) -> bool {
        self.order > 1 || !self.bent.is_empty() || self.is_part_of_bent
    }

    /// Some of the `roots`, numbered anew.
    pub fn part(&self, roots: &[u32]) -> Self {
        let (mut points, mut numbers) = (Vec::new(), FxHashMap::default());
        let nodes = roots.iter().flat_map(|&root| self.nodes_of(root as usize)).map(|&node| {
            *numbers.entry(node).or_insert_with(|| {
                points.push(self.points[node as usize]);
                points.len() as u32 - 1
            })
        });
        let (mut nodes, labels): (Vec<u32>, _) =
            (nodes.collect(), roots.iter().map(|&root| self.labels[root as usize]).collect());
        nodes.shrink_to_fit();
        points.shrink_to_fit();
        let bent = roots
            .iter()
            .enumerate()
            .filter_map(|(place, &root)| Some((place, self.bent.get(&(root as usize))?.clone())));
        Self {
            bent: bent.collect(),
            is_part_of_bent: !self.bent.is_empty(),
            is_aligned: self.is_aligned,
            ..Self::new(self.reference, self.order, points, nodes, labels)
        }
    }

    fn nodes_of(&self, root: usize) -> &[u32] {
        let count = self.nodes.len() / self.labels.len();
        &self.nodes[root * count..][..count]
    }

    /// Entries beyond the last corner repeat the first ones.
    pub fn corners(&self, root: usize) -> [u32; 8] {
        std::array::from_fn(|corner| self.nodes_of(root)[self.corner_nodes[corner % self.corner_nodes.len()]])
    }

    fn face_nodes(&self, (root, face): (usize, usize)) -> Vec<usize> {
        let is_on_face = |at: Point| match self.reference.is_simplex() {
            true => barycentric(at)[face] == 0.0,
            false => at[face / 2] == (face % 2) as f64,
        };
        let sites = self.reference.even_points(self.order).into_iter().zip(self.nodes_of(root));
        sites.filter(|&(at, _)| is_on_face(at)).map(|(_, &node)| node as usize).collect()
    }

    /// Moves the nodes of each pair's second (root, face) onto those of its first, plus `shift`. Returns the longest move.
    pub fn snap(&mut self, pairs: &[[(usize, usize); 2]], shift: Vector3<f64>) -> f64 {
        let mut longest = 0.0_f64;
        for [near, far] in pairs.iter().map(|pair| pair.map(|face| self.face_nodes(face))).collect::<Vec<_>>()
        {
            for node in near {
                let image = Vector3::from(self.points[node]) + shift;
                let gaps =
                    far.iter().map(|&other| ((Vector3::from(self.points[other]) - image).norm(), other));
                let (gap, partner) = gaps.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a face has nodes");
                (self.points[partner], longest) = (image.into(), longest.max(gap));
            }
        }
        longest
    }

    /// The linear map, plus each edge's bulge.
    fn simplex_polynomial(&self, root: usize, at: Point) -> Vector3<f64> {
        let (nodes, shares) = (self.nodes_of(root), barycentric(at));
        let corners = self.corners(root).map(|vertex| self.points[vertex as usize]);
        let mut point = Vector3::from(self.reference.interpolate(&corners, at));
        for to in (0..self.reference.corner_count()).filter(|_| self.order == 2) {
            for from in 0..to {
                let middle = Vector3::from(self.points[nodes[MIDWAY[from][to]] as usize]);
                let bulge = (middle - Vector3::from(corners[from])) + (middle - Vector3::from(corners[to]));
                point += bulge * (2.0 * shares[from] * shares[to]);
            }
        }
        point
    }

    fn cube_polynomial(&self, root: usize, at: Point) -> Vector3<f64> {
        let (nodes, side) = (self.nodes_of(root), self.order + 1);
        let mut values = [[0.0; 3]; 27];
        values.iter_mut().zip(nodes).for_each(|(value, &node)| *value = self.points[node as usize]);
        let mut count = nodes.len();
        for s in at.into_iter().take(self.reference.dimension) {
            count /= side;
            for line in 0..count {
                // Written so that it is exact at the ends, and constant if the values are equal.
                values[line] = std::array::from_fn(|axis| {
                    let (a, b, c) = (
                        values[line * side][axis],
                        values[line * side + 1][axis],
                        values[line * side + side - 1][axis],
                    );
                    blend(a, c, s) + if side == 2 { 0.0 } else { 2.0 * s * (1.0 - s) * ((b - a) + (b - c)) }
                });
            }
        }
        values[0].into()
    }

    /// Of any order. It adds to the straight cell, so a flat wall stays flat.
    fn lagrange_polynomial(&self, root: usize, at: Point) -> Vector3<f64> {
        let (corners, order) =
            (self.corners(root).map(|vertex| self.points[vertex as usize]), self.order as u32);
        // Silvester's factor: 1 where a share is `steps` intervals, and 0 at each fewer.
        let factor = |share: f64, steps: u32| {
            (0..steps)
                .map(|step| (f64::from(order) * share - f64::from(step)) / f64::from(steps - step))
                .product::<f64>()
        };
        let mut point = Vector3::from(self.reference.interpolate(&corners, at));
        for (&[i, j, k], &node) in self.sites.iter().zip(self.nodes_of(root)) {
            let weight: f64 = match self.reference.is_simplex() {
                true => barycentric(at)
                    .into_iter()
                    .zip([order - i - j - k, i, j, k])
                    .map(|(share, steps)| factor(share, steps))
                    .product(),
                false => at
                    .into_iter()
                    .zip([i, j, k])
                    .map(|(along, steps)| factor(along, steps) * factor(1.0 - along, order - steps))
                    .product(),
            };
            if weight != 0.0 {
                let straight = self
                    .reference
                    .interpolate(&corners, [i, j, k].map(|along| f64::from(along) / f64::from(order)));
                point += (Vector3::from(self.points[node as usize]) - Vector3::from(straight)) * weight;
            }
        }
        point
    }

    /// How much of an entity's move reaches a point, and the foot on the entity whose move that is.
    /// It fades linearly across a tensor-product cell (Gordon and Hall, 1973). Across a simplex it fades with the
    /// square, under which a parabolic edge gives a quadratic map.
    fn fade(&self, entity: Entity, at: Point) -> (f64, Point) {
        if self.reference.is_simplex() {
            let shares = barycentric(at);
            let sum: f64 = corners_of(entity).map(|corner| shares[corner]).sum();
            return (
                sum * sum,
                std::array::from_fn(|axis| f64::from(entity >> (axis + 1) & 1) * shares[axis + 1] / sum),
            );
        }
        // Along each axis: 0 at the near end, 2 at the far end, 1 in between.
        let place =
            |axis: usize| ((entity.trailing_zeros() >> axis & 1) + (entity.ilog2() >> axis & 1)) as usize;
        let weight = (0..3).map(|axis| [1.0 - at[axis], 1.0, at[axis]][place(axis)]).product();
        (weight, std::array::from_fn(|axis| [0.0, at[axis], 1.0][place(axis)]))
    }

    /// An entity's move onto its surfaces vanishes on its own rim, so neighbouring roots stay joined.
    fn bent_point(&self, root: usize, entities: &[(Entity, Vec<Surface>)], at: Point) -> Vector3<f64> {
        let mut point = match self.reference.is_simplex() {
            _ if self.order > 2 => self.lagrange_polynomial(root, at),
            true => self.simplex_polynomial(root, at),
            false => self.cube_polynomial(root, at),
        };
        for (entity, surfaces) in entities {
            let (weight, foot) = self.fade(*entity, at);
            if weight > 0.0 {
                let smaller = entities.partition_point(|(other, _)| other.count_ones() < entity.count_ones());
                let start = self.bent_point(root, &entities[..smaller], foot);
                point += (Surface::project_onto_all(surfaces, start) - start) * weight;
            }
        }
        point
    }

    pub fn point(&self, root: usize, at: Point) -> Point {
        self.bent_point(root, self.bent.get(&root).map_or(&[], Vec::as_slice), at).into()
    }

    pub fn cell_points(&self, cell: Cell, at: &[Point], points: &mut Vec<Point>) {
        let (root, in_root) = (cell.root as usize, cell.map_to_root(self.reference));
        let entities = self.bent.get(&root).map_or(&[][..], Vec::as_slice);
        points.clear();
        points.extend(at.iter().map(|&at| Point::from(self.bent_point(root, entities, in_root(at)))));
    }
}
