//! The cases that `lpsflow new` prints. They are the files of `jobs`, built into the program.

use crate::{Error, Result, text::suggestion};

macro_rules! templates {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../jobs/", $name, ".toml")))),*]
    };
}

const TEMPLATES: &[(&str, &str)] = &templates![
    "cavity3d",
    "cavity3d-re1000",
    "cavity3d-re3200",
    "cavity3d-re10000",
    "cavity2d",
    "taylor-green",
    "channel",
    "channel-inflow",
    "decaying-turbulence",
    "beltrami",
    "calm-cavity",
    "heated-cavity",
    "heated-cavity-tall",
    "heated-channel",
    "rayleigh-benard"
];

pub fn template(name: &str) -> Result<&'static str> {
    TEMPLATES.iter().find(|(known, _)| *known == name).map(|(_, text)| *text).ok_or_else(|| {
        let names: Vec<_> = TEMPLATES.iter().map(|(name, _)| *name).collect();
        let nearest =
            suggestion(name, names.iter().copied()).map_or(String::new(), |nearest| format!("; {nearest}"));
        Error::Input(format!("there is no template `{name}`, only {}{nearest}", names.join(", ")))
    })
}
