//! A scalar's data on a mesh at one time: its boundary values, its load and its coefficients.

use super::{
    definition::{Problem, evaluate, evaluate_coefficient},
    discretization::Discretization,
    scalar::{Scalar, ScalarCondition},
};
use crate::{
    Result,
    formula::Formula,
    mesh::Point,
    operator::{FACE_SLOTS, add_load},
    parallel::Ghosted,
    space::{Constraints, Faces, Space, Vector},
};

pub struct ScalarData {
    /// The values that the flow's equations see, if it acts on them.
    pub field: Ghosted<f64>,
    pub constraints: Constraints,
    prescribed: Vec<Prescribed>,
    /// (source, r) + <flux + h ambient, r> on the owned nodes, or nothing if all are zero.
    pub load: Vec<f64>,
    /// The same for the scalar's departure from its reference value, if heat transfer makes that another.
    reduced_load: Vec<f64>,
    /// Of the source alone, over this rank's nodes.
    pub source_integral: f64,
    /// Those with a flux, and those on which any scalar has heat transfer.
    faces: Faces,
    /// h at each point of the latter, as the operator's table.
    pub transfer: Vec<[f64; FACE_SLOTS]>,
    /// If it varies in space.
    pub diffusivity: Option<Ghosted<f64>>,
    pub mean_diffusivity: f64,
    /// An estimate of its range, from the data at time zero.
    pub span: f64,
    /// The domain's extent along its buoyancy.
    pub height: f64,
    /// The times of the boundary's values and of the rest, and what is added to the diffusivity.
    setting: Option<[f64; 3]>,
}

struct Prescribed {
    formula: Formula,
    nodes: Vec<u32>,
    points: Vec<Point>,
    values: Vec<f64>,
}

/// Collective. The least and the largest finite value of some `formulas` at time zero, each at its own points.
fn range<'a>(space: &Space, formulas: impl Iterator<Item = (&'a Formula, Vec<Point>)>) -> Option<[f64; 2]> {
    let mut extremes = [f64::NEG_INFINITY; 2];
    for (formula, points) in formulas {
        let mut values = vec![0.0; points.len()];
        formula.evaluate(&points, 0.0, &mut values);
        for value in values.into_iter().filter(|value| value.is_finite()) {
            extremes = [extremes[0].max(-value), extremes[1].max(value)];
        }
    }
    space.world().max_each(&mut extremes);
    extremes[1].is_finite().then_some([-extremes[0], extremes[1]])
}

/// Collective. Those of the boundary's levels, and of the initial field.
fn ranges(space: &Space, positions: &[Point], scalar: &Scalar) -> [Option<[f64; 2]>; 2] {
    let points_on = |tag: u32| {
        space.nodes_on(|other| other == tag).into_iter().map(|node| positions[node as usize]).collect()
    };
    let levels = (0..)
        .zip(&scalar.conditions)
        .filter_map(|(tag, condition)| Some((condition.level()?, points_on(tag))));
    [range(space, levels), range(space, scalar.initial.iter().map(|formula| (formula, positions.to_vec())))]
}

/// Collective. Sets each [`Scalar::reference`], and moves its buoyancy into the force.
pub fn settle_references(problem: &mut Problem, space: &Space) {
    let positions = if problem.scalars.is_empty() { Vec::new() } else { space.positions() };
    for scalar in &mut problem.scalars {
        let [of_boundary, of_initial] = ranges(space, &positions, scalar);
        scalar.reference = of_boundary.or(of_initial).map_or(0.0, |[low, high]| (low + high) / 2.0);
        for (force, buoyancy) in problem.force.iter_mut().zip(&scalar.buoyancy) {
            *force = force.clone().plus(&Formula::constant(buoyancy * scalar.reference));
        }
    }
}

impl ScalarData {
    /// Collective. At time zero. Where two boundaries with values meet, the one that the mesh lists first wins.
    pub fn new(fixed: &Discretization, scalar: &Scalar) -> Result<Self> {
        let (space, mut taken) = (&*fixed.space.velocity, vec![false; fixed.positions.len()]);
        let tags = space.mesh().domain.boundaries.iter().flat_map(|boundary| boundary.tags.clone());
        let prescribed: Vec<_> = tags
            .filter_map(|tag| {
                let ScalarCondition::Value(formula) = &scalar.conditions[tag as usize] else { return None };
                let mut nodes = space.nodes_on(|other| other == tag);
                nodes.retain(|&node| !std::mem::replace(&mut taken[node as usize], true));
                let points = nodes.iter().map(|&node| fixed.positions[node as usize]).collect();
                Some(Prescribed { formula: formula.clone(), values: vec![0.0; nodes.len()], nodes, points })
            })
            .collect();
        let nodes = (0..).zip(taken).filter_map(|(node, is_taken)| is_taken.then_some(node)).collect();
        let mut data = Self {
            field: Ghosted::new(&space.halo, 1),
            constraints: Constraints { owned: space.owned(), fixed: vec![nodes], normals: Vec::new() },
            prescribed,
            load: Vec::new(),
            reduced_load: Vec::new(),
            source_integral: 0.0,
            faces: Faces::owned(space, |tag| {
                fixed.problem.has_transfer(tag)
                    || matches!(scalar.conditions[tag as usize], ScalarCondition::Flux(_))
            }),
            transfer: Vec::new(),
            diffusivity: scalar.diffusivity.depends_on_place().then(|| Ghosted::new(&space.halo, 1)),
            mean_diffusivity: 0.0,
            span: 0.0,
            height: 0.0,
            setting: None,
        };
        data.field.local_mut(0).fill(scalar.reference);
        data.set_times(fixed, scalar, [0.0; 2], 0.0)?;
        data.find_scales(fixed, scalar);
        Ok(data)
    }

    /// Collective.
    fn find_scales(&mut self, fixed: &Discretization, scalar: &Scalar) {
        /// Diffusion carries a load off at about this multiple of k / L^2, and a plume at this share of its speed over L.
        const DIFFUSION: f64 = 10.0;
        const PLUME: f64 = 0.1;
        let (space, world) = (&fixed.space.velocity, fixed.world());
        let direction = scalar.buoyancy.try_normalize(0.0).unwrap_or_default();
        let mut ends = fixed
            .positions
            .iter()
            .map(|&position| direction.dot(&Vector::from(position)))
            .fold([f64::NEG_INFINITY; 2], |[low, high], along| [low.max(-along), high.max(along)]);
        world.max_each(&mut ends);
        self.height = ends[0] + ends[1];
        let given = ranges(space, &fixed.positions, scalar)
            .into_iter()
            .flatten()
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let input = self.reduced_load().iter().map(|load| load.abs()).sum::<f64>();
        let (length, rate) = (fixed.length(), world.sum(input) / fixed.volume);
        let plume = (scalar.buoyancy.norm() * rate * length * length).cbrt();
        let heated = rate * length * length / (DIFFUSION * self.mean_diffusivity + PLUME * plume * length);
        let span = given.map_or(0.0, |[low, high]| high - low);
        // What heat transfer brings in is bounded by its ambient values.
        let is_driven = scalar.source.as_constant() != Some(0.0)
            || scalar.conditions.iter().any(|condition| matches!(condition, ScalarCondition::Flux(_)));
        self.span = if is_driven && heated.is_finite() { span.max(heated) } else { span };
    }

    /// Collective. <h `value`, r> on the owned nodes.
    pub fn transferred(&self, fixed: &Discretization, value: f64) -> Vec<f64> {
        let space = &*fixed.space.velocity;
        let (mut moments, mut coefficients) = (Ghosted::new(&space.halo, 1), self.transfer.iter());
        self.faces.add_load(space, &mut moments, |face, _| {
            let coefficient = fixed.problem.has_transfer(face.tag).then(|| coefficients.next()).flatten();
            Vector::x() * coefficient.map_or(0.0, |[coefficient, ..]| coefficient * value)
        });
        moments.accumulate();
        moments.owned(0).to_vec()
    }

    /// Collective. Moves the boundary's values to the first of two `times`, and all else to the second. The diffusivity
    /// exceeds the scalar's by `added`.
    pub fn set_times(
        &mut self,
        fixed: &Discretization,
        scalar: &Scalar,
        [end, balance]: [f64; 2],
        added: f64,
    ) -> Result<()> {
        let (world, dimension) = (fixed.world(), fixed.space.dimension());
        let before = self.setting.take();
        let is_stale = |formula: &Formula, slot: usize| {
            before.is_none_or(|before| before[slot] != [end, balance][slot] && formula.depends_on_time())
        };
        if self.prescribed.iter().any(|part| is_stale(&part.formula, 0)) {
            let outcome = self
                .prescribed
                .iter_mut()
                .try_for_each(|part| evaluate(&part.formula, &part.points, dimension, end, &mut part.values));
            world.agree(outcome)?;
        }
        if is_stale(&scalar.diffusivity, 1) || before.is_some_and(|before| before[2] != added) {
            self.mean_diffusivity =
                fixed.set_coefficient(&scalar.diffusivity, balance, added, self.diffusivity.as_mut())?;
        }
        let on_faces = scalar
            .conditions
            .iter()
            .filter(|condition| !condition.is_value())
            .flat_map(ScalarCondition::formulas);
        let loads = || on_faces.clone().chain([&scalar.source]);
        if loads().any(|formula| is_stale(formula, 1))
            && loads().any(|formula| formula.as_constant() != Some(0.0))
        {
            world.agree(self.integrate_load(fixed, scalar, balance))?;
            if scalar.conditions.iter().any(ScalarCondition::is_transfer) {
                self.reduced_load = self
                    .load
                    .iter()
                    .zip(self.transferred(fixed, scalar.reference))
                    .map(|(load, back)| load - back)
                    .collect();
            }
        }
        self.setting = Some([end, balance, added]);
        Ok(())
    }

    /// Collective, though an error is only this rank's.
    fn integrate_load(&mut self, fixed: &Discretization, scalar: &Scalar, time: f64) -> Result<()> {
        let (space, dimension, mut outcome) = (&*fixed.space.velocity, fixed.space.dimension(), Ok(()));
        let mut keep = |result: Result<()>| {
            if outcome.is_ok() {
                outcome = result
            }
        };
        let mut load = Ghosted::new(&space.halo, 1);
        if scalar.source.depends_on_place() {
            add_load(space, &mut load, |_, points, values| {
                keep(evaluate(&scalar.source, points, dimension, time, values))
            });
            self.load = load.owned(0).to_vec();
            load.clear();
        } else {
            let mut value = [0.0];
            keep(evaluate(&scalar.source, &[[0.0; 3]], dimension, time, &mut value));
            self.load = fixed.node_volumes.iter().map(|volume| value[0] * volume).collect();
        }
        self.source_integral = self.load.iter().sum();
        self.transfer.clear();
        self.faces.add_load(space, &mut load, |face, point| {
            let ([mut value, mut factor], place) = ([[0.0]; 2], [point.position]);
            let condition = &scalar.conditions[face.tag as usize];
            if let ScalarCondition::Flux(formula) | ScalarCondition::Transfer { ambient: formula, .. } =
                condition
            {
                keep(evaluate(formula, &place, dimension, time, &mut value));
            }
            if let ScalarCondition::Transfer { coefficient, .. } = condition {
                keep(evaluate_coefficient(coefficient, &place, dimension, time, &mut factor));
                value[0] *= factor[0];
            }
            self.transfer.extend(fixed.problem.has_transfer(face.tag).then_some([factor[0], 0.0, 0.0]));
            Vector::x() * value[0]
        });
        load.accumulate();
        self.load.iter_mut().zip(load.owned(0)).for_each(|(load, of_faces)| *load += of_faces);
        outcome
    }

    /// The load of the equation for the scalar's departure from its reference value, or nothing if it is zero.
    pub fn reduced_load(&self) -> &[f64] {
        if self.reduced_load.is_empty() { &self.load } else { &self.reduced_load }
    }

    /// Each prescribed node, with its value.
    pub fn values(&self) -> impl Iterator<Item = (usize, f64)> {
        self.prescribed.iter().flat_map(|part| {
            part.nodes.iter().zip(&part.values).map(|(&node, &value)| (node as usize, value))
        })
    }

    pub fn impose(&self, values: &mut [f64]) {
        self.values().for_each(|(node, value)| values[node] = value);
    }

    /// Collective. With the boundary's values.
    pub fn initial(&self, fixed: &Discretization, scalar: &Scalar) -> Result<Vec<f64>> {
        let mut values = vec![scalar.reference; fixed.positions.len()];
        if let Some(formula) = &scalar.initial {
            fixed.world().agree(evaluate(
                formula,
                &fixed.positions,
                fixed.space.dimension(),
                0.0,
                &mut values,
            ))?;
        }
        self.impose(&mut values);
        Ok(values)
    }
}
