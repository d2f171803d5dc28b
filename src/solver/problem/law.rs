//! A viscosity that is a formula of the shear rate and of scalars.
//!
//! The viscous term takes it at the quadrature points, which keeps the element's order. The weights and the preconditioners take
//! a smoother one on the nodes, from the cells' mean shear rates.

use super::{discretization::Discretization, scalar_data::ScalarData};
use crate::{
    Error, Result,
    mesh::{Point, describe_point},
    operator::{FACE_SLOTS, Known, PointTable, Points, Tabulated},
    parallel::Ghosted,
    physics::{ScalarSamples, SquareShearRate, strain_on_face},
    simd::aligned_zeros,
    space::{Fields, vector_at},
    text::brief,
};

/// The relative step of a derivative by central differences.
const DIFFERENCE: f64 = 1e-5;
/// The sites that are evaluated at once.
const BLOCK: usize = 1024;

/// What the formula takes besides the fields.
#[derive(Clone, Copy, Default)]
pub struct LawSetting {
    pub time: f64,
    /// The formula sees the root of the sum of the squares of this and of the shear rate.
    pub least_rate: f64,
    pub added: f64,
}

/// The formula's arguments at some places.
struct Sites {
    positions: Vec<Point>,
    /// The square of the shear rate, and then each scalar. One that the formula lacks is empty.
    fields: Vec<PointTable<f64>>,
}

/// Numbers at the quadrature points of cells and of faces.
pub struct AtPoints {
    pub in_cells: PointTable<f64>,
    pub on_faces: Vec<f64>,
}

pub struct ViscosityLaw {
    /// The shear rate and the viscosity that the problem's data suggest.
    pub nominal: [f64; 2],
    /// The least of that viscosity, and of the one in a boundary layer.
    pub thinnest: f64,
    /// The flow that it was last given.
    pub flow: Fields<f64>,
    /// Whether the slope belongs to the viscosity. Only Newton's method finds it.
    pub has_slope: bool,
    pub viscosity: AtPoints,
    /// Its derivative by the square of the shear rate, if it has one.
    pub slope: Option<AtPoints>,
    /// Both, as the operator reads them.
    pub on_faces: Vec<[f64; FACE_SLOTS]>,
    /// In cells, on faces and at nodes.
    sites: [Sites; 3],
}

impl Sites {
    fn new(fixed: &Discretization, positions: Vec<Point>) -> Self {
        let field = |index: usize| {
            let is_used = fixed.problem.viscosity.fields().any(|used| used == index);
            let mut values = aligned_zeros(if is_used { positions.len() } else { 0 });
            values.fill(index.checked_sub(1).map_or(0.0, |scalar| fixed.problem.scalars[scalar].reference));
            values
        };
        Self { fields: (0..=fixed.problem.scalars.len()).map(field).collect(), positions }
    }

    /// Sets the `values`, with the argument of a `field` passed through `change`.
    fn evaluate(
        &self,
        fixed: &Discretization,
        setting: LawSetting,
        (field, change): (usize, impl Fn(f64) -> f64),
        values: &mut [f64],
    ) {
        let mut arguments = vec![0.0; self.fields.len() * BLOCK];
        for (block, (points, values)) in
            self.positions.chunks(BLOCK).zip(values.chunks_mut(BLOCK)).enumerate()
        {
            let parts = arguments.chunks_exact_mut(points.len()).zip(&self.fields).enumerate();
            for (index, (part, given)) in parts.filter(|(_, (_, given))| !given.is_empty()) {
                part.copy_from_slice(&given[block * BLOCK..][..points.len()]);
                if index == 0 {
                    part.iter_mut()
                        .for_each(|square| *square = (*square + setting.least_rate.powi(2)).sqrt());
                }
                if index == field {
                    part.iter_mut().for_each(|argument| *argument = change(*argument));
                }
            }
            fixed.problem.viscosity.evaluate_with(points, setting.time, &arguments, values);
        }
    }

    /// Sets the `values` to the viscosity. An error is only this rank's.
    fn viscosity(&self, fixed: &Discretization, setting: LawSetting, values: &mut [f64]) -> Result<()> {
        self.evaluate(fixed, setting, (0, |rate| rate), values);
        let Some(bad) = values.iter().position(|&value| !(value >= 0.0 && value.is_finite())) else {
            values.iter_mut().for_each(|value| *value += setting.added);
            return Ok(());
        };
        let arguments =
            self.fields.iter().enumerate().filter(|(_, field)| !field.is_empty()).map(|(index, field)| {
                match index {
                    0 => format!("shear_rate = {}", brief(field[bad].sqrt().hypot(setting.least_rate))),
                    _ => format!("{} = {}", fixed.problem.scalars[index - 1].name, brief(field[bad])),
                }
            });
        Err(Error::Solver(format!(
            "{} is {} at {}, where {}; keep it finite and at zero or above, with min() or max()",
            fixed.problem.viscosity.origin,
            brief(values[bad]),
            describe_point(self.positions[bad], fixed.space.dimension()),
            arguments.collect::<Vec<_>>().join(" and ")
        )))
    }

    /// Sets the `values` to the formula's change between the two values that `moved` gives a `field`, for the signs 1 and -1.
    fn difference(
        &self,
        fixed: &Discretization,
        setting: LawSetting,
        field: usize,
        moved: impl Fn(f64, f64) -> f64,
        values: &mut [f64],
    ) {
        let mut lower = vec![0.0; values.len()];
        self.evaluate(fixed, setting, (field, |argument| moved(argument, 1.0)), values);
        self.evaluate(fixed, setting, (field, |argument| moved(argument, -1.0)), &mut lower);
        // At the end of the formula's domain, the viscosity counts as fixed.
        values.iter_mut().zip(lower).for_each(|(value, lower)| {
            *value = if (*value - lower).is_finite() { *value - lower } else { 0.0 }
        });
    }
}

impl AtPoints {
    pub fn new(fixed: &Discretization) -> Self {
        let count = fixed.operator.boundary_faces().map_or(0, |faces| faces.all_points().count());
        Self { in_cells: fixed.operator.table(), on_faces: vec![0.0; count] }
    }

    pub fn parts(&mut self) -> [&mut [f64]; 2] {
        [&mut self.in_cells, &mut self.on_faces]
    }
}

/// Sets the values of a scalar's `field`, whose ghosts are up to date, at the points of cells and of faces.
pub fn sample_scalar(fixed: &Discretization, field: &Ghosted<f64>, [in_cells, on_faces]: [&mut [f64]; 2]) {
    fixed.operator.tabulate(ScalarSamples, Known::default(), field, [in_cells, &mut [], &mut [], &mut []]);
    let points = fixed.operator.boundary_faces().into_iter().flat_map(|faces| faces.all_points());
    for (value, (face, point)) in on_faces.iter_mut().zip(points) {
        *value =
            point.value(|node| field.local(0)[fixed.space.velocity.cell_node(face.patch, face.cell, node)]);
    }
}

impl ViscosityLaw {
    /// For a fluid at rest, with the scalars at their reference values.
    pub fn new(fixed: &Discretization) -> Self {
        let (operator, viscosity) = (&fixed.operator, AtPoints::new(fixed));
        let positions = Points::new(&fixed.space.velocity).positions;
        let mut in_cells = vec![positions.first().copied().unwrap_or_default(); viscosity.in_cells.len()];
        for (patch, positions) in positions.chunks_exact(operator.points_per_patch()).enumerate() {
            operator
                .entries_of(patch)
                .zip(positions)
                .for_each(|(entry, &position)| in_cells[entry] = position);
        }
        let on_faces = operator.boundary_faces().into_iter().flat_map(|faces| faces.all_points());
        let on_faces = on_faces.map(|(_, point)| point.position).collect();
        Self {
            nominal: [0.0; 2],
            thinnest: 0.0,
            flow: fixed.space.fields(),
            has_slope: false,
            on_faces: vec![[0.0; FACE_SLOTS]; viscosity.on_faces.len()],
            viscosity,
            slope: fixed.problem.has_shear_law().then(|| AtPoints::new(fixed)),
            sites: [in_cells, on_faces, fixed.positions.clone()]
                .map(|positions| Sites::new(fixed, positions)),
        }
    }

    /// Collective. Takes the arguments at the quadrature points from a `flow` and from the `scalars`' fields.
    pub fn sample(&mut self, fixed: &Discretization, flow: &[f64], scalars: &mut [ScalarData]) {
        let (operator, space, [cells, faces, _]) = (&fixed.operator, &*fixed.space.velocity, &mut self.sites);
        self.flow.velocity.read(flow);
        self.flow.velocity.update();
        if self.slope.is_some() {
            operator.tabulate(SquareShearRate, Known::default(), &self.flow, [&mut cells.fields[0]]);
            let points = operator.boundary_faces().into_iter().flat_map(|faces| faces.all_points());
            for (square, (face, point)) in faces.fields[0].iter_mut().zip(points) {
                let gradient = point.surface_gradient(|node| {
                    vector_at(&self.flow.velocity, space.cell_node(face.patch, face.cell, node))
                });
                *square = 2.0 * strain_on_face(point.normal, gradient).norm_squared();
            }
        }
        for index in (0..scalars.len())
            .filter(|index| fixed.problem.viscosity.fields().any(|field| field == 1 + index))
        {
            scalars[index].field.update();
            sample_scalar(
                fixed,
                &scalars[index].field,
                [&mut cells.fields[1 + index], &mut faces.fields[1 + index]],
            );
        }
        // Idle lanes repeat the first point, so that they stay within the formula's domain.
        for field in cells.fields.iter_mut().filter(|field| !field.is_empty()) {
            let idle = (space.level.owned..field.len() / operator.points_per_patch())
                .flat_map(|patch| operator.entries_of(patch));
            idle.for_each(|entry| field[entry] = field[0]);
        }
    }

    /// Collective. Takes the arguments at the nodes from those at the quadrature points, and from the `scalars`' fields.
    pub fn sample_nodes(&mut self, fixed: &Discretization, scalars: &[ScalarData]) {
        let (space, [cells, _, nodes]) = (&*fixed.space.velocity, &mut self.sites);
        for (field, scalar) in
            nodes.fields[1..].iter_mut().zip(scalars).filter(|(field, _)| !field.is_empty())
        {
            field.copy_from_slice(scalar.field.owned(0));
        }
        if self.slope.is_none() {
            return;
        }
        let (mut sums, per_cell) = (
            Ghosted::<f64>::new(&space.halo, 2),
            fixed.operator.points_per_patch() / space.element.cell_count(),
        );
        for patch in 0..space.level.owned {
            let mut squares = fixed.operator.entries_of(patch).map(|entry| cells.fields[0][entry]);
            for cell in 0..space.element.cell_count() {
                let mean = squares.by_ref().take(per_cell).sum::<f64>() / per_cell as f64;
                for node in space.cell_nodes(patch, cell) {
                    sums.local_mut(0)[node] += mean;
                    sums.local_mut(1)[node] += 1.0;
                }
            }
        }
        sums.accumulate_unsigned();
        for (square, (sum, count)) in nodes.fields[0].iter_mut().zip(sums.owned(0).iter().zip(sums.owned(1)))
        {
            *square = sum / count;
        }
    }

    /// Collective. Sets the tables of the viscosity.
    pub fn tabulate(&mut self, fixed: &Discretization, setting: LawSetting) -> Result<()> {
        let outcome = self
            .sites
            .iter()
            .zip(self.viscosity.parts())
            .try_for_each(|(sites, values)| sites.viscosity(fixed, setting, values));
        self.renew();
        fixed.world().agree(outcome)
    }

    /// Sets them from a nodal field of its `logarithm`, whose interpolant cannot make it negative.
    pub fn interpolate(&mut self, fixed: &Discretization, logarithm: &Ghosted<f64>) {
        sample_scalar(fixed, logarithm, self.viscosity.parts());
        self.viscosity.parts().into_iter().flatten().for_each(|value| *value = value.exp());
        self.renew();
    }

    fn renew(&mut self) {
        self.on_faces.iter_mut().zip(&self.viscosity.on_faces).for_each(|(slots, &value)| slots[0] = value);
        self.has_slope = false;
    }

    /// Collective. Sets the viscosity on the nodes, and returns its mean.
    pub fn set_nodal(
        &self,
        fixed: &Discretization,
        setting: LawSetting,
        field: &mut Ghosted<f64>,
    ) -> Result<f64> {
        fixed.world().agree(self.sites[2].viscosity(fixed, setting, field.owned_mut(0)))?;
        field.update();
        let masses = &fixed.node_masses;
        Ok(fixed.world().dot(field.owned(0), masses) / fixed.volume)
    }

    /// Sets [`Self::slope`].
    pub fn differentiate(&mut self, fixed: &Discretization, setting: LawSetting) {
        let Some(slope) = &mut self.slope else { return };
        for (sites, values) in self.sites.iter().zip(slope.parts()) {
            sites.difference(fixed, setting, 0, |rate, sign| rate * (1.0 + sign * DIFFERENCE), values);
            for (value, square) in values.iter_mut().zip(sites.fields[0].iter()) {
                *value /= 4.0 * DIFFERENCE * (square + setting.least_rate.powi(2));
            }
        }
        self.on_faces.iter_mut().zip(&slope.on_faces).for_each(|(slots, &value)| slots[1] = value);
        self.has_slope = true;
    }

    /// The derivative by the scalar of this `index`, which varies on this `scale`.
    pub fn derivative_by_scalar(
        &self,
        fixed: &Discretization,
        setting: LawSetting,
        index: usize,
        scale: f64,
    ) -> AtPoints {
        let (mut derivative, step) = (AtPoints::new(fixed), DIFFERENCE * scale);
        for (sites, values) in self.sites.iter().zip(derivative.parts()) {
            sites.difference(fixed, setting, 1 + index, |value, sign| value + sign * step, values);
            values.iter_mut().for_each(|value| *value /= 2.0 * step);
        }
        derivative
    }

    /// What the flow's forms read.
    pub fn tabulated(&self) -> Tabulated<'_, f64> {
        let mut tabulated = Tabulated { on_faces: &self.on_faces, ..Default::default() };
        tabulated.in_cells[0] = &self.viscosity.in_cells;
        tabulated.in_cells[1] = self.slope.as_ref().map_or(&[], |slope| &slope.in_cells);
        tabulated
    }
}
