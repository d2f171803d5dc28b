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
    space::{Face, FacePoint, Faces, Fields, Matrix3, Space, Vector, vector_at},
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
    /// That stress at each point of the boundaries' faces.
    at_points: Vec<Vector>,
    /// With the reduced pressure on the velocity's nodes.
    flow: Fields<f64>,
}

fn has_tag(boundaries: &[Boundary], tag: u32) -> bool {
    boundaries.iter().any(|boundary| boundary.tags.contains(&tag))
}

/// A field's values at the nodes of a face's cell.
fn load_cell(space: &Space, face: Face, field: &Ghosted<f64>, values: &mut Vec<Vector>) {
    values.clear();
    values.extend(space.cell_nodes(face.patch, face.cell).map(|node| vector_at(field, node)));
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
            at_points: Vec::new(),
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
            let at = |node: usize| discrete.data.viscosity_at(space.cell_node(face.patch, face.cell, node));
            if discrete.data.viscosity.is_some() { point.value(at) } else { at(0) }
        };
        let (mut velocities, mut pressures, mut moments) = (Vec::new(), Vec::new(), Vec::new());
        self.stresses.clear();
        self.at_points.clear();
        for &face in &self.faces.list {
            load_cell(space, face, &flow.velocity, &mut velocities);
            load_cell(space, face, &flow.pressure, &mut pressures);
            moments.splice(.., velocities.iter().map(|_| Vector::zeros()));
            for point in self.faces.points(face) {
                let gradient = point.gradient(|node| velocities[node]);
                let rate = if has_stress { gradient + gradient.transpose() } else { gradient };
                let viscous = rate * point.normal * viscosity(face, &point);
                let stress = conditions[face.tag as usize].constrained(
                    point.normal,
                    viscous - point.normal * point.value(|node| pressures[node].x),
                );
                bearers(space, face, &point)
                    .for_each(|(node, value)| moments[node] += stress * (point.area * value));
                self.at_points.extend(has_tag(&self.boundaries, face.tag).then_some(stress));
            }
            for (node, moment) in space.cell_nodes(face.patch, face.cell).zip(&moments) {
                (0..space.dimension()).for_each(|axis| self.stresses.local_mut(axis)[node] += moment[axis]);
            }
        }
        self.stresses.accumulate();
        self.stresses.update();

        let (mut at_points, mut areas, held) =
            (self.at_points.iter(), Vec::new(), discrete.fixed.problem.held());
        let mut sums = vec![[[0.0; 3]; 2]; self.boundaries.len()];
        for &face in self.faces.list.iter().filter(|face| has_tag(&self.boundaries, face.tag)) {
            let (condition, mut load) = (&conditions[face.tag as usize], Load::default());
            let mut add = |position: Point, traction: Vector| {
                (load.force, load.torque) = (
                    load.force - traction,
                    load.torque - (Vector::from(position) - self.center).cross(&traction),
                );
            };
            load_cell(space, face, &flow.velocity, &mut velocities);
            areas.splice(.., velocities.iter().map(|_| None));
            for (point, stress) in self.faces.points(face).zip(&mut at_points) {
                let (normal, viscosity) = (point.normal, viscosity(face, &point));
                let along = point.surface_gradient(|node| velocities[node]);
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
                add(point.position, (stress + rest) * point.area);
                let area = held(face.tag, normal) * point.area;
                for (node, value) in bearers(space, face, &point) {
                    *areas[node].get_or_insert_with(Matrix3::zeros) += area * value.abs();
                }
            }
            for (node, area) in areas.iter().enumerate().filter_map(|(node, area)| Some((node, (*area)?))) {
                for (master, weight) in space.hanging().unknowns(space.cell_node(face.patch, face.cell, node))
                {
                    let [reaction, stress] =
                        [&self.reactions, &self.stresses].map(|field| vector_at(field, master));
                    add(
                        self.faces.position(face, node),
                        self.shares.of(master, area * weight.abs(), reaction, stress),
                    );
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
