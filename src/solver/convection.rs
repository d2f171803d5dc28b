//! An inner iteration on the momentum block, only where the flow passes several nodes in a step.
//!
//! That is often a thin layer, such as the one under a cavity's lid. Left to the outer iteration,
//! it would cost a product and a pressure solve on the whole mesh for each node that it passes.

use super::{Discrete, diffusion::Diffusion};
use crate::{
    Result,
    operator::{Known, Operator, Selection},
    parallel::Ghosted,
    petsc::{Krylov, KrylovSettings, LinearSystem},
    physics::{Equations, Linear, terms},
    space::Fields,
};

/// Beyond this many node spacings, convection outweighs the mass term.
const REACH: f64 = 0.8;

/// The outer iteration is then limited by the pressure; a closer solve saved it nothing.
const SETTINGS: KrylovSettings = KrylovSettings { tolerance: 0.5, max_iterations: 20, restart: 10 };

pub struct Convection {
    selection: Selection,
    /// The owned nodes all of whose patches are selected.
    nodes: Vec<u32>,
    krylov: Krylov,
    equations: Equations,
    base: Ghosted<f32>,
    input: Fields<f32>,
    output: Fields<f32>,
}

impl Convection {
    /// Collective. Fits the iteration to a step with these `equations`, or drops it if no patch needs it.
    pub fn follow(
        current: &mut Option<Self>,
        discrete: &Discrete,
        operator: &Operator<f32>,
        equations: Equations,
    ) -> Result<()> {
        let (world, space) = (discrete.world(), &discrete.space);
        let selection = operator
            .select(|patch| discrete.passing_rates[patch] * equations.implicitness > REACH * equations.mass);
        if !world.any(!selection.is_empty()) {
            *current = None;
            return Ok(());
        }
        if world.any(current.as_ref().is_none_or(|current| current.selection != selection)) {
            *current = None;
            let nodes = operator.nodes_within(&selection);
            *current = Some(Self {
                krylov: Krylov::new(space.components * nodes.len(), c"momentum_", SETTINGS)?,
                selection,
                nodes,
                equations,
                base: Ghosted::new(&space.velocity.halo, space.components),
                input: space.fields(),
                output: space.fields(),
            });
        }
        let convection = current.as_mut().expect("it was just made");
        convection.equations = equations;
        convection.base.copy_from(&discrete.base);
        Ok(())
    }

    /// Collective. Replaces the velocity of `fields`, a residual, by its correction.
    pub fn solve(
        &mut self,
        discrete: &Discrete,
        row_scale: &[f64],
        operator: &Operator<f32>,
        diffusion: &mut Diffusion,
        fields: &mut Fields<f32>,
    ) -> Result<()> {
        let Self { selection, nodes, krylov, equations, base, input, output } = self;
        let mut block = Block {
            discrete,
            equations: *equations,
            row_scale,
            operator,
            diffusion,
            selection,
            nodes,
            base,
            input,
            output,
        };
        // Outside the selection, the first answer stands.
        block.input.velocity.copy_from(&fields.velocity);
        block.diffusion.solve(operator, None, block.input)?;
        block.apply();
        for component in 0..fields.velocity.components() {
            let (residual, product) =
                (fields.velocity.owned(component), block.output.velocity.owned_mut(component));
            nodes
                .iter()
                .map(|&node| node as usize)
                .for_each(|node| product[node] = residual[node] - product[node]);
        }
        fields.velocity.copy_from(&block.input.velocity);
        krylov.rhs().write(|rhs| block.write_rows(rhs))?;
        krylov.solve(&mut block)?.read(|solution| {
            for (component, changes) in solution.chunks(nodes.len().max(1)).enumerate() {
                let velocity = fields.velocity.owned_mut(component);
                nodes
                    .iter()
                    .zip(changes)
                    .for_each(|(&node, &change)| velocity[node as usize] += change as f32);
            }
        })
    }
}

/// The block on the selected nodes, `[component][node]`, with rows scaled as the outer system's are.
struct Block<'a> {
    discrete: &'a Discrete,
    equations: Equations,
    row_scale: &'a [f64],
    operator: &'a Operator<f32>,
    diffusion: &'a mut Diffusion,
    selection: &'a Selection,
    nodes: &'a [u32],
    base: &'a Ghosted<f32>,
    input: &'a mut Fields<f32>,
    output: &'a mut Fields<f32>,
}

impl Block<'_> {
    fn apply(&mut self) {
        let known = Known { base: Some(self.base), viscosity: None };
        with_terms!(self.discrete.problem.form, TERMS => {
            let form = Linear::<{ TERMS & terms::MOMENTUM }>(self.equations);
            self.operator.apply_within(Some(self.selection), form, known, self.input, self.output);
        });
    }

    fn read(&mut self, source: &[f64], scale: impl Fn(usize) -> f64) {
        self.input.velocity.clear();
        for (component, values) in source.chunks(self.nodes.len().max(1)).enumerate() {
            let field = self.input.velocity.owned_mut(component);
            self.nodes
                .iter()
                .zip(values)
                .for_each(|(&node, value)| field[node as usize] = (value / scale(node as usize)) as f32);
        }
    }

    fn write(nodes: &[u32], field: &Ghosted<f32>, target: &mut [f64], scale: impl Fn(usize) -> f64) {
        for (component, values) in target.chunks_mut(nodes.len().max(1)).enumerate() {
            let field = field.owned(component);
            nodes
                .iter()
                .zip(values)
                .for_each(|(&node, value)| *value = f64::from(field[node as usize]) * scale(node as usize));
        }
    }

    fn write_rows(&mut self, rows: &mut [f64]) {
        self.discrete.boundary.constraints.project(&mut self.output.velocity);
        Self::write(self.nodes, &self.output.velocity, rows, |node| self.row_scale[node]);
    }
}

impl LinearSystem for Block<'_> {
    fn multiply(&mut self, input: &[f64], output: &mut [f64]) {
        self.read(input, |_| 1.0);
        self.apply();
        self.write_rows(output);
    }

    fn precondition(&mut self, residual: &[f64], correction: &mut [f64]) -> Result<()> {
        let row_scale = self.row_scale;
        self.read(residual, |node| row_scale[node]);
        self.diffusion.solve(self.operator, Some(self.selection), self.input)?;
        Self::write(self.nodes, &self.input.velocity, correction, |_| 1.0);
        Ok(())
    }
}
