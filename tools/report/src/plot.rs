//! A plot of curves, estimates or a histogram, drawn as SVG.

mod axis;
mod histogram;
pub mod sheet;

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::html::{element, escape, figure};
use axis::Axis;

/// The size of the drawing. The browser scales it, and plotters rounds coordinates to whole
/// numbers, so it is drawn at more than twice the size that it is usually shown at.
const SIZE: (u32, u32) = (900, 540);
const FONT: (&str, u32) = ("sans-serif", 36);
const MARGIN: u32 = 20;
const X_LABEL_ROOM: u32 = 86;
const LINE_WIDTH: u32 = 4;
const MARKER_RADIUS: u32 = 6;

/// The width of a digit in [`FONT`], rounded up.
const DIGIT_WIDTH: u32 = 19;

/// How far an interval's caps reach to each side: well past the marker, so that they show however
/// narrow the interval is.
const CAP_REACH: i32 = 14;

/// A curve with up to this many points has a marker on each. A lone point would not show without.
const MAX_MARKED_POINTS: usize = 30;

const GRID: RGBColor = RGBColor(0xe6, 0xe9, 0xef);
const FRAME: RGBColor = RGBColor(0x56, 0x60, 0x72);

/// Okabe and Ito's colours, which colour-blind readers can tell apart, without the yellow. Three
/// more follow for the rare figure with many curves.
const COLOURS: [u32; 10] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0x999999, 0x882255,
    0x999933,
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;

/// Curves on one pair of axes.
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot {
    title: String,
    note: String,
    x_label: String,
    y_label: String,
    x_scale: Scale,
    y_from_zero: bool,
    curves: Vec<Curve>,
    /// The extent and height of each column of a histogram.
    columns: Vec<(Range<f64>, f64)>,
}

#[derive(Clone, Debug)]
enum Scale {
    Linear,
    Logarithmic,
    Categories(Vec<String>),
}

#[derive(Clone, Debug)]
struct Curve {
    name: String,
    points: Vec<Point>,
}

#[derive(Clone, Debug)]
struct Point {
    x: f64,
    y: f64,
    interval: Option<[f64; 2]>,
}

impl Plot {
    /// A plot with no curves yet.
    pub fn new(
        title: impl Into<String>,
        x_label: impl Into<String>,
        y_label: impl Into<String>,
    ) -> Self {
        Self {
            title: title.into(),
            note: String::new(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            x_scale: Scale::Linear,
            y_from_zero: false,
            curves: Vec::new(),
            columns: Vec::new(),
        }
    }

    /// Sets a remark in small print under the plot.
    pub fn note(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    /// Adds a curve through `(x, y)` points. Points that are not finite are left out.
    pub fn line(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.estimates(name, points.into_iter().map(|(x, y)| (x, y, None)))
    }

    /// Adds a curve through `(x, mean, half-width of the interval)` points.
    pub fn estimates(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64, Option<f64>)>,
    ) -> Self {
        let point = |(x, y, half): (f64, f64, Option<f64>)| Point {
            x,
            y,
            interval: half.map(|half| [y - half, y + half]),
        };
        self.curve(name.into(), points.into_iter().map(point))
    }

    /// Makes x an index into `labels`.
    pub fn categories(self, labels: Vec<String>) -> Self {
        Self { x_scale: Scale::Categories(labels), ..self }
    }

    /// Makes the x axis logarithmic, if every x is positive.
    pub fn log_x(self) -> Self {
        Self { x_scale: Scale::Logarithmic, ..self }
    }

    /// Makes the y axis include zero.
    pub fn y_from_zero(self) -> Self {
        Self { y_from_zero: true, ..self }
    }

    /// Whether there is nothing to draw.
    pub fn is_empty(&self) -> bool {
        self.points().next().is_none() && self.columns.is_empty()
    }

    pub(crate) fn figure(&self) -> String {
        let body = if self.is_empty() {
            element("p", "No data.")
        } else {
            svg(SIZE, |area| self.draw(area))
                .unwrap_or_else(|cause| element("p", &format!("This could not be drawn: {cause}")))
        };
        figure(&self.title, &(body + &self.legend()), &self.note)
    }

    fn curve(mut self, name: String, points: impl Iterator<Item = Point>) -> Self {
        let mut points: Vec<_> = points.filter(|p| p.x.is_finite() && p.y.is_finite()).collect();
        for point in &mut points {
            point.interval.take_if(|ends| !ends.iter().all(|end| end.is_finite()));
        }
        points.sort_by(|one, other| one.x.total_cmp(&other.x));
        self.curves.push(Curve { name, points });
        self
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.curves.iter().flat_map(|curve| &curve.points)
    }

    fn axes(&self) -> (Axis, Axis) {
        let edges = self.columns.iter().flat_map(|(extent, _)| [extent.start, extent.end]);
        let xs: Vec<f64> = self.points().map(|point| point.x).chain(edges).collect();
        let x = match &self.x_scale {
            Scale::Linear => Axis::linear(&xs),
            Scale::Logarithmic => Axis::logarithmic(&xs),
            Scale::Categories(labels) => Axis::categories(labels),
        };
        let ys = self.points().flat_map(|point| point.interval.unwrap_or([point.y; 2]));
        let heights = self.columns.iter().map(|(_, height)| *height);
        let ys: Vec<f64> = ys.chain(heights).chain(self.y_from_zero.then_some(0.0)).collect();
        (x.side_by_side(), Axis::linear(&ys))
    }

    /// Draws the plot without its title and legend.
    fn draw(&self, area: &Area<'_>) -> Drawn {
        let (x, y) = self.axes();
        let description_room = if self.y_label.is_empty() { 0 } else { FONT.1 };
        let mut chart = ChartBuilder::on(area)
            .margin(MARGIN)
            .margin_right(MARGIN.max(DIGIT_WIDTH * x.longest_label() / 2))
            .x_label_area_size(X_LABEL_ROOM)
            .y_label_area_size(DIGIT_WIDTH * y.longest_label() + MARGIN + description_room)
            .build_cartesian_2d(x.clone(), y.clone())?;
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(GRID.stroke_width(2))
            .axis_style(FRAME.stroke_width(2))
            .label_style(FONT)
            .x_label_formatter(&|value| x.label(*value))
            .y_label_formatter(&|value| y.label(*value))
            .x_desc(crate::printable(&self.x_label))
            .y_desc(crate::printable(&self.y_label))
            .draw()?;
        chart.draw_series(self.columns.iter().map(|(extent, height)| {
            let corners = [(extent.start, 0.0), (extent.end, *height)];
            let mut column = Rectangle::new(corners, colour(0).filled());
            column.set_margin(0, 0, 1, 1);
            column
        }))?;
        for (index, Curve { points, .. }) in self.curves.iter().enumerate() {
            let stroke = colour(index).stroke_width(LINE_WIDTH);
            let places = points.iter().map(|point| (point.x, point.y));
            // Nothing lies between two categories, so no line joins them.
            let joined = !matches!(self.x_scale, Scale::Categories(_));
            if joined {
                chart.draw_series([PathElement::new(Vec::from_iter(places.clone()), stroke)])?;
            }
            if !joined || points.len() <= MAX_MARKED_POINTS {
                let fill = colour(index).filled();
                chart.draw_series(places.map(|at| Circle::new(at, MARKER_RADIUS, fill)))?;
            }
            let intervals =
                || points.iter().filter_map(|point| Some(point.interval?.map(|y| (point.x, y))));
            chart.draw_series(intervals().map(|ends| PathElement::new(ends, stroke)))?;
            chart.draw_series(intervals().flatten().map(|end| {
                EmptyElement::at(end) + PathElement::new([(-CAP_REACH, 0), (CAP_REACH, 0)], stroke)
            }))?;
        }
        Ok(())
    }

    fn legend(&self) -> String {
        if self.curves.len() < 2 {
            return String::new();
        }
        let entries = self.curves.iter().enumerate().map(|(index, curve)| {
            let RGBColor(red, green, blue) = colour(index);
            let swatch = format!("<i style=\"background: rgb({red} {green} {blue})\"></i>");
            format!("<span>{swatch}{}</span>", escape(&curve.name))
        });
        format!("<div class=\"legend\">{}</div>\n", entries.collect::<String>())
    }
}

fn colour(index: usize) -> RGBColor {
    let [_, red, green, blue] = COLOURS[index % COLOURS.len()].to_be_bytes();
    RGBColor(red, green, blue)
}

fn svg(size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Drawn) -> Result<String, Box<dyn Error>> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    draw(&area)?;
    area.present()?;
    drop(area);
    Ok(svg)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn degenerate_data_still_gives_a_plot() {
        let (huge, next) = (f64::MAX, 1.0 + f64::EPSILON);
        for ys in
            [[0.0, 0.0], [5.0, 5.0], [1.0, next], [-huge, huge], [0.0, 5e-324], [f64::NAN, 1.0]]
        {
            let plot = || Plot::new("", "", "").line("", ys.map(|y| (y, y)));
            assert!(plot().figure().contains("<svg"), "{ys:?}");
            assert!(plot().log_x().figure().contains("<svg"), "{ys:?}");
            let histogram = Plot::histogram("", "", ys.map(|y| (y..y.next_up(), 1)));
            assert!(!histogram.figure().contains("NaN"), "{ys:?}");
        }
        assert!(Plot::new("", "", "").line("", []).figure().contains("No data"));
    }
}
