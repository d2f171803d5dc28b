//! Results, worded for people.

use crate::{
    element::Element,
    mesh::{Worst, describe_point, listed},
    output::checkpoint::Checkpoint,
    run::{Inspection, Solution, Status, Summary},
    text::brief,
};
use std::path::Path;

/// With the digits in groups of three.
pub fn grouped(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// H:MM:SS
pub fn clock(seconds: f64) -> String {
    let seconds = seconds.round() as u64;
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// Such as "Q2/Q1".
pub fn pair(element: Element, pressure_degree: usize) -> String {
    format!("{element}/{}", element.pressure(pressure_degree))
}

fn table(title: String, rows: impl IntoIterator<Item = (impl AsRef<str>, String)>) -> String {
    rows.into_iter().fold(title, |text, (name, value)| format!("{text}\n  {:<18} {value}", name.as_ref()))
}

pub fn summary(summary: &Summary, folder: &Path) -> String {
    let (verb, advice) = match summary.status {
        Status::Finished => ("finished", ""),
        Status::Stopped => ("stopped", "; add --resume to continue"),
        Status::Failed => ("failed", ""),
    };
    let total = summary.wall_seconds;
    let mut parts: Vec<_> =
        summary.seconds.iter().filter(|(_, seconds)| **seconds >= 0.001 * total).collect();
    parts.sort_by(|a, b| b.1.total_cmp(a.1));
    let reached = match (summary.cost, summary.residual) {
        (Some(cost), _) => format!("with a cost of {}", brief(cost)),
        (_, Some(residual)) => format!("with a residual of {residual:.1e}"),
        _ => format!("at t = {}", brief(summary.time)),
    };
    let title = format!(
        "{verb} {reached} after {} steps, in {total:.1} s; where the time went:",
        grouped(summary.steps)
    );
    let mut text = table(
        title,
        parts
            .into_iter()
            .map(|(name, seconds)| (name, format!("{seconds:>9.2} s {:>4.0}%", 100.0 * seconds / total))),
    );
    if let Some(errors) = &summary.errors {
        text = table(text + "\nerrors:", errors.named().map(|(name, norm)| (name, format!("{norm:.4e}"))));
    }
    if !summary.readings.forces.is_empty() {
        let listed = |force: &[f64]| force.iter().map(|&part| brief(part)).collect::<Vec<_>>().join(", ");
        text = table(
            text + "\nforces:",
            summary.readings.forces.iter().map(|(name, force)| (name, listed(force))),
        );
    }
    for (name, fluxes) in &summary.readings.scalar_fluxes {
        text = table(
            format!("{text}\nfluxes of {name}, out of the fluid:"),
            fluxes.iter().map(|(boundary, &flux)| (boundary, brief(flux))),
        );
    }
    for (name, coefficients) in &summary.readings.coefficients {
        text = table(
            format!("{text}\ncoefficients of {name}:"),
            coefficients.iter().map(|(kind, &value)| (kind, brief(value))),
        );
    }
    let means =
        summary.statistics.as_ref().and_then(|averaged| averaged.of_signals.get("forces")?.as_object());
    if let Some(forces) = means {
        let listed = |force: &serde_json::Value| {
            let [means, errors] =
                ["mean", "standard_error"].map(|key| force[key].as_array().cloned().unwrap_or_default());
            let number = |value: &serde_json::Value| value.as_f64().unwrap_or(f64::NAN);
            let parts = means
                .iter()
                .zip(&errors)
                .map(|(mean, error)| format!("{} ± {:.1e}", brief(number(mean)), number(error)));
            parts.collect::<Vec<_>>().join(", ")
        };
        text = table(
            text + "\nmean forces, with their standard errors:",
            forces.iter().map(|(name, force)| (name, listed(force))),
        );
    }
    format!("{text}\nresults are in {}{advice}", folder.display())
}

pub fn inspection(case: &Path, found: &Inspection) -> String {
    let pressure = match found.extent.as_ref().map(|extent| &extent.is_closed[..]) {
        Some([true]) => "floats, with a mean of zero".into(),
        Some([false]) => "set by the open boundaries".into(),
        Some(regions) if !regions.contains(&true) => {
            format!("set by the open boundaries, in each of the {} separate regions of fluid", regions.len())
        }
        Some(regions) => format!(
            "floats, with a mean of zero, in {} of the {} separate regions of fluid",
            regions.iter().filter(|&&is_closed| is_closed).count(),
            regions.len()
        ),
        None => "not checked here, nor are formulas and probes: the mesh is too large".into(),
    };
    let mesh = format!(
        "{}D, {} cells in {} patches, from {} coarse",
        found.element.dimension,
        grouped(found.cells),
        grouped(found.patches),
        grouped(found.coarse_cells as u64)
    );
    let rows = [
        ("mesh", mesh),
        ("element", pair(found.element, found.pressure_degree)),
        ("unknowns", grouped(found.unknowns)),
        ("pressure", pressure),
    ];
    let volume = found.extent.as_ref().map(|extent| ("volume", brief(extent.volume)));
    let counts: Vec<_> = found.levels.iter().map(|&count| grouped(count)).collect();
    let levels = (counts.len() > 1)
        .then(|| ("levels", format!("{} patches, from coarse to fine", counts.join(" + "))));
    let unused = (!found.notes.unused_groups.is_empty())
        .then(|| ("unused groups", listed(&found.notes.unused_groups)));
    let of_file = found.notes.rows.iter().map(|row| (row.title.as_str(), row.text.clone())).chain(unused);
    let mut text =
        table(format!("{} is valid", case.display()), of_file.chain(rows).chain(levels).chain(volume));
    if let Some(worst) = found.worst_cells {
        let describe = |Worst { value, center, element }| {
            let element = element.map_or(String::new(), |tag: u64| format!(" in element {tag}"));
            let value = brief(format!("{value:.2e}").parse().unwrap_or(value));
            format!("{value}{element} at {}", describe_point(center, found.element.dimension))
        };
        let names = ["aspect ratio", "scaled Jacobian", "growth in volume"];
        text = table(text + "\nworst cells:", names.into_iter().zip(worst.map(describe)));
    }
    let area = |index: usize| {
        found.extent.as_ref().map_or(String::new(), |extent| format!(", area {}", brief(extent.areas[index])))
    };
    let text = table(
        text + "\nboundaries:",
        found.boundaries.iter().enumerate().map(|(index, (name, faces, kind))| {
            (name, format!("{kind}, {} faces{}", grouped(*faces), area(index)))
        }),
    );
    let steps = found
        .splits_steps
        .map_or("", |splits| if splits { ", with split steps" } else { ", with coupled steps" });
    let (load, mean) = (&found.load, found.patches as f64 / found.ranks as f64);
    let rows = [
        ("patches a rank", format!("{} to {}", grouped(load.fewest_patches), grouped(load.most_patches))),
        ("imbalance", format!("{:.1}%", 100.0 * (load.most_patches as f64 / mean - 1.0))),
        (
            "halo",
            format!(
                "up to {} ghost patches and {} neighbours a rank",
                grouped(load.most_ghosts),
                load.most_neighbours
            ),
        ),
        ("memory", format!("about {:.0} MB a rank{steps}", found.bytes_per_rank / 1e6)),
    ];
    let is_notable = found.bytes_to_partition > found.bytes_per_rank;
    let reader = (
        "first rank",
        format!("about {:.0} MB while it partitions the mesh", found.bytes_to_partition / 1e6),
    );
    let rows: Vec<_> = rows.into_iter().chain(is_notable.then_some(reader)).collect();
    table(
        format!("{text}\npartition for {} rank{}:", found.ranks, if found.ranks == 1 { "" } else { "s" }),
        rows,
    )
}

pub fn checkpoint(checkpoint: &Checkpoint) -> String {
    let header = &checkpoint.header;
    let cells = header.patches as u64 * header.element.cell_count() as u64;
    let rows = [
        ("format version", header.format_version.to_string()),
        ("step", header.state.step.to_string()),
        ("time", header.state.time().to_string()),
        ("time levels", header.state.levels.len().to_string()),
        ("mesh", format!("{}D, {} cells", header.element.dimension, grouped(cells))),
        ("element", pair(header.element, header.pressure_degree)),
        ("unknowns", grouped(header.unknowns)),
    ];
    let averaged = header.averaged.map(|[start, duration]| {
        ("statistics", format!("over a time of {}, from t = {}", brief(duration), brief(start)))
    });
    let text = table(format!("{} is sound", checkpoint.path.display()), rows.into_iter().chain(averaged))
        + "\ncase:";
    header.case.lines().fold(text, |text, line| format!("{text}\n{}", format!("  {line}").trim_end()))
}

pub fn solved(solution: &Solution) -> String {
    format!("solved on {} cells, {} unknowns", grouped(solution.cells), grouped(solution.unknowns))
}

/// A table for each figure, with a row for each mesh.
pub fn convergence(solutions: &[Solution]) -> String {
    let tables = solutions[0].figures.iter().enumerate().map(|(index, first)| {
        let rows = solutions.iter().map(|solution| {
            let figure = &solution.figures[index];
            let order = figure.order.map_or("-".into(), |order| format!("{order:.2}"));
            format!("\n{:>12} {:>12} {:>17.9e} {order:>6}", solution.cells, solution.unknowns, figure.value)
        });
        let heading = if first.is_error { "error" } else { "value" };
        format!(
            "\n{}\n{:>12} {:>12} {heading:>17} {:>6}{}",
            first.name,
            "cells",
            "unknowns",
            "order",
            rows.collect::<String>()
        )
    });
    tables.collect::<Vec<_>>().join("\n")
}

pub fn finding(finding: &crate::run::Finding) -> String {
    let verdict = match finding.verdict {
        crate::run::Verdict::Good => "ok",
        crate::run::Verdict::Poor => "advice",
        crate::run::Verdict::Failed => "FAILED",
    };
    format!("{:<12} {verdict:<7} {}", finding.subject, finding.text)
}
