//! The charts of a run's history.

use super::{
    chart::{Chart, Curve, chart},
    data::Data,
};
use crate::analysis::TimeSeries;

/// Fewer frequencies give no spectrum worth a picture.
const LEAST_FREQUENCIES: usize = 16;

fn spectrum(name: &str, title: &str, data: &Data, columns: &[&str], start: Option<f64>) -> Chart {
    let end = data.column("time").and_then(<[f64]>::last).copied().unwrap_or_default();
    let curve = |&column: &&str| {
        let series = TimeSeries::new(
            data.points("time", column).into_iter(),
            start.filter(|&start| start < end).unwrap_or(end / 2.0),
        )?;
        let points = series.spectrum(1);
        let is_shown = points.len() >= LEAST_FREQUENCIES && series.statistics().frequency > 0.0;
        is_shown.then(|| Curve { label: column.into(), column: column.into(), time: None, points })
    };
    let [name, title, across, up] = [name, title, "frequency", "power spectral density"].map(String::from);
    Chart {
        name,
        title,
        across,
        up,
        curves: columns.iter().filter_map(curve).collect(),
        is_logarithmic: [true; 2],
        ..Default::default()
    }
}

/// One for each boundary.
fn coefficients(data: &Data, across: &str) -> Vec<Chart> {
    let one = |place: &str| {
        let columns = ["drag", "lift", "side"].map(|kind| format!("{kind}_coefficient_{place}"));
        let title = format!("{place}: force coefficients");
        let columns = columns.each_ref().map(String::as_str);
        Chart {
            settled: true,
            ..chart(&format!("coefficients-{place}"), &title, data, [across, "coefficient"], &columns)
        }
    };
    data.columns.iter().filter_map(|(name, _)| name.strip_prefix("drag_coefficient_")).map(one).collect()
}

/// Of a `scalar` in time: its range, its fluxes, and its values at the probes.
fn of_scalar(data: &Data, scalar: &str, start: Option<f64>) -> Vec<Chart> {
    let names = || data.columns.iter().map(|(name, _)| name.as_str());
    let overall = ["mean", "min", "max"].map(|kind| format!("{kind}_{scalar}"));
    let fluxes: Vec<&str> = names().filter(|name| name.starts_with(&format!("{scalar}_flux_"))).collect();
    let probes: Vec<&str> =
        names().filter(|name| name.starts_with("probe_") && name.ends_with(&format!("_{scalar}"))).collect();
    let settled = |kind: &str, title: String, up: &str, columns: &[&str]| Chart {
        settled: true,
        ..chart(&format!("{kind}-{scalar}"), &title, data, ["time", up], columns)
    };
    vec![
        chart(
            &format!("range-{scalar}"),
            &format!("Mean and range of {scalar}"),
            data,
            ["time", scalar],
            &overall.each_ref().map(String::as_str),
        ),
        settled("fluxes", format!("Fluxes of {scalar}"), "amount leaving in unit time", &fluxes),
        settled("probes", format!("{scalar} at the probes"), scalar, &probes),
        spectrum(&format!("spectrum-{scalar}"), &format!("Spectrum of {scalar}"), data, &probes, start),
    ]
}

/// Spectra leave out what came before the `start` of the averages, or else the first half of the run.
pub fn history(mut data: Data, start: Option<f64>, scalars: &[String]) -> Vec<Chart> {
    let parts = ["viscous_dissipation", "stabilization_dissipation", "model_dissipation"];
    let steps = data.column("step").map_or(0, <[f64]>::len);
    let total =
        (0..steps).map(|row| parts.iter().filter_map(|part| Some(data.column(part)?[row])).sum()).collect();
    data.columns.push(("dissipation".into(), total));
    if data.column("cost").is_some() {
        let gradient =
            chart("gradient", "Optimisation: gradient", &data, ["step", "L2 norm"], &["gradient_norm"]);
        return vec![
            chart("cost", "Optimisation: cost", &data, ["step", "cost"], &["cost"]),
            Chart { is_logarithmic: [false, true], ..gradient },
        ];
    }
    if data.column("residual").is_some() {
        let newton =
            chart("residual", "Newton's method", &data, ["step", "relative residual"], &["residual"]);
        return coefficients(&data, "step")
            .into_iter()
            .chain([Chart { is_logarithmic: [false, true], ..newton }])
            .collect();
    }
    let over_time = |name: &str, title: &str, up: &str, columns: &[&str]| {
        chart(name, title, &data, ["time", up], columns)
    };
    let mut charts = vec![
        over_time("energy", "Kinetic energy", "volume mean", &["kinetic_energy"]),
        Chart {
            settled: true,
            ..over_time(
                "budget",
                "Energy budget",
                "power, volume mean",
                &["dissipation", parts[0], parts[1], parts[2], "work"],
            )
        },
        over_time("enstrophy", "Enstrophy", "volume mean", &["enstrophy"]),
        over_time("cfl", "CFL number", "node spacings a step", &["cfl"]),
        Chart {
            settled: true,
            ..over_time(
                "driving-force",
                "Force that holds the flow rate",
                "force for a unit mass",
                &["driving_force"],
            )
        },
    ];
    let names: Vec<&str> = data.columns.iter().map(|(name, _)| name.as_str()).collect();
    let groups = [
        ("force_", "xyz", "force"),
        ("viscous_force_", "xyz", "viscous force"),
        ("torque_", "xyz", "torque"),
        ("probe_", "uvw", "velocity"),
        ("probe_", "p", "pressure"),
    ];
    for (prefix, parts, up) in groups {
        let own = |name: &&str| {
            name.starts_with(prefix) && name.rsplit_once('_').is_some_and(|(_, part)| parts.contains(part))
        };
        let columns: Vec<&str> = names.iter().copied().filter(own).collect();
        for columns in columns.chunk_by(|a, b| a[..a.len() - 1] == b[..b.len() - 1]) {
            let place = &columns[0][prefix.len()..columns[0].len() - 2];
            charts.push(Chart {
                settled: true,
                ..over_time(&format!("{up}-{place}"), &format!("{place}: {up}"), up, columns)
            });
            if ["force_", "probe_"].contains(&prefix) {
                let title = format!("{place}: spectrum of the {up}");
                charts.push(spectrum(&format!("spectrum-{up}-{place}"), &title, &data, columns, start));
            }
        }
    }
    charts.extend(coefficients(&data, "time"));
    let fluxes: Vec<&str> = names.iter().copied().filter(|name| name.starts_with("flux_")).collect();
    charts.push(over_time("fluxes", "Fluxes", "volume leaving in unit time", &fluxes));
    charts.extend(scalars.iter().flat_map(|scalar| of_scalar(&data, scalar, start)));
    charts
}
