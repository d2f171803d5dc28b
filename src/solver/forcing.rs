//! The body force, as a load on the velocity's nodes.

use super::problem::evaluate;
use crate::{Result, formula::Formula, operator::add_load, parallel::Ghosted, space::Space};

pub struct Forcing {
    /// (f, w), unless the force is zero.
    load: Option<Ghosted<f64>>,
    time: Option<f64>,
}

impl Forcing {
    pub fn new(space: &Space, force: &[Formula]) -> Self {
        let is_zero = force.iter().all(|component| component.as_constant() == Some(0.0));
        Self { load: (!is_zero).then(|| Ghosted::new(&space.halo, force.len())), time: None }
    }

    /// Collective, though an error is only this rank's.
    pub fn set_time(&mut self, space: &Space, volumes: &[f64], force: &[Formula], time: f64) -> Result<()> {
        let is_current = self
            .time
            .replace(time)
            .is_some_and(|before| before == time || !force.iter().any(Formula::depends_on_time));
        let Some(load) = self.load.as_mut().filter(|_| !is_current) else { return Ok(()) };
        let mut outcome = Ok(());
        let mut source = |component: usize, points: &[_], values: &mut [f64]| {
            if outcome.is_ok() {
                outcome = evaluate(&force[component], points, space.dimension(), time, values);
            }
        };
        if force.iter().any(Formula::depends_on_place) {
            load.clear();
            add_load(space, load, source);
        } else {
            for component in 0..force.len() {
                let mut value = [0.0];
                source(component, &[[0.0; 3]], &mut value);
                load.owned_mut(component)
                    .iter_mut()
                    .zip(volumes)
                    .for_each(|(load, volume)| *load = value[0] * volume);
            }
        }
        outcome
    }

    pub fn subtract_from(&self, residual: &mut [f64]) {
        if let Some(load) = &self.load {
            let loads = (0..load.components()).flat_map(|component| load.owned(component));
            residual.iter_mut().zip(loads).for_each(|(residual, load)| *residual -= load);
        }
    }
}
