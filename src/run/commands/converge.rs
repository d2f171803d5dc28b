//! `lpsflow converge`: one case on successive meshes, and how fast its results settle.

use crate::{
    Result,
    case::{Case, Input},
    parallel::World,
    run::{memory, restart, setup::Setup},
    solver::{Method, Stepping},
};

pub struct Study<'a> {
    pub case: &'a Input,
    pub levels: u8,
    /// Whether a fixed time step is halved with the cells.
    pub halve_step: bool,
}

/// The results on one mesh.
pub struct Solution {
    pub cells: u64,
    pub unknowns: u64,
    pub figures: Vec<Figure>,
}

pub struct Figure {
    pub name: String,
    pub value: f64,
    /// Whether it is an error, which should tend to zero.
    pub is_error: bool,
    /// From the last two errors, or the last two differences of any other figure.
    pub order: Option<f64>,
}

/// Collective. `solved` is told of each mesh as soon as it is done.
pub fn converge(world: World, study: &Study, mut solved: impl FnMut(&Solution)) -> Result<Vec<Solution>> {
    let available = memory::Available::here(world);
    let load =
        |finer: u8| Case::load(world, study.case, finer, &|size| memory::admit(size, world.size, available));
    // Better to hear now than after hours that the last mesh is too large.
    load(study.levels - 1)?;
    let mut solutions: Vec<Solution> = Vec::new();
    for finer in 0..study.levels {
        let Setup { discrete, initial, mut method, mut requests } = Setup::of(world, load(finer)?)?;
        if let Method::Transient(settings) = &mut method
            && let Stepping::Fixed(step) = &mut settings.stepping
            && study.halve_step
        {
            *step /= 2.0_f64.powi(finer.into());
        }
        let origin = restart::origin(&initial, &discrete, None)?;
        let (mut solver, mut simulation) = restart::start(&initial, discrete, method, origin, || None)?;
        while !simulation.is_finished {
            solver.advance(&mut simulation)?;
        }
        let (readings, energy) =
            (requests.read(&mut simulation)?, simulation.report.diagnostics.kinetic_energy);
        let signals = readings.measured().chain(readings.of_scalars());
        let others = [("kinetic_energy".to_owned(), energy)]
            .into_iter()
            .chain(signals.flat_map(|signal| signal.columns));
        let errors = requests.reports.exact.errors(&mut simulation).unwrap_or_default();
        let space = &simulation.discrete.fixed.space;
        let values = errors
            .named()
            .map(|(name, value)| (name.to_owned(), value, true))
            .chain(others.map(|(name, value)| (name, value, false)));
        let figure = |(index, (name, value, is_error)): (usize, (String, f64, bool))| {
            let earlier: Vec<f64> = solutions.iter().map(|solution| solution.figures[index].value).collect();
            let ratio = match earlier[..] {
                [.., last] if is_error => last / value,
                [.., before, last] => (last - before) / (value - last),
                _ => f64::NAN,
            };
            Figure { name, value, is_error, order: Some(ratio.log2()).filter(|order| order.is_finite()) }
        };
        let figures = values.enumerate().map(figure).collect();
        solutions.push(Solution {
            cells: space.mesh().domain.cell_count(),
            unknowns: space.unknowns(),
            figures,
        });
        solved(&solutions[usize::from(finer)]);
    }
    Ok(solutions)
}
