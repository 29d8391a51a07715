//! A plot of curves and estimates, drawn as SVG.

use std::error::Error;

use plotters::prelude::*;

use super::axis::Axis;
use super::{element, escape};

/// The size of the drawing. The browser scales it, and coordinates are whole numbers, so it is
/// drawn at twice the size that it is usually shown at.
const SIZE: (u32, u32) = (1160, 600);
const FONT: (&str, u32) = ("sans-serif", 30);
const MARGIN: u32 = 24;
const X_LABEL_ROOM: u32 = 80;
const Y_LABEL_ROOM: u32 = 170;
const LINE_WIDTH: u32 = 3;
const MARKER_RADIUS: u32 = 5;

/// How far an interval's caps reach to each side: well past the marker, so that they show however
/// narrow the interval is.
const CAP_REACH: i32 = 14;

/// A line of this few points has them marked, since a lone point draws no line at all.
const MAX_MARKED_POINTS: usize = 30;

const GRID: RGBColor = RGBColor(0xe6, 0xe9, 0xef);
const FRAME: RGBColor = RGBColor(0x56, 0x60, 0x72);

/// Okabe and Ito's colours, which colour-blind readers can tell apart, less the yellow.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
];

/// Curves on one pair of axes.
pub struct Plot {
    title: String,
    x_label: String,
    y_label: String,
    scale: Scale,
    y_from_zero: bool,
    curves: Vec<Curve>,
}

/// The scale of the x axis.
enum Scale {
    Linear,
    Logarithmic,
    Categories(Vec<String>),
}

struct Curve {
    name: String,
    points: Vec<Point>,
}

struct Point {
    x: f64,
    y: f64,
    half_width: Option<f64>,
}

impl Point {
    fn interval(&self) -> Option<[f64; 2]> {
        self.half_width.map(|half| [self.y - half, self.y + half])
    }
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
            x_label: x_label.into(),
            y_label: y_label.into(),
            scale: Scale::Linear,
            y_from_zero: false,
            curves: Vec::new(),
        }
    }

    /// Adds a curve through `(x, y)` points. Points that are not finite are left out.
    pub fn line(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.estimates(name, points.into_iter().map(|(x, y)| (x, y, None)))
    }

    /// Adds a curve through `(x, mean, half width of the interval)` points.
    pub fn estimates(
        mut self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64, Option<f64>)>,
    ) -> Self {
        let mut points: Vec<Point> = points
            .into_iter()
            .filter(|(x, y, _)| x.is_finite() && y.is_finite())
            .map(|(x, y, half)| Point { x, y, half_width: half.filter(|half| half.is_finite()) })
            .collect();
        points.sort_by(|one, other| one.x.total_cmp(&other.x));
        self.curves.push(Curve { name: name.into(), points });
        self
    }

    /// Makes x an index into `labels`.
    pub fn categories(self, labels: Vec<String>) -> Self {
        Self { scale: Scale::Categories(labels), ..self }
    }

    /// Makes the x axis logarithmic.
    pub fn log_x(self) -> Self {
        Self { scale: Scale::Logarithmic, ..self }
    }

    /// Makes the y axis include zero.
    pub fn y_from_zero(self) -> Self {
        Self { y_from_zero: true, ..self }
    }

    /// Whether there is nothing to draw.
    pub fn is_empty(&self) -> bool {
        self.points().next().is_none()
    }

    pub(super) fn figure(&self) -> String {
        let mut body = String::new();
        if self.is_empty() {
            body = element("p", "No data.");
        } else if let Err(cause) = self.draw(&mut body) {
            body = element("p", &format!("This plot could not be drawn: {cause}"));
        }
        format!(
            "<figure>\n{}{body}{}</figure>\n",
            element("figcaption", &self.title),
            self.legend()
        )
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.curves.iter().flat_map(|curve| &curve.points)
    }

    fn coloured_curves(&self) -> impl Iterator<Item = (&Curve, RGBColor)> {
        self.curves.iter().zip(COLOURS.into_iter().cycle())
    }

    fn axes(&self) -> (Axis, Axis) {
        let xs: Vec<f64> = self.points().map(|point| point.x).collect();
        let x = match &self.scale {
            Scale::Linear => Axis::linear(&xs),
            Scale::Logarithmic => Axis::logarithmic(&xs),
            Scale::Categories(labels) => Axis::categories(labels),
        };
        let ys = self.points().flat_map(|point| point.interval().unwrap_or([point.y; 2]));
        let ys: Vec<f64> = ys.chain(self.y_from_zero.then_some(0.0)).collect();
        (x, Axis::linear(&ys))
    }

    fn draw(&self, svg: &mut String) -> Result<(), Box<dyn Error>> {
        let (x, y) = self.axes();
        let area = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        let mut chart = ChartBuilder::on(&area)
            .margin(MARGIN)
            .x_label_area_size(X_LABEL_ROOM)
            .y_label_area_size(Y_LABEL_ROOM)
            .build_cartesian_2d(x.clone(), y.clone())?;
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(GRID.stroke_width(2))
            .axis_style(FRAME.stroke_width(2))
            .label_style(FONT)
            .x_label_formatter(&|value| x.label(*value))
            .y_label_formatter(&|value| y.label(*value))
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .draw()?;
        for (Curve { points, .. }, colour) in self.coloured_curves() {
            let stroke = colour.stroke_width(LINE_WIDTH);
            let places = points.iter().map(|point| (point.x, point.y));
            // Nothing lies between two categories, so no line joins them.
            let joined = !matches!(self.scale, Scale::Categories(_));
            if joined {
                chart
                    .draw_series([PathElement::new(places.clone().collect::<Vec<_>>(), stroke)])?;
            }
            if !joined || points.len() <= MAX_MARKED_POINTS {
                chart.draw_series(
                    places.map(|at| Circle::new(at, MARKER_RADIUS, colour.filled())),
                )?;
            }
            let intervals =
                || points.iter().filter_map(|point| Some(point.interval()?.map(|y| (point.x, y))));
            chart.draw_series(intervals().map(|ends| PathElement::new(ends, stroke)))?;
            chart.draw_series(intervals().flatten().map(|end| {
                EmptyElement::at(end) + PathElement::new([(-CAP_REACH, 0), (CAP_REACH, 0)], stroke)
            }))?;
        }
        Ok(area.present()?)
    }

    fn legend(&self) -> String {
        if self.curves.len() < 2 {
            return String::new();
        }
        let entries = self.coloured_curves().map(|(curve, RGBColor(red, green, blue))| {
            let swatch = format!("<i style=\"background: rgb({red} {green} {blue})\"></i>");
            format!("<span>{swatch}{}</span>", escape(&curve.name))
        });
        format!("<div class=\"legend\">{}</div>\n", entries.collect::<String>())
    }
}
