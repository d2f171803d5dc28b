//! A mesh that is partitioned among the ranks.

use super::{domain::Domain, partition::Partition, regions::Regions, topology::Cell};
use crate::{Result, parallel::World};
use std::rc::Rc;

/// One rank's view of a partitioned mesh.
pub struct Mesh {
    pub domain: Domain,
    pub partition: Partition,
    pub regions: Regions,
    pub world: World,
}

impl Mesh {
    /// Collective.
    pub fn distribute(domain: Domain, world: World) -> Result<Rc<Self>> {
        let units = Partition::units_for(&domain, world.size);
        let owners = world.on_root(|| Ok(Partition::new(&domain, world.size)?.owners))?;
        Ok(Rc::new(Self {
            partition: Partition { units, owners: world.broadcast(0, owners) },
            regions: Regions::new(&domain.forest),
            domain,
            world,
        }))
    }

    pub fn owner(&self, cell: Cell) -> usize {
        self.partition.owner(cell)
    }
}
