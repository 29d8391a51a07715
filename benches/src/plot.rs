//! A report's main figure as SVG: medians, with whiskers from the least to the greatest.

use std::ops::Range;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::experiment::Experiment;
use crate::figures::{Figure, Spread};
use crate::report::{Outcome, Report};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const FONT: (&str, u32) = ("sans-serif", 16);
const GRID: RGBColor = RGBColor(0xe0, 0xe0, 0xe0);

// Sizes in pixels.
const WIDTH: u32 = 900;
const MARGIN: u32 = 12;
const AXIS_ROOM: u32 = 48;
const DOT_PITCH: u32 = 9;
const DOT_RADIUS: u32 = 4;
const PANEL_HEIGHT: u32 = 240;
const LEGEND_PITCH: u32 = 22;
const LETTER_WIDTH: u32 = 7;

/// Legend entries, or panels, side by side.
const ABREAST: usize = 3;

/// A value that may have a thread count, and its series' place in the legend.
struct Mark {
    series: usize,
    threads: f64,
    spread: Spread,
}

impl Mark {
    fn style(&self) -> ShapeStyle {
        colour(self.series).filled()
    }
}

pub fn svg(report: &Report) -> Result<String> {
    let (_, figure) = Figure::of(report.experiment);
    let sweep = matches!(report.experiment, Experiment::Scaling | Experiment::Operations);
    let mut series = Vec::new();
    let outcomes = report.cases.iter();
    let cases: Vec<_> =
        outcomes.map(|case| (&case.name, marks(case, figure, sweep, &mut series))).collect();
    let legend_height = LEGEND_PITCH * series.len().div_ceil(ABREAST) as u32 + MARGIN;
    let panels = (cases.len().div_ceil(ABREAST), cases.len().min(ABREAST));
    let most = cases.iter().map(|(_, marks)| marks.len()).max().unwrap_or(0);
    let height = match sweep {
        true => PANEL_HEIGHT * panels.0 as u32,
        false => DOT_PITCH * ((most + 2) * cases.len()) as u32 + AXIS_ROOM + 2 * MARGIN,
    };

    let mut svg = String::new();
    {
        let size = (WIDTH, legend_height + height);
        let sheet = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        sheet.fill(&WHITE)?;
        let (top, rest) = sheet.split_vertically(legend_height);
        legend(&top, &series)?;
        if sweep {
            for (panel, (name, marks)) in rest.split_evenly(panels).iter().zip(&cases) {
                curves(panel, name, marks, figure)?;
            }
        } else {
            dots(&rest, &cases, figure)?;
        }
        sheet.present()?;
    }
    Ok(svg)
}

/// Adds the names of new series to `known`. In a sweep, a series spans the thread counts.
fn marks(case: &Outcome, figure: Figure, sweep: bool, known: &mut Vec<String>) -> Vec<Mark> {
    let marks = case.runs.iter().filter_map(|run| {
        let (name, threads) = if sweep { run.team.clone()? } else { (run.label.clone(), 1) };
        let spread = *run.figures.get(&figure)?;
        let series = known.iter().position(|old| *old == name).unwrap_or_else(|| {
            known.push(name);
            known.len() - 1
        });
        Some(Mark { series, threads: threads as f64, spread })
    });
    marks.collect()
}

/// Tableau's ten colours.
fn colour(series: usize) -> RGBColor {
    const PALETTE: [u32; 10] = [
        0x4e79a7, 0xf28e2b, 0xe15759, 0x59a14f, 0xb07aa1, 0x9c755f, 0x76b7b2, 0xedc948, 0xff9da7,
        0xbab0ac,
    ];
    let [_, red, green, blue] = PALETTE[series % PALETTE.len()].to_be_bytes();
    RGBColor(red, green, blue)
}

fn legend(area: &Area, series: &[String]) -> Result<()> {
    let style = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
    for (index, name) in series.iter().enumerate() {
        let x = 2 * MARGIN + (index % ABREAST) as u32 * WIDTH / ABREAST as u32;
        let y = LEGEND_PITCH * (1 + index / ABREAST) as u32;
        area.draw(&Circle::new((x as i32, y as i32), DOT_RADIUS, colour(index).filled()))?;
        area.draw_text(name, &style, ((x + MARGIN) as i32, y as i32))?;
    }
    Ok(())
}

/// A band for each case, on an axis of doublings.
fn dots(area: &Area, cases: &[(&String, Vec<Mark>)], figure: Figure) -> Result<()> {
    let spreads = cases.iter().flat_map(|(_, marks)| marks).map(|mark| mark.spread);
    let ratios = doublings(spreads.flat_map(|spread| [spread.min, spread.max]));
    let letters = cases.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
    let mut chart = ChartBuilder::on(area)
        .margin(MARGIN)
        .x_label_area_size(AXIS_ROOM)
        .y_label_area_size(LETTER_WIDTH * letters as u32 + MARGIN)
        .build_cartesian_2d(ratios.clone(), -(cases.len() as f64)..0.0)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .disable_y_axis()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(FONT)
        .x_label_formatter(&undoubled)
        .x_desc(figure.heading())
        .draw()?;
    let style = TextStyle::from(FONT).pos(Pos::new(HPos::Right, VPos::Center));
    for (band, (name, marks)) in cases.iter().enumerate() {
        let top = -(band as f64);
        let plane = chart.plotting_area();
        plane.draw(&PathElement::new([(ratios.start, top), (ratios.end, top)], GRID))?;
        let caption = Text::new(name.to_string(), (-(MARGIN as i32), 0), &style);
        plane.draw(&(EmptyElement::at((ratios.start, top - 0.5)) + caption))?;
        for (place, mark) in marks.iter().enumerate() {
            let y = top - (place + 1) as f64 / (marks.len() + 1) as f64;
            let Spread { median, min, max } = mark.spread;
            let [low, middle, high] = [min, median, max].map(f64::log2);
            chart.draw_series([PathElement::new([(low, y), (high, y)], mark.style())])?;
            chart.draw_series([Circle::new((middle, y), DOT_RADIUS, mark.style())])?;
        }
    }
    Ok(())
}

/// One case's curves over the thread counts.
fn curves(area: &Area, name: &str, marks: &[Mark], figure: Figure) -> Result<()> {
    let highest = marks.iter().map(|mark| mark.spread.max).reduce(f64::max).unwrap_or(1.0);
    let threads = doublings(marks.iter().map(|mark| mark.threads));
    let mut chart = ChartBuilder::on(area)
        .caption(name, FONT)
        .margin(MARGIN)
        .x_label_area_size(AXIS_ROOM)
        .y_label_area_size(AXIS_ROOM + MARGIN)
        .build_cartesian_2d(threads.clone(), 0.0..1.1 * highest)?;
    chart
        .configure_mesh()
        .x_labels((threads.end - threads.start).ceil() as usize)
        .y_labels(6)
        .max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(FONT)
        .x_label_formatter(&undoubled)
        .x_desc("threads")
        .y_desc(figure.heading())
        .draw()?;
    let point = |mark: &Mark| (mark.threads.log2(), mark.spread.median);
    for curve in marks.chunk_by(|a, b| a.series == b.series) {
        let line = colour(curve[0].series).stroke_width(2);
        chart.draw_series([PathElement::new(curve.iter().map(point).collect::<Vec<_>>(), line)])?;
    }
    for mark in marks {
        let (Spread { min, max, .. }, (x, _)) = (mark.spread, point(mark));
        chart.draw_series([PathElement::new([(x, min), (x, max)], mark.style())])?;
        chart.draw_series([Circle::new(point(mark), DOT_RADIUS, mark.style())])?;
    }
    Ok(())
}

/// The base-2 logarithms that span `values` and 1, with some room at each end.
fn doublings(values: impl Iterator<Item = f64>) -> Range<f64> {
    let span = |range: Range<f64>, power: f64| range.start.min(power)..range.end.max(power);
    let powers = values.map(f64::log2).fold(0.0..0.0, span);
    powers.start - 0.25..powers.end + 0.25
}

fn undoubled(power: &f64) -> String {
    ((power.exp2() * 100.0).round() / 100.0).to_string()
}
