//! The body force and the tractions, as a load on the velocity's nodes. What the hydrostatic pressure balances is left out.

use super::{
    definition::{Problem, evaluate},
    hydrostatic::{Hydrostatic, HydrostaticFit},
};
use crate::{
    Result,
    formula::Formula,
    mesh::Point,
    operator::{PointData, add_load},
    parallel::Ghosted,
    space::{Faces, Space, Vector},
};

pub struct Loads {
    /// (f, w) + (traction, w) on the boundary, unless all of them are zero.
    load: Option<Ghosted<f64>>,
    /// The open ones.
    faces: Faces,
    fit: HydrostaticFit,
    /// Of the load. Once it `is_shared` with another space, it stays.
    hydrostatic: Hydrostatic,
    is_shared: bool,
    pub data: PointData,
    time: Option<f64>,
}

impl Loads {
    /// Collective. It takes the `shared` hydrostatic pressure, or else fits its own.
    pub fn new(space: &Space, problem: &Problem, fit: HydrostaticFit, shared: Option<Hydrostatic>) -> Self {
        let faces = Faces::owned(space, |tag| problem.conditions[tag as usize].is_open());
        let is_zero = problem.loads().all(|component| component.as_constant() == Some(0.0));
        Self {
            load: (!is_zero).then(|| Ghosted::new(&space.halo, space.dimension())),
            is_shared: shared.is_some(),
            hydrostatic: shared.unwrap_or_else(|| fit.at(space, &faces, problem, 0.0)),
            faces,
            fit,
            data: PointData::default(),
            time: None,
        }
    }

    /// Collective.
    pub fn hydrostatic_at(&self, space: &Space, problem: &Problem, time: f64) -> Hydrostatic {
        match self.is_shared || self.time == Some(time) || !problem.loads().any(Formula::depends_on_time) {
            true => self.hydrostatic.clone(),
            false => self.fit.at(space, &self.faces, problem, time),
        }
    }

    /// Collective, though an error is only this rank's. The operator reads the velocity at the `boundary` points.
    pub fn set_time(
        &mut self,
        space: &Space,
        volumes: &[f64],
        problem: &Problem,
        boundary: &[(u32, Point)],
        time: f64,
    ) -> Result<()> {
        self.hydrostatic = self.hydrostatic_at(space, problem, time);
        let (before, hydrostatic) = (self.time.replace(time), &self.hydrostatic);
        if before != Some(time) && !boundary.is_empty() {
            let formulas: Vec<Vec<_>> = problem
                .conditions
                .iter()
                .map(|condition| (0..space.dimension()).map(|axis| condition.velocity(axis)).collect())
                .collect();
            let velocity = |&(tag, point): &(u32, Point)| {
                Vector::from_fn(|axis, _| {
                    formulas[tag as usize]
                        .get(axis)
                        .and_then(Option::as_ref)
                        .map_or(0.0, |formula| formula.at(point, time))
                })
            };
            self.data.boundary = boundary.iter().map(velocity).collect();
        }
        let is_current =
            before.is_some_and(|before| before == time || !problem.loads().any(Formula::depends_on_time));
        let Some(load) = self.load.as_mut().filter(|_| !is_current) else { return Ok(()) };
        let mut outcome = Ok(());
        let mut sample = |formula: &Formula, points: &[_], values: &mut [f64]| {
            if outcome.is_ok() {
                outcome = evaluate(formula, points, space.dimension(), time, values);
            }
        };
        load.clear();
        self.faces.add_load(space, load, |face, point| {
            let (condition, region) = (&problem.conditions[face.tag as usize], space.region_of(face.patch));
            let given = condition.traction(point.normal, |formula| {
                let mut value = [0.0];
                sample(formula, &[point.position], &mut value);
                value[0]
            });
            let whole = given + point.normal * hydrostatic.at(region, point.position);
            let free = whole - condition.constrained(point.normal, whole);
            if free.norm() <= hydrostatic.rounding(region, point.position) { Vector::zeros() } else { free }
        });
        let (kept, is_kept) = (&mut self.data.load, problem.stabilization.has_residual());
        kept.clear();
        if is_kept || problem.force.iter().any(Formula::depends_on_place) {
            add_load(space, load, |component, points, values| {
                sample(&problem.force[component], points, values);
                values.iter_mut().for_each(|value| *value -= hydrostatic.gradient[component]);
                if is_kept {
                    kept.extend(points.iter().filter(|_| component == 0).map(|_| Vector::zeros()));
                    kept.iter_mut()
                        .rev()
                        .zip(values.iter().rev())
                        .for_each(|(force, &value)| force[component] = value);
                }
            });
        } else {
            load.accumulate();
            for (component, formula) in problem.force.iter().enumerate() {
                let mut value = [0.0];
                sample(formula, &[[0.0; 3]], &mut value);
                load.owned_mut(component).iter_mut().zip(volumes).for_each(|(load, volume)| {
                    *load += (value[0] - hydrostatic.gradient[component]) * volume
                });
            }
        }
        outcome
    }

    /// For a steady problem, whose own load is never evaluated again.
    pub fn replace_load(&mut self, load: Ghosted<f64>) {
        self.load = Some(load);
    }

    /// (f, w) + (traction, w), unless it is zero.
    pub fn load(&self) -> Option<&Ghosted<f64>> {
        self.load.as_ref()
    }

    pub fn subtract_from(&self, residual: &mut [f64]) {
        if let Some(load) = &self.load {
            for (component, rows) in
                residual.chunks_mut(load.owned_count().max(1)).take(load.components()).enumerate()
            {
                rows.iter_mut().zip(load.owned(component)).for_each(|(row, load)| *row -= load);
            }
        }
    }
}
