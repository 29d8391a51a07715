//! The findings of a run, the figures that show them, and the tables of its results.

use std::collections::HashSet;

use warpline::Summary;
use warpline_report::numbers::{count, estimate, plus_minus, significant};
use warpline_report::{Overview, Page, Plot, heading};

use super::MAX_ROWS;
use crate::run::layout::{Layout, Table};
use crate::runner::Outcome;

/// The digits of a figure that has no interval. One run is rarely good for more.
const DIGITS: usize = 4;

/// How many of the model's measures get a sentence.
const MAX_SENTENCES: usize = 3;

/// How many tallies get a histogram.
const MAX_DISTRIBUTIONS: usize = 12;

pub(super) fn add(page: &mut Page, outcome: &Outcome) {
    page.findings(findings(outcome));
    let observed = outcome.measures.tallies().filter(|(_, tally)| tally.min() != tally.max());
    let mut distributions =
        observed.take(MAX_DISTRIBUTIONS).map(|(name, tally)| distribution(name, tally));
    // The first is usually that of the whole system, and the others those of its classes.
    let first = distributions.next();
    page.figures(&first.into_iter().fold(outcome.overview.clone(), Overview::plot));
    let others: Vec<_> = distributions.collect();
    if !others.is_empty() {
        page.folded("More distributions", |page| page.plots(others));
    }

    page.heading("Results");
    tables(page, outcome);
    if let Some(intervals) = &outcome.sampled.intervals {
        let rows = intervals.estimates().filter(|(name, _)| !is_hidden(outcome, name));
        let rows = rows.filter_map(|(name, found)| {
            let [mean, half_width] = estimate(found.mean()?, found.half_width());
            Some(vec![heading(name), mean, half_width, name.to_owned()])
        });
        page.folded(&format!("All {}", intervals.synopsis()), |page| {
            page.table(&["Measure", "Mean", "±", "Name in files"], rows.take(MAX_ROWS));
        });
    }
}

/// The model's own sentences, and then its means: those with a precision target, or else, if it
/// says nothing itself, those of its first tallies and gauges.
fn findings(outcome: &Outcome) -> Vec<String> {
    let Outcome { overview, measures, sampled, .. } = outcome;
    let mut findings = [overview.conclusions(), overview.findings()].concat();
    let mut names: Vec<String> =
        sampled.intervals.iter().flat_map(|found| found.targets()).map(str::to_owned).collect();
    if names.is_empty() && findings.is_empty() {
        let means =
            measures.iter().filter(|(name, value)| name.ends_with(".mean") && value.is_some());
        names.extend(means.map(|(name, _)| name).take(MAX_SENTENCES));
    }
    findings.extend(names.iter().filter_map(|name| {
        let figure =
            with_interval(outcome, name).or_else(|| Some(significant(measures.get(name)?, DIGITS)));
        Some(format!("{}: {}.", heading(name), figure?))
    }));
    findings
}

fn distribution(name: &str, tally: &Summary) -> Plot {
    let [median, p95, max] = [tally.quantile(0.5), tally.quantile(0.95), tally.max()]
        .map(|value| significant(value.unwrap_or_default(), DIGITS - 1));
    let all = count(tally.count());
    Plot::histogram(format!("{}, distribution", heading(name)), name, tally.histogram())
        .note(format!("Median {median}, 95th percentile {p95}, maximum {max}, of {all} in all."))
}

fn tables(page: &mut Page, outcome: &Outcome) {
    let hidden: HashSet<&str> = outcome.overview.hidden().iter().map(String::as_str).collect();
    let figure = |path: &str, value: f64| match with_interval(outcome, path) {
        _ if hidden.contains(path) => "-".to_owned(),
        Some(figure) => figure,
        None => significant(value, DIGITS),
    };
    let layout = Layout::with(&outcome.results, MAX_ROWS, &figure);

    let (plain, grouped): (Vec<_>, Vec<_>) =
        layout.facts.iter().partition(|(path, _)| !path.contains('.'));
    page.facts(plain.iter().map(|(name, value)| (heading(name), value)));
    let group = |path: &str| path.split('.').next().unwrap_or_default().to_owned();
    for facts in grouped.chunk_by(|one, next| group(&one.0) == group(&next.0)) {
        let group = group(&facts[0].0);
        page.subheading(&heading(&group));
        page.facts(facts.iter().map(|(path, value)| (heading(&path[group.len() + 1..]), value)));
    }
    for Table { headers, rows } in layout.tables {
        page.subheading(&heading(&headers[0]));
        let columns = headers[1..].iter().map(|key| heading(key));
        page.table(&Vec::from_iter([String::new()].into_iter().chain(columns)), rows);
    }
    if layout.abridged {
        page.paragraph("Some results are left out here: `--json` prints them all.");
    }
}

fn with_interval(outcome: &Outcome, name: &str) -> Option<String> {
    let found = outcome.sampled.intervals.as_ref()?.estimate(name)?;
    Some(plus_minus(found.mean()?, Some(found.half_width()?)))
}

fn is_hidden(outcome: &Outcome, name: &str) -> bool {
    outcome.overview.hidden().iter().any(|hidden| hidden == name)
}
