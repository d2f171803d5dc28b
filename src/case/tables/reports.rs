//! What a case asks to be written, and when.

use super::{
    boundaries, control,
    places::{self, NamedPlane, Points},
    scalars,
    statistics::{self, Averaging},
    turbulence,
};
use crate::{
    Result,
    analysis::{Exact, ReferenceValues},
    case::{
        schema,
        text::{Key, Values},
    },
    element::Element,
    mesh::{Boundary, Domain, Point},
    output::{Field, Precision, file_name, plot::published_names},
    solver::{Condition, Problem},
    space::Vector,
    text::suggestion,
};

const MAX_LINE_POINTS: usize = 1_000_000;
const MAX_GAUSS_POINTS: usize = 12;

pub struct Reports {
    /// In simulated time, as are the other intervals.
    pub checkpoint_every: Option<f64>,
    pub checkpoint_seconds: f64,
    pub checkpoints_kept: usize,
    pub fields_every: Option<f64>,
    pub surfaces_every: Option<f64>,
    pub planes_every: Option<f64>,
    pub fields: Vec<Field>,
    /// The scalars among them, and a viscosity that depends on the solution.
    pub scalar_fields: Vec<String>,
    pub precision: Precision,
    pub spectra_every: Option<f64>,
    pub spectra_at: Vec<f64>,
    pub averaging: Option<Averaging>,
    pub lines: Vec<Points>,
    pub probes: Vec<Points>,
    pub planes: Vec<NamedPlane>,
    /// Under the names that the user gave them.
    pub forces: Vec<Boundary>,
    pub fluxes: Vec<Boundary>,
    pub surfaces: Vec<Boundary>,
    pub torque_center: Point,
    pub reference: Option<ReferenceValues>,
    pub exact: Exact,
}

impl Reports {
    pub fn new(
        values: &Values,
        file: &mut schema::File,
        domain: &Domain,
        element: Element,
        problem: &Problem,
    ) -> Result<Self> {
        let loaded = |key: &str, names: &[schema::Name]| {
            let is_periodic = |&tag: &u32| matches!(problem.conditions[tag as usize], Condition::Periodic);
            let found = named_boundaries(values, domain, key, names)?;
            match found.iter().position(|boundary| boundary.tags.iter().any(is_periodic)) {
                Some(index) => Err(values.source.error(
                    &Key::of(key).at(index),
                    "a periodic boundary bears no force; remove it from this list",
                )),
                None => Ok(found),
            }
        };
        let forces = loaded("output.forces", &file.output.forces)?;
        let surfaces = loaded("output.surfaces", file.output.surfaces.as_deref().unwrap_or_default())?;
        check_slices(values, &file.output, &surfaces)?;
        for (key, is_given) in [
            ("output.spectra_every", file.output.spectra_every.is_some()),
            ("output.spectra_at", !file.output.spectra_at.is_empty()),
        ] {
            is_given.then(|| turbulence::shells(values, key, domain, element)).transpose()?;
        }
        let spectrum_time = |(index, time)| values.non_negative(&format!("output.spectra_at.{index}"), time);
        let spectra_at =
            file.output.spectra_at.iter().enumerate().map(spectrum_time).collect::<Result<_>>()?;
        let averaging = statistics::averaging(values, file, domain, element)?;
        file.output
            .compare
            .iter_mut()
            .enumerate()
            .try_for_each(|(index, name)| comparison(values, index, name))?;
        if file.checkpoint.keep == 0 {
            return Err(values.source.error(&Key::of("checkpoint.keep"), "keep at least 1 checkpoint"));
        }
        let probe = |(name, point): (&String, &schema::Vector)| {
            let key = Key::of("output.probes").at(name);
            Ok(Points {
                name: name.clone(),
                points: vec![values.point(&key, point)?],
                origin: values.source.place(&key),
            })
        };
        let (velocity, pressure) = file
            .exact
            .as_ref()
            .map_or((None, None), |exact| (exact.velocity.as_ref(), exact.pressure.as_ref()));
        let points = file.exact.as_ref().and_then(|exact| exact.points);
        if points.is_some_and(|count| !(1..=MAX_GAUSS_POINTS).contains(&count)) {
            let why = format!("give from 1 to {MAX_GAUSS_POINTS} Gauss points along an axis");
            return Err(values.source.error(&Key::of("exact.points"), why));
        }
        let (fields, scalar_fields) = fields(values, &file.output, problem)?;
        let is_transient = file.time.is_some();
        let interval = |key: &str, given| {
            Ok::<_, crate::Error>(values.optional_positive(key, given)?.filter(|_| is_transient))
        };
        Ok(Self {
            surfaces,
            surfaces_every: interval("output.surfaces_every", &file.output.surfaces_every)?,
            planes_every: interval("output.planes_every", &file.output.planes_every)?,
            planes: file
                .output
                .planes
                .iter()
                .map(|(name, given)| places::plane(values, name, given))
                .collect::<Result<_>>()?,
            fields,
            scalar_fields,
            precision: file.output.precision.unwrap_or_default(),
            spectra_every: values.optional_positive("output.spectra_every", &file.output.spectra_every)?,
            spectra_at,
            averaging,
            checkpoint_every: interval("checkpoint.every", &file.checkpoint.every)?,
            checkpoint_seconds: 60.0
                * values.positive("checkpoint.wall_minutes", &file.checkpoint.wall_minutes)?,
            checkpoints_kept: file.checkpoint.keep,
            fields_every: interval("output.fields_every", &file.output.fields_every)?,
            probes: file.output.probes.iter().map(probe).collect::<Result<_>>()?,
            forces,
            reference: file
                .output
                .reference
                .as_ref()
                .map(|given| reference(values, given, problem.density))
                .transpose()?,
            fluxes: named_boundaries(values, domain, "output.fluxes", &file.output.fluxes)?,
            torque_center: values.point(
                &Key::of("output.torque_center"),
                values.or_uniform(&mut file.output.torque_center, 0.0),
            )?,
            exact: Exact {
                points,
                scalars: scalars::exact(values, file)?,
                control: control::exact(values, file, "control", |exact| &exact.control)?,
                adjoint: control::exact(values, file, "adjoint", |exact| &exact.adjoint)?,
                velocity: velocity
                    .map(|velocity| values.vector(&Key::of("exact.velocity"), velocity))
                    .transpose()?,
                pressure: pressure
                    .map(|pressure| values.formula(&Key::of("exact.pressure"), pressure))
                    .transpose()?,
            },
            lines: file
                .output
                .lines
                .iter_mut()
                .map(|(name, given)| places::line(values, "output.lines", name, given, MAX_LINE_POINTS))
                .collect::<Result<_>>()?,
        })
    }
}

/// Those of the flow that snapshots hold, and the names of the others.
fn fields(values: &Values, output: &schema::Output, problem: &Problem) -> Result<(Vec<Field>, Vec<String>)> {
    let known: Vec<String> =
        problem.scalar_names().into_iter().chain(problem.has_law().then(|| "viscosity".into())).collect();
    let Some(wanted) = &output.fields else { return Ok((Field::ALL.into(), known)) };
    let mut chosen = (Vec::new(), Vec::new());
    for (index, field) in wanted.iter().enumerate() {
        match field {
            schema::FieldName::OfFlow(field) => chosen.0.push(*field),
            schema::FieldName::Other(name) if known.contains(name) => chosen.1.push(name.clone()),
            schema::FieldName::Other(name) => {
                let all = || {
                    ["velocity", "pressure", "vorticity", "q_criterion"]
                        .into_iter()
                        .chain(known.iter().map(String::as_str))
                };
                let nearest = suggestion(name, all()).map_or(String::new(), |nearest| format!("; {nearest}"));
                let why = format!(
                    "there is no field `{name}`, only {}{nearest}",
                    all().collect::<Vec<_>>().join(", ")
                );
                return Err(values.source.error(&Key::of("output.fields").at(index), why));
            }
        }
    }
    Ok(chosen)
}

/// Refuses output that would be empty, or would replace another.
fn check_slices(values: &Values, output: &schema::Output, surfaces: &[Boundary]) -> Result<()> {
    let refuse = |key: &str, why: &str| Err(values.source.error(&Key::of(key), why));
    let names: std::collections::BTreeSet<_> =
        surfaces.iter().map(|surface| file_name(&surface.name)).collect();
    match () {
        () if names.len() < surfaces.len() => {
            refuse("output.surfaces", "two of these would have the same file's name; give one by its number")
        }
        () if output.surfaces_every.is_some() && surfaces.is_empty() => refuse(
            "output.surfaces_every",
            "this needs boundaries in output.surfaces; list some, or remove it",
        ),
        () if output.planes_every.is_some() && output.planes.is_empty() => {
            refuse("output.planes_every", "this needs output.planes; add one, or remove it")
        }
        () if output.fields.as_ref().is_some_and(Vec::is_empty) => {
            refuse("output.fields", "name at least one field, such as \"velocity\"")
        }
        () => Ok(()),
    }
}

fn reference(values: &Values, given: &schema::Reference, density: f64) -> Result<ReferenceValues> {
    let key = Key::of("output.reference");
    let direction = |name: &str, given: &Option<schema::Vector>| {
        given.as_ref().map(|given| values.direction(&key.at(name), given)).transpose()
    };
    let drag = direction("drag", &given.drag)?.unwrap_or(Vector::x());
    let lift = direction("lift", &given.lift)?.unwrap_or(if values.dimension == 2 {
        Vector::z().cross(&drag)
    } else {
        Vector::y()
    });
    let lift = (lift - drag * drag.dot(&lift)).try_normalize(1e-6).ok_or_else(|| {
        values.source.error(
            &key,
            "the lift would point along the drag; give it another direction, as in lift = [0, 0, 1]",
        )
    })?;
    let (speed, area) = (
        values.positive("output.reference.speed", &given.speed)?,
        values.positive("output.reference.area", &given.area)?,
    );
    Ok(ReferenceValues {
        speed,
        dynamic_pressure: density * speed * speed / 2.0,
        pressure: given
            .pressure
            .as_ref()
            .map_or(Ok(0.0), |given| values.constant(&key.at("pressure"), given))?,
        area,
        length: values
            .optional_positive("output.reference.length", &given.length)?
            .or((values.dimension == 2).then_some(area)),
        drag,
        lift,
    })
}

/// Published data, or a file whose name this makes absolute.
fn comparison(values: &Values, index: usize, name: &mut String) -> Result<()> {
    let nearest = suggestion(name, published_names()).map_or(String::new(), |nearest| format!("; {nearest}"));
    if published_names().any(|known| known == name) || values.source.resolve(name).is_file() {
        return Ok(());
    }
    let known = published_names().collect::<Vec<_>>().join(", ");
    Err(values.source.error(
        &Key::of("output.compare").at(index),
        format!("this is no file, nor one of the published sets: {known}{nearest}"),
    ))
}

fn named_boundaries(
    values: &Values,
    domain: &Domain,
    key: &str,
    names: &[schema::Name],
) -> Result<Vec<Boundary>> {
    let firsts = names
        .iter()
        .enumerate()
        .filter(|(index, name)| names[..*index].iter().all(|earlier| earlier.0 != name.0));
    let find = |(index, schema::Name(name)): (usize, &schema::Name)| {
        let boundary = boundaries::find(values, domain, &Key::of(key).at(index), name)?;
        Ok(Boundary { name: name.clone(), ..domain.boundaries[boundary].clone() })
    };
    firsts.map(find).collect()
}
