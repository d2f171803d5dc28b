//! The fluid's stress on a boundary, as a field whose integral is the reported force.
//!
//! The force has a moment for each node. Those of the pressure are taken out, because the normal jumps at an edge, and the
//! boundary's mass matrix turns both sets into nodal values (Gresho, Lee and Sani, 1987).

use super::{
    forces::{Contribution, Forces},
    scalar_fluxes::ScalarFluxes,
};
use crate::{
    Result,
    analysis::averages::statistics::SurfaceMean,
    element::Basis,
    mesh::{Boundary, Point},
    parallel::Ghosted,
    solver::{DiscreteProblem, Simulation},
    space::{FaceSystem, Faces, Space, Vector, bearers},
};
use nalgebra::DMatrix;

/// The weight of [`Smoothing`]. A larger one changes little.
const SMOOTHING: f64 = 20.0;

/// The viscous traction's three components, and the pressure.
pub type Moments = [f64; 4];

pub struct Surface {
    pub boundary: Boundary,
    pub faces: Faces,
    mass: FaceSystem,
    /// For the viscous traction, if that needs [`Smoothing`].
    smoothed: Option<FaceSystem>,
    /// For each of its owned nodes, as of the last [`Tractions::measure`].
    pub moments: Vec<Moments>,
    /// The same as in [`SurfaceMean`].
    pub of_scalars: Vec<f64>,
}

/// Of several boundaries.
pub struct Tractions {
    forces: Forces,
    scalars: Option<ScalarFluxes>,
    pub surfaces: Vec<Surface>,
    /// The last contributions, by tag and local node.
    parts: Vec<(u32, usize, Moments)>,
    sums: Ghosted<f64>,
}

/// On triangles and tetrahedra, the moments' errors zigzag from node to node, and the inverse of the mass matrix amplifies that.
/// This penalises what the traction has beyond its interpolant of one degree less. A constant has nothing, so the force stays.
struct Smoothing {
    /// `[node, function]` of a cell: each function less that interpolant.
    rest: DMatrix<f64>,
}

impl Smoothing {
    fn of(space: &Space) -> Option<Self> {
        let (element, own) = (space.element, &space.basis.cell);
        let lower = (element.reference().is_simplex() && element.degree > 1)
            .then(|| Basis::new(element.plain(element.degree - 1)))?;
        let values = |basis: &Basis, at: &[Point]| {
            DMatrix::from_fn(at.len(), basis.nodes.len(), |point, node| basis.at(at[point])[node].0)
        };
        let interpolant = values(&lower, &own.nodes) * values(own, &lower.nodes);
        Some(Self { rest: DMatrix::identity(own.nodes.len(), own.nodes.len()) - interpolant })
    }

    fn add_to(&self, nodes: &[usize], mass: &mut [f64]) {
        let rest = self.rest.select_rows(nodes).select_columns(nodes);
        let penalty =
            rest.tr_mul(&DMatrix::from_row_slice(nodes.len(), nodes.len(), mass)) * rest * SMOOTHING;
        mass.iter_mut().zip(&penalty).for_each(|(entry, penalty)| *entry += penalty);
    }
}

impl Surface {
    /// The owned ones, in ascending order.
    pub fn nodes(&self) -> &[u32] {
        &self.mass.unknowns
    }

    /// Collective. The nodal values that have these `moments`, with current ghosts.
    pub fn field(&self, space: &Space, moments: &[Moments]) -> Result<Ghosted<f64>> {
        let mut field = Ghosted::new(&space.halo, 4);
        for (&node, moments) in self.nodes().iter().zip(moments) {
            (0..4).for_each(|part| field.owned_mut(part)[node as usize] = moments[part]);
        }
        self.smoothed.as_ref().unwrap_or(&self.mass).solve(&mut field, 0..3)?;
        self.mass.solve(&mut field, 3..4).map(|()| field)
    }

    /// Collective. The same for the moments `of_scalars`, of which there are so many: the value of each, and then its flux.
    pub fn scalar_field(&self, space: &Space, of_scalars: &[f64], count: usize) -> Result<Ghosted<f64>> {
        let mut field = Ghosted::new(&space.halo, 2 * count);
        for (index, &node) in self.nodes().iter().enumerate() {
            (0..2 * count)
                .for_each(|part| field.owned_mut(part)[node as usize] = of_scalars[2 * count * index + part]);
        }
        for value in (0..2 * count).step_by(2) {
            self.mass.solve(&mut field, value..value + 1)?;
            self.smoothed.as_ref().unwrap_or(&self.mass).solve(&mut field, value + 1..value + 2)?;
        }
        Ok(field)
    }

    /// With no samples.
    pub fn new_mean(&self) -> SurfaceMean {
        SurfaceMean {
            name: self.boundary.name.clone(),
            start: 0.0,
            duration: 0.0,
            nodes: self.nodes().to_vec(),
            moments: vec![[0.0; 4]; self.nodes().len()],
            of_scalars: vec![0.0; self.of_scalars.len()],
        }
    }
}

impl Tractions {
    /// Collective.
    pub fn new(discrete: &DiscreteProblem, boundaries: &[Boundary]) -> Self {
        let space = &*discrete.fixed.space.velocity;
        let smoothing = Smoothing::of(space);
        let surface = |boundary: &Boundary| {
            let has_tag = |tag: u32| boundary.tags.contains(&tag);
            let faces = Faces::owned(space, has_tag);
            let system = |smoothing: Option<&Smoothing>| {
                let adjust = |nodes: &[usize], mass: &mut [f64]| {
                    smoothing.iter().for_each(|own| own.add_to(nodes, mass))
                };
                FaceSystem::new(
                    space,
                    &faces,
                    space.nodes_on(has_tag),
                    |_, (_, test), (_, trial)| test * trial,
                    adjust,
                )
            };
            let (mass, smoothed) = (system(None), smoothing.as_ref().map(|own| system(Some(own))));
            Surface {
                boundary: boundary.clone(),
                faces,
                mass,
                smoothed,
                moments: Vec::new(),
                of_scalars: Vec::new(),
            }
        };
        Self {
            forces: Forces::new(discrete, boundaries, [0.0; 3]),
            scalars: ScalarFluxes::new(discrete, boundaries),
            surfaces: boundaries.iter().map(surface).collect(),
            parts: Vec::new(),
            sums: Ghosted::new(&space.halo, 4),
        }
    }

    /// Collective. Renews the surfaces' moments.
    pub fn measure(&mut self, simulation: &mut Simulation) -> Result<()> {
        let (space, parts) = (simulation.discrete.fixed.space.velocity.clone(), &mut self.parts);
        let joined = |viscous: Vector, pressure: f64| [viscous.x, viscous.y, viscous.z, pressure];
        let (mut current, mut first) = (None, 0);
        parts.clear();
        self.forces.for_contributions(simulation, |contribution| match contribution {
            Contribution::Node { tag, node, force, .. } => parts.push((tag, node, joined(force, 0.0))),
            Contribution::Point { face, point, traction, pressure } => {
                let place = (face.patch, face.cell, face.side);
                if current.replace(place) != Some(place) {
                    first = parts.len();
                    let nodes = bearers(&space, face, &point)
                        .map(|(node, _)| space.cell_node(face.patch, face.cell, node));
                    parts.extend(nodes.map(|node| (face.tag, node, [0.0; 4])));
                }
                let density = joined(traction - point.normal * pressure, pressure);
                for ((_, _, moments), (_, value)) in
                    parts[first..].iter_mut().zip(bearers(&space, face, &point))
                {
                    moments.iter_mut().zip(density).for_each(|(sum, part)| *sum += part * value * point.area);
                }
            }
        })?;
        for surface in &mut self.surfaces {
            self.sums.clear();
            for (_, node, moments) in parts.iter().filter(|(tag, ..)| surface.boundary.tags.contains(tag)) {
                (0..4).for_each(|part| self.sums.local_mut(part)[*node] += moments[part]);
            }
            self.sums.accumulate();
            let at = |&node: &u32| std::array::from_fn(|part| self.sums.owned(part)[node as usize]);
            surface.moments.clear();
            surface.moments.extend(surface.mass.unknowns.iter().map(at));
        }
        if let Some(scalars) = &mut self.scalars {
            let moments =
                scalars.moments(simulation, &self.surfaces.iter().map(Surface::nodes).collect::<Vec<_>>())?;
            self.surfaces.iter_mut().zip(moments).for_each(|(surface, moments)| surface.of_scalars = moments);
        }
        Ok(())
    }
}
