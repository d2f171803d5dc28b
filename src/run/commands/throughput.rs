//! `lpsflow throughput`: how fast this machine applies a case's operator.

use crate::{
    Error, Result,
    element::{Element, ProjectionSpace},
    operator::{Assembler, Known, Masks, Operator},
    parallel::World,
    petsc::Vector,
    physics::{Equations, Linear, STREAMLINE_FORM, Stabilization},
    run::setup::Setup,
};
use serde::Serialize;
use std::time::Instant;

#[derive(Serialize)]
pub struct Throughput {
    pub unknowns: u64,
    pub ranks: usize,
    pub instructions: &'static str,
    /// Unknowns a second, from one plain vector to another.
    pub matrix_free: f64,
    /// The same without the copies in and out, as the solver's inner loops use it.
    pub in_place: f64,
    /// Operations a second, of that product with the default pair and projection on a 3D box.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flops: Option<f64>,
    /// Of all ranks together, as is the memory's bandwidth in bytes a second.
    pub peak_flops: f64,
    pub bandwidth: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assembled: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entries_per_row: Option<f64>,
}

/// Collective. The median time of a product, over about a second of them.
fn median_seconds(world: World, mut product: impl FnMut() -> Result<()>) -> Result<f64> {
    let mut times: Vec<f64> = Vec::new();
    while times.len() < 5 || times.iter().sum::<f64>() < 1.0 {
        let began = Instant::now();
        product()?;
        times.push(world.max(began.elapsed().as_secs_f64()));
    }
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() / 2])
}

/// Doubles in each of two arrays, which no cache holds.
const STREAMED: usize = 1 << 24;

/// Collective. How much `work` reports in a second, on all ranks.
fn rate(world: World, mut work: impl FnMut() -> usize) -> Result<f64> {
    let mut amount = 0;
    let seconds = median_seconds(world, || {
        amount = work();
        Ok(())
    })?;
    Ok(world.sum(amount as f64) / seconds)
}

/// The additions and multiplications of the product on a cell of a 3D box. `docs/performance.md` counts them.
fn operations(degree: usize) -> usize {
    let (n, modes) = (degree + 1, degree);
    let (half, lines) = (n / 2, 3 * n * n);
    let interpolation = half * (2 * n + 2);
    let derivative = 4 * half + half * (2 * (n - half) - 1) + (n - half) * (2 * half - 1);
    let projection = (n * n + n * modes + modes * modes) * (n - 1 + (modes - 1) * (4 * n - 1));
    11 * lines * interpolation + (8 * lines + 8 * n * n) * derivative + 7 * projection + (169 + 16) * n.pow(3)
}

/// Collective. Times the product of a linearly implicit step, and if asked the same as a PETSc matrix.
pub fn measure_throughput(world: World, case: &crate::case::Input, with_matrix: bool) -> Result<Throughput> {
    let discrete = Setup::new(world, case, world.size)?.discrete;
    let (space, instructions) = (&discrete.fixed.space, discrete.fixed.instructions);
    if discrete.fixed.problem.stabilization != Stabilization::Streamline {
        return Err(Error::Input(format!(
            "{}: discretization: only the streamline form of LPS can be timed. Add --set \
             discretization.stabilization=lps --set discretization.form=streamline, or time a few steps of `lpsflow run`.",
            case.path.display()
        )));
    }
    let (constants, element) = (discrete.fixed.problem.constants, space.velocity.element);
    let form = Linear::<STREAMLINE_FORM>(Equations {
        mass: 60.0,
        implicitness: 1.0,
        viscosity: 1e-4,
        skewness: 0.5,
        constants,
        reference_speed: 1.0,
        ..Default::default()
    });
    let (operator, unknowns) =
        (Operator::<f64>::new(space.mixed(), instructions, Default::default()), space.unknowns());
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
    let in_place = rate(world, || {
        operator.apply(form, known, &mut input, &mut output);
        space.length()
    })?;
    let (domain, source, mut target) = (&space.mesh().domain, vec![1.0; STREAMED], vec![1.0; STREAMED]);
    let for_an_unknown = domain.cell_count() as f64 * operations(element.degree) as f64 / unknowns as f64;
    let is_counted = matches!(
        element,
        Element { dimension: 3, is_divided: true, projection: Some(ProjectionSpace::MappedQ), .. }
    ) && space.is_equal_order()
        && domain.as_box().is_some();
    let mut result = Throughput {
        in_place,
        flops: is_counted.then_some(in_place * for_an_unknown),
        peak_flops: rate(world, || instructions.multiply_adds())?,
        bandwidth: rate(world, || instructions.stream(&source, &mut target))?,
        unknowns,
        ranks: world.size,
        instructions: instructions.name(),
        matrix_free: unknowns as f64 / seconds,
        assembled: None,
        entries_per_row: None,
    };
    if with_matrix {
        let assembler = Assembler::new(&space.mixed(), instructions, Default::default());
        let mut matrix = assembler.matrix(false)?;
        matrix.drop_zeros()?;
        assembler.assemble(form, known, Masks::default(), &mut matrix)?;
        matrix.finish()?;
        result.assembled = Some(unknowns as f64 / median_seconds(world, || matrix.multiply(&x, &mut y))?);
        result.entries_per_row = Some(matrix.entries()? / unknowns as f64);
    }
    Ok(result)
}
