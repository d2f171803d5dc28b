//! `lpsflow throughput`: how fast this machine applies a case's operator.

use super::setup::Setup;
use crate::{
    Result,
    operator::{Assembler, Known, Masks, Operator},
    parallel::World,
    petsc::Vector,
    physics::{Equations, Linear, terms::STREAMLINE_FORM},
};
use serde::Serialize;
use std::{path::Path, time::Instant};

#[derive(Serialize)]
pub struct Throughput {
    pub unknowns: u64,
    pub ranks: usize,
    pub instructions: &'static str,
    /// Unknowns a second, from one plain vector to another.
    pub matrix_free: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assembled: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entries_per_row: Option<f64>,
}

/// Collective. The median time of a product, over about two seconds of them.
fn median_seconds(world: World, mut product: impl FnMut() -> Result<()>) -> Result<f64> {
    let mut times: Vec<f64> = Vec::new();
    while times.len() < 5 || times.iter().sum::<f64>() < 2.0 {
        let began = Instant::now();
        product()?;
        times.push(world.max(began.elapsed().as_secs_f64()));
    }
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() / 2])
}

/// Collective. Times the product of a linearly implicit step, and if asked the same as a PETSc matrix.
pub fn measure_throughput(
    world: World,
    case: &Path,
    overrides: &[String],
    with_matrix: bool,
) -> Result<Throughput> {
    let discrete = Setup::new(world, case, overrides, world.size)?.discrete;
    let (space, instructions) = (&discrete.space, discrete.instructions);
    let constants = discrete.problem.constants;
    let form = Linear::<STREAMLINE_FORM>(Equations {
        mass: 60.0,
        implicitness: 1.0,
        viscosity: 1e-4,
        skewness: 0.5,
        constants,
        reference_speed: 1.0,
        ..Default::default()
    });
    let (operator, unknowns) = (Operator::<f64>::new(space, instructions), world.sum(space.length() as u64));
    let [mut base, mut input, mut output] = [(); 3].map(|()| space.fields());
    let (mut x, mut y) = (Vector::new(space.length())?, Vector::new(space.length())?);
    x.write(|values| values.iter_mut().enumerate().for_each(|(entry, value)| *value = (entry as f64).sin()))?;
    x.read(|values| base.set(values))?;
    let known = Known { base: Some(&base.velocity), ..Default::default() };
    let seconds = median_seconds(world, || {
        x.read(|values| input.read(values))?;
        operator.apply(form, known, &mut input, &mut output);
        y.write(|values| output.write(values))
    })?;
    let mut result = Throughput {
        unknowns,
        ranks: world.size,
        instructions: instructions.name(),
        matrix_free: unknowns as f64 / seconds,
        assembled: None,
        entries_per_row: None,
    };
    if with_matrix {
        let assembler = Assembler::new(space, instructions)?;
        let mut matrix = assembler.matrix()?;
        matrix.drop_zeros()?;
        assembler.assemble(form, known, Masks::default(), &mut matrix)?;
        matrix.finish()?;
        result.assembled = Some(unknowns as f64 / median_seconds(world, || matrix.multiply(&x, &mut y))?);
        result.entries_per_row = Some(matrix.entries()? / unknowns as f64);
    }
    Ok(result)
}
