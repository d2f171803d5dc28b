//! What all pictures share: a bitmap with a font, and axes.

use crate::{Error, Result, text::brief};
use plotters::{
    coord::{
        Shift,
        ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter},
        types::RangedCoordf64,
    },
    prelude::*,
};
use std::ops::Range;

pub type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
pub type Painted = std::result::Result<(), Box<dyn std::error::Error>>;
pub type Frame<'a, 'b> = ChartContext<'a, BitMapBackend<'b>, Cartesian2d<Scale, Scale>>;

pub const FONT: (&str, u32) = ("sans-serif", 17);
/// Around a frame's own area, in pixels.
pub const LEFT: u32 = 104;
pub const RIGHT: u32 = 40;
pub const TOP: u32 = 50;
pub const BOTTOM: u32 = 64;
/// The blank part of those.
const EDGE: u32 = 12;

/// A PNG file of what `paint` draws.
pub fn picture(size: (u32, u32), paint: impl FnOnce(&Area) -> Painted) -> Result<Vec<u8>> {
    let (mut pixels, mut file) = (vec![255; 3 * (size.0 * size.1) as usize], Vec::new());
    let work = || -> Painted {
        plotters::style::register_font(FONT.0, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| "the font is damaged")?;
        paint(&BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area())?;
        let mut encoder = png::Encoder::new(&mut file, size.0, size.1);
        encoder.set_color(png::ColorType::Rgb);
        Ok(encoder.write_header()?.write_image_data(&pixels)?)
    };
    work().map_err(|cause| Error::System(format!("cannot draw a picture: {cause}")))?;
    Ok(file)
}

/// At most `count` characters.
pub fn shortened(text: &str, count: usize) -> String {
    if text.chars().count() <= count {
        text.into()
    } else {
        text.chars().take(count - 1).chain(['…']).collect()
    }
}

/// Labelled axes under a title.
pub fn frame<'a, 'b>(
    area: &'a Area<'b>,
    title: &str,
    [across, up]: [(&str, Scale); 2],
) -> std::result::Result<Frame<'a, 'b>, Box<dyn std::error::Error>> {
    area.draw_text(&shortened(title, 64), &(FONT.0, 22).into_text_style(area), (LEFT as i32, 14))?;
    let mut builder = ChartBuilder::on(area);
    builder.margin_top(TOP).margin_right(RIGHT).margin_left(EDGE).margin_bottom(EDGE);
    builder.x_label_area_size(BOTTOM - EDGE).y_label_area_size(LEFT - EDGE);
    let mut frame = builder.build_cartesian_2d(across.1, up.1)?;
    let (width, height) = frame.plotting_area().dim_in_pixel();
    let mut mesh = frame.configure_mesh();
    mesh.x_desc(across.0).y_desc(up.0).label_style(FONT).max_light_lines(0).bold_line_style(BLACK.mix(0.1));
    mesh.x_labels((width as usize / 80).clamp(3, 9)).y_labels((height as usize / 45).clamp(3, 9)).draw()?;
    Ok(frame)
}

#[derive(Clone)]
pub struct Scale {
    pub range: Range<f64>,
    pub is_logarithmic: bool,
}

impl Scale {
    /// Takes in the `values`, with a `margin` as a share of their range.
    pub fn around(values: impl Iterator<Item = f64>, is_logarithmic: bool, margin: f64) -> Self {
        let values = values
            .map(|value| if is_logarithmic { value.ln() } else { value })
            .filter(|value| value.is_finite());
        let (low, high) = values
            .fold(None, |found, value| {
                found.map_or(Some((value, value)), |(low, high)| Some((value.min(low), value.max(high))))
            })
            .unwrap_or((0.0, 1.0));
        // Beyond twelve decades there is only round-off.
        let low = if is_logarithmic { low.max(high - 28.0) } else { low };
        let size = low.abs().max(high.abs());
        let room = if high - low > 1e-4 * size {
            margin * (high - low)
        } else if size > 1e-300 {
            1e-3 * size
        } else {
            1.0
        };
        let [start, end] =
            [low - room, high + room].map(|bound| if is_logarithmic { bound.exp() } else { bound });
        Self { range: start..end, is_logarithmic }
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let [start, end, value] = [self.range.start, self.range.end, *value]
            .map(|value| if self.is_logarithmic { value.ln() } else { value });
        first + (f64::from(last - first) * ((value - start) / (end - start)).clamp(0.0, 1.0)).round() as i32
    }

    fn key_points<H: KeyPointHint>(&self, hint: H) -> Vec<f64> {
        let decades = (self.range.end / self.range.start).log10();
        if !self.is_logarithmic || decades < 1.0 {
            return RangedCoordf64::from(self.range.clone()).key_points(hint);
        }
        let factors = if decades < 3.0 { &[1.0, 2.0, 5.0][..] } else { &[1.0] };
        let powers = (self.range.start.log10().floor() as i32..=self.range.end.log10() as i32)
            .step_by(1 + decades as usize / 9);
        let marks = powers.flat_map(|power| factors.iter().map(move |factor| factor * 10.0_f64.powi(power)));
        marks.filter(|mark| self.range.contains(mark) && hint.max_num_points() > 0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let is_zero = !self.is_logarithmic && value.abs() < 1e-9 * (self.range.end - self.range.start);
        brief(if is_zero { 0.0 } else { *value })
    }
}
