//! A checkpoint's flow on another mesh, or in another element.
//!
//! Each rank reads a block of the file's patches, and sends each to the ranks whose nodes it may hold.

use super::{Checkpoint, blocks::block_of};
use crate::{
    Error, Result,
    element::{Basis, PatchBasis},
    mesh::{Point, describe_point},
    parallel::World,
    space::{FlowSpace, Locator, NO_GAP, Space, bounding_box},
};
use rstar::{
    AABB, RTree,
    primitives::{GeomWithData, Rectangle},
};

/// A finer mesh of a curved wall reaches past the coarser one. A node this far outside a cell, as a share
/// of its diagonal, takes the value at the cell's side.
const REACH: f64 = 0.15;

/// Some of the file's patches.
struct Patches {
    geometry: PatchBasis,
    velocity: PatchBasis,
    pressure: PatchBasis,
    scalars: usize,
    /// `[patch][points, then each component of the velocity, then each scalar, then the pressure]`
    rows: Vec<f64>,
}

impl Patches {
    fn dimension(&self) -> usize {
        self.geometry.element.dimension
    }

    fn row_length(&self) -> usize {
        self.start_of(self.dimension() + self.scalars) + self.pressure.nodes.len()
    }

    fn start_of(&self, field: usize) -> usize {
        self.geometry.nodes.len() * self.dimension() + field * self.velocity.nodes.len()
    }

    fn points(&self, row: &[f64], nodes: impl Iterator<Item = usize>, points: &mut Vec<Point>) {
        let dimension = self.dimension();
        points.clear();
        points.extend(nodes.map(|node| {
            std::array::from_fn(|axis| if axis < dimension { row[node * dimension + axis] } else { 0.0 })
        }));
    }

    /// Collective. Replaces them by those of all ranks that come near this one's `nodes`.
    fn gather_around(&mut self, world: World, nodes: &[Point]) {
        let mut boxes = vec![[[0.0; 3]; 2]; world.size];
        let own = AABB::from_points(nodes);
        boxes[world.rank] = [own.lower(), own.upper()];
        world.sum_each(boxes.as_flattened_mut().as_flattened_mut());
        let busy = boxes.into_iter().enumerate().filter(|(_, [low, high])| low[0] <= high[0]);
        let ranks = RTree::bulk_load(
            busy.map(|(rank, [low, high])| GeomWithData::new(Rectangle::from_corners(low, high), rank))
                .collect(),
        );
        let (mut outgoing, mut points) = (vec![Vec::new(); world.size], Vec::new());
        for row in self.rows.chunks_exact(self.row_length()) {
            self.points(row, 0..self.geometry.nodes.len(), &mut points);
            ranks
                .locate_in_envelope_intersecting(bounding_box(&points, REACH))
                .for_each(|rank| outgoing[rank.data].extend(row));
        }
        self.rows =
            world.exchange::<f64>(&outgoing.concat(), &outgoing.iter().map(Vec::len).collect::<Vec<_>>()).0;
    }

    /// Appends some `fields` of one `basis` at the `nodes` to `vector`, or returns a node that no cell is near.
    fn sample(
        &self,
        basis: &PatchBasis,
        fields: std::ops::Range<usize>,
        nodes: &[Point],
        vector: &mut Vec<f64>,
    ) -> std::result::Result<(), Point> {
        let (mut locator, mut points) = (Locator::new(nodes, Basis::new(self.geometry.element)), Vec::new());
        // Most nodes are found in the first round, which tries far fewer cells for each.
        for reach in [NO_GAP, REACH] {
            for row in self.rows.chunks_exact(self.row_length()) {
                for (cell, own) in self.geometry.cell_nodes.iter().enumerate() {
                    self.points(row, own.iter().copied(), &mut points);
                    locator.offer((row, cell), &points, reach);
                }
            }
        }
        let first = vector.len();
        vector.resize(first + fields.len() * nodes.len(), 0.0);
        for (index, (location, &node)) in locator.found.iter().zip(nodes).enumerate() {
            let location = location.ok_or(node)?;
            let ((row, cell), weights) = (location.cell, basis.cell.at(location.reference));
            for (place, field) in fields.clone().enumerate() {
                let (values, terms) =
                    (&row[self.start_of(field)..], basis.cell_nodes[cell].iter().zip(&weights));
                vector[first + place * nodes.len() + index] =
                    terms.map(|(&node, (weight, _))| weight * values[node]).sum();
            }
        }
        Ok(())
    }
}

impl Checkpoint {
    /// Collective. The newest level as a vector of `space`, followed by each of the checkpoint's scalars.
    pub fn interpolate(&self, space: &FlowSpace) -> Result<Vec<f64>> {
        let (world, dimension, path) = (space.world(), space.dimension(), self.path.display());
        if self.header.element.dimension != dimension {
            return Err(Error::Input(format!(
                "{path} holds a {}D flow, and the mesh is {dimension}D. Start from a flow of the same dimension.",
                self.header.element.dimension
            )));
        }
        let mut patches = self.block(world)?;
        let positions = [&space.velocity, &space.pressure].map(|space| Space::positions(space));
        patches.gather_around(world, &positions.concat());
        let mut vector = Vec::with_capacity(space.length());
        let last = dimension + patches.scalars;
        let parts = [
            (&patches.velocity, 0..dimension, 0),
            (&patches.pressure, last..last + 1, 1),
            (&patches.velocity, dimension..last, 0),
        ];
        let sampled = parts.into_iter().filter(|(_, fields, _)| !fields.is_empty()).try_for_each(
            |(basis, fields, nodes)| patches.sample(basis, fields, &positions[nodes], &mut vector),
        );
        world.agree(sampled.map(|()| vector).map_err(|node| {
            let place = describe_point(node, dimension);
            Error::Input(format!("the node at {place} lies outside the mesh of {path}. Start from a flow that covers the whole domain."))
        }))
    }

    /// Collective. This rank's block of the file.
    fn block(&self, world: World) -> Result<Patches> {
        let (header, element) = (&self.header, self.header.element);
        let [geometry, velocity, pressure] = header.elements().map(PatchBasis::new);
        let rows = block_of(world.rank, world.size, header.patches);
        let datasets = [
            ("mesh/points", [geometry.nodes.len(), element.dimension]),
            ("levels/0/velocity", [element.dimension, velocity.nodes.len()]),
            ("levels/0/scalars", [header.scalars.len(), velocity.nodes.len()]),
            ("levels/0/pressure", [1, pressure.nodes.len()]),
        ];
        let parts = datasets
            .into_iter()
            .filter(|(_, shape)| shape[0] > 0)
            .map(|(name, shape)| Ok((self.read_rows(name, rows.clone(), shape)?, shape[0] * shape[1])))
            .collect::<Result<Vec<_>>>()?;
        let joined = (0..rows.len()).flat_map(|row| {
            parts.iter().flat_map(move |(values, length)| &values[row * length..][..*length])
        });
        Ok(Patches {
            geometry,
            velocity,
            pressure,
            scalars: header.scalars.len(),
            rows: joined.copied().collect(),
        })
    }
}
