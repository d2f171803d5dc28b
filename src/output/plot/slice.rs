//! A section in colour.

use super::{
    canvas::{self, BOTTOM, FONT, LEFT, RIGHT, Scale, TOP},
    section::Section,
};
use crate::{Result, mesh::blend, text::brief};
use clap::ValueEnum;
use plotters::{prelude::*, style::colors::colormaps::DerivedColorMap};

/// The most room for the section, and the least, in pixels.
const LARGEST: [f64; 2] = [1000.0, 640.0];
const SMALLEST: f64 = 150.0;
const BAR_WIDTH: u32 = 150;
/// The share of the values that may lie beyond each end of the colours. A corner's singularity would take them all.
const OUTLIERS: f64 = 0.005;

pub fn draw(section: &Section) -> Result<Vec<u8>> {
    let mut sorted: Vec<f64> = section.values.iter().copied().filter(|value| value.is_finite()).collect();
    sorted.sort_by(f64::total_cmp);
    let skipped = if section.quantity.is_magnitude() { 0 } else { (OUTLIERS * sorted.len() as f64) as usize };
    let (low, high) = (sorted[skipped], sorted[sorted.len() - 1 - skipped]);
    let (is_signed, reach) = (low < 0.0 && high > 0.0 && !section.quantity.is_magnitude(), high.max(-low));
    let colours =
        Scale::around(if is_signed { [-reach, reach] } else { [low, high] }.into_iter(), false, 0.0);
    let diverging = DerivedColorMap::new(&[
        RGBColor(5, 48, 97),
        RGBColor(67, 147, 195),
        WHITE,
        RGBColor(214, 96, 77),
        RGBColor(103, 0, 31),
    ]);
    let colour = |share: f64| match share.clamp(0.0, 1.0) as f32 {
        share if share.is_nan() => RGBColor(190, 190, 190),
        share if is_signed => diverging.get_color(share),
        share => ViridisRGB.get_color(share),
    };

    let lengths = section.axes.each_ref().map(|(_, range, _)| range.end - range.start);
    let zoom = (LARGEST[0] / lengths[0]).min(LARGEST[1] / lengths[1]);
    let [width, height] = lengths.map(|length| (zoom * length).max(SMALLEST) as u32);
    let name =
        section.quantity.to_possible_value().map_or(String::new(), |value| value.get_name().to_owned());
    let place = section
        .plane
        .map_or(String::new(), |plane| format!(" at {} = {}", ["x", "y", "z"][plane.axis], brief(plane.at)));
    let title = format!(
        "{name}{place}{}",
        if section.time > 0.0 { format!(", t = {}", brief(section.time)) } else { String::new() }
    );
    canvas::picture(((LEFT + width + RIGHT + BAR_WIDTH).max(560), TOP + height + BOTTOM), |whole| {
        let (area, beside) = whole.split_horizontally(LEFT + width + RIGHT);
        let axes = section.axes.each_ref().map(|(axis, range, _)| {
            (["x", "y", "z"][*axis], Scale { range: range.clone(), is_logarithmic: false })
        });
        canvas::frame(&area, "", axes)?;
        whole.draw_text(&title, &(FONT.0, 22).into_text_style(whole), (LEFT as i32, 14))?;
        let [columns, rows] = section.axes.each_ref().map(|axis| axis.2);
        for (x, y) in (0..width).flat_map(|x| (0..height).map(move |y| (x, y))) {
            let value = section.values[(height - 1 - y) as usize * rows / height as usize * columns
                + x as usize * columns / width as usize];
            let share = (value - colours.range.start) / (colours.range.end - colours.range.start);
            area.draw_pixel(((LEFT + x) as i32, (TOP + y) as i32), &colour(share))?;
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
            Rectangle::new(
                [(0.0, level(step)), (1.0, level(step + 1))],
                colour(f64::from(step) / f64::from(height)).filled(),
            )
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
