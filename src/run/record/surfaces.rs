//! The files of the boundaries in `output.surfaces`.

use super::surface_table::SurfaceTable;
use crate::{
    Result,
    analysis::{Homogeneous, ReferenceValues, Statistics, Surface, Tractions, WallStress},
    case::Reports,
    element::Quadrature,
    output::{Folder, PointValues, Polygons, Series, write_table},
    solver::{DiscreteProblem, Simulation},
    space::{Faces, Vector},
};

pub struct Surfaces {
    pub tractions: Tractions,
    /// For each: its faces at evenly spaced points, and the polygons between those.
    views: Vec<(Faces, Polygons)>,
}

fn arrays(stresses: &[WallStress], reference: Option<&ReferenceValues>, suffix: &str) -> Vec<PointValues> {
    let array = |name: &str, shape: &[usize], values: Vec<f64>| PointValues {
        name: format!("{name}{suffix}"),
        shape: shape.into(),
        values,
    };
    let scalar =
        |name: &str, of: &dyn Fn(&WallStress) -> f64| array(name, &[], stresses.iter().map(of).collect());
    let vector = |name: &str, of: fn(&WallStress) -> Vector| {
        array(name, &[3], stresses.iter().map(of).flat_map(<[f64; 3]>::from).collect())
    };
    let mut arrays = vec![
        scalar("pressure", &|own| own.pressure),
        vector("traction", |own| own.traction),
        vector("shear", |own| own.shear),
        scalar("y_plus", &|own| own.y_plus),
    ];
    if let Some(reference) = reference {
        arrays.extend(
            [("cp", 0), ("cf", 1)].map(|(name, kind)| scalar(name, &|own| own.coefficients(reference)[kind])),
        );
    }
    arrays
}

/// Collective. Each scalar's value and flux at the points of some `faces` of a `surface`, from their moments; or NaN without those.
fn scalar_arrays(
    discrete: &DiscreteProblem,
    (surface, faces): (&Surface, &Faces),
    moments: Option<&[f64]>,
    suffix: &str,
) -> Result<Vec<PointValues>> {
    let (space, scalars) = (&*discrete.fixed.space.velocity, &discrete.fixed.problem.scalars);
    let field = moments
        .filter(|_| !scalars.is_empty())
        .map(|moments| surface.scalar_field(space, moments, scalars.len()))
        .transpose()?;
    let names =
        scalars.iter().flat_map(|scalar| ["", "_flux"].map(|kind| format!("{}{kind}{suffix}", scalar.name)));
    let array = |(part, name): (usize, String)| {
        let values = faces.all_points().map(|(face, point)| {
            field.as_ref().map_or(f64::NAN, |field| {
                point.value(|node| field.local(part)[space.cell_node(face.patch, face.cell, node)])
            })
        });
        PointValues { name, shape: Vec::new(), values: values.collect() }
    };
    Ok(names.enumerate().map(array).collect())
}

impl Surfaces {
    /// Collective. Nothing, if the case lists none.
    pub fn new(discrete: &DiscreteProblem, reports: &Reports) -> Option<Self> {
        let space = &*discrete.fixed.space.velocity;
        let tractions =
            (!reports.surfaces.is_empty()).then(|| Tractions::new(discrete, &reports.surfaces))?;
        let (facet, degree) = (space.element.reference().facet(), space.element.degree);
        let mut rule = Quadrature::even(facet, degree);
        rule.weights.fill(1.0);
        let view = |surface: &Surface| {
            let faces = Faces::with_rule(
                space,
                0..space.level.owned,
                |tag| surface.boundary.tags.contains(&tag),
                &rule,
            );
            let polygons = Polygons::of_faces(&faces, facet, degree);
            (faces, polygons)
        };
        Some(Self { views: tractions.surfaces.iter().map(view).collect(), tractions })
    }

    /// Collective. Adds the present stresses to each one's `series`.
    pub fn write_snapshots(
        &mut self,
        series: &mut [Series],
        reports: &Reports,
        simulation: &mut Simulation,
    ) -> Result<()> {
        self.tractions.measure(simulation)?;
        let (discrete, state) = (&simulation.discrete, &simulation.state);
        let all = self.tractions.surfaces.iter().zip(&self.views).zip(series);
        for ((surface, (faces, polygons)), series) in all.filter(|(_, series)| !series.has(state.step)) {
            let field = surface.field(&discrete.fixed.space.velocity, &surface.moments)?;
            let mut arrays = arrays(&WallStress::at(discrete, faces, &field), reports.reference.as_ref(), "");
            arrays.extend(scalar_arrays(discrete, (surface, faces), Some(&surface.of_scalars), "")?);
            series.add(state.step, state.time(), |path, time| {
                polygons.write(discrete.world(), path, &arrays, time, reports.precision)
            })?;
        }
        Ok(())
    }

    /// Collective. The files that stand for the last state, with the means of any `statistics`.
    pub fn write_tables(
        &mut self,
        folder: &Folder,
        reports: &Reports,
        simulation: &mut Simulation,
        statistics: Option<&Statistics>,
        homogeneous: &Homogeneous,
    ) -> Result<()> {
        self.tractions.measure(simulation)?;
        let (discrete, reference) = (&simulation.discrete, reports.reference.as_ref());
        let space = &*discrete.fixed.space.velocity;
        for (surface, (faces, polygons)) in self.tractions.surfaces.iter().zip(&self.views) {
            let name = &surface.boundary.name;
            let mean = statistics.and_then(|kept| kept.surfaces.iter().find(|mean| mean.name == *name));
            let (of_scalars, is_averaged) =
                (mean.map(|mean| &mean.of_scalars[..]), reports.averaging.is_some() || mean.is_some());
            let scalars = |faces: &Faces, has_mean: bool| -> Result<Vec<PointValues>> {
                let mut arrays = scalar_arrays(discrete, (surface, faces), Some(&surface.of_scalars), "")?;
                if has_mean {
                    arrays.extend(scalar_arrays(discrete, (surface, faces), of_scalars, "_mean")?);
                }
                Ok(arrays)
            };
            let now = surface.field(space, &surface.moments)?;
            let mean = mean.map(|mean| surface.field(space, &mean.moments)).transpose()?;
            let stresses = |faces: &Faces| {
                (
                    WallStress::at(discrete, faces, &now),
                    mean.as_ref().map(|mean| WallStress::at(discrete, faces, mean)),
                )
            };
            let [of_table, of_view, of_profile] = folder.surface(name);

            let (now, mean) = stresses(&surface.faces);
            let rows = SurfaceTable::gather(
                space,
                &surface.faces,
                &now,
                mean.as_deref(),
                is_averaged,
                &scalars(&surface.faces, is_averaged)?,
            );
            space.world().on_root(|| {
                let (names, values) = rows.table(reference);
                write_table(&of_table, &names, &values)?;
                if homogeneous.count() > 0 {
                    write_table(&of_profile, &names, &rows.averaged(homogeneous).table(reference).1)?;
                }
                Ok(())
            })?;

            let (now, mean) = stresses(faces);
            let mut all = arrays(&now, reference, "");
            all.extend(mean.iter().flat_map(|mean| arrays(mean, reference, "_mean")));
            all.extend(scalars(faces, mean.is_some())?);
            polygons.write(space.world(), &of_view, &all, simulation.state.time(), reports.precision)?;
        }
        Ok(())
    }
}
