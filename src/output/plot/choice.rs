//! Which charts a run's tables give.

use super::{
    chart::{Chart, Curve, chart},
    data::Data,
    of_history::history,
};
use crate::{Result, output::Folder, text::brief};

/// More would not be told apart.
const MOST_SPECTRA: usize = 6;

pub fn charts(folder: &Folder, scalars: &[String]) -> Result<Vec<Chart>> {
    let mut charts = Data::of_run(&folder.history())?
        .map_or(Vec::new(), |data| history(data, statistics_start(folder), scalars));
    for name in folder.names("statistics", "profiles") {
        let Some(data) = Data::of_run(&folder.station(&name))? else { continue };
        charts.extend(line(&format!("profile-{name}"), &format!("Profile {name}"), &data, scalars));
        charts.extend(wall_units(
            &format!("profile-{name}-wall"),
            &format!("Profile {name}, wall units"),
            &data,
        ));
    }
    for name in folder.names("output", "surfaces") {
        // Averaged around an axis and along it, a wall is one point.
        let [whole, _, averaged] = folder.surface(&name);
        let averaged =
            Data::of_run(&averaged)?.filter(|data| data.column("x").is_some_and(|rows| rows.len() > 2));
        let data = if averaged.is_some() { averaged } else { Data::of_run(&whole)? };
        charts.extend(data.into_iter().flat_map(|data| surface(&name, data, scalars)));
    }
    for name in folder.names("output", "lines") {
        charts.extend(
            Data::of_run(&folder.line(&name))?
                .iter()
                .flat_map(|data| line(&format!("line-{name}"), &format!("Line {name}"), data, scalars)),
        );
    }
    charts.extend(Data::of_run(&folder.profile())?.iter().flat_map(|data| profile(data, scalars)));
    if let Some(mut data) = Data::of_run(&folder.cycles())? {
        let sizes = data.column("estimated_error").into_iter().flatten().map(|error| error.abs()).collect();
        data.columns.push(("size of the estimated error".into(), sizes));
        let cycles = chart(
            "cycles",
            "Adaptive cycles",
            &data,
            ["unknowns", "error"],
            &["indicator", "size of the estimated error"],
        );
        charts.push(Chart { is_logarithmic: [true; 2], ..cycles });
    }
    charts.push(spectra(folder)?);
    charts.retain(|chart| !chart.curves.is_empty());
    Ok(charts)
}

/// As the run's summary or its case has it.
fn statistics_start(folder: &Folder) -> Option<f64> {
    let summary = std::fs::read(folder.summary())
        .ok()
        .and_then(|text| serde_json::from_slice::<serde_json::Value>(&text).ok());
    let of_case = || {
        let start = folder.case_as_run()?.get("statistics")?.get("start")?.clone();
        start.as_float().or(start.as_integer().map(|whole| whole as f64))
    };
    summary.and_then(|summary| summary["statistics"]["start"].as_f64()).or_else(of_case)
}

/// The range of a column, or a negative one if there is none.
fn extent(data: &Data, column: &str) -> f64 {
    let values = data.column(column).unwrap_or_default().iter().copied();
    values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
}

/// The coordinate that changes most. Of equals, it is the first.
fn longest_axis(data: &Data) -> &'static str {
    ["y", "z"].into_iter().fold("x", |longest, axis| {
        if extent(data, axis) > 1.01 * extent(data, longest).max(0.0) { axis } else { longest }
    })
}

fn surface(name: &str, mut data: Data, scalars: &[String]) -> Vec<Chart> {
    let across = longest_axis(&data);
    let is_plane = data.column("z").is_none();
    // The rows of an averaged wall form one curve, unless they jump between the sides of a body.
    let normals = ["normal_x", "normal_y", "normal_z"].map(|name| data.column(name).unwrap_or_default());
    let turn =
        |row: usize| normals.iter().filter_map(|part| Some(part.get(row - 1)? * part.get(row)?)).sum::<f64>();
    let is_ordered = is_plane
        || data.column(across).is_some_and(|places| {
            places.is_sorted_by(|a, b| a < b) && (1..places.len()).all(|row| turn(row) > 0.5)
        });
    if is_plane {
        data.part_at_gaps();
    }
    let size = |column: &str| {
        data.column(column).unwrap_or_default().iter().fold(0.0, |size, value| value.abs().max(size))
    };
    let largest = ["shear_x", "shear_y", "shear_z"].map(size).into_iter().fold(0.0, f64::max);
    let shears: Vec<&str> =
        ["shear_x", "shear_y", "shear_z"].into_iter().filter(|column| size(column) > 0.1 * largest).collect();
    let kinds: [(&str, &str, &[&str]); 5] = [
        ("pressure", "pressure", &["p"]),
        ("shear", "wall shear stress", &shears),
        ("y-plus", "y+", &["y_plus"]),
        ("cp", "pressure coefficient", &["cp"]),
        ("cf", "skin friction coefficient", &["cf"]),
    ];
    // Where there are means, an instant would hide them.
    let has_mean = size("y_plus_mean") + size("p_mean") > 0.0;
    let one = |(suffix, up, columns): (&str, &str, &[&str])| {
        let columns: Vec<String> =
            columns.iter().map(|column| format!("{column}{}", if has_mean { "_mean" } else { "" })).collect();
        let (file, title) = (format!("surface-{name}-{suffix}"), format!("{name}: {up}"));
        Chart {
            is_scattered: !is_ordered,
            ..chart(
                &file,
                &title,
                &data,
                [across, up],
                &columns.iter().map(String::as_str).collect::<Vec<_>>(),
            )
        }
    };
    let of_scalars = scalars.iter().flat_map(|scalar| {
        let flux = format!("{scalar}_flux");
        [
            one((scalar, scalar, &[scalar])),
            one((&format!("{scalar}-flux"), &format!("flux of {scalar}"), &[&flux])),
        ]
    });
    kinds.map(one).into_iter().chain(of_scalars).collect()
}

/// Against the coordinate that changes most.
fn line(name: &str, title: &str, data: &Data, scalars: &[String]) -> Vec<Chart> {
    let across = longest_axis(data);
    let is_fixed = |axis: &&str| extent(data, axis) < 1e-9 * extent(data, across);
    let station: Vec<_> = ["x", "y", "z"]
        .into_iter()
        .filter(is_fixed)
        .filter_map(|axis| Some((axis, *data.column(axis)?.first()?)))
        .collect();
    let kinds: [(&str, &str, &[&str]); 5] = [
        ("", "velocity", &["u", "v", "w"]),
        ("-pressure", "pressure", &["p", "p_mean"]),
        ("-mean", "mean velocity", &["u_mean", "v_mean", "w_mean"]),
        ("-rms", "fluctuations", &["u_rms", "v_rms", "w_rms"]),
        ("-stress", "Reynolds shear stress", &["uv", "uw", "vw"]),
    ];
    let one = |(suffix, up, columns): (&str, &str, &[&str])| Chart {
        station: station.clone(),
        ..chart(&format!("{name}{suffix}"), &format!("{title}: {up}"), data, [across, up], columns)
    };
    let of_scalars = scalars.iter().flat_map(|scalar| {
        let [mean, rms] = ["mean", "rms"].map(|kind| format!("{scalar}_{kind}"));
        let [u, v, w] = ["u", "v", "w"].map(|component| format!("{component}{scalar}"));
        [
            one((&format!("-{scalar}"), scalar, &[scalar, &mean])),
            one((&format!("-{scalar}-rms"), &format!("fluctuations of {scalar}"), &[&rms])),
            one((&format!("-{scalar}-flux"), &format!("turbulent flux of {scalar}"), &[&u, &v, &w])),
        ]
    });
    kinds.map(one).into_iter().chain(of_scalars).collect()
}

fn profile(data: &Data, scalars: &[String]) -> Vec<Chart> {
    // A table over a plane gives no curves.
    let places = data.column(longest_axis(data)).unwrap_or_default();
    if !(places.is_sorted_by(|a, b| a < b) || places.is_sorted_by(|a, b| a > b)) {
        return Vec::new();
    }
    line("profile", "Profile", data, scalars)
        .into_iter()
        .chain(wall_units("wall", "Wall units", data))
        .collect()
}

fn wall_units(name: &str, title: &str, data: &Data) -> [Chart; 3] {
    let one = |kind: &str, up: &str, columns: &[&str]| {
        chart(&format!("{name}-{kind}"), &format!("{title}: {up}"), data, ["y_plus", up], columns)
    };
    let mut mean = Chart {
        is_logarithmic: [true, false],
        ..one("mean", "mean velocity", &["u_plus", "v_plus", "w_plus"])
    };
    // The point on the wall is off zero by rounding, which would take many decades.
    mean.curves.iter_mut().for_each(|curve| curve.points.retain(|point| point.0 > 0.05));
    [
        mean,
        one("rms", "fluctuations", &["u_rms_plus", "v_rms_plus", "w_rms_plus"]),
        one("stress", "Reynolds shear stress", &["uv_plus", "uw_plus", "vw_plus"]),
    ]
}

fn spectra(folder: &Folder) -> Result<Chart> {
    let (steps, mut curves) = (folder.spectra().steps(), Vec::new());
    for &step in steps.iter().rev().step_by(steps.len().div_ceil(MOST_SPECTRA).max(1)).rev() {
        let Some(data) = Data::of_run(&folder.spectra().path(step))? else { continue };
        let time = data.column("time").and_then(<[f64]>::first).copied();
        curves.push(Curve {
            label: time.map_or(String::new(), |time| format!("t = {}", brief(time))),
            time,
            column: "energy".into(),
            points: data.points("wavenumber", "energy"),
        });
    }
    let [name, title, across, up] =
        ["spectra", "Energy spectra", "wavenumber", "energy for a unit wavenumber"].map(String::from);
    Ok(Chart { name, title, across, up, curves, is_logarithmic: [true; 2], ..Default::default() })
}
