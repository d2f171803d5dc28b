//! A coarse mesh of cubes or of simplices, its refinements, and each rank's share of them.
//!
//! Every rank holds the coarse mesh and the owners of the cells at one shallow depth. Finer cells
//! are only computed, from their [`Cell`] address, by the ranks that need them.

mod boxed;
mod cell;
mod distortion;
mod forest;
pub mod gmsh;
mod mapped;
mod partition;
mod periodic;
mod shape;
mod simplex;
mod sites;
mod surface;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod unstructured;

pub use crate::reference::{Point, blend};
pub use boxed::GradedBox;
pub use cell::Cell;
pub use forest::{Forest, Side};
pub use partition::{Load, Partition};
pub use shape::Shape;
pub use sites::Site;
pub use surface::SurfaceKind;

use gmsh::CoarseMesh;
use mapped::Mapped;
use surface::Surface;

use crate::{Result, parallel::World, reference::Reference};
use std::rc::Rc;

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
    /// The refinements from a root to a patch.
    pub patch_depth: u8,
    /// Whether a patch has several cells: a cube its children, a simplex its barycentric split, which is no refinement.
    pub is_divided: bool,
    /// The tags of the faces with a prescribed motion. The cells there cost a step more, so the ranks should share them.
    pub driven_tags: Vec<u32>,
    /// The translations of the periodic pairs, with no two parallel.
    pub periods: Vec<nalgebra::Vector3<f64>>,
}

impl Domain {
    /// The roots are refined `depth` times: at least once, if they are cubes in divided patches.
    fn new(forest: Forest, shape: Shape, boundaries: Vec<Boundary>, depth: u8, is_divided: bool) -> Self {
        let patch_depth = depth - depth_in_patch(forest.reference(), is_divided);
        Self {
            forest,
            shape,
            boundaries,
            patch_depth,
            is_divided,
            driven_tags: Vec::new(),
            periods: Vec::new(),
        }
    }

    pub fn reference(&self) -> Reference {
        self.forest.reference()
    }

    pub fn dimension(&self) -> usize {
        self.forest.dimension
    }

    /// Every boundary face's tag is below this.
    pub fn tag_count(&self) -> usize {
        self.boundaries.iter().flat_map(|boundary| &boundary.tags).max().map_or(0, |&last| last as usize + 1)
    }

    pub fn graded_box(&self) -> Option<&GradedBox> {
        if let Shape::Box(graded) = &self.shape { Some(graded) } else { None }
    }

    /// The box, if it is rectilinear.
    pub fn as_box(&self) -> Option<&GradedBox> {
        self.graded_box().filter(|graded| graded.is_rectilinear())
    }

    /// Whether it is a box whose two ends along an axis are joined.
    pub fn is_periodic_along(&self, axis: usize) -> bool {
        let is_joined =
            |side| matches!(side, Side::Neighbour { tag: Some(tag), .. } if tag as usize == 2 * axis);
        // The roots in the lowest cube touch every near wall.
        let has_joined =
            |root| (0..self.reference().face_count()).any(|face| is_joined(self.forest.side(root, face)));
        self.graded_box().is_some_and(|graded| (0..graded.roots_per_cube() as u32).any(has_joined))
    }

    pub fn cells_per_patch(&self) -> usize {
        if self.is_divided { self.reference().corner_count() } else { 1 }
    }

    pub fn cell_count(&self) -> u64 {
        self.patch_count() * self.cells_per_patch() as u64
    }

    /// How many faces of cells have one of these tags.
    pub fn face_count(&self, tags: &[u32]) -> u64 {
        let coarse = self.forest.tags().filter(|tag| tags.contains(tag)).count() as u64;
        let depth = self.patch_depth + depth_in_patch(self.reference(), self.is_divided);
        coarse << ((self.dimension() - 1) * usize::from(depth))
    }

    pub fn patch_count(&self) -> u64 {
        self.forest.cell_count(self.patch_depth)
    }
}

/// The refinements from a patch to its cells.
fn depth_in_patch(reference: Reference, is_divided: bool) -> u8 {
    u8::from(is_divided && !reference.is_simplex())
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

    /// The level of the parents of this one's patches, unless its patches would straddle ranks.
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
