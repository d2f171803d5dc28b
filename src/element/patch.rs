//! How the cells of the reference patch share their nodes.

use super::{Basis, Element, Family, Table, Tensor};
use crate::reference::{Point, barycentric};
use nalgebra::{Matrix3, Vector3};

pub struct PatchBasis {
    pub element: Element,
    /// Of each cell.
    pub cell: Basis,
    /// Of each cell, in the reference patch. A simplex's cell `c` has the centre in place of corner `c`.
    pub cell_corners: Vec<Vec<Point>>,
    /// `[cell][node of the cell]`: the node of the patch.
    pub cell_nodes: Vec<Vec<usize>>,
    /// In the reference patch.
    pub nodes: Vec<Point>,
    /// Each node's place in the patch's lattice of so many `intervals`, unless no other patch can have it.
    pub sites: Vec<Option<[u32; 3]>>,
    pub intervals: u32,
}

impl PatchBasis {
    pub fn new(element: Element) -> Self {
        let (reference, cell, grid) = (element.reference(), Basis::new(element), element.grid());
        let corners_of = |index: usize| match (element.is_divided, reference.is_simplex()) {
            (false, _) => reference.corners(),
            (true, false) => reference.child_corners(index),
            (true, true) => (0..reference.corner_count())
                .map(|corner| if corner == index { reference.center() } else { reference.corner(corner) })
                .collect(),
        };
        let cell_corners: Vec<Vec<Point>> = (0..element.cell_count()).map(corners_of).collect();
        let intervals = match element.family {
            Family::CrouzeixRaviart => element.dimension,
            _ if reference.is_simplex() => element.degree.max(1),
            _ => grid.side() - 1,
        } as u32;
        let mut nodes: Vec<Point> = Vec::new();
        if !reference.is_simplex() {
            let edge = grid.edge_nodes();
            nodes
                .extend((0..grid.node_count()).map(|node| grid.node_position(node).map(|along| edge[along])));
        }
        let mut number = |point: Point| {
            nodes
                .iter()
                .position(|&known| (Vector3::from(known) - Vector3::from(point)).amax() < 1e-9)
                .unwrap_or_else(|| {
                    nodes.push(point);
                    nodes.len() - 1
                })
        };
        let cell_nodes = (cell_corners.iter())
            .map(|corners| {
                cell.nodes.iter().map(|&node| number(reference.interpolate(corners, node))).collect()
            })
            .collect();
        let site = |(node, &point): (usize, &Point)| match reference.is_simplex() {
            true => barycentric(point)[..=element.dimension]
                .contains(&0.0)
                .then(|| point.map(|along| (along * f64::from(intervals)).round() as u32)),
            false => (node < grid.node_count()).then(|| grid.node_position(node).map(|along| along as u32)),
        };
        Self {
            element,
            cell,
            cell_corners,
            cell_nodes,
            sites: nodes.iter().enumerate().map(site).collect(),
            nodes,
            intervals,
        }
    }

    /// The node at a site that two patches share.
    pub fn node_at(&self, site: [u32; 3]) -> usize {
        match self.cell.reference.is_simplex() {
            true => self.sites.iter().position(|own| *own == Some(site)).expect("patches share whole nodes"),
            false => self.element.grid().node_at(site.map(|along| along as usize)),
        }
    }

    /// A cell's reference point, in the reference patch.
    pub fn place(&self, cell: usize, at: Point) -> Point {
        self.cell.reference.interpolate(&self.cell_corners[cell], at)
    }

    /// The functions that are not zero at a point of the reference patch, as (node, value).
    pub fn values_at(&self, point: Point) -> Vec<(usize, f64)> {
        let within = |cell: usize| {
            let origin = Vector3::from(self.place(cell, [0.0; 3]));
            let edges = Matrix3::from_fn(|row, axis| match axis < self.element.dimension {
                true => self.place(cell, Vector3::ith(axis, 1.0).into())[row] - origin[row],
                false => f64::from(row == axis),
            });
            let at: Point =
                (edges.try_inverse().expect("a cell has a volume") * (Vector3::from(point) - origin)).into();
            ((Vector3::from(self.cell.reference.clamp(at)) - Vector3::from(at)).norm(), cell, at)
        };
        let (_, cell, at) = (0..self.cell_nodes.len())
            .map(within)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("a patch has a cell");
        let values =
            self.cell_nodes[cell].iter().zip(self.cell.at(at)).map(|(&node, (value, _))| (node, value));
        values.filter(|(_, value)| value.abs() > 1e-12).collect()
    }

    /// From nodal values to those at the nodes of an`other` element on the same patch.
    pub fn interpolation_to(&self, other: &Self) -> Tensor {
        if self.element.is_tensor() && other.element.is_tensor() {
            return Tensor::power(
                &self.element.grid().edge_table(&other.element.grid().edge_nodes()),
                self.element.dimension,
            );
        }
        Tensor::new(vec![Table::from_rows(
            self.nodes.len(),
            other.nodes.iter().map(|&node| self.values_at(node)),
        )])
    }
}
