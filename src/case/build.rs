//! Checks a case's keys together, fills in the defaults that depend on others, and builds its parts.

use super::{
    Case, Reports, Size, boundaries, schema,
    source::{Key, Source},
    values::Values,
};
use crate::{
    Error, Result,
    element::MAX_DEGREE,
    mesh::{Domain, GradedBox},
    physics::Constants,
    solver::{Condition, ConvectionForm, Model, Problem, Stepping, TimeSettings},
};

type Admit<'a> = &'a dyn Fn(Size) -> std::result::Result<(), String>;

/// Node positions within a root are 32-bit numbers.
const MAX_CELLS_ALONG: f64 = (1 << 24) as f64;

/// Beyond it the cells at the wall are thinner than 1e-8 of those in the middle.
const MAX_STRETCH: f64 = 10.0;

pub fn build(source: &Source, mut file: schema::File, admit: Admit) -> Result<Case> {
    let mut values = Values::new(source, &file.parameters)?;
    let degree = degree(source, &mut file.discretization)?;
    let mut domain = domain(&mut values, &mut file.mesh, degree, admit)?;
    let conditions = boundaries::conditions(&values, &file.boundary, &mut domain)?;
    let problem = problem(&values, &mut file, conditions)?;
    let time = time(&values, &file)?;
    let reports = Reports::new(&values, &mut file)?;
    let text = toml::to_string(&file).map_err(|cause| Error::System(cause.to_string()))?;
    Ok(Case { domain, degree, problem, time, reports, text })
}

fn degree(source: &Source, given: &mut schema::Discretization) -> Result<usize> {
    if !(1..=MAX_DEGREE).contains(&given.degree) {
        return Err(source
            .error(&Key::of("discretization.degree"), format!("the degree must be from 1 to {MAX_DEGREE}")));
    }
    if *given.pressure_degree.get_or_insert(given.degree) != given.degree {
        return Err(source.error(
            &Key::of("discretization.pressure_degree"),
            "the pressure must have the velocity's degree; remove this key",
        ));
    }
    Ok(given.degree)
}

fn domain(values: &mut Values, mesh: &mut schema::Mesh, degree: usize, admit: Admit) -> Result<Domain> {
    let (source, given, key) = (values.source, &mut mesh.r#box, Key::of("mesh.box"));
    values.dimension = given.cells.len();
    if !(2..=3).contains(&values.dimension) || given.cells.contains(&0) {
        return Err(source.error(&key.at("cells"), "give 2 or 3 positive numbers of cells"));
    }
    let is_odd = given.cells.iter().any(|count| count % 2 == 1);
    let refine = *mesh.refine.get_or_insert(is_odd.into());
    if is_odd && refine == 0 {
        return Err(source.error(
            &Key::of("mesh.refine"),
            "a patch is two cells wide, so an odd number of cells needs refine = 1 or more",
        ));
    }
    let min = values.point(&key.at("min"), values.or_uniform(&mut given.min, 0.0))?;
    let max = values.point(&key.at("max"), values.or_uniform(&mut given.max, 1.0))?;
    let dimension = values.dimension;
    if let Some(axis) = (0..dimension).find(|&axis| !(1e-9..=1e9).contains(&(max[axis] - min[axis]))) {
        return Err(source.error(&key.at("max").at(axis), "max must exceed min, by between 1e-9 and 1e9"));
    }
    let stretch =
        values.each(&key.at("stretch"), values.or_uniform(&mut given.stretch, 0.0), |key, scalar| {
            values.bounded(key, scalar, &format!("from 0 to {MAX_STRETCH}"), |value| {
                (0.0..=MAX_STRETCH).contains(&value)
            })
        })?;
    let along = given.cells.iter().map(|&count| count as f64 * 2.0_f64.powi(refine.into()));
    let too_large =
        |why: String| source.error(&if refine > 1 { Key::of("mesh.refine") } else { key.at("cells") }, why);
    if along.clone().any(|count| count > MAX_CELLS_ALONG) {
        return Err(too_large(format!(
            "the mesh is too large: the limit is {MAX_CELLS_ALONG} cells along an axis"
        )));
    }
    let graded = GradedBox::new(&min[..dimension], &max[..dimension], &given.cells, &stretch, refine);
    let nodes: f64 = along.map(|count| count * degree as f64 + 1.0).product();
    admit(Size { unknowns: nodes * (dimension + 1) as f64, roots: graded.root_count() })
        .map_err(too_large)?;
    Ok(graded.into_domain())
}

fn problem(values: &Values, file: &mut schema::File, conditions: Vec<Condition>) -> Result<Problem> {
    let (flow, method) = (&mut file.flow, &mut file.discretization);
    let conserves = file.time.is_some() && flow.equations == schema::Equations::NavierStokes;
    let convection = *method.convection.get_or_insert(if conserves {
        ConvectionForm::SkewSymmetric
    } else {
        ConvectionForm::Convective
    });
    let viscosity = values.formula(&Key::of("flow.viscosity"), &flow.viscosity)?;
    if viscosity.as_constant().is_some() {
        values.non_negative("flow.viscosity", &flow.viscosity)?;
    }
    let constants = Constants {
        pressure: values.positive("discretization.weights.pressure", &method.weights.pressure)?,
        streamline: values.non_negative("discretization.weights.streamline", &method.weights.streamline)?,
        divergence: values.non_negative("discretization.weights.divergence", &method.weights.divergence)?,
        gradient: values.non_negative("discretization.weights.gradient", &method.weights.gradient)?,
    };
    Ok(Problem {
        model: model(values, flow)?,
        viscosity,
        force: values.vector(&Key::of("flow.force"), values.or_uniform(&mut flow.force, 0.0))?,
        initial: values.vector(&Key::of("flow.initial"), values.or_uniform(&mut flow.initial, 0.0))?,
        conditions,
        form: method.form,
        convection,
        constants,
        reference_speed: values
            .optional_positive("discretization.reference_speed", &method.reference_speed)?,
    })
}

fn model(values: &Values, flow: &mut schema::Flow) -> Result<Model> {
    let refuse = |key: &str, why: &str| Err(values.source.error(&Key::of(key), why));
    match (flow.equations, &flow.convection) {
        (schema::Equations::Oseen, Some(convection)) => Ok(Model::Oseen {
            convection: values.vector(&Key::of("flow.convection"), convection)?,
            reaction: values.non_negative("flow.reaction", flow.reaction.get_or_insert(0.0.into()))?,
        }),
        (schema::Equations::Oseen, None) => {
            refuse("flow.equations", "the Oseen equations need flow.convection = [...]")
        }
        (_, Some(_)) => refuse("flow.convection", "this key needs equations = \"oseen\""),
        _ if flow.reaction.is_some() => refuse("flow.reaction", "this key needs equations = \"oseen\""),
        (schema::Equations::Stokes, _) => Ok(Model::Stokes),
        (schema::Equations::NavierStokes, _) => Ok(Model::NavierStokes),
    }
}

fn time(values: &Values, file: &schema::File) -> Result<TimeSettings> {
    let refuse = |key: &str, why: &str| values.source.error(&Key::of(key), why);
    let time = file
        .time
        .as_ref()
        .ok_or_else(|| refuse("time", "this version has no steady solver; add [time] with end and step"))?;
    let end = values.non_negative("time.end", &time.end)?;
    let max_step = values.optional_positive("time.max_step", &time.max_step)?;
    let stepping = match (
        values.optional_positive("time.step", &time.step)?,
        values.optional_positive("time.cfl", &time.cfl)?,
    ) {
        (Some(step), None) if end / step > 2e9 => {
            return Err(refuse("time.step", "the run would take more than 2e9 steps; lengthen the step"));
        }
        (Some(step), None) => Stepping::Fixed(step),
        (None, Some(cfl)) => Stepping::Adaptive { cfl, max_step: max_step.unwrap_or(f64::INFINITY) },
        (None, None) => return Err(refuse("time", "give either step, or cfl for an adaptive step")),
        (Some(_), Some(_)) => {
            return Err(refuse(
                "time.cfl",
                "give either step or cfl, not both; max_step limits an adaptive step",
            ));
        }
    };
    if file.solver.max_iterations == 0 {
        return Err(refuse("solver.max_iterations", "this must be positive"));
    }
    Ok(TimeSettings {
        scheme: time.scheme,
        stepping,
        end,
        nonlinear: time.linearization == schema::Linearization::Nonlinear,
        tolerance: values.bounded(
            &Key::of("solver.tolerance"),
            &file.solver.tolerance,
            "between 0 and 1",
            |value| 0.0 < value && value < 1.0,
        )?,
        max_iterations: file.solver.max_iterations.min(i32::MAX as u32) as usize,
    })
}
