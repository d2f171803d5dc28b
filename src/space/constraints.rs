//! The unknowns that boundary conditions take out of the solve.

use crate::{parallel::Ghosted, simd::Real};

/// Constraints on a rank's owned nodes.
#[derive(Clone, Default)]
pub struct Constraints {
    /// For each component, the nodes where its value is prescribed.
    pub fixed: Vec<Vec<u32>>,
}

impl Constraints {
    /// Zeroes the constrained part of a field.
    pub fn project<T: Real>(&self, field: &mut Ghosted<T>) {
        for (component, nodes) in self.fixed.iter().enumerate() {
            let values = field.owned_mut(component);
            nodes.iter().for_each(|&node| values[node as usize] = T::default());
        }
    }

    /// The places of the prescribed values in a vector with `owned` nodes to a component.
    pub fn entries(&self, owned: usize) -> impl Iterator<Item = usize> {
        let components = self.fixed.iter().enumerate();
        components.flat_map(move |(component, nodes)| {
            nodes.iter().map(move |&node| component * owned + node as usize)
        })
    }
}
