//! Checks a case's keys together, fills in the defaults that depend on others, and builds its parts.

use super::{
    checked::{Case, Initial},
    schema,
    size::Admit,
    tables::{
        ElementChoice, Limits, LoweredWeight, Reports, adapt, boundaries, control, discretization, domain,
        inlets, outline, refinement, scalars, turbulence, weights,
    },
    text::{Key, Source, Values},
};
use crate::{
    Error, Result,
    formula::{Formula, Functions},
    mesh::Domain,
    parallel::World,
    physics::{Stabilization, ViscousTerm},
    solver::{
        Condition, ConvectionForm, Coupling, Method, Model, Preconditioner, Problem, Scheme, Stepping,
        Stopping, TimeSettings,
    },
    space::Vector,
};

/// A step starts from a close guess, and a steady solve from rest.
const STEP_TOLERANCE: f64 = 0.05;
const STEADY_TOLERANCE: f64 = 1e-8;
/// It gives a sine some 50 steps a period, and an error under 1 %.
const TIME_TOLERANCE: f64 = 5e-4;
/// The errors of state and adjoint must stay well under the gradient that ends an optimisation.
const CONTROL_TOLERANCE: f64 = 1e-10;

/// Collective.
pub fn build(world: World, source: &Source, functions: &Functions, finer: u8, admit: Admit) -> Result<Case> {
    let mut file = source.parse()?;
    let mut values = Values::new(world, source, &mut file, functions)?;
    let outline = outline(world, &values, &mut file)?;
    values.dimension = outline.reference.dimension;
    let discretization = discretization(source, &mut file, &outline)?;
    let ElementChoice { element, pressure_degree, .. } = discretization;
    let limits = Limits { discretization, finer, admit };
    let built = world.on_root(|| {
        let mut domain = domain(&values, &mut file.mesh, &file.boundary, outline, &limits)?;
        let covers = boundaries::cover(&values, &file.boundary, &mut domain)?;
        refinement::refine(&values, &file.mesh, &limits, &mut domain)?;
        Ok(Some((domain, covers)))
    });
    let (whole, covers) = built?.unzip();
    let (mut domain, covers) = (Domain::announce(world, whole), world.broadcast_value(covers));
    let density = values.optional_positive("flow.density", &file.flow.density)?.unwrap_or(1.0);
    let conditions = boundaries::conditions(&values, &file.boundary, density, &covers)?;
    domain.driven_tags =
        (0..).zip(&conditions).filter(|(_, condition)| condition.is_moving()).map(|(tag, _)| tag).collect();
    domain.is_adaptive = file.adapt.is_some();
    let has_streamline = file.discretization.weights.streamline.is_some();
    let problem = problem(&values, &mut file, &domain, &discretization, conditions, density)?;
    scalars::check_combination(&values, &file, &problem)?;
    let lowered_weight =
        LoweredWeight::new(has_streamline, problem.rule, &discretization, file.time.is_none());
    let checkpoint = match &mut file.flow.initial {
        Some(schema::Initial::Checkpoint(name)) => {
            Some((source.resolve(name), source.place(&Key::of("flow.initial"))))
        }
        _ => None,
    };
    let initial = Initial {
        checkpoint,
        perturbation: turbulence::perturbation(&values, &file.flow)?,
        random_field: turbulence::random_field(&values, &file, &domain, element)?,
    };
    let method = method(&values, &mut file, &problem, discretization)?;
    let adaptation = adapt::adaptation(&values, &mut file, &domain, &discretization, &problem)?;
    let reports = Reports::new(&values, &mut file, &domain, element, &problem)?;
    // Only the first rank knows the mesh's defaults.
    let text = world.share(|| {
        Ok(toml::Table::try_from(&file).map_err(|cause| Error::System(cause.to_string()))?.to_string())
    })?;
    Ok(Case {
        domain,
        element,
        pressure_degree,
        problem,
        initial,
        method,
        adaptation,
        reports,
        text,
        lowered_weight,
    })
}

fn problem(
    values: &Values,
    file: &mut schema::File,
    domain: &Domain,
    discretization: &ElementChoice,
    conditions: Vec<Condition>,
    density: f64,
) -> Result<Problem> {
    let stabilization = discretization.stabilization;
    let control = control::control(values, file, domain, stabilization, &conditions)?;
    let rule = weights::rule(values, &mut file.discretization.weights, discretization)?;
    let subgrid = turbulence::subgrid(values, file, discretization, rule)?;
    let convection = convection(values, file, domain, stabilization)?;
    let inlets = inlets(values, file, domain, &conditions)?;
    let scalars = scalars::scalars(values, file, domain, &conditions)?;
    let (flow, method) = (&mut file.flow, &mut file.discretization);
    let viscosity = values.law(&Key::of("flow.viscosity"), &flow.viscosity)?;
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
    if flow.viscous_term == Some(ViscousTerm::Stress) && stabilization.is_nonconforming() {
        return Err(values.source.error(
            &Key::of("flow.viscous_term"),
            "the Crouzeix-Raviart element is not stable with the stress; remove this key, or choose Lagrange elements",
        ));
    }
    let constants =
        weights::constants(values, &mut method.weights, discretization, rule, file.time.is_none())?;
    Ok(Problem {
        model: model(values, flow)?,
        viscosity,
        density,
        viscous_term: flow.viscous_term,
        force: values.vector(&Key::of("flow.force"), values.or_uniform(&mut flow.force, 0.0))?,
        initial: match flow
            .initial
            .get_or_insert(schema::Initial::Velocity(vec![0.0.into(); values.dimension]))
        {
            schema::Initial::Velocity(velocity) => values.vector(&Key::of("flow.initial"), velocity)?,
            schema::Initial::Checkpoint(_) => vec![Formula::constant(0.0); values.dimension],
        },
        rotation: rotation(values, flow)?,
        bulk_velocity: turbulence::bulk_velocity(values, flow, domain)?,
        conditions,
        inlets,
        scalars,
        control,
        stabilization,
        rule,
        preconditioner: preconditioner(values, &file.solver, discretization)?,
        subgrid,
        convection,
        constants,
        reference_speed: values
            .optional_positive("discretization.reference_speed", &method.reference_speed)?,
    })
}

fn rotation(values: &Values, flow: &schema::Flow) -> Result<Vector> {
    let key = Key::of("flow.rotation");
    match (&flow.rotation, values.dimension) {
        (None, _) => Ok(Vector::zeros()),
        (Some(schema::Rotation::AboutZ(rate)), 2) => Ok(Vector::z() * values.constant(&key, rate)?),
        (Some(schema::Rotation::Vector(rates)), 3) => Ok(values.point(&key, rates)?.into()),
        (Some(_), 2) => {
            Err(values.source.error(&key, "the mesh is 2D, so give one number: the rate of rotation about z"))
        }
        (Some(_), _) => Err(values.source.error(&key, "the mesh is 3D, so give a vector, as in [0, 0, 2]")),
    }
}

fn convection(
    values: &Values,
    file: &mut schema::File,
    domain: &Domain,
    stabilization: Stabilization,
) -> Result<ConvectionForm> {
    let is_nonconforming = stabilization.is_nonconforming();
    // Off a rectilinear box, the skew form is not exact for quadratic flows, and a steady one needs no bound on its energy.
    let conserves = (file.time.is_some() || domain.as_box().is_some() && file.adapt.is_none())
        && file.flow.equations == schema::Equations::NavierStokes
        && !is_nonconforming;
    let usual = if conserves { ConvectionForm::SkewSymmetric } else { ConvectionForm::Convective };
    match *file.discretization.convection.get_or_insert(usual) {
        ConvectionForm::SkewSymmetric if is_nonconforming => Err(values.source.error(
            &Key::of("discretization.convection"),
            "the terms on the faces of the Crouzeix-Raviart element belong to the convective form; remove this key",
        )),
        form => Ok(form),
    }
}

fn preconditioner(
    values: &Values,
    solver: &schema::Solver,
    discretization: &ElementChoice,
) -> Result<Preconditioner> {
    let projects =
        matches!(discretization.choice, schema::Stabilization::Lps | schema::Stabilization::GlobalProjection);
    match solver.preconditioner {
        Preconditioner::Compact if !projects => Err(values.source.error(
            &Key::of("solver.preconditioner"),
            "this leaves out the projection of \"lps\" or \"global-projection\", and this method has \
             none; choose \"direct\", or remove this key",
        )),
        chosen => Ok(chosen),
    }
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

fn method(
    values: &Values,
    file: &mut schema::File,
    problem: &Problem,
    discretization: ElementChoice,
) -> Result<Method> {
    let refuse = |key: &str, why: &str| values.source.error(&Key::of(key), why);
    if file.solver.max_iterations == 0 {
        return Err(refuse("solver.max_iterations", "this must be positive"));
    }
    let usual = match (&file.time, &file.control) {
        (Some(_), _) => STEP_TOLERANCE,
        (None, Some(_)) => CONTROL_TOLERANCE,
        (None, None) => STEADY_TOLERANCE,
    };
    let stopping = Stopping {
        tolerance: values.fraction("solver.tolerance", file.solver.tolerance.get_or_insert(usual.into()))?,
        max_iterations: file.solver.max_iterations.min(i32::MAX as u32) as usize,
    };
    let Some(time) = &mut file.time else { return Ok(Method::Steady(stopping)) };
    let end = values.non_negative("time.end", &time.end)?;
    let max_step = values.optional_positive("time.max_step", &time.max_step)?.unwrap_or(f64::INFINITY);
    if time.tolerance.is_some() && (time.step.is_some() || time.cfl.is_some()) {
        return Err(refuse(
            "time.tolerance",
            "this chooses the step, and so do step and cfl; give only one of the three",
        ));
    }
    let stepping = match (
        values.optional_positive("time.step", &time.step)?,
        values.optional_positive("time.cfl", &time.cfl)?,
    ) {
        (Some(step), None) if end / step > 2e9 => {
            return Err(refuse("time.step", "the run would take more than 2e9 steps; lengthen the step"));
        }
        (Some(step), None) => Stepping::Fixed(step),
        (None, Some(cfl)) => Stepping::Cfl { cfl, max_step },
        (None, None) => Stepping::Estimated {
            tolerance: values
                .fraction("time.tolerance", time.tolerance.get_or_insert(TIME_TOLERANCE.into()))?,
            max_step,
        },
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
    if coupling == Coupling::Split
        && !problem.is_splittable(discretization.element, discretization.pressure_degree)
    {
        return Err(refuse(
            "solver.coupling",
            "this method's steps cannot be split. That needs no stabilization or two-level LPS (the streamline or gradient form, \
             a mapped space and the standard rule), cells in patches, equal degrees on triangles and tetrahedra, and the automatic or \
             multigrid preconditioner; remove this key",
        ));
    }
    if time.scheme == Scheme::CrankNicolson && problem.stabilization.has_residual() {
        return Err(refuse(
            "time.scheme",
            "SUPG, least squares and the Crouzeix-Raviart element take all their terms at the end of a step, and \
             Crank-Nicolson does not; choose \"bdf2\", \"bdf3\" or \"implicit-euler\"",
        ));
    }
    let settings = TimeSettings { scheme: time.scheme, stepping, end, nonlinear, coupling, stopping };
    if coupling == Coupling::Split && settings.takes_newton(problem) {
        return Err(refuse(
            "solver.coupling",
            "this viscosity needs Newton's method in each step of this scheme, which cannot be split; remove this key",
        ));
    }
    Ok(Method::Transient(settings))
}
