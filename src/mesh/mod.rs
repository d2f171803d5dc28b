//! A coarse mesh of quadrilaterals or hexahedra, its refinements, and each rank's share of them.
//!
//! Every rank holds the coarse mesh and the owners of the cells at one shallow depth. Finer cells
//! are only computed, from their [`Cell`] address, by the ranks that need them.

mod boxed;
mod cell;
mod forest;
pub mod gmsh;
mod mapped;
mod partition;
mod periodic;
mod shape;
mod surface;
#[cfg(test)]
pub mod testing;
mod unstructured;

pub use boxed::GradedBox;
pub use cell::Cell;
pub use forest::{Forest, Side, Site};
pub use partition::{Load, Partition};
pub use shape::{Shape, blend};
pub use surface::SurfaceKind;

use gmsh::CoarseMesh;
use mapped::Mapped;
use surface::Surface;

use crate::{Result, parallel::World};
use std::rc::Rc;

/// In 2D the last coordinate is zero.
pub type Point = [f64; 3];

/// "(x, y, z)", for messages.
pub fn describe_point(point: Point, dimension: usize) -> String {
    let coordinates: Vec<_> = point[..dimension].iter().map(|&value| crate::error::brief(value)).collect();
    format!("({})", coordinates.join(", "))
}

/// A named part of the boundary.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Boundary {
    pub name: String,
    /// Of a physical group.
    pub number: Option<u32>,
    /// The tags of its faces. A tag may belong to several boundaries.
    pub tags: Vec<u32>,
}

/// A mesh before it is partitioned.
pub struct Domain {
    pub forest: Forest,
    pub shape: Shape,
    pub boundaries: Vec<Boundary>,
    /// The refinements from a root to a patch. The cells lie one deeper.
    pub patch_depth: u8,
    /// The tags of the faces with a prescribed motion. The cells there cost a step more, so the ranks should share them.
    pub driven_tags: Vec<u32>,
    /// The translations of the periodic pairs, with no two parallel.
    pub periods: Vec<nalgebra::Vector3<f64>>,
}

impl Domain {
    pub fn dimension(&self) -> usize {
        self.forest.dimension
    }

    /// Every boundary face's tag is below this.
    pub fn tag_count(&self) -> usize {
        self.boundaries.iter().flat_map(|boundary| &boundary.tags).max().map_or(0, |&last| last as usize + 1)
    }

    pub fn as_box(&self) -> Option<&GradedBox> {
        if let Shape::Box(graded) = &self.shape { Some(graded) } else { None }
    }

    /// Whether it is a box whose two ends along an axis are joined.
    pub fn is_periodic_along(&self, axis: usize) -> bool {
        self.as_box().is_some()
            && axis < self.dimension()
            && matches!(self.forest.side(0, 2 * axis), Side::Neighbour { .. })
    }

    pub fn cell_count(&self) -> u64 {
        self.forest.cell_count(self.patch_depth + 1)
    }

    pub fn patch_count(&self) -> u64 {
        self.forest.cell_count(self.patch_depth)
    }
}

/// One rank's view of a partitioned mesh.
pub struct Mesh {
    pub domain: Domain,
    pub partition: Partition,
    pub world: World,
}

impl Mesh {
    /// Collective.
    pub fn distribute(domain: Domain, world: World) -> Result<Rc<Self>> {
        let depth = Partition::depth_for(&domain, world.size);
        let owners = world.on_root(|| Ok(Partition::new(&domain, world.size)?.owners))?;
        Ok(Rc::new(Self {
            partition: Partition { depth, owners: world.broadcast(0, owners) },
            domain,
            world,
        }))
    }

    pub fn dimension(&self) -> usize {
        self.domain.dimension()
    }

    pub fn owner(&self, cell: Cell) -> usize {
        self.partition.owner(cell, self.dimension())
    }
}

/// The patches of one depth that a rank works on.
pub struct Level {
    pub mesh: Rc<Mesh>,
    pub depth: u8,
    /// The owned patches, then all others that touch them; each part in global order.
    pub patches: Vec<Cell>,
    pub owned: usize,
}

impl Level {
    pub fn finest(mesh: &Rc<Mesh>) -> Rc<Self> {
        Self::new(mesh, mesh.domain.patch_depth)
    }

    /// The level whose cells are this one's patches, unless its patches would straddle ranks.
    pub fn coarser(&self) -> Option<Rc<Self>> {
        (self.depth > self.mesh.partition.depth).then(|| Self::new(&self.mesh, self.depth - 1))
    }

    fn new(mesh: &Rc<Mesh>, depth: u8) -> Rc<Self> {
        let (forest, rank) = (&mesh.domain.forest, mesh.world.rank);
        let mut patches = mesh.partition.cells_of(rank, depth, forest.dimension);
        let owned = patches.len();
        if mesh.world.size > 1 {
            patches.extend(mesh.partition.ghosts_of(rank, &patches, forest));
        }
        Rc::new(Self { mesh: Rc::clone(mesh), depth, patches, owned })
    }

    pub fn dimension(&self) -> usize {
        self.mesh.dimension()
    }

    pub fn owned_patches(&self) -> &[Cell] {
        &self.patches[..self.owned]
    }

    /// Where an owned patch stands in `patches`.
    pub fn find_owned(&self, patch: Cell) -> Option<usize> {
        let dimension = self.dimension();
        self.owned_patches().binary_search_by_key(&patch.index(dimension), |own| own.index(dimension)).ok()
    }
}
