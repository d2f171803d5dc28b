//! The scalars that act on a steady flow. They follow it in Newton's vector, and the Jacobian has both couplings.

use super::scalars::{DAMPING_ITERATIONS, DAMPING_SHARE, steady_rows};
use crate::{
    Result,
    operator::{Known, Masks},
    petsc::{AssembledSolver, Factorization, LinearSystem, Matrix},
    physics::{Equations, Linear, ScalarSamples, ViscosityChange, WeightedMass, terms},
    simd::update,
    solver::{
        precondition::Levels,
        problem::{AtPoints, sample_scalar},
        system::{Approximation, Assembled, DiscreteProblem, RowScale, SHIFT, Uses},
        transport::{ScalarAssembler, ScalarInverse, ScalarRows, ScalarSystem},
    },
};

pub struct ActiveScalars {
    rows: Vec<ScalarRows>,
    /// Those that the equations are linearised about, and a law's derivative by each.
    values: Vec<f64>,
    derivatives: Vec<Option<AtPoints>>,
    inverse: Inverse,
    /// How often the damping has been found in this stage.
    dampings: usize,
}

enum Inverse {
    /// A factorisation of one matrix for the flow and the scalars.
    Whole(Box<(Assembled, ScalarAssembler)>, AssembledSolver),
    /// The flow's own preconditioner, and then one for each scalar.
    Blocks(Vec<ScalarInverse>),
}

/// With the equations of all scalars.
pub struct Coupled<'a> {
    pub system: &'a mut ScalarSystem,
    pub active: &'a mut ActiveScalars,
}

impl ActiveScalars {
    /// Collective. If any scalars act on the flow, whose own matrix `is_factorised` or not.
    pub fn new(
        system: Option<&ScalarSystem>,
        discrete: &DiscreteProblem,
        is_factorised: bool,
    ) -> Result<Option<Box<Self>>> {
        let count = discrete.fixed.problem.active_scalars().count();
        let Some(system) = system.filter(|_| count > 0) else { return Ok(None) };
        let inverse = if is_factorised {
            let assembled = Assembled::with_scalars(discrete, Approximation::Exact, count)?;
            let solver = AssembledSolver::new(&assembled.matrix, Factorization::Pivoted, c"direct_")?;
            Inverse::Whole((assembled, ScalarAssembler::new(&discrete.fixed)).into(), solver)
        } else {
            Inverse::Blocks(
                (0..count).map(|_| ScalarInverse::new(system, &discrete.fixed)).collect::<Result<_>>()?,
            )
        };
        Ok(Some(Box::new(Self {
            rows: Vec::new(),
            values: Vec::new(),
            derivatives: Vec::new(),
            inverse,
            dampings: 0,
        })))
    }

    pub fn matrix(&self) -> Option<&Matrix> {
        if let Inverse::Whole(parts, _) = &self.inverse { Some(&parts.0.matrix) } else { None }
    }
}

/// Newton's vector for a `flow` and all `scalars`.
pub fn joined(discrete: &DiscreteProblem, flow: &[f64], scalars: &[f64]) -> Vec<f64> {
    let active =
        discrete.fixed.problem.active_scalars().flat_map(|index| &scalars[discrete.scalar_range(index)]);
    flow.iter().chain(active).copied().collect()
}

/// Each active scalar's index, and its place in Newton's vector.
pub fn places(discrete: &DiscreteProblem) -> Vec<(usize, std::ops::Range<usize>)> {
    let (first, owned) = (discrete.fixed.space.length(), discrete.fixed.positions.len());
    let active = discrete.fixed.problem.active_scalars().enumerate();
    active.map(|(place, index)| (index, first + place * owned..first + (place + 1) * owned)).collect()
}

impl<'a> Coupled<'a> {
    pub fn of(
        system: &'a mut Option<Box<ScalarSystem>>,
        active: &'a mut Option<Box<ActiveScalars>>,
    ) -> Option<Self> {
        Some(Self { system: system.as_mut()?, active: active.as_mut()? })
    }

    /// Collective. Weighs their rows as those of the flow's `levels`.
    pub fn begin_stage(&mut self, levels: &Levels) -> Result<()> {
        let (discrete, weights) =
            (&*levels.discrete, (&levels.level.stiffness[0][..], levels.level.scale.gain));
        let rows = discrete
            .fixed
            .problem
            .active_scalars()
            .map(|index| steady_rows(self.system, discrete, index, weights));
        (self.active.rows, self.active.dampings) = (rows.collect::<Result<_>>()?, 0);
        Ok(())
    }

    /// Collective. Makes the upwinding that of a `state`. Newton's step leaves it as it is.
    pub fn refresh(&mut self, discrete: &mut DiscreteProblem, state: &[f64]) {
        discrete.input.set(&state[..discrete.fixed.space.length()]);
        self.system.convect(discrete);
        self.active.dampings += 1;
        for (index, place) in places(discrete) {
            if self.active.dampings <= DAMPING_ITERATIONS / 2 {
                self.system.damp(discrete, index, &state[place], DAMPING_SHARE);
            }
            self.system.upwind(discrete, index);
        }
    }

    /// Collective. Sets their part of the `residual` of a `state`, whose flow is in the discrete problem's input with current ghosts.
    pub fn residual(&mut self, discrete: &DiscreteProblem, state: &[f64], residual: &mut [f64]) {
        self.system.convect(discrete);
        for ((index, place), rows) in places(discrete).into_iter().zip(&self.active.rows) {
            self.system.input.read(&state[place.clone()]);
            self.system.residual(discrete, index, false, &mut residual[place.clone()]);
            rows.finish((self.system, discrete), &state[place.clone()], false, &mut residual[place]);
        }
    }

    /// Collective. Takes the `state` that the flow's `levels` have been given, and readies the whole preconditioner.
    pub fn linearize(&mut self, levels: &mut Levels, state: &[f64]) -> Result<()> {
        let (discrete, active) = (&mut *levels.discrete, &mut *self.active);
        discrete.input.set(&state[..discrete.fixed.space.length()]);
        self.system.convect(discrete);
        active.values = state.to_vec();
        let derivative = |index: usize| {
            let law = discrete
                .data
                .law
                .as_ref()
                .filter(|_| discrete.fixed.problem.viscosity.fields().any(|field| field == 1 + index))?;
            Some(law.derivative_by_scalar(
                &discrete.fixed,
                discrete.law_setting(),
                index,
                discrete.scalar_scale(index),
            ))
        };
        active.derivatives = discrete.fixed.problem.active_scalars().map(derivative).collect();
        match &mut active.inverse {
            Inverse::Blocks(inverses) => {
                inverses
                    .iter_mut()
                    .zip(&active.rows)
                    .try_for_each(|(inverse, rows)| inverse.fill(self.system, discrete, rows))?;
                levels.linearize(levels.level.jacobian)
            }
            Inverse::Whole(parts, _) => {
                let (assembled, assembler) = &mut **parts;
                assembled.start_filling(discrete, levels.level.jacobian, &levels.level.scale, SHIFT)?;
                for ((_, place), rows) in places(discrete).into_iter().zip(&active.rows) {
                    assembler.add(
                        (self.system, discrete),
                        rows,
                        None,
                        (&mut assembled.matrix, assembled.first_row + place.start),
                    )?;
                    self.system.input.read(&state[place.clone()]);
                    add_couplings(
                        (self.system, discrete),
                        (rows, &levels.level.scale),
                        assembler,
                        (assembled, place.start),
                    )?;
                }
                assembled.matrix.finish()
            }
        }
    }

    /// Collective. Sets the `rows` to what a change of the flow does to the terms of the scalar at this `place` of the vector.
    fn carry(
        &mut self,
        discrete: &DiscreteProblem,
        (index, place): (usize, std::ops::Range<usize>),
        rows: &mut [f64],
    ) {
        self.system.input.read(&self.active.values[place]);
        self.system.apply_velocity_change(discrete, index);
        self.system.output.write(rows);
    }

    /// Collective. Completes the product of the flow's own block with the `input`, which has just been taken.
    pub fn multiply(
        &mut self,
        discrete: &mut DiscreteProblem,
        scale: &RowScale,
        input: &[f64],
        output: &mut [f64],
    ) {
        self.system.change_velocity(discrete);
        for (number, (index, place)) in places(discrete).into_iter().enumerate() {
            let (change, product) = (&input[place.clone()], &mut output[place.clone()]);
            self.carry(discrete, (index, place), product);
            let rows = &self.active.rows[number];
            self.system.input.read(change);
            self.system.apply(discrete, index, rows.equation, false);
            update(product, (self.system.output.owned(0),), |sum, (term,)| sum + term);
            rows.finish((self.system, discrete), change, true, product);
        }
        let [mut forces, unchanged] = [(); 2].map(|()| vec![0.0; discrete.fixed.space.length()]);
        self.write_forces(discrete, input, &mut forces);
        discrete.rows(scale).finish(&unchanged, true, &mut forces);
        discrete.fixed.constraints.replace(&mut forces, |_| 0.0);
        output.iter_mut().zip(forces).for_each(|(row, force)| *row += force);
    }

    /// Collective. Sets the momentum's terms for the scalars' part of a `change`: its buoyancy, and the viscosity that it adds.
    fn write_forces(&mut self, discrete: &mut DiscreteProblem, change: &[f64], forces: &mut [f64]) {
        discrete.input.velocity.clear();
        for (index, place) in places(discrete) {
            for axis in 0..discrete.fixed.space.components {
                let weight = discrete.fixed.problem.scalars[index].buoyancy[axis];
                update(
                    discrete.input.velocity.owned_mut(axis),
                    (&change[place.clone()],),
                    move |sum, (value,)| sum - weight * value,
                );
            }
        }
        let equations = discrete.data.equations;
        discrete
            .apply_to_input(
                None,
                Linear::<{ terms::MASS }>(Equations { mass: 1.0, ..equations }),
                Uses::default(),
            )
            .velocity
            .write(forces);
        for ((_, place), derivative) in places(discrete).into_iter().zip(&self.active.derivatives) {
            let Some((derivative, law)) = derivative.as_ref().zip(discrete.data.law.as_ref()) else {
                continue;
            };
            let mut added = AtPoints::new(&discrete.fixed);
            self.system.input.read(&change[place]);
            self.system.input.update();
            sample_scalar(&discrete.fixed, &self.system.input, added.parts());
            update(&mut added.in_cells, (&derivative.in_cells[..],), |value, (slope,)| value * slope);
            let on_faces: Vec<_> = added
                .on_faces
                .iter()
                .zip(&derivative.on_faces)
                .map(|(value, slope)| [0.0, 0.0, value * slope])
                .collect();
            let mut known = Known { base: Some(&law.flow.velocity), ..Default::default() };
            (known.tabulated.in_cells[2], known.tabulated.on_faces) = (&added.in_cells, &on_faces);
            discrete.fixed.operator.apply(
                ViscosityChange(equations),
                known,
                &mut discrete.input,
                &mut discrete.output,
            );
            let terms =
                (0..discrete.fixed.space.components).flat_map(|axis| discrete.output.velocity.owned(axis));
            forces.iter_mut().zip(terms).for_each(|(force, term)| *force += term);
        }
    }

    /// Collective.
    pub fn precondition(
        &mut self,
        levels: &mut Levels,
        residual: &[f64],
        correction: &mut [f64],
    ) -> Result<()> {
        if let Inverse::Whole(_, solver) = &mut self.active.inverse {
            return solver
                .solve(|rhs| rhs.copy_from_slice(residual))?
                .read(|solution| correction.copy_from_slice(solution));
        }
        let (length, mut rest) =
            (levels.discrete.fixed.space.length(), vec![0.0; levels.discrete.fixed.positions.len()]);
        levels.precondition(&residual[..length], &mut correction[..length])?;
        let discrete = &mut *levels.discrete;
        discrete.input.set(&correction[..length]);
        self.system.change_velocity(discrete);
        for (number, (index, place)) in places(discrete).into_iter().enumerate() {
            self.carry(discrete, (index, place.clone()), &mut rest);
            discrete.data.scalars[index].constraints.replace(&mut rest, |_| 0.0);
            update(
                &mut rest,
                (&residual[place.clone()], &self.active.rows[number].scale[..]),
                |term, (row, factor)| row - factor * term,
            );
            if let Inverse::Blocks(inverses) = &mut self.active.inverse {
                inverses[number].apply(&rest, &mut correction[place])?;
            }
        }
        Ok(())
    }
}

/// Collective. Adds -(s g, w) and (v . grad S, r) for the scalar S in the system's input, whose rows start at this `place`.
fn add_couplings(
    (system, discrete): (&mut ScalarSystem, &DiscreteProblem),
    (rows, scale): (&ScalarRows, &RowScale),
    assembler: &ScalarAssembler,
    (assembled, place): (&mut Assembled, usize),
) -> Result<()> {
    let (fixed, own) = (&discrete.fixed, assembled.first_row + place);
    let mut slopes = [(); 3].map(|()| system.operator.table());
    let [x, y, z] = slopes.each_mut().map(|table| &mut table[..]);
    system.input.update();
    system.operator.tabulate(ScalarSamples, Known::default(), &system.input, [&mut [], x, y, z]);
    let mut of_scalar = rows.scale.clone();
    discrete.data.scalars[rows.index].constraints.replace(&mut of_scalar, |_| 0.0);
    for (axis, slope) in slopes.iter().enumerate().take(fixed.space.components) {
        let (component, mut known) = (assembled.first_row + axis * of_scalar.len(), Known::default());
        let weight = fixed.problem.scalars[rows.index].buoyancy[axis];
        let mut of_velocity: Vec<f64> = scale.velocity.iter().map(|factor| -weight * factor).collect();
        let held = fixed.constraints.fixed[axis]
            .iter()
            .chain(fixed.constraints.normals.iter().map(|(node, _)| node));
        held.for_each(|&node| of_velocity[node as usize] = 0.0);
        let masks = |row_scale, origin| Masks {
            row_scale: Some(row_scale),
            origin: Some(origin),
            ..Default::default()
        };
        if weight != 0.0 {
            assembler.0.assemble(
                WeightedMass,
                known,
                masks(&of_velocity, [component, own]),
                &mut assembled.matrix,
            )?;
        }
        known.tabulated.in_cells[0] = slope;
        assembler.0.assemble(
            WeightedMass,
            known,
            masks(&of_scalar, [own, component]),
            &mut assembled.matrix,
        )?;
    }
    Ok(())
}
