//! Carries a change of the pressure on open boundaries into the first guess of a split step.
//!
//! Otherwise the change would first push on one layer of nodes, and splitting that push costs far more accuracy than
//! splitting the flow which it drives.

use super::start::Start;
use crate::{Result, formula::Formula, parallel::Ghosted, solver::system::DiscreteProblem, space::Faces};

#[derive(Default)]
pub struct PressureLifting(Vec<Lift>);

/// Some open boundaries, and the pressure inside when theirs is 1 and all others' is 0.
struct Lift {
    faces: Faces,
    pressure: Vec<f32>,
}

impl PressureLifting {
    /// The tags of each open boundary whose load varies in time, and then those of all other open ones, whose reduced
    /// pressure varies with the level.
    pub fn groups(discrete: &DiscreteProblem) -> Vec<Vec<u32>> {
        let (conditions, varies) = (&discrete.fixed.problem.conditions, |loads: &[Formula]| {
            loads.iter().any(Formula::depends_on_time)
        });
        if !discrete.fixed.problem.loads().any(Formula::depends_on_time)
            || !discrete.fixed.closed_regions().contains(&false)
        {
            return Vec::new();
        }
        let open = (0..conditions.len() as u32).filter(|&tag| conditions[tag as usize].is_open());
        let (varying, steady): (Vec<_>, Vec<_>) =
            open.partition(|&tag| varies(conditions[tag as usize].loads()));
        varying.into_iter().map(|tag| vec![tag]).chain(Some(steady).filter(|tags| !tags.is_empty())).collect()
    }

    /// Collective.
    pub fn new(start: &mut Start, groups: &[Vec<u32>]) -> Result<Self> {
        let lift = |tags: &Vec<u32>| {
            let space = &start.discrete.fixed.space;
            let (faces, mut load) =
                (Faces::owned(&space.velocity, |tag| tags.contains(&tag)), vec![0.0; space.length()]);
            let mut field = Ghosted::new(&space.velocity.halo, space.components);
            faces.add_load(&space.velocity, &mut field, |_, point| -point.normal);
            field.accumulate();
            field.write(&mut load);
            Ok(Lift {
                faces,
                pressure: start.pressure_of(load)?.into_iter().map(|value| value as f32).collect(),
            })
        };
        groups.iter().map(lift).collect::<Result<_>>().map(Self)
    }

    /// Collective. Adds to a `pressure` what the boundaries' change between two `times` causes, times a `factor`.
    pub fn add_change(&self, discrete: &DiscreteProblem, factor: f64, times: [f64; 2], pressure: &mut [f64]) {
        if self.0.is_empty() {
            return;
        }
        let (space, hydrostatics) =
            (&discrete.fixed.space.velocity, times.map(|time| discrete.hydrostatic(time)));
        for Lift { faces, pressure: response } in &self.0 {
            let mut totals = [0.0; 2];
            for &face in &faces.list {
                let condition = &discrete.fixed.problem.conditions[face.tag as usize];
                for point in faces.points(face) {
                    let (normal, place) = (point.normal, point.position);
                    let [before, after] = [0, 1].map(|end| {
                        condition.pressure(normal, |formula| formula.at(place, times[end]))
                            - hydrostatics[end].at(space.region_of(face.patch), place)
                    });
                    let area = point.area * condition.openness(normal);
                    totals = [totals[0] + (after - before) * area, totals[1] + area];
                }
            }
            space.world().sum_each(&mut totals);
            let change = factor * totals[0] / totals[1];
            if change.is_finite() {
                pressure
                    .iter_mut()
                    .zip(response)
                    .for_each(|(value, &response)| *value += change * f64::from(response));
            }
        }
    }
}
