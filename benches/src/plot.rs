//! A report's main figure as SVG: medians, with whiskers from the least to the greatest.

use std::io;

use warpline_report::sheet::{self, Mark};

use crate::experiment::Experiment;
use crate::figures::{Figure, Spread};
use crate::report::{CaseResults, Report, Row};

pub fn svg(report: &Report) -> io::Result<String> {
    let (_, figure) = Figure::of(report.experiment);
    let over_threads = matches!(report.experiment, Experiment::Scaling | Experiment::Operations);
    let mark = |run: &Row| {
        let (series, threads) =
            if over_threads { run.curve_point.clone()? } else { (run.label.clone(), 1) };
        let Spread { median, min, max } = *run.figures.get(&figure)?;
        Some(Mark::new(&series, threads as f64, median, [min, max]))
    };
    let group =
        |case: &CaseResults| (case.name.clone(), case.runs.iter().filter_map(mark).collect());
    let groups: Vec<_> = report.cases.iter().map(group).collect();
    if over_threads {
        sheet::curves("threads", figure.heading(), &groups)
    } else {
        sheet::ratios(figure.heading(), &groups)
    }
}
