//! Pictures of a run's results. They are drawn from its files, so it may still be going.

mod canvas;
mod chart;
mod choice;
mod cut;
mod data;
mod of_checkpoint;
mod of_history;
mod of_snapshot;
mod section;
mod slice;
mod source;
mod streamlines;
mod view;

pub use data::published_names;
pub use view::{Interval, Plane, Quantity, View, Zoom};

use super::{Folder, replace_file};
use crate::{Error, Result, error::Writing, parallel::World};
use clap::ValueEnum;
use data::Data;
use std::{fs, path::PathBuf};

pub struct Request {
    /// Published data by name, or CSV files, besides those that the case lists.
    pub comparisons: Vec<String>,
    pub view: View,
}

#[derive(Default)]
pub struct Drawn {
    pub pictures: Vec<PathBuf>,
    pub remarks: Vec<String>,
}

/// Collective. The root draws, and returns what it drew.
pub fn draw(world: World, folder: &Folder, request: &Request) -> Result<Drawn> {
    let checkpoint = source::better_checkpoint(world, folder, &request.view)?;
    world.on_root(|| draw_all(folder, request, checkpoint))
}

fn draw_all(folder: &Folder, request: &Request, checkpoint: Option<PathBuf>) -> Result<Drawn> {
    let Some(case) = folder.case_as_run().filter(|_| folder.history().exists()) else {
        return Err(Error::Input(format!(
            "{} holds no run. Give the folder that `lpsflow run` wrote to.",
            folder.path.display()
        )));
    };
    let listed =
        case.get("output").and_then(|output| output.get("compare")?.as_array()).into_iter().flatten();
    let mut comparisons =
        request.comparisons.iter().map(|name| Data::named(name)).collect::<Result<Vec<_>>>()?;
    let scalars: Vec<String> = case
        .get("scalars")
        .and_then(toml::Value::as_table)
        .into_iter()
        .flat_map(|table| table.keys().cloned())
        .collect();
    let view = &request.view;
    if view.quantity == Quantity::Scalar && view.name != "viscosity" && !scalars.contains(&view.name) {
        let own = Quantity::value_variants()
            .iter()
            .filter_map(|quantity| Some(quantity.to_possible_value()?.get_name().to_owned()));
        let known: Vec<String> = own.chain(scalars).collect();
        return Err(Error::Input(format!(
            "this run has no field `{}`. Give --field one of: {}.",
            view.name,
            known.join(", ")
        )));
    }
    let (mut charts, mut remarks) = (choice::charts(folder, &scalars)?, Vec::new());
    // The folder may have been copied without the case's files.
    let of_case = listed.filter_map(toml::Value::as_str).map(Data::named);
    comparisons
        .splice(..0, of_case.filter_map(|data| data.map_err(|error| remarks.push(error.to_string())).ok()));
    for data in &comparisons {
        if charts.iter_mut().map(|chart| chart.overlay(data)).sum::<usize>() == 0 {
            remarks.push(format!(
                "{} fits no picture so far. Name its columns as the results do, such as time and kinetic_energy, or y and u.",
                data.label
            ));
        }
    }
    let mut pictures =
        charts.iter().map(|chart| Ok((chart.name.clone(), chart.draw()?))).collect::<Result<Vec<_>>>()?;
    let slices = source::slices(folder, checkpoint.clone(), view)?;
    if slices.is_empty() {
        remarks.push("there is no snapshot or checkpoint to slice yet; output.fields_every writes snapshots as the run goes".into());
    }
    pictures.extend(slices);
    // With the default field, each scalar gets a slice too, if the run has written it.
    for name in scalars.into_iter().filter(|_| view.quantity == Quantity::Speed && view.colours.is_none()) {
        let own = View { quantity: Quantity::Scalar, name: name.clone(), ..view.clone() };
        let slices = source::slices(folder, checkpoint.clone(), &own).unwrap_or_default();
        pictures.extend(slices.into_iter().map(|(kind, picture)| (format!("{kind}-{name}"), picture)));
    }

    let safe = |name: &str| {
        name.chars()
            .take(100)
            .map(|next| if next.is_alphanumeric() || next == '_' { next } else { '-' })
            .collect::<String>()
    };
    let (plots, mut names) = (folder.plots(), Vec::new());
    fs::create_dir_all(&plots).writing(&plots)?;
    let earlier = folder.earlier_pictures();
    for (name, picture) in pictures {
        let candidates = (1..).map(|copy| {
            if copy == 1 { format!("{}.png", safe(&name)) } else { format!("{}-{copy}.png", safe(&name)) }
        });
        let name = candidates
            .into_iter()
            .find(|name| !names.contains(name))
            .expect("there are finitely many pictures");
        replace_file(&plots.join(&name), &picture)?;
        names.push(name);
    }
    let pictures: Vec<_> = names.iter().map(|name| plots.join(name)).collect();
    earlier.iter().filter(|old| !pictures.contains(old)).try_for_each(|old| super::remove_if_present(old))?;
    replace_file(&folder.picture_list(), names.join("\n").as_bytes())?;
    Ok(Drawn { pictures, remarks })
}
