//! Pictures of a run's results. They are drawn from its files, so it may still be going.

mod canvas;
mod chart;
mod choice;
mod data;
mod section;
mod slice;

pub use data::published_names;
pub use section::{Plane, Quantity};

use super::{Folder, replace_file};
use crate::{Error, Result, error::Writing};
use data::Data;
use std::{fs, path::PathBuf};

pub struct Request {
    /// Published data by name, or CSV files, besides those that the case lists.
    pub comparisons: Vec<String>,
    pub quantity: Quantity,
    /// The default halves the mesh across z.
    pub plane: Option<Plane>,
}

pub struct Drawn {
    pub pictures: Vec<PathBuf>,
    pub remarks: Vec<String>,
}

pub fn draw(folder: &Folder, request: &Request) -> Result<Drawn> {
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
    let (mut charts, mut remarks) = (choice::charts(folder)?, Vec::new());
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
    match folder.fields().steps().last() {
        Some(&step) => {
            let section = section::Section::of(&folder.fields().path(step), request.quantity, request.plane)?;
            pictures.push(("slice".into(), slice::draw(&section)?));
        }
        None => remarks.push(
            "there is no snapshot to slice yet; output.fields_every writes them as the run goes".into(),
        ),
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
