//! The spaces of several fields, whatever they stand for.
//!
//! A *vector* holds a rank's owned unknowns: each component of each field in turn, on all its nodes.

use super::nodes::Space;
use crate::{
    parallel::{Ghosted, World},
    simd::Real,
};
use std::rc::Rc;

/// All fields lie on the same patches, and the element of the first contains those of the others.
#[derive(Clone)]
pub struct MixedSpace {
    /// The nodes of each field, and its number of components.
    pub fields: Vec<(Rc<Space>, usize)>,
}

impl MixedSpace {
    /// With one scalar field.
    pub fn scalar(space: &Rc<Space>) -> Self {
        Self { fields: vec![(Rc::clone(space), 1)] }
    }

    pub fn first(&self) -> &Rc<Space> {
        &self.fields[0].0
    }

    /// The nodes of the field that may have a lower degree than the first.
    pub fn last(&self) -> &Rc<Space> {
        &self.fields[self.fields.len() - 1].0
    }

    pub fn world(&self) -> World {
        self.first().world()
    }

    /// The field and the component of each part of a vector.
    pub fn components(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.fields
            .iter()
            .enumerate()
            .flat_map(|(field, (_, count))| (0..*count).map(move |component| (field, component)))
    }

    /// The length of a vector.
    pub fn length(&self) -> usize {
        self.fields.iter().map(|(nodes, components)| components * nodes.owned()).sum()
    }

    /// Fields that cover the ghost patches too.
    pub fn wide_fields<T: Real>(&self) -> Vec<Ghosted<T>> {
        self.fields.iter().map(|(nodes, components)| Ghosted::new(&nodes.wide_halo, *components)).collect()
    }

    /// Collective. [`Self::wide_fields`], with the values of a `vector` and current ghosts.
    pub fn widened(&self, mut vector: &[f64]) -> Vec<Ghosted<f64>> {
        let mut fields = self.wide_fields();
        for field in &mut fields {
            field.read(vector);
            field.update();
            vector = &vector[field.components() * field.owned_count()..];
        }
        fields
    }
}

/// The nodal values of each field of a [`MixedSpace`].
pub trait FieldSet<T> {
    const COUNT: usize;
    fn field(&self, index: usize) -> &Ghosted<T>;
    fn field_mut(&mut self, index: usize) -> &mut Ghosted<T>;
}

impl<T> FieldSet<T> for Ghosted<T> {
    const COUNT: usize = 1;

    fn field(&self, _: usize) -> &Self {
        self
    }

    fn field_mut(&mut self, _: usize) -> &mut Self {
        self
    }
}
