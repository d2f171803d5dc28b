//! Tells a crack in the fluid from a boundary that is in no group. The default condition would make it a wall.

use crate::mesh::{
    Point,
    boundary::describe_point,
    geometry::Mapped,
    regions::Regions,
    topology::{Cell, Forest},
};
use nalgebra::Vector3;
use rstar::{
    AABB, RTree, RTreeObject,
    primitives::{GeomWithData, Rectangle},
};
use rustc_hash::FxHashMap;

type Vector = Vector3<f64>;

/// Of a face's width: two nodes this close are one, and two faces this close touch.
const SAME_NODE: f64 = 1e-6;
const TOUCHING: f64 = 1e-3;

struct Face {
    root: usize,
    vertices: Vec<u32>,
    corners: Vec<Vector>,
    is_ungrouped: bool,
}

impl Face {
    /// Each as a corner and the edges from it. An edge in 2D stands for a square that reaches along z.
    fn triangles(&self) -> Vec<[Vector; 3]> {
        let from = |[origin, a, b]: [usize; 3]| {
            [
                self.corners[origin],
                self.corners[a] - self.corners[origin],
                self.corners[b] - self.corners[origin],
            ]
        };
        match self.corners[..] {
            [start, end] => vec![[start, end - start, Vector::z() * (end - start).norm()]],
            [_, _, _] => vec![from([0, 1, 2])],
            _ => vec![from([0, 1, 2]), from([3, 2, 1])],
        }
    }

    fn width(&self) -> f64 {
        let [_, a, b] = self.triangles()[0];
        a.cross(&b).norm() / a.norm().max(b.norm())
    }

    fn center(&self) -> Vector {
        self.corners.iter().sum::<Vector>() / self.corners.len() as f64
    }

    /// Whether a `point` lies over it, and within a `distance`.
    fn covers(&self, point: Vector, distance: f64) -> bool {
        self.triangles().into_iter().any(|[origin, a, b]| {
            let (normal, offset) = (a.cross(&b), point - origin);
            let [s, t] =
                [offset.cross(&b), a.cross(&offset)].map(|part| part.dot(&normal) / normal.norm_squared());
            s.min(t).min(1.0 - s - t) >= -1e-6 && offset.dot(&normal).abs() <= distance * normal.norm()
        })
    }
}

/// Only faces with the tag of the `ungrouped` ones are suspect.
pub fn check(forest: &Forest, mapped: &Mapped, ungrouped: u32) -> Result<(), String> {
    if forest.boundary_faces().all(|(_, _, tag)| tag != ungrouped) {
        return Ok(());
    }
    let describe = |(root, face, tag): (usize, usize, u32)| {
        let vertices: Vec<u32> =
            forest.reference().face_corners(face).map(|corner| mapped.corners(root)[corner]).collect();
        let corners = vertices.iter().map(|&vertex| mapped.points[vertex as usize].into()).collect();
        Face { root, vertices, corners, is_ungrouped: tag == ungrouped }
    };
    let faces: Vec<Face> = forest.boundary_faces().map(describe).collect();
    let suspects = || faces.iter().filter(|face| face.is_ungrouped);
    let vertices: FxHashMap<u32, Point> = suspects()
        .flat_map(|face| &face.vertices)
        .map(|&vertex| (vertex, mapped.points[vertex as usize]))
        .collect();
    let nodes = RTree::bulk_load(vertices.into_values().collect());
    for face in suspects() {
        let is_double = |&&corner: &&Vector| {
            nodes.locate_within_distance(corner.into(), (SAME_NODE * face.width()).powi(2)).nth(1).is_some()
        };
        if let Some(&corner) = face.corners.iter().find(is_double) {
            return Err(format!(
                "it has unmerged nodes: two coincide at {}, so the cells there are not joined. Add `Coherence;` (or `Coherence Mesh;`) in Gmsh, \
                 or merge the nodes in your mesher.",
                describe_point(corner.into(), forest.dimension)
            ));
        }
    }
    let bounds = |face: &Face| {
        let [low, high] = [Vector::inf, Vector::sup]
            .map(|pick| face.corners.iter().fold(face.corners[0], |a, b| pick(&a, b)));
        Rectangle::from_corners(Point::from(low), Point::from(high))
    };
    let boxes = RTree::bulk_load(faces.iter().map(|face| GeomWithData::new(bounds(face), face)).collect());
    for face in suspects() {
        let (center, distance) = (face.center(), TOUCHING * face.width());
        let around =
            AABB::from_corners(center.add_scalar(-distance).into(), center.add_scalar(distance).into());
        let mut others = boxes.locate_in_envelope_intersecting(around).map(|other| other.data);
        if others.any(|other| other.root != face.root && other.covers(center, distance)) {
            return Err(format!(
                "its cells touch at {} but are not joined: their nodes do not match, and the faces are in no group. Mesh the parts together, with \
                 `Coherence;` in Gmsh. If there is a thin wall, put both its sides in a group.",
                describe_point(center.into(), forest.dimension)
            ));
        }
    }
    Ok(())
}

/// A warning, if the bounding boxes of two separate regions meet. Those may be parts that were meant to be joined, or a body
/// that was meant to be cut out.
pub fn close_regions(forest: &Forest, mapped: &Mapped) -> Option<String> {
    let regions = Some(Regions::new(forest)).filter(|regions| regions.count > 1)?;
    let mut bounds = vec![[Vector::repeat(f64::INFINITY), Vector::repeat(f64::NEG_INFINITY)]; regions.count];
    for root in 0..forest.root_count() {
        let [low, high] = &mut bounds[regions.of(Cell::at(root as u64, 0, forest.dimension))];
        for corner in mapped.corners(root).map(|vertex| Vector::from(mapped.points[vertex as usize])) {
            (*low, *high) = (low.inf(&corner), high.sup(&corner));
        }
    }
    let widened = |&[low, high]: &[Vector; 2]| {
        let margin = SAME_NODE * (high - low).norm();
        Rectangle::from_corners(Point::from(low.add_scalar(-margin)), high.add_scalar(margin).into())
    };
    let boxes = RTree::bulk_load(bounds.iter().map(widened).collect());
    let meets =
        |own: &&[Vector; 2]| boxes.locate_in_envelope_intersecting(widened(own).envelope()).nth(1).is_some();
    let [low, high] = bounds.iter().rfind(meets)?;
    Some(format!(
        "the mesh has {} separate regions of fluid, and the one around {} may touch or overlap another. Nothing flows between them. \
         If they should be joined, or one cut out of the other, mesh them again with `Coherence;` or `BooleanDifference`",
        regions.count,
        describe_point(((low + high) / 2.0).into(), forest.dimension)
    ))
}
