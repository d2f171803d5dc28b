//! The scalars' equations of a time step in single precision, and in units of the mean node spacing.

use super::system::{ScalarSystem, face_labels, with_scalar_terms};
use crate::{
    Result,
    operator::{Known, Operator, PointTable, Selection},
    parallel::Ghosted,
    physics::{EDDY_VISCOSITY, ScalarEquation, Transport, UPWIND_SHARE},
    simd::{aligned_zeros, update},
    solver::{
        precondition::{ConvectionDiffusion, Prefixes, Terms},
        problem::Discretization,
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
            operator,
            tables: std::array::from_fn(|_| aligned_zeros(0)),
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

    /// Takes the flow that carries all scalars.
    pub fn take_flow(&mut self, system: &ScalarSystem, fixed: &Discretization) {
        for (slot, table) in system.tables.of_flow.iter().enumerate() {
            self.take_table(
                system,
                slot,
                table,
                if slot == EDDY_VISCOSITY { fixed.spacing.recip() } else { 1.0 },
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

    /// Collective. Corrects the `values` so as to cut their `residual`, which has this scaled `norm`, by a `factor`. It leaves
    /// what remains of the residual, and returns the iterations.
    pub fn correct(
        &mut self,
        discrete: &DiscreteProblem,
        (index, equation): (usize, ScalarEquation),
        [norm, factor]: [f64; 2],
        [residual, values]: [&mut [f64]; 2],
    ) -> Result<usize> {
        let (fixed, data) = (&discrete.fixed, &discrete.data.scalars[index]);
        let mut known =
            Known { coefficient: data.diffusivity.as_ref().map(|_| &self.diffusivity), ..Default::default() };
        known.tabulated.in_cells.iter_mut().zip(&self.tables).for_each(|(slot, table)| *slot = table);
        known.tabulated.on_faces = &data.transfer;
        let (operator, equation) = (&self.operator, equation.in_units(fixed.spacing));
        let multiply = |within: Option<&Selection>, input: &mut Ghosted<f32>, output: &mut Ghosted<f32>| {
            with_scalar_terms!(equation, TERMS => operator.apply_within(within, Transport::<TERMS>(equation), known, input, output));
            data.constraints.project(output);
        };
        self.fields[0].read_times(norm.recip(), residual);
        let terms = Terms { operator, constraints: &data.constraints, multiply: &multiply };
        let iterations =
            self.solvers[index].0.solve(fixed, terms, Some([factor, ROUNDING]), self.fields.each_mut())?;
        let ([product, solution, _], gain) =
            (&mut self.fields, norm / fixed.space.velocity.area_of(fixed.spacing));
        multiply(None, solution, product);
        update(values, (solution.owned(0),), move |value, (excess,)| value - gain * f64::from(excess));
        update(residual, (product.owned(0),), move |row, (solved,)| row - norm * f64::from(solved));
        Ok(iterations)
    }
}
