//! What the flow's equations take from the solution itself: the scalars that act on it, and a viscosity that follows it.

use super::discrete::DiscreteProblem;
use crate::{
    Error, Result,
    mesh::Point,
    operator::Known,
    solver::problem::LawSetting,
    space::{Face, FacePoint, Matrix3},
};

/// Of the flow's own shear rate, which is its speed over its length: the least that a law sees. A power law has no finite value at rest.
const LEAST_SHARE: f64 = 1e-4;
/// The multiple of it that boundary layers reach.
const LAYER_RATIO: f64 = 30.0;

impl DiscreteProblem {
    /// One of the scalars' runs in a vector that holds them all.
    pub fn scalar_range(&self, index: usize) -> std::ops::Range<usize> {
        let owned = self.fixed.positions.len();
        index * owned..(index + 1) * owned
    }

    /// Each scalar's name, and the values that [`crate::solver::Simulation::scalars`] has left.
    pub fn scalar_fields(&self) -> Vec<(&str, &crate::parallel::Ghosted<f64>)> {
        self.fixed
            .problem
            .scalars
            .iter()
            .zip(&self.data.scalars)
            .map(|(scalar, data)| (&*scalar.name, &data.field))
            .collect()
    }

    /// A size of the changes of the scalar with this `index`, which is never zero.
    pub fn scalar_scale(&self, index: usize) -> f64 {
        let sizes = [self.data.scalars[index].span, self.fixed.problem.scalars[index].reference.abs()];
        sizes.into_iter().find(|&size| size > 0.0).unwrap_or(1.0)
    }

    /// Collective. The initial values of all scalars, one after the other.
    pub fn initial_scalars(&self) -> Result<Vec<f64>> {
        let each = self.fixed.problem.scalars.iter().zip(&self.data.scalars);
        Ok(each.map(|(scalar, data)| data.initial(&self.fixed, scalar)).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Collective. Moves the scalars' boundary values to the first of two `times`, and their other data to the second.
    pub fn set_scalar_times(&mut self, times: [f64; 2]) -> Result<()> {
        let (problem, added) = (&self.fixed.problem, self.data.added_viscosity);
        self.data.scalars.iter_mut().enumerate().try_for_each(|(index, data)| {
            data.set_times(
                &self.fixed,
                &problem.scalars[index],
                times,
                if problem.is_active(index) { added } else { 0.0 },
            )
        })
    }

    /// Shows the flow's equations those of all `scalars` that act on it.
    pub fn set_active_scalars(&mut self, scalars: &[f64]) {
        for index in self.fixed.problem.active_scalars() {
            let values = &scalars[self.scalar_range(index)];
            self.data.scalars[index].field.read(values);
        }
    }

    /// The buoyancy across the scalars' estimated ranges, times the height over which it acts: the square of a free fall's speed.
    pub fn buoyant_head(&self) -> f64 {
        let each = self.fixed.problem.scalars.iter().zip(&self.data.scalars);
        each.map(|(scalar, data)| scalar.buoyancy.norm() * data.span * data.height).sum()
    }

    /// A low estimate of the speed that buoyancy drives, against inertia or against viscosity.
    pub fn buoyant_speed(&self) -> f64 {
        const SHARE: f64 = 0.1;
        const FRICTION: f64 = 10.0;
        let head = self.buoyant_head();
        if head > 0.0 {
            SHARE * head / (head.sqrt() + FRICTION * self.nominal_viscosity() / self.data.equations.length)
        } else {
            0.0
        }
    }

    /// The mean viscosity without what continuation adds. For a law, it is that of the shear rate which the data suggest.
    pub fn nominal_viscosity(&self) -> f64 {
        self.data
            .law
            .as_ref()
            .map_or(self.data.equations.viscosity - self.data.added_viscosity, |law| law.nominal[1])
    }

    /// The same, or what a law thins to in the layers of a flow if that is less.
    pub fn least_viscosity(&self) -> f64 {
        self.data.law.as_ref().map_or(self.nominal_viscosity(), |law| law.thinnest)
    }

    /// Collective. Finds the nominal values of a law, from the data at time zero.
    pub(super) fn settle_law(&mut self) -> Result<()> {
        if self.data.law.is_none() {
            return Ok(());
        }
        let (fixed, length) = (&self.fixed, self.data.equations.length);
        let (_, place) = self
            .world()
            .largest(fixed.positions.len() as f64, fixed.positions.first().copied().unwrap_or_default());
        let references: Vec<f64> = fixed.problem.scalars.iter().map(|scalar| scalar.reference).collect();
        let viscosity = |rate: f64| self.law_at(place, 0.0, rate, &references);
        let speed = self.world().max(self.data.boundary.peak()).max(fixed.peak_speed(&self.initial_flow()?));
        let stress = self.mean_load() * length + self.buoyant_head();
        // The rate at which viscosity and inertia together bear that stress, by bisection of its logarithm.
        let mut bounds = [1e-15_f64, 1e15];
        for _ in 0..60 {
            let rate = (bounds[0] * bounds[1]).sqrt();
            bounds[usize::from(rate * (viscosity(rate) + rate * length * length) > stress)] = rate;
        }
        let rate = if speed > 0.0 {
            speed / length
        } else if stress > 0.0 {
            bounds[0]
        } else {
            1.0
        };
        let values = ([rate, viscosity(rate)], viscosity(rate).min(viscosity(LAYER_RATIO * rate)));
        self.data.law.iter_mut().for_each(|law| (law.nominal, law.thinnest) = values);
        self.data.equations.reference_speed = speed;
        self.evaluate_law().map_err(|error| Error::Input(format!("{error}.")))
    }

    fn law_at(&self, place: Point, time: f64, rate: f64, scalars: &[f64]) -> f64 {
        let (fields, mut value) = ([&[rate], scalars].concat(), [0.0]);
        self.fixed.problem.viscosity.evaluate_with(&[place], time, &fields, &mut value);
        value[0]
    }

    pub fn law_setting(&self) -> LawSetting {
        let (data, [rate, viscosity]) =
            (&self.data, self.data.law.as_ref().map_or([0.0; 2], |law| law.nominal));
        let own = data.equations.reference_speed / data.equations.length;
        // While continuation adds viscosity, it also rounds off the law at low rates.
        let rounded = if data.added_viscosity > 0.0 {
            rate * (data.added_viscosity / viscosity).min(1.0).powi(2)
        } else {
            0.0
        };
        LawSetting {
            time: data.coefficient_time.unwrap_or(0.0),
            least_rate: rounded.max(LEAST_SHARE * if own > 0.0 { own } else { rate }),
            added: data.added_viscosity,
        }
    }

    /// Collective. Sets the tables and the nodal viscosity from the arguments that the law holds.
    pub(super) fn evaluate_law(&mut self) -> Result<()> {
        let (setting, data) = (self.law_setting(), &mut self.data);
        let Some((law, field)) = data.law.as_mut().zip(data.viscosity.as_mut()) else { return Ok(()) };
        law.tabulate(&self.fixed, setting)?;
        data.equations.viscosity = law.set_nodal(&self.fixed, setting, field)?;
        Ok(())
    }

    /// Collective. Makes a law's viscosity that of a `flow` and of the active scalars, in the viscous term and on the nodes.
    pub fn follow_law(&mut self, flow: &[f64]) -> Result<()> {
        let Some(law) = &mut self.data.law else { return Ok(()) };
        law.sample(&self.fixed, flow, &mut self.data.scalars);
        law.sample_nodes(&self.fixed, &self.data.scalars);
        self.evaluate_law()
    }

    /// Collective. The same in the viscous term alone. The weights stay as they are, so the Jacobian is exact.
    pub fn tabulate_law(&mut self, flow: &[f64]) -> Result<()> {
        let setting = self.law_setting();
        let Some(law) = &mut self.data.law else { return Ok(()) };
        law.sample(&self.fixed, flow, &mut self.data.scalars);
        law.tabulate(&self.fixed, setting)
    }

    /// Collective. [`Self::tabulate_law`], with its derivative by the shear rate.
    pub fn linearize_law(&mut self, flow: &[f64]) -> Result<()> {
        self.tabulate_law(flow)?;
        let setting = self.law_setting();
        self.data.law.iter_mut().for_each(|law| law.differentiate(&self.fixed, setting));
        Ok(())
    }

    /// What [`crate::physics::ViscosityChange`] takes, if the Jacobian has that term.
    pub fn shear_dependence(data: &crate::solver::problem::Data) -> Option<Known<'_, f64>> {
        let law = data.law.as_ref().filter(|law| law.has_slope)?;
        Some(Known { base: Some(&law.flow.velocity), tabulated: law.tabulated(), ..Default::default() })
    }

    /// Collective. On a coarse level of multigrid, the viscosity with these nodal `logarithms` stands in for a law.
    pub fn take_viscosity(&mut self, logarithms: &[f64]) {
        if let Some((law, field)) = self.data.law.as_mut().zip(self.data.viscosity.as_mut()) {
            field.read(logarithms);
            field.update();
            law.interpolate(&self.fixed, field);
            field.local_mut(0).iter_mut().for_each(|value| *value = value.exp());
        }
    }

    /// At a `point` of a `face`, where the velocity has this `gradient`.
    pub fn viscosity_on(&self, face: Face, point: &FacePoint, gradient: &Matrix3) -> f64 {
        let local = |node: usize| self.fixed.space.velocity.cell_node(face.patch, face.cell, node);
        if self.data.viscosity.is_none() {
            return self.data.equations.viscosity;
        }
        if self.data.law.is_none() {
            return point.value(|node| self.data.viscosity_at(local(node)));
        }
        let (setting, rate) = (self.law_setting(), (gradient + gradient.transpose()).norm() / 2f64.sqrt());
        let scalars: Vec<f64> = self
            .data
            .scalars
            .iter()
            .map(|data| point.value(|node| data.field.local(0)[local(node)]))
            .collect();
        self.law_at(point.position, setting.time, rate.hypot(setting.least_rate), &scalars) + setting.added
    }
}
