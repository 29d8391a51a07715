//! Figures that are SVG files of their own, with a legend: repeated measurements of several series
//! in several groups, each a dot with a whisker from its least value to its greatest.

use std::io;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::{
    Area, DIGIT_WIDTH, Drawn, FONT, GRID, LINE_WIDTH, MARGIN, Plot, Point, X_LABEL_ROOM, colour,
    svg,
};
use crate::printable;

/// Sizes are in the units of a [`Plot`], of which this many make a pixel.
const UNITS_PER_PIXEL: u32 = 2;
const WIDTH: u32 = 2100;
const DOT_PITCH: u32 = 20;
const DOT_RADIUS: u32 = 8;
const PANEL_HEIGHT: u32 = 540;
const LEGEND_PITCH: u32 = 48;

/// Legend entries, or panels, side by side.
const COLUMNS: usize = 3;

/// The measurements of one series in one group.
#[derive(Clone, Debug)]
pub struct Mark {
    series: String,
    point: Point,
}

impl Mark {
    /// A dot at `value`, with a whisker between the two `extremes`. Only [`curves`] uses `x`.
    pub fn new(series: &str, x: f64, value: f64, extremes: [f64; 2]) -> Self {
        Self { series: printable(series), point: Point { x, y: value, interval: Some(extremes) } }
    }
}

/// A band of dots for each named group, on a logarithmic axis that includes 1.
///
/// # Errors
/// If the figure cannot be drawn.
pub fn ratios(label: &str, groups: &[(String, Vec<Mark>)]) -> io::Result<String> {
    let most = groups.iter().map(|(_, marks)| marks.len()).max().unwrap_or(0);
    let height = DOT_PITCH * ((most + 2) * groups.len()) as u32 + X_LABEL_ROOM + 2 * MARGIN;
    with_legend(groups, height, |area, series| bands(area, label, groups, series))
}

/// A plot for each named group, with a curve for each series over a logarithmic x axis.
///
/// # Errors
/// If the figure cannot be drawn.
pub fn curves(x_label: &str, y_label: &str, groups: &[(String, Vec<Mark>)]) -> io::Result<String> {
    let grid = (groups.len().div_ceil(COLUMNS), groups.len().clamp(1, COLUMNS));
    with_legend(groups, PANEL_HEIGHT * grid.0 as u32, |area, series| {
        for (panel, (name, marks)) in area.split_evenly(grid).iter().zip(groups) {
            let empty = Plot::new(name, x_label, y_label).log_x().y_from_zero();
            let plot = series.iter().fold(empty, |plot, &series| {
                let own = marks.iter().filter(|mark| mark.series == series);
                plot.curve(series.to_owned(), own.map(|mark| mark.point.clone()))
            });
            let panel = panel.titled(&printable(name), FONT)?;
            if !plot.is_empty() {
                plot.draw(&panel)?;
            }
        }
        Ok(())
    })
}

/// Draws the legend, and has `draw` fill the `height` below it. That is given the names of the
/// series, in the order of their colours.
fn with_legend(
    groups: &[(String, Vec<Mark>)],
    height: u32,
    draw: impl FnOnce(&Area<'_>, &[&str]) -> Drawn,
) -> io::Result<String> {
    let mut series = Vec::new();
    for mark in groups.iter().flat_map(|(_, marks)| marks) {
        if !series.contains(&mark.series.as_str()) {
            series.push(&mark.series);
        }
    }
    let legend_height = LEGEND_PITCH * series.len().div_ceil(COLUMNS) as u32 + 2 * MARGIN;
    let size = (WIDTH, legend_height + height);
    let drawn = svg(size, |sheet| {
        sheet.fill(&WHITE)?;
        let (legend, rest) = sheet.split_vertically(legend_height);
        let style = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
        for (index, name) in series.iter().enumerate() {
            let x = (2 * MARGIN + (index % COLUMNS) as u32 * WIDTH / COLUMNS as u32) as i32;
            let y = (LEGEND_PITCH * (1 + index / COLUMNS) as u32) as i32;
            legend.draw(&Circle::new((x, y), DOT_RADIUS, colour(index).filled()))?;
            legend.draw_text(name, &style, (x + MARGIN as i32, y))?;
        }
        if series.is_empty() { Ok(()) } else { draw(&rest, &series) }
    });
    let attributes =
        |scale: u32| format!("width=\"{}\" height=\"{}\"", size.0 / scale, size.1 / scale);
    let svg = drawn.map_err(|cause| io::Error::other(cause.to_string()))?;
    Ok(svg.replacen(&attributes(1), &attributes(UNITS_PER_PIXEL), 1))
}

fn bands(area: &Area<'_>, label: &str, groups: &[(String, Vec<Mark>)], series: &[&str]) -> Drawn {
    let marks = groups.iter().flat_map(|(_, marks)| marks);
    let x = Axis::doublings(marks.flat_map(|mark| mark.point.interval).flatten());
    let longest = groups.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let mut chart = ChartBuilder::on(area)
        .margin(MARGIN)
        .x_label_area_size(X_LABEL_ROOM)
        .y_label_area_size(DIGIT_WIDTH * longest as u32 + MARGIN)
        .build_cartesian_2d(x.clone(), -(groups.len() as f64)..0.0)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .disable_y_axis()
        .light_line_style(TRANSPARENT)
        .bold_line_style(GRID.stroke_width(2))
        .label_style(FONT)
        .x_label_formatter(&|value| x.label(*value))
        .x_desc(label)
        .draw()?;
    let (plane, ends) = (chart.plotting_area(), chart.x_range());
    let style = TextStyle::from(FONT).pos(Pos::new(HPos::Right, VPos::Center));
    for (band, (name, marks)) in groups.iter().enumerate() {
        let top = -(band as f64);
        plane
            .draw(&PathElement::new([(ends.start, top), (ends.end, top)], GRID.stroke_width(2)))?;
        let caption = Text::new(printable(name), (-(MARGIN as i32), 0), &style);
        plane.draw(&(EmptyElement::at((ends.start, top - 0.5)) + caption))?;
        for (place, Mark { series: own, point }) in marks.iter().enumerate() {
            let y = top - (place + 1) as f64 / (marks.len() + 1) as f64;
            let colour = colour(series.iter().position(|name| name == own).unwrap_or(0));
            let whisker = point.interval.unwrap_or([point.y; 2]).map(|end| (end, y));
            plane.draw(&PathElement::new(whisker, colour.stroke_width(LINE_WIDTH)))?;
            plane.draw(&Circle::new((point.y, y), DOT_RADIUS, colour.filled()))?;
        }
    }
    Ok(())
}
