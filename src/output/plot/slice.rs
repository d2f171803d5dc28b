//! A section in colour.

use super::{
    canvas::{self, BOTTOM, FONT, LEFT, RIGHT, Scale, TOP},
    cut::{Cut, quantile},
    section::Section,
    streamlines::streamlines,
    view::{Quantity, View},
};
use crate::{Result, mesh::blend, text::brief};

use plotters::{prelude::*, style::colors::colormaps::DerivedColorMap};
use std::ops::Range;

const BAR_WIDTH: u32 = 150;
const SOLID: RGBColor = RGBColor(190, 190, 190);
/// The share of the values that may lie beyond each end of the colours. A corner's singularity would take them all.
const OUTLIERS: f64 = 0.005;

/// Some of the `section` must lie in the fluid.
pub fn draw(cut: &Cut, section: &Section, view: &View) -> Result<Vec<u8>> {
    let (values, is_magnitude) =
        (section.samples.iter().flatten().map(|sample| sample.value), view.quantity.is_magnitude());
    let skipped = if is_magnitude { 0.0 } else { OUTLIERS };
    let [low, high] = match &view.colours {
        Some(given) => [given.0.start, given.0.end],
        None => [skipped, 1.0 - skipped].map(|share| quantile(values.clone(), share)),
    };
    let (is_signed, reach) = (low < 0.0 && high > 0.0 && !is_magnitude, high.max(-low));
    let colours = match &view.colours {
        Some(given) => Scale { range: given.0.clone(), is_logarithmic: false },
        None => Scale::around(if is_signed { [-reach, reach] } else { [low, high] }.into_iter(), false, 0.0),
    };
    let diverging = DerivedColorMap::new(&[
        RGBColor(5, 48, 97),
        RGBColor(67, 147, 195),
        WHITE,
        RGBColor(214, 96, 77),
        RGBColor(103, 0, 31),
    ]);
    let Range { start, end } = colours.range;
    // White stands for zero, whatever the range.
    let colour = |value: f64| match value.clamp(start, end) {
        value if is_signed => {
            diverging.get_color((0.5 + 0.5 * value / if value < 0.0 { -start } else { end }) as f32)
        }
        value => ViridisRGB.get_color(((value - start) / (end - start)) as f32),
    };
    let ink = if is_signed { BLACK } else { WHITE };

    let [width, height] = section.pixels.map(|count| count as u32);
    let name = view.name.clone();
    let name = if view.is_mean && view.quantity != Quantity::Tke { format!("mean {name}") } else { name };
    let place = match cut.elements[0].dimension {
        3 => format!(" at {} = {}", ["x", "y", "z"][cut.plane.axis], brief(cut.plane.at)),
        _ => String::new(),
    };
    let time = if cut.time > 0.0 {
        format!(", {}t = {}", if view.is_mean { "up to " } else { "" }, brief(cut.time))
    } else {
        String::new()
    };
    let title = format!("{name}{place}{time}");
    canvas::picture(((LEFT + width + RIGHT + BAR_WIDTH).max(560), TOP + height + BOTTOM), |whole| {
        let (area, beside) = whole.split_horizontally(LEFT + width + RIGHT);
        let axes = [0, 1].map(|side| {
            (
                ["x", "y", "z"][cut.plane.sides()[side]],
                Scale { range: section.ranges[side].clone(), is_logarithmic: false },
            )
        });
        canvas::frame(&area, "", axes)?;
        whole.draw_text(&title, &(FONT.0, 22).into_text_style(whole), (LEFT as i32, 14))?;
        let pixel =
            |[across, up]: [f64; 2]| (LEFT as i32 + across as i32, (TOP + height - 1) as i32 - up as i32);
        for [x, y] in
            (0..width).flat_map(|x| (0..height).map(move |y| [x, y].map(|along| f64::from(along) + 0.5)))
        {
            let own = section.at([x, y]);
            area.draw_pixel(pixel([x, y]), &own.map_or(SOLID, |sample| colour(sample.value)))?;
            let is_edge = |place: [f64; 2]| {
                own.zip(section.nearest(place)).is_some_and(|(own, other)| own.cell != other.cell)
            };
            if view.has_mesh && (is_edge([x + 1.0, y]) || is_edge([x, y + 1.0])) {
                area.draw_pixel(
                    pixel([x, y]),
                    &if view.has_streamlines { SOLID.mix(0.4) } else { ink.mix(0.55) },
                )?;
            }
        }
        for line in if view.has_streamlines { streamlines(section) } else { Vec::new() } {
            line.iter().try_for_each(|&place| area.draw_pixel(pixel(place), &ink.mix(0.8)))?;
            let ([x, y], tip) = (line[line.len() / 2 - 4], line[line.len() / 2 + 3]);
            let [across, up] = [0.4 * (y - tip[1]), 0.4 * (tip[0] - x)];
            area.draw(&Polygon::new([tip, [x + across, y + up], [x - across, y - up]].map(pixel), ink))?;
        }
        let mut builder = ChartBuilder::on(&beside);
        builder
            .margin_top(TOP)
            .margin_bottom(BOTTOM)
            .margin_right(14)
            .right_y_label_area_size(BAR_WIDTH - 40);
        let mut bar = builder.build_cartesian_2d(0.0..1.0, colours.clone())?;
        let level =
            |step: u32| blend(colours.range.start, colours.range.end, f64::from(step) / f64::from(height));
        let band = |step: u32| {
            Rectangle::new([(0.0, level(step)), (1.0, level(step + 1))], colour(level(step)).filled())
        };
        bar.draw_series((0..height).map(band))?;
        Ok(bar
            .configure_mesh()
            .disable_mesh()
            .y_labels((height as usize / 45).clamp(3, 9))
            .y_desc(&name)
            .label_style(FONT)
            .draw()?)
    })
}
