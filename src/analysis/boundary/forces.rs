//! The fluid's force and torque on parts of the boundary.
//!
//! The stress of the discrete flow is a poor value on a wall. The residual of the momentum equation
//! at the wall's nodes is a far better one, but it takes in every face around a node. So each face
//! gets the integral of its own stress, and its share by area of what the residual has beyond that.
//! Where a wall meets an inlet, the inlet's pressure then stays with the inlet. Away from such rims
//! the stress cancels, so on walls it is left out.

use super::shares::Shares;
use crate::{
    Result,
    mesh::{Boundary, Point},
    operator::Selection,
    parallel::Ghosted,
    physics::{strain_on_face, transposed_traction},
    solver::{Condition, ConvectionForm, DiscreteProblem, Simulation},
    space::{Face, FacePoint, Faces, Fields, Matrix3, Space, Vector, bearers, vector_at},
};
use std::collections::BTreeMap;

/// In 2D, for a unit depth, and the torque is along z.
#[derive(Clone, Copy, Default)]
pub struct Load {
    pub force: Vector,
    pub torque: Vector,
    /// The pressure's part of the force. The rest is viscous.
    pub of_pressure: Vector,
}

/// The fluid's force on the boundary is the sum of these.
pub(super) enum Contribution<'a> {
    /// The force on a unit area at a quadrature point. The points of a face come in a row.
    Point { face: Face, point: FacePoint<'a>, traction: Vector, pressure: f64 },
    /// A force on a local node that does not hang.
    Node { tag: u32, node: usize, position: Point, force: Vector },
}

pub struct Forces {
    boundaries: Vec<Boundary>,
    center: Vector,
    /// The patches that touch the boundaries, and all their faces that are not periodic.
    within: Selection,
    faces: Faces,
    /// For each of those, whether it is a wall that shares no node with another boundary.
    is_inner_wall: Vec<bool>,
    shares: Shares,
    /// The nodes that bear the load of the boundaries' faces.
    bearers: Vec<Bearer>,
    reactions: Ghosted<f64>,
    /// The discrete stress in the constrained directions, tested with each node's basis function.
    stresses: Ghosted<f64>,
    /// That stress at each point of the boundaries' faces.
    at_points: Vec<Vector>,
    /// With the reduced pressure on the velocity's nodes.
    flow: Fields<f64>,
}

/// A node's part in the faces of one tag.
struct Bearer {
    tag: u32,
    /// The node, or one of those that it hangs on.
    master: usize,
    position: Point,
    /// Times the projection onto the directions that the faces hold.
    area: Matrix3,
}

/// Of the `faces` whose tag is `wanted`.
fn find_bearers(discrete: &DiscreteProblem, faces: &Faces, wanted: impl Fn(u32) -> bool) -> Vec<Bearer> {
    let (space, held) = (&*discrete.fixed.space.velocity, discrete.fixed.problem.held());
    // Across a periodic boundary, one node has two positions.
    let mut found = BTreeMap::<_, Bearer>::new();
    for &face in faces.list.iter().filter(|face| wanted(face.tag)) {
        for point in faces.points(face) {
            for (node, value) in bearers(space, face, &point) {
                let (tag, position) = (face.tag, faces.position(face, node));
                for (master, weight) in space.hanging().unknowns(space.cell_node(face.patch, face.cell, node))
                {
                    let new = Bearer { tag, master, position, area: Matrix3::zeros() };
                    found.entry((master, tag, position.map(f64::to_bits))).or_insert(new).area +=
                        held(tag, point.normal) * (point.area * (value * weight).abs());
                }
            }
        }
    }
    found.into_values().collect()
}

/// Collective. [`Forces::is_inner_wall`].
fn find_inner_walls(discrete: &DiscreteProblem, faces: &Faces) -> Vec<bool> {
    let (space, conditions) = (&*discrete.fixed.space.velocity, &discrete.fixed.problem.conditions);
    let mut rims = space.nodes_between_boundaries();
    rims.extend(space.nodes_on(|tag| matches!(conditions[tag as usize], Condition::Periodic)));
    let touches_rim = space.touches(&rims);
    let is_plain = space.element.is_continuous() && !space.world().any(!space.hanging().is_empty());
    let is_wall = |face: &Face| matches!(conditions[face.tag as usize], Condition::Wall);
    faces.list.iter().map(|face| is_plain && is_wall(face) && !touches_rim(face.patch)).collect()
}

pub(super) fn has_tag(boundaries: &[Boundary], tag: u32) -> bool {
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
            is_inner_wall: find_inner_walls(discrete, &faces),
            shares: Shares::new(discrete, &faces),
            bearers: find_bearers(discrete, &faces, |tag| has_tag(boundaries, tag)),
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
        let (mut of_tags, center) =
            (vec![[Vector::zeros(); 3]; simulation.discrete.fixed.problem.conditions.len()], self.center);
        self.for_contributions(simulation, |contribution| {
            let (tag, position, force, of_pressure) = match contribution {
                Contribution::Point { face, point, traction, pressure } => {
                    (face.tag, point.position, traction * point.area, point.normal * (pressure * point.area))
                }
                Contribution::Node { tag, position, force, .. } => (tag, position, force, Vector::zeros()),
            };
            let parts = [force, (Vector::from(position) - center).cross(&force), of_pressure];
            of_tags[tag as usize].iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        })?;
        let total = |boundary: &Boundary| {
            [0, 1, 2].map(|part| {
                <[f64; 3]>::from(boundary.tags.iter().map(|&tag| of_tags[tag as usize][part]).sum::<Vector>())
            })
        };
        let mut sums: Vec<_> = self.boundaries.iter().map(total).collect();
        simulation.discrete.world().sum_each(sums.as_flattened_mut().as_flattened_mut());
        let loads = sums.into_iter().map(|parts| parts.map(Vector::from));
        Ok(loads.map(|[force, torque, of_pressure]| Load { force, torque, of_pressure }).collect())
    }

    /// Collective. Shows this rank's contributions to `visit`.
    pub(super) fn for_contributions(
        &mut self,
        simulation: &mut Simulation,
        mut visit: impl FnMut(Contribution),
    ) -> Result<()> {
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
        let (mut velocities, mut pressures, mut moments) = (Vec::new(), Vec::new(), Vec::new());
        self.stresses.clear();
        self.at_points.clear();
        let faces = || self.faces.list.iter().copied().zip(self.is_inner_wall.iter().copied());
        for (face, _) in faces().filter(|(_, is_inner_wall)| !is_inner_wall) {
            load_cell(space, face, &flow.velocity, &mut velocities);
            load_cell(space, face, &flow.pressure, &mut pressures);
            moments.splice(.., velocities.iter().map(|_| Vector::zeros()));
            for point in self.faces.points(face) {
                let gradient = point.gradient(|node| velocities[node]);
                let rate = if has_stress { gradient + gradient.transpose() } else { gradient };
                let viscous = rate * point.normal * discrete.viscosity_on(face, &point, &gradient);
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

        let (mut at_points, density) = (self.at_points.iter(), discrete.fixed.problem.density);
        for (face, is_inner_wall) in faces().filter(|(face, _)| has_tag(&self.boundaries, face.tag)) {
            let (condition, region) = (&conditions[face.tag as usize], space.region_of(face.patch));
            let still = |point: &FacePoint| point.normal * hydrostatic.at(region, point.position);
            load_cell(space, face, &flow.pressure, &mut pressures);
            let mut add = |point: FacePoint, on_fluid: Vector| {
                let pressure = point.value(|node| pressures[node].x) + hydrostatic.at(region, point.position);
                visit(Contribution::Point {
                    face,
                    point,
                    traction: on_fluid * -density,
                    pressure: pressure * density,
                })
            };
            if is_inner_wall {
                self.faces.points(face).for_each(|point| add(point, -still(&point)));
                continue;
            }
            load_cell(space, face, &flow.velocity, &mut velocities);
            for (point, stress) in self.faces.points(face).zip(&mut at_points) {
                let (normal, along) = (point.normal, point.surface_gradient(|node| velocities[node]));
                let viscosity = discrete.viscosity_on(face, &point, &strain_on_face(normal, along));
                // On free components the weak form's traction is the given one, less its own term on the face.
                let term = condition
                    .face_kind(false)
                    .map_or(Vector::zeros(), |kind| kind.viscous_flux(has_stress, viscosity, normal, along));
                let natural = condition.traction(normal, |formula| formula.at(point.position, time)) - term;
                let mut rest = natural - condition.constrained(normal, natural + still(&point));
                if !has_stress {
                    rest += transposed_traction(viscosity, normal, along);
                }
                add(point, stress + rest);
            }
        }
        for &Bearer { tag, master, position, area } in &self.bearers {
            let [reaction, stress] = [&self.reactions, &self.stresses].map(|field| vector_at(field, master));
            let force = self.shares.of(master, area, reaction, stress) * -density;
            visit(Contribution::Node { tag, node: master, position, force });
        }
        Ok(())
    }
}
