//! Velocity and pressure together.
//!
//! A *vector* holds a rank's owned unknowns: each velocity component on all its nodes, then the pressure.

use super::{
    mixed::{FieldSet, MixedSpace},
    nodes::Space,
};
use crate::{
    element::Element,
    mesh::{Level, Mesh},
    parallel::{Ghosted, World},
    simd::Real,
};
use std::rc::Rc;

#[derive(Clone)]
pub struct FlowSpace {
    pub velocity: Rc<Space>,
    pub pressure: Rc<Space>,
    /// The number of the velocity's components, which is the dimension.
    pub components: usize,
}

impl FlowSpace {
    /// Collective.
    pub fn new(level: &Rc<Level>, element: Element, pressure_degree: usize) -> Self {
        Self::around(Space::new(level, element), pressure_degree)
    }

    /// Collective.
    pub fn around(velocity: Rc<Space>, pressure_degree: usize) -> Self {
        let pressure = match pressure_degree == velocity.element.degree {
            true => Rc::clone(&velocity),
            false => Space::new(&velocity.level, velocity.element.pressure(pressure_degree)),
        };
        Self { components: velocity.dimension(), velocity, pressure }
    }

    /// Collective. The same pair on [`Space::coarser`].
    pub fn coarser(&self) -> Option<Self> {
        let velocity = self.velocity.coarser()?;
        let degree = velocity.element.degree + self.pressure.element.degree - self.velocity.element.degree;
        Some(Self::around(velocity, degree))
    }

    /// Whether the pressure has the velocity's nodes.
    pub fn is_equal_order(&self) -> bool {
        Rc::ptr_eq(&self.velocity, &self.pressure)
    }

    /// For each owned node of the pressure, the nearest local one of the velocity.
    pub fn nearest_nodes(&self) -> Vec<u32> {
        let nearest = |&point: &_| {
            self.velocity
                .basis
                .values_at(point)
                .into_iter()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(0, |(node, _)| node)
        };
        let (of_patch, mut nodes): (Vec<_>, _) =
            (self.pressure.basis.nodes.iter().map(nearest).collect(), vec![0; self.pressure.owned()]);
        for patch in 0..self.pressure.level.owned {
            self.pressure
                .home_nodes(patch)
                .for_each(|(index, node)| nodes[node] = self.velocity.patch_nodes(patch)[of_patch[index]]);
        }
        nodes
    }

    /// The velocity's space, then the pressure's.
    pub fn pair(&self) -> [&Rc<Space>; 2] {
        [&self.velocity, &self.pressure]
    }

    pub fn mixed(&self) -> MixedSpace {
        MixedSpace {
            fields: vec![(Rc::clone(&self.velocity), self.components), (Rc::clone(&self.pressure), 1)],
        }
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

    /// Collective. On all ranks together.
    pub fn unknowns(&self) -> u64 {
        self.world().sum(self.length() as u64)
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
}

#[derive(Default)]
pub struct Fields<T> {
    pub velocity: Ghosted<T>,
    pub pressure: Ghosted<T>,
}

impl<T> FieldSet<T> for Fields<T> {
    const COUNT: usize = 2;

    fn field(&self, index: usize) -> &Ghosted<T> {
        if index == 0 { &self.velocity } else { &self.pressure }
    }

    fn field_mut(&mut self, index: usize) -> &mut Ghosted<T> {
        if index == 0 { &mut self.velocity } else { &mut self.pressure }
    }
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
}

/// A field's components at a local node. Those that it lacks are zero.
pub fn vector_at<T: Real>(field: &Ghosted<T>, node: usize) -> super::Vector {
    super::Vector::from_fn(
        |axis, _| if axis < field.components() { field.local(axis)[node].wide() } else { 0.0 },
    )
}
