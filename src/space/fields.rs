//! Velocity and pressure together.
//!
//! A *vector* holds a rank's owned unknowns: each velocity component on all its nodes, then the pressure.

use super::Space;
use crate::{
    element::PatchElement,
    mesh::{Level, Mesh},
    parallel::{Ghosted, World},
    simd::Real,
};
use std::rc::Rc;

#[derive(Clone)]
pub struct FlowSpace {
    pub velocity: Rc<Space>,
    pub pressure: Rc<Space>,
    /// The dimension, or 0 in the space of a scalar problem.
    pub components: usize,
}

impl FlowSpace {
    /// Collective.
    pub fn equal_order(level: &Rc<Level>, degree: usize) -> Self {
        let space = Space::new(level, PatchElement::two_level(level.dimension(), degree));
        Self { components: level.dimension(), ..Self::scalar(&space) }
    }

    /// The space of a scalar problem, whose unknown takes the pressure's place.
    pub fn scalar(space: &Rc<Space>) -> Self {
        Self { velocity: Rc::clone(space), pressure: Rc::clone(space), components: 0 }
    }

    pub fn mesh(&self) -> &Mesh {
        self.velocity.mesh()
    }

    pub fn world(&self) -> World {
        self.velocity.world()
    }

    pub fn dimension(&self) -> usize {
        self.velocity.dimension()
    }

    /// Where the pressure starts in a vector.
    pub fn velocity_length(&self) -> usize {
        self.components * self.velocity.owned()
    }

    pub fn length(&self) -> usize {
        self.velocity_length() + self.pressure.owned()
    }

    /// The space of each scalar field: the velocity's components, then the pressure.
    pub fn spaces(&self) -> impl Iterator<Item = &Space> + Clone {
        std::iter::repeat_n(&*self.velocity, self.components).chain([&*self.pressure])
    }

    pub fn fields<T: Real>(&self) -> Fields<T> {
        Fields {
            velocity: Ghosted::new(&self.velocity.halo, self.components),
            pressure: Ghosted::new(&self.pressure.halo, 1),
        }
    }

    /// Fields that cover the ghost patches too.
    pub fn wide_fields<T: Real>(&self) -> Fields<T> {
        let (velocity, pressure) = (&self.velocity.wide_halo, &self.pressure.wide_halo);
        Fields { velocity: Ghosted::new(velocity, self.components), pressure: Ghosted::new(pressure, 1) }
    }
}

pub struct Fields<T> {
    pub velocity: Ghosted<T>,
    pub pressure: Ghosted<T>,
}

impl<T: Real> Fields<T> {
    fn velocity_length(&self) -> usize {
        self.velocity.components() * self.velocity.owned_count()
    }

    /// Takes the owned values from a vector.
    pub fn read<S: Real>(&mut self, vector: &[S]) {
        self.velocity.read(vector);
        self.pressure.read(&vector[self.velocity_length()..]);
    }

    pub fn write<S: Real>(&self, vector: &mut [S]) {
        self.velocity.write(vector);
        self.pressure.write(&mut vector[self.velocity_length()..]);
    }

    /// Collective. Takes a vector and brings the ghosts up to date.
    pub fn set<S: Real>(&mut self, vector: &[S]) {
        self.read(vector);
        self.velocity.update();
        self.pressure.update();
    }

    /// The local values of each scalar field, in the order of [`FlowSpace::spaces`].
    pub fn scalars(&self) -> impl Iterator<Item = &[T]> + Clone {
        self.velocity.locals().chain(self.pressure.locals())
    }
}
