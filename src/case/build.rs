//! Checks a case's keys together, fills in the defaults that depend on others, and builds its parts.

use super::{
    Admit, Case, Initial, Reports, boundaries,
    domain::{Limits, domain},
    schema,
    source::{Key, Source},
    turbulence,
    values::Values,
};
use crate::{
    Error, Result,
    element::MAX_DEGREE,
    formula::Formula,
    mesh::Domain,
    parallel::World,
    physics::Constants,
    solver::{
        Condition, ConvectionForm, Coupling, Method, Model, Problem, Scheme, Stepping, Stopping, TimeSettings,
    },
};

/// A step starts from a close guess, and a steady solve from rest.
const STEP_TOLERANCE: f64 = 0.05;
const STEADY_TOLERANCE: f64 = 1e-8;

/// More would damp turbulence. Less would cost a steady solve iterations, and gain it no accuracy.
const UNSTEADY_PRESSURE_WEIGHT: f64 = 0.05;
const STEADY_PRESSURE_WEIGHT: f64 = 0.25;

/// Collective.
pub fn build(world: World, source: &Source, mut file: schema::File, finer: u8, admit: Admit) -> Result<Case> {
    let mut values = Values::new(source, &file.parameters)?;
    let degree = degree(source, &mut file.discretization)?;
    let mut domain = domain(world, &mut values, &mut file.mesh, &Limits { degree, finer, admit })?;
    let conditions = boundaries::conditions(&values, &file.boundary, &mut domain)?;
    let problem = problem(&values, &mut file, &domain, conditions)?;
    let checkpoint = match &mut file.flow.initial {
        Some(schema::Initial::Checkpoint(name)) => {
            Some((source.resolve(name), source.place(&Key::of("flow.initial"))))
        }
        _ => None,
    };
    let initial = Initial {
        checkpoint,
        perturbation: turbulence::perturbation(&values, &file.flow)?,
        random_field: turbulence::random_field(&values, &file, &domain, degree)?,
    };
    let method = method(&values, &mut file)?;
    let reports = Reports::new(&values, &mut file, &domain, &problem.conditions)?;
    let text = toml::to_string(&file).map_err(|cause| Error::System(cause.to_string()))?;
    Ok(Case { domain, degree, problem, initial, method, reports, text })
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

fn problem(
    values: &Values,
    file: &mut schema::File,
    domain: &Domain,
    conditions: Vec<Condition>,
) -> Result<Problem> {
    let (subgrid, form) = turbulence::subgrid(values, file)?;
    let (flow, method) = (&mut file.flow, &mut file.discretization);
    // Off a box, the skew form is not exact for quadratic flows, and a steady one needs no bound on its energy.
    let conserves = (file.time.is_some() || file.mesh.r#box.is_some())
        && flow.equations == schema::Equations::NavierStokes;
    let convection = *method.convection.get_or_insert(if conserves {
        ConvectionForm::SkewSymmetric
    } else {
        ConvectionForm::Convective
    });
    let viscosity = values.formula(&Key::of("flow.viscosity"), &flow.viscosity)?;
    if viscosity.as_constant().is_some() {
        values.non_negative("flow.viscosity", &flow.viscosity)?;
    }
    if file.time.is_none()
        && viscosity.as_constant() == Some(0.0)
        && flow.equations != schema::Equations::Oseen
    {
        return Err(values.source.error(
            &Key::of("flow.viscosity"),
            "a steady flow needs a positive viscosity; or add a [time] table",
        ));
    }
    let usual = if file.time.is_some() { UNSTEADY_PRESSURE_WEIGHT } else { STEADY_PRESSURE_WEIGHT };
    let constants = Constants {
        pressure: values.positive(
            "discretization.weights.pressure",
            method.weights.pressure.get_or_insert(usual.into()),
        )?,
        streamline: values.non_negative("discretization.weights.streamline", &method.weights.streamline)?,
        divergence: values.non_negative("discretization.weights.divergence", &method.weights.divergence)?,
        gradient: values.non_negative("discretization.weights.gradient", &method.weights.gradient)?,
    };
    Ok(Problem {
        model: model(values, flow)?,
        viscosity,
        force: values.vector(&Key::of("flow.force"), values.or_uniform(&mut flow.force, 0.0))?,
        initial: match flow
            .initial
            .get_or_insert(schema::Initial::Velocity(vec![0.0.into(); values.dimension]))
        {
            schema::Initial::Velocity(velocity) => values.vector(&Key::of("flow.initial"), velocity)?,
            schema::Initial::Checkpoint(_) => vec![Formula::constant(0.0); values.dimension],
        },
        bulk_velocity: turbulence::bulk_velocity(values, flow, domain)?,
        conditions,
        form,
        subgrid,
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

fn method(values: &Values, file: &mut schema::File) -> Result<Method> {
    let refuse = |key: &str, why: &str| values.source.error(&Key::of(key), why);
    if file.solver.max_iterations == 0 {
        return Err(refuse("solver.max_iterations", "this must be positive"));
    }
    let tolerance = file
        .solver
        .tolerance
        .get_or_insert(if file.time.is_some() { STEP_TOLERANCE } else { STEADY_TOLERANCE }.into());
    let stopping = Stopping {
        tolerance: values.bounded(&Key::of("solver.tolerance"), tolerance, "between 0 and 1", |value| {
            0.0 < value && value < 1.0
        })?,
        max_iterations: file.solver.max_iterations.min(i32::MAX as u32) as usize,
    };
    let Some(time) = &file.time else { return Ok(Method::Steady(stopping)) };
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
    let nonlinear = time.linearization == schema::Linearization::Nonlinear;
    let coupling = file.solver.coupling;
    if coupling == Coupling::Split && (nonlinear || time.scheme == Scheme::CrankNicolson) {
        return Err(refuse(
            "solver.coupling",
            "nonlinear steps and those of Crank-Nicolson cannot be split; remove this key",
        ));
    }
    Ok(Method::Transient(TimeSettings { scheme: time.scheme, stepping, end, nonlinear, coupling, stopping }))
}
