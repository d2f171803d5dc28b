//! The scalars' equations of a time step in single precision, and in units of the mean node spacing.

use super::system::{ScalarSystem, face_labels, flow_table, tabulate_flow, with_scalar_terms};
use crate::{
    Result,
    operator::{Known, Operator, PointTable, Selection},
    parallel::Ghosted,
    physics::{DIVERGENCE, EDDY_VISCOSITY, ScalarEquation, Transport, UPWIND_SHARE},
    simd::{sum_over, sums_over, update},
    solver::{
        precondition::{ConvectionDiffusion, Prefixes, SingleSystem, Terms},
        problem::{Discretization, ScalarData},
        state::Tuning,
        system::DiscreteProblem,
    },
    space::{Matrix3, MixedSpace},
};

const PREFIXES: Prefixes = [c"scalar_", c"scalar_fast_", c"scalar_coarse_"];
/// Of a residual's norm.
const ROUNDING: f64 = 1e-6;

pub struct SingleScalars {
    operator: Operator<f32>,
    /// By slot.
    tables: [PointTable<f32>; UPWIND_SHARE + 1],
    diffusivity: Ghosted<f32>,
    /// For each scalar, with what it is tuned for.
    solvers: Vec<(ConvectionDiffusion, Tuning)>,
    /// The right-hand side, the solution and a scratch.
    fields: [Ghosted<f32>; 3],
}

impl SingleScalars {
    /// Collective.
    pub fn new(fixed: &Discretization) -> Self {
        let space = &fixed.space.velocity;
        let operator = Operator::in_units(MixedSpace::scalar(space), fixed.instructions, fixed.spacing)
            .with_faces(&face_labels(fixed), &|_, _| Matrix3::zeros());
        let solvers = fixed.problem.scalars.iter().map(|scalar| {
            let is_fixed = scalar.conditions.iter().map(|condition| condition.is_value()).collect();
            (ConvectionDiffusion::new(&operator, 1, is_fixed, PREFIXES), Tuning::default())
        });
        Self {
            solvers: solvers.collect(),
            tables: std::array::from_fn(|slot| flow_table(&operator, fixed, slot)),
            operator,
            diffusivity: Ghosted::new(&space.halo, 1),
            fields: std::array::from_fn(|_| Ghosted::new(&space.halo, 1)),
        }
    }

    fn take_table(&mut self, system: &ScalarSystem, slot: usize, given: &[f64], factor: f64) {
        let table = &mut self.tables[slot];
        if given.is_empty() {
            return table.clear();
        } else if table.is_empty() {
            *table = self.operator.table();
        }
        self.operator.convert_table((&system.operator, given), factor, table);
    }

    /// Collective. Lets a `flow` carry the scalars, by way of the step's `own` equations in single precision.
    pub fn convect(
        &mut self,
        system: &mut ScalarSystem,
        discrete: &DiscreteProblem,
        own: &mut SingleSystem,
        flow: &[f64],
    ) {
        let DiscreteProblem { fixed, data, .. } = discrete;
        own.input.set(flow);
        own.take_viscosity(fixed, data);
        tabulate_flow(
            (&own.operator, None),
            data.equations.in_units(fixed.spacing),
            own.known(),
            &own.input,
            &mut self.tables,
        );
        system.cross_boundary(fixed, &own.input.velocity);
    }

    /// Takes the flow that carries them from the `system`.
    pub fn take_flow(&mut self, system: &ScalarSystem, fixed: &Discretization) {
        for (slot, table) in system.tables.of_flow.iter().enumerate() {
            self.take_table(
                system,
                slot,
                table,
                match slot {
                    EDDY_VISCOSITY => fixed.spacing.recip(),
                    DIVERGENCE => fixed.spacing,
                    _ => 1.0,
                },
            );
        }
    }

    /// Collective. Readies it for the `equation` of the scalar with this `index`. What it builds depends on the `tuning` alone.
    pub fn linearize(
        &mut self,
        (system, discrete): (&ScalarSystem, &DiscreteProblem),
        index: usize,
        equation: ScalarEquation,
        tuning: Tuning,
    ) -> Result<()> {
        let fixed = &discrete.fixed;
        self.take_table(system, UPWIND_SHARE, &system.tables.upwind[index], 1.0);
        if let Some(given) = &discrete.data.scalars[index].diffusivity {
            update(self.diffusivity.local_mut(0), (given.local(0),), |_, (given,)| {
                (given / fixed.spacing) as f32
            });
        }
        let (solver, tuned) = &mut self.solvers[index];
        if std::mem::replace(tuned, tuning) != tuning {
            solver.tune(fixed, tuning)?;
        }
        let equations = equation.in_units(fixed.spacing).equations;
        solver.linearize(fixed, (&self.operator, equations), &discrete.linearization.cfl_rates, true)
    }

    /// For each row, the inverse root of its diagonal.
    pub fn scale(&self, index: usize) -> &[f64] {
        &self.solvers[index].0.scale
    }

    /// What the form of a scalar with these `data` takes.
    fn known<'a>(
        tables: &'a [PointTable<f32>],
        diffusivity: &'a Ghosted<f32>,
        data: &'a ScalarData,
    ) -> Known<'a, f32> {
        let mut known =
            Known { coefficient: data.diffusivity.as_ref().map(|_| diffusivity), ..Default::default() };
        known.tabulated.in_cells.iter_mut().zip(tables).for_each(|(slot, table)| *slot = table);
        known.tabulated.on_faces = &data.transfer;
        known
    }

    /// Collective. Takes the residual of a scalar's `values`, whose rate of change `write_rate` gives times a factor. Returns the scalar's
    /// unit here, the residual's norm, and that of the diagonal's product with the values.
    pub fn residual(
        &mut self,
        discrete: &DiscreteProblem,
        index: usize,
        values: &[f64],
        write_rate: impl Fn(f64, &mut Ghosted<f32>),
    ) -> [f64; 3] {
        let (fixed, data, [rows, input, rate]) =
            (&discrete.fixed, &discrete.data.scalars[index], &mut self.fields);
        let (unit, reference) = (discrete.scalar_scale(index), fixed.problem.scalars[index].reference);
        let (inverse, per_load) =
            (unit.recip(), (unit * fixed.space.velocity.area_of(fixed.spacing)).recip());
        update(input.owned_mut(0), (values,), move |_, (value,)| ((value - reference) * inverse) as f32);
        write_rate(fixed.spacing * inverse, rate);
        rate.update();
        let known = Known { source: Some(&*rate), ..Self::known(&self.tables, &self.diffusivity, data) };
        let equation = ScalarSystem::equation(discrete, index).in_units(fixed.spacing);
        with_scalar_terms!(equation, TERMS => self.operator.apply(Transport::<TERMS>(equation), known, input, rows));
        if !data.reduced_load().is_empty() {
            update(rows.owned_mut(0), (data.reduced_load(),), move |row, (load,)| {
                row - (load * per_load) as f32
            });
        }
        data.constraints.project(rows);
        let vectors = [rows.owned(0), input.owned(0), &self.solvers[index].0.helmholtz.inverse_diagonal];
        let mut squares =
            sums_over(vectors, |[row, value, weight]| [weight * row * row, value * value / weight]);
        fixed.world().sum_each(&mut squares);
        [unit, squares[0].sqrt(), squares[1].sqrt()]
    }

    /// Takes a `residual` in double precision, which has this scaled `norm`. Returns the scalar's unit here.
    pub fn take_residual(&mut self, fixed: &Discretization, residual: &[f64], norm: f64) -> f64 {
        self.fields[0].read_times(norm.recip(), residual);
        norm / fixed.space.velocity.area_of(fixed.spacing)
    }

    /// Collective. Corrects the `values` so as to cut the last residual by a `factor`. That has this `norm`, for a scalar in this `unit`.
    /// Returns the iterations, and whether they have done so.
    pub fn correct(
        &mut self,
        discrete: &DiscreteProblem,
        (index, equation): (usize, ScalarEquation),
        [unit, norm, factor]: [f64; 3],
        values: &mut [f64],
    ) -> Result<(usize, bool)> {
        let (fixed, data) = (&discrete.fixed, &discrete.data.scalars[index]);
        let (operator, equation) = (&self.operator, equation.in_units(fixed.spacing));
        let known = Self::known(&self.tables, &self.diffusivity, data);
        let multiply = |within: Option<&Selection>, input: &mut Ghosted<f32>, output: &mut Ghosted<f32>| {
            with_scalar_terms!(equation, TERMS => operator.apply_within(within, Transport::<TERMS>(equation), known, input, output));
            data.constraints.project(output);
        };
        let terms = Terms { operator, constraints: &data.constraints, multiply: &multiply };
        let iterations = self.solvers[index].0.solve(
            fixed,
            terms,
            Some([factor, ROUNDING * norm]),
            self.fields.each_mut(),
        )?;
        let correction = self.fields[1].owned(0);
        if !fixed.world().sum(sum_over([correction], |[excess]| excess)).is_finite() {
            return Ok((iterations, false));
        }
        update(values, (correction,), move |value, (excess,)| value - unit * f64::from(excess));
        Ok((iterations, ConvectionDiffusion::has_converged(iterations)))
    }
}
