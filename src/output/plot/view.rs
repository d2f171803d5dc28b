//! What a slice shows, as the flags of `lpsflow plot` give it.

use std::{ops::Range, str::FromStr};

#[derive(Clone)]
pub struct View {
    pub quantity: Quantity,
    /// As the user wrote it.
    pub name: String,
    /// Whether it shows the time averages.
    pub is_mean: bool,
    /// The default halves the mesh across z.
    pub plane: Option<Plane>,
    pub zoom: Option<Zoom>,
    pub colours: Option<Interval>,
    pub has_streamlines: bool,
    pub has_mesh: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Quantity {
    Speed,
    U,
    V,
    W,
    Pressure,
    /// Its component across the plane.
    Vorticity,
    QCriterion,
    /// The turbulent kinetic energy, from the statistics.
    Tke,
    /// Its size.
    Control,
    /// Its speed.
    Adjoint,
    /// One of the case's scalars, or its viscosity.
    #[value(skip)]
    Scalar,
}

impl Quantity {
    pub fn named(name: &str) -> Self {
        <Self as clap::ValueEnum>::from_str(name, false).unwrap_or(Self::Scalar)
    }

    pub fn is_magnitude(self) -> bool {
        matches!(self, Self::Speed | Self::Tke | Self::Control | Self::Adjoint)
    }
}

fn axis_named(name: &str) -> Option<usize> {
    ["x", "y", "z"].iter().position(|own| *own == name.trim())
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|value: &f64| value.abs() < 1e100)
}

#[derive(Clone, Copy, Debug)]
pub struct Plane {
    pub axis: usize,
    pub at: f64,
}

impl Plane {
    /// The axes that run across the picture, and up.
    pub fn sides(self) -> [usize; 2] {
        [[2, 1], [0, 2], [0, 1]][self.axis]
    }
}

impl FromStr for Plane {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(axis, at)| Some(Self { axis: axis_named(axis)?, at: number(at)? });
        text.split_once('=').and_then(read).ok_or("write an axis and a coordinate, as in z=0.5")
    }
}

#[derive(Clone, Debug)]
pub struct Interval(pub Range<f64>);

impl FromStr for Interval {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let ends = text.split_once(':').and_then(|(low, high)| Some(number(low)?..number(high)?));
        let is_wide = |ends: &Range<f64>| ends.end - ends.start > 1e-10 * ends.start.abs().max(1e-90);
        ends.filter(is_wide).map(Self).ok_or("write a lower and a higher number, as in -0.5:2")
    }
}

/// For each axis, the part to show, unless that is the whole.
#[derive(Clone, Debug, Default)]
pub struct Zoom(pub [Option<Range<f64>>; 3]);

impl FromStr for Zoom {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut zoom = Self::default();
        for part in text.split(',') {
            let (axis, ends) = part
                .split_once('=')
                .and_then(|(axis, ends)| Some((axis_named(axis)?, ends)))
                .ok_or("write each axis with its range, as in x=-0.5:2,y=-1:1")?;
            zoom.0[axis] = Some(ends.parse::<Interval>()?.0);
        }
        Ok(zoom)
    }
}
