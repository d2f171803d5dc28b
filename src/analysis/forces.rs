//! The fluid's force and torque on parts of the boundary, and its flux through them.
//!
//! The stress of the discrete flow is a poor value on a wall. The residual of the momentum equation
//! at the wall's nodes is a far better one, but it takes in every face around a node. So each face
//! gets the integral of its own stress, and its share by area of what the residual has beyond that.
//! Where a wall meets an inlet, the inlet's pressure then stays with the inlet.

use super::shares::{Shares, bearers};
use crate::{
    Result,
    mesh::{Boundary, Point},
    operator::Selection,
    parallel::Ghosted,
    physics::transposed_traction,
    solver::{Condition, ConvectionForm, DiscreteProblem, Simulation},
    space::{Face, FacePoint, Faces, Fields, Space, Vector, vector_at},
};

/// In 2D, for a unit depth, and the torque is along z.
#[derive(Clone, Copy, Default)]
pub struct Load {
    pub force: Vector,
    pub torque: Vector,
}

pub struct Forces {
    boundaries: Vec<Boundary>,
    center: Vector,
    /// The patches that touch the boundaries, and all their faces that are not periodic.
    within: Selection,
    faces: Faces,
    shares: Shares,
    reactions: Ghosted<f64>,
    /// The discrete stress in the constrained directions, tested with each node's basis function.
    stresses: Ghosted<f64>,
    /// With the reduced pressure on the velocity's nodes.
    flow: Fields<f64>,
}

fn has_tag(boundaries: &[Boundary], tag: u32) -> bool {
    boundaries.iter().any(|boundary| boundary.tags.contains(&tag))
}

/// Collective. Sets `field` to the integral of `density` against each basis function.
fn test_with(
    space: &Space,
    faces: &Faces,
    field: &mut Ghosted<f64>,
    density: impl Fn(Face, &FacePoint) -> Vector,
) {
    field.clear();
    for (face, point) in
        faces.list.iter().flat_map(|&face| faces.points(face).map(move |point| (face, point)))
    {
        let density = density(face, &point) * point.area;
        for axis in 0..field.components() {
            let values = field.local_mut(axis);
            bearers(space, face, &point).for_each(|(node, value)| {
                values[space.cell_node(face.patch, face.cell, node)] += density[axis] * value
            });
        }
    }
    field.accumulate();
    field.update();
}

/// A field as a function of a face's cell's node.
pub(super) fn on_cell<'a>(
    space: &'a Space,
    face: Face,
    field: &'a Ghosted<f64>,
) -> impl Fn(usize) -> Vector + Copy + 'a {
    move |node| vector_at(field, space.cell_node(face.patch, face.cell, node))
}

impl Forces {
    /// Collective. Torques are about `center`.
    pub fn new(discrete: &DiscreteProblem, boundaries: &[Boundary], center: Point) -> Self {
        let (space, conditions) = (&*discrete.fixed.space.velocity, &discrete.fixed.problem.conditions);
        let touches = space.touches(&space.nodes_on(|tag| has_tag(boundaries, tag)));
        let faces = Faces::new(space, (0..space.level.owned).filter(|&patch| touches(patch)), |tag| {
            !matches!(conditions[tag as usize], Condition::Periodic)
        });
        let [reactions, stresses] = [(); 2].map(|()| Ghosted::new(&space.halo, space.dimension()));
        Self {
            boundaries: boundaries.to_vec(),
            center: center.into(),
            within: discrete.fixed.select(touches),
            shares: Shares::new(discrete, &faces),
            faces,
            reactions,
            stresses,
            flow: Fields {
                velocity: Ghosted::new(&space.halo, space.dimension()),
                pressure: Ghosted::new(&space.halo, 1),
            },
        }
    }

    /// Collective. One for each boundary.
    pub fn measure(&mut self, simulation: &mut Simulation) -> Result<Vec<Load>> {
        self.reactions.copy_from(
            simulation
                .discrete
                .reactions(&simulation.state, &self.within, ConvectionForm::Convective)?
                .forces,
        );
        self.reactions.update();
        let flow = simulation.reduced_nodal_flow().1;
        self.flow.velocity.copy_from(&flow.velocity);
        self.flow.pressure.copy_from(&flow.pressure);
        let (discrete, time, flow) = (&simulation.discrete, simulation.state.time(), &self.flow);
        let (space, conditions) = (&*discrete.fixed.space.velocity, &discrete.fixed.problem.conditions);
        let (has_stress, hydrostatic) = (discrete.fixed.problem.has_stress(), discrete.hydrostatic(time));
        let viscosity = |face: Face, point: &FacePoint| {
            point.value(|node| discrete.data.viscosity_at(space.cell_node(face.patch, face.cell, node)))
        };
        let stress = |face: Face, point: &FacePoint| {
            let gradient = point.gradient(on_cell(space, face, &flow.velocity));
            let rate = if has_stress { gradient + gradient.transpose() } else { gradient };
            let viscous = rate * point.normal * viscosity(face, point);
            conditions[face.tag as usize].constrained(
                point.normal,
                viscous - point.normal * point.value(on_cell(space, face, &flow.pressure)).x,
            )
        };
        test_with(space, &self.faces, &mut self.stresses, stress);

        let mut sums = vec![[[0.0; 3]; 2]; self.boundaries.len()];
        for &face in self.faces.list.iter().filter(|face| has_tag(&self.boundaries, face.tag)) {
            let (condition, mut load) = (&conditions[face.tag as usize], Load::default());
            let mut add = |position: Point, traction: Vector| {
                (load.force, load.torque) = (
                    load.force - traction,
                    load.torque - (Vector::from(position) - self.center).cross(&traction),
                );
            };
            for point in self.faces.points(face) {
                let (normal, viscosity) = (point.normal, viscosity(face, &point));
                let along = point.surface_gradient(on_cell(space, face, &flow.velocity));
                // On free components the weak form's traction is the given one, less its own term on the face.
                let term = condition
                    .face_kind(false)
                    .map_or(Vector::zeros(), |kind| kind.viscous_flux(has_stress, viscosity, normal, along));
                let natural = condition.traction(normal, |formula| formula.at(point.position, time)) - term;
                let still = normal * hydrostatic.at(space.region_of(face.patch), point.position);
                let mut rest = natural - condition.constrained(normal, natural + still);
                if !has_stress {
                    rest += transposed_traction(viscosity, normal, along);
                }
                add(point.position, (stress(face, &point) + rest) * point.area);
                let area = discrete.fixed.problem.held()(face.tag, normal) * point.area;
                for (node, value) in bearers(space, face, &point) {
                    for (master, weight) in
                        space.hanging().unknowns(space.cell_node(face.patch, face.cell, node))
                    {
                        let [reaction, stress] =
                            [&self.reactions, &self.stresses].map(|field| vector_at(field, master));
                        add(
                            self.faces.position(face, node),
                            self.shares.of(master, area * (weight * value).abs(), reaction, stress),
                        );
                    }
                }
            }
            for (_, [force, torque]) in self
                .boundaries
                .iter()
                .zip(&mut sums)
                .filter(|(boundary, _)| boundary.tags.contains(&face.tag))
            {
                (*force, *torque) = (
                    (Vector::from(*force) + load.force).into(),
                    (Vector::from(*torque) + load.torque).into(),
                );
            }
        }
        space.world().sum_each(sums.as_flattened_mut().as_flattened_mut());
        Ok(sums
            .into_iter()
            .map(|[force, torque]| Load { force: force.into(), torque: torque.into() })
            .collect())
    }
}

pub struct Fluxes {
    boundaries: Vec<Boundary>,
    faces: Faces,
}

impl Fluxes {
    pub fn new(space: &Space, boundaries: &[Boundary]) -> Self {
        Self { boundaries: boundaries.to_vec(), faces: Faces::owned(space, |tag| has_tag(boundaries, tag)) }
    }

    /// Collective. The volume that leaves through each boundary in unit time.
    pub fn measure(&self, space: &Space, velocity: &Ghosted<f64>) -> Vec<f64> {
        let through = |&face: &Face| -> f64 {
            self.faces
                .points(face)
                .map(|point| point.value(on_cell(space, face, velocity)).dot(&point.normal) * point.area)
                .sum()
        };
        let of = |boundary: &Boundary| {
            self.faces.list.iter().filter(|face| boundary.tags.contains(&face.tag)).map(through).sum()
        };
        let mut fluxes: Vec<f64> = self.boundaries.iter().map(of).collect();
        space.world().sum_each(&mut fluxes);
        fluxes
    }
}
