//! Plots of the model's measures against virtual time.

use indexmap::IndexMap;
use warpline_report::{Page, Plot, heading};
use warpline_study::steady::stepping::Timeline;

use super::SAMPLES;
use crate::run::Finished;
use crate::run::trace::MAX_SAMPLES;

/// The plots that are shown without a click.
const OPEN_PLOTS: usize = 6;

/// The most plots. A reader would not scroll through more.
const MAX_PLOTS: usize = 24;

/// The statistics of a measure that share its plot, with their names in the legend.
const PLOTTED: [(&str, &str); 4] = [
    ("mean", "mean so far"),
    ("p50", "median"),
    ("p90", "90th percentile"),
    ("p99", "99th percentile"),
];

/// The statistics that are not plotted. Most are so large that they would flatten the others.
const NOT_PLOTTED: [&str; 5] = ["count", "sum", "min", "max", "p95"];

/// A reading's name, and its value at each of some times.
type Curve<'a> = (&'a str, Vec<(f64, f64)>);

pub(super) fn add(page: &mut Page, finished: &Finished) {
    page.heading("The model over virtual time");
    let mut measures = IndexMap::<&str, Vec<Curve<'_>>>::new();
    for (name, points) in curves(page, finished) {
        if let Some((measure, legend)) = place_of(name) {
            measures.entry(measure).or_default().push((legend, points));
        }
    }
    // Totals only rise, so they tell less than a level or a tally, which have several curves.
    measures.sort_by_key(|_, curves| curves.len() == 1);
    let all = measures.len();
    let mut plots = measures.into_iter().take(MAX_PLOTS).map(|(measure, curves)| {
        let plot = Plot::new(heading(measure), "virtual time", "").y_from_zero();
        curves.into_iter().fold(plot, |plot, (legend, points)| plot.line(legend, points))
    });
    page.plots(plots.by_ref().take(OPEN_PLOTS));
    if all > OPEN_PLOTS {
        page.folded(&format!("{} more", all.min(MAX_PLOTS) - OPEN_PLOTS), |page| page.plots(plots));
    }
    if all > MAX_PLOTS {
        page.paragraph(&format!("These are the first {MAX_PLOTS} of {all} measures."));
    }
}

/// The kernel's samples, unless the run stopped before many of them and the user asked for none.
fn curves<'a>(page: &mut Page, Finished { loaded, outcome, .. }: &'a Finished) -> Vec<Curve<'a>> {
    let series = &outcome.series;
    let is_better = |timeline: &&Timeline| {
        let is_sparse = series.rows().len() < timeline.times().len().min(SAMPLES as usize);
        is_sparse && loaded.settings().sample_every.is_none()
    };
    if let Some(timeline) = outcome.sampled.timeline.as_ref().filter(is_better) {
        let points =
            |values: &[f64]| timeline.times().iter().copied().zip(values.to_vec()).collect();
        return timeline.columns().map(|(name, values)| (name, points(values))).collect();
    }
    let stride = (series.rows().len() / MAX_SAMPLES).max(1);
    if stride > 1 {
        page.paragraph(&format!("One sample in {stride} is drawn: `--json` prints them all."));
    }
    let points = |column: usize| {
        let rows = series.rows().step_by(stride);
        rows.filter_map(|(time, values)| Some((time, values[column]?))).collect()
    };
    series
        .names()
        .iter()
        .enumerate()
        .map(|(column, name)| (name.as_str(), points(column)))
        .collect()
}

/// The measure on whose plot the reading called `name` is drawn, and its name in the legend.
fn place_of(name: &str) -> Option<(&str, &str)> {
    let (measure, statistic) = name.rsplit_once('.').unwrap_or_default();
    match PLOTTED.iter().find(|(plotted, _)| *plotted == statistic) {
        Some((_, legend)) => Some((measure, legend)),
        None if name == "time" || NOT_PLOTTED.contains(&statistic) => None,
        None => Some((name, "level")),
    }
}
