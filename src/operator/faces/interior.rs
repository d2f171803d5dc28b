//! The loop over faces between cells, for the forms that have terms there. Of two cells, the one
//! that comes first in the global order has their face.

use crate::{
    element::Quadrature,
    mesh::Point,
    operator::form::{Across, Interface, InteriorFaces, Settings},
    parallel::Ghosted,
    simd::Real,
    space::{CellMapping, FieldSet, Matrix3, MixedSpace, Vector, vector_at},
};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// The projection onto the components that a boundary with a tag prescribes, at a normal.
pub type Held<'a> = &'a dyn Fn(u32, Vector) -> Matrix3;

pub struct Face {
    /// Of the vector field and of the scalar one, on the wide halo: one cell's, then the other's.
    pub nodes: [Vec<u32>; 2],
    points: Vec<FacePoint>,
}

struct FacePoint {
    interface: Interface,
    area: f64,
    /// Its place in [`InteriorTerms::boundary`].
    given: Option<usize>,
    /// Each function's jump, mean and jump of the normal derivative.
    functions: [Vec<[f64; 3]>; 2],
}

pub struct InteriorTerms<T> {
    pub faces: Vec<Face>,
    /// The points on the boundary, with their tags.
    pub boundary: Vec<(u32, Point)>,
    /// The argument, the base field and the result, on the wide halo.
    wide: RefCell<[Vec<Ghosted<T>>; 3]>,
    components: usize,
}

/// A cell's face, with quadrature points in an order that the other cell can match.
struct Trace {
    mapping: CellMapping,
    /// `[space][point][node]`
    functions: [Vec<Vec<(f64, Vector)>>; 2],
}

impl Trace {
    /// The face's points lie between the cell's `corners`, in that order.
    fn new(space: &MixedSpace, corners: &[usize], rule: &Quadrature) -> Self {
        let reference = space.first().element.reference();
        let corners: Vec<Point> = corners.iter().map(|&corner| reference.corner(corner)).collect();
        let mut own = Quadrature::at(
            rule.points.iter().map(|&at| reference.facet().interpolate(&corners, at)).collect(),
        );
        own.weights.clone_from(&rule.weights);
        let functions = [space.first(), space.last()]
            .map(|space| own.points.iter().map(|&at| space.basis.cell.at(at)).collect());
        Self { mapping: CellMapping::new(space.first(), &own), functions }
    }
}

impl<T: Real> InteriorTerms<T> {
    pub fn new(space: &MixedSpace, which: InteriorFaces, held: Held) -> Self {
        let (nodes, reference) = (&**space.first(), space.first().element.reference());
        let rule = Quadrature::gauss(reference.facet(), nodes.element.gauss_count());
        let numbers: FxHashMap<_, _> = nodes.level.patches.iter().copied().zip(0..).collect();
        let (mut traces, mut faces, mut boundary) =
            (FxHashMap::<Vec<usize>, Trace>::default(), Vec::new(), Vec::new());
        // A face's corners, from its middle, which a period does not change.
        let offsets = |(patch, cell, face): (usize, usize, usize)| {
            let (corners, mut points): (Vec<_>, _) =
                (reference.face_corners(face).map(|corner| reference.corner(corner)).collect(), Vec::new());
            nodes.cell_points(patch, cell, &corners, &mut points);
            let middle =
                points.iter().map(|&point| Vector::from(point)).sum::<Vector>() / points.len() as f64;
            reference
                .face_corners(face)
                .zip(points.into_iter().map(|point| Vector::from(point) - middle))
                .collect::<Vec<_>>()
        };
        for own in nodes
            .owned_cells()
            .flat_map(|(patch, cell)| (0..reference.face_count()).map(move |face| (patch, cell, face)))
        {
            let order = |(patch, cell, face): (usize, usize, usize)| {
                (nodes.level.patches[patch].index(reference.dimension), cell, face)
            };
            let beyond = nodes.beyond(own.0, own.1, own.2);
            let other = beyond.map(|beyond| (numbers[&beyond.patch], beyond.cell, beyond.face));
            let is_wanted = match which {
                InteriorFaces::WithinPatches => beyond.is_some_and(|beyond| beyond.is_inner),
                InteriorFaces::All => beyond.is_some(),
                InteriorFaces::WithBoundary => true,
            };
            if !is_wanted || other.is_some_and(|other| order(other) < order(own)) {
                continue;
            }
            let corners = offsets(own);
            let diameter = corners
                .iter()
                .flat_map(|a| corners.iter().map(move |b| (a.1 - b.1).norm()))
                .fold(0.0, f64::max);
            let (tag, share) = (
                nodes.boundary_tag(own.0, own.1, own.2).filter(|_| other.is_none()),
                1.0 / (1 + other.iter().count()) as f64,
            );
            let mut face = Face { nodes: Default::default(), points: Vec::new() };
            for (side, sign) in std::iter::once(own).chain(other).zip([1.0, -1.0]) {
                let theirs = offsets(side);
                let nearest = |(_, offset): &(usize, Vector)| {
                    theirs
                        .iter()
                        .min_by(|a, b| (a.1 - offset).norm().total_cmp(&(b.1 - offset).norm()))
                        .map_or(0, |found| found.0)
                };
                let trace = traces
                    .entry(corners.iter().map(nearest).collect())
                    .or_insert_with_key(|corners| Trace::new(space, corners, &rule));
                trace.mapping.move_to(nodes, side.0, side.1);
                face.nodes.iter_mut().zip([space.first(), space.last()]).for_each(|(list, space)| {
                    list.extend(space.cell_nodes(side.0, side.1).map(|node| node as u32))
                });
                for index in 0..rule.points.len() {
                    if face.points.len() == index {
                        let area = Vector::from(trace.mapping.area_vector(index, side.2));
                        let normal = area.normalize();
                        boundary.extend(tag.map(|tag| (tag, trace.mapping.points[index])));
                        face.points.push(FacePoint {
                            interface: Interface {
                                normal,
                                diameter,
                                spacing: 0.0,
                                held: tag.map(|tag| held(tag, normal)),
                            },
                            area: area.norm(),
                            given: tag.map(|_| boundary.len() - 1),
                            functions: Default::default(),
                        });
                    }
                    let point = &mut face.points[index];
                    let across = trace.mapping.inverse_jacobian(index) * point.interface.normal;
                    point.interface.spacing += share
                        / (across.dot(&Vector::from(reference.normal(side.2))).abs()
                            * nodes.element.degree as f64);
                    for (list, functions) in point.functions.iter_mut().zip(&trace.functions) {
                        list.extend(functions[index].iter().map(|(value, gradient)| {
                            [sign * value, value / 2.0, sign * gradient.dot(&across)]
                        }));
                    }
                }
            }
            faces.push(face);
        }
        Self {
            faces,
            boundary,
            wide: [(); 3].map(|()| space.wide_fields()).into(),
            components: space.fields[0].1,
        }
    }

    /// Collective. Adds the terms to the owned values of `output`.
    pub fn add<S: FieldSet<T>>(
        &self,
        terms: InteriorForm<impl Settings>,
        base: &Ghosted<T>,
        input: &S,
        output: &mut S,
    ) {
        let (given, [trial, base, result]) = (base, &mut *self.wide.borrow_mut());
        base[0].update_from(given);
        trial.iter_mut().enumerate().for_each(|(index, field)| field.update_from(input.field(index)));
        result.iter_mut().for_each(Ghosted::clear);
        for face in &self.faces {
            let vector = |node: usize| vector_at(&trial[0], face.nodes[0][node] as usize);
            let scalar = |node: usize| trial[1].local(0)[face.nodes[1][node] as usize].wide();
            for point in &face.points {
                let base = point.sum(|node| vector_at(&base[0], face.nodes[0][node] as usize), |_| 0.0);
                point.test(
                    &terms.flux(point, point.sum(vector, scalar), base),
                    self.components,
                    |component, node, value| {
                        let (field, component) =
                            if component < self.components { (0, component) } else { (1, 0) };
                        result[field].local_mut(component)[face.nodes[field][node] as usize] += T::of(value)
                    },
                );
            }
        }
        for (index, part) in result.iter_mut().enumerate() {
            part.accumulate();
            for component in 0..part.components() {
                let sums = output.field_mut(index).owned_mut(component).iter_mut();
                sums.zip(part.owned(component)).for_each(|(sum, &value)| *sum += value);
            }
        }
    }
}

/// What the terms take besides the fields.
pub struct InteriorForm<'a, S> {
    pub settings: &'a S,
    pub is_tangent: bool,
    /// The prescribed value at each of [`InteriorTerms::boundary`], unless the form is homogeneous.
    pub given: Option<&'a [Vector]>,
}

impl<S: Settings> InteriorForm<'_, S> {
    fn flux(&self, point: &FacePoint, mut trial: Across, mut base: Across) -> Across {
        if let Some((given, index)) = self.given.zip(point.given) {
            if self.is_tangent { &mut base } else { &mut trial }.jump -= given[index];
        }
        self.settings.interior_flux(&point.interface, &trial, &base, self.is_tangent)
    }
}

impl FacePoint {
    /// The fields are functions of the face's nodes.
    fn sum(&self, vector: impl Fn(usize) -> Vector, scalar: impl Fn(usize) -> f64) -> Across {
        let scalar_derivative_jump =
            self.functions[1].iter().enumerate().map(|(node, function)| function[2] * scalar(node)).sum();
        self.functions[0].iter().enumerate().fold(
            Across { scalar_derivative_jump, ..Default::default() },
            |sum, (node, [jump, mean, derivative_jump])| {
                let value = vector(node);
                Across {
                    jump: sum.jump + value * *jump,
                    mean: sum.mean + value * *mean,
                    derivative_jump: sum.derivative_jump + value * *derivative_jump,
                    ..sum
                }
            },
        )
    }

    /// Calls `add(field, node of the face, integral)`.
    fn test(&self, flux: &Across, components: usize, mut add: impl FnMut(usize, usize, f64)) {
        for (node, [jump, mean, derivative_jump]) in self.functions[0].iter().enumerate() {
            let value =
                (flux.jump * *jump + flux.mean * *mean + flux.derivative_jump * *derivative_jump) * self.area;
            (0..components).for_each(|axis| add(axis, node, value[axis]));
        }
        self.functions[1].iter().enumerate().for_each(|(node, function)| {
            add(components, node, flux.scalar_derivative_jump * function[2] * self.area)
        });
    }
}

impl Face {
    /// `[row][column]`, by field and then by node.
    pub fn matrix(&self, terms: &InteriorForm<impl Settings>, base: &Ghosted<f64>, block: &mut Vec<f64>) {
        let (components, nodes) = (base.components(), self.nodes[0].len());
        let size = components * nodes + self.nodes[1].len();
        block.clear();
        block.resize(size * size, 0.0);
        for point in &self.points {
            let base = point.sum(|node| vector_at(base, self.nodes[0][node] as usize), |_| 0.0);
            for column in 0..size {
                let trial =
                    match point.functions[0].get(column % nodes).filter(|_| column < components * nodes) {
                        Some(function) => {
                            let [jump, mean, derivative_jump] =
                                function.map(|part| Vector::ith(column / nodes, part));
                            Across { jump, mean, derivative_jump, scalar_derivative_jump: 0.0 }
                        }
                        None => Across {
                            scalar_derivative_jump: point.functions[1][column - components * nodes][2],
                            ..Default::default()
                        },
                    };
                point.test(&terms.flux(point, trial, base), components, |field, node, value| {
                    block[(field * nodes + node) * size + column] += value
                });
            }
        }
    }
}
